"""The race of the clocks: which moves next and when, by itself or when it is forced to.

The clocks without memory run as one group, whose rate is the sum of theirs. Each general time runs by itself, from its
age. A time with listed values is drawn when it begins, and its age counts up to 0. So a race has the *lane* 0 for the
group, and a lane for each general time. Arrays have a row for each particle.

In discrete time the group's wait is rounded up to whole steps. The winner is the first clock in the row that moves in
that step, and each later clock may move with it.
"""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from simrel.arrays import Flags, Floats, Ints
from simrel.estimators.rare.hazards import age_at, has_atoms, hazard_by
from simrel.sampling.chance import GeneralWalk
from simrel.sampling.contract import SAME_INSTANT, grace
from simrel.sampling.moves import FIRST_LOAD, ClockKind

NO_CLOCK = -1
GROUP = 0
# A forced clock's rivals are sometimes slowed down, since it may be rare only because they seldom last long.
_SLOWING, _SLOWING_CHANCES = np.array([1, 1 / 4, 1 / 16, 1 / 64]), np.array([0.7, 0.1, 0.1, 0.1])


class Field(NamedTuple):
    """The clocks at the beginning of a stay."""

    paces: Floats  # by clock
    ages: Floats  # by general time
    now: Floats
    until: Floats  # the time at which the stay is broken off

    def rows(self, rows: Ints | Flags) -> "Field":
        """Only these particles."""
        return Field(*(part[rows] for part in self))


class Stays(NamedTuple):
    """How long each stay lasts, and the move that ends it."""

    length: Floats
    winner: Ints  # a clock, or NO_CLOCK if the stay is broken off
    due: Flags  # by clock
    ratio: Floats  # the true probability of the others that are due with the winner, over the loaded one


class Forced(NamedTuple):
    """Wins that were forced."""

    wait: Floats
    weight: Floats  # which makes them unbiased. Its mean is the chance to win.
    end: Floats  # the wait had to be shorter than this

    def of(self, rows: Ints, clocks: Ints) -> "Forced":
        """These entries, of arrays that are by particle and clock."""
        return Forced(*(part[rows, clocks] for part in self))


