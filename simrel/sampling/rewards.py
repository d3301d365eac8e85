"""Each measure as the simulators see it: a weighted sum of a path's totals, with what is known of its range."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from simrel.arrays import Floats, Ints
from simrel.model.measures import Form, Measure
from simrel.sampling.contract import Layout


class RewardStructure(NamedTuple):
    """What a set of states, an event or a reward adds up along a path."""

    rows: Ints  # of the totals
    weights: Floats
    pace: tuple[float, float] = (0.0, 1.0)  # the least and the most per unit of time, events aside
    jump: float = 0.0  # the most that one event adds or takes
    initial: float = 0.0
    pace_is_bound: bool = True  # or else `pace` and `jump` are only the most that was seen

    @classmethod
    def time_in(cls, *cells: ArrayLike) -> "RewardStructure":
        """The time spent in those cells."""
        rows = np.hstack([np.zeros(0, int), *cells]).astype(np.int64)
        return cls(rows, np.ones(rows.size))


def count_of(event: str) -> str:
    """The name of the structure that counts an event."""
    return f"event {event}"


def structure_name(measure: Measure) -> str:
    """The name of the structure that a measure is about."""
    return count_of(measure.subject) if measure.form in (Form.RATE, Form.COUNT) else measure.subject


class RewardStructures:
    """The structures of one model, by name. Those that count its `events` are added to the given ones."""

    def __init__(self, layout: Layout, events: Sequence[str], given: Mapping[str, RewardStructure]) -> None:
        self.layout, self.events, self._by_name = layout, events, dict(given)
        for row, event in enumerate(events, layout.cells):
            self._by_name[count_of(event)] = RewardStructure(np.array([row]), np.ones(1), pace=(0.0, 0.0), jump=1.0)

    def __getitem__(self, name: str) -> RewardStructure:
        return self._by_name[name]

    def matrix(self, names: Iterable[str]) -> csr_array:
        """A row of weights over the totals for each structure."""
        chosen = [self[name] for name in names]
        first = np.cumsum([0, *(structure.rows.size for structure in chosen)])
        weights = np.concatenate([[], *(structure.weights for structure in chosen)])
        rows = np.concatenate([np.zeros(0, int), *(structure.rows for structure in chosen)])
        return csr_array((weights, rows, first), shape=(len(chosen), self.layout.size))

    def pace_within(self, name: str, cells: Ints) -> tuple[float, float]:
        """The least and the most that a structure adds per unit of time while the system is in those cells."""
        structure = self[name]
        if (structure.rows >= self.layout.cells).any():
            return structure.pace
        by_cell = np.bincount(structure.rows, structure.weights, self.layout.cells)[cells]
        return float(by_cell.min()), float(by_cell.max())
