"""Paths of any vacation model, in one compiled loop.

Three clocks hold the times of the next wear, the next move of the shock process, and the next move of the repairperson.
Whatever is due at an instant happens in that order, which in discrete time is the order of the rules.
"""

from typing import Any, NamedTuple

import numpy as np

from simrel.arrays import Floats, Ints
from simrel.jit.decorators import hot_loop, inlined, kernel
from simrel.kinds.vacation.compiled import books, repairperson, shocks, unit
from simrel.kinds.vacation.compiled.books import Records
from simrel.kinds.vacation.compiled.draws import draw, due, row_at
from simrel.kinds.vacation.compiled.path import (
    NO_FAILURE,
    PRESENT,
    UNTIL_FAILURE,
    WAITING_REPAIR,
)
from simrel.kinds.vacation.compiled.tables import Tables
from simrel.kinds.vacation.request import ANY
from simrel.sampling.compiled_times import is_due_by


class Plan(NamedTuple):
    """The paths start in turn from `starts`, are recorded at `times`, and may take `budget` steps in all."""

    starts: Ints
    times: Floats
    budget: int


@kernel
def sample(rng: Any, tables: Tables, plan: Plan, records: Records, path: Any, spent: Floats) -> tuple[int, float]:
    """Fill the records. Returns the steps taken, and the time at which they ran out, or -1.

    The last two arguments are scratch space: a PATH record, and a number for each cell.
    """
    return _sample(rng, tables, plan, records, path, spent)


@hot_loop
def _sample(rng: Any, tables: Tables, plan: Plan, records: Records, path: Any, spent: Floats) -> tuple[int, float]:
    times, steps = plan.times, 0
    for number in range(len(records.end)):
        start_in(rng, tables, path, plan.starts[number % len(plan.starts)])
        books.begin(path, spent)
        index = 0
        while index < times.size:
            books.look(tables, path)
            path.declined = False
            if path.activity == tables.at.vacation and not path.finished:
                steps += repairperson.pass_vacations(rng, tables, path, times[index], plan.budget - steps)
            _join_tie(tables, path)
            now = min(path.wear_due, path.shock_due, path.task_due)
            while index < times.size and (path.finished or _is_after(tables, path, now, times[index])):
                time = path.since if path.finished else times[index]
                books.enter(records, (index, number), tables, path, spent, time)
                index = times.size if path.finished else index + 1
            if index < times.size:
                if steps >= plan.budget or now == np.inf:
                    return steps, now
                books.book(path, spent, now)
                step(rng, tables, path, now)
                steps += 1
        books.close(records, number, path)
    return steps, -1.0


@inlined
def _join_tie(tables: Tables, path: Any) -> None:
    """A vacation or a task that ends with a shock but for rounding ends exactly with it."""
    window = repairperson.tie_window(tables, path)
    if window and abs((path.task_due - path.shock_due) + (path.task_rest - path.shock_rest)) <= window:
        path.task_due, path.task_rest = path.shock_due, path.shock_rest


@inlined
def _is_after(tables: Tables, path: Any, now: float, time: float) -> Any:
    """Whether the next instant, which is `now`, comes after the results at this time."""
    if now <= time or now == path.wear_due:
        return now > time
    row = row_at(tables, path.activity if now == path.task_due else tables.at.shock)
    return not is_due_by(now, time, row.fixed_length)


@inlined
def start_in(rng: Any, tables: Tables, path: Any, start: Ints) -> None:
    """Put the path into this state, and set its clocks. A phase that is ANY is drawn as in rule 1."""
    at = tables.at
    path.macro = start[0]
    repairperson.take_up_activity(tables, path)
    path.phase = draw(rng, tables, path, at.wear - 1) if start[1] == ANY else start[1]
    path.shock = draw(rng, tables, path, at.settled_shock) if start[2] == ANY else start[2]
    path.damage = draw(rng, tables, path, at.new_damage) if start[3] == ANY else start[3]
    path.task = draw(rng, tables, path, path.activity - 1) if start[4] == ANY else start[4]
    path.wear_due = due(rng, tables, at.wear + path.phase, 0.0, 0.0)[0] if path.macro <= PRESENT else np.inf
    path.task_due = due(rng, tables, path.activity + path.task, 0.0, 0.0)[0] if path.macro != PRESENT else np.inf
    path.shock_due, path.shock_rest, path.task_rest = shocks.first_due(rng, tables, path), 0.0, 0.0


@inlined
def step(rng: Any, tables: Tables, path: Any, now: float) -> None:
    """All that happens in one instant."""
    waiting = path.macro == PRESENT
    path.failure, path.moved = NO_FAILURE, False
    if waiting:  # a task that a shock brings about begins exactly with it
        path.task_rest = path.shock_rest if path.shock_due == now else 0.0
    if path.wear_due == now:
        unit.wear(rng, tables, path)
    if path.shock_due == now:
        shocks.move(rng, tables, path, now)
    if path.failure != NO_FAILURE:  # wear and a shock may both fail the unit: that is one failure, of the worse kind
        books.count(path, path.failure, now)
        path.macro, path.first_failure = WAITING_REPAIR + path.failure, min(path.first_failure, now)
    repairperson.act(rng, tables, path, now, waiting)
    unit.set_clock(rng, tables, path, now)
    if tables.model.until == UNTIL_FAILURE and path.first_failure < np.inf:
        path.finished = True
