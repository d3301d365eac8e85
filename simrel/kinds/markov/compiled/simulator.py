"""A markov model as the flat tables that its kernel reads."""

import numpy as np

from simrel.jit.calls import TypedOnce
from simrel.kinds.markov.aging import rates as aging
from simrel.kinds.markov.compiled.draws import source_from
from simrel.kinds.markov.compiled.kernel import Plan, Records, sample
from simrel.kinds.markov.compiled.slots import slots_of
from simrel.kinds.markov.compiled.tables import MOVE, STATE, Chain
from simrel.kinds.markov.compiled.thinning import OPERATIONS, Aging
from simrel.kinds.markov.model import CONSTANT, UNNAMED, MarkovModel
from simrel.kinds.markov.request import Request, layout_of
from simrel.model.errors import Refusal
from simrel.sampling.contract import Paths, States

_MARGIN = 16  # numbers; they fill the longest cache line in common use


class CompiledMarkov:
    """The compiled `Simulator` of a markov model."""

    def __init__(self, model: MarkovModel, request: Request) -> None:
        self.model, self.layout, self.times = model, layout_of(model, request.cells), request.times.astype(float)
        self.age = float(request.age)
        given, size = model.transitions, len(model.states)
        # Moves are grouped by state, and those that age come last in each group.
        possible = np.flatnonzero(given.possible)
        order = possible[np.lexsort((given.aging[possible], given.source[possible]))]
        source, target, event = given.source[order], given.target[order], given.event[order]
        first = np.searchsorted(source, np.arange(size + 1))

        self.moves = np.zeros(order.size, MOVE)
        self.moves["target"], self.moves["rate"], self.moves["aging"] = target, given.rate[order], given.aging[order]
        # A move without an event points at the last row of the totals, which a markov model does not use.
        self.moves["event"] = np.where(event == UNNAMED, self.layout.first_sum, self.layout.cells + event)
        self.moves["fails"] = model.up[source] & ~model.up[target]

        leaving = np.bincount(source, given.rate[order], size).astype(float)
        self.states = np.zeros(size, STATE)
        self.states["first"], self.states["size"], self.states["leaving"] = first[:-1], np.diff(first), leaving
        self.states["aged"] = np.bincount(source[given.aging[order] != CONSTANT], minlength=size)
        with np.errstate(divide="ignore"):
            self.states["scale"] = np.abs(1 / (np.log1p(-np.minimum(leaving, 1)) if model.discrete else leaving))
        self.states["cell"] = np.arange(size) if request.cells is None else request.cells
        self.states["up"], self.states["stop"] = model.up, False if request.stops is None else request.stops

        self.slots = slots_of(first, given.rate[order], self.moves)
        self.start_states = np.flatnonzero(model.start)
        self.start_limits = np.cumsum(model.start[self.start_states])[:-1]
        self.aging = _aging(model, self.times[-1]) if model.ages else None
        self.call = TypedOnce()

    def run(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Paths:
        paths = Paths.blank(self.layout, self.times.size, np.zeros((count, 1), np.int64))
        if starts is None:
            paths.end[:, 0] = self.start_states[np.searchsorted(self.start_limits, rng.random(count), side="right")]
        else:
            paths.end[:, 0] = np.resize(starts[:, 0], count)
        chain = Chain(self.states, self.moves, self.slots, self.model.discrete, failures=self.layout.cells)
        plan = Plan(self.age, self.times, budget, stop_at_once=starts is None)
        outputs = paths.totals, paths.rates, paths.cell, paths.lives[0], paths.end.ravel()
        # Threads share this simulator, so each run has scratch space of its own.
        records = Records(*outputs, sums=_apart(np.zeros(self.layout.size)))
        rates = self.aging._replace(stack=self.aging.stack.copy()) if self.aging else None
        source = _apart(source_from(rng))
        paths.steps, stopped_at, faulty = self.call(sample, source, chain, rates, plan, records)
        if faulty >= 0:
            rate = self.model.aging_rates[faulty]
            rate.at(stopped_at)  # says so if the rate is at fault
            raise Refusal(f"{rate.place}: the rate exceeds its bound at t = {stopped_at:g}; this is a bug in simrel")
        paths.cut_at = stopped_at if stopped_at >= 0 else None
        return paths


def _apart(scratch: np.ndarray) -> np.ndarray:
    """A copy with unused memory on both sides. Threads that write to one cache line would hold each other up."""
    padded = np.zeros(scratch.size + 2 * _MARGIN, scratch.dtype)
    padded[_MARGIN:-_MARGIN] = scratch
    return padded[_MARGIN:-_MARGIN]


def _aging(model: MarkovModel, until: float) -> Aging:
    programs = [rate.expression.program for rate in model.aging_rates]
    instructions = [instruction for program in programs for instruction in program]
    envelope = aging.envelope(model.aging_rates, until, model.time_scale())
    return Aging(
        first=np.cumsum([0, *map(len, programs)]),
        codes=np.array([OPERATIONS.index(code) for code, _ in instructions]),
        numbers=np.array([operand if code == "number" else 0.0 for code, operand in instructions]),
        edges=envelope.edges.copy(),
        bounds=envelope.bounds.copy(),
        stack=np.zeros(len(instructions)),
    )
