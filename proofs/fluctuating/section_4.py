"""Section 4: how the idle probabilities and the means move with the switching rate."""

from sympy import Derivative, Eq, Equivalent, Expr, Implies, Matrix, Min, Ne, Piecewise, Symbol, oo, symbols

from derive import Support, chain, define, define_function, equal, substitute
from derive.proofs.fluctuating import exact, rates
from derive.proofs.fluctuating.loads import (
    EN,
    N_0,
    Delta,
    Delta_at,
    F,
    N_inf,
    Pi,
    any_Delta,
    any_r,
    chi,
    cubic,
    fast,
    idle,
    in_loads,
    lp_hi,
    lp_lo,
    mean,
    mu_H,
    mu_L,
    not_critical,
    omega,
    ordered,
    overload,
    p,
    pi_0,
    queues,
    r,
    r_hi,
    r_lo,
    regimes,
    restated,
    rho,
    rho_A,
    rho_H,
    rho_L,
    s_H,
    s_L,
    slope,
    slow,
    standing,
    theta,
    underload,
)
from derive.proofs.fluctuating.rates import H, L, other, z
from derive.proofs.fluctuating.source import RECONSTRUCTED, paper

t, any_z = Symbol("t", positive=True), Symbol("z", real=True)
root_1, root_2 = symbols("z_1 z_2", positive=True)

cubic_section = paper.section("The cubic (Section 4.1)", assume=ordered)


def F_any(at: Expr) -> Expr:
    return cubic(at, any_Delta)


third_derivative = Derivative(F_any(any_z), (any_z, 3), evaluate=False)
is_cubic = cubic_section.claim("def-4.2-corrected", chain(third_derivative, "=", 6 * rho_L * rho_H, ">", 0))
cubic_section.erratum(
    "def-4.2",
    equal(third_derivative, 0),
    correction=is_cubic,
    changes_result=False,
    note="In our copy F is called a quadratic. It is a cubic, as the paper says elsewhere.",
)
cubic_section.claim(
    "def-4.3",
    [
        chain(F_any(0), "<", 0),
        chain(F_any(1), ">", 0),
        chain(F_any(1 / rho_L), "<=", 0),
        Implies((root_1 < 1) & Eq(F_any(root_1), 0), root_1 * rho_H < 1),
        Implies(
            (root_1 < root_2) & (root_2 < 1) & (root_2 * rho_H < 1), chain(Delta_at(root_1), ">", Delta_at(root_2))
        ),
        Implies(root_1 < 1, equal(F_any(root_1), root_1 * (1 - rho_A * root_1) * (any_Delta - Delta_at(root_1)))),
    ],
    note="F changes sign, so it has a root. The last three parts show that it has no second one.",
)
K_X = {X: rates.lam(X) - (rates.lam(X) + rates.mu(X) + rates.leaving(X)) * t + rates.mu(X) * t**2 for X in (H, L)}
by_rates = paper.section("The cubic in terms of the rates (Section 4.1)")
by_rates.claim(
    "sec-4-footnote-1",
    [
        part
        for rate in (rates.mu_H, rates.mu_L)
        for reduced in [substitute(rates.Den(z), {rate: 0})]
        for part in (
            equal(substitute(reduced, {z: 0}), 0),
            chain(Derivative(reduced, (z, 3), evaluate=False), "=", 6 * rates.lambda_H * rates.lambda_L),
        )
    ],
    note=RECONSTRUCTED,
)

