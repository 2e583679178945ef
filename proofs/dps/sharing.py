"""The DPS model, for any numbers of classes and states, and a truncated chain to compare with."""

from itertools import product
from typing import Any

import numpy as np
from sympy import Eq, Expr, Function, Lambda, Symbol, exp, log

from derive import (
    Indicator,
    Jump,
    Process,
    Sample,
    Stationary,
    cross_check,
    define,
    define_function,
    substitute,
    sum_over,
)
from derive.numeric.fast import stationary
from derive.proofs.dps.source import D, K, c, c_inf, d, g, i, k, mu, pi, q, same, switching, z

lam = Function("lambda", nonnegative=True)
m = Function("m", integer=True, nonnegative=True)
x = Function("z", positive=True)
"""The argument of the generating functions."""
(r,) = K.indices("r")


def weight(counts: Any) -> Expr:
    return sum_over(g(r) * counts(r), r)


def divisor(counts: Any) -> Expr:
    """The total weight, or 1 in an empty system, where every numerator is 0."""
    return weight(counts) + Indicator(Eq(weight(counts), 0))


def share(counts: Any, job: Expr) -> Expr:
    return g(job) * counts(job) / divisor(counts)


def moved(counts: Any, job: Expr, by: Any) -> Lambda:
    return Lambda(r, counts(r) + by * same(r, job))


def with_service_rate(rate: Expr) -> Process:
    arrival = Jump(lam(i, z), {m: moved(m, i, 1)}, over=[i])
    return Process([m, z], [switching, arrival, Jump(rate * share(m, i), {m: moved(m, i, -1)}, over=[i])])


def mu_in(job: Expr, state: Expr) -> Expr:
    return mu(job) * c(state)


queue = with_service_rate(mu_in(i, z))
lam_inf = define_function("lambda_inf", [k], sum_over(pi(d) * lam(k, d), d), style="index")
offered = sum_over(lam_inf(k) / mu(k), k)
rho = define("rho_inf", offered / c_inf)
E = Stationary(queue, stable=offered < c_inf, names={z: "Z"})

power = exp(sum_over(m(r) * log(x(r)), r))
empty = Indicator(Eq(weight(m), 0))


def partial(term: Expr, job: Expr, argument: Function = x) -> Expr:
    """The derivative in one entry of a vector."""
    t = Symbol("t", real=True)
    return substitute(substitute(term, {argument: moved(argument, job, t)}).diff(t), {t: 0})


def at_1(term: Expr) -> Expr:
    return substitute(term, {x: Lambda(r, 1)}).xreplace({sum_over(0, r): 0})


def truncated_chain(
    rates: Any, speeds: Any, arrivals: Any, ending: Any, weights: Any, most: int
) -> list[tuple[Any, float]]:
    """The stationary law when arrivals that find `most` jobs are lost."""
    states = [
        (x, y) for x in product(range(most + 1), repeat=len(ending)) if sum(x) <= most for y in range(len(speeds))
    ]
    place, moves = {state: n for n, state in enumerate(states)}, np.zeros((len(states), len(states)))
    for (counts, state), n in place.items():
        for other in range(len(speeds)):
            moves[n, place[counts, other]] = rates[state][other] * (other != state)
        for job, count in enumerate(counts):
            more, fewer = ((*counts[:job], count + by, *counts[job + 1 :]) for by in (1, -1))
            if sum(more) <= most:
                moves[n, place[more, state]] = arrivals[job][state]
            if count:
                moves[n, place[fewer, state]] = (
                    ending[job] * speeds[state] * weights[job] * count / np.dot(weights, counts)
                )
    return list(zip(states, stationary(moves[None])[0], strict=True))


def _samples() -> list[Sample]:
    rates, speeds = np.array([[0, 2, 0.3], [0.1, 0, 1.5], [3, 0.2, 0]]), np.array([1.7, 0.6, 2.4])
    arrivals, ending, weights = (
        np.array([[0.05, 0.09, 0], [0.03, 0.01, 0.08]]),
        np.array([1.3, 0.7]),
        np.array([1, 2.5]),
    )
    values = {
        D: 3,
        K: 2,
        q: rates.item,
        c: speeds.item,
        lam: arrivals.item,
        mu: ending.item,
        g: weights.item,
        x: (0.6, 0.9).__getitem__,
    }
    values["pi"] = stationary(rates[None])[0].item
    law = truncated_chain(rates, speeds, arrivals, ending, weights, 9)
    return [Sample("a DPS chain with 2 classes and 3 states, cut at 9 jobs", values, law)]


truncated = cross_check(_samples, tolerance=1e-6)
