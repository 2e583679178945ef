"""Checked formulas of Quasi-stationary analysis for queues with temporary overload (Sing-Kong Cheung,
Richard Boucherie and Rudesindo Núñez-Queija).

Written by `derive build`: change the proofs, not this file. Numbers give a float, and arrays broadcast. Input outside a
function's domain raises ValueError. Each result carries a bound on its rounding error, and the points where that
exceeds 1e-12 of the result are computed again at a higher precision.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

__all__ = [
    "effective_load",
    "effective_load_tail",
    "explosion_probability",
    "fluid_tail",
    "limit_tail_high",
    "mean_when_off",
    "mean_when_on",
    "recovery_fraction",
    "recovery_law",
    "recovery_mean",
    "recovery_pgf",
    "recovery_probability",
    "recovery_time",
    "recovery_variance",
    "scaled_mean_before_recovery",
    "scaled_mean_when_off",
    "scaled_mean_when_on",
    "scaled_tail_high",
    "scaled_tail_low",
    "stable_fraction",
]


def effective_load(lambda_: ArrayLike, starts: ArrayLike, lengths: ArrayLike, rates: ArrayLike) -> Any:
    """rho_star at the end of a path of periods that follow one another.

    Formula: max_j(lambda*sum_k(1{start(k) >= start(j)}*length(k))/sum_k(1{start(k) >=
        start(j)}*length(k)*rate(k)))

    Source: overload/eq-2-path (proved).
    Domain: lambda > 0; length(k) > 0; rate(k) > 0; for all j: sum_k(1{start(k) >=
        start(j)}*length(k)*rate(k)) > 0.

    Arguments: starts holds start(k); lengths holds length(k); rates holds rate(k).
    """

    def _formula(lambda_: _Number, starts: _Number, lengths: _Number, rates: _Number) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        k = _index(starts, 0, axis=1)
        _require(lengths[k] > 0, "lengths[k] > 0")
        _require(rates[k] > 0, "rates[k] > 0")
        j = _index(starts, 0, axis=2)
        part_1 = _sum_over(_where(starts[k] >= starts[j], 1, 0) * lengths[k] * rates[k], k)
        _require(_for_all(part_1 > 0, j), "for all j: sum_k(1{starts[k] >= start(j)}*lengths[k]*rates[k]) > 0")
        part_2 = lambda_ * _sum_over(_where(starts[k] >= starts[j], 1, 0) * lengths[k], k)
        return _table(_max_over(part_2 / part_1, j))

    _arrays = {
        "starts": (starts, ["periods"]),
        "lengths": (lengths, ["periods"]),
        "rates": (rates, ["periods"]),
    }
    _numbers: dict[str, Any] = {"lambda_": lambda_}
    return _evaluate(_formula, _numbers, _tables(_arrays))


def effective_load_tail(
    lambda_: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    x: ArrayLike,
) -> Any:
    """P(rho_star > x) in the birth-death environment.

    Formula: p_0x
        where p_0x = x*(1 - alpha/beta)*(a - b)/(a*x - lambda)

    Source: overload/bd-effective-load (proved).
    Domain: lambda > 0; a > 0; b >= 0; alpha > 0; beta > 0; x > 0; alpha < beta; b*x < lambda;
        lambda < a*x; b < a; (lambda - b*x)/(x*(a - b)) < alpha/beta.
    """

    def _formula(
        lambda_: _Number,
        a: _Number,
        b: _Number,
        alpha: _Number,
        beta: _Number,
        x: _Number,
    ) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(b >= 0, "b >= 0")
        _require(alpha > 0, "alpha > 0")
        _require(beta > 0, "beta > 0")
        _require(x > 0, "x > 0")
        _require(alpha < beta, "alpha < beta")
        _require(b * x < lambda_, "b*x < lambda")
        _require(lambda_ < a * x, "lambda < a*x")
        _require(b < a, "b < a")
        part_1 = a - b
        _require((lambda_ - b * x) / x / part_1 < alpha / beta, "(lambda - b*x)/(x*(a - b)) < alpha/beta")
        p_0x = x * (1 - alpha / beta) * part_1 / (a * x - lambda_)
        return p_0x

    _numbers: dict[str, Any] = {"lambda_": lambda_, "a": a, "b": b, "alpha": alpha, "beta": beta, "x": x}
    return _evaluate(_formula, _numbers)


def fluid_tail(
    lambda_: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
) -> Any:
    """P(W_x > y) in the birth-death environment.

    Formula: p_0x*exp(y*(beta/(x*(a - b)) - alpha/(lambda - b*x)))
        where p_0x = x*(1 - alpha/beta)*(a - b)/(a*x - lambda)

    Source: overload/bd-fluid-tail (proved).
    Domain: lambda > 0; a > 0; b >= 0; alpha > 0; beta > 0; x > 0; y >= 0; alpha < beta; b*x <
        lambda; lambda < a*x; b < a; (lambda - b*x)/(x*(a - b)) < alpha/beta.
    """

    def _formula(
        lambda_: _Number,
        a: _Number,
        b: _Number,
        alpha: _Number,
        beta: _Number,
        x: _Number,
        y: _Number,
    ) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(b >= 0, "b >= 0")
        _require(alpha > 0, "alpha > 0")
        _require(beta > 0, "beta > 0")
        _require(x > 0, "x > 0")
        _require(y >= 0, "y >= 0")
        _require(alpha < beta, "alpha < beta")
        _require(b * x < lambda_, "b*x < lambda")
        _require(lambda_ < a * x, "lambda < a*x")
        _require(b < a, "b < a")
        part_1 = lambda_ - b * x
        part_2 = a - b
        _require(part_1 / x / part_2 < alpha / beta, "(lambda - b*x)/(x*(a - b)) < alpha/beta")
        p_0x = x * (1 - alpha / beta) * part_2 / (a * x - lambda_)
        return p_0x * _exp(y * (beta / x / part_2 - alpha / part_1))

    _numbers: dict[str, Any] = {
        "lambda_": lambda_,
        "a": a,
        "b": b,
        "alpha": alpha,
        "beta": beta,
        "x": x,
        "y": y,
    }
    return _evaluate(_formula, _numbers)


def mean_when_on(
    lambda_: ArrayLike,
    a: ArrayLike,
    alpha: ArrayLike,
    beta_1: ArrayLike,
    beta_2: ArrayLike,
    eta: ArrayLike,
) -> Any:
    """E[Q_eta | mu = a] in the on-off queue.

    Formula: lambda/(a*p_on - lambda) + alpha*beta_2*eta*lambda**2*p_on/(2*(a*p_on - lambda))
        where p_on = 1/(alpha*beta_1 + 1)

    Source: overload/eq-9-corrected (proved).
    Domain: lambda > 0; a > 0; alpha > 0; beta_1 > 0; beta_2 > 0; eta > 0; lambda < a*p_on.

    This departs from the paper: overload/eq-9 is false as printed. In our copy the second term
    lacks its factor eta. The text around it, and (16), have the factor.
    """

    def _formula(
        lambda_: _Number,
        a: _Number,
        alpha: _Number,
        beta_1: _Number,
        beta_2: _Number,
        eta: _Number,
    ) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(alpha > 0, "alpha > 0")
        _require(beta_1 > 0, "beta_1 > 0")
        _require(beta_2 > 0, "beta_2 > 0")
        _require(eta > 0, "eta > 0")
        p_on = 1 / (alpha * beta_1 + 1)
        _require(lambda_ < a * p_on, "lambda < a*p_on")
        part_1 = lambda_ / (a * p_on - lambda_)
        part_2 = part_1 + alpha * beta_2 * eta * lambda_**2 * p_on / 2 / (a * p_on - lambda_)
        return part_2

    _numbers: dict[str, Any] = {
        "lambda_": lambda_,
        "a": a,
        "alpha": alpha,
        "beta_1": beta_1,
        "beta_2": beta_2,
        "eta": eta,
    }
    return _evaluate(_formula, _numbers)


def mean_when_off(
    lambda_: ArrayLike,
    a: ArrayLike,
    alpha: ArrayLike,
    beta_1: ArrayLike,
    beta_2: ArrayLike,
    eta: ArrayLike,
) -> Any:
    """E[Q_eta | mu = 0] in the on-off queue.

    Formula: lambda/(a*p_on - lambda) + beta_2*eta*lambda/(2*beta_1) +
        alpha*beta_2*eta*lambda**2*p_on/(2*(a*p_on - lambda))
        where p_on = 1/(alpha*beta_1 + 1)

    Source: overload/eq-10 (proved); overload/eq-9-corrected (proved).
    Domain: lambda > 0; a > 0; alpha > 0; beta_1 > 0; beta_2 > 0; eta > 0; lambda < a*p_on.

    This departs from the paper: overload/eq-9 is false as printed. In our copy the second term
    lacks its factor eta. The text around it, and (16), have the factor.
    """

    def _formula(
        lambda_: _Number,
        a: _Number,
        alpha: _Number,
        beta_1: _Number,
        beta_2: _Number,
        eta: _Number,
    ) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(alpha > 0, "alpha > 0")
        _require(beta_1 > 0, "beta_1 > 0")
        _require(beta_2 > 0, "beta_2 > 0")
        _require(eta > 0, "eta > 0")
        p_on = 1 / (alpha * beta_1 + 1)
        _require(lambda_ < a * p_on, "lambda < a*p_on")
        part_1 = lambda_ / (a * p_on - lambda_) + beta_2 * eta * lambda_ / 2 / beta_1
        part_2 = part_1 + alpha * beta_2 * eta * lambda_**2 * p_on / 2 / (a * p_on - lambda_)
        return part_2

    _numbers: dict[str, Any] = {
        "lambda_": lambda_,
        "a": a,
        "alpha": alpha,
        "beta_1": beta_1,
        "beta_2": beta_2,
        "eta": eta,
    }
    return _evaluate(_formula, _numbers)


def scaled_mean_when_on(
    lambda_: ArrayLike,
    a: ArrayLike,
    alpha: ArrayLike,
    beta_1: ArrayLike,
    beta_2: ArrayLike,
) -> Any:
    """The limit (16) of E[Q_eta/eta | mu = a].

    Formula: alpha*beta_2*lambda**2*p_on/(2*(a*p_on - lambda))
        where p_on = 1/(alpha*beta_1 + 1)

    Source: overload/eq-16 (proved).
    Domain: lambda > 0; a > 0; alpha > 0; beta_1 > 0; beta_2 > 0; lambda < a*p_on.
    """

    def _formula(lambda_: _Number, a: _Number, alpha: _Number, beta_1: _Number, beta_2: _Number) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(alpha > 0, "alpha > 0")
        _require(beta_1 > 0, "beta_1 > 0")
        _require(beta_2 > 0, "beta_2 > 0")
        p_on = 1 / (alpha * beta_1 + 1)
        _require(lambda_ < a * p_on, "lambda < a*p_on")
        return alpha * beta_2 * lambda_**2 * p_on / 2 / (a * p_on - lambda_)

    _numbers: dict[str, Any] = {
        "lambda_": lambda_,
        "a": a,
        "alpha": alpha,
        "beta_1": beta_1,
        "beta_2": beta_2,
    }
    return _evaluate(_formula, _numbers)


def scaled_mean_when_off(
    lambda_: ArrayLike,
    a: ArrayLike,
    alpha: ArrayLike,
    beta_1: ArrayLike,
    beta_2: ArrayLike,
) -> Any:
    """The limit (17) of E[Q_eta/eta | mu = 0].

    Formula: beta_2*lambda/(2*beta_1) + alpha*beta_2*lambda**2*p_on/(2*(a*p_on - lambda))
        where p_on = 1/(alpha*beta_1 + 1)

    Source: overload/eq-17 (proved).
    Domain: lambda > 0; a > 0; alpha > 0; beta_1 > 0; beta_2 > 0; lambda < a*p_on.
    """

    def _formula(lambda_: _Number, a: _Number, alpha: _Number, beta_1: _Number, beta_2: _Number) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(alpha > 0, "alpha > 0")
        _require(beta_1 > 0, "beta_1 > 0")
        _require(beta_2 > 0, "beta_2 > 0")
        p_on = 1 / (alpha * beta_1 + 1)
        _require(lambda_ < a * p_on, "lambda < a*p_on")
        part_1 = beta_2 * lambda_ / 2 / beta_1
        return part_1 + alpha * beta_2 * lambda_**2 * p_on / 2 / (a * p_on - lambda_)

    _numbers: dict[str, Any] = {
        "lambda_": lambda_,
        "a": a,
        "alpha": alpha,
        "beta_1": beta_1,
        "beta_2": beta_2,
    }
    return _evaluate(_formula, _numbers)


def scaled_mean_before_recovery(
    lambda_: ArrayLike,
    a: ArrayLike,
    alpha: ArrayLike,
    beta_1: ArrayLike,
    beta_2: ArrayLike,
) -> Any:
    """The heuristic (20).

    Formula: beta_2*lambda*(a - lambda)*p_on/(2*beta_1*(a*p_on - lambda))
        where p_on = 1/(alpha*beta_1 + 1)

    Source: overload/eq-19-20 (proved).
    Domain: lambda > 0; a > 0; alpha > 0; beta_1 > 0; beta_2 > 0; lambda < a*p_on.
    """

    def _formula(lambda_: _Number, a: _Number, alpha: _Number, beta_1: _Number, beta_2: _Number) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(alpha > 0, "alpha > 0")
        _require(beta_1 > 0, "beta_1 > 0")
        _require(beta_2 > 0, "beta_2 > 0")
        p_on = 1 / (alpha * beta_1 + 1)
        _require(lambda_ < a * p_on, "lambda < a*p_on")
        part_1 = beta_2 * lambda_ * (a - lambda_) * p_on / 2 / beta_1 / (a * p_on - lambda_)
        return part_1

    _numbers: dict[str, Any] = {
        "lambda_": lambda_,
        "a": a,
        "alpha": alpha,
        "beta_1": beta_1,
        "beta_2": beta_2,
    }
    return _evaluate(_formula, _numbers)


def explosion_probability(lambda_: ArrayLike, a: ArrayLike, alpha: ArrayLike, beta_1: ArrayLike) -> Any:
    """The mass at infinity (11) of the limit law in on periods.

    Formula: alpha*beta_1*lambda/(a - lambda)
        where p_on = 1/(alpha*beta_1 + 1)

    Source: overload/prop-4 (proved).
    Domain: lambda > 0; a > 0; alpha > 0; beta_1 > 0; lambda < a*p_on.
    """

    def _formula(lambda_: _Number, a: _Number, alpha: _Number, beta_1: _Number) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(alpha > 0, "alpha > 0")
        _require(beta_1 > 0, "beta_1 > 0")
        p_on = 1 / (alpha * beta_1 + 1)
        _require(lambda_ < a * p_on, "lambda < a*p_on")
        return alpha * beta_1 * lambda_ / (a - lambda_)

    _numbers: dict[str, Any] = {"lambda_": lambda_, "a": a, "alpha": alpha, "beta_1": beta_1}
    return _evaluate(_formula, _numbers)


def recovery_time(lambda_: ArrayLike, a: ArrayLike, b: ArrayLike, T_high: ArrayLike, T_low: ArrayLike) -> Any:
    """R, after these times at the two rates.

    Formula: T_low*c - T_high
        where c = (lambda - b)/(a - lambda)

    Source: overload/recovery-drain (proved).
    Domain: lambda > 0; a > 0; b >= 0; b < lambda; lambda < a.
    """

    def _formula(lambda_: _Number, a: _Number, b: _Number, T_high: _Number, T_low: _Number) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(b >= 0, "b >= 0")
        _require(b < lambda_, "b < lambda")
        _require(lambda_ < a, "lambda < a")
        c = (lambda_ - b) / (a - lambda_)
        return T_low * c - T_high

    _numbers: dict[str, Any] = {"lambda_": lambda_, "a": a, "b": b, "T_high": T_high, "T_low": T_low}
    return _evaluate(_formula, _numbers)


def stable_fraction(lambda_: ArrayLike, a: ArrayLike, b: ArrayLike, EA: ArrayLike, EB: ArrayLike) -> Any:
    """pi_stable of Proposition 7.

    Formula: (EA - EB*(lambda - b)/(a - lambda))/(EA + EB)
        where c = (lambda - b)/(a - lambda)

    Source: overload/prop-7 (proved).
    Domain: lambda > 0; a > 0; b >= 0; EA > 0; EB > 0; b < lambda; lambda < a; EA > EB*c.
    """

    def _formula(lambda_: _Number, a: _Number, b: _Number, EA: _Number, EB: _Number) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(b >= 0, "b >= 0")
        _require(EA > 0, "EA > 0")
        _require(EB > 0, "EB > 0")
        _require(b < lambda_, "b < lambda")
        _require(lambda_ < a, "lambda < a")
        part_1 = lambda_ - b
        c = part_1 / (a - lambda_)
        _require(EA > EB * c, "EA > EB*c")
        return (EA - EB * part_1 / (a - lambda_)) / (EA + EB)

    _numbers: dict[str, Any] = {"lambda_": lambda_, "a": a, "b": b, "EA": EA, "EB": EB}
    return _evaluate(_formula, _numbers)


def recovery_fraction(lambda_: ArrayLike, a: ArrayLike, b: ArrayLike, EA: ArrayLike, EB: ArrayLike) -> Any:
    """pi_recovery of Proposition 7.

    Formula: (lambda - b)*pi_low/(a - lambda)
        where pi_low = EB/(EA + EB)
        where c = (lambda - b)/(a - lambda)

    Source: overload/prop-7 (proved).
    Domain: lambda > 0; a > 0; b >= 0; EA > 0; EB > 0; b < lambda; lambda < a; EA > EB*c.
    """

    def _formula(lambda_: _Number, a: _Number, b: _Number, EA: _Number, EB: _Number) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(b >= 0, "b >= 0")
        _require(EA > 0, "EA > 0")
        _require(EB > 0, "EB > 0")
        _require(b < lambda_, "b < lambda")
        _require(lambda_ < a, "lambda < a")
        part_1 = lambda_ - b
        c = part_1 / (a - lambda_)
        _require(EA > EB * c, "EA > EB*c")
        pi_low = EB / (EA + EB)
        return part_1 * pi_low / (a - lambda_)

    _numbers: dict[str, Any] = {"lambda_": lambda_, "a": a, "b": b, "EA": EA, "EB": EB}
    return _evaluate(_formula, _numbers)


def recovery_pgf(p: ArrayLike, z: ArrayLike) -> Any:
    """P_N(z) of Proposition 8.

    Formula: 2*z*p/(sqrt(1 - 4*z*p*q) + 1)
        where q = 1 - p

    Source: overload/prop-8-pgf (proved).
    Domain: p > 0; z >= 0; p < 1; z <= 1.
    """

    def _formula(p: _Number, z: _Number) -> Any:
        _require(p > 0, "p > 0")
        _require(z >= 0, "z >= 0")
        _require(p < 1, "p < 1")
        _require(z <= 1, "z <= 1")
        q = 1 - p
        return 2 * z * p / (_sqrt(1 - 4 * z * p * q) + 1)

    _numbers: dict[str, Any] = {"p": p, "z": z}
    return _evaluate(_formula, _numbers)


def recovery_law(p: ArrayLike, n: ArrayLike) -> Any:
    """P(N = n) of Proposition 8.

    Formula: p**n*q**(n - 1)*binomial(2*n - 2, n - 1)/n
        where q = 1 - p

    Source: overload/prop-8 (proved).
    Domain: p > 0; n > 0; integer(n); p < 1.
    """

    def _formula(p: _Number, n: _Number) -> Any:
        _require(p > 0, "p > 0")
        _require(n > 0, "n > 0")
        n = _integer(n, "integer(n)")
        _require(p < 1, "p < 1")
        q = 1 - p
        part_1 = n - 1
        return _power(p, n) * _power(q, part_1) * _binomial(2 * n - 2, part_1) / n

    _numbers: dict[str, Any] = {"p": p, "n": n}
    return _evaluate(_formula, _numbers)


def recovery_probability(p: ArrayLike) -> Any:
    """P(N is finite).

    Formula: Min(p, q)/q
        where q = 1 - p

    Source: overload/recovery-probability (proved).
    Domain: p > 0; p < 1.
    """

    def _formula(p: _Number) -> Any:
        _require(p > 0, "p > 0")
        _require(p < 1, "p < 1")
        q = 1 - p
        return _min(p, q) / q

    _numbers: dict[str, Any] = {"p": p}
    return _evaluate(_formula, _numbers)


def recovery_mean(lambda_: ArrayLike, a: ArrayLike, b: ArrayLike, EA: ArrayLike, EB: ArrayLike) -> Any:
    """E[N] of Proposition 9.

    Formula: EA/(EA - EB*(lambda - b)/(a - lambda))
        where c = (lambda - b)/(a - lambda)

    Source: overload/prop-9-mean (proved).
    Domain: lambda > 0; a > 0; b >= 0; EA > 0; EB > 0; b < lambda; lambda < a; EA > EB*c.
    """

    def _formula(lambda_: _Number, a: _Number, b: _Number, EA: _Number, EB: _Number) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(b >= 0, "b >= 0")
        _require(EA > 0, "EA > 0")
        _require(EB > 0, "EB > 0")
        _require(b < lambda_, "b < lambda")
        _require(lambda_ < a, "lambda < a")
        part_1 = lambda_ - b
        c = part_1 / (a - lambda_)
        _require(EA > EB * c, "EA > EB*c")
        return EA / (EA - EB * part_1 / (a - lambda_))

    _numbers: dict[str, Any] = {"lambda_": lambda_, "a": a, "b": b, "EA": EA, "EB": EB}
    return _evaluate(_formula, _numbers)


def recovery_variance(lambda_: ArrayLike, a: ArrayLike, b: ArrayLike, EA: ArrayLike, EB: ArrayLike) -> Any:
    """Var N of Proposition 9.

    Formula: EA*EB*(EA + EB*c)*c/(EA - EB*c)**3
        where c = (lambda - b)/(a - lambda)

    Source: overload/prop-9-variance (proved).
    Domain: lambda > 0; a > 0; b >= 0; EA > 0; EB > 0; b < lambda; lambda < a; EA > EB*c.
    """

    def _formula(lambda_: _Number, a: _Number, b: _Number, EA: _Number, EB: _Number) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(b >= 0, "b >= 0")
        _require(EA > 0, "EA > 0")
        _require(EB > 0, "EB > 0")
        _require(b < lambda_, "b < lambda")
        _require(lambda_ < a, "lambda < a")
        c = (lambda_ - b) / (a - lambda_)
        _require(EA > EB * c, "EA > EB*c")
        return EA * EB * (EA + EB * c) * c / (EA - EB * c)**3

    _numbers: dict[str, Any] = {"lambda_": lambda_, "a": a, "b": b, "EA": EA, "EB": EB}
    return _evaluate(_formula, _numbers)


def limit_tail_high(
    lambda_: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    x: ArrayLike,
) -> Any:
    """The limit of P(Q_eta > x | mu = a).

    Formula: (lambda/a)**(x + 1)*(1 - r) + r
        where r = alpha*(lambda - b)/(beta*(a - lambda))

    Source: overload/eq-25-corrected (proved).
    Domain: lambda > 0; a > 0; b >= 0; alpha > 0; beta > 0; x >= 0; integer(x); b < lambda; lambda <
        a; b > 0; lambda*(alpha + beta) < b*alpha + a*beta.

    This departs from the paper: overload/eq-25 is false as printed. The printed constant is the
    limit of P(Q > 0 | mu = a). The mass at infinity is smaller, (lambda - b)*alpha/((a -
    lambda)*beta), and the power is x + 1.
    """

    def _formula(
        lambda_: _Number,
        a: _Number,
        b: _Number,
        alpha: _Number,
        beta: _Number,
        x: _Number,
    ) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(b >= 0, "b >= 0")
        _require(alpha > 0, "alpha > 0")
        _require(beta > 0, "beta > 0")
        _require(x >= 0, "x >= 0")
        x = _integer(x, "integer(x)")
        _require(b < lambda_, "b < lambda")
        _require(lambda_ < a, "lambda < a")
        _require(b > 0, "b > 0")
        _require(lambda_ * (alpha + beta) < b * alpha + a * beta, "lambda*(alpha + beta) < b*alpha + a*beta")
        r = alpha * (lambda_ - b) / beta / (a - lambda_)
        return _power(lambda_ / a, x + 1) * (1 - r) + r

    _numbers: dict[str, Any] = {"lambda_": lambda_, "a": a, "b": b, "alpha": alpha, "beta": beta, "x": x}
    return _evaluate(_formula, _numbers)


def scaled_tail_high(
    lambda_: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    x: ArrayLike,
) -> Any:
    """The limit of P(Q_eta/eta > x | mu = a).

    Formula: r*exp(x*(beta/(b - lambda) - alpha/(lambda - a)))
        where r = alpha*(lambda - b)/(beta*(a - lambda))

    Source: overload/scaled-tail-high-corrected (proved).
    Domain: lambda > 0; a > 0; b >= 0; alpha > 0; beta > 0; x > 0; b < lambda; lambda < a; b > 0;
        lambda*(alpha + beta) < b*alpha + a*beta.

    This departs from the paper: overload/scaled-tail-high is false as printed. delta is negative as
    printed, and must be exponentiated. The constant is that of (25), and wrong in the same way.
    """

    def _formula(
        lambda_: _Number,
        a: _Number,
        b: _Number,
        alpha: _Number,
        beta: _Number,
        x: _Number,
    ) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(b >= 0, "b >= 0")
        _require(alpha > 0, "alpha > 0")
        _require(beta > 0, "beta > 0")
        _require(x > 0, "x > 0")
        _require(b < lambda_, "b < lambda")
        _require(lambda_ < a, "lambda < a")
        _require(b > 0, "b > 0")
        _require(lambda_ * (alpha + beta) < b * alpha + a * beta, "lambda*(alpha + beta) < b*alpha + a*beta")
        r = alpha * (lambda_ - b) / beta / (a - lambda_)
        return r * _exp(x * (beta / (b - lambda_) - alpha / (lambda_ - a)))

    _numbers: dict[str, Any] = {"lambda_": lambda_, "a": a, "b": b, "alpha": alpha, "beta": beta, "x": x}
    return _evaluate(_formula, _numbers)


def scaled_tail_low(
    lambda_: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    x: ArrayLike,
) -> Any:
    """The limit of P(Q_eta/eta > x | mu = b).

    Formula: exp(x*(beta/(b - lambda) - alpha/(lambda - a)))

    Source: overload/scaled-tail-low-corrected (proved).
    Domain: lambda > 0; a > 0; b >= 0; alpha > 0; beta > 0; x > 0; b < lambda; lambda < a; b > 0;
        lambda*(alpha + beta) < b*alpha + a*beta.

    This departs from the paper: overload/scaled-tail-low is false as printed. delta is negative as
    printed, and must be exponentiated.
    """

    def _formula(
        lambda_: _Number,
        a: _Number,
        b: _Number,
        alpha: _Number,
        beta: _Number,
        x: _Number,
    ) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(a > 0, "a > 0")
        _require(b >= 0, "b >= 0")
        _require(alpha > 0, "alpha > 0")
        _require(beta > 0, "beta > 0")
        _require(x > 0, "x > 0")
        _require(b < lambda_, "b < lambda")
        _require(lambda_ < a, "lambda < a")
        _require(b > 0, "b > 0")
        _require(lambda_ * (alpha + beta) < b * alpha + a * beta, "lambda*(alpha + beta) < b*alpha + a*beta")
        return _exp(x * (beta / (b - lambda_) - alpha / (lambda_ - a)))

    _numbers: dict[str, Any] = {"lambda_": lambda_, "a": a, "b": b, "alpha": alpha, "beta": beta, "x": x}
    return _evaluate(_formula, _numbers)


# The rest is the arithmetic that the formulas run on.


class _Arithmetic:
    """One run of a formula in one of NumPy's float types."""

    mp: Any = None
    breaks_ties = False  # whether two numbers that cannot be told apart count as equal
    strained = False  # whether an operation has overflowed or underflowed since this was last cleared
    doubt: Any = False  # the points that may lie outside the domain
    missing: str | None = None  # what was sought and not found
    divide: Any = np.divide
    minimum: Any = np.minimum
    maximum: Any = np.maximum

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.bits = np.finfo(dtype).nmant + 1
        self.unit: Any = np.finfo(dtype).eps / 2  # the relative error of one rounding
        self.tiny: Any = np.finfo(dtype).tiny

    def array(self, values: Any) -> Any:
        return np.asarray(values, self.dtype)

    def integer(self, n: int) -> Any:
        return self.array([n if abs(n) < 2**53 else str(n) if abs(n) < 2**1000 else np.nan])

    def strain(self, kind: str, flag: int) -> None:
        self.strained = True


