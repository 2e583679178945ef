"""Section 5: how long the high-low queue takes to recover from overload."""

from math import comb

import numpy as np
from sympy import (
    Abs,
    Derivative,
    Eq,
    Equivalent,
    Expr,
    Function,
    Implies,
    Lambda,
    Limit,
    Min,
    Rational,
    Sum,
    Symbol,
    binomial,
    factorial,
    oo,
    sqrt,
    symbols,
)

from derive import (
    Claim,
    Defined,
    Evidence,
    Flow,
    Indicator,
    Jump,
    Process,
    Quantity,
    States,
    Stationary,
    Support,
    chain,
    cite_coefficients,
    define,
    define_function,
    equal,
    number,
    substitute,
    table,
)
from derive.proofs.overload.source import EA, EB, a, b, c, high_low, lam, paper

i, k, n = symbols("i k n", integer=True, positive=True)
s, t = Function("s", real=True), Function("t", real=True)
A, B = define_function("A", [n], t(n) - s(n), style="index"), define_function("B", [n], s(n + 1) - t(n), style="index")
REGULAR = {s: Lambda(n, 2 * n), t: Lambda(n, 2 * n + 1), k: 1, i: 2, lam: 2, a: 4, b: 1}
T_low, printed_high, T_high = Sum(B(n), (n, k, i - 1)), Sum(A(n + 1), (n, k, i - 1)), Sum(A(n + 1), (n, k, i - 2))

times = paper.section(
    "The recovery time (Proposition 6)",
    assume=high_low,
    notation={s(n): "the start of the nth high period", t(n): "its end"},
)
split = times.claim("period-split-corrected", equal(T_high + T_low, s(i) - t(k)), assume=[k <= i - 1], point=REGULAR)
times.erratum(
    "period-split",
    equal(printed_high + T_low, s(i) - t(k)),
    assume=[k <= i - 1],
    point=REGULAR,
    correction=split,
    changes_result=False,
    note="In our copy the sum for T_high ends at i - 1, and so counts the high period A_i, which starts at s_i. "
    "It must end at i - 2.",
)
high, low, R = symbols("T_high T_low R", real=True)


def backlog(high: Expr, low: Expr) -> Expr:
    """The fluid that has gathered in these amounts of high-rate and low-rate time."""
    return lam * (high + low) - a * high - b * low


recovery_time = c * low - high
balance = times.claim(
    "recovery-balance", Equivalent(Eq(lam * (high + low) + lam * R, a * high + b * low + a * R), Eq(R, recovery_time))
)
time_to_drain = times.claim("recovery-drain", equal(backlog(high, low) / (a - lam), recovery_time))
times.erratum(
    "recovery-time",
    equal(backlog(T_high, T_low) / (a - lam), c * T_low - printed_high),
    assume=[k <= i - 1, backlog(T_high, T_low) >= 0, backlog(printed_high, T_low) < 0],
    point=REGULAR,
    correction=times.claim(
        "recovery-time-corrected",
        equal(backlog(T_high, T_low) / (a - lam), c * T_low - T_high),
        assume=[k <= i - 1],
        using=[Support(split)],
        point=REGULAR,
    ),
    changes_result=False,
    note="The left side is the time that the buffer needs to drain. "
    "With T_high as in our copy, R is too small by A_i, and negative.",
)
prop_6 = times.claim(
    "prop-6",
    Equivalent(backlog(printed_high, T_low) < 0, chain(c * T_low, "<", printed_high)),
    assume=[k <= i - 1],
    point=REGULAR,
    note="The left side says that the window from t_k to t_i has a load below 1.",
)
walk = times.claim(
    "eq-22-23-core",
    equal(Sum(A(n + 1) - c * B(n), (n, 1, i - 1)), substitute(printed_high - c * T_low, {k: 1})),
    point=REGULAR,
)
times.cite(
    "eq-22-23",
    "N is the first n with S_n > 0.",
    using=[walk, prop_6],
    source="the definition of N, as a first passage time",
)

# The fluid buffer W_1 for periods of any law: the age of the period is part of the state.
w, age = symbols("w u", nonnegative=True)
Rates = States("M", ["high", "low"])
(up, down), (m,) = Rates.elements, Rates.indices("m")
hazard = table("h", {up: Function("h_A", nonnegative=True)(age), down: Function("h_B", nonnegative=True)(age)})
is_high, is_low = Indicator(Eq(m, up)), Indicator(Eq(m, down))
buffer = Process(
    [w, m, age],
    [Jump(hazard(m), {m: table("other", {up: down, down: up}, style="call")(m), age: 0})],
    [Flow({age: 1}), Flow({w: (lam - b) * is_low}), Flow({w: (lam - a) * is_high}, when=w > 0)],
)
stable = chain(EA, ">", c * EB)
E = Stationary(buffer, stable=stable)
pi_low = define("pi_low", EB / (EA + EB))

