"""Section 3: martingales of Markov additive processes, and the bounds that they give."""

from sympy import Function, Limit, exp, log, oo, symbols

from derive import Flow, Jump, Process, States, equal, sum_over
from derive.proofs.kingman.source import C, paper, sigma, theta, x

M, M_2 = States("M"), States("M_2")
(i, j), (k, l) = M.indices("i j"), M_2.indices("k l")
q, q_2 = Function("q", nonnegative=True), Function("q_2", nonnegative=True)
a, a_2 = Function("a", real=True), Function("a_2", real=True)
h, h_2 = Function("h", positive=True), Function("h_2", positive=True)
C_2, prefactor, xi = symbols("C_2 K xi", positive=True)
moves, moves_2 = Jump(q(i, j), {i: j}, over=[j]), Jump(q_2(k, l), {k: l}, over=[l])
first, second = Process([x, i], [moves], [Flow({x: a(i) - C})]), Process([x, k], [moves_2], [Flow({x: a_2(k) - C_2})])
both = Process([x, i, k], [moves, moves_2], [Flow({x: a(i) + a_2(k) - (C + C_2)})])
growth = exp(theta * x)

section = paper.section("Martingales and bounds (Section 3)", notation={x: "the net input A(t) - C*t"})
condition = section.claim(
    "lem-5-core",
    equal(first.drift(h(i) * growth), growth * (sum_over(q(i, j) * (h(j) - h(i)), j) + theta * (a(i) - C) * h(i))),
    title="The drift is exp(theta*x) times phi'(0), at every x",
)
DYNKIN = "Dynkin's formula"
section.cite(
    "lem-5",
    "h(M_t)*exp(theta*(A(t) - C*t)) is a martingale exactly when its drift is zero in every state.",
    using=[condition],
    source=DYNKIN,
)
section.cite(
    "lem-6",
    "The same holds at every start time for a process that is not homogeneous.",
    using=[condition],
    source=DYNKIN,
)
section.cite("eq-19", "E[h(M_0)] >= exp(theta*sigma)*inf h*P(tau <= n).", source="the optional stopping theorem")
upper = section.cite(
    "thm-7-upper",
    "P(Q >= sigma) <= E[h(M_0)]/inf h*exp(-theta*sigma).",
    using=[condition],
    source="the optional stopping theorem",
)
lower = section.cite(
    "thm-7-lower",
    "P(Q >= sigma) >= E[h(M_0)]/sup h*exp(-theta*(sigma + xi)).",
    using=[condition],
    source="the optional stopping theorem",
)
section.claim(
    "thm-7-decay",
    [equal(Limit(log(prefactor * exp(-theta * level)) / sigma, sigma, oo), -theta) for level in (sigma, sigma + xi)],
    using=[upper, lower],
    note="The tail lies between two bounds of these forms.",
)
product_rule = section.claim(
    "sec-3-2-core",
    equal(
        both.drift(h(i) * h_2(k) * growth), h_2(k) * first.drift(h(i) * growth) + h(i) * second.drift(h_2(k) * growth)
    ),
)
section.cite(
    "sec-3-2-product",
    "The product of two independent martingales with the same theta is a martingale.",
    using=[product_rule],
    source=DYNKIN,
)
