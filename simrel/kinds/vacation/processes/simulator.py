"""Paths of a vacation model. The processes only tell what happens; the books are kept here."""

from math import inf
from random import Random

import numpy as np

from simrel.kinds.vacation.model import EVENTS, MACRO_STATES, VacationModel
from simrel.kinds.vacation.processes.system import Rules, System
from simrel.kinds.vacation.request import ANY, STATE_WIDTH, Request, Until, layout_of
from simrel.sampling.contract import Paths, States
from simrel.sampling.dice import Dice

_CHANGES_NOTHING = {"return", "new_vacation"}
_ENDS_RELIABILITY = {"repairable_failure", "non_repairable_failure", "maintenance"}


class VacationProcesses:
    """The SimPy `Simulator` of a vacation model."""

    def __init__(self, model: VacationModel, request: Request) -> None:
        self.model, self.request, self.rules = model, request, Rules(model)
        self.layout = layout_of(model)
        levels = len(model.levels)
        self.row_of = {event: self.layout.cells + index for index, event in enumerate(EVENTS)}
        self.cell_of = {"working_away": model.level_of.tolist(), "working_present": (levels + model.level_of).tolist()}
        for index, state in enumerate(MACRO_STATES[2:]):
            self.cell_of[state] = [2 * levels + index] * model.level_of.size

    def run(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Paths:
        dice, times = Dice(Random(rng.bytes(32))), self.request.times.tolist()
        paths = Paths.blank(self.layout, len(times), np.zeros((count, STATE_WIDTH), np.int64))
        for path in range(count):
            tally = Tally(self, dice, None if starts is None else starts[path % len(starts)].tolist())
            env = tally.env
            for index, time in enumerate(times):
                while not tally.finished and env.is_due_by(time):
                    if paths.steps >= budget or env.peek() == inf:
                        paths.cut_at = env.now
                        return paths
                    env.step()
                    paths.steps += 1
                tally.enter(paths, index, path, env.now if tally.finished else time)
        return paths


class Tally:
    """The totals of one path."""

    def __init__(self, engine: VacationProcesses, dice: Dice, start: list[int] | None) -> None:
        self.engine, self.system = engine, System(engine.rules, dice, self.notice)
        self.env = self.system.env
        if start:
            self.system.start_from(start)
        self.totals = [0.0] * engine.layout.size
        self.last_seen: dict[str, float] = {}
        self.lives = [inf, inf]
        self.since, self.finished = 0.0, False
        self.look()

    def notice(self, happening: str) -> None:
        now, request = self.env.now, self.engine.request
        if happening not in _CHANGES_NOTHING:
            self.book(now)
            self.look()
        if happening in self.engine.row_of:
            self.totals[self.engine.row_of[happening]] += 1
            self.last_seen[happening] = now
            if happening in _ENDS_RELIABILITY:
                self.end(Until.FAILURE, now)
        elif happening == "renewal" and request.until is Until.RENEWAL:
            self.finished = request.shock_phase in (ANY, self.system.shocks.phase)

    def look(self) -> None:
        system = self.system
        self.cell = self.engine.cell_of[system.macro_state][system.unit.phase]
        self.working, self.profit_rate = system.unit.working, system.profit_rate

    def book(self, now: float) -> None:
        """Close the books on the state that was last seen. One that lasted no time, within an instant, is no state."""
        if now > self.since:
            self.totals[self.cell] += now - self.since
            self.totals[-1] += (now - self.since) * self.profit_rate
            if not self.working:
                self.end(Until.DOWNTIME, self.since)
            self.since = now

    def end(self, life: Until, time: float) -> None:
        self.lives[life] = min(self.lives[life], time)
        self.finished |= self.engine.request.until is life

    def enter(self, paths: Paths, index: int, path: int, time: float) -> None:
        """Record the path as it is at this time, which is the request's time number `index`."""
        if not self.working and not self.finished:
            self.end(Until.DOWNTIME, self.since)
        self.book(time)
        paths.totals[:, index, path] = self.totals
        paths.cell[index, path], paths.end[path] = self.cell, self.system.state
        self.lives = [time if time < life < inf else life for life in self.lives]  # later only by rounding
        paths.lives[:, path] = self.lives
        if self.engine.model.discrete:
            paths.rates[:, index, path] = [self.last_seen.get(event) == time for event in EVENTS]
        elif not self.finished:
            paths.rates[:, index, path] = self.system.intensities()
