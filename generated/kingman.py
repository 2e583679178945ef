"""Checked formulas of Two Extensions of Kingman's GI/G/1 Bound (Florin Ciucu and Felix Poloczek).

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
    "erlang_bound",
    "erlang_prefactor",
    "erlang_theta",
    "gmarp_bound",
    "gmarp_prefactor",
    "gmarp_theta",
    "kingman_bound",
    "marp_bound",
    "marp_prefactor",
    "marp_theta",
    "mixed_bounds",
    "modulated_service_bound",
    "on_off_bound",
    "on_off_prefactor",
    "on_off_theta",
    "ross_bounds",
    "weibull_bound",
    "weibull_lst",
    "weibull_prefactor",
    "weibull_theta",
]


def kingman_bound(theta: ArrayLike, sigma: ArrayLike) -> Any:
    """An upper bound on P(W >= sigma) in the GI/G/1 queue (4).

    Formula: exp(-sigma*theta)

    Source: kingman/thm-1 (cited).
    Domain: theta > 0; sigma > 0.
    """

    def _formula(theta: _Number, sigma: _Number) -> Any:
        _require(theta > 0, "theta > 0")
        _require(sigma > 0, "sigma > 0")
        return _exp(-sigma * theta)

    _numbers: dict[str, Any] = {"theta": theta, "sigma": sigma}
    return _evaluate(_formula, _numbers)


def ross_bounds(theta: ArrayLike, sigma: ArrayLike, K_min: ArrayLike, K_max: ArrayLike) -> Any:
    """The lower and upper bounds (7) on P(W >= sigma), from the least and the greatest K(y).

    Formula: (exp(-sigma*theta)/K_max, exp(-sigma*theta)/K_min)

    Source: kingman/lem-3 (cited).
    Domain: theta > 0; sigma > 0; K_min > 0; K_max > 0; K_min >= 1; K_min <= K_max.
    """

    def _formula(theta: _Number, sigma: _Number, K_min: _Number, K_max: _Number) -> Any:
        _require(theta > 0, "theta > 0")
        _require(sigma > 0, "sigma > 0")
        _require(K_min > 0, "K_min > 0")
        _require(K_max > 0, "K_max > 0")
        _require(K_min >= 1, "K_min >= 1")
        _require(K_min <= K_max, "K_min <= K_max")
        part_1 = _exp(-sigma * theta)
        return (
            part_1 / K_max,
            part_1 / K_min,
        )

    _numbers: dict[str, Any] = {"theta": theta, "sigma": sigma, "K_min": K_min, "K_max": K_max}
    return _evaluate(_formula, _numbers)


def weibull_lst(theta: ArrayLike) -> Any:
    """E[exp(-theta*T)] of (21).

    Formula: 1 - theta*sqrt(pi)*erfc(theta/2)*exp(theta**2/4)/2

    Source: kingman/eq-21 (proved).
    Domain: theta >= 0.
    """

    def _formula(theta: _Number) -> Any:
        _require(theta >= 0, "theta >= 0")
        return _mills_gap(theta / 2)

    _numbers: dict[str, Any] = {"theta": theta}
    return _evaluate(_formula, _numbers)


def weibull_theta(rho: ArrayLike) -> Any:
    """theta for Weibull classes with exponential service times.

    Formula: theta
        where theta solves rho*theta*sqrt(pi)/2 - g*erfc(theta/2) = 0

    Source: kingman/cor-9-theta (proved).
    Domain: rho > 0; rho < 1.
    """

    def _formula(rho: _Number) -> Any:
        _require(rho > 0, "rho > 0")
        _require(rho < 1, "rho < 1")

        def theta_equation(theta: _Number) -> Any:
            g = theta * _sqrt(_pi()) * _exp(theta**2 / 4) / 2
            return rho * theta * _sqrt(_pi()) / 2 - g * _erfc(theta / 2)

        theta = _root(theta_equation, 0, 2 / _sqrt(_pi()) / rho, "a root theta in its bracket")
        return theta

    _numbers: dict[str, Any] = {"rho": rho}
    return _evaluate(_formula, _numbers)


def weibull_prefactor(theta: ArrayLike) -> Any:
    """K(theta) for one Weibull class.

    Formula: K_W(theta)
        where K_W(theta) = erfc(theta/2)*exp(theta**2/4)/(1 -
            theta*sqrt(pi)*erfc(theta/2)*exp(theta**2/4)/2)

    Source: kingman/cor-9-proof-k (proved).
    Domain: theta > 0.
    """

    def _formula(theta: _Number) -> Any:
        _require(theta > 0, "theta > 0")
        K_W_theta = _erfcx(theta / 2) / _mills_gap(theta / 2)
        return K_W_theta

    _numbers: dict[str, Any] = {"theta": theta}
    return _evaluate(_formula, _numbers)


def weibull_bound(rho: ArrayLike, N: ArrayLike, sigma: ArrayLike) -> Any:
    """An upper bound on P(W >= sigma), for N Weibull classes with exponential service times.

    Formula: K_W(theta)**(N - 1)*exp(-sigma*theta*N)
        where K_W(theta) = erfc(theta/2)*exp(theta**2/4)/(1 -
            theta*sqrt(pi)*erfc(theta/2)*exp(theta**2/4)/2)
        where theta solves rho*theta*sqrt(pi)/2 - g*erfc(theta/2) = 0

    Source: kingman/cor-9 (cited).
    Domain: rho > 0; N > 0; integer(N); sigma > 0; rho < 1.
    """

    def _formula(rho: _Number, N: _Number, sigma: _Number) -> Any:
        _require(rho > 0, "rho > 0")
        _require(N > 0, "N > 0")
        N = _integer(N, "integer(N)")
        _require(sigma > 0, "sigma > 0")
        _require(rho < 1, "rho < 1")

        def theta_equation(theta: _Number) -> Any:
            part_1 = _exp(theta**2 / 4)
            g = theta * _sqrt(_pi()) * part_1 / 2
            part_2 = _erfc(theta / 2)
            return rho * theta * _sqrt(_pi()) / 2 - g * part_2

        theta = _root(theta_equation, 0, 2 / _sqrt(_pi()) / rho, "a root theta in its bracket")
        K_W_theta = _erfcx(theta / 2) / _mills_gap(theta / 2)
        return _power(K_W_theta, N - 1) * _exp(-sigma * theta * N)

    _numbers: dict[str, Any] = {"rho": rho, "N": N, "sigma": sigma}
    return _evaluate(_formula, _numbers)


def erlang_theta(rho: ArrayLike, k: ArrayLike, lambda_: ArrayLike) -> Any:
    """theta for Erlang classes with exponential service times.

    Formula: theta
        where theta solves 1/L + rho*theta*k/lambda - 1 = 0

    Source: kingman/cor-10-theta (proved).
    Domain: rho > 0; k > 0; integer(k); lambda > 0; rho < 1.
    """

    def _formula(rho: _Number, k: _Number, lambda_: _Number) -> Any:
        _require(rho > 0, "rho > 0")
        _require(k > 0, "k > 0")
        k = _integer(k, "integer(k)")
        _require(lambda_ > 0, "lambda > 0")
        _require(rho < 1, "rho < 1")

        def theta_equation(theta: _Number) -> Any:
            L = _power(theta / lambda_ + 1, k)
            return 1 / L + rho * theta * k / lambda_ - 1

        theta = _root(theta_equation, 0, lambda_ / rho / k, "a root theta in its bracket")
        return theta

    _numbers: dict[str, Any] = {"rho": rho, "k": k, "lambda_": lambda_}
    return _evaluate(_formula, _numbers)


def erlang_prefactor(theta: ArrayLike, k: ArrayLike, lambda_: ArrayLike) -> Any:
    """K(theta) for one Erlang class.

    Formula: K_E(theta)
        where K_E(theta) = lambda*((theta/lambda + 1)**k - 1)/(theta*k)

    Source: kingman/cor-10-proof-k (proved).
    Domain: theta > 0; k > 0; integer(k); lambda > 0.
    """

    def _formula(theta: _Number, k: _Number, lambda_: _Number) -> Any:
        _require(theta > 0, "theta > 0")
        _require(k > 0, "k > 0")
        k = _integer(k, "integer(k)")
        _require(lambda_ > 0, "lambda > 0")
        K_E_theta = lambda_ * (_power(theta / lambda_ + 1, k) - 1) / theta / k
        return K_E_theta

    _numbers: dict[str, Any] = {"theta": theta, "k": k, "lambda_": lambda_}
    return _evaluate(_formula, _numbers)


def erlang_bound(rho: ArrayLike, k: ArrayLike, lambda_: ArrayLike, N: ArrayLike, sigma: ArrayLike) -> Any:
    """An upper bound on P(W >= sigma), for N Erlang classes with exponential service times.

    Formula: K_E(theta)**(N - 1)*exp(-sigma*theta*N)
        where K_E(theta) = lambda*((theta/lambda + 1)**k - 1)/(theta*k)
        where theta solves 1/L + rho*theta*k/lambda - 1 = 0

    Source: kingman/cor-10 (cited).
    Domain: rho > 0; k > 0; integer(k); lambda > 0; N > 0; integer(N); sigma > 0; rho < 1.
    """

    def _formula(rho: _Number, k: _Number, lambda_: _Number, N: _Number, sigma: _Number) -> Any:
        _require(rho > 0, "rho > 0")
        _require(k > 0, "k > 0")
        k = _integer(k, "integer(k)")
        _require(lambda_ > 0, "lambda > 0")
        _require(N > 0, "N > 0")
        N = _integer(N, "integer(N)")
        _require(sigma > 0, "sigma > 0")
        _require(rho < 1, "rho < 1")

        def theta_equation(theta: _Number) -> Any:
            L = _power(theta / lambda_ + 1, k)
            return 1 / L + rho * theta * k / lambda_ - 1

        theta = _root(theta_equation, 0, lambda_ / rho / k, "a root theta in its bracket")
        K_E_theta = lambda_ * (_power(theta / lambda_ + 1, k) - 1) / theta / k
        return _power(K_E_theta, N - 1) * _exp(-sigma * theta * N)

    _numbers: dict[str, Any] = {"rho": rho, "k": k, "lambda_": lambda_, "N": N, "sigma": sigma}
    return _evaluate(_formula, _numbers)


def mixed_bounds(rho: ArrayLike, k: ArrayLike, N_1: ArrayLike, N_2: ArrayLike, sigma: ArrayLike) -> Any:
    """An upper bound on P(W >= sigma) for a Weibull job, and for an Erlang job, among N_1 Weibull and
    N_2 Erlang classes with equal means.

    Formula: (K_E**N_2*K_W(theta_1)**(N_1 - 1)*exp(-sigma*theta), K_E**(N_2 -
        1)*K_W(theta_1)**N_1*exp(-sigma*theta))
        where T_tilde = 1 - theta_1*sqrt(pi)*erfc(theta_1/2)*exp(theta_1**2/4)/2
        where theta_2 = 2*k*(T_tilde**(-1/k) - 1)/sqrt(pi)
        where K_E = 2*(1/T_tilde - 1)/(sqrt(pi)*theta_2)
        where K_W(theta_1) = erfc(theta_1/2)*exp(theta_1**2/4)/(1 -
            theta_1*sqrt(pi)*erfc(theta_1/2)*exp(theta_1**2/4)/2)
        where theta = theta_1*N_1 + N_2*theta_2
        where theta_1 solves rho*sqrt(pi)*theta/2 - (1 - T_tilde)*(N_1 + N_2) = 0

    Source: kingman/sec-4-3-bound (cited).
    Domain: rho > 0; k > 0; integer(k); N_1 > 0; integer(N_1); N_2 > 0; integer(N_2); sigma > 0; rho
        < 1.
    """

    def _formula(rho: _Number, k: _Number, N_1: _Number, N_2: _Number, sigma: _Number) -> Any:
        _require(rho > 0, "rho > 0")
        _require(k > 0, "k > 0")
        k = _integer(k, "integer(k)")
        _require(N_1 > 0, "N_1 > 0")
        N_1 = _integer(N_1, "integer(N_1)")
        _require(N_2 > 0, "N_2 > 0")
        N_2 = _integer(N_2, "integer(N_2)")
        _require(sigma > 0, "sigma > 0")
        _require(rho < 1, "rho < 1")

        def theta_1_equation(theta_1: _Number) -> Any:
            T_tilde = _mills_gap(theta_1 / 2)
            theta_2 = 2 * k * (_power(T_tilde, -1 / k) - 1) / _sqrt(_pi())
            theta = theta_1 * N_1 + N_2 * theta_2
            return rho * _sqrt(_pi()) * theta / 2 - (1 - T_tilde) * (N_1 + N_2)

        theta_1 = _root(theta_1_equation, 0, _infinity(), "a root theta_1 in its bracket")
        T_tilde = _mills_gap(theta_1 / 2)
        theta_2 = 2 * k * (_power(T_tilde, -1 / k) - 1) / _sqrt(_pi())
        K_E = 2 * (1 / T_tilde - 1) / _sqrt(_pi()) / theta_2
        part_1 = _mills_gap(theta_1 / 2)
        K_W_theta_1 = _erfcx(theta_1 / 2) / part_1
        theta = theta_1 * N_1 + N_2 * theta_2
        part_2 = _exp(-sigma * theta)
        return (
            _power(K_E, N_2) * _power(K_W_theta_1, N_1 - 1) * part_2,
            _power(K_E, N_2 - 1) * _power(K_W_theta_1, N_1) * part_2,
        )

    _numbers: dict[str, Any] = {"rho": rho, "k": k, "N_1": N_1, "N_2": N_2, "sigma": sigma}
    return _evaluate(_formula, _numbers)


def on_off_theta(lambda_: ArrayLike, mu: ArrayLike, P: ArrayLike, C: ArrayLike, N: ArrayLike) -> Any:
    """theta of Corollary 12.

    Formula: theta
        where theta = N*(C*lambda/(P*N - C) - mu)/C
        where p_on = mu/(lambda + mu)
        where rho = P*N*p_on/C

    Source: kingman/cor-12 (proved).
    Domain: lambda > 0; mu > 0; P > 0; C > 0; N > 0; integer(N); C < P*N; rho < 1.
    """

    def _formula(lambda_: _Number, mu: _Number, P: _Number, C: _Number, N: _Number) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(mu > 0, "mu > 0")
        _require(P > 0, "P > 0")
        _require(C > 0, "C > 0")
        _require(N > 0, "N > 0")
        N = _integer(N, "integer(N)")
        _require(C < P * N, "C < P*N")
        p_on = mu / (lambda_ + mu)
        rho = P * N * p_on / C
        _require(rho < 1, "rho < 1")
        theta = N * (C * lambda_ / (P * N - C) - mu) / C
        return theta

    _numbers: dict[str, Any] = {"lambda_": lambda_, "mu": mu, "P": P, "C": C, "N": N}
    return _evaluate(_formula, _numbers)


def on_off_prefactor(lambda_: ArrayLike, mu: ArrayLike, P: ArrayLike, C: ArrayLike, N: ArrayLike) -> Any:
    """K**N of (13).

    Formula: K**N
        where p_on = mu/(lambda + mu)
        where rho = P*N*p_on/C
        where K = ((rho - p_on)/(1 - p_on))**(p_on/rho - 1)*rho

    Source: kingman/eq-13-prefactor-corrected (proved).
    Domain: lambda > 0; mu > 0; P > 0; C > 0; N > 0; integer(N); C < P*N; rho < 1.
    """

    def _formula(lambda_: _Number, mu: _Number, P: _Number, C: _Number, N: _Number) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(mu > 0, "mu > 0")
        _require(P > 0, "P > 0")
        _require(C > 0, "C > 0")
        _require(N > 0, "N > 0")
        N = _integer(N, "integer(N)")
        _require(C < P * N, "C < P*N")
        p_on = mu / (lambda_ + mu)
        rho = P * N * p_on / C
        _require(rho < 1, "rho < 1")
        K = _power((rho - p_on) / (1 - p_on), p_on / rho - 1) * rho
        return _power(K, N)

    _numbers: dict[str, Any] = {"lambda_": lambda_, "mu": mu, "P": P, "C": C, "N": N}
    return _evaluate(_formula, _numbers)


def on_off_bound(
    lambda_: ArrayLike,
    mu: ArrayLike,
    P: ArrayLike,
    C: ArrayLike,
    N: ArrayLike,
    sigma: ArrayLike,
) -> Any:
    """An upper bound on P(W >= sigma), for N on-off sources.

    Formula: K**N*exp(-C*sigma*theta)
        where p_on = mu/(lambda + mu)
        where rho = P*N*p_on/C
        where K = ((rho - p_on)/(1 - p_on))**(p_on/rho - 1)*rho
        where theta = N*(C*lambda/(P*N - C) - mu)/C

    Source: kingman/eq-13-corrected (proved).
    Domain: lambda > 0; mu > 0; P > 0; C > 0; N > 0; integer(N); sigma > 0; C < P*N; rho < 1.

    This departs from the paper: kingman/eq-13 is false as printed. This bounds the backlog Q. For
    the delay W = Q/C the exponent needs the factor C, as in (15); it fails for C < 1.
    """

    def _formula(lambda_: _Number, mu: _Number, P: _Number, C: _Number, N: _Number, sigma: _Number) -> Any:
        _require(lambda_ > 0, "lambda > 0")
        _require(mu > 0, "mu > 0")
        _require(P > 0, "P > 0")
        _require(C > 0, "C > 0")
        _require(N > 0, "N > 0")
        N = _integer(N, "integer(N)")
        _require(sigma > 0, "sigma > 0")
        _require(C < P * N, "C < P*N")
        p_on = mu / (lambda_ + mu)
        rho = P * N * p_on / C
        _require(rho < 1, "rho < 1")
        K = _power((rho - p_on) / (1 - p_on), p_on / rho - 1) * rho
        theta = N * (C * lambda_ / (P * N - C) - mu) / C
        return _power(K, N) * _exp(-C * sigma * theta)

    _numbers: dict[str, Any] = {"lambda_": lambda_, "mu": mu, "P": P, "C": C, "N": N, "sigma": sigma}
    return _evaluate(_formula, _numbers)


def marp_theta(D0: ArrayLike, D1: ArrayLike, C: ArrayLike, N: ArrayLike) -> Any:
    """theta for N identical MArPs (D0, D1), such as MMPPs, with unit sizes.

    Formula: theta
        where theta solves Lambda - C*theta/N = 0

    Source: kingman/cor-16-parts (proved).
    Domain: q(i, j) >= 0; D_1(i, j) >= 0; C > 0; N > 0; integer(N).

    Arguments: D0 holds q(i, j); D1 holds D_1(i, j).
    """

    def _formula(D0: _Number, D1: _Number, C: _Number, N: _Number) -> Any:
        D0 = _generator(D0, "D0", D1, diagonal=False)
        i = _index(D0, 0, axis=1)
        j = _index(D0, 0, axis=2)
        _require(D0[i, j] >= 0, "D0[i, j] >= 0")
        _require(D1[i, j] >= 0, "D1[i, j] >= 0")
        _require(C > 0, "C > 0")
        _require(N > 0, "N > 0")
        N = _integer(N, "integer(N)")

        def theta_equation(theta: _Number) -> Any:
            e = _index(D0, 0, axis=3)
            D_0_j_i = D0[j, i] - _where(_same(j, i), 1, 0) * _sum_over(D1[j, e] + D0[j, e], e)
            B_j_i = D1[j, i] * _exp(theta) + D_0_j_i
            pi = _stationary(D1[i, j] + D0[i, j], i, j, "the chain")
            eigenpair = _perron(B_j_i * pi[j] / pi[i], i, j, "the matrix")
            return eigenpair[0] - C * theta / N

        theta = _root(theta_equation, 0, _infinity(), "a root theta in its bracket")
        return _table(theta)

    _arrays = {
        "D0": (D0, ["M", "M"]),
        "D1": (D1, ["M", "M"]),
    }
    _numbers: dict[str, Any] = {"C": C, "N": N}
    return _evaluate(_formula, _numbers, _tables(_arrays))


def marp_prefactor(D0: ArrayLike, D1: ArrayLike, C: ArrayLike, N: ArrayLike) -> Any:
    """The prefactor for N identical MArPs (D0, D1), such as MMPPs, with unit sizes.

    Formula: (sum_i(h(i)*pi(i))/min_i(h(i)))**N
        where theta solves Lambda - C*theta/N = 0

    Source: kingman/cor-16-parts (proved).
    Domain: q(i, j) >= 0; D_1(i, j) >= 0; C > 0; N > 0; integer(N).

    Arguments: D0 holds q(i, j); D1 holds D_1(i, j).
    """

    def _formula(D0: _Number, D1: _Number, C: _Number, N: _Number) -> Any:
        D0 = _generator(D0, "D0", D1, diagonal=False)
        i = _index(D0, 0, axis=1)
        j = _index(D0, 0, axis=2)
        _require(D0[i, j] >= 0, "D0[i, j] >= 0")
        _require(D1[i, j] >= 0, "D1[i, j] >= 0")
        _require(C > 0, "C > 0")
        _require(N > 0, "N > 0")
        N = _integer(N, "integer(N)")

        def theta_equation(theta: _Number) -> Any:
            e = _index(D0, 0, axis=3)
            D_0_j_i = D0[j, i] - _where(_same(j, i), 1, 0) * _sum_over(D1[j, e] + D0[j, e], e)
            B_j_i = D1[j, i] * _exp(theta) + D_0_j_i
            pi = _stationary(D1[i, j] + D0[i, j], i, j, "the chain")
            eigenpair = _perron(B_j_i * pi[j] / pi[i], i, j, "the matrix")
            return eigenpair[0] - C * theta / N

        theta = _root(theta_equation, 0, _infinity(), "a root theta in its bracket")
        e = _index(D0, 0, axis=4)
        D_0_j_i = D0[j, i] - _where(_same(j, i), 1, 0) * _sum_over(D1[j, e] + D0[j, e], e)
        B_j_i = D1[j, i] * _exp(theta) + D_0_j_i
        pi = _stationary(D1[i, j] + D0[i, j], i, j, "the chain")
        eigenpair = _perron(B_j_i * pi[j] / pi[i], i, j, "the matrix")
        part_1 = _power(_sum_over(eigenpair[1][i] * pi[i], i) / _min_over(eigenpair[1][i], i), N)
        return _table(part_1)

    _arrays = {
        "D0": (D0, ["M", "M"]),
        "D1": (D1, ["M", "M"]),
    }
    _numbers: dict[str, Any] = {"C": C, "N": N}
    return _evaluate(_formula, _numbers, _tables(_arrays))


def marp_bound(D0: ArrayLike, D1: ArrayLike, C: ArrayLike, N: ArrayLike, sigma: ArrayLike) -> Any:
    """An upper bound on P(W >= sigma), for N identical MArPs (D0, D1), such as MMPPs, with unit sizes.

    Formula: (sum_i(h(i)*pi(i))/min_i(h(i)))**N*exp(-C*sigma*theta)
        where theta solves Lambda - C*theta/N = 0

    Source: kingman/cor-16-bound (cited).
    Domain: q(i, j) >= 0; D_1(i, j) >= 0; C > 0; N > 0; integer(N); sigma > 0.

    Arguments: D0 holds q(i, j); D1 holds D_1(i, j).
    """

    def _formula(D0: _Number, D1: _Number, C: _Number, N: _Number, sigma: _Number) -> Any:
        D0 = _generator(D0, "D0", D1, diagonal=False)
        i = _index(D0, 0, axis=1)
        j = _index(D0, 0, axis=2)
        _require(D0[i, j] >= 0, "D0[i, j] >= 0")
        _require(D1[i, j] >= 0, "D1[i, j] >= 0")
        _require(C > 0, "C > 0")
        _require(N > 0, "N > 0")
        N = _integer(N, "integer(N)")
        _require(sigma > 0, "sigma > 0")

        def theta_equation(theta: _Number) -> Any:
            e = _index(D0, 0, axis=3)
            D_0_j_i = D0[j, i] - _where(_same(j, i), 1, 0) * _sum_over(D1[j, e] + D0[j, e], e)
            B_j_i = D1[j, i] * _exp(theta) + D_0_j_i
            pi = _stationary(D1[i, j] + D0[i, j], i, j, "the chain")
            eigenpair = _perron(B_j_i * pi[j] / pi[i], i, j, "the matrix")
            return eigenpair[0] - C * theta / N

        theta = _root(theta_equation, 0, _infinity(), "a root theta in its bracket")
        e = _index(D0, 0, axis=4)
        D_0_j_i = D0[j, i] - _where(_same(j, i), 1, 0) * _sum_over(D1[j, e] + D0[j, e], e)
        B_j_i = D1[j, i] * _exp(theta) + D_0_j_i
        pi = _stationary(D1[i, j] + D0[i, j], i, j, "the chain")
        eigenpair = _perron(B_j_i * pi[j] / pi[i], i, j, "the matrix")
        part_1 = _power(_sum_over(eigenpair[1][i] * pi[i], i) / _min_over(eigenpair[1][i], i), N)
        return _table(part_1 * _exp(-C * sigma * theta))

    _arrays = {
        "D0": (D0, ["M", "M"]),
        "D1": (D1, ["M", "M"]),
    }
    _numbers: dict[str, Any] = {"C": C, "N": N, "sigma": sigma}
    return _evaluate(_formula, _numbers, _tables(_arrays))


def gmarp_theta(D: ArrayLike, mean_sizes: ArrayLike, C: ArrayLike, N: ArrayLike) -> Any:
    """theta for N identical GMArPs. D[k][i][j] is the rate from i to j with an exponential size of
    mean mean_sizes[k] >= 0.

    Formula: theta
        where theta solves Lambda - C*theta/N = 0

    Source: kingman/cor-19-parts (proved).
    Domain: D(k, i, j) >= 0; x(k) >= 0; C > 0; N > 0; integer(N); max_k(x(k)) > 0; for all k:
        theta*x(k) < 1.

    Arguments: D holds D(k, i, j); mean_sizes holds x(k).
    """

    def _formula(D: _Number, mean_sizes: _Number, C: _Number, N: _Number) -> Any:
        k = _index(D, 0, axis=1)
        i = _index(D, 1, axis=2)
        j = _index(D, 1, axis=3)
        _require(D[k, i, j] >= 0, "D[k, i, j] >= 0")
        _require(mean_sizes[k] >= 0, "mean_sizes[k] >= 0")
        _require(C > 0, "C > 0")
        _require(N > 0, "N > 0")
        N = _integer(N, "integer(N)")
        _require(_max_over(mean_sizes[k], k) > 0, "max_k(mean_sizes[k]) > 0")

        def theta_equation(theta: _Number) -> Any:
            e = _index(D, 1, axis=4)
            part_1 = _sum_over(D[k, j, i] / (1 - theta * mean_sizes[k]), k)
            G_x_j_i = part_1 - _where(_same(j, i), 1, 0) * _sum_over(_sum_over(D[k, j, e], e), k)
            pi = _stationary(_sum_over(D[k, i, j], k), i, j, "the chain")
            eigenpair = _perron(G_x_j_i * pi[j] / pi[i], i, j, "the matrix")
            return eigenpair[0] - C * theta / N

        theta = _root(theta_equation, 0, 1 / _max_over(mean_sizes[k], k), "a root theta in its bracket")
        _require(_for_all(theta * mean_sizes[k] < 1, k), "for all k: theta*mean_sizes[k] < 1")
        return _table(theta)

    _arrays = {
        "D": (D, ["K", "M", "M"]),
        "mean_sizes": (mean_sizes, ["K"]),
    }
    _numbers: dict[str, Any] = {"C": C, "N": N}
    return _evaluate(_formula, _numbers, _tables(_arrays))


def gmarp_prefactor(D: ArrayLike, mean_sizes: ArrayLike, C: ArrayLike, N: ArrayLike) -> Any:
    """The prefactor for N identical GMArPs. D[k][i][j] is the rate from i to j with an exponential
    size of mean mean_sizes[k] >= 0.

    Formula: (sum_i(h(i)*pi(i))/min_i(h(i)))**N
        where theta solves Lambda - C*theta/N = 0

    Source: kingman/cor-19-parts (proved).
    Domain: D(k, i, j) >= 0; x(k) >= 0; C > 0; N > 0; integer(N); max_k(x(k)) > 0; for all k:
        theta*x(k) < 1.

    Arguments: D holds D(k, i, j); mean_sizes holds x(k).
    """

    def _formula(D: _Number, mean_sizes: _Number, C: _Number, N: _Number) -> Any:
        k = _index(D, 0, axis=1)
        i = _index(D, 1, axis=2)
        j = _index(D, 1, axis=3)
        _require(D[k, i, j] >= 0, "D[k, i, j] >= 0")
        _require(mean_sizes[k] >= 0, "mean_sizes[k] >= 0")
        _require(C > 0, "C > 0")
        _require(N > 0, "N > 0")
        N = _integer(N, "integer(N)")
        _require(_max_over(mean_sizes[k], k) > 0, "max_k(mean_sizes[k]) > 0")

        def theta_equation(theta: _Number) -> Any:
            e = _index(D, 1, axis=4)
            part_1 = _sum_over(D[k, j, i] / (1 - theta * mean_sizes[k]), k)
            G_x_j_i = part_1 - _where(_same(j, i), 1, 0) * _sum_over(_sum_over(D[k, j, e], e), k)
            pi = _stationary(_sum_over(D[k, i, j], k), i, j, "the chain")
            eigenpair = _perron(G_x_j_i * pi[j] / pi[i], i, j, "the matrix")
            return eigenpair[0] - C * theta / N

        theta = _root(theta_equation, 0, 1 / _max_over(mean_sizes[k], k), "a root theta in its bracket")
        _require(_for_all(theta * mean_sizes[k] < 1, k), "for all k: theta*mean_sizes[k] < 1")
        e = _index(D, 1, axis=5)
        part_1 = _sum_over(D[k, j, i] / (1 - theta * mean_sizes[k]), k)
        G_x_j_i = part_1 - _where(_same(j, i), 1, 0) * _sum_over(_sum_over(D[k, j, e], e), k)
        pi = _stationary(_sum_over(D[k, i, j], k), i, j, "the chain")
        eigenpair = _perron(G_x_j_i * pi[j] / pi[i], i, j, "the matrix")
        part_2 = _power(_sum_over(eigenpair[1][i] * pi[i], i) / _min_over(eigenpair[1][i], i), N)
        return _table(part_2)

    _arrays = {
        "D": (D, ["K", "M", "M"]),
        "mean_sizes": (mean_sizes, ["K"]),
    }
    _numbers: dict[str, Any] = {"C": C, "N": N}
    return _evaluate(_formula, _numbers, _tables(_arrays))


def gmarp_bound(D: ArrayLike, mean_sizes: ArrayLike, C: ArrayLike, N: ArrayLike, sigma: ArrayLike) -> Any:
    """An upper bound on P(W >= sigma) for N identical GMArPs. D[k][i][j] is the rate from i to j with
    an exponential size of mean mean_sizes[k] >= 0.

    Formula: (sum_i(h(i)*pi(i))/min_i(h(i)))**N*exp(-C*sigma*theta)
        where theta solves Lambda - C*theta/N = 0

    Source: kingman/cor-19-bound (cited).
    Domain: D(k, i, j) >= 0; x(k) >= 0; C > 0; N > 0; integer(N); sigma > 0; max_k(x(k)) > 0; for
        all k: theta*x(k) < 1.

    Arguments: D holds D(k, i, j); mean_sizes holds x(k).
    """

    def _formula(D: _Number, mean_sizes: _Number, C: _Number, N: _Number, sigma: _Number) -> Any:
        k = _index(D, 0, axis=1)
        i = _index(D, 1, axis=2)
        j = _index(D, 1, axis=3)
        _require(D[k, i, j] >= 0, "D[k, i, j] >= 0")
        _require(mean_sizes[k] >= 0, "mean_sizes[k] >= 0")
        _require(C > 0, "C > 0")
        _require(N > 0, "N > 0")
        N = _integer(N, "integer(N)")
        _require(sigma > 0, "sigma > 0")
        _require(_max_over(mean_sizes[k], k) > 0, "max_k(mean_sizes[k]) > 0")

        def theta_equation(theta: _Number) -> Any:
            e = _index(D, 1, axis=4)
            part_1 = _sum_over(D[k, j, i] / (1 - theta * mean_sizes[k]), k)
            G_x_j_i = part_1 - _where(_same(j, i), 1, 0) * _sum_over(_sum_over(D[k, j, e], e), k)
            pi = _stationary(_sum_over(D[k, i, j], k), i, j, "the chain")
            eigenpair = _perron(G_x_j_i * pi[j] / pi[i], i, j, "the matrix")
            return eigenpair[0] - C * theta / N

        theta = _root(theta_equation, 0, 1 / _max_over(mean_sizes[k], k), "a root theta in its bracket")
        _require(_for_all(theta * mean_sizes[k] < 1, k), "for all k: theta*mean_sizes[k] < 1")
        e = _index(D, 1, axis=5)
        part_1 = _sum_over(D[k, j, i] / (1 - theta * mean_sizes[k]), k)
        G_x_j_i = part_1 - _where(_same(j, i), 1, 0) * _sum_over(_sum_over(D[k, j, e], e), k)
        pi = _stationary(_sum_over(D[k, i, j], k), i, j, "the chain")
        eigenpair = _perron(G_x_j_i * pi[j] / pi[i], i, j, "the matrix")
        part_2 = _power(_sum_over(eigenpair[1][i] * pi[i], i) / _min_over(eigenpair[1][i], i), N)
        return _table(part_2 * _exp(-C * sigma * theta))

    _arrays = {
        "D": (D, ["K", "M", "M"]),
        "mean_sizes": (mean_sizes, ["K"]),
    }
    _numbers: dict[str, Any] = {"C": C, "N": N, "sigma": sigma}
    return _evaluate(_formula, _numbers, _tables(_arrays))


def modulated_service_bound(
    P: ArrayLike,
    R: ArrayLike,
    mu: ArrayLike,
    mu_s: ArrayLike,
    C: ArrayLike,
    theta: ArrayLike,
    sigma: ArrayLike,
) -> Any:
    """The bound (18) on P(Q >= sigma) for an on-off source at a server that fails, given their common
    theta and C.

    Formula: (mu*(C*theta/mu + 1) + lambda)*(mu_s*(1 - C*theta/mu_s) +
        lambda_s)*exp(-sigma*theta)/((mu + lambda)*(mu_s + lambda_s)*Min((C*theta/mu + 1)*(1 -
        C*theta/mu_s), C*theta/mu + 1))
        where lambda = (P - C)*(theta + mu/C)
        where lambda_s = (R - C)*(mu_s/C - theta)

    Source: kingman/eq-18-corrected (proved).
    Domain: P > 0; R > 0; mu > 0; mu_s > 0; C > 0; theta > 0; sigma > 0; C < R; R < P; C*theta <
        mu_s.

    This departs from the paper: kingman/eq-18 is false as printed. The denominator must be the
    minimum over D, as in Theorem 7. With the maximum it is a lower bound.
    """

    def _formula(
        P: _Number,
        R: _Number,
        mu: _Number,
        mu_s: _Number,
        C: _Number,
        theta: _Number,
        sigma: _Number,
    ) -> Any:
        _require(P > 0, "P > 0")
        _require(R > 0, "R > 0")
        _require(mu > 0, "mu > 0")
        _require(mu_s > 0, "mu_s > 0")
        _require(C > 0, "C > 0")
        _require(theta > 0, "theta > 0")
        _require(sigma > 0, "sigma > 0")
        _require(C < R, "C < R")
        _require(R < P, "R < P")
        _require(C * theta < mu_s, "C*theta < mu_s")
        part_1 = C * theta / mu + 1
        lambda_ = (P - C) * (theta + mu / C)
        part_2 = 1 - C * theta / mu_s
        lambda_s = (R - C) * (mu_s / C - theta)
        part_3 = (mu * part_1 + lambda_) * (mu_s * part_2 + lambda_s) * _exp(-sigma * theta)
        part_4 = part_3 / (mu + lambda_) / (mu_s + lambda_s) / _min(part_1, part_1 * part_2)
        return part_4

    _numbers: dict[str, Any] = {
        "P": P,
        "R": R,
        "mu": mu,
        "mu_s": mu_s,
        "C": C,
        "theta": theta,
        "sigma": sigma,
    }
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


def _infinity() -> _Number:
    return _Number(_CURRENT.get().array([np.inf]))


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


def _pi() -> _Number:
    arithmetic = _CURRENT.get()
    return _Number(arithmetic.array([+arithmetic.mp.pi]) if arithmetic.mp else 4 * np.arctan(_exact(1).value), 2)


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


def _precise_erfcx(mp: Any, x: Any) -> Any:
    if x < 1000:
        return mp.exp(mp.fmul(x, x, exact=True)) * (mp.erfc(x) if x > -1000 else 2)
    with mp.extraprec(20):
        terms = [1 / (x * mp.sqrt(mp.pi))]
        while abs(terms[-1]) > terms[0] * mp.eps:
            terms.append(terms[-1] * (1 - 2 * len(terms)) / (2 * x * x))
        return mp.fsum(terms)


def _precise_erfc(mp: Any, x: Any) -> Any:
    return mp.erfc(max(x, -1000)) if x < 1000 else _precise_erfcx(mp, x) / mp.exp(mp.fmul(x, x, exact=True))


def _erfc(x: _Number | int) -> _Number:
    return _special("erfc", _precise_erfc, x, roundings=1024)


def _erfcx(x: _Number | int) -> _Number:
    """exp(x**2) * erfc(x)."""
    number = _exact(x)
    return _special("erfcx", _precise_erfcx, number, roundings=32 if number.least >= 0 else 1024)


def _mills_gap(x: _Number | int) -> _Number:
    """1 - sqrt(pi)*x*erfcx(x). For a large x that cancels, and Laplace's continued fraction does not."""

    def fraction(values: Any) -> Any:
        y, tail = np.maximum(values, 2.5), 0
        for n in range(60, 0, -1):
            tail = n / 2 / (y + tail)
        return tail / (y + tail)

    number = _exact(x)
    direct = 1 - _sqrt(_pi()) * number * _erfcx(number)
    if _CURRENT.get().mp:
        return direct
    is_large = (number.value > 3) & (number.error < 0.5)
    return _where(_Truth(is_large, is_large), _monotone(fraction, abs, number, roundings=16), direct)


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


