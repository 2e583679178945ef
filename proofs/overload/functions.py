"""The generated functions."""

from derive.proofs.fluctuating.rates import H, L
from derive.proofs.overload import effective_load as loads
from derive.proofs.overload import high_low, on_off, recovery
from derive.proofs.overload.source import EA, EB, a, alpha, b, beta, eta, lam, paper

off = [lam, a, alpha, on_off.beta_1, on_off.beta_2]
periods = [lam, a, b, EA, EB]
exponential = [lam, a, b, alpha, beta]
path = {"lambda": lam, "starts": loads.start(loads.k), "lengths": loads.length(loads.k), "rates": loads.rate(loads.k)}

for name, value, arguments, source, summary in (
    (
        "effective_load",
        loads.worst_window,
        path,
        loads.along_a_path,
        "rho_star at the end of a path of periods that follow one another.",
    ),
    (
        "effective_load_tail",
        loads.p_0x,
        [*exponential, loads.x],
        loads.busy,
        "P(rho_star > x) in the birth-death environment.",
    ),
    (
        "fluid_tail",
        loads.fluid_tail.statement.rhs,
        [*exponential, loads.x, loads.y],
        loads.fluid_tail,
        "P(W_x > y) in the birth-death environment.",
    ),
    ("mean_when_on", on_off.mean_on, [*off, eta], on_off.eq_9, "E[Q_eta | mu = a] in the on-off queue."),
    (
        "mean_when_off",
        on_off.mean_off,
        [*off, eta],
        [on_off.eq_10, on_off.eq_9],
        "E[Q_eta | mu = 0] in the on-off queue.",
    ),
    ("scaled_mean_when_on", on_off.growth, off, on_off.eq_16, "The limit (16) of E[Q_eta/eta | mu = a]."),
    ("scaled_mean_when_off", on_off.eq_17.statement.rhs, off, on_off.eq_17, "The limit (17) of E[Q_eta/eta | mu = 0]."),
    ("scaled_mean_before_recovery", on_off.unrecovered, off, on_off.eq_19, "The heuristic (20)."),
    (
        "explosion_probability",
        on_off.recovering,
        off[:4],
        on_off.prop_4,
        "The mass at infinity (11) of the limit law in on periods.",
    ),
    (
        "recovery_time",
        recovery.recovery_time,
        [lam, a, b, recovery.high, recovery.low],
        recovery.time_to_drain,
        "R, after these times at the two rates.",
    ),
    ("stable_fraction", recovery.pi_stable, periods, recovery.prop_7, "pi_stable of Proposition 7."),
    ("recovery_fraction", recovery.pi_recovery, periods, recovery.prop_7, "pi_recovery of Proposition 7."),
    ("recovery_pgf", recovery.root, [recovery.p, recovery.z], recovery.prop_8_pgf, "P_N(z) of Proposition 8."),
    ("recovery_law", recovery.mass, [recovery.p, recovery.n], recovery.prop_8, "P(N = n) of Proposition 8."),
    (
        "recovery_probability",
        recovery.recovers.statement.args[0].args[1].rhs,
        [recovery.p],
        recovery.recovers,
        "P(N is finite).",
    ),
    ("recovery_mean", recovery.mean_N, periods, recovery.prop_9_mean, "E[N] of Proposition 9."),
    ("recovery_variance", recovery.variance_N, periods, recovery.prop_9_variance, "Var N of Proposition 9."),
    (
        "limit_tail_high",
        high_low.high_tail,
        [*exponential, high_low.m],
        high_low.eq_25,
        "The limit of P(Q_eta > x | mu = a).",
    ),
    (
        "scaled_tail_high",
        high_low.scaled_tails[L],
        [*exponential, high_low.x],
        high_low.scaled_errata[L],
        "The limit of P(Q_eta/eta > x | mu = a).",
    ),
    (
        "scaled_tail_low",
        high_low.scaled_tails[H],
        [*exponential, high_low.x],
        high_low.scaled_errata[H],
        "The limit of P(Q_eta/eta > x | mu = b).",
    ),
):
    paper.function(name, value, arguments=arguments, source=source, summary=summary)
