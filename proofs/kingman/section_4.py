"""Section 4: several classes of renewal arrivals at one server."""

from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfcx
from sympy import Eq, Expr, Function, Integral, Limit, Sum, Symbol, erf, erfc, exp, factorial, oo, pi, sqrt, symbols

from derive import (
    Claim,
    Defined,
    Evidence,
    Expectation,
    Flow,
    Indicator,
    Induction,
    Jump,
    Law,
    Process,
    Quantity,
    States,
    Support,
    chain,
    define,
    define_function,
    equal,
    number,
    substitute,
    sum_over,
)
from derive.numeric.simulation import confidence_interval, waiting_times
from derive.proofs.kingman.source import STOPPING, N, ds, paper, sigma, slope, theta, x

t, S, T = symbols("t S T", nonnegative=True)
s, u, any_L, lam, rho = symbols("s u L lambda rho", positive=True)
service, gap = Law("service", [S], [theta, any_L]), Law("interarrival time", [T], [theta, any_L])
f, F, partial, any_h, any_hazard = (Function(name, real=True) for name in ("f", "F", "I", "h", "hz"))


def renewal(hazard: Expr) -> Process:
    """The net input, and the time since the last arrival."""
    return Process([x, t], [Jump(hazard, {x: x + S, t: 0}, sizes=service)], [Flow({x: -1, t: 1})])


def ode(h: Expr, hazard: Expr, L: Expr = any_L) -> Expr:
    """The left side of (11) less its right side."""
    return slope(h, t) - h * (hazard + theta) + hazard * substitute(h, {t: 0}) * L


general = paper.section(
    "One renewal class (Corollary 8)", notation={any_L: "E[exp(theta*S)]", t: "the time since the last arrival"}
)
model = general.cite(
    "cor-8-model",
    [equal(Expectation(exp(theta * S), service), any_L), equal(any_L * Expectation(exp(-theta * T), gap), 1)],
    source="the paper's model, which defines L and theta",
)
smooth = [Defined(slope(any_h(t), t))]
generator = general.claim(
    "eq-11-generator",
    equal(renewal(any_hazard(t)).drift(any_h(t) * exp(theta * x)), exp(theta * x) * ode(any_h(t), any_hazard(t))),
    using=[model],
)
short_time = any_hazard(t) * ds * any_h(0) * any_L * exp(-theta * ds) + (1 - any_hazard(t) * ds) * any_h(t + ds) * exp(
    -theta * ds
)
general.claim(
    "eq-11",
    equal(Limit((short_time - any_h(t)) / ds, ds, 0), ode(any_h(t), any_hazard(t))),
    assume=smooth,
    using=[Support(generator)],
)
h_general = (1 - any_L * partial(t)) / (exp(-theta * t) * (1 - F(t)))
cor_8 = general.claim(
    "cor-8",
    [equal(renewal(f(t) / (1 - F(t))).drift(h_general * exp(theta * x)), 0), equal(substitute(h_general, {t: 0}), 1)],
    assume=[
        F(t) < 1,
        Eq(F(0), 0),
        Eq(partial(0), 0),
        Eq(slope(F(t), t), f(t)),
        Eq(slope(partial(t), t), exp(-theta * t) * f(t)),
    ],
    using=[model],
    note="I(t) is the integral in the corollary, known by its derivative.",
)
so_far = Expectation(exp(-theta * T) * Indicator(T <= t), gap)
general.claim(
    "cor-8-nonneg",
    chain((1 - any_L * so_far) / (exp(-theta * t) * (1 - F(t))), ">=", 0),
    assume=[F(t) < 1],
    steps=[chain(so_far, "<=", Expectation(exp(-theta * T), gap))],
    using=[model],
)
general.cite("eq-10", "Under the Palm measure, W is the highest point of A(t) - t.", source="Palm calculus")
(i,) = States("classes").indices("i")
work = Function("A", real=True)
regrouping = general.claim(
    "cor-9-proof-product",
    equal(sum_over(theta * (N * work(i) - t), i), theta * N * sum_over(work(i) - t / N, i)),
    note="These are the exponents of the two sides; the factors h are the same.",
)
shares = general.claim(
    "eq-20-core", equal(sum_over(work(i), i) - t, sum_over(work(i) - t / N, i)), assume=[equal(sum_over(1, i), N)]
)
general.cite(
    "eq-20", "W is at most the highest point of the summed net inputs.", using=[shares], source="Palm calculus"
)