class _Multiprecision(_Arithmetic):
    """One run in mpmath, on arrays of objects. As with floats, what has no real value is NaN."""

    def __init__(self, bits: int) -> None:
        import mpmath

        self.mp = mpmath.MPContext()
        self.mp.prec = self.bits = bits
        self.breaks_ties = bits >= 4096
        self.unit, self.tiny = np.array([self.mp.eps / 2]), 0
        self.divide = self.elementwise(lambda mp, a, b: a / b, 2)
        self.minimum = self.elementwise(lambda mp, a, b: min(a, b), 2)
        self.maximum = self.elementwise(lambda mp, a, b: max(a, b), 2)

    def array(self, values: Any) -> Any:
        return np.frompyfunc(self.mp.mpf, 1, 1)(np.asarray(values, object))

    def integer(self, n: int) -> Any:
        return self.array([n])

    def elementwise(self, function: Callable[..., Any], count: int) -> Any:
        def real(*arguments: Any) -> Any:
            try:
                defined = not any(map(self.mp.isnan, arguments))
                value = function(self.mp, *map(self.mp.mpf, arguments)) if defined else None
            except (ZeroDivisionError, ValueError):
                value = None
            return value if isinstance(value, self.mp.mpf) else self.mp.nan

        return np.frompyfunc(real, count, 1)


