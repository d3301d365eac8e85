"""Single moves of the SimPy processes: dice that say which clocks are due, and that can be loaded."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from math import inf, log1p
from random import Random
from typing import Any, NamedTuple

import numpy as np

from simrel.arrays import Flags, Floats
from simrel.sampling.chance import Choice, GeneralWalk, Walk
from simrel.sampling.contract import Layout, States
from simrel.sampling.dice import Dice
from simrel.sampling.moves import FIRST_LOAD, ClockKind, Moves

_STEPS_PER_COPY = 0.3  # what it costs to note a move that is not made again


class MoveDice(Dice):
    """Only the clocks named in `due` move, once, at the time 1. `ratio` corrects for the loading of the choices."""

    def __init__(self, random: Random, *, loaded: bool) -> None:
        super().__init__(random)
        self.loaded, self.ratio = loaded, 1.0
        self.choices = self.unlikely = 0
        self.due: set[str] = set()
        self.began: set[str] = set()  # the clocks that began to `hold` after time 0
        self.overruled = False  # the outcomes are about to be overwritten, so they do not count

    def pick(self, choice: Choice) -> int:
        if self.overruled or len(choice.outcomes) == 1:
            return choice.outcomes[0]
        return choice.outcomes[self.choose([choice.chance_of(outcome) for outcome in choice.outcomes])]

    def happens(self, probability: float) -> bool:
        if not 0 < probability < 1:
            return probability >= 1
        return self.choose([1 - probability, probability]) == 1

    def stay(self, clock: str, leaving: float, discrete: bool) -> float:
        if clock not in self.due:
            return inf
        self.due.remove(clock)
        return 1.0

    def span(self, time: GeneralWalk, *, in_progress: bool = False) -> float:
        return inf

    def hold(self, clock: str, time: Walk, phase: int, now: float, *, in_progress: bool = False) -> float:
        if now:
            self.began.add(clock)
        return self.stay(clock, 1.0, discrete=False)

    def choose(self, chances: list[float]) -> int:
        """The index of one of several possible outcomes."""
        top, loaded = chances.index(max(chances)), chances
        if self.loaded:
            lean = (self.unlikely + 1) / (self.choices + FIRST_LOAD)
            share = max(1 - (1 - lean) / chances[top], lean / 2 if len(chances) > 2 else 0.0)
            loaded = [(1 - share) * chance + share / (len(chances) - 1) for chance in chances]
            loaded[top] = (1 - share) * chances[top]
        (index,) = self.random.choices(range(len(chances)), loaded)
        self.choices, self.unlikely = self.choices + 1, self.unlikely + (index != top)
        self.ratio *= chances[index] / loaded[index]
        return index


def pace_of(leaving: float, discrete: bool) -> float:
    """The pace in `Moves` of a clock with this rate, or with this chance per step."""
    if not discrete:
        return leaving
    return -log1p(-leaving) if leaving < 1 else inf


class Move(NamedTuple):
    """One row of `Moves`, without what the dice know."""

    state: Sequence[float]
    paces: Sequence[float]
    fresh: Sequence[bool]
    added: Sequence[float]
    cell: int
    levels: Sequence[float]
    ends: Sequence[bool]


class ProcessMover(ABC):
    """A `Mover`. A move in which nothing is left to chance is made once for all the rows that ask for it."""

    clocks: Sequence[ClockKind]
    layout: Layout
    steps_per_move: int

    @abstractmethod
    def one_move(self, dice: MoveDice, state: Sequence[float] | None, due: Collection[int]) -> Move:
        """The move of the clocks with these indices; or without a state, time 0."""

    def begin(self, rng: np.random.Generator, count: int, *, loaded: bool) -> Moves:
        return self._moves(rng, [(None, ())] * count, loaded)

    def move(self, rng: np.random.Generator, states: States, due: Flags, now: Floats, *, loaded: bool) -> Moves:
        due_clocks = (tuple(clock for clock, is_due in enumerate(row) if is_due) for row in due.tolist())
        return self._moves(rng, list(zip(map(tuple, states.tolist()), due_clocks, strict=True)), loaded)

    def _moves(self, rng: np.random.Generator, asked: Sequence["_Asked"], loaded: bool) -> Moves:
        random, made, places = Random(rng.bytes(32)), list[tuple[Any, ...]](), []
        certain: dict[_Asked, int] = {}
        for question in asked:
            places.append(certain.get(question, len(made)))
            if places[-1] == len(made):
                dice = MoveDice(random, loaded=loaded)
                made.append((*self.one_move(dice, *question), dice.choices > 0, dice.ratio))
                if not dice.choices:
                    certain[question] = places[-1]
        parts: list[Any] = [np.array(part)[places] for part in zip(*made, strict=True)]
        moves = Moves(*parts)
        moves.steps = len(made) * self.steps_per_move + len(asked) * _STEPS_PER_COPY
        return moves


_Asked = tuple[tuple[float, ...] | None, tuple[int, ...]]