weibull = paper.section("Weibull classes (Corollary 9)")
density = 2 * s * exp(-(s**2))
weibull.claim(
    "weibull-moments",
    [
        equal(Integral(s * density, (s, 0, oo)), sqrt(pi) / 2),
        equal(slope(1 - exp(-(t**2)), t) / exp(-(t**2)), 2 * t),
        equal(exp(-(t**2)) / Integral(exp(-(s**2)), (s, 0, oo)), 2 * exp(-(t**2)) / sqrt(pi)),
    ],
)
g = define("g", theta * sqrt(pi) / 2 * exp(theta**2 / 4))
transform = 1 - g * erfc(theta / 2)
any_theta = Symbol("theta", nonnegative=True)
weibull_lst = 1 - any_theta * exp(any_theta**2 / 4) * sqrt(pi) / 2 * erfc(any_theta / 2)
eq_21 = weibull.claim(
    "eq-21",
    equal(
        Integral(exp(-any_theta * s) * density, (s, 0, oo)),
        1 - any_theta * exp(any_theta**2 / 4) * sqrt(pi) / 2 * (1 - erf(any_theta / 2)),
        weibull_lst,
    ),
)
mills = weibull.claim("cor-9-proof-mills", chain(u * sqrt(pi) * exp(u**2) * erfc(u), "<", 1))
positive = weibull.claim("cor-9-proof-transform", chain(transform, ">", 0), using=[mills.at({u: theta / 2})])
L = define("L", 1 / transform)
I = define("I", Integral(s * exp(-(s**2) - theta * s), (s, 0, t)), of=t)
closed_I = (1 - exp(-(t**2) - theta * t)) / 2 - theta * sqrt(pi) / 4 * exp(theta**2 / 4) * (
    erf(t + theta / 2) - erf(theta / 2)
)
inner = weibull.claim(
    "cor-9-proof-inner",
    equal(I, exp(theta**2 / 4) * Integral((u - theta / 2) * exp(-(u**2)), (u, theta / 2, t + theta / 2)), closed_I),
)


def h_weibull(L: Expr) -> Expr:
    return (1 - 2 * L * closed_I) * exp(t**2 + theta * t)


solves = weibull.claim(
    "cor-9-proof-ode",
    [
        equal(renewal(2 * t).drift(h_weibull(any_L) * exp(theta * x)), 0),
        equal(ode(h_weibull(any_L), 2 * t), 0),
        equal(substitute(h_weibull(any_L), {t: 0}), 1),
    ],
    using=[model, Support(inner)],
)
weibull.claim(
    "cor-9-proof-rearrange",
    equal(
        1 - 2 * any_L * I,
        1 - any_L * (1 - exp(-(t**2) - theta * t) + g * (1 - erf(t + theta / 2)) - g * (1 - erf(theta / 2))),
    ),
    note="Reconstructed from our copy.",
)
h = L * (1 - theta * sqrt(pi) / 2 * (1 - erf(t + theta / 2)) * exp((t + theta / 2) ** 2))
closed_h = weibull.claim("cor-9-proof-h", equal(h_weibull(L), h), using=[positive])
mean_h = define("E", Integral(h * 2 * exp(-(t**2)) / sqrt(pi), (t, 0, oo)), of=any_h(Symbol("R")))
weibull.claim(
    "cor-9-proof-mean",
    equal(mean_h, Integral((1 - 2 * L * closed_I) / (sqrt(pi) / 2 * exp(-theta * t)), (t, 0, oo))),
    using=[positive, Support(inner)],
    note="Our copy writes E[exp(theta*y)] for L, as the next step shows.",
)
J = define("J", Integral(exp(theta * t) * erfc(t + theta / 2), (t, 0, oo)))
middle = 2 * L / sqrt(pi) * Integral((exp(-(t**2) - theta * t) - g * erfc(t + theta / 2)) * exp(theta * t), (t, 0, oo))
weibull.claim("eq-22", equal(mean_h, middle, L - theta * L * exp(theta**2 / 4) * J), using=[positive])
weibull.claim(
    "cor-9-proof-antiderivative",
    equal(
        slope((exp(theta * s) * erfc(s) + exp(theta**2 / 4) * erf(s - theta / 2)) / theta, s), exp(theta * s) * erfc(s)
    ),
)
closed_J = (exp(-(theta**2) / 4) - erfc(theta / 2)) / theta
weibull.claim(
    "cor-9-proof-tail",
    equal(
        J,
        exp(-(theta**2) / 2) * Integral(exp(theta * s) * erfc(s), (s, theta / 2, oo)),
        exp(-(theta**2) / 2) * (exp(theta**2 / 4) - exp(theta**2 / 2) * erfc(theta / 2)) / theta,
        closed_J,
    ),
)
K_W = define_function("K_W", [theta], exp(theta**2 / 4) * erfc(theta / 2) / transform.xreplace({g: g.body}))
prefactor_W = weibull.claim(
    "cor-9-proof-k", equal(mean_h, L - theta * L * exp(theta**2 / 4) * closed_J, K_W(theta)), using=[positive]
)
least_W = weibull.claim(
    "cor-9-proof-inf",
    [chain(slope((1 - erf(u)) * exp(u**2), u), "<", 0), chain(slope(h, t), ">", 0), equal(substitute(h, {t: 0}), 1)],
    using=[positive, mills, mills.at({u: t + theta / 2})],
)