_CURRENT: ContextVar[Any] = ContextVar("arithmetic")


class _Number:
    """An array whose last axis runs over points, and which is within `roundings * unit * |value| + noise` of the truth.

    `noise` is an array, or None until something cancels, so a formula without differences costs no extra work.
    """

    def __init__(self, value: Any, roundings: int = 0, noise: Any = None, *, least: Any = None) -> None:
        self.value, self.roundings, self.noise = value, roundings, noise
        self.whole = False  # whether it is known to hold exact integers
        self._least, self._magnitude = least, None

    @property
    def least(self) -> Any:
        """A lower bound on the entries, which is negative only if an entry is."""
        if self._least is None:
            self._least = self.value.min(initial=1)
        return self._least

    @property
    def magnitude(self) -> Any:
        if self._magnitude is None:
            self._magnitude = self.value if self.least >= 0 else abs(self.value)
        return self._magnitude

    @property
    def error(self) -> Any:
        return _plus(self.magnitude * (_CURRENT.get().unit * self.roundings), self.noise)

    def rearranged(self, move: Callable[[Any], Any]) -> _Number:
        noise = None if self.noise is None else move(np.broadcast_to(self.noise, self.value.shape))
        moved = _Number(move(self.value), self.roundings, noise)
        moved.whole = self.whole
        return moved

    def __getitem__(self, indices: Any) -> _Number:
        return self.rearranged(lambda entries: entries[indices])

    def __neg__(self) -> _Number:
        negated = _Number(-self.value, self.roundings, self.noise)
        negated.whole = self.whole
        return negated

    def __abs__(self) -> _Number:
        return _Number(self.magnitude, self.roundings, self.noise, least=0)

    def __add__(self, other: _Number | int) -> _Number:
        a, b = self, _exact(other)
        if a.least >= 0 and b.least >= 0:
            return _rounded(a.value + b.value, max(a.roundings, b.roundings), _plus(a.noise, b.noise), a, b, least=0)
        return _cancelled(a.value + b.value, a, b)

    def __sub__(self, other: _Number | int) -> _Number:
        b = _exact(other)
        return _cancelled(self.value - b.value, self, b)

    def __mul__(self, other: _Number | int) -> _Number:
        a, b = self, _exact(other)
        noise = None if a.noise is None else a.noise * _plus(b.magnitude, b.noise)
        noise = noise if b.noise is None else _plus(noise, b.noise * a.magnitude)
        return _rounded(a.value * b.value, a.roundings + b.roundings, noise, a, b, least=_least_product(a, b))

    def __truediv__(self, other: _Number | int) -> _Number:
        a, b, arithmetic = self, _exact(other), _CURRENT.get()
        value, least = arithmetic.divide(a.value, b.value), _least_product(a, b)
        if b.noise is None:
            noise = None if a.noise is None else arithmetic.divide(a.noise, b.magnitude)
        else:
            clearance = b.magnitude - b.noise
            clearance = clearance if clearance.min(initial=1) > 0 and not arithmetic.mp else _clipped(clearance)
            noise = arithmetic.divide(_plus(a.noise, (value if least == 0 else abs(value)) * b.noise), clearance)
        return _rounded(value, a.roundings + b.roundings, noise, least=least)

    def __pow__(self, n: int) -> _Number:
        if n == 1:
            return self
        half = self ** (n // 2)
        return half * half * self if n % 2 else half * half

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: int) -> _Number:
        return _exact(other) - self

    def __rtruediv__(self, other: int) -> _Number:
        return _exact(other) / self

    def __gt__(self, other: _Number | int) -> _Truth:
        return _sign_test(self if other == 0 else self - other, np.greater)

    def __ge__(self, other: _Number | int) -> _Truth:
        return _sign_test(self if other == 0 else self - other, np.greater_equal)

    def __lt__(self, other: _Number | int) -> _Truth:
        return _exact(other) > self

    def __le__(self, other: _Number | int) -> _Truth:
        return _exact(other) >= self


