"""A call to a generated function: read the arguments, check the domain, and raise the precision where it is needed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from derive.emit.python.runtime.arithmetic import _CURRENT, _Arithmetic, _Multiprecision
from derive.emit.python.runtime.numbers import _exact, _Number, _Truth, _whole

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
