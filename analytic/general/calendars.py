"""The values of a model that follows a calendar: the Markov chain from one date to the next.

Over an interval of length h the probabilities are multiplied by exp(Qh), and at its end by the matrix of what the
clocks that are due do. If the calendar repeats, the product over one period is the embedded chain. Its squares lead
over any number of periods, and the long run is the average over a period that begins in its limit.
"""

import math
from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array

from analytic.general.dates import UNITS, Calendar, Interval, in_units
from analytic.general.dynamics import NO_CLOCKS
from analytic.general.embedded import Classes, EmbeddedChain
from analytic.general.process import TimedChain, Weights
from analytic.general.runs import MOST_WORK, FixedRuns, require_affordable
from analytic.solvers.chain import Accuracy
from simrel.arrays import Floats, Ints
from simrel.model.errors import Refusal

_DENSE_STATES = 2500
_CHEAP_WORK = 2e9
_USUAL_STEPS = 200  # of an iteration
_MOST_ARCS = 5e7


class _Position(NamedTuple):
    """Rows of probabilities over the states of a stage, and what each row has gained so far of each quantity."""

    rows: Floats
    gains: Floats


class _Stages:
    """The matrices of a chain within each stage and at each date. They are made when they are first needed."""

    def __init__(self, calendar: Calendar, chain: TimedChain) -> None:
        self._chain, self._moves = chain, chain.moves.matrix(chain.size)
        self._endings = {due: arcs.matrix(chain.size) for due, arcs in chain.endings.items()}
        self.states = calendar.stages
        if chain.alive is not None:
            ended = chain.size - 1
            self.states = [np.append(own[chain.alive[own]], ended) for own in calendar.stages]
            stays = csr_array(([1.0], ([ended], [ended])), shape=self._moves.shape)
            self._endings = {due: csr_array(matrix + stays) for due, matrix in self._endings.items()}
        self._endings[NO_CLOCKS] = csr_array(eye_array(chain.size))
        self._longest = dict(sorted((interval.stage, interval.length) for interval in calendar.intervals))
        self._rates: dict[int, csr_array] = {}
        self._runs: dict[int, FixedRuns] = {}
        self._dates: dict[tuple[int, int], csr_array] = {}

    def rates(self, stage: int) -> csr_array:
        if stage not in self._rates:
            self._rates[stage] = self._moves[self.states[stage]][:, self.states[stage]]
        return self._rates[stage]

    def runs(self, stage: int) -> FixedRuns:
        if stage not in self._runs:
            self._runs[stage] = FixedRuns(self.rates(stage), self._longest[stage] / UNITS)
        return self._runs[stage]

    def date(self, interval: Interval) -> csr_array:
        """The transposed matrix from the states of an interval to those of the next."""
        key = interval.stage, interval.due
        if key not in self._dates:
            before, after = self.states[interval.stage], self.states[interval.next_stage]
            self._dates[key] = csr_array(self._endings[interval.due][before][:, after].T)
        return self._dates[key]


class _Walk:
    """Carries positions through intervals, and counts the quantities that have these weights."""

    def __init__(self, stages: _Stages, weights: Weights) -> None:
        self._stages, self._weights = stages, {NO_CLOCKS: weights.per_time, **weights.per_ending}
        self._local: dict[tuple[int, int], csr_array] = {}
        self.quantities: int = weights.per_time.shape[0]

    def begin(self, rows: Floats) -> _Position:
        return _Position(rows, np.zeros((len(rows), self.quantities)))

    def weighted(self, rows: Floats, stage: int, due: int = NO_CLOCKS) -> Floats:
        """What the rows gain per unit of time; or, if clocks are due, when those end."""
        if (stage, due) not in self._local:
            self._local[stage, due] = self._weights[due][:, self._stages.states[stage]]
        return np.asarray(self._local[stage, due] @ rows.T).T

    def into(self, position: _Position, stage: int, length: int) -> _Position:
        """Some way into an interval."""
        ends, spent = self._stages.runs(stage).follow(position.rows, length / UNITS)
        return _Position(ends, position.gains + self.weighted(spent, stage))

    def through(self, position: _Position, intervals: list[Interval]) -> _Position:
        """To just after the date at the end of the last interval."""
        for interval in intervals:
            rows, gains = self.into(position, interval.stage, interval.length)
            if interval.due != NO_CLOCKS and interval.due in self._weights:
                gains += self.weighted(rows, interval.stage, interval.due)
            position = _Position((self._stages.date(interval) @ rows.T).T, gains)
        return position


