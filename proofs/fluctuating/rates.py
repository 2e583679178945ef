"""The queue in terms of its six rates, and samples of it from the QBD solver."""

from functools import cache

from sympy import Eq, Expr, Symbol, symbols

from derive import Jump, Process, Sample, States, Stationary, cross_check, define, define_function, table
from derive.numeric import qbd

lambda_H, lambda_L, mu_H, mu_L = symbols("lambda_H lambda_L mu_H mu_L", nonnegative=True)
alpha_H, alpha_L, z = symbols("alpha_H alpha_L z", positive=True)
chi = Symbol("chi", nonnegative=True)
n, i = symbols("n i", integer=True, nonnegative=True)
Phases = States("X", ["H", "L"])
H, L = Phases.elements
(x,) = Phases.indices("x")

lam, mu = table("lambda", {H: lambda_H, L: lambda_L}), table("mu", {H: mu_H, L: mu_L})
leaving, other = table("alpha", {H: alpha_H, L: alpha_L}), table("other", {H: L, L: H}, style="call")
switch = Jump(rate=leaving(x), to={x: other(x)})
completion = Jump(rate=mu(x), to={n: n - 1}, when=n > 0)
queue = Process(state=[n, x], jumps=[Jump(rate=lam(x), to={n: n + 1}), switch, completion])

alpha = define("alpha", alpha_H + alpha_L)
p_H, p_L = define("p_H", alpha_L / alpha), define("p_L", alpha_H / alpha)
p = table("p", {H: p_H, L: p_L})
lambda_A, mu_A = define("lambda_A", p_H * lambda_H + p_L * lambda_L), define("mu_A", p_H * mu_H + p_L * mu_L)
s_H, s_L = define("s_H", mu_H - lambda_H), define("s_L", mu_L - lambda_L)
stable = lambda_A < mu_A
positive = [rate > 0 for rate in (lambda_H, lambda_L, mu_H, mu_L)]
Den = define_function(
    "Den",
    [z],
    z * alpha_H * (mu_L - lambda_L * z)
    + z * alpha_L * (mu_H - lambda_H * z)
    - (1 - z) * (mu_H - lambda_H * z) * (mu_L - lambda_L * z),
)

E = Stationary(queue, stable=stable)
phase = {X: Eq(x, X) for X in (H, L)}
idle = {X: E.P(Eq(n, 0), given=phase[X]) for X in (H, L)}
Pi = {X: E.given(z**n, phase[X]) for X in (H, L)}
mean = {X: E.given(n, phase[X]) for X in (H, L)}

notation = {
    n: "the number of jobs, and N its stationary value",
    x: "the phase, H or L",
    lam(x): "the arrival rate",
    mu(x): "the service rate",
    leaving(x): "the rate at which the phase ends",
    chi: "the root of Den in [0, 1)",
}

RATES = (lambda_H, lambda_L, mu_H, mu_L, alpha_H, alpha_L)
SETTINGS = ((1.9, 0.3, 1.4, 2.2, 2.1, 0.8), (1.1, 0.2, 2.3, 0.9, 0.7, 1.3))
"""One with overload and one without."""


def solved(lambda_H: float, lambda_L: float, mu_H: float, mu_L: float, alpha_H: float, alpha_L: float) -> qbd.Solution:
    generator = [[-alpha_H, alpha_H], [alpha_L, -alpha_L]]
    return qbd.solve(qbd.modulated(generator, [lambda_H, lambda_L], [mu_H, mu_L]), digits=16)


@cache
def sample(rates: tuple[float, ...]) -> Sample:
    solution, values = solved(*rates), dict(zip(RATES, rates, strict=True))
    law = [
        ((level, X), float(mass)) for level in range(70) for X, mass in zip("HL", solution.level(level), strict=True)
    ]
    cubic: Expr = Den(z).body.subs(values)
    root = min(root for root in cubic.as_poly(z).nroots(n=18))
    description = "the QBD solution at " + ", ".join(f"{symbol} = {value}" for symbol, value in values.items())
    return Sample(description, {**values, chi: float(root), z: 0.83}, law)


queues = cross_check(lambda: [sample(rates) for rates in SETTINGS])
