"""The paper, and what all its models share."""

from sympy import Derivative, Expr, Symbol, symbols

from derive import Paper, Process, Quantity

paper = Paper(
    "kingman", "Two Extensions of Kingman's GI/G/1 Bound", authors="Florin Ciucu and Felix Poloczek", year=2018
)

theta, sigma, C, ds = symbols("theta sigma C ds", positive=True)
N = Symbol("N", integer=True, positive=True)
x = Symbol("x", real=True)
"""The net input, A(t) - C*t."""
STOPPING = "the optional stopping theorem, as in Theorem 7"


def backlog_tail(process: Process, level: Expr, *more: Expr) -> Expr:
    """P(Q >= level), where Q is the highest point of the net input of this process."""
    return Quantity("P_Q", "call", [level], [*process.parameters, *more])


def slope(term: Expr, variable: Symbol) -> Expr:
    return Derivative(term, variable, evaluate=False)