def _same(i: Any, j: Any) -> _Truth:
    same = (i == j)[..., None]
    return _Truth(same, same)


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


def _min_over(x: _Number | int, index: Any) -> _Number:
    return _fold(_min, x, index)


def _max_over(x: _Number | int, index: Any) -> _Number:
    return _fold(_max, x, index)


def _for_all(condition: _Truth, index: Any) -> _Truth:
    return _Truth(*(_spread(flags, index).all(axis=-index.ndim - 1, keepdims=True) for flags in condition))


def _agree(left: _Number | int, right: _Number | int) -> _Truth:
    """An equation among the arguments, up to the rounding that they suffered before the call."""
    a, b, arithmetic = _exact(left), _exact(right), _CURRENT.get()
    difference = a - b
    slack = (a.magnitude + b.magnitude + arithmetic.divide(difference.error, arithmetic.unit)) * 1e-14
    return _Truth(difference.magnitude <= slack, ~(difference.magnitude > slack))


def _generator(matrix: _Number, name: str, *others: _Number, diagonal: bool) -> _Number:
    """Check a generator. Its diagonal, which holds only rounded sums, is dropped or else recomputed."""
    i, j = _index(matrix, 0, axis=2), _index(matrix, 1, axis=1)
    rates = _where(_same(i, j), 0, matrix[i, j])
    _require(rates >= 0, f"the entries of {name} off the diagonal to be >= 0")
    outflow = _sum_over(sum((other[i, j] for other in others), rates), j)
    _require(_agree(outflow, -matrix[i, i]), f"the rows of {name} to sum to zero")
    return _table(_where(_same(i, j), -outflow, rates) if diagonal else rates, i, j)


