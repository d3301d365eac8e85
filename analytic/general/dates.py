"""Whether a model follows a calendar, and its dates.

A *stage* is the set of states that the model can be in between two dates. Chance has no say in the dates if all the
states of a stage have the same clocks at the same speeds, and if all the ways through a date drop the same clocks.

Times are whole numbers of a tiny unit, so that adding them up rounds nothing. But 3 times the float 0.1 is not the
float 0.3. So, as in the simulators, clocks that end nearly at the same time end together.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from analytic.general.dynamics import NO_CLOCKS, NotExact, Speeds
from analytic.general.exploration import Arrival, Exploration
from simrel.arrays import Ints

UNITS = 2**400  # in one unit of the model's time
_SAME = 10**10  # two clocks end together if their ends differ by so many times less than the longer one's whole time
_MOST_DATES = 20_000
_MOST_VISITS = 3_000_000  # of states, over all the stages


class Interval(NamedTuple):
    """The time from one date to the next."""

    stage: int
    begin: int
    length: int
    due: int  # the clocks that end at its end
    next_stage: int


class Calendar(NamedTuple):
    """The intervals from time 0 on. If it repeats, those from `cycle` on come again and again."""

    stages: list[Ints]
    intervals: list[Interval]
    cycle: int | None

    @property
    def end(self) -> int:
        """Of the last interval."""
        return self.intervals[-1].begin + self.intervals[-1].length


def in_units(time: float) -> int:
    """A time of the model, in the calendar's units."""
    return round(Fraction(time) * UNITS)


def find_calendar(exploration: Exploration) -> Calendar:
    """Follow the dates until they repeat, or until there are too many. Raises NotExact if there is no calendar."""
    return _Search(exploration).calendar()


class _Search:
    def __init__(self, exploration: Exploration) -> None:
        self._exploration, self._clocks = exploration, exploration.dynamics.clocks
        self._whole = {clock: in_units(record.time.mean) for clock, record in self._clocks.items()}
        self._stages: list[Ints] = []
        self._speeds: list[Speeds] = []  # by stage
        self._numbers: dict[bytes, int] = {}  # of the stages
        self._crossings: dict[tuple[int, int], tuple[int, int]] = {}
        self._visits = 0

    def calendar(self) -> Calendar:
        for clock, _ in self._exploration.speeds(self._exploration.first_arrivals[0].state):
            if self._clocks[clock].stationary:
                raise NotExact(f"{self._clocks[clock].words} is met at a random moment at time 0")
        stage, now = self._stage(self._exploration.first_arrivals), 0
        left = {clock: self._whole[clock] for clock, _ in self._speeds[stage]}  # of each clock's time, at speed 1
        intervals: list[Interval] = []
        met: dict[tuple[float, ...], tuple[int, dict[int, int]]] = {}
        while len(intervals) < _MOST_DATES and (self._visits < _MOST_VISITS or not intervals):
            key = (stage, *(round(rest / self._whole[clock], 9) for clock, rest in left.items()))
            if key in met and self._are_same(left, met[key][1], stage, now - intervals[met[key][0]].begin):
                return Calendar(self._stages, intervals, met[key][0])
            met[key] = len(intervals), left
            interval, left = self._interval(stage, now, left)
            intervals.append(interval)
            stage, now = interval.next_stage, now + interval.length
        return Calendar(self._stages, intervals, None)

    def _are_same(self, left: dict[int, int], earlier: dict[int, int], stage: int, period: int) -> bool:
        return all(
            abs(left[clock] - earlier[clock]) * _SAME <= min(self._whole[clock], _times(period, speed or 1))
            for clock, speed in self._speeds[stage]
        )

    def _interval(self, stage: int, now: int, left: dict[int, int]) -> tuple[Interval, dict[int, int]]:
        """The interval that begins now, and what is left of each clock's time after its end."""
        speeds = dict(self._speeds[stage])
        waits = {clock: _times(left[clock], 1 / speed) for clock, speed in speeds.items() if speed}
        if not waits:  # no date is left, so intervals of any length repeat
            return Interval(stage, now, now or min(self._whole.values()), NO_CLOCKS, stage), left
        first = min(waits, key=waits.__getitem__)
        length, wholes = waits[first], {clock: _times(self._whole[clock], 1 / speeds[clock]) for clock in waits}
        due = sum(1 << clock for clock in waits if (waits[clock] - length) * _SAME <= max(wholes[clock], wholes[first]))
        if (stage, due) not in self._crossings:
            self._crossings[stage, due] = self._crossing(stage, due)
        after, dropped = self._crossings[stage, due]
        kept = {clock: left[clock] - _times(length, speeds[clock]) for clock in speeds if not dropped >> clock & 1}
        left = {clock: kept.get(clock, self._whole[clock]) for clock, _ in self._speeds[after]}
        return Interval(stage, now, length, due, after), left

    def _crossing(self, stage: int, due: int) -> tuple[int, int]:
        """The stage after a date, and the clocks that lose their progress at it."""
        running, arrivals, drops = _bits(self._speeds[stage]), [], set()
        for state in self._stages[stage].tolist():
            for target, events, dropped, _ in self._exploration.moves(state, due):
                arrivals.append(Arrival(target, state, events))
                drops.add((dropped | due) & running)
        if len(drops) > 1:
            raise self._by_chance(drops.pop() ^ drops.pop())
        return self._stage(arrivals), drops.pop()

    def _stage(self, arrivals: list[Arrival]) -> int:
        exploration, states = self._exploration, []
        speeds = exploration.speeds(arrivals[0].state)
        self._require_fixed(speeds)
        running = _bits(speeds)
        for state in exploration.reached(arrivals, with_endings=False):
            if exploration.speeds(state) != speeds:
                raise self._by_chance(_bits(set(exploration.speeds(state)) ^ set(speeds)))
            for _, _, dropped, _ in exploration.moves(state):
                if dropped & running:
                    raise self._by_chance(dropped & running)
            states.append(state)
        self._visits += len(states)
        members = np.sort(states)
        number = self._numbers.setdefault(members.tobytes(), len(self._stages))
        if number == len(self._stages):
            self._stages.append(members)
            self._speeds.append(speeds)
        return number

    def _require_fixed(self, speeds: Speeds) -> None:
        for clock, _ in speeds:
            time = self._clocks[clock].time
            if time.family not in ("deterministic", "empirical") or len(set(time.arguments)) > 1:
                raise NotExact(f"{self._clocks[clock].words} is not fixed")

    def _by_chance(self, clocks: int) -> NotExact:
        return NotExact(f"chance has a say in when {self._clocks[clocks.bit_length() - 1].words} starts or ends")


def _bits(speeds: Iterable[tuple[int, float]]) -> int:
    return sum({1 << clock for clock, _ in speeds})


def _times(units: int, factor: float) -> int:
    numerator, denominator = factor.as_integer_ratio()
    return units * numerator // denominator
