"""The same queue in terms of its loads, its two service rates and the root chi.

Each Delta > 0 has exactly one root chi (Definition 4.3), and Delta falls from infinity to 0 as chi rises from 0 to
min(1, 1/rho_H). So chi can stand for the switching rate, and then every quantity of the paper is a rational function.
"""

from sympy import Derivative, Expr, Limit, Max, Min, Ne, symbols

from derive import Claim, Lemma, Sample, cross_check, define, define_function, number, substitute
from derive.proofs.fluctuating import rates
from derive.proofs.fluctuating.rates import H, L, z

rho_L, rho_A, rho_H, chi, mu_H, mu_L = symbols("rho_L rho_A rho_H chi mu_H mu_L", positive=True)
ordered = [rho_L < rho_A, rho_A < rho_H, rho_A < 1]
standing = [*ordered, chi < 1, chi * rho_H < 1]
underload, overload, not_critical = rho_H < 1, rho_H > 1, Ne(rho_H, 1)
regimes = [underload, overload]

Delta_at = define_function(
    "Delta", [chi], (1 - chi) * (1 - rho_L * chi) * (1 - rho_H * chi) / (chi * (1 - rho_A * chi))
)
Delta = define("Delta", Delta_at(chi).body)
weight = {H: mu_L * (rho_A - rho_L), L: mu_H * (rho_H - rho_A)}
IN_LOADS = {
    rates.lambda_H: rho_H * mu_H,
    rates.lambda_L: rho_L * mu_L,
    rates.mu_H: mu_H,
    rates.mu_L: mu_L,
    rates.alpha_H: Delta * weight[L] / (rho_H - rho_L),
    rates.alpha_L: Delta * weight[H] / (rho_H - rho_L),
    rates.chi: chi,
}


def in_loads(term: Expr) -> Expr:
    return substitute(term, IN_LOADS)


def restated(claim: Claim) -> Lemma:
    return claim.at(IN_LOADS)


rho = {H: rho_H, L: rho_L}
p = {X: define(f"p_{X}", weight[X] / (weight[H] + weight[L])) for X in (H, L)}
s_H, s_L = define("s_H", mu_H * (1 - rho_H)), define("s_L", mu_L * (1 - rho_L))
lambda_A = define("lambda_A", p[H] * rho_H * mu_H + p[L] * rho_L * mu_L)
N_inf = define("N_inf", rho_A / (1 - rho_A))
N_0 = define("N_0", p[H] * rho_H / (1 - rho_H) + p[L] * rho_L / (1 - rho_L))
EN, pi_0 = in_loads(rates.E(rates.n)), in_loads(rates.E.P(rates.Eq(rates.n, 0)))
idle, Pi, mean = ({X: in_loads(family[X]) for X in (H, L)} for family in (rates.idle, rates.Pi, rates.mean))


def cubic(at: Expr, switching: Expr = Delta) -> Expr:
    """F of (4.19)."""
    return at * switching * (1 - rho_A * at) - (1 - at) * (1 - rho_L * at) * (1 - rho_H * at)


F = define_function("F", [z], cubic(z))
theta = define("theta", (1 - rho_A) / (1 - rho_A * chi))
omega = define("omega", rho_H * (1 - rho_A) / (rho_H - rho_A))
lp_lo = define("l_lo'", rho_A / ((1 - rho_L) * (1 - rho_H)))
lp_hi = define("l_hi'", rho_A * rho_H * (1 - rho_A) / ((rho_H - 1) * (rho_H - rho_L) * (rho_H - rho_A)))
r_lo, r_hi = define("r_lo", (1 - theta) / (Delta * lp_lo)), define("r_hi", (omega - theta) / (Delta * lp_hi))

u, v = define("u", Min(1, rho_H)), define("v", Max(1, rho_H))
c_1 = define("c_1", (v - u) * (v - rho_L))
c_2 = define("c_2", (u - rho_A) * (v - rho_L) - (v - u) * (rho_A - rho_L))
K, w = define("K", (v + rho_A) * c_1 + 2 * v * c_2), define("w", (rho_A - rho_L) * (u - rho_A))
r = define("r", chi * c_1 / (v * (1 - rho_L * chi) * (1 - u * chi)))
"""r_lo without overload, and r_hi with it."""
any_Delta, any_r = symbols("Delta r", positive=True)


def slope(term: Expr) -> Expr:
    """The derivative in Delta, and so in alpha up to a positive factor."""
    return Derivative(term, chi, evaluate=False) / Derivative(Delta, chi, evaluate=False)


def elasticity(term: Expr) -> Expr:
    return Delta * slope(term) / term


def slow(term: Expr, end: Expr = 1 / v) -> Expr:
    """The limit as Delta tends to 0."""
    return Limit(term, chi, end, "-")


def fast(term: Expr) -> Expr:
    """The limit as Delta tends to infinity."""
    return Limit(term, chi, 0, "+")


def _in_loads(sample: Sample) -> Sample:
    known = {rho_H: rates.lambda_H / rates.mu_H, rho_L: rates.lambda_L / rates.mu_L, rho_A: rates.lambda_A / rates.mu_A}
    known |= {mu_H: rates.mu_H, mu_L: rates.mu_L, chi: rates.chi, z: z}
    return Sample(sample.description, {symbol: number(term, sample) for symbol, term in known.items()}, sample.law)


queues = cross_check(lambda: [_in_loads(rates.sample(setting)) for setting in rates.SETTINGS])