class Race:
    """The clocks of one model. The caller silences NumPy's warnings, since 0 and inf are ordinary values here."""

    def __init__(self, clocks: Sequence[ClockKind], *, discrete: bool) -> None:
        self.discrete = discrete
        self.memoryless = np.array([clock.time is None for clock in clocks], bool)
        self.general = np.flatnonzero(~self.memoryless)  # the clock of each general time
        self.times = [clock.time for clock in clocks if clock.time]
        self.stationary = [clock.stationary for clock in clocks if clock.time]
        self.listed = np.array([has_atoms(time) for time in self.times], bool)
        self._lengths = np.array([time.fixed_length for time in self.times])
        self._values = {index: np.array(time.arguments) for index, time in enumerate(self.times) if has_atoms(time)}
        smooth = dict.fromkeys(time for time in self.times if not has_atoms(time))
        self._smooth = {time: np.flatnonzero([each is time or each == time for each in self.times]) for time in smooth}

    def restart(self, rng: np.random.Generator, ages: Floats, fresh: Flags) -> None:
        """Set the ages of the general times that are `fresh`, which is by clock."""
        ages[fresh[:, self.general]] = 0
        for index, values in self._values.items():
            rows = np.flatnonzero(fresh[:, self.general[index]])
            ages[rows, index] = -values[rng.integers(values.size, size=rows.size)]

    def first_ages(self, rng: np.random.Generator, count: int) -> Floats:
        """At time 0. The age of a stationary time has the same distribution as what is left of it."""
        ages = np.zeros((count, len(self.times)))
        self.restart(rng, ages, np.ones((count, self.memoryless.size), bool))
        for index in np.flatnonzero(self.stationary):
            walk, random = GeneralWalk(self.times[index]), Random(rng.bytes(32))
            rests = np.array([walk.draw_rest(random) for _ in range(count)])
            ages[:, index] = -rests if self.listed[index] else rests
        return ages

    def aged(self, field: Field, stays: Floats) -> Floats:
        """The ages after these stays."""
        return field.ages + field.paces[:, self.general] * stays[:, None]

    def shares(self, paces: Floats) -> Floats:
        """By clock: the chance that it is the winner, if the group wins."""
        rates = paces * self.memoryless
        if self.discrete:
            earlier = np.cumsum(np.pad(rates[:, :-1], ((0, 0), (1, 0))), axis=1)
            rates = -np.expm1(-rates) * np.exp(-earlier)
        total = rates.sum(axis=1, keepdims=True)
        return np.asarray(rates / np.where(total > 0, total, 1))

    def group_rate(self, paces: Floats) -> Floats:
        """The rate at which the group ends a stay; in discrete time, its chance per step."""
        rate = self._group_pace(paces)
        return -np.expm1(-rate) if self.discrete else rate

    def run(self, rng: np.random.Generator, field: Field) -> Stays:
        """The race as it really goes."""
        waits = self._waits(field, rng.standard_exponential((len(field.now), 1 + len(self.times))))
        lane, length = waits.argmin(axis=1), waits.min(axis=1)
        winner = np.append(NO_CLOCK, self.general)[lane]
        by_group = np.flatnonzero(lane == GROUP)
        limits = np.cumsum(self.shares(field.paces[by_group]), axis=1)
        winner[by_group] = (limits < (1 - rng.random(by_group.size))[:, None] * limits[:, -1:]).sum(axis=1)
        in_time = np.where(np.append(False, self.listed)[lane], self._by_then(field), length < _room(field))
        winner[~in_time] = NO_CLOCK
        return self.stays(rng, field, length, winner, loaded=False)

    def stays(self, rng: np.random.Generator, field: Field, waits: Floats, winner: Ints, *, loaded: bool) -> Stays:
        """The stays that these clocks end after these waits, with all that is due in the same instant."""
        due = np.arange(self.memoryless.size) == winner[:, None]
        ratio: Floats = np.ones(winner.size)
        if self.discrete:
            waits = np.floor(waits) + 1
            ratio = _add_later_clocks(rng, field.paces, winner, due, loaded=loaded)
        elif self._values:
            rows = np.flatnonzero(due[:, self.general[self.listed]].any(axis=1))
            tied = self._tied(field.rows(rows), waits[rows])
            due[np.ix_(rows, self.general)] = tied
            winner[rows] = self.general[tied.argmax(axis=1)]
        return Stays(np.minimum(waits, _room(field)), winner, due, ratio)

    def force(self, rng: np.random.Generator, field: Field, lane: int) -> Forced:
        """A win of this lane.

        The rivals run first, and end at T. The lane's own wait is then drawn on condition that it is shorter, which
        has the probability 1 - exp(-its hazard over T).
        """
        if lane != GROUP and self.listed[lane - 1]:
            return self._force_listed(field, lane)
        end, weight = self._rivals_end(rng, field, lane)
        chance = -np.expm1(-self._hazards(field, end)[:, lane])
        budgets = np.full((end.size, 1 + len(self.times)), np.inf)
        budgets[:, lane] = -np.log1p(-rng.random(end.size) * chance)
        return Forced(np.minimum(self._waits(field, budgets)[:, lane], end), weight * chance, end)

    def linger(self, rng: np.random.Generator, field: Field, ends: Floats) -> tuple[Floats, Floats]:
        """New waits of the group that are below these finite `ends`, and their ratios. Half of them are uniform."""
        pace, uniform = self._group_pace(field.paces), rng.random(ends.size)
        chance = -np.expm1(-pace * ends)
        waits = np.where(rng.random(ends.size) < 0.5, uniform * ends, -np.log1p(-uniform * chance) / pace)
        density = pace * np.exp(-pace * waits) / chance
        return waits, 2 / (1 + 1 / (ends * density))

    def last_time_chance(self, field: Field) -> Floats:
        """The chance that no clock moves before the stay is broken off."""
        survival = np.exp(-self._hazards(field, _room(field)).sum(axis=1))
        return np.where(np.isinf(field.until) | self._by_then(field), 0.0, survival)

    def can_linger(self, field: Field, winner: Ints, ends: Floats) -> Flags:
        """Whether the winner is in the group, and its wait is random and has a finite end."""
        return np.asarray(self.memoryless[winner] & np.isfinite(ends * self._group_pace(field.paces)))

    def force_all(self, rng: np.random.Generator, field: Field, wanted: Flags) -> Forced:
        """By particle and clock: a win of each wanted clock that runs. The others have the weight 0."""
        forced = Forced(*np.zeros((3, *wanted.shape)))
        if (rows := np.flatnonzero((wanted & self.memoryless).any(axis=1))).size:
            wait, weight, end = (part[:, None] for part in self.force(rng, field.rows(rows), GROUP))
            forced.wait[rows], forced.weight[rows], forced.end[rows] = (
                wait,
                weight * self.shares(field.paces[rows]),
                end,
            )
        for lane, clock in enumerate(self.general, 1):
            if (rows := np.flatnonzero(wanted[:, clock] & (field.paces[:, clock] > 0))).size:
                for part, values in zip(forced, self.force(rng, field.rows(rows), lane), strict=True):
                    part[rows, clock] = values
        return forced

    def _force_listed(self, field: Field, lane: int) -> Forced:
        waits = self._listed_waits(field)
        wait = waits[:, lane - 1]
        is_first = (self._tied(field, waits.min(axis=1)).argmax(axis=1) == lane - 1) & self._by_then(field)
        return Forced(wait, np.where(is_first, np.exp(-self._hazards(field, wait).sum(axis=1)), 0.0), wait)

    def _rivals_end(self, rng: np.random.Generator, field: Field, lane: int) -> tuple[Floats, Floats]:
        """When the stay would end without this lane, and the true density of that over the one it was drawn from."""
        count, fixed_end = (
            len(field.now),
            np.minimum(self._listed_waits(field).min(axis=1, initial=np.inf), _room(field)),
        )
        if not self._smooth:
            return fixed_end, np.ones(count)
        slowing = rng.choice(_SLOWING, count, p=_SLOWING_CHANCES)
        waits = self._waits(field, rng.standard_exponential((count, 1 + len(self.times))) / slowing[:, None])
        waits[:, lane] = np.inf
        end = np.minimum(waits.min(axis=1), fixed_end)
        hazard = np.delete(self._hazards(field, end), lane, axis=1).sum(axis=1, keepdims=True)
        densities = np.exp(np.minimum(hazard, 1e4) * (1 - _SLOWING)) * np.where((end < fixed_end)[:, None], _SLOWING, 1)
        return end, 1 / (densities @ _SLOWING_CHANCES)

    def _group_pace(self, paces: Floats) -> Floats:
        return np.asarray(paces[:, self.memoryless].sum(axis=1))

    def _waits(self, field: Field, budgets: Floats) -> Floats:
        """By lane: the time in which it uses up so much hazard, or in which its listed time runs out."""
        waits = np.empty(budgets.shape)
        waits[:, GROUP] = budgets[:, GROUP] / self._group_pace(field.paces)
        waits[:, 1:] = self._listed_waits(field)
        for time, own in self._smooth.items():
            speeds, ages, budget = field.paces[:, self.general[own]], field.ages[:, own], budgets[:, 1 + own]
            runs, wait = (speeds > 0) & (budget < np.inf), np.full(ages.shape, np.inf)
            ends = age_at(time, hazard_by(time, ages[runs]) + budget[runs])
            wait[runs] = np.maximum(ends - ages[runs], 0) / speeds[runs]
            waits[:, 1 + own] = wait
        return np.where(np.isnan(waits), np.inf, waits)

    def _hazards(self, field: Field, span: Floats) -> Floats:
        """By lane: the hazard that it meets in this time. That of a listed time counts as 0."""
        hazards = np.zeros((span.size, 1 + len(self.times)))
        pace = self._group_pace(field.paces)
        hazards[:, GROUP] = np.where((pace > 0) & (span > 0), pace * span, 0.0)
        for time, own in self._smooth.items():
            speeds, ages = field.paces[:, self.general[own]], field.ages[:, own]
            runs, met = speeds > 0, np.zeros(ages.shape)
            met[runs] = hazard_by(time, (ages + speeds * span[:, None])[runs]) - hazard_by(time, ages[runs])
            hazards[:, 1 + own] = np.where(np.isnan(met), np.inf, np.maximum(met, 0))
        return hazards

    def _listed_waits(self, field: Field) -> Floats:
        speeds = field.paces[:, self.general]
        return np.where(self.listed & (speeds > 0), np.maximum(-field.ages, 0) / speeds, np.inf)

    def _listed_lengths(self, field: Field) -> Floats:
        speeds = field.paces[:, self.general]
        return np.where(speeds > 0, self._lengths / speeds, 0.0)

    def _tied(self, field: Field, wait: Floats) -> Flags:
        """By general time: whether it is a listed one that runs out with the first of them, after this wait."""
        waits, lengths = self._listed_waits(field), self._listed_lengths(field)
        longer = np.maximum(lengths, np.take_along_axis(lengths, waits.argmin(axis=1, keepdims=True), axis=1))
        return np.asarray(waits <= wait[:, None] + SAME_INSTANT * longer)

    def _by_then(self, field: Field) -> Flags:
        """Whether a listed time runs out by the time at which the stay is broken off, but for rounding."""
        waits, until = self._listed_waits(field), field.until[:, None]
        is_due = field.now[:, None] + waits <= until + grace(until, self._listed_lengths(field))
        return np.asarray((is_due & (waits < np.inf)).any(axis=1))


def _room(field: Field) -> Floats:
    return np.maximum(field.until - field.now, 0)


def _add_later_clocks(rng: np.random.Generator, paces: Floats, winner: Ints, due: Flags, *, loaded: bool) -> Floats:
    """Mark the clocks after the winner that move in the same step, and give the ratio. Loading is as for a move."""
    chances = -np.expm1(-paces) * (np.arange(paces.shape[1]) > winner[:, None])
    if not loaded:
        due |= rng.random(paces.shape) < chances
        return np.ones(winner.size)
    ratio, choices, unlikely = np.ones(winner.size), *np.zeros((2, winner.size))
    for clock, chance in enumerate(chances.T):
        rarer, is_choice = np.minimum(chance, 1 - chance), (chance > 0) & (chance < 1)
        drawn_with = np.maximum(rarer, is_choice * (unlikely + 1) / (choices + FIRST_LOAD))
        is_rarer = rng.random(winner.size) < drawn_with
        due[:, clock] |= is_rarer == (chance <= 0.5)
        ratio *= np.where(is_rarer, rarer / drawn_with, (1 - rarer) / (1 - drawn_with))
        choices, unlikely = choices + is_choice, unlikely + is_rarer
    return ratio
