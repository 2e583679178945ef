"""The workload model of Section 3, and an exact solution of it to compare with."""

import numpy as np
from sympy import Expr, Function, Symbol

from derive import (
    Flow,
    Jump,
    Law,
    Process,
    Quantity,
    Sample,
    Stationary,
    cross_check,
    define,
    define_function,
    equal,
    for_all,
    sum_over,
)
from derive.numeric import fluid
from derive.proofs.dps.source import D, Q, a, c, c_inf, d, l, pi, q, switching, z

s = Symbol("s", positive=True)
w, B = Symbol("w", nonnegative=True), Symbol("B", nonnegative=True)
lam, h_1, h_2 = (Function(name, nonnegative=True) for name in ("lambda", "h_1", "h_2"))


def size(state: Expr) -> Law:
    """Any law with these two moments."""
    return Law("size", [B], [state, h_1(state), h_2(state)])


queue = Process([w, z], [switching, Jump(lam(z), {w: w + B}, sizes=size(z))], [Flow({w: -c(z)}, when=w > 0)])
rho = define("rho_inf", sum_over(pi(d) * lam(d) * h_1(d), d) / c_inf)
stable = sum_over(pi(d) * lam(d) * h_1(d), d) < c_inf
E = Stationary(queue, stable=stable, names={z: "Z"})


def h(state: Expr) -> Expr:
    return Quantity("h", "index", [state, s], [h_1(state), h_2(state)])


def phi(state: Expr) -> Expr:
    return Quantity("phi", "index", [state, s], queue.parameters)


def p_0(state: Expr) -> Expr:
    return Quantity("p_0", "index", [state], queue.parameters)


def W(state: Expr) -> Expr:
    return Quantity("W", "index", [state], queue.parameters)


mean_workload = define("EW", sum_over(W(d), d))
b = define_function("b", [d], c(d) - lam(d) * h_1(d) - c_inf * (1 - rho), style="index")


def solves_eq_3(vector: Function = a) -> Expr:
    return for_all(d, equal(sum_over(Q(d, l) * vector(l), l), b(d)))


def _exact() -> list[Sample]:
    """Sizes are mixtures of two exponentials, and the environment is not reversible."""
    rates, speeds = np.array([[0, 2, 0.3], [0.1, 0, 1.5], [3, 0.2, 0]]), np.array([1.7, 0.6, 2.4])
    arrivals, ending = np.array([[0.5, 0.9, 0], [0.3, 0.1, 0.8]]), np.array([[1.3], [0.7]])
    work = fluid.workload(rates, speeds, [(y, y, x, ending[n, 0]) for (n, y), x in np.ndenumerate(arrivals) if x])
    total, surplus = arrivals.sum(axis=0), speeds - (arrivals / ending).sum(axis=0)
    solution = np.linalg.lstsq(rates - np.diag(rates.sum(axis=1)), surplus - work.law @ surplus, rcond=None)[0]
    values = {
        D: 3,
        s: 0.8,
        q: rates.item,
        c: speeds.item,
        a: (solution + 0.4).item,
        lam: total.item,
        h_1: ((arrivals / ending).sum(axis=0) / total).item,
        h_2: ((2 * arrivals / ending**2).sum(axis=0) / total).item,
        "h": lambda state, at: (arrivals * ending / (ending + at)).sum(axis=0)[state] / total[state],
        "pi": work.law.item,
        "phi": lambda state, at: work.transform(at)[state],
        "p_0": (work.law - work.tail(0)).item,
        "W": work.mean.item,
    }
    return [Sample("the exact workload with 3 states and hyperexponential sizes", values)]


exact_workload = cross_check(_exact)
