"""Sections 2 and 3: stability, the fluid buffer, and the effective load along a path."""

import numpy as np
from scipy.linalg import eig
from sympy import Derivative, Eq, Equivalent, Expr, Function, Limit, Max, Piecewise, Rational, Symbol, exp, symbols

from derive import (
    Claim,
    Evidence,
    Flow,
    Indicator,
    Jump,
    MaxOver,
    Process,
    States,
    Stationary,
    Support,
    chain,
    define,
    equal,
    for_all,
    number,
    substitute,
    sum_over,
)
from derive.proofs.overload.source import EA, EB, a, alpha, b, beta, c, high_low, lam, notation, paper

x, theta, ratio = symbols("x theta r", positive=True)
LOYNES = "Loynes, The stability of a queue with non-independent inter-arrival and service times (1962)"

stability = paper.section("Stability (Section 2)", notation=notation)
(i,) = States("M").indices("i")
pi, mu = Function("pi", nonnegative=True), Function("mu", nonnegative=True)
drift = stability.claim(
    "eq-3-core",
    equal(sum_over(pi(i) * (lam - x * mu(i)), i), lam - x * sum_over(pi(i) * mu(i), i)),
    assume=[equal(sum_over(pi(i), i), 1)],
)
stability.cite(
    "mm-stability", "The queue is stable when the mean drift is negative: take x = 1.", using=[drift], source=LOYNES
)
stability.cite("eq-3", "The buffer W_x is stable when its mean drift is negative.", using=[drift], source=LOYNES)
capacity = EA / (EA + EB) * a + EB / (EA + EB) * b
two_states = stability.claim("eq-1-core", Equivalent(lam < capacity, chain(EA, ">", c * EB)), assume=high_low)
stability.cite(
    "eq-1", "The high-low queue is stable when lambda is below the mean capacity.", using=[two_states], source=LOYNES
)
span, served = symbols("D Cap", positive=True)
crossing = stability.claim("prop-1-core", Equivalent(lam * span / served > x, lam * span - x * served > 0))
stability.cite(
    "prop-1",
    "The effective load exceeds x exactly when the buffer W_x is not empty.",
    using=[crossing],
    source="the one-sided reflection map",
)

# The birth-death environment: the buffer fills in state 0, and drains in the others.
m, w, net = Symbol("m", integer=True, nonnegative=True), Symbol("w", nonnegative=True), Symbol("v", real=True)
moves = [Jump(alpha, {m: m + 1}), Jump(beta, {m: m - 1}, when=m > 0)]
filling, draining = lam - b * x, a * x - lam
buffer = Process(
    [w, m], moves, [Flow({w: filling}, when=Eq(m, 0)), Flow({w: -draining * Indicator(m > 0)}, when=w > 0)]
)
net_input = Process([net, m], moves, [Flow({net: filling}, when=Eq(m, 0)), Flow({net: -draining}, when=m > 0)])
between = [alpha < beta, b * x < lam, lam < a * x]
stable = filling / ((a - b) * x) < alpha / beta
E = Stationary(buffer, stable=stable & (alpha < beta))
p_0x = define("p_0x", (1 - alpha / beta) / ((a * x - lam) / ((a - b) * x)))
decay = alpha / (lam - b * x) - beta / ((a - b) * x)

birth_death = paper.section("A birth-death environment (Section 3)", assume=[*between, b < a, stable])
E.cite_zero_drift(birth_death, "bd-zero-drift")
moments = birth_death.cite(
    "bd-moments",
    [E.has_moments, equal(E(Indicator(Eq(w, 0)) * Indicator(Eq(m, 0))), 0)],
    source="Scheinhardt, Markov-modulated and feedback fluid queues (1998)",
    note="The buffer has no atom in the state in which it fills.",
)


def against_the_spectral_solution(claim: Claim) -> Evidence:
    """The fluid queue on 60 states of the environment, from the eigenvectors of its differential equation."""
    values, size = {lam: 1.1, a: 2.5, b: 0.4, x: 0.9, alpha: 0.8, beta: 1.7}, 60
    generator = np.diag([0.8] * (size - 1), 1) + np.diag([1.7] * (size - 1), -1)
    generator -= np.diag(generator.sum(axis=1))
    speeds = np.array([number(filling, values)] + [-number(draining, values)] * (size - 1))
    roots, vectors = eig((generator / speeds).T)
    mode = np.argmin(roots.real)
    busy = (1 - 0.8 / 1.7) * (vectors[:, mode].sum() / vectors[0, mode]).real
    agrees = np.allclose([busy, -roots[mode].real], [number(p_0x, values), number(decay, values)], rtol=1e-8)
    return Evidence(bool(agrees), "the spectral solution of the fluid queue, with 60 states", 1e-8)


