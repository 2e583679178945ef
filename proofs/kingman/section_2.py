"""Section 2: the bounds of Kingman and Ross for the GI/G/1 queue."""

from itertools import product
from typing import Any

import numpy as np
from sympy import Eq, Equivalent, Function, Integral, Symbol, exp, oo, symbols

from derive import (
    Claim,
    Evidence,
    Expectation,
    Flow,
    Indicator,
    Jump,
    Law,
    Process,
    Quantity,
    Sample,
    Support,
    chain,
    cross_check,
    define,
    equal,
    number,
)
from derive.numeric import fluid
from derive.proofs.kingman.source import C, paper, sigma, theta, x

U = Symbol("U", real=True)
y, t = symbols("y t", nonnegative=True)
lam, mu, s, K_min, K_max, level = symbols("lambda mu s K_min K_max K", positive=True)
increments = Law("increment", [U], [theta])
waits = Quantity("P_W", "call", [sigma], [theta, K_min, K_max])
OPTIONAL_SAMPLING = "the optional sampling theorem"


def E(term: Any) -> Any:
    return Expectation(term, increments)


section = paper.section(
    "The GI/G/1 queue (Section 2)",
    notation={U: "a service time less an interarrival time", waits: "the tail P(W >= sigma)"},
)
model = section.cite(
    "theta-defined",
    [equal(E(exp(theta * U)), 1), chain(E(Indicator(U >= y)), ">", 0)],
    source="the paper's model, which defines theta",
)
mm1 = section.claim(
    "theta-exists-core",
    equal(Integral(mu * exp((theta - mu) * s), (s, 0, oo)) * Integral(lam * exp(-(theta + lam) * s), (s, 0, oo)), 1),
    assume=[Eq(theta, mu - lam)],
    title="In the M/M/1 queue, theta = mu - lambda",
)
section.cite(
    "theta-exists",
    "A stable queue has a theta > 0 with E[exp(theta*U)] = 1.",
    using=[mm1],
    source="the convexity of a moment generating function",
    note="This needs a generating function that reaches 1 before it diverges.",
)
section.cite("eq-2", "W >= sigma exactly when the walk reaches sigma.", source="the definition of W as a supremum")
step = section.claim(
    "eq-3-core", equal(E(exp(theta * (x + U))), exp(theta * x)), using=[model], title="X_n is a martingale"
)
section.cite("eq-3", "1 >= exp(theta*sigma)*P(tau <= n).", using=[step], source=OPTIONAL_SAMPLING)
section.cite(
    "lem-2",
    "The paths that never reach sigma contribute nothing in the limit.",
    source="the martingale convergence theorem",
)
X_n, X_tau, tau, n = symbols("X_n X_tau tau n", real=True)
stopped = X_n * Indicator(tau > n) + X_tau * Indicator(tau <= n)
splitting = section.claim(
    "eq-5-core",
    equal(
        stopped * Indicator(stopped > level),
        X_n * Indicator(tau > n) * Indicator(X_n > level) + X_tau * Indicator(tau <= n) * Indicator(X_tau > level),
    ),
    cases=[tau > n, tau <= n],
)
section.cite(
    "eq-5",
    "The mean of Y_n above K splits by whether tau has come.",
    using=[splitting],
    source="the linearity of expectation",
)
K = define("K", E(exp(theta * (U - y)) * Indicator(U >= y)) / E(Indicator(U >= y)), of=y)
overshoot = section.claim(
    "lem-3-proof-step",
    equal(E(exp(theta * U) * Indicator(U >= y)), K * exp(theta * y) * E(Indicator(U >= y))),
    using=[model],
)
section.cite(
    "eq-6",
    "E[X_tau; tau <= n] lies between the least and the greatest K(y), times exp(theta*sigma)*P(tau <= n).",
    using=[overshoot],
    source="Ross, Bounds on the delay distribution in GI/G/1 queues (1974)",
)


