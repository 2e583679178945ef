"""Fluid queues and workloads in steady state, from the eigenvectors of their differential equations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.numeric.fast import stationary


@dataclass(frozen=True, eq=False)
class Level:
    """P(level > x, state) is the sum over the modes of amplitude*exp(-rate*x)."""

    law: Any
    rates: Any
    amplitudes: Any

    def tail(self, x: float) -> Any:
        return (self.amplitudes @ np.exp(-self.rates * x)).real

    def transform(self, s: float) -> Any:
        """E[exp(-s*level); state]."""
        return self.law - (self.amplitudes @ (s / (self.rates + s))).real

    @property
    def mean(self) -> Any:
        return (self.amplitudes @ (1 / self.rates)).real


def buffer(rates: Any, speeds: Any) -> Level:
    """A stable buffer whose level moves at the speed of the state, none of them zero.

    `rates` are those between states.
    """
    rates, speeds = np.array(rates, float), np.array(speeds, float)
    law, rising = stationary(rates[None])[0], speeds > 0
    roots, vectors = np.linalg.eig(((rates - np.diag(rates.sum(axis=1))) / speeds).T)
    modes = np.argsort(roots.real)[: rising.sum()]
    return Level(law, -roots[modes], vectors[:, modes] * np.linalg.solve(vectors[rising][:, modes], law[rising]))


def workload(rates: Any, capacities: Any, arrivals: list[Any]) -> Level:
    """Work that comes in exponential amounts. Each arrival is (from state, to state, rate, 1/mean size).

    A jump is a spell in a further state in which the level rises at speed 1, and those spells are then cut out.
    """
    size = len(capacities)
    extended = np.zeros((size + len(arrivals),) * 2)
    extended[:size, :size] = rates
    for n, (source, target, rate, ending) in enumerate(arrivals, size):
        extended[source, n], extended[n, target] = rate, ending
    level = buffer(extended, [*(-x for x in capacities), *[1] * len(arrivals)])
    share = level.law[:size].sum()
    return Level(level.law[:size] / share, level.rates, level.amplitudes[:size] / share)
