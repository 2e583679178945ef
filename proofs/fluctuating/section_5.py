"""Section 5.1: four approximations of r, with their derivations and their measured errors."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from sympy import Expr, Limit, Ne, lambdify, oo, sqrt

from derive import Claim, Evidence, Support, chain, define, equal, substitute, unfold
from derive.proofs.fluctuating.loads import (
    Delta,
    K,
    any_Delta,
    any_r,
    c_1,
    c_2,
    chi,
    fast,
    not_critical,
    ordered,
    r,
    regimes,
    rho_A,
    rho_H,
    rho_L,
    slow,
    u,
    v,
    w,
)
from derive.proofs.fluctuating.section_4 import r_forms
from derive.proofs.fluctuating.source import RECONSTRUCTED, paper

D = any_Delta
radicand = c_1**2 + 2 * D * K + (v - rho_A) ** 2 * D**2


def with_root(root: Expr) -> Expr:
    """(5.44), with something for its square root."""
    return 2 * c_1 / (c_1 + (v + rho_A) * D + root)


r_star = define("r_star", with_root(sqrt(radicand)))
r_high = define("r_high", (c_1 / v) / (D + (c_1 + c_2) / (v - rho_A)))
r_low = define("r_low", 1 / (1 + D * (c_1 * (v + rho_A) + v * c_2) / c_1**2))
r_med = define("r_med", with_root(sqrt(2 * D * (c_1 * (v + rho_A) + 2 * v * c_2))))
t_h, t_l = define("t_h", 2 * K / (v - rho_A) ** 2), define("t_l", c_1**2 / (2 * K))
exact_equation = (
    D**2 * any_r**2 * v * (rho_A + any_r * v * w / c_1)
    - D * any_r * (any_r * v * c_2 + c_1 * (v + rho_A))
    + c_1**2 * (1 - any_r)
)
leading, middle = v * (D**2 * rho_A - D * c_2), D * (v + rho_A) + c_1
h_star = any_r**2 * leading - any_r * c_1 * middle + c_1**2

section = paper.section("Approximations of r (Section 5.1)", assume=[*ordered, not_critical])


def in_both(name: str, statement: Any, **plan: Any) -> Claim:
    return section.claim(name, statement, cases=regimes, **plan)


in_both("eq-5.45", equal(exact_equation - D**2 * any_r**3 * v**2 * w / c_1, h_star), note=RECONSTRUCTED)
in_both(
    "claim-5.2-dropped-term",
    [equal(slow(r**3 * Delta**2), 0), equal(fast(r**3 * Delta**2), 0), equal(fast(r * Delta), c_1 / v)],
    using=[Support(r_forms)],
)
eq_5_46 = in_both(
    "eq-5.46",
    [
        equal(c_1 * (middle - sqrt(middle**2 - 4 * leading)) / (2 * leading), r_star),
        equal(substitute(h_star, {any_r: r_star}), 0),
        equal(h_star, (1 - any_r / r_star) * (c_1**2 - any_r * r_star * leading)),
        chain(0, "<", r_star),
        equal(c_1**2 - r_star**2 * leading, c_1 * r_star * sqrt(radicand)),
    ],
    assume=[Ne(D * rho_A, c_2)],
    note=f"{RECONSTRUCTED} By the last part the second factor is positive up to r_star, so that is the least "
    "positive root.",
)
in_both(
    "sec-5.1-K-bounds",
    chain((v - u) * (v + rho_L), "<=", K / (v - rho_A), "<=", (v - rho_L) * (1 + rho_H)),
    note=RECONSTRUCTED,
)
in_both(
    "sec-5.1-th-bound",
    chain(t_h, "<=", 2 * (v - rho_L) * (1 + rho_H) / (v - rho_A), "<=", 2 * v * (1 + rho_H) / (v - rho_A)),
    note=RECONSTRUCTED,
)
in_both(
    "sec-5.1-tl-bound",
    chain(
        t_l,
        ">=",
        (v - rho_L) * (1 - rho_H) ** 2 / (2 * (v - rho_A) * (1 + rho_H)),
        ">=",
        (1 - rho_H) ** 2 / (2 * (1 + rho_H)),
    ),
    note=RECONSTRUCTED,
)
in_both(
    "sec-5.1-gap",
    chain(t_h / t_l, "=", (2 * K / ((v - rho_A) * c_1)) ** 2, "<=", (2 * (1 + rho_H) / (1 - rho_H)) ** 2),
    note=RECONSTRUCTED,
)

star = in_both(
    "claim-5.2-derivation",
    [
        equal(r_star, with_root(sqrt(middle**2 - 4 * leading))),
        equal(Limit(r_star, D, 0), 1),
        equal(Limit(r_star * D, D, oo), c_1 / v),
    ],
    using=[Support(eq_5_46)],
)
high = in_both(
    "claim-5.3-derivation",
    [
        equal(Limit(sqrt(radicand) - (v - rho_A) * D, D, oo), K / (v - rho_A)),
        equal(with_root((v - rho_A) * D + K / (v - rho_A)), r_high),
        equal(Limit(r_high * D, D, oo), c_1 / v),
    ],
)
low = in_both(
    "claim-5.4-derivation",
    [
        equal(Limit((sqrt(radicand) - c_1) / D, D, 0), K / c_1),
        equal(with_root(c_1 + K * D / c_1), r_low),
        equal(slow((1 - r) / Delta), Limit((1 - r_low) / D, D, 0)),
    ],
)
medium = in_both("eq-5.49-derivation", equal(with_root(sqrt(radicand - c_1**2 - (v - rho_A) ** 2 * D**2)), r_med))


def worst_error(
    approximation: Expr, where: Callable[..., object], bound: float, scope: str
) -> Callable[[Claim], Evidence]:
    """`where` takes Delta, t_l, t_h and rho_H. The paper gives no bound, so `bound` is ours."""

    def measure(claim: Claim) -> Evidence:
        shares = np.array([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
        peaks = [*shares, 0.95, 1.01, 1.05, 1.1, 1.5, 3, 10]
        top, mean_share, low_share, logit = np.array(list(product(peaks, shares, shares, np.linspace(-12, 12, 49)))).T
        average = mean_share * np.minimum(top, 1)
        point = (low_share * average, average, top, 1 / (1 + np.exp(-logit)) / np.maximum(top, 1))
        terms = [unfold(substitute(x, {D: Delta})) for x in (approximation, r, Delta, t_l, t_h)]
        rough, right, *place = lambdify((rho_L, rho_A, rho_H, chi), terms, "numpy", cse=True)(*point)
        errors = abs(rough / right - 1)[where(*place, top)]
        return Evidence(
            bool(errors.max() <= bound),
            f"{len(errors):,} points {scope}: the worst relative error is {errors.max():.1%}",
            bound,
        )

    return measure


for name, approximation, derivation, where, bound, scope in (
    ("claim-5.2", r_star, star, lambda x, *_: x > 0, 0.2, "over all Delta"),
    ("claim-5.3", r_high, high, lambda x, t_l, t_h, _: x > 10 * t_h, 0.01, "with Delta > 10 t_h"),
    ("claim-5.4", r_low, low, lambda x, t_l, *_: x < t_l / 10, 0.01, "with Delta < t_l/10"),
    (
        "eq-5.49",
        r_med,
        medium,
        lambda x, t_l, t_h, top: (x > t_l) & (x < t_h) & (abs(top - 1) < 0.11),
        0.25,
        "with t_l < Delta < t_h and rho_H within 0.1 of 1",
    ),
):
    section.test(
        name,
        f"r is close to {approximation}.",
        evidence=worst_error(approximation, where, bound, scope),
        using=[derivation, r_forms],
    )