class _Truth(NamedTuple):
    """Where a condition surely holds, and where it possibly does."""

    surely: Any
    possibly: Any

    def __and__(self, other: _Truth) -> _Truth:
        return _Truth(self.surely & other.surely, self.possibly & other.possibly)

    def __or__(self, other: _Truth) -> _Truth:
        return _Truth(self.surely | other.surely, self.possibly | other.possibly)

    def __invert__(self) -> _Truth:
        return _Truth(~self.possibly, ~self.surely)


def _exact(x: _Number | int) -> _Number:
    if isinstance(x, _Number):
        return x
    arithmetic = _CURRENT.get()
    number = _Number(arithmetic.integer(x), int(x.bit_length() > arithmetic.bits), least=min(x, 1))
    number.whole = not number.roundings
    return number


def _plus(a: Any, b: Any) -> Any:
    return a if b is None else b if a is None else a + b


def _clipped(values: Any) -> Any:
    arithmetic = _CURRENT.get()
    return arithmetic.maximum(values, arithmetic.integer(0))


def _least_product(a: _Number, b: _Number) -> int | None:
    return 0 if a.least >= 0 and b.least >= 0 else None


def _rounded(value: Any, roundings: int, noise: Any, *operands: _Number, least: Any = None) -> _Number:
    """The result of one operation. Given its operands, it stays exact on small integers."""
    arithmetic = _CURRENT.get()
    if arithmetic.strained:
        # Overflow turns the bound into NaN, and underflow adds the smallest float to it.
        noise = _plus(noise, np.where(abs(value) < arithmetic.tiny / arithmetic.unit, arithmetic.tiny, value * 0))
        arithmetic.strained = False
    elif operands and operands[0].whole and operands[1].whole and (abs(value) < 2**53).all():
        return _whole(value)
    return _Number(value, roundings + 1, noise, least=least)


