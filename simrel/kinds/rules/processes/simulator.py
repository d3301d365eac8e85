"""Paths of a rules model. The system only moves; the books are kept here."""

from functools import cached_property
from math import inf
from random import Random
from typing import Any

import numpy as np

from simrel.kinds.rules.model import RulesModel
from simrel.kinds.rules.processes.rules import Rules
from simrel.kinds.rules.processes.system import System
from simrel.kinds.rules.request import DOWN_CELL, UP_CELL, Request, layout_of, state_width
from simrel.sampling.contract import Paths, States
from simrel.sampling.dice import Dice


def steps_per_move(model: RulesModel) -> int:
    """What a move costs in SimPy steps of the other kinds, so that the default effort takes about as long."""
    conditions = sum(clock.activity.condition.value.work for clock in model.clocks)
    conditions += sum(reaction.copies * reaction.when.value.work for reaction in model.reactions)
    return 6 + len(model.clocks) + conditions // 16


class RulesProcesses:
    """A Simulator."""

    def __init__(self, model: RulesModel, request: Request) -> None:
        self.model, self.request, self.layout = model, request, layout_of(model)
        self.steps_per_move = steps_per_move(model)

    @cached_property
    def rules(self) -> Rules:
        return Rules(self.model)

    def __reduce__(self) -> tuple[Any, ...]:
        return RulesProcesses, (self.model, self.request)  # functions cannot be sent, so a worker makes its own

    def run(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Paths:
        dice, times = Dice(Random(rng.bytes(32))), self.request.times.tolist()
        paths = Paths.blank(self.layout, len(times), np.zeros((count, state_width(self.model))))
        for path in range(count):
            books = Books(self, dice, None if starts is None else starts[path % len(starts)].tolist())
            env = books.env
            for index, time in enumerate(times):
                while not books.finished and env.is_due_by(time) and env.peek() < inf:
                    if paths.steps + books.steps >= budget:
                        paths.steps, paths.cut_at = paths.steps + books.steps, books.system.now
                        return paths
                    env.step()
                if time == inf and self.request.regeneration and not books.finished:
                    paths.cut_at = books.system.now  # nothing can happen any more
                    return paths
                books.enter(paths, index, path, books.system.now if books.finished or time == inf else time)
            paths.steps += books.steps
        return paths


class Books:
    """The totals of one path."""

    def __init__(self, engine: RulesProcesses, dice: Dice, start: list[float] | None) -> None:
        self.engine, self.request, self.layout = engine, engine.request, engine.layout
        self.system = system = System(engine.rules, dice)
        system.listener = self.note_move
        if start is None:
            system.begin()
        else:
            system.begin_in(start)
        self.env = system.processes()
        self.totals = [0.0] * self.layout.size
        self.since, self.first_down, self.steps = 0.0, inf, engine.steps_per_move
        self.since_rest = 0.0  # as in Environment, so that a short stay keeps its digits in a long path
        self.look(may_regenerate=start is None)

    def note_move(self) -> None:
        system = self.system
        self.book(system.now, system.rest)
        for event in system.events:
            self.totals[self.layout.cells + event] += 1
        for reward, amount in system.earnings:
            self.totals[self.layout.first_sum + len(self.levels) + reward] += amount
        self.steps += self.engine.steps_per_move
        self.look(may_regenerate=True)

    def look(self, *, may_regenerate: bool) -> None:
        """Read the lasting state."""
        system, request = self.system, self.request
        self.cell, self.levels = UP_CELL if system.up else DOWN_CELL, system.levels()
        if not system.up:
            self.first_down = min(self.first_down, system.now)
        regenerates = may_regenerate and system.all_fresh and tuple(system.state) in request.regeneration
        self.finished = regenerates or (request.until_down and not system.up)

    def book(self, now: float, rest: float = 0.0) -> None:
        """Close the books on the time since they were last closed."""
        if (stay := (now - self.since) + (rest - self.since_rest)) > 0:
            self.totals[self.cell] += stay
            for row, level in enumerate(self.levels, self.layout.first_sum):
                self.totals[row] += stay * level
            self.since, self.since_rest = now, rest

    def enter(self, paths: Paths, index: int, path: int, time: float) -> None:
        """Write down how the path stands at one of the times."""
        if time > self.since:
            self.book(time)
        if time < self.first_down < inf:  # by rounding
            self.first_down = time
        paths.totals[:, index, path], paths.cell[index, path] = self.totals, self.cell
        paths.levels[: len(self.levels), index, path] = self.levels
        paths.lives[:, path], paths.end[path] = self.first_down, self.system.engine_state(time)
        if self.request.intensities and not self.finished:
            for event, rate in self.intensities(time):
                paths.rates[event, index, path] += rate

    def intensities(self, time: float) -> list[tuple[int, float]]:
        """An entry for each event of this step; or of a trial move of each clock, at that clock's rate."""
        system = self.system
        if system.discrete:
            return [(event, 1.0) for event in system.events] if system.now == time else []
        moving = [
            (index, clock.pace) for index, clock in enumerate(system.clocks) if clock.pace and not clock.rules.general
        ]
        self.steps += len(moving) * self.engine.steps_per_move
        return [(event, pace) for index, pace in moving for event in system.trial_move(index).events]