def _irreducible(rate: _Number | int, i: Any, j: Any) -> _Truth:
    def connected(edges: Any) -> Any:
        reached = (np.arange(i.size) == 0)[:, None]
        while ((further := reached | (reached[:, None] & edges).any(axis=0)) != reached).any():
            reached = further
        return reached.all(axis=0)

    graphs = [_gathered(flags, i, j) for flags in _exact(rate) > 0]
    return _Truth(*(connected(edges) & connected(edges.swapaxes(0, 1)) for edges in graphs))


def _checked_rates(rate: _Number, i: Any, j: Any, name: str) -> _Number:
    rates = _where(_same(i, j), 0, rate)
    _require(rates >= 0, f"{name} >= 0 off the diagonal")
    _require(_irreducible(rates, i, j), f"{name} to be irreducible")
    return rates


def _eliminated(rates: _Number) -> tuple[Any, Any]:
    """Censor the states from the last to the second, after Grassmann, Taksar and Heyman.

    The second result estimates the relative error of whatever is then computed from the first without subtracting.
    """
    arithmetic, size = _CURRENT.get(), len(rates.value)
    relative = arithmetic.divide(rates.error, np.where(rates.error == 0, _exact(1).value, rates.magnitude))
    a = rates.value.copy()
    for k in range(size - 1, 0, -1):
        a[k, k] = a[k, :k].sum(axis=0)
        a[:k, k] = arithmetic.divide(a[:k, k], a[k, k])
        a[:k, :k] += a[:k, k, None] * a[k, :k]
    worst = arithmetic.maximum.reduce(arithmetic.maximum.reduce(relative))
    return a, np.where(worst * size < 1e-3, (worst + arithmetic.unit * 2) * (2 * size), arithmetic.array([np.nan]))


