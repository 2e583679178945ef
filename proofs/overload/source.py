"""The paper, and the symbols that all its models share."""

from sympy import Symbol, symbols

from derive import Paper, define

paper = Paper(
    "overload",
    "Quasi-stationary analysis for queues with temporary overload",
    authors="Sing-Kong Cheung, Richard Boucherie and Rudesindo Núñez-Queija",
    year=2010,
)

lam, a, alpha, beta, eta, z, EA, EB = symbols("lambda a alpha beta eta z EA EB", positive=True)
b = Symbol("b", nonnegative=True)
high_low = [b < lam, lam < a]
c = define("c", (lam - b) / (a - lam))
notation = {
    lam: "the arrival rate",
    a: "the high service rate",
    b: "the low service rate",
    EA: "the mean length of a high period",
    EB: "that of a low period",
}
