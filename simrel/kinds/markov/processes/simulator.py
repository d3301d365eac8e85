"""Paths of a markov model, as one SimPy process that moves from state to state."""

from collections.abc import Callable
from functools import cache
from math import inf
from random import Random

import numpy as np
import simpy

from simrel.kinds.markov.aging import rates as aging
from simrel.kinds.markov.model import CONSTANT, UNNAMED, MarkovModel
from simrel.kinds.markov.processes.hazards import Hazard
from simrel.kinds.markov.request import Request, layout_of
from simrel.sampling.chance import Choice, Process
from simrel.sampling.contract import Paths, States
from simrel.sampling.dice import Dice

_FAILURE = 0  # the first of a model's events


class Exits:
    """The ways out of one state."""

    def __init__(self, engine: "MarkovProcesses", state: int) -> None:
        moves = engine.model.transitions
        own = engine.by_source[engine.first[state] : engine.first[state + 1]]
        self.moves: list[int] = own.tolist()
        rates = moves.rate[own].tolist()
        self.leaving, self.choice = sum(rates), Choice(rates)
        aged = zip(self.moves, moves.aging[own].tolist(), strict=True) if engine.hazards else ()
        self.aging = [(move, engine.hazards[which]) for move, which in aged if which != CONSTANT]


class MarkovProcesses:
    """The SimPy `Simulator` of a markov model."""

    def __init__(self, model: MarkovModel, request: Request) -> None:
        self.model, self.request, self.layout = model, request, layout_of(model, request.cells)
        moves, states = model.transitions, len(model.states)
        self.by_source = np.argsort(moves.source, kind="stable")
        self.first = np.searchsorted(moves.source[self.by_source], np.arange(states + 1))
        self.start = Choice(model.start)
        self.up, self.target = model.up.tolist(), moves.target.tolist()
        self.cell = list(range(states)) if request.cells is None else request.cells.tolist()
        self.stops = [False] * states if request.stops is None else request.stops.tolist()
        self.hazards: list[Hazard] = []
        self.horizon = inf  # how far the rates are known
        if model.ages:
            envelope = aging.envelope(model.aging_rates, request.times[-1], model.time_scale())
            self.hazards = [Hazard(rate, envelope, index) for index, rate in enumerate(model.aging_rates)]
            self.horizon = envelope.edges[-1]

    def events(self, state: int, move: int) -> list[int]:
        """The events of this move out of this state: a failure if it goes down, and its named event if it has one."""
        named = self.model.transitions.event.item(move)
        events = [_FAILURE] if self.up[state] and not self.up[self.target[move]] else []
        if named != UNNAMED:
            events.append(named)
        return events

    def run(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Paths:
        dice, times = Dice(Random(rng.bytes(32))), self.request.times.tolist()
        paths = Paths.blank(self.layout, len(times), np.zeros((count, 1), np.int64))
        exits = cache(lambda state: Exits(self, state))

        def spend() -> bool:
            paths.steps += 1
            return paths.steps <= budget

        for number in range(count):
            path = Path(self, exits, dice, spend, None if starts is None else int(starts[number % len(starts), 0]))
            for index, time in enumerate(times):
                while path.env.peek() <= time and path.env.peek() < inf:
                    path.env.step()
                path.enter(paths, index, number, time)
            if paths.steps > budget or (path.process.is_alive and self.horizon < times[-1]):
                paths.cut_at = path.env.now
                break
        return paths


class Path:
    """One path, from `start` or from the model's own start. Step `env` to move it on, while `spend` allows steps."""

    def __init__(
        self,
        engine: MarkovProcesses,
        exits: Callable[[int], Exits],
        dice: Dice,
        spend: Callable[[], bool],
        start: int | None,
    ) -> None:
        self.engine, self.exits, self.dice, self.spend = engine, exits, dice, spend
        self.state = dice.pick(engine.start) if start is None else start
        self.totals = np.zeros(engine.layout.size) if engine.layout.size > 500 else [0.0] * engine.layout.size
        self.first_down = inf if engine.up[self.state] else engine.request.age
        self.last_events: list[int] = []
        self.env = simpy.Environment(engine.request.age)
        self.process = self.env.process(self.live(stopped=start is None and engine.stops[self.state]))

    def live(self, stopped: bool) -> Process[None]:
        while not stopped and self.spend():
            stay, aging_move = self.race()
            yield self.env.timeout(stay) if stay < inf else self.env.event()
            self.take(stay, self.constant_move() if aging_move is None else aging_move)
            stopped = self.engine.stops[self.state]

    def race(self) -> tuple[float, int | None]:
        """The stay, and the aging move that ends it, if one does. The constant rates race as one against each."""
        exits, now = self.exits(self.state), self.env.now
        stay, winner = self.dice.stay("constant rates", exits.leaving, self.engine.model.discrete), None
        for rival, hazard in exits.aging:
            if (wait := hazard.firing(self.dice, now, now + stay, self.spend) - now) < stay:
                stay, winner = wait, rival
        if now + stay > self.engine.horizon:
            return inf, None
        return stay, winner

    def constant_move(self) -> int:
        """One of the moves whose rates are constant, in proportion to those."""
        exits = self.exits(self.state)
        return exits.moves[self.dice.pick(exits.choice)]

    def take(self, stay: float, move: int) -> None:
        """Make the move, after this stay in the present state."""
        engine = self.engine
        # The stay itself, and not a difference of times, which would lose a short stay after a long one.
        self.totals[engine.cell[self.state]] += stay
        self.last_events = engine.events(self.state, move)
        for event in self.last_events:
            self.totals[engine.layout.cells + event] += 1
        self.state = engine.target[move]
        if self.first_down == inf and not engine.up[self.state]:
            self.first_down = self.env.now

    def enter(self, paths: Paths, index: int, number: int, time: float) -> None:
        """Record the path as it is at this time, which is the request's time number `index`."""
        engine, model, cell = self.engine, self.engine.model, self.engine.cell[self.state]
        paths.totals[:, index, number] = self.totals
        paths.cell[index, number], paths.end[number] = cell, self.state
        paths.lives[:, number] = self.first_down
        if time == inf:
            return
        paths.totals[cell, index, number] += time - self.env.now
        if model.discrete:
            paths.rates[self.last_events, index, number] = self.env.now == time
            return
        exits = self.exits(self.state)
        aged = {move: hazard.rate.at(time) for move, hazard in exits.aging}
        for move in exits.moves:
            for event in engine.events(self.state, move):
                paths.rates[event, index, number] += aged.get(move, model.transitions.rate.item(move))