k, l = Symbol("k", integer=True, positive=True), Symbol("l", integer=True, nonnegative=True)
nu, v = symbols("nu v", positive=True)
erlang = paper.section("Erlang classes (Corollary 10)")
L_E = define("L", (1 + theta / lam) ** k)


def series(at: Expr, weight: Expr = 1) -> Expr:
    return Sum(weight * at**l / factorial(l), (l, 0, k - 1))


def next_k(term: Expr) -> Expr:
    return substitute(term, {k: k + 1})


done_by = Integral(nu**k * s ** (k - 1) * exp(-nu * s) / factorial(k - 1), (s, 0, u))
one_more = erlang.claim(
    "cor-10-proof-stage", equal(done_by - next_k(done_by), exp(-nu * u) * (nu * u) ** k / factorial(k))
)
last_term = erlang.claim(
    "cor-10-proof-terms",
    [equal(next_k(series(v, w)), series(v, w) + substitute(w, {l: k}) * v**k / factorial(k)) for w in (l**0, l)],
)
survival = erlang.claim(
    "cor-10-proof-survival",
    equal(1 - done_by, exp(-nu * u) * series(nu * u)),
    using=[one_more, last_term.at({v: nu * u})],
    by=Induction(k, 1),
)
weighted = Integral(exp(-theta * s) * lam**k * s ** (k - 1) * exp(-lam * s) / factorial(k - 1), (s, 0, u))
numerator = erlang.claim(
    "cor-10-proof-numerator",
    equal(1 - L_E * weighted, exp(-(lam + theta) * u) * series((lam + theta) * u)),
    steps=[equal(L_E * weighted, substitute(done_by, {nu: lam + theta}))],
    using=[survival.at({nu: lam + theta})],
)
mean_h_E = lam / k * Integral(exp(-lam * u) * series((lam + theta) * u), (u, 0, oo))
erlang.erratum(
    "cor-10-proof-sum",
    equal(mean_h_E, Sum((1 + theta / lam) ** l, (l, 0, k)) / k),
    correction=erlang.claim(
        "cor-10-proof-sum-corrected",
        equal(mean_h_E, Sum((1 + theta / lam) ** l, (l, 0, k - 1)) / k),
        using=[Support(numerator)],
    ),
    changes_result=False,
    note="In our copy the last sum runs to k. It ends at k - 1, and the paper's next step is right.",
)
K_E = define_function("K_E", [theta], lam / k * ((1 + theta / lam) ** k - 1) / theta)
prefactor_E = erlang.claim("cor-10-proof-k", equal(mean_h_E, K_E(theta)), using=[Support(numerator)])
# h(t) = series((lambda + theta)*t)/series(lambda*t), and t*h'(t) has the sign of this difference.
difference = series(u, l) * series(v) - series(v, l) * series(u)
increment = u**k / factorial(k) * (k * series(v) - series(v, l)) - v**k / factorial(k) * (k * series(u) - series(u, l))
growing = erlang.claim("cor-10-proof-increment", chain(increment, ">=", 0), assume=[v <= u])
before, added, after = symbols("a b c", real=True)
stays = erlang.claim("cor-10-proof-stays", after >= 0, assume=[before >= 0, added >= 0, equal(after, before + added)])
rising = erlang.claim(
    "cor-10-proof-rising",
    chain(difference, ">=", 0),
    assume=[v <= u],
    using=[
        growing,
        erlang.claim(
            "cor-10-proof-step",
            equal(next_k(difference), difference + increment),
            using=[last_term, last_term.at({v: u})],
        ),
        stays.at({before: difference, added: increment, after: next_k(difference)}),
    ],
    by=Induction(k, 1),
)
least_E = erlang.claim(
    "cor-10-proof-inf",
    [
        equal(series(0 * u), 1),
        chain(series((lam + theta) * u), ">=", series(lam * u)),
        substitute(rising.statement, {u: (lam + theta) * u, v: lam * u}),
    ],
    using=[rising.at({u: (lam + theta) * u, v: lam * u})],
    note="h is the quotient of the two sums in the second part. The third part is the numerator of its derivative.",
)
erlang.claim(
    "erlang-mean", equal(substitute(Integral(s * done_by.function, (s, 0, oo)), {nu: 2 * k / sqrt(pi)}), sqrt(pi) / 2)
)

