"""Conversions between exact numbers, FLINT's numbers of any precision, and mpmath's."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat
from mpmath.libmp import from_man_exp, to_rational


def rational(value: Any) -> fmpq:
    """An integer, fraction, decimal string or mpmath number, exactly. A float is the decimal that it prints as."""
    if isinstance(value, fmpq):
        return value
    if isinstance(value, mpmath.mpf):
        return fmpq(*map(int, to_rational(value._mpf_)))
    if isinstance(value, str | float):
        value = Fraction(str(value))
    if not hasattr(value, "denominator"):
        raise TypeError(f"{value!r} is not a rational number")
    return fmpq(int(value.numerator), int(value.denominator))


def rationals(values: Any) -> np.ndarray:
    """A vector or a matrix, as an array of exact numbers."""
    listed = values.tolist() if hasattr(values, "tolist") else values
    return np.frompyfunc(rational, 1, 1)(np.array(listed, dtype=object))


def exact_matrix(values: np.ndarray) -> fmpq_mat:
    return fmpq_mat(values.shape[0], values.shape[1], list(values.flat))


def identity(size: int) -> arb_mat:
    return arb_mat(size, size, 1)


def inverse(matrix: arb_mat) -> arb_mat:
    """The inverse at the working precision, without error bounds. Raises ZeroDivisionError if it seems singular."""
    return matrix.mid().solve(identity(matrix.nrows()), algorithm="approx")


def to_mpmath(value: arb) -> mpmath.mpf:
    """The midpoint with all its digits, whatever the precision of mpmath."""
    mantissa, exponent = value.mid().man_exp()
    return mpmath.mp.make_mpf(from_man_exp(int(mantissa), int(exponent)))