fractions = paper.section("The fractions of time (Proposition 7)", assume=[*high_low, stable])
E.cite_zero_drift(fractions, "prop-7-zero-drift")
renewal = fractions.cite(
    "prop-7-renewal",
    [equal(E(is_low), pi_low), Defined(E(w)), Defined(E(buffer.total_rate * w))],
    source="the theory of alternating renewal processes; we take the buffer to have a finite mean",
)
pi_stable, pi_recovery = (EA - (lam - b) / (a - lam) * EB) / (EA + EB), (lam - b) / (a - lam) * pi_low
prop_7 = fractions.claim(
    "prop-7",
    [equal(E(is_high * Indicator(Eq(w, 0))), pi_stable), equal(E(is_high * Indicator(w > 0)), pi_recovery)],
    using=[renewal, E.zero_drift(w)],
    note="By Proposition 1, the effective load is below 1 when the buffer is empty.",
)
EN = Symbol("EN", positive=True)
wald = fractions.claim("prop-7-wald-core", equal(EN * (EA - c * EB) / (EN * (EA + EB)), pi_stable))
fractions.cite(
    "prop-7-wald",
    "pi_stable is E[S_N] over the mean length of a cycle.",
    using=[wald],
    source="the renewal-reward theorem and Wald's identity",
)

# With exponential periods, a high period races against the backlog of one low period at a time.
p, z = Symbol("p", positive=True), Symbol("z", nonnegative=True)
q = define("q", 1 - p)
owed, used = symbols("k n", integer=True, nonnegative=True)
race = Process(
    [owed, used],
    [
        Jump(1 / (c * EB), {owed: owed - 1, used: used + 1}, when=owed > 0),
        Jump(1 / EA, {owed: owed + 1}, when=owed > 0),
    ],
)
chance = (a - lam) * EA / ((a - lam) * EA + (lam - b) * EB)
P_N, law_of_N = Quantity("P_N", "call", [z], [p]), Quantity("P", "call", [n], [p])
root = 2 * p * z / (1 + sqrt(1 - 4 * p * q * z))
x = Symbol("x", positive=True)

counting = paper.section("The number of high periods until recovery (Propositions 8 and 9)", assume=[p < 1])
martingale = paper.section("The race between the periods", assume=high_low).claim(
    "prop-8-martingale",
    equal(
        race.drift(x**owed * z**used) * x, race.total_rate * x**owed * z**used * (chance * z + (1 - chance) * x**2 - x)
    ),
    assume=[owed > 0],
    title="So p is the chance in Proposition 8",
)
smaller_root = counting.claim(
    "prop-8-root",
    [equal(p * z + q * root**2, root), chain(0, "<=", root), chain(2 * q * root, "<=", 1)],
    assume=[z <= 1],
)
stopped = counting.cite(
    "prop-8-stopping",
    equal(P_N, root),
    assume=[z <= 1],
    using=[Support(martingale), Support(smaller_root)],
    source="the optional stopping theorem: P_N(z) is the least root x for which that drift is zero",
)


def catalan(index: Expr) -> Expr:
    return binomial(2 * index, index) / (index + 1)


def simulated(claim: Claim) -> Evidence:
    """The random walk S_n itself, at a c other than 1."""
    values, trials = {a: 3, lam: 1.4, b: 0.2, EA: 1.3, EB: 0.9}, 200_000
    random = np.random.default_rng(8)
    walks = np.cumsum(
        random.exponential(1.3, (trials, 4)) - number(c, values) * random.exponential(0.9, (trials, 4)), axis=1
    )
    seen = np.bincount(np.where((walks > 0).any(axis=1), (walks > 0).argmax(axis=1), 4))[:4] / trials
    win = number(chance, values)
    expected = np.array([comb(2 * j, j) / (j + 1) * win ** (j + 1) * (1 - win) ** j for j in range(4)])
    return Evidence(
        bool((abs(seen - expected) < 4 * np.sqrt(expected / trials)).all()),
        "200,000 seeded walks, within 4 standard errors",
        4e-3,
    )


