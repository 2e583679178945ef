"""Section 6: the drift of f, for chains of any size."""

from typing import Any

from sympy import Symbol, symbols

from derive import Indicator, define, define_function, equal, isolate, sum_over
from derive.proofs.mams.appendix_a import lemma_A_1
from derive.proofs.mams.appendix_b import determining, eq_41, eq_42, laws
from derive.proofs.mams.appendix_c import moments
from derive.proofs.mams.general import (
    Delta_A,
    Delta_C,
    E,
    a,
    arrivals,
    c,
    completions,
    empty,
    f,
    i,
    j,
    k,
    l,
    lam,
    lam_in,
    mu,
    mu_in,
    pi_A,
    q,
    queue,
    r,
    rho,
    s,
    stable,
    standing,
    system,
    u,
)
from derive.proofs.mams.samples import general_queues
from derive.proofs.mams.section_4 import independence, lemma_4_3
from derive.proofs.mams.source import paper

idle, busy = Indicator(empty), Indicator(q > 0)
g_A = define_function("g_A", [q, i, k], sum_over(r(i, j, a) * (f(q + a, j, k) - f(q, i, k)), j, a))(q, i, k)
g_C = define_function("g_C", [q, i, k], sum_over(s(k, l, c) * (f(q - c + u, i, l) - f(q, i, k)), l, c))(q, i, k)

algebra = paper.section("The change in f at one jump (Section 6.1)")
any_q, any_a, any_c, any_u = symbols("q a c u", real=True)


def expansion(level: Symbol, i: Symbol, k: Symbol) -> Any:
    return level * (level + 2 * Delta_A(i) - 2 * Delta_C(k))


algebra.claim(
    "eq-21",
    equal(
        expansion(any_q + any_a, j, k) - expansion(any_q, i, k),
        2 * any_q * (any_a + Delta_A(j) - Delta_A(i)) + any_a * (any_a - 2 * Delta_C(k) + 2 * Delta_A(j)),
    ),
)
algebra.claim(
    "eq-30",
    equal(
        expansion(any_q - any_c + any_u, i, l) - expansion(any_q, i, k),
        2 * any_q * (-any_c + any_u - Delta_C(l) + Delta_C(k))
        + (-any_c + any_u) * (-any_c + any_u + 2 * Delta_A(i) - 2 * Delta_C(l)),
        -2 * any_q * (any_c + Delta_C(l) - Delta_C(k))
        + any_c * (any_c - 2 * Delta_A(i) + 2 * Delta_C(l))
        + any_u * (2 * any_q - 2 * any_c + any_u + 2 * Delta_A(i) - 2 * Delta_C(l)),
    ),
)

drifts = paper.section(
    "The drift of f (Section 6.1)", assume=standing, background=determining, cross_check=general_queues
)
lemma_6_1 = drifts.claim("lemma-6.1", equal(queue.drift(f(q, i, k)), g_A + g_C))

arrival_remainder = sum_over(r(i, j, a) * a * (a - 2 * Delta_C(k) + 2 * Delta_A(j)), j, a)
simplified = (1 - 2 * Delta_C(k)) * lam_in(i) + 2 * sum_over(r(i, j, 1) * Delta_A(j), j)
eq_22 = drifts.claim(
    "eq-22-23", equal(g_A, 2 * q * sum_over(r(i, j, a) * (a + Delta_A(j) - Delta_A(i)), j, a) + arrival_remainder)
)
eq_23 = drifts.claim("eq-23-simplified", equal(arrival_remainder, simplified))
lemma_6_2 = drifts.claim("lemma-6.2", equal(g_A, 2 * lam * q + simplified), using=[eq_22, eq_23, eq_41])

