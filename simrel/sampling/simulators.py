"""What a kind offers to the estimators: one engine's simulators of one model, for each way in which a path can end."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from simrel.arrays import Floats, Ints
from simrel.sampling.contract import Life, Simulator, States
from simrel.sampling.moves import Mover


class Likeness(NamedTuple):
    """Which states and clocks of a `Mover` may share their steering. A wrong likeness costs variance, but no bias."""

    traits: Callable[[States], States] | None  # alike states have the same; None if no two are alike
    families: Ints  # by clock, from 0


class Simulators(Protocol):
    """Their paths have the layout of the survey's structures, except that lives may record less."""

    likeness: Likeness | None  # for a model with too many states to steer by each

    def paths(self, times: Floats, *, intensities: bool = False) -> Simulator:
        """Paths to the last of the times. Without `intensities`, their rates may be left at 0."""

    def lives(self, life: Life, age: float = 0.0) -> Simulator:
        """Paths until that life ends. They begin at `age`, which is 0 unless the model ages."""

    def until(self, states: States) -> Simulator:
        """Paths until the system starts afresh in one of these states, which come from the survey."""

    def mover(self, until: float) -> Mover | None:
        """The engine, one move at a time, up to that time or for ever. None if the model does not allow that."""
