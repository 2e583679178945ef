"""A chain that counts arrivals or completions, and its relative value Delta (Definitions 3.1 and 4.1)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sympy import Derivative, Expr, Limit, Symbol, oo

from derive import (
    Claim,
    Differentiation,
    MarkovChain,
    Quantity,
    Section,
    define,
    define_function,
    equal,
    substitute,
    sum_over,
)

t = Symbol("t", nonnegative=True)


class CountingChain:
    """`rate(i, j, 1)` is the rate of the jumps from i to j that count an event, and `rate(i, j, 0)` of the others."""

    def __init__(self, rate: Callable[..., Expr], i: Any, j: Any, *, rate_name: str, tag: str, epoch: str) -> None:
        self.rate, self.i, self.j = rate, i, j
        self.chain = MarkovChain(rate(i, j, 0) + rate(i, j, 1), i, j, name=f"pi{tag}")
        self.pi = self.chain.pi
        self.rate_in = define_function(rate_name, [i], sum_over(rate(i, j, 1), j), style="index")
        self.mean_rate = define(rate_name, self.chain.mean(self.rate_in(i)))

        # The mean count by time t exceeds mean_rate * t by D(i, t), and Delta is the limit of D.
        model = self.chain.depends_on(rate(i, j, 1))
        self.excess = lambda state: Quantity(f"D{tag}", "call", [state, t], model)
        self.Delta = lambda state: Quantity(f"Delta{tag}", "call", [state], model)
        self.count = lambda state: self.excess(state) + self.mean_rate * t

        # The state just after an event.
        (self.Y_event,) = i.states.indices(f"Y{tag}^{epoch}")
        self.after_event = define_function(f"P{tag}^{epoch}", [j], self.chain.mean(rate(i, j, 1)) / self.mean_rate)
        at_events = sum_over(self.after_event(j) * self.Delta(j), j)
        self.mean_Delta_at_events = define("E", at_events, of=self.Delta(self.Y_event))

    def check(self, section: Section, name: str) -> "RelativeValue":
        """Derive the Poisson equation and the zero mean of Delta from its definition as a limit."""
        i, j, chain, D, count = self.i, self.j, self.chain, self.excess, self.count
        slope = Derivative(D(i), t, evaluate=False)
        law = chain.stationary_law(section, f"{name}-law")
        first_jump = sum(sum_over(self.rate(i, j, a) * (a + count(j) - count(i)), j) for a in (0, 1))
        backward = section.cite(
            f"{name}-backward",
            [equal(slope + self.mean_rate, first_jump), equal(substitute(D(i), {t: 0}), 0)],
            source="Kolmogorov's backward equation, for the mean count by time t",
        )
        existence = section.cite(
            f"{name}-existence",
            [equal(Limit(D(i), t, oo), self.Delta(i)), equal(Limit(slope, t, oo), 0)],
            assume=[chain.irreducible],
            source="Puterman, Markov Decision Processes, Section 8.2.1",
        )
        excess = section.claim(
            f"{name}-excess", equal(slope, chain.drift(D(i)) + self.rate_in(i) - self.mean_rate), using=[backward]
        )
        poisson = section.claim(
            f"{name}-poisson",
            equal(chain.drift(self.Delta(i)), self.mean_rate - self.rate_in(i)),
            using=[excess.in_the_limit(existence)],
        )
        no_excess = section.claim(
            f"{name}-stationary-start", equal(chain.mean(D(i)), 0), using=[backward, law], by=Differentiation(t)
        )
        mean_zero = section.claim(
            f"{name}-mean-zero", equal(chain.mean(self.Delta(i)), 0), using=[no_excess.in_the_limit(existence)]
        )
        return RelativeValue(law, existence, poisson, no_excess, mean_zero)


@dataclass(frozen=True)
class RelativeValue:
    """The checked facts about one counting chain."""

    law: Claim
    existence: Claim
    poisson: Claim
    no_excess: Claim
    mean_zero: Claim

    @property
    def determining(self) -> list[Claim]:
        """The lemmas that fix pi and Delta."""
        return [self.law, self.poisson, self.mean_zero]
