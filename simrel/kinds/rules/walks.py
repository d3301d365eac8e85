"""Short walks of a rules model, and the extremes that they meet. They steer, and enter no estimate.

Under loaded dice every outcome that is possible at all is common. General times keep their true distributions, so each
walk is still a path that the system can take.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from random import Random

import numpy as np

from simrel.kinds.rules.model import RulesModel
from simrel.kinds.rules.processes.rules import Rules
from simrel.kinds.rules.processes.simulator import steps_per_move
from simrel.kinds.rules.processes.system import System
from simrel.kinds.rules.request import FRESH, state_width
from simrel.sampling.chance import Choice, holding_time
from simrel.sampling.contract import States
from simrel.sampling.dice import Dice

_WALKS, _MOVES = 16, 100
_MOST_STEPS = 60_000  # of all the walks together
_SPREAD = 1.5  # decades by which one walk favours an activity, or holds it back

State = tuple[float, ...]


class LoadedDice(Dice):
    """Outcomes are equally likely, and each activity has a pace of its own that has nothing to do with its rate."""

    def __init__(self, random: Random, time_scale: float) -> None:
        super().__init__(random)
        self.time_scale, self.paces = time_scale, dict[str, float]()

    def pick(self, choice: Choice) -> int:
        return self.random.choice(choice.outcomes)

    def happens(self, probability: float) -> bool:
        return super().happens(0.5 if 0 < probability < 1 else probability)

    def stay(self, clock: str, leaving: float, discrete: bool) -> float:
        pace = self.paces.setdefault(clock.partition("[")[0], 10 ** self.random.uniform(-_SPREAD, _SPREAD))
        if discrete:
            return holding_time(self.random, 1.0 if leaving >= 1 else pace / (1 + pace), discrete)
        return holding_time(self.random, pace / self.time_scale, discrete)


def afresh(model: RulesModel, states: Sequence[State]) -> States:
    """The engine's states in which every general time has just begun."""
    rows = [[*state, *[FRESH] * len(model.clocks)] for state in states]
    return np.array(rows, float).reshape(len(rows), state_width(model))


def walk(system: System, start: Sequence[float] | None = None) -> Iterator[None]:
    """Begin, and then move for as long as anything can happen. It yields in each lasting state."""
    if start is None:
        system.begin()
    else:
        system.begin_in(start)
    env, moves = system.processes(), list[None]()
    system.listener = lambda: moves.append(None)
    yield
    while env.peek() < math.inf:
        env.step()
        if moves:
            yield moves.pop()


@dataclass
class Extremes:
    """Of the states and the moves that were met."""

    slowest: float = 0.0  # the longest mean time of a clock, at the speeds that were met
    fastest: float = 0.0  # the highest rate of one
    top_rates: dict[int, float] = field(default_factory=dict)  # by an activity's event: that of all its copies together
    causes: dict[int, set[int]] = field(default_factory=dict)  # by event: the activities whose moves had it
    largest_earning: dict[int, float] = field(default_factory=dict)  # by reward
    levels: list[list[float]] = field(default_factory=list)  # of the sets and the rewards, in each state

    def note_state(self, system: System) -> None:
        self.levels.append(system.levels())
        rates: dict[int, float] = {}
        for clock in (clock for clock in system.clocks if clock.pace):
            record, _, _, phase_type, general = clock.rules
            if general:
                rate, mean = clock.pace / general.time.mean, general.time.spanning_mean / clock.pace
            else:
                rate, mean = clock.pace, 1 / clock.pace
                rates[record.activity.event] = rates.get(record.activity.event, 0.0) + rate
            if phase_type and record.time:
                mean = max(mean, record.time.mean * phase_type.leaving[clock.phase - 1] / clock.pace)
            self.slowest, self.fastest = max(self.slowest, mean), max(self.fastest, rate)
        for activity, rate in rates.items():
            self.top_rates[activity] = max(self.top_rates.get(activity, 0.0), rate)

    def note_move(self, system: System) -> None:
        if system.mover:
            for event in system.events:
                self.causes.setdefault(event, set()).add(system.mover.activity.event)
        for reward, amount in system.earnings:
            self.largest_earning[reward] = max(self.largest_earning.get(reward, 0.0), abs(amount))


@dataclass
class Walked:
    """The states that the walks with loaded dice met."""

    starts: dict[State, list[float]] = field(default_factory=dict)  # each with an engine's state
    before_failure: set[State] = field(default_factory=set)
    at_rest: set[State] = field(default_factory=set)  # nothing can happen in them any more


def loaded_walks(rules: Rules, extremes: Extremes) -> Walked:
    """For a model whose states were not all found. The walks note their `extremes`."""
    model, random, walked = rules.model, Random(0), Walked()
    means = [time.mean for time in model.general.values()] or [1.0]
    moves = int(np.clip(_MOST_STEPS / _WALKS / steps_per_move(model), 5, _MOVES))
    for _ in range(_WALKS):
        system, was_down = System(rules, LoadedDice(random, random.choice(means) / 3)), False
        for _ in islice(walk(system), moves):
            state, was_down = tuple(system.state), was_down or not system.up
            if state not in walked.starts:
                walked.starts[state] = system.engine_state(system.now)
                extremes.note_state(system)
            if not was_down:
                walked.before_failure.add(state)
            if not any(clock.pace for clock in system.clocks):
                walked.at_rest.add(state)
            extremes.note_move(system)
    return walked
