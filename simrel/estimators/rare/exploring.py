"""Filling a chart: from each new state, every clock is forced to move, with loaded dice. Nothing here is estimated."""

from collections.abc import Callable

import numpy as np

from simrel.arrays import Flags, Floats, Ints
from simrel.estimators.rare.chart import START, Chart
from simrel.estimators.rare.particles import Arrivals, Particles
from simrel.estimators.rare.race import Forced

_EXPANSIONS = 4  # of each node, by particles that differ in their ages
_EXPANSIONS_AFTER_PILOT = 16  # where listed times may end together only now and then
_FIRST_TRIALS = 64
_FEWEST_REPEATS, _MOST_REPEATS = 16, 256  # of a trial in which something is left to chance
_MOST_ROUNDS = 16  # of repeats, while steps are plenty. They find all of about 200 outcomes.
_UNLIKELY = 1e-3  # the ratio of an outcome that pilots would not find
_REPEATS_SHARE = 1 / 8  # of the steps that are left, which the repeats of one batch may take
_BATCH_NUMBERS = 2e6
_ATTEMPTS = 24  # to force a general time that can win only if its rivals are very late
_MOST_DATES = 200


class Explorer:
    """Spends about `budget` steps on a chart. `steps_of` rounds and stays is as for a Forest."""

    def __init__(
        self, chart: Chart, rng: np.random.Generator, budget: float, steps_of: Callable[[float, float], float]
    ) -> None:
        self.chart, self.dynamics, self.race, self.rng = chart, chart.dynamics, chart.dynamics.race, rng
        self.budget, self.steps_of = budget, steps_of
        self.engine_steps = 0.0  # that one of the last trials took
        self._ages = any(clock.ages for clock in chart.dynamics.mover.clocks)
        self._seen: list[Particles] = []

    def explore(self) -> None:
        """From time 0, breadth first."""
        arrivals = self._begin(_FIRST_TRIALS)
        starts = [arrivals.particles]
        if arrivals.by_chance.any():
            starts.append(self._begin(4 * self._repeats(1)).particles)
        self._spread(Particles.joined(starts), _EXPANSIONS)

    def watch(self, particles: Particles) -> None:
        """See a pilot's particles. Their ages are the typical ones, which those of the explorer's own are not."""
        nodes = self.chart.locate(particles)
        self.chart.measure(self.rng, particles, nodes)
        self._seen.append(particles[self._few_of_each(nodes, np.ones(nodes.size))])

    def follow_pilot(self, budget: float) -> None:
        """Go on from some of the particles that `watch` saw, with at least so many steps."""
        self.budget = max(self.budget, budget)
        if self._seen:
            seen, self._seen = Particles.joined(self._seen), []
            self._spread(seen, _EXPANSIONS_AFTER_PILOT if self.race.listed.any() else _EXPANSIONS)

    def _begin(self, count: int) -> Arrivals:
        nodes = np.full(count, START)
        arrivals = self.dynamics.begin(self.rng, nodes, loaded=True)
        self._note(nodes, nodes, arrivals)
        return arrivals

    def _spread(self, particles: Particles, expansions: int) -> None:
        chart, width = self.chart, particles.paces.shape[1] * (particles.states.shape[1] + particles.paces.shape[1])
        if not (self.race.times or chart.likeness.traits or self._ages or self.dynamics.staged.any()):
            expansions = 1  # the particles of a node are all the same
        while len(particles) and self.budget > 0 and not chart.is_full:
            nodes = chart.locate(particles)
            chosen = self._few_of_each(nodes, expansions - chart.expansions[nodes])
            now, later = np.split(chosen, [max(1, int(_BATCH_NUMBERS / width))])
            if not now.size:
                return
            particles = Particles.joined([particles[later], *self._expand(particles[now], nodes[now])])
            expansions = min(expansions, _EXPANSIONS)

    def _few_of_each(self, nodes: Ints, most: Ints | Floats) -> Ints:
        """Rows at random, in their order, with at most so many from each node. `most` is by row."""
        order = np.lexsort((self.rng.random(nodes.size), nodes))
        rank = np.arange(nodes.size) - np.searchsorted(nodes[order], nodes[order])
        return np.sort(order[rank < most[order]])

    def _expand(self, particles: Particles, nodes: Ints) -> list[Particles]:
        """Try every clock of these particles, and give the particles that this leads to."""
        particles.alive[:], particles.passed[:] = True, self.dynamics.times.size - 1
        if not self.dynamics.staged[-1]:  # forced stays would soon use up all the time
            particles.now[:] = self.rng.uniform(0, self.dynamics.times[-1], len(particles)) if self._ages else 0
        np.add.at(self.chart.expansions, nodes, 1)
        self.chart.measure(self.rng, particles, nodes)
        forced = self._possible_wins(particles, np.ones(self.race.memoryless.size, bool))
        rows, clocks = np.nonzero(forced.weight)
        if not rows.size:
            return []
        arrivals, targets = self._try(particles, nodes, forced, rows, clocks)
        found = [self._wanted(arrivals, targets), *self._follow_calendar(arrivals, nodes[rows], targets, clocks)]
        by_chance = np.flatnonzero(arrivals.by_chance)
        for _ in range(_MOST_ROUNDS):
            if not by_chance.size:
                break
            again = np.repeat(by_chance, repeats := self._repeats(by_chance.size))
            found.append(self._wanted(*self._try(particles, nodes, forced, rows[again], clocks[again])))
            by_chance = by_chance[self._may_have_more(nodes[rows[by_chance]]) & (repeats == _MOST_REPEATS)]
        return found

    def _may_have_more(self, nodes: Ints) -> Flags:
        """Outcomes that were seen only once or twice are the sign of others that were not seen at all."""
        edges = self.chart.edges
        is_seldom = (edges.trials <= 2) & (edges.ratio < _UNLIKELY)
        return np.isin(nodes, edges.source[is_seldom]) & (not self.dynamics.staged.any())

    def _follow_calendar(self, arrivals: Arrivals, sources: Ints, targets: Ints, clocks: Ints) -> list[Particles]:
        """Go from date to date for as long as the node stays the same. What mends it may be due only after many."""
        found, is_listed = [], np.isin(np.arange(self.race.memoryless.size), self.race.general[self.race.listed])
        for _ in range(_MOST_DATES):
            goes_on = is_listed[clocks] & (targets == sources) & ~arrivals.fresh & ~arrivals.ended
            if not goes_on.any() or self.budget <= 0:
                break
            particles, nodes = arrivals.particles[goes_on], sources[goes_on]
            forced = self._possible_wins(particles, is_listed)
            rows, clocks = np.nonzero(forced.weight)
            if not rows.size:
                break
            (arrivals, targets), sources = self._try(particles, nodes, forced, rows, clocks), nodes[rows]
            found.append(self._wanted(arrivals, targets))
        return found

    def _possible_wins(self, particles: Particles, clocks: Flags) -> Forced:
        """Of these clocks. A general time is tried however unlikely its win is: only its own sort hinders it."""
        race, field = self.race, self.dynamics.field(particles)
        forced = race.force_all(self.rng, field, (field.paces > 0) & clocks & race.memoryless)
        alone, lacking = field._replace(paces=np.where(race.memoryless, 0.0, field.paces)), field.paces > 0
        for _ in range(1 if race.listed.all() else _ATTEMPTS):
            if not (lacking := lacking & clocks & ~race.memoryless & (forced.weight == 0)).any():
                break
            attempt = race.force_all(self.rng, alone, lacking)
            forced = Forced(*(np.where(lacking, new, old) for new, old in zip(attempt, forced, strict=True)))
        return forced

    def _try(
        self, particles: Particles, nodes: Ints, forced: Forced, rows: Ints, clocks: Ints
    ) -> tuple[Arrivals, Ints]:
        """Make and note these trials. Gives them, and the nodes that they lead to."""
        arrivals = self.dynamics.trial(self.rng, particles[rows], clocks, forced.of(rows, clocks))
        return arrivals, self._note(nodes[rows], clocks, arrivals)

    def _wanted(self, arrivals: Arrivals, targets: Ints) -> Particles:
        """The particles to go on from."""
        wanted = np.where(arrivals.ended, 0, _EXPANSIONS - self.chart.expansions[targets])
        return arrivals.particles[self._few_of_each(targets, wanted)]

    def _note(self, sources: Ints, clocks: Ints, arrivals: Arrivals) -> Ints:
        self.budget -= arrivals.steps + self.steps_of(1, sources.size)
        self.engine_steps = arrivals.steps / sources.size
        return self.chart.note_trials(sources, clocks, arrivals)

    def _repeats(self, trials: int) -> int:
        affordable = self.budget * _REPEATS_SHARE / (trials * self.engine_steps + self.steps_of(0, trials))
        return int(np.clip(affordable, _FEWEST_REPEATS, _MOST_REPEATS))