class CalendarChain(EmbeddedChain):
    """A process, or one of its lives, on a calendar. `long_run` and `mean_life` need a calendar that repeats."""

    def __init__(self, calendar: Calendar, chain: TimedChain) -> None:
        self._calendar, self._timed, self._stages = calendar, chain, _Stages(calendar, chain)
        self._before = calendar.intervals[: calendar.cycle]
        self._cycle = calendar.intervals[len(self._before) :]
        self._period = sum(interval.length for interval in self._cycle)
        self._first_rows = chain.start[None, self._stages.states[0]]
        self._plain = _Walk(self._stages, Weights(csr_array((0, chain.size)), {}))

    @cached_property
    def horizon(self) -> float:
        """`at` can afford the times before this one."""
        intervals = self._calendar.intervals
        work = np.cumsum([self._preparation, *self._work(intervals, 1)])
        if work[-1] > MOST_WORK:
            dates = [*(interval.begin / UNITS for interval in intervals), self._calendar.end / UNITS]
            return float(np.interp(MOST_WORK, work, dates))
        if not self._cycle:
            return self._calendar.end / UNITS * (1 - 1e-8)
        if self._matrix_work <= MOST_WORK:
            return math.inf
        return (self._calendar.end + self._period * int((MOST_WORK - work[-1]) / self.step_work())) / UNITS

    def at(self, times: Floats, weights: Weights) -> tuple[Floats, Floats, Accuracy]:
        """The quantities at the ascending times and their totals up to them, with a row per time."""
        walk, intervals, cycle = _Walk(self._stages, weights), self._calendar.intervals, len(self._before)
        squares: list[_Position] = []
        position, periods, index = walk.begin(self._first_rows), 0, 0  # just after a date
        inside, offset = position, 0  # within the interval that begins there
        now, total, miss = [], [], 0.0
        for time in times.tolist():
            to_periods, to_index, to_offset = self._place(time)
            if (to_periods, to_index) > (periods, index):
                if to_periods > periods:
                    position = walk.through(position, intervals[index:])
                    position, index = self._skip(walk, position, to_periods - periods - 1, squares), cycle
                position = walk.through(position, intervals[index:to_index])
                periods, index, inside, offset = to_periods, to_index, position, 0
            inside, offset = walk.into(inside, intervals[index].stage, to_offset - offset), to_offset
            now.append(walk.weighted(inside.rows, intervals[index].stage)[0])
            total.append(inside.gains[0])
            miss = max(miss, abs(float(inside.rows.sum()) - 1))
        if not miss < 1e-9:
            raise Refusal(f"the probabilities at finite times miss a sum of 1 by {miss:.1g}; ask for earlier times")
        return (
            np.array(now),
            np.array(total),
            Accuracy("calendar, from date to date", self._timed.size, "residual", miss),
        )

    def solve(self) -> None:
        """Do all the work of `long_run` that may raise a Refusal."""
        self._limit  # noqa: B018

    def long_run(self, weights: Weights) -> tuple[Floats, Accuracy]:
        """What each quantity gains per unit of time."""
        shares, accuracy = self._limit
        walk = _Walk(self._stages, weights)
        gains = walk.through(walk.begin(shares[None, :]), self._cycle).gains[0]
        return gains / (self._period / UNITS), self._described(accuracy)

    def mean_life(self) -> tuple[float, Accuracy | None]:
        """For the chain of a life. It is infinite if the life may never end."""
        alive = self._timed.alive
        assert alive is not None
        if (self.classes.recurrent & alive[self._states]).any():
            return math.inf, None
        visits, accuracy = self.visits()
        walk = _Walk(self._stages, Weights.of_states(alive))
        before = walk.through(walk.begin(self._first_rows), self._before).gains
        return walk.through(_Position(visits[None, :], before), self._cycle).gains.item(), self._described(accuracy)

    @cached_property
    def classes(self) -> Classes:  # type: ignore[override]
        """From a graph with a vertex for each state in each interval, and one more for each state of this chain."""
        intervals, stages = self._calendar.intervals, self._stages
        if sum(stages.rates(own.stage).nnz + stages.date(own).nnz for own in intervals) > _MOST_ARCS:
            raise Refusal(f"{len(intervals):,} dates are too many for {self._timed.size:,} states")
        first = np.cumsum([0, *(stages.states[own.stage].size for own in intervals)])
        own_states = first[-1] + np.arange(self._states.size)
        entry = np.append(first[1:-1], first[-1])  # the first vertex that the date after each interval leads to
        if self._before:
            entry[len(self._before) - 1] = first[-1]
        within = block_diag([stages.rates(own.stage) for own in intervals], format="coo")
        tails, heads = [within.row, own_states], [within.col, first[len(self._before)] + np.arange(own_states.size)]
        for index, interval in enumerate(intervals):
            date = stages.date(interval)
            tails.append(first[index] + date.indices)
            heads.append(entry[index] + np.arange(date.shape[0]).repeat(np.diff(date.indptr)))
        size = own_states[-1] + 1
        graph = csr_array((np.ones(sum(map(len, tails))), (np.concatenate(tails), np.concatenate(heads))), (size, size))
        sources = np.zeros(size, bool)
        sources[np.flatnonzero(self._first_rows[0]) + (0 if self._before else first[-1])] = True
        return Classes.of(graph, sources).at(own_states)

    def start(self) -> Floats:
        require_affordable(self._preparation + sum(self._work(self._calendar.intervals, 1)), self._timed.size)
        return np.asarray(self._plain.through(self._plain.begin(self._first_rows), self._before).rows[0])

    def step(self, vector: Floats) -> Floats:
        return np.asarray(self._plain.through(self._plain.begin(vector[None, :]), self._cycle).rows[0])

    def step_work(self) -> float:
        return sum(self._work(self._cycle, 1))

    def matrix(self) -> csr_array:
        require_affordable(self._matrix_work, self._timed.size)
        return csr_array(self._over_period(self._plain).rows)

    def prefers_matrix(self) -> bool:
        return self._matrix_work < max(_CHEAP_WORK, _USUAL_STEPS * self.step_work())

    @property
    def _states(self) -> Ints:
        """Those at the beginning of a period."""
        return self._stages.states[self._cycle[0].stage]

    @cached_property
    def _limit(self) -> tuple[Floats, Accuracy]:
        return self.limit()

    def _described(self, accuracy: Accuracy) -> Accuracy:
        return accuracy._replace(method=f"calendar, with {accuracy.method}", states=self._timed.size)

    def _work(self, intervals: list[Interval], rows: int) -> list[float]:
        return [self._stages.runs(own.stage).work(own.length / UNITS, rows) for own in intervals]

    @cached_property
    def _preparation(self) -> float:
        return sum(self._stages.runs(stage).preparation for stage in {own.stage for own in self._calendar.intervals})

    @cached_property
    def _matrix_work(self) -> float:
        size = self._states.size
        if size > _DENSE_STATES or size * max(own.size for own in self._stages.states) > 4 * _DENSE_STATES**2:
            return math.inf
        return self._preparation + sum(self._work(self._cycle, size))

    def _over_period(self, walk: _Walk) -> _Position:
        return walk.through(walk.begin(np.eye(self._states.size)), self._cycle)

    def _skip(self, walk: _Walk, position: _Position, periods: int, squares: list[_Position]) -> _Position:
        """Over whole periods. `squares` keeps the matrices of one period, of two, of four, and so on."""
        squaring = self._matrix_work + periods.bit_length() * self._states.size**3 / 15
        if not squares and (self._matrix_work > MOST_WORK or periods * self.step_work() <= squaring):
            for _ in range(periods):
                position = walk.through(position, self._cycle)
            return position
        for level in range(periods.bit_length()):
            if level == len(squares):
                rows, gains = _joined(squares[-1], squares[-1]) if squares else self._over_period(walk)
                squares.append(_Position(rows / rows.sum(axis=1, keepdims=True), gains))
            if periods >> level & 1:
                position = _joined(position, squares[level])
        return position

    def _place(self, time: float) -> tuple[int, int, int]:
        """How often the last interval has ended by a time, the interval that it is in, and how far into that.

        What is due at the time has happened, even if rounding puts it a little later. If rounding puts it a little
        earlier, no time has passed since.
        """
        units = in_units(time)
        slack = min(units // 10**10, self._shortest // 10**7 + units // 10**15)
        rounding = min(units // 10**15, self._shortest // 10**6)
        periods = max((units + slack - self._cycle[0].begin) // self._period, 0) if self._cycle else 0
        units -= periods * self._period
        index = bisect_right(self._calendar.intervals, units + slack, key=lambda interval: interval.begin) - 1
        offset = units - self._calendar.intervals[index].begin
        return periods, index, offset if offset > rounding else 0

    @cached_property
    def _shortest(self) -> int:
        return min(interval.length for interval in self._calendar.intervals)


def _joined(first: _Position, second: _Position) -> _Position:
    """`second` has a row for each state in which `first` can end."""
    return _Position(first.rows @ second.rows, first.gains + first.rows @ second.gains)
