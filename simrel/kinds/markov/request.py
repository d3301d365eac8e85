"""What both engines of a markov model are asked for. A state is a row of one number, its index."""

from dataclasses import dataclass, field

import numpy as np

from simrel.arrays import Flags, Floats, Ints
from simrel.kinds.markov.model import MarkovModel
from simrel.sampling.contract import Layout


@dataclass(frozen=True)
class Request:
    """When paths are looked at, what ends them, and how their time is added up."""

    times: Floats = field(default_factory=lambda: np.array([np.inf]))
    cells: Ints | None = None  # the cell of each state; by default its own
    stops: Flags | None = None  # entering one of these states ends the path
    age: float = 0.0  # at which paths begin. Totals count from it, while `times` and the ends of lives are ages.


def layout_of(model: MarkovModel, cells: Ints | None) -> Layout:
    """Every reward follows from the cells and the events, so the one sum is not used."""
    return Layout(cells=len(model.states) if cells is None else int(cells.max()) + 1, events=len(model.events))
