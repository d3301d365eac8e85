"""The arithmetic of the rules. A result that is too large is infinite, and a mistake only where it is used."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce

from simrel.kinds.rules import mistakes
from simrel.kinds.rules.mistakes import Mistake


def finite(value: float) -> float:
    """The value, unless it is infinite or not a number."""
    if not math.isfinite(value):
        raise Mistake(mistakes.NOT_FINITE)
    return value


def probability(value: float) -> float:
    """The value as a probability, without what rounding has added."""
    if not -mistakes.ROUNDING <= finite(value) <= 1 + mistakes.ROUNDING:
        raise Mistake(mistakes.not_a_probability(value))
    return min(max(value, 0.0), 1.0)


def not_negative(what: str, value: float) -> float:
    """The value as a "rate" or a "speed", without what rounding has added."""
    if finite(value) < -mistakes.ROUNDING:
        raise Mistake(mistakes.negative(what, value))
    return max(value, 0.0)


def discrete_speed(value: float) -> float:
    """The value as a speed in discrete time: 0 or 1."""
    speed = not_negative("speed", value)
    if speed != 0 and abs(speed - 1) > mistakes.ROUNDING:
        raise Mistake(mistakes.discrete_speed(value))
    return float(round(speed))


def offset(place: float, length: int) -> int:
    """A place that counts from 1, as one that counts from 0."""
    if not (1 <= place <= length and place % 1 == 0):
        raise Mistake(mistakes.outside(place, length))
    return int(place) - 1


def _dividing(divide: Callable[[float, float], float]) -> Callable[[float, float], float]:
    def divided(left: float, right: float) -> float:
        if right == 0:
            raise Mistake(mistakes.DIVISION_BY_ZERO)
        return divide(left, right)

    return divided


def _power(base: float, exponent: float) -> float:
    if base == 0 and exponent < 0:
        raise Mistake(mistakes.DIVISION_BY_ZERO)
    if base < 0 and exponent % 1 > 0:
        raise Mistake(mistakes.NO_REAL_VALUE)
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return -math.inf if base < 0 and exponent % 2 == 1 else math.inf


def _exp(value: float) -> float:
    try:
        return math.exp(value)
    except OverflowError:
        return math.inf


def _real(function: Callable[[float], float]) -> Callable[[float], float]:
    def applied(value: float) -> float:
        try:
            return function(value)
        except ValueError:
            raise Mistake(mistakes.NO_REAL_VALUE) from None

    return applied


def _keeping_nan(choose: Callable[[float, float], float]) -> Callable[[float, float], float]:
    """Python's min and max drop a nan on the right, and so would hide that inf / inf has no value."""
    return lambda left, right: right if math.isnan(right) else choose(left, right)


def _extreme(choose: Callable[[float, float], float]) -> Callable[[Sequence[float]], float]:
    def chosen(entries: Sequence[float]) -> float:
        if not entries:
            raise Mistake(mistakes.NO_ENTRIES)
        return reduce(choose, entries)

    return chosen


UNARY: dict[str, Callable[[float], float]] = {
    "negate": operator.neg,
    "not": lambda value: 0.0 if value else 1.0,
    "abs": abs,
    "floor": lambda value: float(math.floor(value)) if math.isfinite(value) else value,
    "ceil": lambda value: float(math.ceil(value)) if math.isfinite(value) else value,
    "exp": _exp,
    "log": _real(math.log),
    "sqrt": _real(math.sqrt),
    "sin": lambda value: math.sin(value) if math.isfinite(value) else math.nan,
    "cos": lambda value: math.cos(value) if math.isfinite(value) else math.nan,
}
BINARY: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _dividing(operator.truediv),
    "//": _dividing(operator.floordiv),
    "%": _dividing(operator.mod),
    "^": _power,
    "min": _keeping_nan(min),
    "max": _keeping_nan(max),
    "==": lambda left, right: 1.0 if left == right else 0.0,
    "!=": lambda left, right: 1.0 if left != right else 0.0,
    "<": lambda left, right: 1.0 if left < right else 0.0,
    "<=": lambda left, right: 1.0 if left <= right else 0.0,
    ">": lambda left, right: 1.0 if left > right else 0.0,
    ">=": lambda left, right: 1.0 if left >= right else 0.0,
}
REDUCTIONS: dict[str, Callable[[Sequence[float]], float]] = {
    "len": lambda entries: float(len(entries)),
    "sum": lambda entries: reduce(operator.add, entries, 0.0),  # how `sum` rounds depends on Python's version
    "any": lambda entries: float(any(entries)),
    "all": lambda entries: float(all(entries)),
    "find": lambda entries: next((float(place) for place, entry in enumerate(entries, 1) if entry), 0.0),
    "min": _extreme(BINARY["min"]),
    "max": _extreme(BINARY["max"]),
}