def _whole(value: Any) -> _Number:
    number = _Number(value)
    number.whole = True
    return number


def _cancelled(value: Any, a: _Number, b: _Number) -> _Number:
    """A sum or difference whose terms may cancel. The bound uses |a| <= |value| + |b|."""
    a, b = (a, b) if a.roundings <= b.roundings else (b, a)
    lost = b.magnitude * (_CURRENT.get().unit * (a.roundings + b.roundings)) if b.roundings else None
    return _rounded(value, a.roundings, _plus(_plus(a.noise, b.noise), lost), a, b)


def _sign_test(x: _Number, exceeds: Any) -> _Truth:
    arithmetic = _CURRENT.get()
    if x.noise is None:
        holds = np.ones(1, bool) if not arithmetic.mp and x.least > 0 else exceeds(x.value, 0)
        return _Truth(holds, holds)
    surely = exceeds(x.value, x.noise) & (x.noise < np.inf) if exceeds is np.greater_equal else x.value > x.noise
    if surely.all():
        return _Truth(surely, surely)
    possibly = ~((-x.value > x.noise) | ((x.noise == 0) & ~exceeds(x.value, 0)))
    if arithmetic.breaks_ties:
        tie = (abs(x.value) <= x.noise) & (x.noise < np.inf)
        return _Truth(surely | tie, possibly) if exceeds(0, 0) else _Truth(surely, possibly & ~tie)
    return _Truth(surely, possibly)