section = paper.section(
    "The solution in terms of the loads (Sections 4.1 to 4.3)",
    assume=standing,
    cross_check=queues,
    notation={
        chi: "the root of F in (0, 1). It stands for the switching rate, and the four other rates follow from the loads"
    },
)
section.claim(
    "eq-4.16",
    [
        equal(in_loads(rates.alpha_L / rates.mu_L + rates.alpha_H / rates.mu_H), Delta),
        equal(in_loads(rates.lambda_A / rates.mu_A), rho_A),
        equal(in_loads(rates.p_H), p[H]),
        equal(F(chi), 0),
        equal(fast(Delta), oo),
    ],
    title="These parameters describe the same queue",
)
section.claim(
    "eq-4.19", equal(in_loads(rates.Den(z)), mu_H * mu_L * F(z)), note="The constant factor is reconstructed."
)
spectral = in_loads(Matrix([[K_X[H], rates.alpha_H * t], [rates.alpha_L * t, K_X[L]]]).det(method="laplace"))
section.claim(
    "sec-4-footnote-2", equal(spectral / (t - 1), -mu_H * mu_L * t**3 * F(1 / t)), assume=[Ne(t, 1)], note=RECONSTRUCTED
)
falling = section.claim(
    "sec-4-footnote-3",
    [
        Implies(z * rho_A < 1, chain(Derivative(F_any(z), any_Delta, evaluate=False), ">", 0)),
        chain(Derivative(Delta, chi, evaluate=False), "<", 0),
        chain(slope(theta), "<", 0),
    ],
    cases=[rho_H <= 1, overload],
)
levels = section.claim(
    "phase-law-loads",
    [equal(in_loads(rates.E.P(rates.phase[X])), p[X]) for X in (H, L)],
    using=[restated(exact.levels)],
)
for name, X in (("eq-4.17", L), ("eq-4.18", H)):
    section.claim(
        name,
        equal(Pi[X], (z * Delta * (1 - rho_A) - (1 - z) * (1 - rho[other(X)] * z) * idle[X]) / F(z)),
        assume=[z < 1, Ne(F(z), 0)],
        using=[restated(exact.solved_transforms), levels],
        note=RECONSTRUCTED,
    )
idle_at = {X: define(f"pi_0^{X}", (1 - rho_A) * (1 - rho[X] * chi) / (1 - rho_A * chi)) for X in (H, L)}
idle_total = define("pi_0", p[H] * idle_at[H] + p[L] * idle_at[L])
closed = section.claim(
    "idle-in-loads",
    [*(equal(idle[X], idle_at[X]) for X in (H, L)), equal(pi_0, idle_total)],
    using=[restated(exact.idle_exact), levels],
)
known = [closed, levels]
section.claim(
    "sec-4.2-idle-chi",
    [
        *(equal(idle[X], chi * Delta * (1 - rho_A) / ((1 - chi) * (1 - rho[other(X)] * chi))) for X in (H, L)),
        equal(idle[H] * (1 - rho_L * chi), idle[L] * (1 - rho_H * chi)),
    ],
    using=known,
    note=RECONSTRUCTED,
)
mixture = (1 - rho_A) * (omega - theta) / (omega - (1 - rho_A))
for name, statement in {
    "sec-4.2-idle-theta": [
        equal(idle[H], ((1 - rho_A) * rho_H - theta * (rho_H - rho_A)) / rho_A),
        equal(idle[L], ((1 - rho_A) * rho_L + theta * (rho_A - rho_L)) / rho_A),
    ],
    "eq-4.20": equal(idle[H], (1 - rho_A) * (1 - theta) / rho_A + (1 - rho_H) * (theta - (1 - rho_A)) / rho_A),
    "eq-4.21": equal(idle[L], (1 - rho_A) * (1 - theta) / rho_A + (1 - rho_L) * (theta - (1 - rho_A)) / rho_A),
    "eq-4.22": equal(idle[H], mixture),
    "eq-4.23": equal(
        idle[L],
        mixture + (1 - rho_A) * (rho_H - rho_L) / (rho_H - rho_A) * (theta - (1 - rho_A)) / (omega - (1 - rho_A)),
    ),
}.items():
    section.claim(name, statement, using=known, note=RECONSTRUCTED)

shown = [Support(closed), falling]
for name, regime, term, sign in (
    ("thm-4.4a", overload, idle_at[H], ">"),
    ("thm-4.5a", underload, idle_at[H], ">"),
    ("thm-4.5b", underload, idle_at[L], "<"),
):
    section.claim(name, chain(slope(term), sign, 0), assume=[regime], using=shown)
section.erratum(
    "thm-4.4b",
    chain(slope(idle_at[L]), ">=", 0),
    assume=[overload],
    using=shown,
    correction=section.claim("thm-4.4b-corrected", chain(slope(idle_at[L]), "<", 0), assume=[overload], using=shown),
    changes_result=True,
    note="pi0_L rises as alpha falls, with overload as without: longer L phases give the queue more time to empty.",
)
total_falls = Equivalent(chain(slope(idle_total), ">", 0), mu_L > mu_H)
section.erratum(
    "thm-4.4c",
    chain(slope(idle_total), ">=", 0),
    assume=[overload],
    using=shown,
    correction=section.claim("thm-4.4c-corrected", total_falls, assume=[overload], using=shown),
    changes_result=True,
    note="With overload as without, pi_0 falls with alpha only if mu_L > mu_H.",
)
section.claim("thm-4.5c", total_falls, assume=[underload], using=shown, note=RECONSTRUCTED)

