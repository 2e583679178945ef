"""Checked formulas of Fundamental Characteristics of Queues with Fluctuating Load (Varun Gupta, Mor
Harchol-Balter, Alan Scheller-Wolf and Uri Yechiali).

Written by `derive build`: change the proofs, not this file. Numbers give a float, and arrays broadcast. Input outside a
function's domain raises ValueError. Each result carries a bound on its rounding error, and the points where that
exceeds 1e-12 of the result are computed again at a higher precision.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

__all__ = [
    "capacity_split",
    "fluid_mean",
    "idle_probability",
    "idle_probability_H",
    "idle_probability_L",
    "mean_jobs",
    "mean_jobs_H",
    "mean_jobs_L",
    "probability",
    "r",
    "r_high",
    "r_low",
    "r_med",
    "r_star",
    "tail",
]


def mean_jobs(
    lambda_H: ArrayLike,
    lambda_L: ArrayLike,
    mu_H: ArrayLike,
    mu_L: ArrayLike,
    alpha_H: ArrayLike,
    alpha_L: ArrayLike,
) -> Any:
    """The exact E[N].

    Formula: N_bar
        where alpha = alpha_H + alpha_L
        where p_H = alpha_L/alpha
        where p_L = alpha_H/alpha
        where lambda_A = lambda_H*p_H + lambda_L*p_L
        where mu_A = mu_H*p_H + mu_L*p_L
        where s_A = mu_A - lambda_A
        where s_H = mu_H - lambda_H
        where s_L = mu_L - lambda_L
        where W = alpha_H*(mu_L - chi*lambda_L) + alpha_L*(mu_H - chi*lambda_H)
        where pi_0^H = alpha*s_A/(lambda_H*(1 - chi)*(mu_L - chi*lambda_L) + W)
        where pi_0^L = alpha*s_A/(lambda_L*(1 - chi)*(mu_H - chi*lambda_H) + W)
        where N_bar = ((s_L - s_H)**2*p_H*p_L/alpha + mu_H*(s_L - s_H)*p_H*p_L*pi_0^H/alpha -
            mu_L*(s_L - s_H)*p_H*p_L*pi_0^L/alpha + lambda_A)/s_A
        where chi solves Den(chi) = 0

    Source: fluctuating/mean-exact (proved).
    Domain: lambda_H >= 0; lambda_L >= 0; mu_H >= 0; mu_L >= 0; alpha_H > 0; alpha_L > 0; lambda_A <
        mu_A.
    """

    def _formula(
        lambda_H: _Number,
        lambda_L: _Number,
        mu_H: _Number,
        mu_L: _Number,
        alpha_H: _Number,
        alpha_L: _Number,
    ) -> Any:
        _require(lambda_H >= 0, "lambda_H >= 0")
        _require(lambda_L >= 0, "lambda_L >= 0")
        _require(mu_H >= 0, "mu_H >= 0")
        _require(mu_L >= 0, "mu_L >= 0")
        _require(alpha_H > 0, "alpha_H > 0")
        _require(alpha_L > 0, "alpha_L > 0")
        alpha = alpha_H + alpha_L
        p_H = alpha_L / alpha
        p_L = alpha_H / alpha
        lambda_A = lambda_H * p_H + lambda_L * p_L
        mu_A = mu_H * p_H + mu_L * p_L
        _require(lambda_A < mu_A, "lambda_A < mu_A")
        s_L = mu_L - lambda_L
        s_H = mu_H - lambda_H
        part_1 = s_L - s_H
        s_A = mu_A - lambda_A

        def chi_equation(chi: _Number) -> Any:
            part_2 = mu_L - chi * lambda_L
            part_3 = mu_H - chi * lambda_H
            part_4 = 1 - chi
            Den_chi = chi * alpha_H * part_2 + chi * alpha_L * part_3 - part_4 * part_3 * part_2
            return Den_chi

        chi = _root(chi_equation, 0, 1, "a root chi in its bracket")
        part_2 = 1 - chi
        part_3 = mu_L - chi * lambda_L
        part_4 = mu_H - chi * lambda_H
        W = alpha_H * part_3 + alpha_L * part_4
        pi_0_H = alpha * s_A / (lambda_H * part_2 * part_3 + W)
        pi_0_L = alpha * s_A / (lambda_L * part_2 * part_4 + W)
        part_5 = part_1**2 * p_H * p_L / alpha + mu_H * part_1 * p_H * p_L * pi_0_H / alpha
        N_bar = (part_5 - mu_L * part_1 * p_H * p_L * pi_0_L / alpha + lambda_A) / s_A
        return N_bar

    _numbers: dict[str, Any] = {
        "lambda_H": lambda_H,
        "lambda_L": lambda_L,
        "mu_H": mu_H,
        "mu_L": mu_L,
        "alpha_H": alpha_H,
        "alpha_L": alpha_L,
    }
    return _evaluate(_formula, _numbers)


def mean_jobs_H(
    lambda_H: ArrayLike,
    lambda_L: ArrayLike,
    mu_H: ArrayLike,
    mu_L: ArrayLike,
    alpha_H: ArrayLike,
    alpha_L: ArrayLike,
) -> Any:
    """The exact E[N_H], the mean in phase H.

    Formula: (lambda_H - mu_H + mu_H*pi_0^H)/alpha + N_bar
        where alpha = alpha_H + alpha_L
        where W = alpha_H*(mu_L - chi*lambda_L) + alpha_L*(mu_H - chi*lambda_H)
        where p_H = alpha_L/alpha
        where p_L = alpha_H/alpha
        where lambda_A = lambda_H*p_H + lambda_L*p_L
        where mu_A = mu_H*p_H + mu_L*p_L
        where s_A = mu_A - lambda_A
        where pi_0^H = alpha*s_A/(lambda_H*(1 - chi)*(mu_L - chi*lambda_L) + W)
        where s_H = mu_H - lambda_H
        where s_L = mu_L - lambda_L
        where pi_0^L = alpha*s_A/(lambda_L*(1 - chi)*(mu_H - chi*lambda_H) + W)
        where N_bar = ((s_L - s_H)**2*p_H*p_L/alpha + mu_H*(s_L - s_H)*p_H*p_L*pi_0^H/alpha -
            mu_L*(s_L - s_H)*p_H*p_L*pi_0^L/alpha + lambda_A)/s_A
        where chi solves Den(chi) = 0

    Source: fluctuating/mean-by-phase-exact (proved).
    Domain: lambda_H >= 0; lambda_L >= 0; mu_H >= 0; mu_L >= 0; alpha_H > 0; alpha_L > 0; lambda_A <
        mu_A.
    """

    def _formula(
        lambda_H: _Number,
        lambda_L: _Number,
        mu_H: _Number,
        mu_L: _Number,
        alpha_H: _Number,
        alpha_L: _Number,
    ) -> Any:
        _require(lambda_H >= 0, "lambda_H >= 0")
        _require(lambda_L >= 0, "lambda_L >= 0")
        _require(mu_H >= 0, "mu_H >= 0")
        _require(mu_L >= 0, "mu_L >= 0")
        _require(alpha_H > 0, "alpha_H > 0")
        _require(alpha_L > 0, "alpha_L > 0")
        alpha = alpha_H + alpha_L
        p_H = alpha_L / alpha
        p_L = alpha_H / alpha
        lambda_A = lambda_H * p_H + lambda_L * p_L
        mu_A = mu_H * p_H + mu_L * p_L
        _require(lambda_A < mu_A, "lambda_A < mu_A")
        s_A = mu_A - lambda_A

        def chi_equation(chi: _Number) -> Any:
            part_1 = mu_L - chi * lambda_L
            part_2 = mu_H - chi * lambda_H
            part_3 = 1 - chi
            Den_chi = chi * alpha_H * part_1 + chi * alpha_L * part_2 - part_3 * part_2 * part_1
            return Den_chi

        chi = _root(chi_equation, 0, 1, "a root chi in its bracket")
        part_1 = 1 - chi
        part_2 = mu_L - chi * lambda_L
        part_3 = mu_H - chi * lambda_H
        W = alpha_H * part_2 + alpha_L * part_3
        pi_0_H = alpha * s_A / (lambda_H * part_1 * part_2 + W)
        s_L = mu_L - lambda_L
        s_H = mu_H - lambda_H
        part_4 = s_L - s_H
        pi_0_L = alpha * s_A / (lambda_L * part_1 * part_3 + W)
        part_5 = part_4**2 * p_H * p_L / alpha + mu_H * part_4 * p_H * p_L * pi_0_H / alpha
        N_bar = (part_5 - mu_L * part_4 * p_H * p_L * pi_0_L / alpha + lambda_A) / s_A
        return (lambda_H - mu_H + mu_H * pi_0_H) / alpha + N_bar

    _numbers: dict[str, Any] = {
        "lambda_H": lambda_H,
        "lambda_L": lambda_L,
        "mu_H": mu_H,
        "mu_L": mu_L,
        "alpha_H": alpha_H,
        "alpha_L": alpha_L,
    }
    return _evaluate(_formula, _numbers)


def mean_jobs_L(
    lambda_H: ArrayLike,
    lambda_L: ArrayLike,
    mu_H: ArrayLike,
    mu_L: ArrayLike,
    alpha_H: ArrayLike,
    alpha_L: ArrayLike,
) -> Any:
    """The exact E[N_L], the mean in phase L.

    Formula: (lambda_L - mu_L + mu_L*pi_0^L)/alpha + N_bar
        where alpha = alpha_H + alpha_L
        where W = alpha_H*(mu_L - chi*lambda_L) + alpha_L*(mu_H - chi*lambda_H)
        where p_H = alpha_L/alpha
        where p_L = alpha_H/alpha
        where lambda_A = lambda_H*p_H + lambda_L*p_L
        where mu_A = mu_H*p_H + mu_L*p_L
        where s_A = mu_A - lambda_A
        where pi_0^L = alpha*s_A/(lambda_L*(1 - chi)*(mu_H - chi*lambda_H) + W)
        where s_H = mu_H - lambda_H
        where s_L = mu_L - lambda_L
        where pi_0^H = alpha*s_A/(lambda_H*(1 - chi)*(mu_L - chi*lambda_L) + W)
        where N_bar = ((s_L - s_H)**2*p_H*p_L/alpha + mu_H*(s_L - s_H)*p_H*p_L*pi_0^H/alpha -
            mu_L*(s_L - s_H)*p_H*p_L*pi_0^L/alpha + lambda_A)/s_A
        where chi solves Den(chi) = 0

    Source: fluctuating/mean-by-phase-exact (proved).
    Domain: lambda_H >= 0; lambda_L >= 0; mu_H >= 0; mu_L >= 0; alpha_H > 0; alpha_L > 0; lambda_A <
        mu_A.
    """

    def _formula(
        lambda_H: _Number,
        lambda_L: _Number,
        mu_H: _Number,
        mu_L: _Number,
        alpha_H: _Number,
        alpha_L: _Number,
    ) -> Any:
        _require(lambda_H >= 0, "lambda_H >= 0")
        _require(lambda_L >= 0, "lambda_L >= 0")
        _require(mu_H >= 0, "mu_H >= 0")
        _require(mu_L >= 0, "mu_L >= 0")
        _require(alpha_H > 0, "alpha_H > 0")
        _require(alpha_L > 0, "alpha_L > 0")
        alpha = alpha_H + alpha_L
        p_H = alpha_L / alpha
        p_L = alpha_H / alpha
        lambda_A = lambda_H * p_H + lambda_L * p_L
        mu_A = mu_H * p_H + mu_L * p_L
        _require(lambda_A < mu_A, "lambda_A < mu_A")
        s_A = mu_A - lambda_A

        def chi_equation(chi: _Number) -> Any:
            part_1 = mu_L - chi * lambda_L
            part_2 = mu_H - chi * lambda_H
            part_3 = 1 - chi
            Den_chi = chi * alpha_H * part_1 + chi * alpha_L * part_2 - part_3 * part_2 * part_1
            return Den_chi

        chi = _root(chi_equation, 0, 1, "a root chi in its bracket")
        part_1 = 1 - chi
        part_2 = mu_H - chi * lambda_H
        part_3 = mu_L - chi * lambda_L
        W = alpha_H * part_3 + alpha_L * part_2
        pi_0_L = alpha * s_A / (lambda_L * part_1 * part_2 + W)
        s_L = mu_L - lambda_L
        s_H = mu_H - lambda_H
        part_4 = s_L - s_H
        pi_0_H = alpha * s_A / (lambda_H * part_1 * part_3 + W)
        part_5 = part_4**2 * p_H * p_L / alpha + mu_H * part_4 * p_H * p_L * pi_0_H / alpha
        N_bar = (part_5 - mu_L * part_4 * p_H * p_L * pi_0_L / alpha + lambda_A) / s_A
        return (lambda_L - mu_L + mu_L * pi_0_L) / alpha + N_bar

    _numbers: dict[str, Any] = {
        "lambda_H": lambda_H,
        "lambda_L": lambda_L,
        "mu_H": mu_H,
        "mu_L": mu_L,
        "alpha_H": alpha_H,
        "alpha_L": alpha_L,
    }
    return _evaluate(_formula, _numbers)


def idle_probability(
    lambda_H: ArrayLike,
    lambda_L: ArrayLike,
    mu_H: ArrayLike,
    mu_L: ArrayLike,
    alpha_H: ArrayLike,
    alpha_L: ArrayLike,
) -> Any:
    """P(N = 0).

    Formula: pi_0
        where alpha = alpha_H + alpha_L
        where p_H = alpha_L/alpha
        where W = alpha_H*(mu_L - chi*lambda_L) + alpha_L*(mu_H - chi*lambda_H)
        where p_L = alpha_H/alpha
        where lambda_A = lambda_H*p_H + lambda_L*p_L
        where mu_A = mu_H*p_H + mu_L*p_L
        where s_A = mu_A - lambda_A
        where pi_0^H = alpha*s_A/(lambda_H*(1 - chi)*(mu_L - chi*lambda_L) + W)
        where pi_0^L = alpha*s_A/(lambda_L*(1 - chi)*(mu_H - chi*lambda_H) + W)
        where pi_0 = p_H*pi_0^H + p_L*pi_0^L
        where chi solves Den(chi) = 0

    Source: fluctuating/idle-total-exact (proved).
    Domain: lambda_H >= 0; lambda_L >= 0; mu_H >= 0; mu_L >= 0; alpha_H > 0; alpha_L > 0; lambda_A <
        mu_A.
    """

    def _formula(
        lambda_H: _Number,
        lambda_L: _Number,
        mu_H: _Number,
        mu_L: _Number,
        alpha_H: _Number,
        alpha_L: _Number,
    ) -> Any:
        _require(lambda_H >= 0, "lambda_H >= 0")
        _require(lambda_L >= 0, "lambda_L >= 0")
        _require(mu_H >= 0, "mu_H >= 0")
        _require(mu_L >= 0, "mu_L >= 0")
        _require(alpha_H > 0, "alpha_H > 0")
        _require(alpha_L > 0, "alpha_L > 0")
        alpha = alpha_H + alpha_L
        p_H = alpha_L / alpha
        p_L = alpha_H / alpha
        lambda_A = lambda_H * p_H + lambda_L * p_L
        mu_A = mu_H * p_H + mu_L * p_L
        _require(lambda_A < mu_A, "lambda_A < mu_A")
        s_A = mu_A - lambda_A

        def chi_equation(chi: _Number) -> Any:
            part_1 = mu_L - chi * lambda_L
            part_2 = mu_H - chi * lambda_H
            part_3 = 1 - chi
            Den_chi = chi * alpha_H * part_1 + chi * alpha_L * part_2 - part_3 * part_2 * part_1
            return Den_chi

        chi = _root(chi_equation, 0, 1, "a root chi in its bracket")
        part_1 = 1 - chi
        part_2 = mu_L - chi * lambda_L
        part_3 = mu_H - chi * lambda_H
        W = alpha_H * part_2 + alpha_L * part_3
        pi_0_H = alpha * s_A / (lambda_H * part_1 * part_2 + W)
        pi_0_L = alpha * s_A / (lambda_L * part_1 * part_3 + W)
        pi_0 = p_H * pi_0_H + p_L * pi_0_L
        return pi_0

    _numbers: dict[str, Any] = {
        "lambda_H": lambda_H,
        "lambda_L": lambda_L,
        "mu_H": mu_H,
        "mu_L": mu_L,
        "alpha_H": alpha_H,
        "alpha_L": alpha_L,
    }
    return _evaluate(_formula, _numbers)


def idle_probability_H(
    lambda_H: ArrayLike,
    lambda_L: ArrayLike,
    mu_H: ArrayLike,
    mu_L: ArrayLike,
    alpha_H: ArrayLike,
    alpha_L: ArrayLike,
) -> Any:
    """P(N_H = 0).

    Formula: pi_0^H
        where W = alpha_H*(mu_L - chi*lambda_L) + alpha_L*(mu_H - chi*lambda_H)
        where alpha = alpha_H + alpha_L
        where p_H = alpha_L/alpha
        where p_L = alpha_H/alpha
        where lambda_A = lambda_H*p_H + lambda_L*p_L
        where mu_A = mu_H*p_H + mu_L*p_L
        where s_A = mu_A - lambda_A
        where pi_0^H = alpha*s_A/(lambda_H*(1 - chi)*(mu_L - chi*lambda_L) + W)
        where chi solves Den(chi) = 0

    Source: fluctuating/idle-exact (proved).
    Domain: lambda_H >= 0; lambda_L >= 0; mu_H >= 0; mu_L >= 0; alpha_H > 0; alpha_L > 0; lambda_A <
        mu_A.
    """

    def _formula(
        lambda_H: _Number,
        lambda_L: _Number,
        mu_H: _Number,
        mu_L: _Number,
        alpha_H: _Number,
        alpha_L: _Number,
    ) -> Any:
        _require(lambda_H >= 0, "lambda_H >= 0")
        _require(lambda_L >= 0, "lambda_L >= 0")
        _require(mu_H >= 0, "mu_H >= 0")
        _require(mu_L >= 0, "mu_L >= 0")
        _require(alpha_H > 0, "alpha_H > 0")
        _require(alpha_L > 0, "alpha_L > 0")
        alpha = alpha_H + alpha_L
        p_H = alpha_L / alpha
        p_L = alpha_H / alpha
        lambda_A = lambda_H * p_H + lambda_L * p_L
        mu_A = mu_H * p_H + mu_L * p_L
        _require(lambda_A < mu_A, "lambda_A < mu_A")
        s_A = mu_A - lambda_A

        def chi_equation(chi: _Number) -> Any:
            part_1 = mu_L - chi * lambda_L
            part_2 = chi * alpha_H * part_1 + chi * alpha_L * (mu_H - chi * lambda_H)
            Den_chi = part_2 - (1 - chi) * (mu_H - chi * lambda_H) * part_1
            return Den_chi

        chi = _root(chi_equation, 0, 1, "a root chi in its bracket")
        part_1 = mu_L - chi * lambda_L
        W = alpha_H * part_1 + alpha_L * (mu_H - chi * lambda_H)
        pi_0_H = alpha * s_A / (lambda_H * (1 - chi) * part_1 + W)
        return pi_0_H

    _numbers: dict[str, Any] = {
        "lambda_H": lambda_H,
        "lambda_L": lambda_L,
        "mu_H": mu_H,
        "mu_L": mu_L,
        "alpha_H": alpha_H,
        "alpha_L": alpha_L,
    }
    return _evaluate(_formula, _numbers)


def idle_probability_L(
    lambda_H: ArrayLike,
    lambda_L: ArrayLike,
    mu_H: ArrayLike,
    mu_L: ArrayLike,
    alpha_H: ArrayLike,
    alpha_L: ArrayLike,
) -> Any:
    """P(N_L = 0).

    Formula: pi_0^L
        where W = alpha_H*(mu_L - chi*lambda_L) + alpha_L*(mu_H - chi*lambda_H)
        where alpha = alpha_H + alpha_L
        where p_H = alpha_L/alpha
        where p_L = alpha_H/alpha
        where lambda_A = lambda_H*p_H + lambda_L*p_L
        where mu_A = mu_H*p_H + mu_L*p_L
        where s_A = mu_A - lambda_A
        where pi_0^L = alpha*s_A/(lambda_L*(1 - chi)*(mu_H - chi*lambda_H) + W)
        where chi solves Den(chi) = 0

    Source: fluctuating/idle-exact (proved).
    Domain: lambda_H >= 0; lambda_L >= 0; mu_H >= 0; mu_L >= 0; alpha_H > 0; alpha_L > 0; lambda_A <
        mu_A.
    """

    def _formula(
        lambda_H: _Number,
        lambda_L: _Number,
        mu_H: _Number,
        mu_L: _Number,
        alpha_H: _Number,
        alpha_L: _Number,
    ) -> Any:
        _require(lambda_H >= 0, "lambda_H >= 0")
        _require(lambda_L >= 0, "lambda_L >= 0")
        _require(mu_H >= 0, "mu_H >= 0")
        _require(mu_L >= 0, "mu_L >= 0")
        _require(alpha_H > 0, "alpha_H > 0")
        _require(alpha_L > 0, "alpha_L > 0")
        alpha = alpha_H + alpha_L
        p_H = alpha_L / alpha
        p_L = alpha_H / alpha
        lambda_A = lambda_H * p_H + lambda_L * p_L
        mu_A = mu_H * p_H + mu_L * p_L
        _require(lambda_A < mu_A, "lambda_A < mu_A")
        s_A = mu_A - lambda_A

        def chi_equation(chi: _Number) -> Any:
            part_1 = mu_H - chi * lambda_H
            part_2 = chi * alpha_H * (mu_L - chi * lambda_L) + chi * alpha_L * part_1
            Den_chi = part_2 - (1 - chi) * part_1 * (mu_L - chi * lambda_L)
            return Den_chi

        chi = _root(chi_equation, 0, 1, "a root chi in its bracket")
        part_1 = mu_H - chi * lambda_H
        W = alpha_H * (mu_L - chi * lambda_L) + alpha_L * part_1
        pi_0_L = alpha * s_A / (lambda_L * (1 - chi) * part_1 + W)
        return pi_0_L

    _numbers: dict[str, Any] = {
        "lambda_H": lambda_H,
        "lambda_L": lambda_L,
        "mu_H": mu_H,
        "mu_L": mu_L,
        "alpha_H": alpha_H,
        "alpha_L": alpha_L,
    }
    return _evaluate(_formula, _numbers)


def probability(
    lambda_H: ArrayLike,
    lambda_L: ArrayLike,
    mu_H: ArrayLike,
    mu_L: ArrayLike,
    alpha_H: ArrayLike,
    alpha_L: ArrayLike,
    i: ArrayLike,
) -> Any:
    """P(N = i).

    Formula: (U**i*(1 - V - pi_0) + V**i*(U + pi_0 - 1))/(U - V) - (U**(i + 1)*(1 - V - pi_0) +
        V**(i + 1)*(U + pi_0 - 1))/(U - V)
        where d_1 = lambda_H*mu_L + lambda_H*alpha_L + lambda_L*mu_H + lambda_L*alpha_H +
            lambda_H*lambda_L*(1 - chi)
        where d_0 = lambda_H*mu_L + lambda_L*mu_H + mu_H*mu_L + mu_H*alpha_L + mu_L*alpha_H -
            chi*d_1
        where D = d_1**2 - 4*lambda_H*lambda_L*d_0
        where V = 2*lambda_H*lambda_L/(sqrt(D) + d_1)
        where U = (sqrt(D) + d_1)/(2*d_0)
        where alpha = alpha_H + alpha_L
        where p_H = alpha_L/alpha
        where W = alpha_H*(mu_L - chi*lambda_L) + alpha_L*(mu_H - chi*lambda_H)
        where p_L = alpha_H/alpha
        where lambda_A = lambda_H*p_H + lambda_L*p_L
        where mu_A = mu_H*p_H + mu_L*p_L
        where s_A = mu_A - lambda_A
        where pi_0^H = alpha*s_A/(lambda_H*(1 - chi)*(mu_L - chi*lambda_L) + W)
        where pi_0^L = alpha*s_A/(lambda_L*(1 - chi)*(mu_H - chi*lambda_H) + W)
        where pi_0 = p_H*pi_0^H + p_L*pi_0^L
        where chi solves Den(chi) = 0

    Source: fluctuating/law-exact (proved).
    Domain: lambda_H >= 0; lambda_L >= 0; mu_H >= 0; mu_L >= 0; alpha_H > 0; alpha_L > 0; i >= 0;
        integer(i); lambda_A < mu_A; d_0 > 0; d_1 > 0; D > 0; U < 1.
    """

    def _formula(
        lambda_H: _Number,
        lambda_L: _Number,
        mu_H: _Number,
        mu_L: _Number,
        alpha_H: _Number,
        alpha_L: _Number,
        i: _Number,
    ) -> Any:
        _require(lambda_H >= 0, "lambda_H >= 0")
        _require(lambda_L >= 0, "lambda_L >= 0")
        _require(mu_H >= 0, "mu_H >= 0")
        _require(mu_L >= 0, "mu_L >= 0")
        _require(alpha_H > 0, "alpha_H > 0")
        _require(alpha_L > 0, "alpha_L > 0")
        _require(i >= 0, "i >= 0")
        i = _integer(i, "integer(i)")
        alpha = alpha_H + alpha_L
        p_H = alpha_L / alpha
        p_L = alpha_H / alpha
        lambda_A = lambda_H * p_H + lambda_L * p_L
        mu_A = mu_H * p_H + mu_L * p_L
        _require(lambda_A < mu_A, "lambda_A < mu_A")
        part_1 = lambda_H * mu_L + lambda_L * mu_H + mu_H * mu_L + mu_H * alpha_L

        def chi_equation(chi: _Number) -> Any:
            part_2 = mu_L - chi * lambda_L
            part_3 = mu_H - chi * lambda_H
            part_4 = 1 - chi
            Den_chi = chi * alpha_H * part_2 + chi * alpha_L * part_3 - part_4 * part_3 * part_2
            return Den_chi

        chi = _root(chi_equation, 0, 1, "a root chi in its bracket")
        part_2 = 1 - chi
        part_3 = lambda_H * mu_L + lambda_H * alpha_L + lambda_L * mu_H + lambda_L * alpha_H
        d_1 = part_3 + lambda_H * lambda_L * part_2
        d_0 = part_1 + mu_L * alpha_H - chi * d_1
        _require(d_0 > 0, "d_0 > 0")
        _require(d_1 > 0, "d_1 > 0")
        D = d_1**2 - 4 * lambda_H * lambda_L * d_0
        _require(D > 0, "D > 0")
        part_4 = _sqrt(D) + d_1
        U = part_4 / 2 / d_0
        _require(U < 1, "U < 1")
        V = 2 * lambda_H * lambda_L / part_4
        s_A = mu_A - lambda_A
        part_5 = mu_L - chi * lambda_L
        part_6 = mu_H - chi * lambda_H
        W = alpha_H * part_5 + alpha_L * part_6
        pi_0_H = alpha * s_A / (lambda_H * part_2 * part_5 + W)
        pi_0_L = alpha * s_A / (lambda_L * part_2 * part_6 + W)
        pi_0 = p_H * pi_0_H + p_L * pi_0_L
        part_7 = 1 - V - pi_0
        part_8 = U + pi_0 - 1
        part_9 = i + 1
        part_10 = (_power(U, i) * part_7 + _power(V, i) * part_8) / (U - V)
        part_11 = part_10 - (_power(U, part_9) * part_7 + _power(V, part_9) * part_8) / (U - V)
        return part_11

    _numbers: dict[str, Any] = {
        "lambda_H": lambda_H,
        "lambda_L": lambda_L,
        "mu_H": mu_H,
        "mu_L": mu_L,
        "alpha_H": alpha_H,
        "alpha_L": alpha_L,
        "i": i,
    }
    return _evaluate(_formula, _numbers)


def tail(
    lambda_H: ArrayLike,
    lambda_L: ArrayLike,
    mu_H: ArrayLike,
    mu_L: ArrayLike,
    alpha_H: ArrayLike,
    alpha_L: ArrayLike,
    i: ArrayLike,
) -> Any:
    """P(N >= i).

    Formula: (U**i*(1 - V - pi_0) + V**i*(U + pi_0 - 1))/(U - V)
        where d_1 = lambda_H*mu_L + lambda_H*alpha_L + lambda_L*mu_H + lambda_L*alpha_H +
            lambda_H*lambda_L*(1 - chi)
        where d_0 = lambda_H*mu_L + lambda_L*mu_H + mu_H*mu_L + mu_H*alpha_L + mu_L*alpha_H -
            chi*d_1
        where D = d_1**2 - 4*lambda_H*lambda_L*d_0
        where V = 2*lambda_H*lambda_L/(sqrt(D) + d_1)
        where U = (sqrt(D) + d_1)/(2*d_0)
        where alpha = alpha_H + alpha_L
        where p_H = alpha_L/alpha
        where W = alpha_H*(mu_L - chi*lambda_L) + alpha_L*(mu_H - chi*lambda_H)
        where p_L = alpha_H/alpha
        where lambda_A = lambda_H*p_H + lambda_L*p_L
        where mu_A = mu_H*p_H + mu_L*p_L
        where s_A = mu_A - lambda_A
        where pi_0^H = alpha*s_A/(lambda_H*(1 - chi)*(mu_L - chi*lambda_L) + W)
        where pi_0^L = alpha*s_A/(lambda_L*(1 - chi)*(mu_H - chi*lambda_H) + W)
        where pi_0 = p_H*pi_0^H + p_L*pi_0^L
        where chi solves Den(chi) = 0

    Source: fluctuating/tail-exact (proved).
    Domain: lambda_H >= 0; lambda_L >= 0; mu_H >= 0; mu_L >= 0; alpha_H > 0; alpha_L > 0; i >= 0;
        integer(i); lambda_A < mu_A; d_0 > 0; d_1 > 0; D > 0; U < 1.
    """

    def _formula(
        lambda_H: _Number,
        lambda_L: _Number,
        mu_H: _Number,
        mu_L: _Number,
        alpha_H: _Number,
        alpha_L: _Number,
        i: _Number,
    ) -> Any:
        _require(lambda_H >= 0, "lambda_H >= 0")
        _require(lambda_L >= 0, "lambda_L >= 0")
        _require(mu_H >= 0, "mu_H >= 0")
        _require(mu_L >= 0, "mu_L >= 0")
        _require(alpha_H > 0, "alpha_H > 0")
        _require(alpha_L > 0, "alpha_L > 0")
        _require(i >= 0, "i >= 0")
        i = _integer(i, "integer(i)")
        alpha = alpha_H + alpha_L
        p_H = alpha_L / alpha
        p_L = alpha_H / alpha
        lambda_A = lambda_H * p_H + lambda_L * p_L
        mu_A = mu_H * p_H + mu_L * p_L
        _require(lambda_A < mu_A, "lambda_A < mu_A")
        part_1 = lambda_H * mu_L + lambda_L * mu_H + mu_H * mu_L + mu_H * alpha_L

        def chi_equation(chi: _Number) -> Any:
            part_2 = mu_L - chi * lambda_L
            part_3 = mu_H - chi * lambda_H
            part_4 = 1 - chi
            Den_chi = chi * alpha_H * part_2 + chi * alpha_L * part_3 - part_4 * part_3 * part_2
            return Den_chi

        chi = _root(chi_equation, 0, 1, "a root chi in its bracket")
        part_2 = 1 - chi
        part_3 = lambda_H * mu_L + lambda_H * alpha_L + lambda_L * mu_H + lambda_L * alpha_H
        d_1 = part_3 + lambda_H * lambda_L * part_2
        d_0 = part_1 + mu_L * alpha_H - chi * d_1
        _require(d_0 > 0, "d_0 > 0")
        _require(d_1 > 0, "d_1 > 0")
        D = d_1**2 - 4 * lambda_H * lambda_L * d_0
        _require(D > 0, "D > 0")
        part_4 = _sqrt(D) + d_1
        U = part_4 / 2 / d_0
        _require(U < 1, "U < 1")
        V = 2 * lambda_H * lambda_L / part_4
        s_A = mu_A - lambda_A
        part_5 = mu_L - chi * lambda_L
        part_6 = mu_H - chi * lambda_H
        W = alpha_H * part_5 + alpha_L * part_6
        pi_0_H = alpha * s_A / (lambda_H * part_2 * part_5 + W)
        pi_0_L = alpha * s_A / (lambda_L * part_2 * part_6 + W)
        pi_0 = p_H * pi_0_H + p_L * pi_0_L
        part_7 = (_power(U, i) * (1 - V - pi_0) + _power(V, i) * (U + pi_0 - 1)) / (U - V)
        return part_7

    _numbers: dict[str, Any] = {
        "lambda_H": lambda_H,
        "lambda_L": lambda_L,
        "mu_H": mu_H,
        "mu_L": mu_L,
        "alpha_H": alpha_H,
        "alpha_L": alpha_L,
        "i": i,
    }
    return _evaluate(_formula, _numbers)


def r(rho_L: ArrayLike, rho_A: ArrayLike, rho_H: ArrayLike, Delta: ArrayLike) -> Any:
    """The weight r of (4.24) and (4.28), which falls from 1 to 0 as Delta rises.

    Formula: r
        where u = Min(1, rho_H)
        where v = Max(1, rho_H)
        where c_1 = (v - rho_L)*(v - u)
        where r = chi*c_1/((1 - chi*rho_L)*(1 - chi*u)*v)
        where chi solves Delta*chi*(1 - chi*rho_A) - (1 - chi)*(1 - chi*rho_H)*(1 - chi*rho_L) = 0

    Source: fluctuating/eq-4.24-from-Delta (proved).
    Domain: rho_L > 0; rho_A > 0; rho_H > 0; Delta > 0; rho_L < rho_A; rho_A < rho_H; rho_A < 1;
        rho_H != 1.
    """

    def _formula(rho_L: _Number, rho_A: _Number, rho_H: _Number, Delta: _Number) -> Any:
        _require(rho_L > 0, "rho_L > 0")
        _require(rho_A > 0, "rho_A > 0")
        _require(rho_H > 0, "rho_H > 0")
        _require(Delta > 0, "Delta > 0")
        _require(rho_L < rho_A, "rho_L < rho_A")
        _require(rho_A < rho_H, "rho_A < rho_H")
        _require(rho_A < 1, "rho_A < 1")
        _require(~_equal(rho_H, 1), "rho_H != 1")

        def chi_equation(chi: _Number) -> Any:
            part_1 = Delta * chi * (1 - chi * rho_A)
            return part_1 - (1 - chi) * (1 - chi * rho_H) * (1 - chi * rho_L)

        chi = _root(chi_equation, 0, 1, "a root chi in its bracket")
        v = _max(1, rho_H)
        u = _min(1, rho_H)
        c_1 = (v - rho_L) * (v - u)
        r = chi * c_1 / (1 - chi * rho_L) / (1 - chi * u) / v
        return r

    _numbers: dict[str, Any] = {"rho_L": rho_L, "rho_A": rho_A, "rho_H": rho_H, "Delta": Delta}
    return _evaluate(_formula, _numbers)


def r_star(rho_L: ArrayLike, rho_A: ArrayLike, rho_H: ArrayLike, Delta: ArrayLike) -> Any:
    """The approximation of r in (5.44), for every Delta. Its derivation is proved; the appendix has
    its measured error.

    Formula: r_star
        where v = Max(1, rho_H)
        where u = Min(1, rho_H)
        where c_1 = (v - rho_L)*(v - u)
        where c_2 = (u - rho_A)*(v - rho_L) - (rho_A - rho_L)*(v - u)
        where K = (rho_A + v)*c_1 + 2*c_2*v
        where r_star = 2*c_1/(sqrt(c_1**2 + Delta**2*(v - rho_A)**2 + 2*Delta*K) + Delta*(rho_A + v)
            + c_1)

    Source: fluctuating/claim-5.2-derivation (proved).
    Domain: rho_L > 0; rho_A > 0; rho_H > 0; Delta > 0; rho_L < rho_A; rho_A < rho_H; rho_A < 1;
        rho_H != 1.
    """

    def _formula(rho_L: _Number, rho_A: _Number, rho_H: _Number, Delta: _Number) -> Any:
        _require(rho_L > 0, "rho_L > 0")
        _require(rho_A > 0, "rho_A > 0")
        _require(rho_H > 0, "rho_H > 0")
        _require(Delta > 0, "Delta > 0")
        _require(rho_L < rho_A, "rho_L < rho_A")
        _require(rho_A < rho_H, "rho_A < rho_H")
        _require(rho_A < 1, "rho_A < 1")
        _require(~_equal(rho_H, 1), "rho_H != 1")
        v = _max(1, rho_H)
        part_1 = v - rho_L
        u = _min(1, rho_H)
        part_2 = v - u
        c_1 = part_1 * part_2
        part_3 = rho_A + v
        c_2 = (u - rho_A) * part_1 - (rho_A - rho_L) * part_2
        K = part_3 * c_1 + 2 * c_2 * v
        part_4 = _sqrt(c_1**2 + Delta**2 * (v - rho_A)**2 + 2 * Delta * K) + Delta * part_3
        r_star = 2 * c_1 / (part_4 + c_1)
        return r_star

    _numbers: dict[str, Any] = {"rho_L": rho_L, "rho_A": rho_A, "rho_H": rho_H, "Delta": Delta}
    return _evaluate(_formula, _numbers)


def r_high(rho_L: ArrayLike, rho_A: ArrayLike, rho_H: ArrayLike, Delta: ArrayLike) -> Any:
    """The approximation of r in (5.47), for a large Delta. Its derivation is proved; the appendix has
    its measured error.

    Formula: r_high
        where v = Max(1, rho_H)
        where u = Min(1, rho_H)
        where c_1 = (v - rho_L)*(v - u)
        where c_2 = (u - rho_A)*(v - rho_L) - (rho_A - rho_L)*(v - u)
        where r_high = c_1/((Delta + (c_1 + c_2)/(v - rho_A))*v)

    Source: fluctuating/claim-5.3-derivation (proved).
    Domain: rho_L > 0; rho_A > 0; rho_H > 0; Delta > 0; rho_L < rho_A; rho_A < rho_H; rho_A < 1;
        rho_H != 1.
    """

    def _formula(rho_L: _Number, rho_A: _Number, rho_H: _Number, Delta: _Number) -> Any:
        _require(rho_L > 0, "rho_L > 0")
        _require(rho_A > 0, "rho_A > 0")
        _require(rho_H > 0, "rho_H > 0")
        _require(Delta > 0, "Delta > 0")
        _require(rho_L < rho_A, "rho_L < rho_A")
        _require(rho_A < rho_H, "rho_A < rho_H")
        _require(rho_A < 1, "rho_A < 1")
        _require(~_equal(rho_H, 1), "rho_H != 1")
        v = _max(1, rho_H)
        part_1 = v - rho_L
        u = _min(1, rho_H)
        part_2 = v - u
        c_1 = part_1 * part_2
        c_2 = (u - rho_A) * part_1 - (rho_A - rho_L) * part_2
        r_high = c_1 / (Delta + (c_1 + c_2) / (v - rho_A)) / v
        return r_high

    _numbers: dict[str, Any] = {"rho_L": rho_L, "rho_A": rho_A, "rho_H": rho_H, "Delta": Delta}
    return _evaluate(_formula, _numbers)


def r_low(rho_L: ArrayLike, rho_A: ArrayLike, rho_H: ArrayLike, Delta: ArrayLike) -> Any:
    """The approximation of r in (5.48), for a small Delta. Its derivation is proved; the appendix has
    its measured error.

    Formula: r_low
        where v = Max(1, rho_H)
        where u = Min(1, rho_H)
        where c_1 = (v - rho_L)*(v - u)
        where c_2 = (u - rho_A)*(v - rho_L) - (rho_A - rho_L)*(v - u)
        where r_low = 1/(Delta*((rho_A + v)*c_1 + c_2*v)/c_1**2 + 1)

    Source: fluctuating/claim-5.4-derivation (proved).
    Domain: rho_L > 0; rho_A > 0; rho_H > 0; Delta > 0; rho_L < rho_A; rho_A < rho_H; rho_A < 1;
        rho_H != 1.
    """

    def _formula(rho_L: _Number, rho_A: _Number, rho_H: _Number, Delta: _Number) -> Any:
        _require(rho_L > 0, "rho_L > 0")
        _require(rho_A > 0, "rho_A > 0")
        _require(rho_H > 0, "rho_H > 0")
        _require(Delta > 0, "Delta > 0")
        _require(rho_L < rho_A, "rho_L < rho_A")
        _require(rho_A < rho_H, "rho_A < rho_H")
        _require(rho_A < 1, "rho_A < 1")
        _require(~_equal(rho_H, 1), "rho_H != 1")
        v = _max(1, rho_H)
        part_1 = v - rho_L
        u = _min(1, rho_H)
        part_2 = v - u
        c_1 = part_1 * part_2
        c_2 = (u - rho_A) * part_1 - (rho_A - rho_L) * part_2
        r_low = 1 / (Delta * ((rho_A + v) * c_1 + c_2 * v) / c_1**2 + 1)
        return r_low

    _numbers: dict[str, Any] = {"rho_L": rho_L, "rho_A": rho_A, "rho_H": rho_H, "Delta": Delta}
    return _evaluate(_formula, _numbers)


def r_med(rho_L: ArrayLike, rho_A: ArrayLike, rho_H: ArrayLike, Delta: ArrayLike) -> Any:
    """The approximation of r in (5.49), for rho_H near 1 and a middling Delta. Its derivation is
    proved; the appendix has its measured error.

    Formula: r_med
        where v = Max(1, rho_H)
        where u = Min(1, rho_H)
        where c_1 = (v - rho_L)*(v - u)
        where c_2 = (u - rho_A)*(v - rho_L) - (rho_A - rho_L)*(v - u)
        where r_med = 2*c_1/(Delta*(rho_A + v) + sqrt(2)*sqrt(Delta)*sqrt((rho_A + v)*c_1 + 2*c_2*v)
            + c_1)

    Source: fluctuating/eq-5.49-derivation (proved).
    Domain: rho_L > 0; rho_A > 0; rho_H > 0; Delta > 0; rho_L < rho_A; rho_A < rho_H; rho_A < 1;
        rho_H != 1.
    """

    def _formula(rho_L: _Number, rho_A: _Number, rho_H: _Number, Delta: _Number) -> Any:
        _require(rho_L > 0, "rho_L > 0")
        _require(rho_A > 0, "rho_A > 0")
        _require(rho_H > 0, "rho_H > 0")
        _require(Delta > 0, "Delta > 0")
        _require(rho_L < rho_A, "rho_L < rho_A")
        _require(rho_A < rho_H, "rho_A < rho_H")
        _require(rho_A < 1, "rho_A < 1")
        _require(~_equal(rho_H, 1), "rho_H != 1")
        v = _max(1, rho_H)
        part_1 = v - rho_L
        u = _min(1, rho_H)
        part_2 = v - u
        c_1 = part_1 * part_2
        part_3 = rho_A + v
        c_2 = (u - rho_A) * part_1 - (rho_A - rho_L) * part_2
        part_4 = Delta * part_3 + _sqrt(2) * _sqrt(Delta) * _sqrt(part_3 * c_1 + 2 * c_2 * v)
        r_med = 2 * c_1 / (part_4 + c_1)
        return r_med

    _numbers: dict[str, Any] = {"rho_L": rho_L, "rho_A": rho_A, "rho_H": rho_H, "Delta": Delta}
    return _evaluate(_formula, _numbers)


def fluid_mean(
    lambda_H: ArrayLike,
    lambda_L: ArrayLike,
    mu_H: ArrayLike,
    mu_L: ArrayLike,
    alpha_H: ArrayLike,
    alpha_L: ArrayLike,
) -> Any:
    """E[Y] of (5.57).

    Formula: (1 - s_H/s_L)*p_H/(-alpha_H/s_H - alpha_L/s_L)
        where s_H = mu_H - lambda_H
        where s_L = mu_L - lambda_L
        where alpha = alpha_H + alpha_L
        where p_H = alpha_L/alpha
        where p_L = alpha_H/alpha
        where lambda_A = lambda_H*p_H + lambda_L*p_L
        where mu_A = mu_H*p_H + mu_L*p_L

    Source: fluctuating/cor-5.8 (proved).
    Domain: lambda_H >= 0; lambda_L >= 0; mu_H >= 0; mu_L >= 0; alpha_H > 0; alpha_L > 0; lambda_A <
        mu_A; s_H < 0; s_L > 0.
    """

    def _formula(
        lambda_H: _Number,
        lambda_L: _Number,
        mu_H: _Number,
        mu_L: _Number,
        alpha_H: _Number,
        alpha_L: _Number,
    ) -> Any:
        _require(lambda_H >= 0, "lambda_H >= 0")
        _require(lambda_L >= 0, "lambda_L >= 0")
        _require(mu_H >= 0, "mu_H >= 0")
        _require(mu_L >= 0, "mu_L >= 0")
        _require(alpha_H > 0, "alpha_H > 0")
        _require(alpha_L > 0, "alpha_L > 0")
        alpha = alpha_H + alpha_L
        p_H = alpha_L / alpha
        p_L = alpha_H / alpha
        lambda_A = lambda_H * p_H + lambda_L * p_L
        mu_A = mu_H * p_H + mu_L * p_L
        _require(lambda_A < mu_A, "lambda_A < mu_A")
        s_H = mu_H - lambda_H
        _require(s_H < 0, "s_H < 0")
        s_L = mu_L - lambda_L
        _require(s_L > 0, "s_L > 0")
        return (1 - s_H / s_L) * p_H / (-alpha_H / s_H - alpha_L / s_L)

    _numbers: dict[str, Any] = {
        "lambda_H": lambda_H,
        "lambda_L": lambda_L,
        "mu_H": mu_H,
        "mu_L": mu_L,
        "alpha_H": alpha_H,
        "alpha_L": alpha_L,
    }
    return _evaluate(_formula, _numbers)


def capacity_split(lambda_H: ArrayLike, lambda_L: ArrayLike, mu_A: ArrayLike, p_H: ArrayLike) -> Any:
    """The mu_H and mu_L of (6.60) and (6.61), which minimise E[N] under slow switching.

    Formula: (mu_H^*, mu_L^*)
        where p_L = 1 - p_H
        where lambda_A = lambda_H*p_H + lambda_L*(1 - p_H)
        where mu_H^* = lambda_H + sqrt(lambda_H)*(mu_A - lambda_A)/(p_H*sqrt(lambda_H) +
            sqrt(lambda_L)*p_L)
        where mu_L^* = lambda_L + sqrt(lambda_L)*(mu_A - lambda_A)/(p_H*sqrt(lambda_H) +
            sqrt(lambda_L)*p_L)

    Source: fluctuating/eq-6.61 (proved).
    Domain: lambda_H > 0; lambda_L > 0; mu_A > 0; p_H > 0; p_H < 1; lambda_A < mu_A.
    """

    def _formula(lambda_H: _Number, lambda_L: _Number, mu_A: _Number, p_H: _Number) -> Any:
        _require(lambda_H > 0, "lambda_H > 0")
        _require(lambda_L > 0, "lambda_L > 0")
        _require(mu_A > 0, "mu_A > 0")
        _require(p_H > 0, "p_H > 0")
        _require(p_H < 1, "p_H < 1")
        part_1 = 1 - p_H
        lambda_A = lambda_H * p_H + lambda_L * part_1
        _require(lambda_A < mu_A, "lambda_A < mu_A")
        part_2 = mu_A - lambda_A
        part_3 = _sqrt(lambda_H) * part_2
        mu_H = lambda_H + part_3 / (p_H * _sqrt(lambda_H) + _sqrt(lambda_L) * part_1)
        part_4 = _sqrt(lambda_L) * part_2
        mu_L = lambda_L + part_4 / (p_H * _sqrt(lambda_H) + _sqrt(lambda_L) * part_1)
        return (
            mu_H,
            mu_L,
        )

    _numbers: dict[str, Any] = {"lambda_H": lambda_H, "lambda_L": lambda_L, "mu_A": mu_A, "p_H": p_H}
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


def _equal(a: _Number | int, b: _Number | int) -> _Truth:
    difference = _exact(a) - b
    return (difference >= 0) & ~(difference > 0)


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
