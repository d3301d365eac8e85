"""Running sums: all that is kept of the paths.

Each path gives a value y per column and a length x, and the estimate is sum(y) / sum(x). For a plain mean x is 1.
"""

from dataclasses import dataclass, replace
from math import comb
from typing import NamedTuple

import numpy as np

from simrel.arrays import Flags, Floats, Ints

SAME = 1e-12  # values that differ by less than this share of their size differ only by rounding
_CANCELLED = 1e-13  # a sum of squares that centring shrinks below this share of itself is only rounding


class Sample(NamedTuple):
    """What some independent paths gave, and how many steps they took together."""

    values: Floats  # by column and path
    lengths: Floats | None  # None stands for ones
    steps: int
    cut: bool  # the steps ran out, so the values mean nothing
    chances: Floats | None = None  # of probes: a bound on the chance that an ordinary path gets where each began


@dataclass(frozen=True)
class Pivot:
    """Powers are taken of (y - centre * x) / scale, so that they neither cancel nor leave the range of a float."""

    centre: Floats
    scale: Floats
    variance: Floats  # of y in the pilot

    @classmethod
    def of(cls, pilot: Sample) -> "Pivot":
        """The pilot's estimate as the centre, and its largest absolute value (or 1) as the scale."""
        lengths = np.ones(pilot.values.shape[1]) if pilot.lengths is None else pilot.lengths
        centre = pilot.values.sum(axis=1) / (lengths.sum() or np.inf)
        scale = np.abs(pilot.values).max(axis=1)
        return cls(centre, np.where(scale > 0, scale, 1.0), pilot.values.var(axis=1))


@dataclass(frozen=True)
class Moments:
    """A sample's estimate by column, with the power sums and extremes of the residuals (y - estimate * x) / scale."""

    count: float
    length: float  # the sum of x
    estimate: Floats
    scale: Floats
    squares: Floats
    cubes: Floats
    fourths: Floats
    least: Floats
    most: Floats
    length_error: float = 0.0  # the standard error of the mean of x, relative to it, for Fieller's condition

    def __getitem__(self, columns: Ints | Flags | slice) -> "Moments":
        """The same sample, with only these columns."""
        by_column = ("estimate", "scale", "squares", "cubes", "fourths", "least", "most")
        return replace(self, **{name: getattr(self, name)[columns] for name in by_column})

    @property
    def mean_length(self) -> float:
        """The mean of x."""
        return self.length / self.count

    @property
    def unvaried(self) -> Flags:
        """Whether every path gave the same value, but for rounding."""
        spread = np.sqrt(self.squares / self.count) * self.scale
        return np.asarray(spread * self.count <= SAME * np.abs(self.estimate) * self.length)


@dataclass(frozen=True)
class Sums:
    """A sample in a size that does not grow with its paths. Sums with the same pivot and unit can be added."""

    totals: Floats  # of y
    powers: Floats  # [a, b] holds the sums of z^a x^b, for a + b <= 4, where z is the pivoted value
    least: Floats  # of z
    most: Floats
    unit: float  # of x in `powers`

    @classmethod
    def of(cls, sample: Sample, pivot: Pivot, unit: float) -> "Sums":
        """The sums of one sample. `unit` is a typical length, which keeps the powers of x in range."""
        y, x = sample.values, sample.lengths
        z = y - (pivot.centre[:, None] if x is None else pivot.centre[:, None] * x)
        z *= 1 / pivot.scale[:, None]
        square = z * z
        powers = np.zeros((5, 5, len(y)))
        # einsum, and not a BLAS product, whose last digits may depend on its number of threads.
        powers[0], powers[1], powers[2] = y.shape[1], z.sum(axis=1), square.sum(axis=1)
        powers[3], powers[4] = np.einsum("cn,cn->c", square, z), np.einsum("cn,cn->c", square, square)
        if x is not None:
            x = x / unit
            weights = np.array([x, x * x, x * x * x, (x * x) * (x * x)])
            powers[0, 1:] = weights.sum(axis=1)[:, None]
            for a, power in enumerate((z, square, square * z), 1):
                powers[a, 1 : 5 - a] = np.einsum("bn,cn->bc", weights[: 4 - a], power)
        return cls(y.sum(axis=1), powers, z.min(axis=1), z.max(axis=1), 1.0 if x is None else unit)

    @property
    def count(self) -> float:
        """The number of paths."""
        return float(self.powers[0, 0, 0])

    def __add__(self, other: "Sums") -> "Sums":
        least, most = np.minimum(self.least, other.least), np.maximum(self.most, other.most)
        return Sums(self.totals + other.totals, self.powers + other.powers, least, most, self.unit)

    def grown(self, factor: float) -> "Sums":
        """As if there were so many times more paths of the same kind."""
        return replace(self, totals=self.totals * factor, powers=self.powers * factor)

    def moments(self, pivot: Pivot) -> Moments:
        """The sums centred on the estimate, by the binomial theorem. `pivot` is the one they were taken with."""
        count, length = self.powers[0, :2, 0]
        shift = self.powers[1, 0] / length
        squares, cubes, fourths = (
            sum(comb(k, b) * (-shift) ** b * self.powers[k - b, b] for b in range(k + 1)) for k in (2, 3, 4)
        )
        squares = np.where(squares > _CANCELLED * self.powers[2, 0], squares, 0.0)
        offset = shift * length / count  # exact for a plain mean; for a ratio the extremes are only a guide
        return Moments(
            count=count,
            length=length * self.unit,
            estimate=self.totals / (length * self.unit),
            scale=pivot.scale,
            squares=squares,
            cubes=np.where(squares > 0, cubes, 0.0),
            fourths=np.where(squares > 0, np.maximum(fourths, squares**2 / count), 0.0),
            least=np.minimum(self.least - offset, 0),
            most=np.maximum(self.most - offset, 0),
            length_error=np.sqrt(max(self.powers[0, 2, 0] / length**2 - 1 / count, 0.0)),
        )