def _where(condition: _Truth, then: _Number | int, otherwise: _Number | int) -> _Number:
    """Neither the value nor the error of the branch that does not apply reaches the result."""
    a, b, (surely, possibly) = _exact(then), _exact(otherwise), condition
    if surely.all() or not possibly.any():
        return a if surely.all() else b
    noise = None
    if a.noise is not None or b.noise is not None:
        noise = np.where(surely, *(_exact(0).value if x.noise is None else x.noise for x in (a, b)))
    if possibly is not surely and (undecided := possibly & ~surely).any():
        noise = _plus(noise, _CURRENT.get().array(np.where(undecided, np.nan, 0)))
    chosen = _Number(np.where(surely, a.value, b.value), max(a.roundings, b.roundings), noise)
    chosen.whole = a.whole and b.whole and noise is None
    return chosen


def _min(first: _Number | int, second: _Number | int) -> _Number:
    a, b, minimum = _exact(first), _exact(second), _CURRENT.get().minimum
    least = _Number(minimum(a.value, b.value), max(a.roundings, b.roundings))
    least.whole = a.whole and b.whole
    if a.noise is None and b.noise is None:
        return least
    lowest = minimum(*(x.value if x.noise is None else x.value - x.noise for x in (a, b)))
    return _Number(least.value, least.roundings + 1, least.value - lowest)


def _max(first: _Number | int, second: _Number | int) -> _Number:
    return -_min(-first, -second)


_TOLERANCE = 5e-13


