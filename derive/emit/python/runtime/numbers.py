"""Numbers that carry a bound on their rounding error, and comparisons that know when they are in doubt."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from derive.emit.python.runtime.arithmetic import _CURRENT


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


def _infinity() -> _Number:
    return _Number(_CURRENT.get().array([np.inf]))
