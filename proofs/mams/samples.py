"""Queues solved by the QBD solver, against which every claim is cross-checked. None of this uses the proofs."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from derive import Sample, cross_check
from derive.numeric import qbd
from derive.proofs.mams import general, two_level


def law_and_relative_value(silent: Any, counted: Any) -> tuple[np.ndarray, np.ndarray]:
    """pi and Delta by their definitions: run the chain for a long time, and count."""
    size = len(silent)
    rates = np.sum(counted, axis=1)
    generator = np.add(silent, counted) - np.diag(np.sum(silent, axis=1) + rates)
    tick = 0.5 / np.abs(generator).max(initial=1)
    transition, count = np.eye(size) + tick * generator, tick * rates
    law = np.linalg.matrix_power(transition, 1 << 12)[0]
    excess = count - law @ count
    for _ in range(12):  # each round doubles the time
        excess, transition = excess + transition @ excess, transition @ transition
    return law, excess - law @ excess


def solved(r0: Any, r1: Any, s0: Any, s1: Any) -> qbd.Solution:
    """The queue with these rates off the diagonals of D0 and S0."""

    def within_level(silent: Any, counted: Any) -> np.ndarray:
        silent, counted = qbd.rationals(silent), qbd.rationals(counted)
        return silent - np.diag((silent + counted).sum(axis=1))

    return qbd.solve(qbd.independent(within_level(r0, r1), r1, within_level(s0, s1), s1), digits=16)


def two_level_rates(lambda_H: Any, lambda_L: Any, alpha_H: Any, alpha_L: Any, mu: Any) -> tuple[Any, ...]:
    return [[0, alpha_H], [alpha_L, 0]], [[lambda_H, 0], [0, lambda_L]], [[0]], [[mu]]


def _states(solution: qbd.Solution, phases: Sequence[tuple[Any, ...]]) -> list[tuple[tuple[Any, ...], float]]:
    top = next(n for n in range(10, 1000, 10) if solution.tail(n) * n**2 < 1e-12)
    return [((n, *phase), float(x)) for n in range(top) for phase, x in zip(phases, solution.level(n), strict=True)]


def _some_function(*arguments: Any) -> float:
    return 1 / sum((n + 2) * (1 + (x == "H" if isinstance(x, str) else x)) ** 0.5 for n, x in enumerate(arguments))


def _two_level(*rates: float) -> Sample:
    model = two_level
    matrices = two_level_rates(*rates)
    relative = dict(zip("HL", law_and_relative_value(*matrices[:2])[1], strict=True))
    symbols = (model.lambda_H, model.lambda_L, model.alpha_H, model.alpha_L, model.mu)
    values: dict[Any, Any] = dict(zip(symbols, rates, strict=True))
    description = "the QBD solution at " + ", ".join(f"{symbol} = {value}" for symbol, value in values.items())
    values |= {"Delta": relative.get, general.h: _some_function}
    return Sample(description, values, _states(solved(*matrices), [("H",), ("L",)]))


def _general() -> Sample:
    """Neither chain is reversible, and events change the state."""
    r = np.array([[[0, 2, 0.3], [0.1, 0, 1.5], [3, 0.2, 0]], [[0.9, 0.4, 0], [0, 0.1, 0.2], [0.7, 0, 0.5]]])
    s = np.array([[[0, 1.1], [0.6, 0]], [[2, 3.5], [0.8, 1.9]]])
    (pi_A, Delta_A), (pi_C, Delta_C) = law_and_relative_value(*r), law_and_relative_value(*s)
    values = {
        general.A: 3,
        general.C: 2,
        general.r: lambda i, j, a: r[a, i, j],
        general.s: lambda k, l, c: s[c, k, l],
        general.h: _some_function,
        general.Delta_max: np.abs([*Delta_A, *Delta_C]).max(),
        "pi_A": pi_A.item,
        "pi_C": pi_C.item,
        "Delta_A": Delta_A.item,
        "Delta_C": Delta_C.item,
    }
    law = _states(solved(*r.tolist(), *s.tolist()), list(product(range(3), range(2))))
    return Sample("the QBD solution with 3 arrival states and 2 completion states", values, law)


two_level_queues = cross_check(lambda: [_two_level(1.7, 0.2, 4, 0.7, 1.3), _two_level(0.9, 0.3, 0.4, 1.1, 2.1)])
general_queues = cross_check(lambda: [_general()])
