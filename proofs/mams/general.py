"""The MAMS system of Sections 4 to 6: independent chains of any size for arrivals and for completions."""

from typing import Any

from sympy import Eq, Expr, Function, Max, Symbol

from derive import Indicator, Jump, Process, States, Stationary, define, define_function, substitute, sum_over
from derive.proofs.mams.counting import CountingChain

q = Symbol("q", integer=True, nonnegative=True)
empty = Eq(q, 0)


class Mams:
    """The queue that two counting chains drive. The completion chain runs on while the queue is empty."""

    def __init__(self, arrivals: CountingChain, completions: CountingChain) -> None:
        self.arrivals, self.completions = arrivals, completions
        r, i, j = arrivals.rate, arrivals.i, arrivals.j
        s, k, l = completions.rate, completions.i, completions.j
        self.arrival_jumps = [
            Jump(rate=r(i, j, 0), to={i: j}, over=[j]),
            Jump(rate=r(i, j, 1), to={q: q + 1, i: j}, over=[j]),
        ]
        self.completion_jumps = [
            Jump(rate=s(k, l, 0), to={k: l}, over=[l]),
            Jump(rate=s(k, l, 1), to={q: q - 1, k: l}, over=[l], when=q > 0),
            Jump(rate=s(k, l, 1), to={k: l}, over=[l], when=empty),
        ]
        self.queue = Process(state=[q, i, k], jumps=self.arrival_jumps + self.completion_jumps)
        self.stable = arrivals.mean_rate < completions.mean_rate
        self.E = Stationary(self.queue, stable=self.stable, names={i: "Y_A", k: "Y_C"})
        self.rho = rho = define("rho", arrivals.mean_rate / completions.mean_rate)

        # The two terms of Theorem 5.1, as printed.
        at_events = rho * arrivals.mean_Delta_at_events + completions.mean_Delta_at_events
        self.explicit_term = (at_events + rho) / (1 - rho)
        self.unused_term = self.E_U(arrivals.Delta(i) - completions.Delta(l))

    def at_unused(self, term: Any) -> Expr:
        """The rate at which unused completions k -> l collect a term."""
        k, l = self.completions.i, self.completions.j
        return self.E(sum_over(self.completions.rate(k, l, 1) * term * Indicator(empty), l))

    def E_U(self, term: Any) -> Expr:
        """The mean of a term over the unused completions k -> l."""
        _, Y_A, Y_C = self.E.variables
        random = {self.arrivals.i: Y_A, self.completions.i: Y_C, self.completions.j: self.completions.Y_event}
        return define("E_U", self.at_unused(term) / self.at_unused(1), of=substitute(term, random))


A, C = States("A"), States("C")
i, j = A.indices("i j")
k, l = C.indices("k l")
a, c = States("N", [0, 1]).indices("a c")
r, s = Function("r", nonnegative=True), Function("s", nonnegative=True)

arrivals = CountingChain(r, i, j, rate_name="lambda", tag="_A", epoch="arr")
completions = CountingChain(s, k, l, rate_name="mu", tag="_C", epoch="comp")
system = Mams(arrivals, completions)
queue, E, E_U, rho, stable = system.queue, system.E, system.E_U, system.rho, system.stable

lam, lam_in, Delta_A, pi_A = arrivals.mean_rate, arrivals.rate_in, arrivals.Delta, arrivals.pi
mu, mu_in, Delta_C, pi_C = completions.mean_rate, completions.rate_in, completions.Delta, completions.pi
u = define_function("u", [q, c], Max(c - q, 0))(q, c)
f = define_function("f", [q, i, k], q * (q + 2 * Delta_A(i) - 2 * Delta_C(k)))
h = Function("h", real=True)

irreducible = [arrivals.chain.irreducible, completions.chain.irreducible]
# The paper divides by both rates when it defines the states just after an event.
standing = [*irreducible, lam > 0, mu > 0]

Delta_max = Symbol("Delta_max", nonnegative=True)

notation = {
    r(i, j, a): "the rate at which the arrival chain moves from i to j and adds a jobs",
    s(k, l, c): "the rate at which the completion chain moves from k to l and completes c jobs",
    pi_A(i): "the stationary law of the arrival chain",
    pi_C(k): "the stationary law of the completion chain",
    arrivals.excess(i): "the mean number of arrivals by time t from state i, less its long-run trend",
    completions.excess(k): "the same for completions, used or not",
    Delta_A(i): "the relative arrivals: the limit of that excess",
    Delta_C(k): "the relative completions",
}