limits = paper.section("The two ends (Sections 4.2 and 4.3)", assume=ordered)
ends = limits.claim("sec-4.2-slow-end", equal(slow(Delta), 0), cases=[rho_H <= 1, overload])
limits.claim(
    "sec-4.2-theta-limits",
    [equal(fast(theta), 1 - rho_A), equal(slow(theta), Min(1, omega))],
    cases=[rho_H <= 1, overload],
    using=[Support(ends)],
    note=RECONSTRUCTED,
)
lower_when_slow = chain(slow(idle_total), "<", fast(idle_total))
limits.erratum(
    "sec-4.2-idle-limits-overload",
    lower_when_slow,
    assume=[overload],
    using=[Support(closed)],
    correction=limits.claim(
        "sec-4.2-idle-limits-overload-corrected",
        Equivalent(lower_when_slow, mu_L > mu_H),
        assume=[overload],
        using=[Support(closed)],
    ),
    changes_result=True,
    note="This is the step behind Theorem 4.4(c). It needs mu_L > mu_H.",
)
limits.claim(
    "sec-4.2-idle-limits-underload",
    Equivalent(chain(fast(idle_total), ">", slow(idle_total)), rho_H * (mu_L - mu_H) > rho_L * (mu_L - mu_H)),
    assume=[underload],
    using=[Support(closed)],
    note=RECONSTRUCTED,
)
limits.claim("eq-4.25", equal(slow(theta), 1), assume=[underload])
limits.claim("eq-4.26", equal(slow((1 - theta) / Delta), lp_lo), assume=[underload])
limits.claim("eq-4.29", equal(slow(theta), omega), assume=[overload])
limits.claim("eq-4.30", equal(slow((omega - theta) / Delta), lp_hi), assume=[overload], note=RECONSTRUCTED)

means = paper.section("The means (Section 4.3)", assume=standing, cross_check=queues)
r_forms = means.claim(
    "eq-4.24",
    [Implies(underload, equal(r_lo, r)), Implies(overload, equal(r_hi, r))],
    title="r of (4.24) and (4.28), in one formula",
)
r_limits = limits.claim(
    "sec-4.3-r-limits",
    [equal(slow(r), 1), equal(fast(r), 0)],
    assume=[not_critical],
    cases=regimes,
    using=[Support(r_forms)],
)
g = define_function(
    "g",
    [t],
    rho_A**2 * any_Delta * (t - (1 - rho_A)) * t
    - (t - 1) * (t * (rho_A - rho_L) + rho_L * (1 - rho_A)) * (t * (rho_H - rho_A) - rho_H * (1 - rho_A)),
)
means.claim(
    "eq-4.31",
    [
        equal(F_any((t - (1 - rho_A)) / (rho_A * t)), (1 - rho_A) / (rho_A * t) ** 3 * g(t)),
        equal(substitute(g(theta), {any_Delta: Delta}), 0),
        chain(1 - rho_A, "<", theta, "<", 1),
    ],
    note=RECONSTRUCTED,
)
lost = {X: (1 - rho[other(X)]) * (1 - rho[X] - idle[X]) / (Delta * (1 - rho_A)) for X in (H, L)}
mean_at = {
    X: define(
        f"N_{X}",
        N_inf + chi * (1 - rho[other(X)]) * (rho[X] - rho_A) / ((1 - rho_A) * (1 - rho_L * chi) * (1 - rho_H * chi)),
    )
    for X in (H, L)
}
mean_total = define("N", p[H] * mean_at[H] + p[L] * mean_at[L])
closed_means = means.claim(
    "means-in-loads",
    [*(equal(mean[X], mean_at[X]) for X in (H, L)), equal(EN, mean_total)],
    using=[restated(exact.phase_means_exact), restated(exact.mean_exact), levels],
)
known = [closed_means, levels]
alpha_H, alpha_L = in_loads(rates.alpha_H), in_loads(rates.alpha_L)
means.claim(
    "sec-4.3-mean", equal(EN, (mean[H] / alpha_H + mean[L] / alpha_L) / (1 / alpha_H + 1 / alpha_L)), using=known
)
growth = (1 - omega) / (-lp_lo * Delta) + lp_hi / -lp_lo * r_hi
for X, low, high, general in ((H, "eq-4.32", "eq-4.34", "eq-4.36"), (L, "eq-4.33", "eq-4.35", "eq-4.37")):
    alone = rho[X] / (1 - rho[X])
    means.claim(low, equal(mean[X], N_inf + (alone - N_inf) * r_lo), assume=[underload], using=known)
    means.claim(
        high, equal(mean[X], N_inf + (N_inf - alone) * growth), assume=[overload], using=known, note=RECONSTRUCTED
    )
    means.claim(general, equal(mean[X], N_inf - lost[X]), using=[*known, closed], note=RECONSTRUCTED)