# With exponential service times, whose mean is rho/N of the mean interarrival time.
N_1, N_2 = symbols("N_1 N_2", integer=True, positive=True)
w_1, theta_1, theta_2 = symbols("w_1 theta_1 theta_2", positive=True)
equation_W, equation_E = transform - (1 - theta * rho * sqrt(pi) / 2), 1 / L_E - (1 - theta * rho * k / lam)
waits = Quantity("P_W", "call", [sigma], [N, rho, k, lam])


def simulated(weibull_classes: bool, erlang_classes: bool) -> Any:
    """The claim's bound, at a theta found here by bisection, against a seeded simulation of the first class."""

    def test(claim: Claim) -> Evidence:
        bound = (claim.statement.args[0] if weibull_classes and erlang_classes else claim.statement).rhs
        random, mean_gap, margins = np.random.default_rng(9), np.sqrt(np.pi) / 2, []
        for classes, stages, load in product((1, 5), (2, 12), (0.3, 0.9)):
            kinds = ["W"] * classes * weibull_classes + ["E"] * classes * erlang_classes
            transforms: dict[str, Any] = {
                "W": lambda y: 1 - y * mean_gap * erfcx(y / 2),
                "E": lambda y, k=stages: (1 + y * mean_gap / k) ** -k,
            }

            def own_theta(kind: str, common: float, load: float = load, transforms: dict = transforms) -> float:
                return brentq(lambda own: transforms[kind](own) - (1 - common * load * mean_gap), 0, 1e6)

            common = brentq(
                lambda y, kinds=kinds: np.mean([own_theta(x, y) for x in kinds]) - y,
                1e-6,
                (1 - 1e-6) / (load * mean_gap),
            )
            values = {N: len(kinds), N_1: classes, N_2: classes, k: stages, lam: stages / mean_gap}
            values |= {theta: common, theta_1: own_theta(kinds[0], common)}
            jobs = 40_000 // len(kinds)
            gaps = [
                random.weibull(2, jobs) if x == "W" else random.gamma(stages, mean_gap / stages, jobs) for x in kinds
            ]
            times = np.concatenate([np.cumsum(x) for x in gaps])
            seen = waiting_times(times, random.exponential(load * mean_gap / len(kinds), len(times)))[:jobs]
            for level in np.array([0.5, 2]) / (common * len(kinds)):
                margins.append(number(bound, {**values, sigma: level}) - confidence_interval(seen >= level)[0])
        return Evidence(
            bool(min(margins) >= 0), "8 seeded simulations of 40,000 jobs at loads 0.3 and 0.9, with 99.9% intervals", 0
        )

    return test


