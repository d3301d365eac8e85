"""From a rules model to the tables that the kernel reads."""

from collections.abc import Iterable

import numpy as np

from simrel.arrays import Floats
from simrel.kinds.rules import tree
from simrel.kinds.rules.compiled import tables
from simrel.kinds.rules.compiled.memory import STATE, offsets_of
from simrel.kinds.rules.compiled.program import blocks_of
from simrel.kinds.rules.compiled.source import Source
from simrel.kinds.rules.compiled.tables import Scalars, Tables
from simrel.kinds.rules.model import RulesModel
from simrel.kinds.rules.request import Request, layout_of
from simrel.kinds.rules.tree import Formula
from simrel.model.distributions import General, PhaseType, Time
from simrel.sampling.alias import alias_tables, chances_of
from simrel.sampling.compiled_times import EXPONENTIAL, encode


def tabulate(source: Source, routines: list[int], request: Request) -> Tables:
    """`routines` has that of each block. The sites of the kernel's own mistakes are added to the source's."""
    model, rows = source.model, _Rows()
    clocks = _clocks(source, rows)
    return Tables(
        _scalars(model, request),
        clocks,
        _reactions(source),
        *_blocks(source, routines),
        *rows.arrays(),
        np.array(request.regeneration, float).ravel(),
    )


class _Rows:
    """The rows of all the times. Outcome k of a row is phase k, and 0 is the end."""

    def __init__(self) -> None:
        self._rows: list[tuple[int, int, int, float, float]] = []
        self._weights: list[float] = []
        self._outcomes: list[int] = []
        self._observations: list[float] = []
        self._known: dict[Time | None, int] = {}

    def add(self, end: float, phases: Floats, family: int = EXPONENTIAL, a: float = 1.0, b: float = 0.0) -> int:
        weights = np.append(end, phases)
        possible = np.flatnonzero(weights > 0)
        self._rows.append((len(self._weights), possible.size, family, a, b))
        self._weights += weights[possible].tolist()
        self._outcomes += possible.tolist()
        return len(self._rows) - 1

    def of(self, time: Time | None) -> int:
        """The row of the time's start. None is an exponential time of mean 1, which a rate speeds up."""
        if time not in self._known:
            self._known[time] = self.add(0, time.start if isinstance(time, PhaseType) else np.ones(1))
            if isinstance(time, PhaseType):
                self._add_phases(time)
            elif isinstance(time, General):
                self.add(1, np.zeros(1), *encode(time, self._observations))
            else:
                self.add(1, np.zeros(1))
        return self._known[time]

    def _add_phases(self, time: PhaseType) -> None:
        with np.errstate(divide="ignore", over="ignore"):
            means = np.abs(1 / (np.log1p(-time.leaving) if time.discrete else time.leaving))
        for end, moves, mean in zip(time.exits, time.moves, means, strict=True):
            self.add(end, moves, EXPONENTIAL, mean)

    def arrays(self) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
        rows, outcomes = np.array(self._rows, tables.ROW), np.array(self._outcomes, np.int64)
        firsts = np.append(rows["first"], outcomes.size).astype(np.int64)
        keep, alias = alias_tables(firsts, np.array(self._weights, float))
        slots = np.zeros(keep.size, tables.SLOT)
        slots["keep"], slots["own"], slots["other"] = keep, outcomes, outcomes[alias]
        return rows, slots, chances_of(firsts, np.array(self._weights, float)), np.array(self._observations, float)


def _clocks(source: Source, rows: _Rows) -> np.ndarray:
    model, records = source.model, []
    watched = _phases_read(formula for group in _formulas(model) for formula, _ in group)
    for index, activity in enumerate(model.activities):
        site = _site(source, activity.condition)
        for clock in (model.clocks[number] for number in activity.clocks):
            start = first_start = rows.of(clock.time)
            if activity.stationary and isinstance(clock.time, PhaseType):
                first_start = rows.add(0, clock.time.sojourns)
            flags = isinstance(clock.time, General), activity.stationary, index in watched
            length = clock.time.fixed_length if isinstance(clock.time, General) else 0.0
            records.append((activity.event, 1 + index, clock.copy, site, start, first_start, length, *flags))
    return np.array(records, tables.CLOCK)


def _reactions(source: Source) -> np.ndarray:
    records = [
        (reaction.event, block, copy, _site(source, reaction.when))
        for block, reaction in enumerate(source.model.reactions, 1 + len(source.model.activities))
        for copy in range(1, reaction.copies + 1)
    ]
    return np.array(records, tables.REACTION)


def _blocks(source: Source, routines: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The blocks, their checks, and for each variable in turn whether it can hold each named value."""
    model, blocks = source.model, []
    checks: list[tuple[int, int, int, bool, int, int, int]] = []
    holdable = np.zeros((len(model.variables), len(model.words)), bool)
    for block, routine in zip(blocks_of(model), routines, strict=True):
        work = sum(statement.work for statement in block.statements)
        for index, line in block.assigned.items():
            variable, source.key, source.line = model.variables[index], block.key, line
            if variable.type.words is None:
                held = variable.allowed[0], variable.allowed[-1], -1
            else:
                holdable[index, list(variable.allowed)] = True
                held = 0, len(model.words) - 1, index * len(model.words)
            slots = STATE + variable.first, len(variable.start), variable.type.varying
            checks.append((source.site(variable), *slots, *held))
            work += len(variable.start)
        blocks.append((routine, work, len(checks) - len(block.assigned), len(checks)))
    return np.array(blocks, tables.BLOCK), np.array(checks, tables.CHECK), holdable.ravel()


def _scalars(model: RulesModel, request: Request) -> Scalars:
    conditions, reactions, look = (
        sum(formula.value.work * copies for formula, copies in group) for group in _formulas(model)
    )
    slots = model.first_phase + len(model.clocks)
    if any(len(state) != slots for state in request.regeneration):
        raise ValueError(f"a state of this model has {slots} slots")
    return Scalars(
        clocks=len(model.clocks),
        slots=slots,
        events=len(model.events),
        levels=len(model.sets) + len(model.rewards),
        totals=layout_of(model).size,
        changing=offsets_of(model).numbers,
        discrete=bool(model.discrete),
        latching=bool(_phases_read(activity.condition for activity in model.activities)),
        conditions_work=conditions,
        reactions_work=reactions,
        look_work=look + slots,
        until_down=bool(request.until_down),
        regenerates=bool(request.regeneration),
        intensities=bool(request.intensities),
        single_move=bool(request.single_move),
    )


def _formulas(model: RulesModel) -> list[list[tuple[Formula, int]]]:
    """What each of the first three routines works out, and for how many copies."""
    levels = [model.up, *model.sets.values(), *(reward.rate for reward in model.rewards)]
    paces = [(formula, len(each.clocks)) for each in model.activities for formula in (each.rate, each.speed) if formula]
    return [
        [(activity.condition, len(activity.clocks)) for activity in model.activities],
        [(reaction.when, reaction.copies) for reaction in model.reactions],
        [(formula, 1) for formula in levels if formula] + paces,
    ]


def _phases_read(formulas: Iterable[Formula]) -> set[int]:
    return {node.activity for formula in formulas for node in formula.value.walk() if isinstance(node, tree.Phase)}


def _site(source: Source, formula: Formula) -> int:
    source.key, source.line = formula.key, 1
    return source.site()