pgf = (1 - sqrt(1 - 4 * p * q * z)) / (2 * q)
prop_8_pgf = counting.claim("prop-8-pgf", equal(P_N, pgf), assume=[z <= 1], using=[stopped])
mass = catalan(n - 1) * p**n * q ** (n - 1)
coefficients = cite_coefficients(
    counting,
    "prop-8-coefficients",
    law_of_N,
    mass,
    series=P_N,
    variables=(n, z),
    interval=[z > 0, z < 1],
    first=1,
    using=[stopped],
)
prop_8 = counting.claim(
    "prop-8",
    [equal(law_of_N, mass), equal(catalan(n), factorial(2 * n) / (factorial(n) * factorial(n + 1)))],
    using=[coefficients],
    cross_check=simulated,
    note="P(n) is P(N = n). The paper leaves q = 1 - p implicit.",
)
at_one = substitute(pgf, {z: 1})
recovers = counting.claim(
    "recovery-probability",
    [equal(at_one, 2 * p / (1 + Abs(2 * p - 1)), Min(p, q) / q), Implies(2 * p >= 1, equal(at_one, 1))],
    cases=[2 * p >= 1, 2 * p < 1],
    using=[Support(prop_8_pgf)],
)
first, second = (Limit(Derivative(pgf, (z, order), evaluate=False), z, 1, "-") for order in (1, 2))
in_p = counting.claim(
    "prop-9-moments",
    [equal(first, p / (p - q)), equal(second + first - first**2, p * q / (p - q) ** 3)],
    assume=[2 * p > 1],
    using=[Support(prop_8_pgf)],
)
infinite = counting.claim(
    "prop-9-infinite",
    [equal(substitute(first, {p: Rational(1, 2)}), oo), Implies(2 * p < 1, chain(at_one, "<", 1))],
    using=[Support(prop_8_pgf)],
)
moments = paper.section("The mean and the variance of N (Proposition 9)", assume=[*high_low, stable])
mean_N, variance_N = EA / (EA - (lam - b) / (a - lam) * EB), c * EA * EB * (EA + c * EB) / (EA - c * EB) ** 3
prop_9_mean = moments.claim(
    "prop-9-mean",
    [equal(substitute(p / (p - q), {p: chance}), mean_N), chain(2 * chance, ">", 1)],
    using=[Support(in_p), Support(infinite)],
)
prop_9_variance = moments.claim(
    "prop-9-variance", equal(substitute(p * q / (p - q) ** 3, {p: chance}), variance_N), using=[Support(in_p)]
)
any_z = Symbol("z", real=True)


def nth_derivative(order: Expr) -> Expr:
    return (
        factorial(order)
        * catalan(order - 1)
        * p**order
        * q ** (order - 1)
        / (1 - 4 * p * q * any_z) ** ((2 * order - 1) / Rational(2))
    )


counting.claim(
    "prop-9-derivative",
    [
        equal(Derivative(substitute(pgf, {z: any_z}), any_z, evaluate=False), nth_derivative(1)),
        equal(Derivative(nth_derivative(n), any_z, evaluate=False), nth_derivative(n + 1)),
    ],
    assume=[4 * p * q * any_z < 1],
    note="The first derivative, and the step from each order to the next.",
)


def sample_paths(claim: Claim) -> Evidence:
    """One seeded environment. The queue is a reflected difference of Poisson processes, on a fine grid of time."""
    random, step, gaps = np.random.default_rng(4), 1e-3, []
    capacity = np.repeat(np.tile([0.5, 2], 6), (random.exponential(1, 12) / step).astype(int))

    def reflected(increments: np.ndarray) -> np.ndarray:
        net = np.cumsum(increments)
        return net - np.minimum(np.minimum.accumulate(net), 0)

    for speed in (1, 10, 100):
        paths = [
            reflected(random.poisson(speed * step, len(capacity)) - random.poisson(speed * step * capacity)) / speed
            for _ in range(20)
        ]
        gaps.append(np.mean([abs(path - reflected((1 - capacity) * step)).max() for path in paths]))
    extent = "20 seeded paths each: the mean greatest distance from the fluid path is " + ", ".join(
        f"{x:.2f}" for x in gaps
    )
    return Evidence(bool(gaps[0] > 2 * gaps[1] > 4 * gaps[2]), extent, 0.5)


times.test(
    "fig-4-6",
    "Q_eta(t)/eta straightens towards the fluid path for eta = 1, 10 and 100.",
    evidence=sample_paths,
    note="The paper gives no period lengths.",
)
