"""Elementary and special functions of numbers with error bounds."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from derive.emit.python.runtime.arithmetic import _CURRENT
from derive.emit.python.runtime.numbers import _clipped, _equal, _exact, _Number, _rounded, _Truth, _where, _whole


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


def _expm1(x: _Number | int) -> _Number:
    return _monotone(np.expm1, lambda mp, x: mp.expm1(x), x)


def _log(x: _Number | int) -> _Number:
    return _monotone(np.log, lambda mp, x: mp.log(x), x)


def _log1p(x: _Number | int) -> _Number:
    return _monotone(np.log1p, lambda mp, x: mp.log(mp.fadd(1, x, prec=3 * mp.prec)) if abs(x) > mp.eps else x, x)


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


def _ceiling(x: _Number | int) -> _Number:
    return -_floor(-x)


def _is_integer(x: _Number | int) -> _Truth:
    return _equal(x, _floor(x))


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


def _erf(x: _Number | int) -> _Number:
    return _special("erf", lambda mp, x: mp.erf(max(min(x, 1000), -1000)), x)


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


def _gamma(x: _Number | int) -> _Number:
    return _special("gamma", lambda mp, x: mp.gamma(x), x)


def _factorial(n: _Number | int) -> _Number:
    return _counted(_gamma(n + 1), _exact(n).whole)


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
