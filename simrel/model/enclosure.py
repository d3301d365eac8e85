"""Interval arithmetic: true bounds on a function of t over windows of time."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from simrel.model.arrays import Floats
from simrel.model.expressions import Expression, Operations

Interval = tuple[Any, Any]


def enclose(rate: Expression, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """For each window, bounds that hold, up to rounding, wherever in it the rate has a value."""
    with np.errstate(all="ignore"):
        low, high = rate.run({"t": (starts, ends)}, _OPERATIONS)
    return low, high


def _lifted(operation: Callable[..., Interval]) -> Callable[..., Interval]:
    """Let the operation take plain numbers too, and answer "anything" where it would answer nan."""

    def apply(*operands: Any) -> Interval:
        low, high = operation(*(x if isinstance(x, tuple) else (np.float64(x),) * 2 for x in operands))
        return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)

    return apply


def _multiply(x: Interval, y: Interval) -> Interval:
    # An infinite end stands for a large number, so 0 times it is 0.
    corners = np.stack(np.broadcast_arrays(*(np.where((a == 0) | (b == 0), 0.0, a * b) for a in x for b in y)))
    return corners.min(axis=0), corners.max(axis=0)


def _reciprocal(x: Interval) -> Interval:
    low, high = x
    return (
        np.where((low < 0) & (high >= 0), -np.inf, 1 / high),
        np.where((low <= 0) & (high >= 0), np.inf, 1 / low),
    )


def _power(base: Interval, exponent: Interval) -> Interval:
    first, last = exponent
    if np.ndim(first) == 0 and first == last and float(first).is_integer():
        ends = base[0] ** abs(first), base[1] ** abs(first)
        low, high = np.minimum(*ends), np.maximum(*ends)
        if first % 2 == 0 and first != 0:
            low = np.where((base[0] < 0) & (base[1] > 0), 0.0, low)
        return _reciprocal((low, high)) if first < 0 else (low, high)
    corners = np.stack(np.broadcast_arrays(*(np.maximum(a, 0) ** b for a in base for b in exponent)))
    # A negative base has a power too, of either sign, wherever the exponent is whole.
    signed = (base[0] < 0) & (np.ceil(first) <= last)
    size = reduce(np.maximum, (a**b for a in (np.float64(0), np.maximum(-base[0], base[1])) for b in exponent))
    return np.where(signed, -size, corners.min(axis=0)), np.where(signed, size, corners.max(axis=0))


def _wave(function: Callable[[Any], Any], crest: float) -> Callable[[Interval], Interval]:
    def bounds(x: Interval) -> Interval:
        def passes(angle: float) -> Any:
            slack = 1e-15 * (abs(x[0]) + abs(x[1]))
            return np.floor((x[1] + slack - angle) / (2 * np.pi)) >= np.ceil((x[0] - slack - angle) / (2 * np.pi))

        ends = function(x[0]), function(x[1])
        return np.where(passes(crest + np.pi), -1.0, np.minimum(*ends)), np.where(passes(crest), 1.0, np.maximum(*ends))

    return bounds


_ON_INTERVALS: Operations = {
    "negate": lambda x: (-x[1], -x[0]),
    "+": lambda x, y: (x[0] + y[0], x[1] + y[1]),
    "-": lambda x, y: (x[0] - y[1], x[1] - y[0]),
    "*": _multiply,
    "/": lambda x, y: _multiply(x, _reciprocal(y)),
    "^": _power,
    "exp": lambda x: (np.exp(x[0]), np.exp(x[1])),
    "log": lambda x: (np.log(np.maximum(x[0], 0)), np.log(x[1])),
    "sqrt": lambda x: (np.sqrt(np.maximum(x[0], 0)), np.sqrt(x[1])),
    "sin": _wave(np.sin, np.pi / 2),
    "cos": _wave(np.cos, 0.0),
    "min": lambda x, y: (np.minimum(x[0], y[0]), np.minimum(x[1], y[1])),
    "max": lambda x, y: (np.maximum(x[0], y[0]), np.maximum(x[1], y[1])),
}
_OPERATIONS = {name: _lifted(operation) for name, operation in _ON_INTERVALS.items()}
