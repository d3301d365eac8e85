"""What an engine hands back, whatever the kind of model. Both engines of a kind fill the same records."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from simrel.arrays import Floats, Ints

# A row for each state. Only the model's own kind knows what the columns mean.
States = NDArray[Any]
# Two fixed times are one move if their ends are within this share of the longer one. That covers the rounding of a
# million rounds, and does not depend on how late it is.
SAME_INSTANT = 1e-10
TIE = 1e-10  # `grace` is at most this share of the time


def grace(time: Any, fixed_length: Any) -> Any:
    """A fixed time of this length that ends so much after `time` is late only by rounding, and has ended by then.

    A random time gets none. The term that grows with the time is a few units in its last place.
    """
    return np.minimum(TIE * time, 1e-7 * fixed_length + 1e-15 * time)


class Life(IntEnum):
    """What ends a life. A failure that is mended in no time is no downtime."""

    FAILURE = 0
    DOWNTIME = 1


@dataclass(frozen=True)
class Layout:
    """The rows of Paths.totals: the time in each cell, then the count of each event, then the kind's own sums.

    A cell is a set of states that no wanted measure tells apart. The system is in just one cell at a time.
    """

    cells: int
    events: int
    sums: int = 1

    @property
    def first_sum(self) -> int:
        """The row of the first of the kind's own sums."""
        return self.cells + self.events

    @property
    def size(self) -> int:
        """The number of rows."""
        return self.first_sum + self.sums


@dataclass
class Paths:
    """Sample paths, as seen at some times. A path that ends early has its last totals in the place of its next time."""

    totals: Floats  # by Layout row, time and path
    rates: Floats  # by event, time and path: its intensity; in discrete time, how often it happened in that step
    cell: Ints  # by time and path
    levels: Floats  # by sum, time and path: how fast it grows then. Only a kind whose measures need them fills them.
    lives: Floats  # by Life and path: when it ended, or inf. What has ended by one of the times is not after it.
    end: States  # the last state of each path
    likelihood_ratio: Floats  # of a loaded move: the true probability of its choices, over the loaded one
    steps: int = 0
    cut_at: float | None = None  # the time reached when the steps ran out; the paths are then incomplete

    @classmethod
    def blank(cls, layout: Layout, times: int, end: States) -> "Paths":
        """Room for as many paths as `end` has rows."""
        count = len(end)
        return cls(
            totals=np.zeros((layout.size, times, count)),
            rates=np.zeros((layout.events, times, count)),
            cell=np.zeros((times, count), np.int64),
            levels=np.zeros((layout.sums, times, count)),
            lives=np.full((len(Life), count), np.inf),
            end=end,
            likelihood_ratio=np.ones(count),
        )

    @property
    def cut(self) -> bool:
        """Whether the steps ran out before the paths were complete."""
        return self.cut_at is not None


class Simulator(Protocol):
    """One engine, set up for one model and one way of ending its paths. It is sent to the workers."""

    layout: Layout

    def run(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Paths:
        """Sample `count` paths in at most `budget` steps. They start as the model does, or in turn from `starts`."""
        ...
