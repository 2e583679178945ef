"""The generated functions. Arrival rates are given before scaling; the limit scales them up to load 1."""

from derive import GeneratorMatrix, PoissonSolution, StationaryLaw, sum_over
from derive.proofs.dps import common_factor, heavy_traffic, section_3, sharing, workload
from derive.proofs.dps.environment import capacity, law
from derive.proofs.dps.source import a, c, d, g, k, l, mu, paper, pi, q

chain = StationaryLaw(pi(d), rate=q(d, l))
environment = {"generator": GeneratorMatrix(q(d, l)), "capacities": c(d)}
general = {**environment, "arrival_rates": workload.lam(d), "first_moments": workload.h_1(d)}
paper.function(
    "poisson_vector",
    section_3.relative(d),
    arguments=general,
    where=[chain, PoissonSolution(section_3.relative(d), chain=chain, reward=workload.lam(d) * workload.h_1(d) - c(d))],
    source=section_3.vector,
    using=[section_3.solvable],
    summary="The solution a of (3) whose stationary mean is 0.",
)
paper.function(
    "heavy_traffic_workload",
    heavy_traffic.limit_mean(),
    arguments={**general, "second_moments": workload.h_2(d)},
    where=[chain, PoissonSolution(a(d), chain=chain, reward=heavy_traffic.lam_hat(d) * workload.h_1(d) - c(d))],
    source=heavy_traffic.prop_3_2,
    using=[law, capacity],
    summary="The limit (10) of (1 - rho)*E[W], for any size laws.",
)

classes = {**environment, "arrival_rates": sharing.lam(k, d), "mu": mu(k), "weights": g(k)}
limit = [chain, PoissonSolution(a(d), chain=chain, reward=sum_over(common_factor.lam_hat(k, d) / mu(k), k) - c(d))]
for name, value, source, summary in (
    ("mean_common_factor", common_factor.factor, [common_factor.eq_32], "E[X] of Theorem 6.1."),
    (
        "mean_class_limits",
        common_factor.class_means.statement.rhs,
        [common_factor.class_means, common_factor.eq_32],
        "The limit of (1 - rho)*E[M_k] for each class.",
    ),
):
    paper.function(name, value, arguments=classes, where=limit, source=source, using=[law, capacity], summary=summary)