bounds = paper.section("The bounds, for exponential service times (Corollaries 9 and 10)", assume=[rho < 1])
bound_W, bound_E = (K(theta) ** (N - 1) * exp(-theta * N * sigma) for K in (K_W, K_E))
cor_9 = bounds.cite(
    "cor-9",
    chain(waits, "<=", bound_W),
    assume=[Eq(equation_W, 0)],
    using=[Support(x) for x in (solves, prefactor_W, least_W, regrouping)],
    cross_check=simulated(True, False),
    source=STOPPING,
    point={theta: 1},
)
cor_10 = bounds.cite(
    "cor-10",
    chain(waits, "<=", bound_E),
    assume=[Eq(equation_E, 0)],
    using=[Support(x) for x in (cor_8, prefactor_E, least_E)],
    cross_check=simulated(False, True),
    source=STOPPING,
)
bounds.claim("cor-9-single", equal(substitute(bound_W, {N: 1}), exp(-theta * sigma)), using=[positive])
theta_W = bounds.claim(
    "cor-9-theta", equal(theta, (1 - transform) / (rho * sqrt(pi) / 2)), assume=[Eq(equation_W, 0)], point={theta: 1}
)
theta_E = bounds.claim("cor-10-theta", equal(theta, (1 - 1 / L_E) * lam / (rho * k)), assume=[Eq(equation_E, 0)])

mixed = paper.section("Weibull and Erlang classes together (Section 4.3)", assume=[rho < 1])
total = N_1 + N_2
w_2 = define("w_2", (total - w_1 * N_1) / N_2)
shared = [rho < w_1, w_1 < (total - N_2 * rho) / N_1]
stable = mixed.claim("sec-4-3-range", [chain(rho / total, "<", w / total) for w in (w_1, w_2)], assume=shared)
share_W, share_E = theta * rho * sqrt(pi) / 2 / (1 - transform), theta * rho * k / lam / (1 - 1 / L_E)
split = mixed.claim(
    "sec-4-3-split",
    [
        equal(Limit(share_W, theta, 0), rho),
        equal(Limit(share_E, theta, 0), rho),
        equal(substitute(w_2, {w_1: (total - N_2 * rho) / N_1}), rho),
    ],
    note="The first two terms are the shares w_1 and w_2 at which a class has this theta, for exponential "
    "service times.",
)
own_W, own_E = (substitute(mean, {theta: theta * w / total}) for mean, w in ((K_W(theta), w_1), (K_E(theta), w_2)))
derived = own_W ** (N_1 - 1) * own_E**N_2
corrected = mixed.claim(
    "sec-4-3-prefactor-corrected",
    [
        equal(substitute(mean_h, {theta: theta_1}), K_W(theta_1)),
        equal(substitute(mean_h_E, {theta: theta_2}), K_E(theta_2)),
    ],
    using=[prefactor_E.at({theta: theta_2}), prefactor_W.at({theta: theta_1}), positive.at({theta: theta_1})],
    note="Each Weibull class gives the factor K_W(theta_1), and each Erlang class K_E(theta_2).",
)
prefactor = mixed.erratum(
    "sec-4-3-prefactor",
    equal(derived, K_W(theta) ** (N_1 - 1) * K_E(theta) ** N_2),
    assume=shared,
    correction=corrected,
    changes_result=True,
    note="In our copy K_W and K_E are taken at the common theta. "
    "Each class has its own theta_j = theta*w_j/N, which is smaller.",
)
thinning = define("T_tilde", substitute(transform, {theta: theta_1}))
"""At the common theta, every class has the same value of its transform."""
theta_of_E = define("theta_2", 2 * k / sqrt(pi) * (thinning ** (-1 / k) - 1))
common = define("theta", N_1 * theta_1 + N_2 * theta_of_E)
equation_mixed = common * rho * sqrt(pi) / 2 - total * (1 - thinning)
factor_E = define("K_E", (1 / thinning - 1) / (theta_of_E * sqrt(pi) / 2))
mixed_bounds = [K_W(theta_1) ** (N_1 - own) * factor_E ** (N_2 - 1 + own) * exp(-common * sigma) for own in (1, 0)]
mixed_bound = mixed.cite(
    "sec-4-3-bound",
    [
        chain(Quantity(f"P_{job}", "call", [sigma], [N_1, N_2, rho, k]), "<=", bound)
        for job, bound in zip("WE", mixed_bounds, strict=True)
    ],
    assume=[Eq(equation_mixed, 0)],
    point={theta_1: 1, k: 1, N_1: 1, N_2: 1},
    using=[Support(x) for x in (stable, split, corrected)],
    cross_check=simulated(True, True),
    source=STOPPING,
)
