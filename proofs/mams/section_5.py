"""Section 5: the mean queue length of the MAMS system, and its bounds."""

from typing import Any

from sympy import Lambda, Symbol

from derive import Indicator, MaxOver, MinOver, Tends, chain, define, equal, for_all, sum_over
from derive.proofs.mams.appendix_a import lemma_A_1
from derive.proofs.mams.appendix_b import determining, laws
from derive.proofs.mams.general import (
    A,
    C,
    Delta_A,
    Delta_C,
    Delta_max,
    E,
    arrivals,
    completions,
    empty,
    i,
    j,
    k,
    l,
    lam,
    mu,
    mu_in,
    pi_A,
    q,
    r,
    rho,
    s,
    stable,
    standing,
    system,
)
from derive.proofs.mams.samples import general_queues
from derive.proofs.mams.section_6 import solved
from derive.proofs.mams.source import paper

section = paper.section(
    "The mean queue length of the MAMS system (Section 5)",
    assume=[*standing, stable],
    background=determining,
    cross_check=general_queues,
)
at_arrivals, at_completions = arrivals.mean_Delta_at_events, completions.mean_Delta_at_events
explicit_term, U = system.explicit_term, system.unused_term

theorem_5_1 = section.claim("thm-5.1", equal(E(q), explicit_term + U), using=[solved])
explicit = section.claim("thm-5.1-explicit", equal(E(q) - U, explicit_term), using=[theorem_5_1])
section.claim(
    "thm-5.1-unused",
    equal(U, E((mu_in(k) * Delta_A(i) - sum_over(s(k, l, 1) * Delta_C(l), l)) * Indicator(empty)) / (mu - lam)),
    using=[lemma_A_1],
)

least = define("Delta_A^min", MinOver(Delta_A(j), j)) - define("Delta_C^max", MaxOver(Delta_C(l), l))
most = define("Delta_A^max", MaxOver(Delta_A(j), j)) - define("Delta_C^min", MinOver(Delta_C(l), l))
unused = system.at_unused
between = section.claim(
    "cor-5.1-unused",
    chain(least, "<=", U, "<=", most),
    steps=[chain(unused(least), "<=", unused(Delta_A(i) - Delta_C(l)), "<=", unused(most))],
    using=[lemma_A_1],
)
corollary_5_1 = section.claim(
    "cor-5.1",
    chain(least, "<=", E(q) - explicit_term, "<=", most),
    using=[theorem_5_1, between],
    note="Our copy omits E[.] around the two Deltas in the fraction.",
)
lower_bound, upper_bound = explicit_term + least, explicit_term + most
mean_bounds = section.claim("cor-5.1-mean", chain(lower_bound, "<=", E(q), "<=", upper_bound), using=[corollary_5_1])

d = Symbol("d", positive=True)


def at_arrival(term: Any) -> Any:
    return sum_over(pi_A(i) * r(i, j, 1) * term, i, j)


section.claim(
    "cor-5.2",
    Tends((1 - rho) * E(q), at_arrivals + at_completions + 1, rho, 1, Lambda(d, d * (3 * Delta_max + 1))),
    assume=[
        for_all(i, chain(-Delta_max, "<=", Delta_A(i), "<=", Delta_max)),
        for_all(k, chain(-Delta_max, "<=", Delta_C(k), "<=", Delta_max)),
    ],
    steps=[
        chain(at_arrival(-Delta_max), "<=", at_arrival(Delta_A(j)), "<=", at_arrival(Delta_max)),
        chain(-Delta_max, "<=", at_arrivals, "<=", Delta_max),
        chain(-2 * Delta_max, "<=", least, "<=", U, "<=", most, "<=", 2 * Delta_max),
    ],
    using=[theorem_5_1, between, *laws],
    point={A: 1, C: 1, r(1, 1, 1): 999, s(1, 1, 1): 1000},
    note="Reconstructed from our copy, which prints n for rho under the limit.",
)
