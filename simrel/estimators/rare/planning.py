"""From a question to a steered forest: explore, steer, run a pilot, and steer again by what that showed."""

from collections.abc import Callable
from enum import Enum
from itertools import count
from typing import NamedTuple

import numpy as np

from simrel.arrays import Flags
from simrel.estimators.rare.chart import START, Chart
from simrel.estimators.rare.exploring import Explorer
from simrel.estimators.rare.outlook import Outlook, busiest_node, outlook_of
from simrel.estimators.rare.particles import STAGES, TIME, Dynamics, Question
from simrel.estimators.rare.steering import Steering, steering_of
from simrel.estimators.rare.trees import Forest
from simrel.estimators.setup import Setup
from simrel.model.distributions import BOUNDED, General
from simrel.sampling.simulators import Likeness
from simrel.sampling.streams import Purpose

# Shares of the steps that a plan is made for: to explore, for a pilot, and for the fewest trees that are of use.
_EXPLORING, _PILOT_EFFORT, BATCH_EFFORT = 1 / 10, 1 / 30, 1 / 3
DOUBT = 8  # about the factor by which a chart may be off
_MOST_NODES, _CHART_NUMBERS = 20_000, 1e6
_MOST_PILOTS = 6  # for trees that may take half of the default effort; half as many for others
_WALKS, _WALK_ROUNDS = 16, 100  # true paths, which show when general times begin together
_SETTLED = 2.0  # a pilot has taught nothing if it changes no expectation by more than this factor
_NEEDS_STAGES = 4.0
_SECONDS_PER_NODE = 1e-3  # measured: to explore it, and to solve the chart after each pilot
_NEARLY_FIXED = 0.1  # a squared coefficient of variation
_LARGEST_BATCH, _HARVEST_NUMBERS = 8192, 4e6


class NoPlan(Enum):
    """Why there is none."""

    NOTHING_RARE = "nothing rare was found"
    OUT_OF_REACH = "splitting would take too long"
    RACE = "splitting cannot steer several general times against a fixed one"


class Plan(NamedTuple):
    """A forest, and what its chart expects of it."""

    forest: Forest
    outlook: Outlook
    batch: int  # the trees that are grown together
    is_complete: bool  # the moves of all states that were met have been tried


def plan(setup: Setup, question: Question, is_rare: Callable[[Outlook], bool]) -> Plan | NoPlan:
    """For trees that may take the allowance of the setup. They are cycles if the question has no last time.

    `is_rare` says whether anything is worth splitting.
    """
    if (mover := setup.simulators.mover(question.times[-1])) is None:
        return NoPlan.OUT_OF_REACH
    dynamics = Dynamics(mover, setup.survey.structures, question, discrete=setup.survey.model.discrete)
    trunk = setup.survey.moves_per_time * question.times[-1] if question.times[-1] < np.inf else 0.0
    if not _is_affordable(
        Forest(dynamics, Steering.idle(dynamics), setup.streams.engine), trunk, trunk, setup.allowance
    ):
        return NoPlan.OUT_OF_REACH
    with np.errstate(all="ignore"):
        planner = _Planner(dynamics, setup)
        found, staged = planner.plan(is_rare), dynamics.staged
        if isinstance(found, Plan):
            staged = _times_that_need_stages(planner.chart, found.outlook)
        if _has_hidden_race(planner.chart, staged[:-1]):
            return NoPlan.RACE
        if not staged.any():
            return found
        if planner.chart.size * STAGES * _SECONDS_PER_NODE > setup.allowance * setup.streams.engine.seconds_per_step:
            return NoPlan.OUT_OF_REACH
        return _Planner(dynamics.with_stages(staged), setup.branch(0)).plan(is_rare)


