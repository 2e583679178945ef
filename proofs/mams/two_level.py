"""The two-level system of Sections 3 and 7: Poisson arrivals at a high or a low rate, and exponential service."""

from typing import Any

from sympy import Eq, Expr, Max, Ne, Symbol, symbols

from derive import Indicator, Jump, Process, States, Stationary, define, define_function, table
from derive.proofs.mams.counting import CountingChain

lambda_H, alpha_H, alpha_L, mu = symbols("lambda_H alpha_H alpha_L mu", positive=True)
lambda_L = Symbol("lambda_L", nonnegative=True)
q = Symbol("q", integer=True, nonnegative=True)
Levels = States("Y", ["H", "L"])
H, L = Levels.elements
y, y_next = Levels.indices("y x")

lam_in = table("lambda", {H: lambda_H, L: lambda_L})
alpha = table("alpha", {H: alpha_H, L: alpha_L})
other = table("other", {H: L, L: H}, style="call")

queue = Process(
    state=[q, y],
    jumps=[
        Jump(rate=lam_in(y), to={q: q + 1}),
        Jump(rate=alpha(y), to={y: other(y)}),
        Jump(rate=mu, to={q: q - 1}, when=q > 0),
    ],
)


def _arrival_chain(state: Any, target: Any, arrivals: int) -> Expr:
    return lam_in(state) * Indicator(Eq(state, target)) if arrivals else alpha(state) * Indicator(Ne(state, target))


arrivals = CountingChain(_arrival_chain, y, y_next, rate_name="lambda", tag="", epoch="arr")
pi, Delta, lam = arrivals.pi, arrivals.Delta, arrivals.mean_rate
rho = define("rho", lam / mu)
S = alpha_H + alpha_L
u = define("u", Max(1 - q, 0))
f = define_function("f_Delta", [q, y], q * (q + 2 * Delta(y)))

ordered, stable, overloaded = lambda_H >= lambda_L, lam < mu, lambda_H > mu
E = Stationary(queue, stable=stable)
empty = Eq(q, 0)
p = E.P(Eq(y, H), given=empty)

notation = {
    lambda_H: "the arrival rate in state H",
    lambda_L: "the arrival rate in state L",
    alpha_H: "the rate of leaving H",
    alpha_L: "the rate of leaving L",
    mu: "the service rate",
    q: "the number of jobs",
    pi(y): "the stationary probability of state y",
    arrivals.excess(y): "the mean number of arrivals by time t from state y, less its long-run trend",
    Delta(y): "the relative arrivals: the limit of D",
}