_BLOCK = 48000  # points at a time, so that temporaries stay in the cache


class _OutsideDomain(Exception):
    """Its arguments are a condition, and the points at which it fails."""


def _require(condition: _Truth, text: str) -> None:
    if not condition.surely.all():
        if not condition.possibly.all():
            raise _OutsideDomain(text, _by_point(~condition.possibly))
        arithmetic = _CURRENT.get()
        arithmetic.doubt = arithmetic.doubt | _by_point(~condition.surely)


def _by_point(flags: Any) -> Any:
    return flags.any(axis=tuple(range(flags.ndim - 1)))


def _integer(x: _Number, text: str) -> _Number:
    whole = x.value % 1 == 0
    _require(_Truth(whole, whole), text)
    return _whole(x.value)


def _floats(name: str, given: Any) -> Any:
    try:
        array = np.asarray(given)
        if array.dtype.kind in "biuf" or not any(isinstance(x, str | bytes | complex) for x in array.ravel().tolist()):
            with np.errstate(all="ignore"):
                return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} must be a real number, or a rectangular array of real numbers")


def _arithmetics() -> Iterator[Callable[[], _Arithmetic]]:
    yield lambda: _Arithmetic(np.float64)
    if np.finfo(np.longdouble).nmant in (63, 112):
        yield lambda: _Arithmetic(np.longdouble)
    for bits in (128, 512, 4096, 16384):
        yield lambda bits=bits: _Multiprecision(bits)  # type: ignore[misc]


