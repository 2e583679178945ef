"""The paper of a model: its process, its test functions, and what E[G f] = 0 makes of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from math import comb
from pathlib import Path
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.errors import InputError
from derive.kernel.claims import Claim, Expansion
from derive.kernel.premises import Support
from derive.kernel.statements import equal, relation
from derive.kernel.substitution import extreme, replaced, substitute
from derive.kernel.terms import Held, Index, Indicator, Lookup, States
from derive.kernel.trees import nodes_in
from derive.markov.model import Model
from derive.markov.process import Jump, Process
from derive.markov.stationary import Stationary
from derive.paper import Paper, Section
from derive.solving.agreement import Agreement
from derive.solving.closed_forms import Formulas, Vector, added, why_no_formulas
from derive.solving.numbers import require_stable


class Chains:
    """The closed forms that the chains alone determine, checked against the equations that define them."""

    def __init__(self, section: Section, m: Formulas) -> None:
        self.q = m.symbol("q", integer=True, nonnegative=True)
        self.y = Index(m.symbol("y").name, States("phases", [i + 1 for i in m.phases]))
        self.random = {self.q: m.symbol("Q").name, self.y: m.symbol("Y").name}
        moves, ones = added(*m.model.moves), [sp.S.One for _ in m.phases]
        flows = [
            [sp.Add(*(m.law[i] * x for (i, j), x in moves.items() if (i, j)[end] == k)) for end in (1, 0)]
            for k in m.phases
        ]
        self.balance = section.claim(
            "balance", [equal(*pair) for pair in flows], by=Expansion(), title="The law of the phase"
        )
        counts = [
            (m.applied(m.up, ones), m.arrival_rate, m.relative(1, 0)),
            (m.service, m.service_rate, m.relative(0, 1)),
        ]
        means = [equal(m.mean(ones), 1), *(equal(m.mean(rates), mean) for rates, mean, _ in counts)]
        self.rates = section.claim("mean-rates", means, by=Expansion())
        self.positive = section.claim("positive-service", relation(m.service_rate, ">", 0), by=Expansion())
        equations = [
            equal(x + rate, mean)
            for rates, mean, Delta in counts
            for x, rate in zip(m.drift(Delta), rates, strict=True)
        ]
        self.relative = section.claim(
            "relative-counts", list(dict.fromkeys(equations)), by=Expansion(), title="Relative arrivals and completions"
        )


class Queue:
    """The process of a model, with the lemmas that every result needs and the equation for the mean."""

    def __init__(self, section: Section, formulas: Formulas, chains: Chains, tag: str = "") -> None:
        self.section, self.formulas, self._tag, m = section, formulas, tag, formulas
        self.q, self.y, self.rates = q, y, rates = chains.q, chains.y, chains.rates
        jumps = [
            Jump(rate=rate, to={q: to, y: j + 1}, when=sp.And(relation(y, "=", i + 1), when))
            for moves, to, when in (
                (m.silent, q, True),
                (m.up, q + 1, True),
                (m.down, q - 1, q > 0),
                (m.down, q, sp.Eq(q, 0)),
            )
            for (i, j), rate in moves.items()
            if to != q or i != j
        ]
        self.process = Process(state=[q, y], jumps=jumps)
        self.E = E = Stationary(self.process, stable=sp.And(*m.conditions), names=chains.random)
        self.empty = Indicator(sp.Eq(q, 0))
        self.idle = [E(self.empty * Indicator(relation(y, "=", i + 1))) for i in m.phases]
        self.agreement = Agreement(m, lambda k: E(q**k), self.idle)

        E.cite_zero_drift(section, f"zero-drift{tag}")
        self.law = section.cite(
            f"phase-law{tag}",
            [equal(E.P(relation(y, "=", i + 1)), m.law[i]) for i in m.phases],
            using=[Support(chains.balance)],
            source="the uniqueness of the stationary law of a finite irreducible chain",
        )
        self.h: list[Vector] = [[sp.S.One for _ in m.phases], m.Delta]
        self.slopes: list[sp.Expr] = [-m.slack]
        net = [x + w for x, w in zip(m.drift(m.Delta), m.reward(self.h[:1])[0], strict=True)]
        self.equations = [self.claim("poisson", [equal(x, -m.slack) for x in net], using=[chains.relative])]
        proxy = self.claim(
            "constant-drift",
            equal(self.process.drift(q + self.by_phase(m.Delta)), -m.slack),
            assume=[q > 0],
            using=self.equations,
        )
        self.moments = section.cite(
            f"finite-moments{tag}",
            E.has_moments,
            using=[proxy],
            source="Hajek, Hitting-time and occupation-time bounds implied by drift analysis (1982), Theorem 2.3",
        )
        self.unused = self.claim(
            "unused-service",
            equal(self.at_empty(m.service), m.slack),
            using=[self.moments, self.law, rates, E.zero_drift(q)],
        )
        self.mean = self.moment("mean", m.explicit + self.at_empty(m.at_completions) / m.slack)

    def claim(self, name: str, statement: Boolean | list[Boolean], title: str | None = None, **plan: Any) -> Claim:
        return self.section.claim(name + self._tag, statement, title=title, cross_check=self.agreement, **plan)

    def by_phase(self, vector: Sequence[sp.Expr]) -> sp.Expr:
        return vector[0] if len(set(vector)) == 1 else Lookup(self.y, self.y.states.elements, vector)

    def at_empty(self, vector: Sequence[sp.Expr]) -> sp.Expr:
        return sp.Add(*(p * x for p, x in zip(self.idle, vector, strict=True)))

    def moment(self, name: str, value: sp.Expr) -> Claim:
        """The drift of the next test function, and that E[G f] = 0 gives `value` for the next moment."""
        q, E, degree = self.q, self.E, len(self.h)
        f = sp.Add(*(comb(degree, r) * self.by_phase(h) * q ** (degree - r) for r, h in enumerate(self.h)))
        reward, lost = self.formulas.reward(self.h)
        bulk = sp.Add(*(comb(degree, r) * slope * q ** (degree - r) for r, slope in enumerate(self.slopes, 1)))
        drift = self.claim(
            f"{name}-drift",
            equal(self.process.drift(f), bulk + self.by_phase(reward) - self.by_phase(lost) * self.empty),
            using=self.equations,
        )
        using = [self.moments, self.law, self.rates, self.unused, E.zero_drift(f), E.of(drift)]
        return self.claim(name, equal(E(q ** (degree - 1)), value), using=using)


class Derivation:
    """`results` gives each quantity's formula and the claim behind it. `relations` still hold P(Q = 0, phase)."""

    def __init__(self, model: Model, moments: int = 2) -> None:
        if reason := why_no_formulas(model):
            raise InputError(f"{model.source}: {reason}")
        self.formulas = m = Formulas(model)
        require_stable(m)
        self.paper = Paper(re.sub(r"[^\w.-]", "_", Path(model.source).stem), model.title)
        self.results: dict[str, tuple[sp.Expr, Claim]] = {}
        self.relations: dict[str, tuple[sp.Expr, Claim]] = {}
        self.chains = Chains(self.paper.section("The chain of phases", assume=m.signs), m)
        self.queue = queue = Queue(self.paper.section("The mean number of jobs", assume=m.conditions), m, self.chains)
        queue.section.notation |= {
            queue.q: "the number of jobs",
            queue.y: "the phase"
            + ("" if model.is_shared else ", which runs through the service states within each arrival state"),
        }
        E, q = queue.E, queue.q
        self.results["load"] = (
            m.load,
            queue.claim(
                "load",
                equal(1 - queue.at_empty(m.service) / m.service_rate, m.load),
                using=[queue.unused, self.chains.positive],
            ),
        )
        explicit = queue.claim(
            "explicit-term", equal(E(q) - queue.at_empty(m.at_completions) / m.slack, m.explicit), using=[queue.mean]
        )
        self.results["explicit_term"] = m.explicit, explicit
        self.relations["mean"] = queue.mean.statement.rhs, queue.mean  # type: ignore[union-attr]
        if (share := m.per_completion([sp.S.One for _ in m.phases])) is not None:
            self._exact("empty_probability", sp.Add(*queue.idle), share * m.slack, [])
        if (t := m.per_completion(m.at_completions)) is not None:
            self._exact("mean", E(q), m.explicit + t, [queue.mean])
            self.results["lower_bound"] = self.results["upper_bound"] = self.results["mean"]
        else:
            self._bounds()
        self._higher_moments(moments)
        self._tail()
        self._heavy_traffic()
        for name, (value, source) in self.results.items():
            self.paper.function(
                name, value, arguments=model.symbols, source=source, summary=SUMMARIES.get(name, f"E[Q**{name[7:]}].")
            )

    def _exact(self, name: str, subject: sp.Expr, value: sp.Expr, using: list[Claim]) -> None:
        value = self.formulas.compact(value)
        claim = self.queue.claim(
            f"{name.replace('_', '-')}-exact", equal(subject, value), using=[*using, self.queue.unused], by=Expansion()
        )
        self.results[name] = value, claim

    def _bounds(self) -> None:
        """Only the probabilities of an empty queue are unknown. Each lies between 0 and that of its phase."""
        m, queue = self.formulas, self.queue
        E, q, t, fastest = queue.E, queue.q, m.symbol("t"), m.symbol("M", positive=True)
        queue.section = self.paper.section("Bounds on the mean", assume=m.conditions)
        x = [m.symbol(f"x_{i + 1}") for i in m.phases]
        gains = [extreme(sp.Max, [each, sp.S.Zero]) for each in x]
        knapsack = queue.claim(
            "knapsack",
            relation(queue.at_empty(x), "<=", m.mean(gains)),
            steps=[relation(E(queue.empty * queue.by_phase(x)), "<=", E(queue.by_phase(gains)))],
            using=[queue.law],
        )
        excess = [v - t * mu for v, mu in zip(m.at_completions, m.service, strict=True)]
        priced = queue.claim(
            "priced", equal(E(q), m.explicit + t + queue.at_empty(excess) / m.slack), using=[queue.mean, queue.unused]
        )
        served = E(queue.by_phase(m.service) * (1 - queue.empty))
        throughput = queue.claim(
            "throughput", equal(m.arrival_rate, served), using=[queue.law, queue.rates, queue.unused]
        )
        floor = queue.claim(
            "busy",
            relation(E(q), ">=", m.arrival_rate / fastest),
            assume=[relation(fastest, ">=", mu) for mu in dict.fromkeys(m.service)],
            steps=[relation(served, "<=", E(fastest * q))],
            using=[queue.moments, throughput],
        )
        for name, side, sign, best in (("lower", -1, ">=", sp.Max), ("upper", 1, "<=", sp.Min)):
            values = {symbol: side * each for symbol, each in zip(x, excess, strict=True)}
            dual = queue.claim(
                f"{name}-bound-any-price", relation(E(q), sign, m.dual(t, side)), using=[priced, knapsack.at(values)]
            )
            lemmas = [dual.at({t: price}) for price in m.prices]
            lemmas += [floor.at({fastest: extreme(sp.Max, [mu for mu in m.service if mu != 0])})] * (side < 0)
            sides = [substitute(m.dual(t, side), {t: price}) for price in m.prices]
            sides += [m.arrival_rate / extreme(sp.Max, [mu for mu in m.service if mu != 0])] * (side < 0)
            claim = queue.claim(f"{name}-bound", [relation(E(q), sign, each) for each in sides], using=lemmas)
            self.results[f"{name}_bound"] = extreme(best, sides), claim

    def _higher_moments(self, highest: int) -> None:
        m, queue = self.formulas, self.queue
        queue.section = self.paper.section("Higher moments", assume=m.conditions)
        names = {1: "mean", 2: "second_moment"}
        for order in range(2, highest + 1):
            reward = m.reward(queue.h)[0]
            reward = [m.named(f"w_{order}_{i}", x) for i, x in enumerate(reward, 1)]
            slope = m.named(f"w_bar_{order}", m.mean(reward))
            h, earlier = (
                m.poisson(f"h_{order}", reward, slope),
                [x for each in queue.h for y in each for x in sp.Add.make_args(y)],
            )
            equations = [equal(x + w, slope) for x, w in zip(m.drift(h), reward, strict=True)]
            queue.equations.append(
                queue.claim(f"poisson-{order}", equations, by=Expansion(keep=[*earlier, *(-x for x in earlier)]))
            )
            queue.slopes.append(slope)
            queue.h.append(h)
            reward, lost = m.reward(queue.h)
            below = [queue.E(queue.q**k) for k in range(order - 1, 0, -1)]
            known = m.mean(reward) + sp.Add(
                *(comb(order + 1, r) * w * x for r, (w, x) in enumerate(zip(queue.slopes[1:], below, strict=True), 2))
            )
            name, value = names.get(order, f"moment_{order}"), (known - queue.at_empty(lost)) / ((order + 1) * m.slack)
            self.relations[name] = value, (claim := queue.moment(name.replace("_", "-"), value))
            lower = [self.results.get(names.get(k, f"moment_{k}")) for k in range(order - 1, 0, -1)]
            if all(lower) and (t := m.per_completion(lost)) is not None:
                closed = replaced(known, {x: found[0] for x, found in zip(below, lower, strict=True) if found})
                self._exact(
                    name,
                    queue.E(queue.q**order),
                    (closed / m.slack - t) / (order + 1),
                    [claim, *(x[1] for x in lower if x)],
                )

    def _tail(self) -> None:
        """Q is the highest point of the net input in reversed time, for which z**x times a ratio is a martingale."""
        m, y = self.formulas, self.queue.y
        section = self.paper.section("An exponential bound on the tail", assume=m.conditions)
        x, z = m.symbol("x", integer=True), m.symbol("z", positive=True)
        left, law = ([m.symbol(f"{name}_{i + 1}", positive=True) for i in m.phases] for name in ("l", "p"))
        steps = [
            (step, i, j, rate)
            for step, moves in zip((0, 1, -1), m.model.moves, strict=True)
            for (i, j), rate in moves.items()
        ]
        backward = Process(
            [x, y],
            [
                Jump(law[i] * rate / law[j], {x: x + step, y: i + 1}, when=relation(y, "=", j + 1))
                for step, i, j, rate in steps
            ],
        )

        def residuals(vector: Sequence[sp.Expr], base: sp.Expr) -> Vector:
            inflow = [
                sp.Add(*(vector[i] * rate * base**step for step, i, j, rate in steps if j == k)) for k in m.phases
            ]
            return [
                total - vector[k] * sp.Add(*(rate for _, i, _, rate in steps if i == k))
                for k, total in enumerate(inflow)
            ]

        ratio = [a / p for a, p in zip(left, law, strict=True)]
        errors = [
            (a - r * b) / p for a, b, r, p in zip(residuals(left, z), residuals(law, sp.S.One), ratio, law, strict=True)
        ]
        martingale = section.claim(
            "martingale",
            equal(backward.drift(z**x * self.queue.by_phase(ratio)), z**x * self.queue.by_phase(errors)),
            note="The right side vanishes if p is the stationary law, and l is a left null vector of the generator in "
            "which arrivals are weighted by z and completions by 1/z.",
        )
        section.cite(
            "tail-bound",
            "Let z > 1 and l > 0 make that drift zero. "
            "Then P(Q >= k) is at most z**(-k) times the sum of l, divided by "
            "the least l/p among the phases with arrivals.",
            using=[martingale],
            cross_check=self.queue.agreement.tail,
            source="the optional stopping theorem, with Loynes's representation of Q",
        )

    def _heavy_traffic(self) -> None:
        base = self.formulas
        m = base.scaled(c := base.symbol("c", positive=True))
        section = self.paper.section(
            "Heavy traffic", assume=m.conditions, notation={c: SCALING[base.model.arrivals.is_modulated]}
        )
        queue = Queue(section, m, self.chains, "-scaled")
        up, down = (
            base.mean(base.applied(x, [substitute(y, {c: 1 / base.load}) for y in m.Delta]))
            for x in (base.up, base.down)
        )
        limit = 1 + (up / base.load - down) / base.service_rate
        limit = limit if nodes_in(limit, Held) else base.compact(limit)
        section = self.paper.section(
            "The heavy-traffic limit", assume=[*base.signs, relation(base.arrival_rate, ">", 0)]
        )
        claim = section.claim(
            "heavy-traffic-limit",
            equal(substitute((m.arrival_rate + m.variability) / m.service_rate, {c: 1 / base.load}), limit),
            using=[self.chains.positive, Support(queue.mean)],
            note="By the mean of the scaled queue, (1 - load)*E[Q] is the left side at c, plus a term of order 1 "
            "- load. "
            "The left side is continuous in c, and is taken here at load 1.",
        )
        self.results["heavy_traffic_limit"] = limit, claim


SCALING = {
    True: "the factor on every arrival rate; the switching rates stay fixed",
    False: "the factor on every rate of the arrival chain",
}
SUMMARIES = {
    "load": "The mean arrival rate over the mean service rate.",
    "explicit_term": "The part of E[Q] that does not involve the probabilities of an empty queue.",
    "empty_probability": "P(Q = 0).",
    "mean": "E[Q], the mean number in the system.",
    "second_moment": "E[Q**2].",
    "lower_bound": "A lower bound on E[Q].",
    "upper_bound": "An upper bound on E[Q].",
    "heavy_traffic_limit": "The limit of (1 - load)*E[Q] as arrivals are scaled up to load 1.",
}