busy = birth_death.claim(
    "bd-effective-load",
    equal(E.P(w > 0), p_0x),
    using=[moments, E.zero_drift(w), E.zero_drift(m)],
    cross_check=against_the_spectral_solution,
    note="That this is P(rho_star > x) is Proposition 1.",
)
harmonic = equal(net_input.drift(ratio**m * exp(theta * net)), 0)
martingale = birth_death.claim(
    "bd-martingale",
    [
        substitute(harmonic, {theta: decay, ratio: 1 - decay * filling / alpha}),
        chain(0, "<", 1 - decay * filling / alpha, "<", 1),
    ],
)
y = Symbol("y", nonnegative=True)
memoryless = birth_death.cite(
    "bd-optional-stopping",
    equal(E.P(w > y), E.P(w > 0) * exp(-decay * y)),
    using=[Support(martingale)],
    source="the optional stopping theorem: "
    "the environment is reversible, and the net input reaches new heights only in state 0",
)
fluid_tail = birth_death.claim(
    "bd-fluid-tail",
    equal(E.P(w > y), p_0x * exp(-(alpha / (lam - b * x) - beta / ((a - b) * x)) * y)),
    using=[busy, memoryless],
    cross_check=against_the_spectral_solution,
)
condition = paper.section("Where the formula is a probability (Section 3)", assume=[*between, b < a])
condition.erratum(
    "bd-side-condition",
    chain(p_0x, "<=", 1),
    assume=[(a * x - lam) / ((a - b) * x) < alpha / beta],
    correction=condition.claim(
        "bd-side-condition-corrected", Equivalent(chain(p_0x, "<", 1), stable), using=[Support(busy)]
    ),
    changes_result=True,
    note="Under the condition in our copy the buffer may be unstable, and the formula exceeds 1. "
    "The numerator should be lambda - b*x.",
)

# A window of time that ends now, and holds these amounts of high-rate and low-rate time.
high, low, d = symbols("T_high T_low d", positive=True)
path = paper.section(
    "The effective load along a path (Proposition 2)",
    assume=high_low,
    notation={
        high: "the high-rate time in a window that ends now",
        low: "its low-rate time",
        d: "how much further back a window reaches",
    },
)


def load(high: Expr, low: Expr) -> Expr:
    """f of (2), for a window."""
    return (high + low) * lam / (a * high + b * low)


path.claim(
    "fig-3",
    [equal(load(high, 0), Rational(375, 1000)), equal(load(0, low), Rational(1875, 1000))],
    assume=[Eq(lam, Rational(3, 2)), Eq(a, 4), Eq(b, Rational(4, 5))],
)
eq_5 = path.claim(
    "eq-5", chain(Derivative(load(high + d, low), d, evaluate=False), "<", 0), note="s = t_j - d, so f rises with s."
)
eq_6 = path.claim(
    "eq-6", chain(Derivative(load(high, d), d, evaluate=False), ">", 0), note="s = s_(j+1) - d, so f falls as s rises."
)
limits = path.claim(
    "prop-2-range",
    [chain(lam / a, "<=", load(high, low), "<=", lam / b), equal(load(high, 0), lam / a)],
    assume=[b > 0],
)
eq_4 = path.claim(
    "eq-4",
    [
        chain(load(high + d, low), "<=", load(high, low)),
        chain(load(high, low), "<=", load(high, low + d)),
        chain(load(d, 0), "<=", load(high, low)),
    ],
    note="Wherever a window starts, one that starts at some t_j has at least its load: these are the starts in an "
    "earlier high period, in a low period, and in the present high period.",
)
elapsed = Symbol("e", nonnegative=True)
since_t_1 = define("rho_star", Piecewise((load(0, elapsed), elapsed > 0), (load(high, 0), True)))
in_low_period = path.claim(
    "prop-2-corrected", [equal(load(0, low), lam / b), chain(load(high, low), "<=", lam / b)], assume=[b > 0]
)
path.erratum(
    "prop-2",
    equal(since_t_1, lam / b),
    assume=[b > 0],
    correction=in_low_period,
    changes_result=False,
    note="The interval must leave out t_i itself, which (4) covers. Here e = t - t_1; "
    "at e = 0 every window is high-rate time.",
)
path.claim(
    "remark-1",
    [equal(Limit(load(high, low), high, 0), lam / b), chain(load(high, low), "<", lam / b)],
    assume=[b > 0],
    using=[Support(eq_4), Support(in_low_period)],
    note="The window from t_(i-1) gives the limit at s_i. Every window falls short of lambda/b at t_i.",
)
path.claim(
    "effective-load-decreasing",
    [equal(Limit(load(high, low), high, 0), lam / b), chain(Derivative(load(high, low), high, evaluate=False), "<", 0)],
    assume=[b > 0],
    using=[Support(eq_4)],
    note="Each of the finitely many windows of (4) falls, so their maximum does.",
)

# Any path, as its periods in order. The effective load at its end is that of the worst window.
j, k = States("periods").indices("j k")
length, rate, start = Function("length", positive=True), Function("rate", positive=True), Function("start", real=True)
later = Indicator(start(k) >= start(j))
worst_window = MaxOver(lam * sum_over(later * length(k), k) / sum_over(later * length(k) * rate(k), k), j)
part, one = symbols("d mu", positive=True)
windows = paper.section("The effective load at the end of any path")
ends_suffice = windows.claim(
    "eq-2-ends",
    chain(
        lam * (span + part) / (served + one * part),
        "<=",
        Max(lam * span / served, lam * (span + part + d) / (served + one * (part + d)), evaluate=False),
    ),
    title="A window that starts inside a period is no worse than the worse of those that start at its ends",
)
along_a_path = windows.claim(
    "eq-2-path",
    chain(worst_window.body, "<=", worst_window),
    assume=[for_all(j, chain(sum_over(later * length(k) * rate(k), k), ">", 0))],
    using=[Support(ends_suffice)],
)