W = define_function("W", [i, k], (1 - 2 * Delta_A(i)) * mu_in(k) + 2 * sum_over(s(k, l, 1) * Delta_C(l), l))(i, k)
first = -2 * q * sum_over(s(k, l, c) * (c + Delta_C(l) - Delta_C(k)), l, c)
second = sum_over(s(k, l, c) * c * (c - 2 * Delta_A(i) + 2 * Delta_C(l)), l, c)
third = sum_over(s(k, l, c) * u * (2 * q - 2 * c + u + 2 * Delta_A(i) - 2 * Delta_C(l)), l, c)
three_terms = drifts.claim("eq-31-33", equal(g_C, first + second + third))
eq_31 = drifts.claim("eq-31", equal(first, -2 * mu * q), using=[eq_42])
eq_32 = drifts.claim("eq-32", equal(second, W.body), note="Reconstructed from our copy.")
eq_33 = drifts.claim(
    "eq-33", equal(third, sum_over(s(k, l, 1) * (-1 + 2 * Delta_A(i) - 2 * Delta_C(l)), l) * idle, -W.body * idle)
)
lemma_6_4 = drifts.claim("lemma-6.4", equal(g_C, -2 * mu * q + W.body * busy), using=[three_terms, eq_31, eq_32, eq_33])

means = paper.section(
    "The mean drift of f (Sections 6.1 and 6.2)",
    assume=[*standing, stable],
    background=determining,
    cross_check=general_queues,
)
at_arrivals, at_completions = arrivals.mean_Delta_at_events, completions.mean_Delta_at_events
arrival_flow = sum_over(pi_A(i) * r(i, j, 1) * Delta_A(j), i, j)

eq_25 = means.claim(
    "eq-25-26",
    equal(E(g_A), 2 * lam * E(q) + E((1 - 2 * Delta_C(k)) * lam_in(i)) + 2 * arrival_flow),
    using=[moments, E.of(lemma_6_2), independence, *laws],
)
eq_27 = means.claim(
    "eq-27",
    equal(E((1 - 2 * Delta_C(k)) * lam_in(i)), E(1 - 2 * Delta_C(k)) * E(lam_in(i)), lam),
    using=[independence, lemma_4_3, *laws],
)
eq_28 = means.claim(
    "eq-28", equal(arrival_flow, lam * sum_over(arrivals.after_event(j) * Delta_A(j), j), lam * at_arrivals)
)
lemma_6_3 = means.claim(
    "lemma-6.3", equal(E(g_A), lam * (2 * E(q) + 2 * at_arrivals + 1)), using=[moments, eq_25, eq_27, eq_28]
)

h_C0 = define_function("h_C0", [i, k], mu_in(k) * Delta_A(i) - sum_over(s(k, l, 1) * Delta_C(l), l))(i, k)
U = define("U", system.unused_term)
eq_34 = means.claim("eq-34", equal(E(g_C), -2 * mu * E(q) + E(W * busy)), using=[moments, E.of(lemma_6_4)])
total = means.claim(
    "lemma-6.5-total", equal(E(W), mu + 2 * mu * at_completions), using=[independence, lemma_4_3, *laws]
)
when_empty = means.claim("lemma-6.5-empty", equal(E(W * idle), mu - lam - 2 * E(h_C0 * idle)), using=[lemma_A_1])
lemma_6_5 = means.claim(
    "lemma-6.5",
    equal(E(g_C), -2 * mu * E(q) + lam + 2 * mu * at_completions + 2 * E(h_C0 * idle)),
    using=[moments, eq_34, total, when_empty],
)
unused = means.claim("lemma-6.5-unused", equal(E(h_C0 * idle), (mu - lam) * system.unused_term), using=[lemma_A_1])

balance = means.claim(
    "sec-6.2-balance",
    equal(
        lam * (2 * E(q) + 2 * at_arrivals + 1) - 2 * mu * E(q) + lam + 2 * mu * at_completions + 2 * (mu - lam) * U, 0
    ),
    steps=[equal(0, E(queue.drift(f(q, i, k))), E(g_A) + E(g_C))],
    using=[moments, E.zero_drift(f(q, i, k)), E.of(lemma_6_1), lemma_6_3, lemma_6_5, unused],
)
solved = means.claim(
    "sec-6.2-solved",
    equal(E(q), (lam * at_arrivals + mu * at_completions + lam) / (mu - lam) + U),
    steps=[equal(E(q), isolate(balance.statement, E(q)))],
    using=[balance],
)
load_form = means.claim(
    "sec-6.2-load-form",
    equal(E(q), (rho * at_arrivals + at_completions + rho) / (1 - rho) + U),
    using=[solved],
    note="Our copy omits E[.] around the two Deltas.",
)