def _estimated(value: Any, noise: Any) -> _Number:
    """The outcome of a long computation, which an overflow or underflow on the way makes void."""
    arithmetic = _CURRENT.get()
    void, arithmetic.strained = arithmetic.strained, False
    return _Number(value, 1, noise * np.nan if void else noise)


def _law(rates: _Number) -> _Number:
    a, relative = _eliminated(rates)
    weights = a[0] * 0 + 1
    for k in range(1, len(a)):
        weights[k] = (weights[:k] * a[:k, k]).sum(axis=0)
    law = _CURRENT.get().divide(weights, weights.sum(axis=0))
    return _estimated(law, law * relative)


def _stationary(rate: _Number, i: Any, j: Any, name: str) -> _Number:
    return _law(_table(_checked_rates(rate, i, j, name), i, j))


def _poisson(rate: _Number, law: _Number, reward: _Number | int, i: Any, j: Any) -> _Number:
    """The solution x of (drift of x) = (mean reward) - reward that has mean zero."""
    # Sums are taken up to the first visit to the likeliest state, which keeps them small.
    order = np.argsort(-law.value.sum(axis=-1))
    a, relative = _eliminated(_table(_where(_same(i, j), 0, rate), i, j)[np.ix_(order, order)])
    excess = _table(reward - _sum_over(law[i] * reward, i), i)[order]

    def accumulated(gain: Any) -> Any:
        x = gain + a[0] * 0
        for k in range(len(a) - 1, 0, -1):
            x[:k] += a[:k, k] * x[k]
        x[0] = x[0] * 0
        for k in range(1, len(a)):
            x[k] = _CURRENT.get().divide(x[k] + (a[k, :k] * x[:k]).sum(axis=0), a[k, k])
        return x[np.argsort(order)]

    x = _estimated(accumulated(excess.value), accumulated(excess.error + excess.magnitude * relative))
    return _table(x[i] - _sum_over(law[i] * x[i], i), i)


