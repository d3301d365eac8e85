"""What both engines of a rules model are asked for, and how they lay out what they hand back.

An engine's state is a row of floats: the model's state (see model.py), and then for each clock the time that is left
of a running general time, at speed 1. That is FRESH for every other clock. In a start state, FRESH also asks for a new
draw of a general time that runs. A start state is a lasting one: `setup`, rule 1 and reactions are not run on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from simrel.arrays import Floats
from simrel.kinds.rules.model import RulesModel
from simrel.model.distributions import General
from simrel.sampling.contract import Layout
from simrel.sampling.moves import ClockKind

FRESH = -1.0
UP_CELL, DOWN_CELL = 0, 1
SETTLING_STEPS = 4  # measured: a compiled move that changes the state takes as long as so many of the other kinds


@dataclass(frozen=True)
class Request:
    """When paths are looked at, and what ends them.

    A path ends after a move that leaves it in one of the model's states in `regeneration`, if every general time that
    runs has begun in that move. One that starts as the model does may end there at time 0. If nothing can happen any
    more before the time inf, the path ends; but with a `regeneration` it is cut off, since it will never get there.

    With `intensities`, Paths.rates are filled. In continuous time they come from a trial move of each running clock
    that is not general, on a copy of the state: its rate of making a move, times how often the event is in that move.
    """

    times: Floats = field(default_factory=lambda: np.array([np.inf]))
    until_down: bool = False  # a path ends when it is down, even at time 0
    regeneration: Sequence[tuple[float, ...]] = ()
    intensities: bool = False
    single_move: bool = False  # for the compiled Mover: a path ends after one move, or at time 0 if it has no start


def state_width(model: RulesModel) -> int:
    """The columns of an engine's state."""
    return model.first_phase + 2 * len(model.clocks)


def layout_of(model: RulesModel) -> Layout:
    """The sums are the time in each set, then the integral of each reward's rate, then what `earn` gave each reward.

    Paths.levels has the first two as they stand at each time: 1 in a set, and the reward's rate.
    """
    return Layout(cells=2, events=len(model.events), sums=len(model.sets) + 2 * len(model.rewards))


def clock_kinds(model: RulesModel) -> list[ClockKind]:
    """The clocks of a `Mover`, which are those of the model."""
    return [
        ClockKind(clock.time, clock.activity.stationary) if isinstance(clock.time, General) else ClockKind()
        for clock in model.clocks
    ]