def erlang_queues() -> list[Sample]:
    """E_k/M/1 queues, with the exact tail of the workload that an arrival finds."""
    samples = []
    for stages, load, at in product((1, 2, 7), (0.05, 0.5, 0.99), (0.1, 5)):
        rate = stages * load
        work = fluid.workload(rate * np.eye(stages, k=1), [1] * stages, [(stages - 1, 0, rate, 1)])
        decay, tail = work.rates.real.min(), work.tail(at)[-1] * stages
        values = {theta: decay, sigma: at, K_min: 1 / (1 - decay), K_max: 1 / (1 - decay), "P_W": {at: tail}.get}
        samples.append(Sample(f"E_{stages}/M/1 at load {load}, sigma = {at}", values))
    return samples


def erlang_arrivals(claim: Claim) -> Evidence:
    """The tail is exactly Ross's bound. A claim about the tail is evaluated as well."""
    queues = erlang_queues()
    if (stated := cross_check(lambda: queues, tolerance=1e-8)(claim)) and not stated.passed:
        return stated
    errors = [number(waits * K_min * exp(theta * sigma), queue) - 1 for queue in queues]
    return Evidence(
        bool(np.abs(errors).max() < 1e-8), "the exact E_k/M/1 queue, k = 1, 2 and 7, at loads 0.05 to 0.99", 1e-8
    )


kingman = section.cite(
    "thm-1",
    chain(waits, "<=", exp(-theta * sigma)),
    using=[Support(step)],
    cross_check=erlang_arrivals,
    source="Kingman, A martingale inequality in the theory of queues (1964)",
)
ross = section.cite(
    "lem-3",
    chain(exp(-theta * sigma) / K_max, "<=", waits, "<=", exp(-theta * sigma) / K_min),
    assume=[K_min >= 1, K_min <= K_max],
    using=[Support(overshoot)],
    cross_check=erlang_arrivals,
    source="Ross, Bounds on the delay distribution in GI/G/1 queues (1974)",
    note="K_min and K_max are the least and the greatest K(y).",
)
beyond, transform, xi = (s, y + t, oo), Function("T_tilde", positive=True), 1 - theta / mu
section.claim(
    "lem-3-gim1",
    [
        equal(
            Integral(exp(theta * (s - t - y)) * mu * exp(-mu * s), beyond) / Integral(mu * exp(-mu * s), beyond), 1 / xi
        ),
        Equivalent(Eq(transform(theta) * mu / (mu - theta), 1), Eq(xi, transform(theta))),
    ],
    assume=[theta < mu],
    using=[Support(ross)],
    cross_check=erlang_arrivals,
    note="K(y) is the same for every y and every interarrival time t, so the bounds meet. "
    "1/K is the usual root xi of GI/M/1.",
)
supersolution = section.claim(
    "eq-17-exponential",
    chain(E(exp(-theta * (sigma - U)) * Indicator(U <= sigma) + Indicator(U > sigma)), "<=", exp(-theta * sigma)),
    steps=[
        chain(
            E(exp(-theta * (sigma - U)) * Indicator(U <= sigma) + Indicator(U > sigma)),
            "<=",
            E(exp(-theta * (sigma - U))),
        )
    ],
    using=[model],
)
section.cite(
    "eq-17",
    "A function that meets (17) bounds the tail of W.",
    using=[supersolution],
    source="Kingman, Inequalities in the theory of queues (1970)",
)
poisson = Process([x], [Jump(lam, {x: x + 1})], [Flow({x: -C})])
independent = section.claim(
    "sec-2-2-core", equal(poisson.drift(exp(theta * x)), (lam * (exp(theta) - 1) - theta * C) * exp(theta * x))
)
section.cite(
    "sec-2-2-bound",
    "With independent increments, P(Q >= sigma) <= exp(-theta*sigma).",
    using=[independent],
    source=OPTIONAL_SAMPLING,
)
