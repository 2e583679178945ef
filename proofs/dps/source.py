"""The paper, and the notation that its sections share."""

from typing import Any

from sympy import Eq, Expr, Function, Limit, Symbol, oo

from derive import Indicator, Jump, MarkovChain, Paper, States, define, define_function, sum_over

paper = Paper(
    "dps",
    "Markov-modulated M/G/1-type queue in heavy traffic and its application to time-sharing disciplines",
    authors="Halldora Thorsdottir and Ina Maria Verloop",
    year=2016,
)


def same(a: Expr, b: Expr) -> Expr:
    return Indicator(Eq(a, b))


D, K = States("D"), States("K")
d, l, e, z = D.indices("d l e y")
k, j, i = K.indices("k j i")
q = Function("q", nonnegative=True)
c, g, mu = (Function(name, positive=True) for name in ("c", "g", "mu"))
a = Function("a", real=True)

environment = MarkovChain(q(z, l), z, l)
switching = Jump(q(z, l), {z: l}, over=[l])
pi = environment.pi
Q = define_function("Q", [d, l], q(d, l) - same(d, l) * sum_over(q(d, e), e), style="index")
c_inf = define("c_inf", sum_over(pi(d) * c(d), d))
ONE_STATE = {D: 1, K: 1}

n = Symbol("n", positive=True)
N = define("N", n + 1)
"""Any real number above 1."""


def in_heavy_traffic(term: Any) -> Expr:
    return Limit(term, n, oo)