def _perron(matrix: _Number, i: Any, j: Any, name: str) -> tuple[_Number, _Number]:
    """The largest eigenvalue and its right eigenvector, by squaring and then one step of Newton's method."""
    arithmetic, rates = _CURRENT.get(), _checked_rates(matrix, i, j, name)
    power, states = _table(matrix, i, j).value.copy(), np.arange(i.size)
    diagonal = power[states, states]
    # The shift makes the diagonal positive, and is no larger than it need be.
    shift = _table(rates, i, j).value.sum(axis=1).min(axis=0) if i.size > 1 else 1
    power[states, states] = diagonal - diagonal.min(axis=0) + shift
    for _ in range(2 * arithmetic.bits):
        last = arithmetic.divide(power, power.sum(axis=(0, 1)))
        power = np.moveaxis(np.moveaxis(last, -1, 0) @ np.moveaxis(last, -1, 0), 0, -1)
        change = abs(arithmetic.divide(power, power.sum(axis=(0, 1))) - last)
        if not (change > last * (arithmetic.unit * (16 * i.size))).any():
            break
    guess, arithmetic.strained = _Number(power.sum(axis=1)), False

    # With h = guess * exp(x), the eigenvalue equation is to first order the Poisson equation of a tilted chain.
    tilted, growth = rates * guess[j] / guess[i], _sum_over(matrix * guess[j], j) / guess[i]
    law = _law(_table(tilted, i, j))
    x = _poisson(tilted, law, growth, i, j)
    reach = 2 * (x.magnitude + x.error).sum(axis=0)
    remainder = np.where(reach < 0.01, reach * reach, arithmetic.array([np.nan]))
    neglected = _Number(remainder * 0, 0, remainder)
    root = _sum_over(law[i] * (growth + neglected * _sum_over(tilted, j)), i)
    vector = guess[i] * (1 + x[i] + neglected * i.size)
    return _table(root), _table(vector / _sum_over(vector, i), i)


