"""Paths of any rules model, in one compiled loop."""

from typing import Any, NamedTuple

import numpy as np

from simrel.arrays import Floats
from simrel.jit.decorators import hot_loop, inlined, kernel
from simrel.jit.pointers import pointer_into
from simrel.kinds.rules.compiled import books, clocks, moves
from simrel.kinds.rules.compiled.books import Records
from simrel.kinds.rules.compiled.clocks import clock_at
from simrel.kinds.rules.compiled.memory import CHANGED, LOAD, RATIO, STATE, UNLIKELY, Offsets
from simrel.kinds.rules.compiled.tables import Path, Tables
from simrel.kinds.rules.request import FRESH, SETTLING_STEPS
from simrel.sampling.compiled_times import is_due_by

UNDRAWN = -1  # in place of a clock's next phase


class Plan(NamedTuple):
    """The paths start in turn from `starts`, and are recorded at `times`."""

    starts: Floats
    times: Floats
    from_setup: bool  # the start is not yet a lasting state: rule 5 makes it one
    load: float  # of the first choice of each path; 0 for fair dice


class Workspace(NamedTuple):
    """What a Path points into. Each call of the kernel has its own."""

    at: Offsets
    memory: Floats
    lasting: Floats
    spare: Floats
    books: Any
    routines: Any
    generator: Any
    stream: Any


@kernel
def sample(rng: Any, tables: Tables, plan: Plan, records: Records, space: Workspace) -> bool:
    """Fill the records. False if they are incomplete: the memory and the books then say why."""
    at, memory = space.at, space.memory
    path = Path(
        pointer_into(memory, 0),
        pointer_into(memory, STATE),
        pointer_into(memory, at.phase),
        pointer_into(memory, at.left),
        pointer_into(memory, at.pace),
        pointer_into(memory, at.turn),
        pointer_into(memory, at.levels),
        pointer_into(memory, at.totals),
        pointer_into(memory, at.counts),
        pointer_into(memory, at.integrals),
        pointer_into(space.lasting, 0),
        pointer_into(space.spare, 0),
        space.books[0],
        space.routines,
        space.generator,
        space.stream,
    )
    return _sample(rng, tables, plan, records, path)


@hot_loop
def _sample(rng: Any, tables: Tables, plan: Plan, records: Records, path: Path) -> bool:
    for number in range(len(records.end)):
        path.memory[LOAD], path.memory[UNLIKELY], path.memory[RATIO] = plan.load, 0.0, 1.0
        _start(rng, tables, path, plan.starts[number % len(plan.starts)], plan.from_setup)
        if moves.stopped(path) or not _follow(rng, tables, plan.times, records, number, path):
            return False
    return True


@inlined
def _start(rng: Any, tables: Tables, path: Path, start: Floats, from_setup: bool) -> None:
    for place in range(start.size):  # the times that are left follow the state, here as there
        path.state[place] = start[place]
    path.books.now, path.books.rest, path.books.finished, path.memory[CHANGED] = 0.0, 0.0, False, 1.0
    books.remember_state(tables, path)
    if from_setup:
        moves.begin(rng, tables, path)
        if moves.stopped(path):
            return
        path.books.finished = _is_last(tables, path)
        books.remember_state(tables, path)
    books.begin(tables, path)
    books.look(tables, path)
    books.remember_counts(tables, path)
    clocks.wind_all(rng, tables, path)
    books.count_steps(path, 0)


@inlined
def _follow(rng: Any, tables: Tables, times: Floats, records: Records, number: int, path: Path) -> bool:
    """Follow one path to its end. False if it cannot get there."""
    model, own, later = tables.model, path.books, 0.0
    for index in range(times.size):
        time = times[index]
        while not own.finished:
            clock, stay, next_wait = clocks.earliest(tables, path)
            due = own.now + stay
            if due > time and (stay == np.inf or not is_due_by(due, time, clocks.fixed_length(tables, path, clock))):
                break
            if stay == np.inf and model.regenerates:
                own.now = np.inf
                return False
            if stay == np.inf:
                own.finished = True
                break
            if own.steps >= own.budget:
                return False
            if model.discrete and due == time:
                books.remember_counts(tables, path)
            _move(rng, tables, path, clock, stay, min(next_wait, time - own.now))
            books.count_steps(path, 1)
            if moves.stopped(path):
                return False
        if time < own.first_down < np.inf:  # by rounding
            own.first_down = time
        later = 0.0 if own.finished else max(time - own.now, 0.0)
        books.enter(records, index, number, tables, path, later)
        if model.intensities and model.discrete and own.now == time:
            books.enter_step(records.rates[:, index, number], tables, path)
        elif model.intensities and not (model.discrete or own.finished):
            books.enter_intensities(rng, records.rates[:, index, number], tables, path)
            books.count_steps(path, 0)
            if moves.stopped(path):
                return False
        if own.finished:
            break
    books.close(records, number, tables, path, later)
    return True


@inlined
def _move(rng: Any, tables: Tables, path: Path, first: int, stay: float, quiet: float) -> None:
    """Let the stay pass, and make the move of `first` that ends it. Nothing else is due for the time `quiet`."""
    model, record, phase = tables.model, clock_at(tables, first), UNDRAWN
    together = model.discrete or record.general
    if together:
        clocks.give_turns(tables, path, first, stay)
    elif not (record.watched or model.regenerates or model.single_move):
        stay, phase = clocks.run_ahead(rng, tables, path, first, stay, quiet)
    left = path.left[first]
    clocks.advance(tables, path, stay)
    books.let_pass(tables, path, stay)
    if phase > 0:
        path.phase[first], path.left[first] = phase, left
    else:
        for clock in range(0 if together else first, model.clocks if together else first + 1):
            if not together or moves.is_due(rng, tables, path, clock):
                outcome = clocks.next_phase(rng, tables, path, clocks.row_of(tables, path, clock)) if phase else 0
                moves.move_clock(rng, tables, path, clock, outcome)
                if moves.stopped(path):
                    return
    if together or path.memory[CHANGED]:
        _settle(rng, tables, path)
        return
    path.books.finished = _is_last(tables, path)  # only this clock is not as it was
    path.lasting[model.slots - model.clocks + first] = path.phase[first]
    if phase <= 0:
        clocks.wind(rng, tables, path, first)


@inlined
def _settle(rng: Any, tables: Tables, path: Path) -> None:
    """The end of a move: the reactions, and then the state that lasts."""
    path.books.work += (SETTLING_STEPS - 1) * moves.WORK_PER_STEP
    if path.memory[CHANGED]:
        moves.react(rng, tables, path)
        if moves.stopped(path):
            return
    path.books.finished = _is_last(tables, path)
    books.remember_state(tables, path)
    clocks.wind_all(rng, tables, path)
    if path.memory[CHANGED]:
        books.look(tables, path)


@inlined
def _is_last(tables: Tables, path: Path) -> bool:
    """Whether this move is the path's only one, or regenerates. It is asked before the clocks are wound."""
    if not tables.model.regenerates:
        return tables.model.single_move
    if not _is_in_regeneration_state(tables, path):
        return False
    for clock in range(tables.model.clocks):
        if path.phase[clock] != 0 and clock_at(tables, clock).general and path.left[clock] != FRESH:
            return False
    return True


@inlined
def _is_in_regeneration_state(tables: Tables, path: Path) -> bool:
    slots, first, slot = tables.model.slots, 0, 0
    while first < tables.regeneration.size and slot < slots:
        if path.state[slot] == tables.regeneration[first + slot]:
            slot += 1
        else:
            first, slot = first + slots, 0
    return slot == slots
