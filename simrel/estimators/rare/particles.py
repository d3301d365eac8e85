"""Copies of the system, called particles, and what their stays and moves add to the columns of a question."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from simrel.arrays import Flags, Floats, Ints
from simrel.estimators.lives import life_of
from simrel.estimators.rare.race import Field, Forced, Race, Stays
from simrel.estimators.rare.small_sides import is_level, small_structure
from simrel.model.measures import Form, Row
from simrel.sampling.contract import Life, States
from simrel.sampling.moves import Mover, Moves
from simrel.sampling.rewards import RewardStructures

TIME = -1  # the last column of every question
UNCHARTED = -1
STAGES, _LAST_STAGE = 32, 128  # in the mean of a general time, or in the last time; and in all
_LIVES = (Form.SURVIVAL, Form.LIFETIME)


@dataclass(frozen=True)
class Question:
    """The columns are the named structures, then a 1 at the end of each of the lives, and then the time."""

    structures: Sequence[str] = ()
    lives: Sequence[Life] = ()
    times: Sequence[float] = (np.inf,)  # at which particles are looked at; the last one ends them
    levels: Sequence[int] = ()  # the columns whose growth at those times is asked for, and not only their totals

    @classmethod
    def about(cls, rows: Sequence[Row]) -> "Question":
        """For the small sides of these rows."""
        lives = sorted({life_of(row.measure.subject) for row in rows if row.measure.form in _LIVES})
        structures = list(dict.fromkeys(small_structure(row) for row in rows if row.measure.form not in _LIVES))
        levels = {structures.index(small_structure(row)) for row in rows if is_level(row)}
        return cls(structures, lives, sorted({row.t for row in rows}), sorted(levels))

    def column_of(self, row: Row) -> int:
        if row.measure.form in _LIVES:
            return len(self.structures) + self.lives.index(life_of(row.measure.subject))
        return self.structures.index(small_structure(row))

    @property
    def columns(self) -> int:
        return len(self.structures) + len(self.lives) + 1

    @property
    def ends_with(self) -> Life | None:
        """The life after which a particle has nothing to add. Downtime never comes before the first failure."""
        return max(self.lives) if self.lives and not self.structures else None


@dataclass
class Particles:
    """Every array has a row for each particle."""

    states: States
    paces: Floats
    ages: Floats
    growth: Floats  # by column, per unit of time
    down: Flags
    alive: Flags  # by Life
    now: Floats
    passed: Ints  # how many of the times
    tree: Ints
    node: Ints  # in the steering, or UNCHARTED
    importance: Floats  # its weight is one over this
    threshold: Floats  # it dies when its importance falls to this

    def __len__(self) -> int:
        return self.now.size

    def __getitem__(self, rows: Ints | Flags) -> "Particles":
        return Particles(*(getattr(self, field.name)[rows] for field in _FIELDS))

    @classmethod
    def joined(cls, parts: Sequence["Particles"]) -> "Particles":
        """The particles of the parts, one part after another. There must be a part."""
        filled = [part for part in parts if len(part)] or parts[:1]
        if len(filled) == 1:
            return filled[0]
        return cls(*(np.concatenate([getattr(part, field.name) for part in filled]) for field in _FIELDS))


_FIELDS = fields(Particles)


class Arrivals(NamedTuple):
    """Particles just after a move. They still have the node, the importance and the threshold from before it."""

    particles: Particles
    jumps: Floats  # by column
    by_chance: Flags  # a loaded move may have had a choice to make
    ratio: Floats  # the true probability of the move's choices, over the one that they were drawn with
    fresh: Flags  # no general time has any progress
    ended: Flags  # the question has no more to ask
    steps: float


class Dynamics:
    """One engine's moves, in the terms of one question.

    `staged` has a flag for each general time, and one for the last time. How far those have come then steers too.
    """

    def __init__(self, mover: Mover, structures: RewardStructures, question: Question, *, discrete: bool) -> None:
        self.mover, self.question, self.race = mover, question, Race(mover.clocks, discrete=discrete)
        self.staged = np.zeros(len(self.race.times) + 1, bool)
        self.times, layout = np.array(question.times, float), structures.layout
        weights = np.zeros((layout.size, question.columns))
        weights[:, : len(question.structures)] = structures.matrix(question.structures).toarray().T
        weights[: layout.cells, TIME] = 1
        self._by_cell, self._by_level = weights[: layout.cells], weights[layout.first_sum :]
        self._by_added = weights[layout.cells :]

    def field(self, particles: Particles) -> Field:
        """Their clocks, until the next of the times."""
        return Field(particles.paces, particles.ages, particles.now, self.times[particles.passed])

    def with_stages(self, staged: Flags) -> "Dynamics":
        dynamics = copy(self)
        dynamics.staged = staged
        return dynamics

    def stages(self, particles: Particles) -> Floats:
        """By particle: how far each staged time has come, as a whole number."""
        spans = np.array([*(time.mean for time in self.race.times), self.times[-1]])[self.staged]
        ages = np.column_stack([particles.ages, particles.now])[:, self.staged]
        return np.asarray(np.clip(np.floor(STAGES * ages / spans), -_LAST_STAGE, _LAST_STAGE))

    def begin(self, rng: np.random.Generator, trees: Ints, *, loaded: bool) -> Arrivals:
        """A particle at time 0 for each of these trees."""
        count = trees.size
        moves, zeros = self.mover.begin(rng, count, loaded=loaded), np.zeros(count)
        unborn = Particles(
            states=moves.states,
            paces=moves.paces,
            ages=self.race.first_ages(rng, count),
            growth=zeros,
            down=np.zeros(count, bool),
            alive=np.ones((count, len(Life)), bool),
            now=zeros,
            passed=np.zeros(count, np.int64),
            tree=trees,
            node=np.full(count, UNCHARTED),
            importance=np.ones(count),
            threshold=zeros,
        )
        return self._arrivals(unborn, moves, moves.ratio)._replace(fresh=np.zeros(count, bool))

    def begin_afresh(self, rng: np.random.Generator, example: Particles, count: int) -> Particles:
        """So many particles in the state of this one, in which every general time has just begun."""
        particles = example[np.zeros(count, np.int64)]
        self.race.restart(rng, particles.ages, np.ones(particles.paces.shape, bool))
        particles.alive[:], particles.now[:], particles.passed[:] = True, 0, 0
        particles.importance[:], particles.threshold[:] = 1, 0
        return replace(particles, tree=np.arange(count))

    def wait(self, particles: Particles, lengths: Floats) -> Particles:
        """The particles so much later, with no move."""
        return replace(particles, ages=self.race.aged(self.field(particles), lengths), now=particles.now + lengths)

    def move(self, rng: np.random.Generator, particles: Particles, stays: Stays, *, loaded: bool) -> Arrivals:
        """Let the stays pass, and make the moves that end them."""
        later = self.wait(particles, stays.length)
        moves = self.mover.move(rng, later.states, stays.due, later.now, loaded=loaded)
        self.race.restart(rng, later.ages, moves.fresh)
        return self._arrivals(later, moves, stays.ratio * moves.ratio)

    def trial(self, rng: np.random.Generator, particles: Particles, clocks: Ints, forced: Forced) -> Arrivals:
        """The loaded moves of these clocks. With stages, the stay before them is loaded too."""
        field, waits, ratio = self.field(particles), forced.wait.copy(), np.ones(clocks.size)
        if self.staged.any():
            rows = np.flatnonzero(self.race.can_linger(field, clocks, forced.end))
            waits[rows], ratio[rows] = self.race.linger(rng, field.rows(rows), forced.end[rows])
        stays = self.race.stays(rng, field, waits, clocks.copy(), loaded=True)
        arrivals = self.move(rng, particles, stays._replace(ratio=stays.ratio * ratio), loaded=True)
        return arrivals._replace(by_chance=arrivals.by_chance | (ratio != 1))

    def _arrivals(self, before: Particles, moves: Moves, ratio: Floats) -> Arrivals:
        question = self.question
        # einsum, and not a BLAS product, whose last digits may depend on its number of threads.
        jumps = np.einsum("nr,rc->nc", moves.added, self._by_added)
        growth = self._by_cell[moves.cell] + np.einsum("nr,rc->nc", moves.levels, self._by_level)
        ends = moves.ends & before.alive & ~before.down[:, None]
        jumps[:, len(question.structures) : TIME] = ends[:, list(question.lives)]
        alive, down = before.alive & ~ends, moves.ends[:, Life.DOWNTIME]
        after = replace(before, states=moves.states, paces=moves.paces, growth=growth, down=down, alive=alive)
        ended = np.zeros(len(after), bool) if question.ends_with is None else ~alive[:, question.ends_with]
        fresh, by_chance = (
            np.asarray(moves.fresh[:, self.race.general].all(axis=1)),
            moves.by_chance | self.race.discrete,
        )
        return Arrivals(after, jumps, by_chance, ratio, fresh, ended, moves.steps)