def _root(equation: Callable[[_Number], Any], low: _Number | int, high: _Number | int, name: str) -> _Number:
    """Where the equation passes from negative to positive. It may vanish, or have no value, at either end."""
    arithmetic, start, end = _CURRENT.get(), _table(low), _table(high)

    def sample(x: Any) -> tuple[Any, Any]:
        arithmetic.strained = False
        y = _table(equation(_Number(x)))
        return y.value, y.error

    doubt = arithmetic.doubt
    x, done = _search(sample, start.value, end.value)
    arithmetic.doubt = doubt
    radius, found = abs(x) * (arithmetic.unit * 4), np.zeros(1, bool)
    for widening in range(1, 3 * int(arithmetic.bits**0.5)):
        left, right = arithmetic.maximum(x - radius, start.value), arithmetic.minimum(x + radius, end.value)
        (below, below_error), (above, above_error) = sample(left), sample(right)
        starts = (below < -below_error) | ((left == start.value) & (below <= below_error))
        ends = (above > above_error) | ((right == end.value) & (above >= -above_error))
        found = done & starts & ends & (below_error + above_error < np.inf)
        if (found | ~done).all():
            break
        radius = np.where(found, radius, radius * 2**widening)
    if not found.all():
        arithmetic.missing = name
    arithmetic.strained = False
    return _Number(x, 1, np.where(found, radius, arithmetic.array([np.nan])))