eq_4_40 = means.claim("eq-4.40", equal(EN, N_inf + (N_0 - N_inf) * r_lo), assume=[underload], using=known)
eq_4_42 = means.claim(
    "eq-4.42", equal(EN, N_inf + (N_inf - N_0) * growth), assume=[overload], using=known, note=RECONSTRUCTED
)

shown = [Support(closed_means), falling]
means.claim(
    "thm-4.9a", [chain(slope(mean_at[L]), ">", 0), chain(slope(mean_at[H]), "<", 0)], assume=[underload], using=shown
)
means.claim(
    "thm-4.9b",
    [Implies(s_L < s_H, chain(slope(mean_total), ">=", 0)), Implies(s_L >= s_H, chain(slope(mean_total), "<=", 0))],
    assume=[underload],
    using=shown,
)
means.claim(
    "thm-4.10", [chain(slope(x), "<", 0) for x in (mean_total, mean_at[L], mean_at[H])], assume=[overload], using=shown
)
floor = N_inf + (N_inf - N_0) * (1 - omega) / (-lp_lo * Delta)
means.claim(
    "thm-4.10-band",
    chain(floor, "<=", EN, "<=", floor + (N_inf - N_0) * lp_hi / -lp_lo),
    assume=[overload],
    using=known,
    note=RECONSTRUCTED,
)

# (4.41) and (4.43) are quadratics in Delta. These are their coefficients, from the square down.
both = (1 - rho_L) * (1 - rho_H)
quadratic_lo = [
    any_r**2 * lp_lo**2 * (rho_A * both + any_r * (rho_A - rho_L) * (rho_H - rho_A)),
    -any_r
    * lp_lo
    * rho_A
    * ((1 + rho_A) * both + any_r * ((rho_A - rho_L) * (rho_H - 1) + (1 - rho_L) * (rho_H - rho_A))),
    rho_A**2 * both * (1 - any_r),
]
middle = any_r * lp_hi * ((1 - rho_A) * (rho_H - rho_L) - (rho_H - 1) * (rho_A - rho_L))
quadratic_hi = [
    any_r**2 * lp_hi**2 * (rho_A**2 + any_r * lp_hi * (rho_A - rho_L) * (rho_H - rho_A)),
    -any_r * lp_hi * rho_A * (rho_A * (1 - rho_A) * (rho_H + rho_A) / (rho_H - rho_A) + middle),
    rho_A * rho_H * (rho_A * (1 - rho_A) / (rho_H - rho_A)) ** 2 * (1 - any_r),
]
printed_lo, printed_hi = (a * any_Delta**2 + b * any_Delta + c for a, b, c in (quadratic_lo, quadratic_hi))
derived_lo, derived_hi = (
    g(1 - any_r * any_Delta * lp_lo) * both / (rho_A * any_Delta),
    g(omega - any_r * any_Delta * lp_hi) / any_Delta,
)
limits.claim("eq-4.41", equal(derived_lo, printed_lo), assume=[underload], note=RECONSTRUCTED)
limits.claim("eq-4.43", equal(derived_hi, printed_hi), assume=[overload], note=RECONSTRUCTED)
limits.claim("thm-4.9-root-product", chain(quadratic_lo[2] / quadratic_lo[0], "<", 0), assume=[underload, any_r > 1])
shown = [Support(r_limits), falling]
means.claim(
    "thm-4.9-r-monotone", [chain(slope(r_lo), "<", 0), chain(0, "<", r_lo, "<", 1)], assume=[underload], using=shown
)
means.claim(
    "thm-4.10-r-monotone",
    [
        chain(slope(r_hi), "<", 0),
        chain(0, "<", r_hi, "<", 1),
        Implies(any_r > 1, chain(quadratic_hi[2] / quadratic_hi[0], "<", 0)),
    ],
    assume=[overload],
    using=shown,
)
r_of_Delta = limits.claim(
    "eq-4.24-from-Delta",
    equal(r, (Min(1, omega) - theta) / (any_Delta * Piecewise((lp_lo, underload), (lp_hi, True)))),
    assume=[not_critical, chi < 1, Eq(F_any(chi), 0)],
    cases=regimes,
)