def _evaluate(formula: Callable[..., Any], arguments: dict[str, Any], tables: dict[str, Any] | None = None) -> Any:
    """The formula at each point of the broadcast arguments. Tables are vectors and matrices common to all points."""
    arrays = {name: _floats(name, given) for name, given in arguments.items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ValueError(f"the shapes do not broadcast: {shapes}") from None
    columns = {name: (x if x.size == 1 else np.broadcast_to(x, shape)).reshape(-1) for name, x in arrays.items()}
    count = math.prod(shape)
    size = max(1, 20 * _BLOCK // max(table.size for table in tables.values())) if tables else _BLOCK

    results: list[Any] = []
    blocks: list[Any] = [slice(start, min(start + size, count)) for start in range(0, count or 1, size)]
    for start_run in _arithmetics():
        unsettled = []
        for block in blocks:
            arithmetic = start_run()
            points = {name: column if column.size == 1 else column[block] for name, column in columns.items()}
            values, doubt = _run(formula, arithmetic, points, tables or {})
            results = results or [np.empty((*value.shape[:-1], count)) for value in values]
            for result, value in zip(results, values, strict=True):
                result[..., block] = value
            if doubt.any():
                positions = np.arange(block.start, block.stop) if isinstance(block, slice) else block
                unsettled.append(positions[np.broadcast_to(doubt, positions.shape)])
        pending = np.concatenate(unsettled or [np.arange(0)])
        if not pending.size:
            shaped = [np.moveaxis(result, -1, 0).reshape((*shape, *result.shape[:-1])) for result in results]
            answers = tuple(answer if answer.ndim else float(answer) for answer in shaped)
            return answers if len(answers) > 1 else answers[0]
        blocks = [pending[start : start + size] for start in range(0, pending.size, size)]
    if arithmetic.missing:
        raise ValueError(f"needs {arithmetic.missing}{_describe(columns, pending[0])}")
    raise ArithmeticError(f"the result is in doubt even at {arithmetic.bits} bits{_describe(columns, pending[0])}")


def _run(
    formula: Callable[..., Any], arithmetic: _Arithmetic, points: dict[str, Any], tables: dict[str, Any]
) -> tuple[list[Any], Any]:
    """The formula's values as floats, and the points at which they or the domain are in doubt."""
    token = _CURRENT.set(arithmetic)
    try:
        with np.errstate(over="call", under="call", divide="ignore", invalid="ignore", call=arithmetic.strain):
            inputs = points | {name: table[..., None] for name, table in tables.items()}
            outcome = formula(**{name: _finite(name, values) for name, values in inputs.items()})
            numbers = [_exact(x) for x in (outcome if isinstance(outcome, tuple) else [outcome])]
            doubt = arithmetic.doubt
            for number in numbers:
                doubt = doubt | _inaccurate(number)
            return [number.value.astype(float, copy=False) for number in numbers], doubt
    except _OutsideDomain as outside:
        condition, failing = outside.args
        raise ValueError(f"needs {condition}{_describe(points, failing.argmax())}") from None
    finally:
        _CURRENT.reset(token)


def _finite(name: str, values: Any) -> _Number:
    least = float(values.min(initial=1))
    if not (least > -np.inf and values.max(initial=0) < np.inf):
        raise _OutsideDomain(f"{name} to be finite", _by_point(~np.isfinite(values)))
    return _Number(_CURRENT.get().array(values), least=least)


def _inaccurate(x: _Number) -> Any:
    arithmetic = _CURRENT.get()
    allowed = _TOLERANCE - arithmetic.unit * x.roundings
    if x.noise is None and np.all(allowed > 0):
        return np.zeros(1, bool)
    noise = x.value * 0 if x.noise is None else x.noise
    accurate = noise < x.magnitude * allowed
    if not accurate.all():
        # An error below every float is none. In a long vector, where mpmath is slow, the largest entry sets the scale.
        negligible = arithmetic.array([2.0**-1074])
        if math.prod(x.value.shape[:-1]) > 32 and arithmetic.bits > 53:
            negligible = negligible + x.magnitude.max(axis=tuple(range(x.value.ndim - 1))) * allowed
        accurate = accurate | (x.error < negligible)
    return _by_point(~accurate)


def _describe(columns: dict[str, Any], position: int) -> str:
    values = [f"{name} = {float(column[position % column.size])}" for name, column in columns.items() if column.size]
    return f" (called with {', '.join(values)})" if values else ""


def _monotone(native: Any, precise: Callable[..., Any], *arguments: _Number | int, roundings: int = 8) -> _Number:
    """A function that is locally monotone in each argument, so its error shows at the ends of their error bars."""
    arithmetic, numbers = _CURRENT.get(), [_exact(x) for x in arguments]
    function = arithmetic.elementwise(precise, len(numbers)) if arithmetic.mp else native
    value, noise = function(*(x.value for x in numbers)), None
    if any(x.roundings or x.noise is not None for x in numbers):
        for corner in itertools.product(*map(_ends, numbers)):
            gap = abs(function(*corner) - value)
            noise = gap if noise is None else arithmetic.maximum(noise, gap)
    return _rounded(value, roundings, noise)


def _ends(x: _Number) -> list[Any]:
    if not x.roundings and x.noise is None:
        return [x.value]
    reach = x.error + x.magnitude * (_CURRENT.get().unit * 2)
    return [x.value - reach, x.value + reach]


def _exp(x: _Number | int) -> _Number:
    return _monotone(np.exp, lambda mp, x: mp.exp(x), x)


def _sqrt(x: _Number | int) -> _Number:
    """The argument is known to be nonnegative, so a negative one is rounding error."""
    return _monotone(lambda x: np.sqrt(_clipped(x)), lambda mp, x: mp.sqrt(max(x, 0)), x, roundings=1)


def _power(base: _Number | int, exponent: _Number | int) -> _Number:
    """A negative base comes with a whole exponent, or else is rounding error."""
    a, b = _exact(base), _exact(exponent)
    size = _monotone(lambda a, b: _clipped(a) ** b, lambda mp, a, b: max(a, mp.zero) ** b, abs(a), b)
    if a.noise is None and a.least >= 0:
        return size
    odd = abs(b.value % 2 - 1) < 0.5
    return _where(_Truth(odd, odd) & (a < 0), -size, size)


def _floor(x: _Number | int) -> _Number:
    number, arithmetic = _exact(x), _CURRENT.get()
    floor = arithmetic.elementwise(lambda mp, x: mp.floor(x), 1) if arithmetic.mp else np.floor
    ends = [floor(end) for end in _ends(number)]
    gap = ends[-1] - ends[0]
    if arithmetic.breaks_ties:
        gap = np.where(number.error < 2.0**-1000, gap * 0, gap)
    return _whole(ends[-1]) if (gap == 0).all() else _Number(ends[-1], 0, gap)


def _special(name: str, precise: Callable[..., Any], x: _Number | int, roundings: int = 64) -> _Number:
    """A function of SciPy's, which has only doubles and reports neither overflow nor underflow."""
    import scipy.special

    number, arithmetic = _exact(x), _CURRENT.get()
    if arithmetic.mp:
        return _monotone(None, precise, number)
    coarser = 2 ** (arithmetic.bits - 53)
    number = number if number.whole else _Number(number.value, number.roundings + coarser - 1, number.noise)
    function = getattr(scipy.special, name)
    result = _monotone(lambda x: arithmetic.array(function(x.astype(float))), precise, number, roundings=0)
    lost = np.where(result.magnitude < 2.0**-960, 2.0**-1020, result.value * 0)
    return _Number(result.value, roundings * coarser, result.error + lost)


def _gamma(x: _Number | int) -> _Number:
    return _special("gamma", lambda mp, x: mp.gamma(x), x)


def _binomial(upper: _Number | int, lower: _Number | int) -> _Number:
    n, k, sign = _exact(upper), _exact(lower), _exact(1)
    if k.whole and not n.least >= 0:
        n, sign = _where(n < 0, k - n - 1, n), _where(n < 0, _power(-1, k), 1)
    below = [_special("rgamma", lambda mp, x: mp.rgamma(x), x + 1) for x in (k, n - k)]
    value = sign * _gamma(n + 1) * below[0] * below[1]
    value = _where((k >= 0) & (k <= n) if n.whole else k >= 0, value, 0) if k.whole else value
    return _counted(value, n.whole and k.whole)


def _counted(x: _Number, is_integer: bool) -> _Number:
    """An integer whose error is small enough is known exactly."""
    return _floor(x + _exact(1) / 2) if is_integer and (x.error < 0.25).all() else x


def _tables(described: dict[str, tuple[Any, list[str]]]) -> dict[str, Any]:
    """Read each vector or matrix, given the state space of each of its axes."""
    tables: dict[str, Any] = {}
    sizes: dict[str, tuple[int, str]] = {}
    for name, (given, spaces) in described.items():
        table = tables[name] = _floats(name, given)
        if table.ndim != len(spaces) or not table.size:
            kind = {1: "vector", 2: "matrix"}.get(len(spaces), f"array with {len(spaces)} axes")
            raise ValueError(f"{name} must be a non-empty {kind}, but its shape is {table.shape}")
        for space, size in zip(spaces, table.shape, strict=True):
            expected, other = sizes.setdefault(space, (size, name))
            if size != expected:
                cause = "it must be square" if other == name else f"{other} has shape {tables[other].shape}"
                raise ValueError(f"{name} has shape {table.shape}, but {cause}")
    return tables


def _index(table: _Number, dimension: int, *, axis: int) -> Any:
    """An index that runs along one dimension of a table."""
    return np.arange(table.value.shape[dimension]).reshape(-1, *[1] * (axis - 1))


def _spread(array: Any, *indices: Any) -> Any:
    return np.broadcast_to(array, np.broadcast_shapes(array.shape, *((*index.shape, 1) for index in indices)))


def _gathered(array: Any, *indices: Any) -> Any:
    """An array that depends on just these indices, with one axis for each in this order, and then the points."""
    moved = np.moveaxis(_spread(array, *indices), [-index.ndim - 1 for index in indices], range(len(indices)))
    return moved.reshape(*(index.size for index in indices), array.shape[-1])


def _table(x: _Number | int, *indices: Any) -> _Number:
    return _filled(x).rearranged(lambda array: _gathered(array, *indices))


def _filled(x: _Number | int) -> _Number:
    """The number with its value as wide as its error."""
    number = _exact(x)
    if number.noise is None:
        return number
    value, noise = np.broadcast_arrays(number.value, number.noise)
    return _Number(value, number.roundings, noise)


def _fold(operation: Callable[[_Number, _Number], _Number], x: _Number | int, index: Any) -> _Number:
    """Combine the entries along an index in pairs, which keeps the rounding error small."""
    rest, after, left_over = _filled(x).rearranged(lambda array: _spread(array, index)), [slice(None)] * index.ndim, []
    while (size := rest.value.shape[-index.ndim - 1]) > 1:
        if size % 2:
            left_over.append(rest[..., size - 1 :, *after])
        rest = _filled(operation(rest[..., : size // 2, *after], rest[..., size // 2 : size // 2 * 2, *after]))
    return reduce(operation, left_over, rest)


def _sum_over(x: _Number | int, index: Any) -> _Number:
    return _fold(operator.add, x, index)


def _max_over(x: _Number | int, index: Any) -> _Number:
    return _fold(_max, x, index)


def _for_all(condition: _Truth, index: Any) -> _Truth:
    return _Truth(*(_spread(flags, index).all(axis=-index.ndim - 1, keepdims=True) for flags in condition))
