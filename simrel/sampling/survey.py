"""All that the estimators may know of a model before they sample it. To them a state is opaque.

A survey is found once, from the model and from short SimPy walks that are the same for every seed. It serves both
engines, and takes nothing from the exact side.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from simrel.arrays import Floats, Ints
from simrel.model.base import Model
from simrel.model.distributions import General
from simrel.model.measures import LONG_RUN, Form, Measure, Row
from simrel.sampling.contract import States
from simrel.sampling.rewards import RewardStructures

CUT_OFF = "paths were cut off: they did not end within the steps allowed"
TOO_COARSE = "paths were cut off: they last too long for the clock to time their shortest stays"
MOST_PROBE_STARTS = 256  # with four probes from each, they take a small part of the default effort


class OutOfReach(NamedTuple):
    """No affordable path can say anything."""

    reason: str


class GeneralClock(NamedTuple):
    """A general time of a model, and where a very long draw of it would show."""

    name: str
    time: General
    event: str  # that counts its draws
    cells: Ints  # in which the system can be while it runs
    cutoff: float = math.inf  # by then something else has stopped it, however long its draw
    stationary: bool = False  # it is in progress at time 0


@dataclass(frozen=True)
class Regeneration:
    """A closed class with a state in which the system starts afresh. A cycle runs from there to the next visit."""

    state: States  # one row
    probe_starts: States
    visit_bounds: Floats | None = None  # by probe start: a bound on the chance that a cycle gets there


@dataclass(frozen=True)
class Absorption:
    """A closed class of one state, in which nothing can happen any more."""

    state: States  # one row
    cell: int
    levels: Sequence[float] = ()  # how fast the first of the kind's own sums grow there


@dataclass(frozen=True)
class ClosedClasses:
    """Each path ends up in one closed class of states, and stays there."""

    classes: Sequence[Regeneration | Absorption]
    naming_columns: int  # so many of the first columns of an engine's state tell the classes' states apart


@dataclass(frozen=True)
class Forgetting:
    """Nothing regenerates, but the system forgets its state in about the time `memory`.

    A *round* is a stretch like a cycle, though rounds depend on each other. Only probes use them.
    """

    memory: float
    why: str  # there is no regeneration, as the beginning of a sentence
    round_length: float
    round_end: States | None = None  # a round ends in this state; or without one, after its length
    moves: float = 0.0  # about how many a path makes in the time `memory`, if that is known
    has_several_classes: bool = False


LongRun = ClosedClasses | Forgetting | OutOfReach


@dataclass(frozen=True, kw_only=True)
class Survey:
    """Of one model, for some rows."""

    model: Model
    measures: frozenset[Measure]  # of those rows
    structures: RewardStructures  # of at least those measures
    probe_starts: States  # telling states, the most telling first
    life_starts: States  # those that can come before the system first goes down
    top_rates: Mapping[tuple[str, float], float]  # by event and time: its highest rate in any state
    long_run: LongRun | None  # None if no row is a long-run average
    is_complete: bool = True  # or else the states were too many to search, and the long run rests on walks
    may_never_fail: bool | OutOfReach = False  # whether a path can reach a state from which no failure is possible
    has_true_top_rates: bool = True  # they are bounds, and no event comes twice in a step
    general_clocks: Sequence[GeneralClock] = ()  # of which one long draw could change a long-run average
    life_clocks: Sequence[GeneralClock] = ()  # of which one long draw could hold off a failure
    longest_time: float = math.inf  # after which the clock cannot time the shortest stays
    simpy_steps_per_move: int = 1
    compiled_steps_per_move: int = 1
    moves_per_time: float = 0.0  # of one path to the last finite time


def is_average(row: Row) -> bool:
    """Whether it is a long-run average."""
    return row.t == LONG_RUN and row.measure.form is not Form.LIFETIME


def events_and_times(rows: Sequence[Row]) -> list[tuple[str, float]]:
    """The keys of `Survey.top_rates` for these rows."""
    finite = [row for row in rows if row.t < LONG_RUN]
    events, times = {row.measure.subject for row in finite if row.measure.form is Form.RATE}, {row.t for row in finite}
    return [(event, t) for event in events for t in times]