def _search(sample: Callable[[Any], tuple[Any, Any]], start: Any, end: Any) -> tuple[Any, Any]:
    """Find the scale of the root by squaring, and then its digits by the Illinois method with bisection as a guard.

    Distances are measured from `start`. What overflows counts as positive, and what is lost in rounding as negative.
    """
    arithmetic = _CURRENT.get()
    divide, nan = arithmetic.divide, arithmetic.array([np.nan])
    near, far, at_near, at_far = _exact(0).value, end - start, nan, nan
    stride, step, done, rose, width = _exact(2).value, nan, np.zeros(1, bool), np.zeros(1, bool), nan
    for count in range(100 + 3 * arithmetic.bits):
        unbounded, narrow = far == np.inf, far <= near * 4
        trial = np.where(near == 0, np.where(unbounded, stride / 2, divide(far, stride)), near * stride)
        trial = np.where((near > 0) & ~unbounded, near**0.5 * far**0.5, trial)
        secant = near + (far - near) * divide(at_near, at_near - at_far)
        margin = abs(start + far) * arithmetic.unit * 2
        secant = arithmetic.minimum(arithmetic.maximum(secant, near + margin), far - margin)
        useful = (near < secant) & (secant < far) & ((far - near < width / 2) | (count % 4 != 3))
        trial = np.where(narrow, np.where(useful, secant, (near + far) / 2), trial)
        step, width = np.where(done, step, trial), far - near if count % 4 == 0 else width

        value, error = sample(start + step)
        positive = ~(value <= error)
        at_near = np.where(positive, np.where(rose, at_near / 2, at_near), np.where(value < -error, value, nan))
        at_far = np.where(positive, value, np.where(rose, at_far, at_far / 2))
        near, far, rose = np.where(positive, near, step), np.where(positive, step, far), positive
        tight = (far - near <= abs(start + step) * arithmetic.unit * 8) | (abs(value) <= error) & (at_near < np.inf)
        lost = narrow & (abs(value) <= error) & (error < np.inf)
        exhausted = ((near == 0) | (far == np.inf)) & (count > np.log2(arithmetic.bits) + 2)
        done = done | tight | lost | exhausted
        if done.all():
            break
        stride = stride * stride if count < 16 else stride
    return start + step, done
