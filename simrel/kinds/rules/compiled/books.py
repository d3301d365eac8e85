"""The books of a path: its totals, the end of its life, and what is recorded of it."""

from typing import Any, NamedTuple

import numpy as np

from simrel.arrays import Floats, Ints
from simrel.jit.decorators import hot_loop, inlined
from simrel.kinds.rules.compiled import clocks, moves
from simrel.kinds.rules.compiled.memory import CHANGED, LOAD, RATIO, UP
from simrel.kinds.rules.compiled.operations import fill
from simrel.kinds.rules.compiled.tables import LOOK, Path, Tables
from simrel.kinds.rules.model import FAILURE_EVENT
from simrel.kinds.rules.request import DOWN_CELL, FRESH, UP_CELL
from simrel.sampling.compiled_times import later_by

CELLS = 2


class Records(NamedTuple):
    """The arrays of `Paths` that the kernel fills."""

    totals: Floats
    rates: Floats
    cell: Ints
    levels: Floats
    lives: Floats
    end: Floats
    ratio: Floats
    single: Floats  # only for single moves, by path: the paces as in `Moves`, and then the load that was reached


@inlined
def begin(tables: Tables, path: Path) -> None:
    """Empty the books. Nothing that happened at time 0 counts, so a system that starts down has not failed."""
    fill(path.totals, 0, tables.model.totals, 0.0)
    path.books.unbooked, path.books.first_down, path.books.cell = 0.0, np.inf, DOWN_CELL


@inlined
def let_pass(tables: Tables, path: Path, stay: float) -> None:
    """Add a stay in the present state. The totals are sums of stays, so a short one keeps its digits in a long path."""
    path.books.now, path.books.rest = later_by(path.books.now, path.books.rest, stay)
    path.books.unbooked += stay
    path.books.work += tables.model.clocks


@inlined
def look(tables: Tables, path: Path) -> None:
    """A new state lasts: close the books on the one before, and work out its cell, its levels and its paces."""
    books = path.books
    path.totals[books.cell] += books.unbooked
    for level in range(tables.model.levels):
        path.integrals[level] += path.levels[level] * books.unbooked
    moves.run(path, LOOK, 0)
    books.unbooked, path.memory[CHANGED] = 0.0, 0.0
    books.work += tables.model.look_work
    if path.memory[UP]:
        books.cell = UP_CELL
    else:
        if books.cell == UP_CELL:
            path.counts[FAILURE_EVENT] += 1
        books.cell, books.first_down = DOWN_CELL, min(books.first_down, books.now)
        books.finished |= tables.model.until_down


@inlined
def remember_state(tables: Tables, path: Path) -> None:
    """Keep the lasting state, which a mistake is reported with."""
    for slot in range(tables.model.slots):
        path.lasting[slot] = path.state[slot]


@inlined
def count_steps(path: Path, moved: int) -> None:
    """Charge the budget with so many moves, and with their work."""
    path.books.steps += moved + path.books.work // moves.WORK_PER_STEP
    path.books.work = 0


@inlined
def enter(records: Records, index: int, number: int, tables: Tables, path: Path, later: float) -> None:
    """Record path `number` at the time with this index, which is so much `later` than its last move."""
    model, stay = tables.model, path.books.unbooked + later
    for row in range(model.totals):
        records.totals[row, index, number] = path.totals[row]
    records.totals[path.books.cell, index, number] += stay
    for level in range(model.levels):
        records.totals[CELLS + model.events + level, index, number] += path.levels[level] * stay
        records.levels[level, index, number] = path.levels[level]
    records.cell[index, number] = path.books.cell


@inlined
def remember_counts(tables: Tables, path: Path) -> None:
    """In discrete time, before a step that will be recorded."""
    for event in range(tables.model.events):
        path.spare[event] = path.counts[event]


@inlined
def enter_step(rates: Floats, tables: Tables, path: Path) -> None:
    """In discrete time: how often each event has happened since `remember_counts`."""
    for event in range(tables.model.events):
        rates[event] = path.counts[event] - path.spare[event]


@hot_loop
def enter_intensities(rng: Any, rates: Floats, tables: Tables, path: Path) -> None:
    """In continuous time: try a move of each clock that has a rate of moving, and take it back."""
    model = tables.model
    size = model.changing
    for place in range(size):
        path.spare[place] = path.memory[place]
    for clock in range(model.clocks):
        if path.phase[clock] == 0 or clocks.clock_at(tables, clock).general:
            continue
        rate = path.pace[clock] / clocks.row_of(tables, path, clock).a
        if rate > 0:
            _try_move(rng, tables, path, clock)
            if moves.stopped(path):
                return
            for event in range(model.events):
                rates[event] += rate * path.counts[event]
            for place in range(size):
                path.memory[place] = path.spare[place]
            path.books.work += size


@inlined
def _try_move(rng: Any, tables: Tables, path: Path, clock: int) -> None:
    """Leaves the events of this one move in the counts."""
    fill(path.counts, 0, tables.model.events, 0.0)
    moves.move_clock(rng, tables, path, clock, clocks.next_phase(rng, tables, path, clocks.row_of(tables, path, clock)))
    if path.memory[CHANGED]:
        moves.react(rng, tables, path)
        if path.books.cell == UP_CELL and not moves.stopped(path):
            moves.run(path, LOOK, 0)
            path.counts[FAILURE_EVENT] = path.memory[UP] == 0
            if moves.stopped(path):
                remember_state(tables, path)


@inlined
def close(records: Records, number: int, tables: Tables, path: Path, later: float) -> None:
    """Record the end of the path's life, and its state so much `later` than its last move."""
    model = tables.model
    for life in range(len(records.lives)):
        records.lives[life, number] = path.books.first_down
    for slot in range(model.slots):
        records.end[number, slot] = path.state[slot] + 0.0  # which turns -0 into 0
    clocks.advance(tables, path, later)
    for clock in range(model.clocks):
        timed = path.phase[clock] != 0 and clocks.clock_at(tables, clock).general
        records.end[number, model.slots + clock] = path.left[clock] if timed else FRESH
        if model.single_move and path.phase[clock] != 0 and path.pace[clock] != 0:
            records.single[number, clock] = path.pace[clock] / (1.0 if timed else clocks.row_of(tables, path, clock).a)
    records.ratio[number] = path.memory[RATIO]
    if model.single_move:
        records.single[number, model.clocks] = path.memory[LOAD]
