"""Section 2: very slow and very fast switching, and the slack criterion."""

from sympy import Equivalent, Implies, symbols

from derive import Support, chain, equal, substitute
from derive.proofs.fluctuating.loads import (
    N_0,
    N_inf,
    fast,
    lambda_A,
    mu_H,
    mu_L,
    ordered,
    p,
    pi_0,
    queues,
    rho_A,
    rho_H,
    rho_L,
    s_H,
    s_L,
    slow,
    standing,
    underload,
)
from derive.proofs.fluctuating.rates import H, L
from derive.proofs.fluctuating.section_4 import closed, closed_means, idle_at, mean_total
from derive.proofs.fluctuating.source import RECONSTRUCTED, paper

section = paper.section("The two extremes (Section 2)", assume=ordered)
section.claim(
    "sec-2-slow-limit",
    equal(slow(mean_total), N_0),
    assume=[underload],
    using=[Support(closed_means)],
    note=RECONSTRUCTED,
)
section.claim("sec-2-fast-limit", equal(fast(mean_total), N_inf), using=[Support(closed_means)], note=RECONSTRUCTED)
section.claim(
    "thm-2.2",
    [Implies(chain(s_L, sign, s_H), chain(N_0, sign, N_inf)) for sign in ("<", ">", "=")],
    assume=[underload],
)
section.claim("cor-2.3", chain(substitute(N_0, {mu_L: mu_H}), ">=", N_inf), assume=[underload])
mu_A = p[H] * mu_H + p[L] * mu_L
section.claim("obs-2.4a", equal(mu_A * (1 - rho_A), p[H] * s_H + p[L] * s_L, mu_A - lambda_A), note=RECONSTRUCTED)
section.claim(
    "obs-2.4b",
    chain(rho_A, "!=", 1 - pi_0),
    assume=[*standing, chain(mu_H, "!=", mu_L)],
    using=[closed],
    cross_check=queues,
    note="Some parameters violate it: all those with different service rates.",
)

lambda_H, lambda_L, c = symbols("lambda_H lambda_L c", positive=True)
criterion = lambda_H * (1 - c) + lambda_L * (1 - 1 / c)
quadratic = lambda_H * c**2 - (lambda_H + lambda_L) * c + lambda_L
section.claim(
    "eq-2.1",
    Equivalent(
        N_0 < N_inf,
        chain(substitute(criterion, {lambda_H: rho_H * mu_H, lambda_L: rho_L * mu_L, c: s_L / s_H}), ">", 0),
    ),
    assume=[underload],
)
share = {X: p[X] * (mu_H if X == H else mu_L) * (1 - idle_at[X]) / lambda_A for X in (H, L)}
section.claim(
    "sec-2-departures",
    [
        equal(slow(share[H]), p[H] * rho_H * mu_H / lambda_A),
        equal(fast(share[H]), p[H] * mu_H / mu_A),
        equal((p[H] * rho_H * mu_H / lambda_A) / (p[H] * mu_H / mu_A), rho_H / rho_A),
    ],
    assume=[underload],
    using=[Support(closed)],
    note=RECONSTRUCTED,
)

steps = paper.section("The steps of Theorem 2.2")
steps.claim("thm-2.2-quadratic", Equivalent(criterion > 0, quadratic < 0))
between = (lambda_L / lambda_H < c) & (c < 1)
interval = steps.claim(
    "thm-2.2-interval-corrected", Equivalent(quadratic < 0, between | ((c > 1) & (c < lambda_L / lambda_H)))
)
steps.erratum(
    "thm-2.2-interval",
    Equivalent(quadratic < 0, between),
    correction=interval,
    changes_result=False,
    note="The interval is the other way round when lambda_L > lambda_H, which the model allows. "
    "Theorem 2.2 stands, because c > lambda_L/lambda_H whenever rho_H > rho_L.",
)
steps.claim(
    "thm-2.2-load-order",
    Equivalent(s_L / s_H > rho_L * mu_L / (rho_H * mu_H), rho_H > rho_L),
    assume=[underload, rho_L < 1],
)
