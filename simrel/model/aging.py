"""Rates that depend on the age t: where they stop being valid, where they turn, and what bounds them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simrel.model import limits
from simrel.model.arrays import Floats, frozen
from simrel.model.enclosure import enclose
from simrel.model.errors import InputError, Refusal, quoted
from simrel.model.expressions import Expression

# A rate that touches zero, such as (t^2 - 2*t + 1), may come out this far below it.
ROUNDING = 1e-13


@dataclass(frozen=True)
class AgingRate:
    expression: Expression
    place: str  # names the first transition that has this rate

    def at(self, age: float) -> float:
        rate = float(self.expression.at(age))
        if not -ROUNDING <= rate <= limits.MAGNITUDE:
            raise self.fault(age)
        return max(rate, 0.0)

    def fault(self, age: float) -> InputError:
        rate = self.expression.at(age)
        what = "has no value" if np.isnan(rate) else "turns negative" if -1e6 < rate < 0 else "becomes infinite"
        return InputError(
            f"{self.place}: the rate {quoted(self.expression.text)} {what} at t = {age:.6g}; "
            "bound it with max(0, ...) or min(..., limit), or ask for earlier times"
        )

    def first_fault(self, start: float, end: float) -> float | None:
        """The earliest age in the span at which the rate is negative, infinite or undefined."""
        earliest = np.inf
        edges = np.linspace(start, end, 257)
        starts, ends = edges[:-1], edges[1:]
        for _ in range(80):
            ages = np.concatenate([starts, ends])
            rates = self.expression.at(ages)
            earliest = ages[~((rates >= -ROUNDING) & (rates <= limits.MAGNITUDE))].min(initial=earliest)
            low, high = enclose(self.expression, starts, ends)
            unbounded = high > limits.MAGNITUDE
            narrow = ends - starts <= 1e-14 * ends
            earliest = ends[unbounded & narrow].min(initial=earliest)
            # A loose bound can keep harmless windows in doubt for ever, so only the worst are followed.
            doubt = np.where(unbounded | (ends == earliest), np.inf, -low - ROUNDING)
            doubt[narrow | (starts >= earliest)] = 0
            worst = np.argsort(-doubt, kind="stable")[: min(1024, np.count_nonzero(doubt > 0))]
            if not worst.size:
                break
            middles = (starts[worst] + ends[worst]) / 2
            starts, ends = np.concatenate([starts[worst], middles]), np.concatenate([middles, ends[worst]])
        return float(earliest) if np.isfinite(earliest) else None


def first_fault(rates: Sequence[AgingRate], start: float, end: float) -> tuple[float, InputError] | None:
    """The earliest age in the span at which any rate is invalid, and the error that says so."""
    faults = [(age, rate.fault(age)) for rate in rates if (age := rate.first_fault(start, end)) is not None]
    return min(faults, key=lambda fault: fault[0], default=None)


def require_valid(rates: Sequence[AgingRate], until: float) -> None:
    if fault := first_fault(rates, 0.0, until):
        raise fault[1]


class Envelope(NamedTuple):
    """Windows of time, and a true upper bound on each rate (columns) in each window (rows)."""

    edges: Floats
    bounds: Floats


@lru_cache(maxsize=8)
def envelope(rates: tuple[AgingRate, ...], until: float, scale: float) -> Envelope:
    """From 0 to a finite `until`; or else over spans that grow from `scale`, for as long as the rates are valid."""
    if until < np.inf:
        require_valid(rates, until)
        edges = _windows(rates, 0.0, until, most=1024, slack=0.25) if until else np.zeros(2)
    else:
        edges = np.zeros(1)
        for end in scale * 16.0 ** np.arange(12):
            fault = first_fault(rates, edges[-1], end)
            end = edges[-1] + (fault[0] - edges[-1]) * (1 - 1e-6) if fault else end
            edges = np.append(edges, _windows(rates, edges[-1], end, most=256, slack=0.25)[1:])
            if fault:
                break
    bounds = np.column_stack([enclose(rate.expression, edges[:-1], edges[1:])[1] for rate in rates])
    for rate, column in zip(rates, bounds.T, strict=True):
        if not np.isfinite(column).all():
            age = edges[np.argmax(column)]
            raise Refusal(f"{rate.place}: no bound on {quoted(rate.expression.text)} was found near t = {age:.6g}")
    return Envelope(frozen(edges), frozen(np.maximum(bounds, 0) * (1 + 1e-9) + ROUNDING * (bounds > 0)))


def turning_points(rates: Sequence[AgingRate], start: float, end: float) -> Floats:
    """Ages of the peaks and troughs in a span, narrow ones included, which an integrator must not step over."""
    turns = []
    for rate in rates:
        ages = _windows([rate], start, end, most=8192, slack=1e-12)
        values = rate.expression.at(ages)
        rises = np.diff(values)
        moving = np.flatnonzero(np.abs(rises) > 1e-12 * np.abs(values[1:]))
        turns.append(ages[moving[:-1][np.diff(np.sign(rises[moving])) != 0] + 1])
    return np.unique(np.concatenate([[], *turns]))


def _windows(rates: Sequence[AgingRate], start: float, end: float, *, most: int, slack: float) -> Floats:
    """Halve the windows with the most area between the bounds, until none has more than `slack` or there are `most`."""
    edges = np.array([start, end])
    for _ in range(200):
        areas = np.zeros(edges.size - 1)
        for rate in rates:
            low, high = enclose(rate.expression, edges[:-1], edges[1:])
            areas += (np.minimum(high, limits.MAGNITUDE**2) - np.maximum(low, 0)) * np.diff(edges)
        if end == start or areas.max() <= slack or edges.size > (most if areas.max() < limits.MAGNITUDE else 64 * most):
            break
        split = areas > max(slack, areas.max() / 4)
        edges = np.union1d(edges, (edges[:-1] + edges[1:])[split] / 2)
    return edges
