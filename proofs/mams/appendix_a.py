"""Appendix A: the mean over unused completions."""

from derive import Indicator, equal, for_all, sum_over
from derive.proofs.mams.appendix_b import laws
from derive.proofs.mams.appendix_c import moments
from derive.proofs.mams.general import E_U, C, E, empty, h, i, k, l, lam, mu, mu_in, q, rho, s, stable, standing
from derive.proofs.mams.samples import general_queues
from derive.proofs.mams.section_4 import independence
from derive.proofs.mams.source import paper

section = paper.section(
    "Unused completions (Appendix A)", assume=[*standing, stable], background=laws, cross_check=general_queues
)
idle = Indicator(empty)

lemma_A_1 = section.claim(
    "lemma-A.1", equal(E(mu_in(k) * idle), mu - lam), using=[moments, E.zero_drift(q), independence, *laws]
)
section.claim(
    "app-A-expectation",
    [
        equal(E_U(h(i, k)), E(mu_in(k) * h(i, k) * idle) / (mu - lam)),
        equal(E_U(h(l)), E(sum_over(s(k, l, 1) * h(l), l) * idle) / E(mu_in(k) * idle)),
    ],
    using=[lemma_A_1],
    note="E_U weighs each unused completion by its rate. That agrees with the paper's definition, which divides by "
    "mu_k, and also has a meaning where some mu_k is 0.",
)
section.claim(
    "app-A-exponential",
    [equal(E.P(q > 0), rho), equal(E_U(h(i, k)), E.given(h(i, k), empty), E(h(i, k) * idle) / (1 - rho))],
    assume=[for_all(k, equal(mu_in(k), mu))],
    steps=[equal(E(mu_in(k) * idle), mu * E(idle)), equal(E(idle), 1 - rho)],
    using=[lemma_A_1],
    point={C: 1},
)
