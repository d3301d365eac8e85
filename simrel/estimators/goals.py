"""What a simulation aims at: how sure and how narrow its intervals are to be, and which rows come first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from simrel.arrays import Floats
from simrel.estimators.estimates import ErrorRate
from simrel.model.measures import Row
from simrel.model.rows import first_screen
from simrel.sampling.settings import Settings


class Priority(IntEnum):
    """The order in which rows get the default effort."""

    FIRST = 0  # on the first screen, or asked for by name
    HEADLINE = 1  # a measure of the first screen, at another time
    OTHER = 2


@dataclass(frozen=True)
class Goal:
    """A row is *settled* if its half-width is within `tolerance` of its value, or within `absolute`."""

    rate: ErrorRate
    tolerance: float = 0.05
    absolute: float = 0.0
    priorities: Mapping[Row, Priority] = field(default_factory=dict)  # any other row comes first
    advises: bool = False  # whether the paths are wanted that would settle the rows that are left
    followed: Row | None = None  # whose interval is also wanted as it was after fewer paths

    def priority(self, row: Row) -> Priority:
        return self.priorities.get(row, Priority.FIRST)

    def allowed(self, rows: Sequence[Row], values: Floats) -> Floats:
        """The half-widths at which these rows are settled, if they have these values."""
        return allowed_half_widths(rows, values, self.tolerance, self.absolute)


def simultaneous(settings: Settings, rows: int) -> ErrorRate:
    """Bonferroni's split among so many rows of each engine, which holds however the rows depend on each other."""
    return ErrorRate((1 - settings.confidence) / (rows * len(settings.engines)), rigorous=True)


def priorities_of(rows: Sequence[Row]) -> dict[Row, Priority]:
    """For rows whose measures were not asked for by name."""
    later = {row: Priority.HEADLINE if row.measure.headline else Priority.OTHER for row in rows}
    return later | dict.fromkeys(first_screen(rows), Priority.FIRST)


def allowed_half_widths(rows: Sequence[Row], values: Floats, relative: float, absolute: float) -> Floats:
    """A share of each value, for a probability p of min(p, 1 - p); or the absolute amount, if that is more."""
    sizes = np.where([row.measure.is_fraction for row in rows], np.minimum(values, 1 - values), np.abs(values))
    return np.fmax(relative * sizes, absolute)
