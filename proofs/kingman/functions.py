"""The generated functions. A bound for N sources costs no more than for one: its prefactor is a power."""

from sympy import exp, oo, pi, sqrt

from derive import GeneratorMatrix, PerronRoot, Root, StationaryLaw
from derive.proofs.kingman import marp, on_off, section_2, section_4, service
from derive.proofs.kingman.section_4 import k, lam, rho
from derive.proofs.kingman.source import C, N, paper, sigma, theta

TAIL = "An upper bound on P(W >= sigma)"
extremes = [theta, sigma, section_2.K_min, section_2.K_max]
paper.function(
    "kingman_bound",
    exp(-theta * sigma),
    arguments=[theta, sigma],
    source=section_2.kingman,
    summary=f"{TAIL} in the GI/G/1 queue (4).",
)
paper.function(
    "ross_bounds",
    [exp(-theta * sigma) / K for K in (section_2.K_max, section_2.K_min)],
    arguments=extremes,
    source=section_2.ross,
    summary="The lower and upper bounds (7) on P(W >= sigma), from the least and the greatest K(y).",
)
paper.function(
    "weibull_lst",
    section_4.weibull_lst,
    arguments=[section_4.any_theta],
    source=section_4.eq_21,
    summary="E[exp(-theta*T)] of (21).",
)

for name, arguments, root, of_theta, K, of_K, bound, of_bound in (
    (
        "weibull",
        [rho],
        Root(theta, of=section_4.equation_W, low=0, high=2 / (rho * sqrt(pi))),
        section_4.theta_W,
        section_4.K_W,
        section_4.prefactor_W,
        section_4.bound_W,
        section_4.cor_9,
    ),
    (
        "erlang",
        [rho, k, lam],
        Root(theta, of=section_4.equation_E, low=0, high=lam / (rho * k)),
        section_4.theta_E,
        section_4.K_E,
        section_4.prefactor_E,
        section_4.bound_E,
        section_4.cor_10,
    ),
):
    classes = f"{name.capitalize()} classes with exponential service times"
    paper.function(
        f"{name}_theta", theta, arguments=arguments, where=[root], source=of_theta, summary=f"theta for {classes}."
    )
    paper.function(
        f"{name}_prefactor",
        K(theta),
        arguments=[theta, *arguments[1:]],
        source=of_K,
        summary=f"K(theta) for one {name.capitalize()} class.",
    )
    paper.function(
        f"{name}_bound",
        bound,
        arguments=[*arguments, N, sigma],
        where=[root],
        source=of_bound,
        summary=f"{TAIL}, for N {classes}.",
    )

paper.function(
    "mixed_bounds",
    section_4.mixed_bounds,
    arguments=[rho, k, section_4.N_1, section_4.N_2, sigma],
    where=[Root(section_4.theta_1, of=section_4.equation_mixed, low=0, high=oo)],
    source=section_4.mixed_bound,
    summary=f"{TAIL} for a Weibull job, and for an Erlang job, among N_1 Weibull and N_2 Erlang classes with "
    "equal means.",
)

sources = [on_off.lam, on_off.mu, on_off.P, C, N]
paper.function(
    "on_off_theta", on_off.theta_N, arguments=sources, source=on_off.cor_12, summary="theta of Corollary 12."
)
paper.function("on_off_prefactor", on_off.K**N, arguments=sources, source=on_off.prefactor, summary="K**N of (13).")
paper.function(
    "on_off_bound",
    on_off.bound.statement.rhs,
    arguments=[*sources, sigma],
    source=on_off.eq_13,
    summary=f"{TAIL}, for N on-off sources.",
)

i, j = marp.i, marp.j
matrices = {"D0": GeneratorMatrix(marp.silent(i, j), plus=[marp.D_1(i, j)]), "D1": marp.D_1(i, j), "C": C, "N": N}
eigenproblem = [
    StationaryLaw(marp.pi(i), rate=marp.silent(i, j) + marp.D_1(i, j)),
    PerronRoot(marp.Lam, marp.h(i), matrix=marp.reversed_(marp.B)(i, j)),
    Root(theta, of=marp.Lam - theta * C / N, low=0, high=oo),
]
MARPS = "N identical MArPs (D0, D1), such as MMPPs, with unit sizes"
paper.function(
    "marp_theta", theta, arguments=matrices, where=eigenproblem, source=marp.parts, summary=f"theta for {MARPS}."
)
paper.function(
    "marp_prefactor",
    marp.multiplexed,
    arguments=matrices,
    where=eigenproblem,
    source=marp.parts,
    summary=f"The prefactor for {MARPS}.",
)
paper.function(
    "marp_bound",
    marp.bound.statement.rhs,
    arguments={**matrices, "sigma": sigma},
    where=eigenproblem,
    source=marp.bound,
    summary=f"{TAIL}, for {MARPS}.",
)
kinds = {"D": marp.D(marp.mark, i, j), "mean_sizes": marp.mean_size(marp.mark), "C": C, "N": N}
marked_problem = [
    StationaryLaw(marp.pi(i), rate=marp.all_moves),
    PerronRoot(marp.Lam, marp.h(i), matrix=marp.reversed_(marp.exponential_G)(i, j)),
    Root(theta, of=marp.Lam - theta * C / N, low=0, high=marp.largest_theta),
]
GMARPS = "N identical GMArPs. D[k][i][j] is the rate from i to j with an exponential size of mean mean_sizes[k] >= 0"
for name, value, source, more, summary in (
    ("theta", theta, marp.marked_parts, {}, "theta"),
    ("prefactor", marp.multiplexed, marp.marked_parts, {}, "The prefactor"),
    ("bound", marp.marked_bound.statement.rhs, marp.marked_bound, {"sigma": sigma}, TAIL),
):
    paper.function(
        f"gmarp_{name}",
        value,
        arguments=kinds | more,
        where=marked_problem,
        source=source,
        summary=f"{summary} for {GMARPS}.",
    )
paper.function(
    "modulated_service_bound",
    service.bound,
    arguments=[service.P, service.R, service.mu, service.repair, C, theta, sigma],
    source=service.eq_18,
    summary="The bound (18) on P(Q >= sigma) for an on-off source at a server that fails, given their common "
    "theta and C.",
)
