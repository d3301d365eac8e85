"""Estimates with intervals, as every estimator returns them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simrel.arrays import Flags, Floats, Ints
from simrel.model.measures import Row
from simrel.sampling.series import Series
from simrel.statistics.allowances import Allowance, shown_by_probes
from simrel.statistics.intervals import Ends, student_quantile
from simrel.statistics.skewed_score import skewed_score
from simrel.statistics.sums import SAME, Moments, Sample

UNSAMPLED = "moves that could dominate the value were never sampled"
TOO_FEW = "there are too few paths for an interval"
NEVER_VARIED = "it was 0 on every path, and nothing says how large it can be"
UNEVEN = "a few cycles make up most of the simulated time"
_FEWEST_PATHS = 10


class Method(NamedTuple):
    """How an interval was made."""

    name: str
    guarantee: str  # "exact" or "asymptotic"


class ErrorRate(NamedTuple):
    """What is asked of each interval."""

    alpha: float  # the chance that one interval may miss
    rigorous: bool  # whether bounded outcomes get exact intervals even where an asymptotic one is surely good
    forecast: bool = False  # the sample is a small one, taken many times over to see what a large one would give


@dataclass
class Estimates:
    """An entry per row. Where a reason is given there are no bounds, and perhaps no estimate: they are nan."""

    estimate: Floats
    low: Floats
    high: Floats
    unvaried: Flags  # every path gave the same value
    constant: Flags  # and so did every probe, so more paths will not change that
    hit_rate: Floats  # about the share of the paths that make up the variance; 0 if none was seen
    method: NDArray[Any]
    guarantee: NDArray[Any]
    reason: NDArray[Any]

    @classmethod
    def unknown(cls, size: int, reason: str = "") -> "Estimates":
        """So many rows without an estimate or bounds, all with the same reason."""
        estimate, low, high = np.full((3, size), np.nan)
        unvaried, constant = np.zeros((2, size), bool)
        method, guarantee, reasons = (np.full(size, text, object) for text in ("", "", reason))
        return cls(estimate, low, high, unvaried, constant, np.zeros(size), method, guarantee, reasons)

    def __getitem__(self, rows: Ints) -> "Estimates":
        return Estimates(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __setitem__(self, rows: Ints, other: "Estimates") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)

    @property
    def half_width(self) -> Floats:
        """The mean of the two arms; 0 for a value that is surely infinite, and nan without bounds."""
        with np.errstate(invalid="ignore"):
            return np.where(self.low == self.high, 0.0, (self.high - self.low) / 2)

    def bound(self, rows: Flags, ends: Ends, method: Method) -> None:
        """Give these rows an interval, widened for rounding, and clear their reason."""
        # Long sums are off in their last digits, which matters where an interval is as narrow as that.
        rounding = 1e-15 * np.abs(self.estimate[rows])
        self.low[rows], self.high[rows], self.reason[rows] = ends[0] - rounding, ends[1] + rounding, ""
        self.method[rows], self.guarantee[rows] = method

    def withhold(self, rows: Flags | slice, reason: str) -> None:
        """Take the bounds from these rows and say why. Their estimates stay."""
        self.low[rows], self.high[rows], self.reason[rows] = np.nan, np.nan, reason

    def clip(self, floor: Floats | float, ceiling: Floats | float) -> None:
        """Move estimates and bounds into the range that the values can have."""
        for values in (self.estimate, self.low, self.high):
            np.clip(values, floor, ceiling, out=values)

    def rescale(self, offset: Floats, divisor: Floats) -> None:
        """Replace each estimate and bound x by (x + offset) / divisor. The divisor must be positive."""
        self.estimate, self.low, self.high = ((x + offset) / divisor for x in (self.estimate, self.low, self.high))


class Estimator(ABC):
    """Estimates some rows from its own series of observations."""

    rows: Sequence[Row]
    series: Sequence[Series] = ()
    notices: Sequence[str] = ()

    @property
    def cost(self) -> float:
        """The steps that one more path takes."""
        return sum(series.cost * series.share for series in self.series)

    @abstractmethod
    def intervals(self, samples: Sequence[Moments | None], rate: ErrorRate) -> Estimates:
        """An entry for each of the rows, from a sample of each series. One that was cut off is None."""


class Unreachable(Estimator):
    """Rows that no affordable path can say anything about."""

    def __init__(self, rows: Sequence[Row], reason: str) -> None:
        self.rows, self.reason = rows, reason

    def intervals(self, samples: Sequence[Moments | None], rate: ErrorRate) -> Estimates:
        """No estimate for any row, only the reason."""
        return Estimates.unknown(len(self.rows), self.reason)


def score_intervals(
    sample: Moments, probes: Sample | None, known: Allowance, whole_path: Floats, alpha: float, method: Method
) -> Estimates:
    """A skewed score interval for each column, or the reason why the sample cannot bound it.

    Each arm allows for one unseen path: as `known` from the model, or as the probes show. Where nothing has varied,
    nothing says how large a change would be, so the allowance is `whole_path`, the most that a path adds up.
    """
    found = Estimates.unknown(whole_path.size)
    with np.errstate(all="ignore"):  # a column whose sums overflowed gets no bounds below
        probed = shown_by_probes(probes, sample, whole_path)
        found.estimate[:], found.unvaried[:] = sample.estimate, sample.unvaried
        found.constant[:] = found.unvaried & (
            np.maximum(*probed) <= SAME * np.abs(sample.estimate) * sample.mean_length
        )
        unseen = known | probed | Allowance.both_ways(np.where(found.unvaried, whole_path, 0.0))
        found.hit_rate[:] = _hits(sample, np.maximum(*unseen)) / sample.count
        found.bound(np.ones(whole_path.size, bool), skewed_score(sample, *unseen, alpha), method)
    found.withhold(~np.isfinite(found.low + found.high), UNSAMPLED)
    found.estimate[~np.isfinite(found.estimate)] = np.nan
    if sample.count < _FEWEST_PATHS:
        found.withhold(slice(None), TOO_FEW)
    elif probes and probes.cut:
        found.withhold(slice(None), UNSAMPLED)
    elif student_quantile(sample.count, alpha) * sample.length_error >= 1:
        # Fieller's condition: where the interval of a ratio's denominator reaches 0, the ratio has no bounds.
        found.withhold(slice(None), UNEVEN)
    return found


def _hits(sample: Moments, unseen: Floats) -> Floats:
    """S2^2 / S4 is k if k equal residuals make up the variance. One that is unseen, and far larger, makes them none."""
    unit = np.maximum(unseen / sample.scale, np.sqrt(sample.squares))
    extra = (unseen / sample.scale / unit) ** 2
    squares, fourths = sample.squares / unit / unit + extra, sample.fourths / unit / unit / unit / unit + extra**2
    return np.fmax(squares**2 / fourths - 1, 0)