class _Planner:
    def __init__(self, dynamics: Dynamics, setup: Setup) -> None:
        streams, likeness, self.steps = setup.streams, setup.simulators.likeness, setup.allowance
        self.dynamics, self.engine, self.rng = dynamics, streams.engine, streams.rng(Purpose.SCOUT)
        self.is_cyclic = np.isinf(dynamics.times[-1])
        self.unsteered = Forest(dynamics, Steering.idle(dynamics), self.engine)
        self._explore(Likeness(None, np.arange(len(dynamics.mover.clocks))), share=0.3 if likeness else 1)
        if likeness and self.chart.frontier.any():
            self._explore(likeness, share=0.7)

    def _explore(self, likeness: Likeness, share: float) -> None:
        most_nodes = int(np.clip(_CHART_NUMBERS / max(likeness.families.size, 1), 100, _MOST_NODES))
        self.chart = Chart(self.dynamics, likeness, most_nodes)
        budget = share * _EXPLORING * self.steps
        self.explorer = Explorer(self.chart, self.rng, budget, self.unsteered.steps_of)
        self.explorer.explore()

    def plan(self, is_rare: Callable[[Outlook], bool]) -> Plan | NoPlan:
        has_general_times = bool(self.dynamics.race.times)
        if self.is_cyclic and has_general_times:
            self._pilot(self.unsteered, _WALKS, self.unsteered.steps_of(_WALK_ROUNDS, _WALKS * _WALK_ROUNDS))
        is_guessed = has_general_times or not self.is_cyclic  # the chart's rates depend on ages or on the time
        earlier, most_pilots = None, _MOST_PILOTS // (1 if self.steps >= self.engine.default_steps / 2 else 2)
        for pilots in count():
            root = busiest_node(self.chart) if self.is_cyclic else START
            if root is None or (outlook := outlook_of(self.chart, root)) is None:
                break
            if not is_rare(outlook) and (pilots or not is_guessed or not outlook.expected[:TIME].any()):
                return NoPlan.NOTHING_RARE
            if (latest := self._plan_for(outlook)) is None:
                break
            if not is_guessed or pilots == most_pilots or (earlier and _agree(earlier, outlook)):
                return latest
            self._pilot(latest.forest, self.engine.pilot_paths, _PILOT_EFFORT * self.steps)
            earlier = outlook
        return NoPlan.OUT_OF_REACH

    def _plan_for(self, outlook: Outlook) -> Plan | None:
        steers = np.ones(self.dynamics.question.columns, bool)
        steers[TIME] = self.is_cyclic  # a rare long cycle can change any average
        steering = steering_of(self.chart, outlook, steers)
        regeneration = self.chart.examples[np.array([outlook.root - 1])] if self.is_cyclic else None
        forest, times = Forest(self.dynamics, steering, self.engine, regeneration), self.dynamics.times.size
        stays, fewest = steering.moves + times, self.engine.pilot_paths
        if not _is_affordable(forest, outlook.visits.sum() + times, stays, self.steps):
            return None
        affordable = self.engine.chunk_steps / (forest.steps_of(0, stays) + stays * self.explorer.engine_steps)
        batch = np.clip(min(affordable, _HARVEST_NUMBERS / (times * steers.size)), fewest, _LARGEST_BATCH)
        return Plan(forest, outlook, 2 ** int(np.log2(batch)), not self.chart.frontier.any())

    def _pilot(self, forest: Forest, trees: int, budget: float) -> None:
        self.chart.fade()
        forest.grow(self.rng, trees, budget, pilot=self.explorer.watch)
        self.explorer.follow_pilot(_EXPLORING * self.steps / _MOST_PILOTS)


def _is_affordable(forest: Forest, rounds: float, stays: float, steps: float) -> bool:
    """Whether a pilot's trees are, if they last so many rounds and each has so many stays."""
    return forest.steps_of(rounds, forest.engine.pilot_paths * stays) < BATCH_EFFORT * steps


def _times_that_need_stages(chart: Chart, outlook: Outlook) -> Flags:
    """The regular times, and the last time, that make an event far rarer than exponential times in their place would.

    The event then needs several stays that are all long, or all short. Pilots seldom see that, so they understate it,
    and it could hide behind an easier way to fail. A very variable time is near enough to an exponential one.
    """
    race = chart.dynamics.race
    regular = [time for time, listed in zip(race.times, race.listed, strict=True) if listed or _is_regular(time)]
    suspects = [np.array([*(each == time for each in race.times), False]) for time in dict.fromkeys(regular)]
    suspects.append(np.arange(len(race.times) + 1) == len(race.times))
    staged = np.zeros(len(race.times) + 1, bool)
    for suspect in suspects if np.isfinite(chart.dynamics.times[-1]) else suspects[:-1]:
        other = outlook_of(chart, outlook.root, as_nominal=suspect)
        if other and (other.expected[:TIME] > _NEEDS_STAGES * outlook.expected[:TIME]).any():
            staged |= suspect
    return staged


def _has_hidden_race(chart: Chart, staged: Flags) -> bool:
    """Whether a nearly fixed time that seldom or never wins runs on while other general times end, one after another.

    It then wins only if several of them are all long. Trials can draw out a stay without memory, but not a general
    time, so the chart would lack that way to fail or understate it.
    """
    race, edges, families, examples = chart.dynamics.race, chart.edges, chart.likeness.families, chart.examples
    varying = [index for index, time in enumerate(race.times) if time.spanning_mean > (1 + 1e-9) * time.mean]
    is_step = (edges.source != START) & np.isin(edges.family, families[race.general[varying]]) & ~edges.ended
    is_step[is_step] = ~examples.down[edges.target[is_step] - 1]
    for clock, time, is_staged in zip(race.general, race.times, staged, strict=True):
        if time.family not in BOUNDED and time.spanning_mean > (1 + _NEARLY_FIXED) * time.mean:
            continue
        runs = np.append(False, examples.paces[:, families == families[clock]].any(axis=1))
        is_own = (edges.source != START) & (edges.family == families[clock])
        is_overtaken = (is_step & ~is_own & runs[edges.source] & runs[edges.target]).any()
        if is_overtaken and (is_staged or not is_own.any()):
            return True
    return False


def _is_regular(time: General) -> bool:
    return time.spanning_mean < 1.5 * time.mean  # the squared coefficient of variation is below 1/2


def _agree(earlier: Outlook, later: Outlook) -> bool:
    one, other = earlier.expected, later.expected
    return earlier.root == later.root and bool(((one <= _SETTLED * other) & (other <= _SETTLED * one)).all())
