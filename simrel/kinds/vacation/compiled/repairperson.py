"""The repairperson: rules 4 to 6 of docs/rules.md."""

from typing import Any

import numpy as np

from simrel.jit.decorators import inlined
from simrel.kinds.vacation.compiled.books import count
from simrel.kinds.vacation.compiled.draws import draw, due, happens, row_at
from simrel.kinds.vacation.compiled.path import (
    AWAY,
    IN_MAINTENANCE,
    IN_REPAIR,
    MAINTENANCE,
    NEW_UNIT,
    NEW_VACATION,
    PRESENT,
    REPAIR,
    RETURN,
    STAY,
    UNTIL_RENEWAL,
    WAITING_REPAIR,
    WAITING_REPLACEMENT,
)
from simrel.kinds.vacation.compiled.tables import Tables
from simrel.kinds.vacation.request import ANY
from simrel.sampling.contract import SAME_INSTANT


@inlined
def take_up_activity(tables: Tables, path: Any) -> None:
    """Point to the rows of the task or the vacation that belongs to the macro-state."""
    if path.macro == IN_REPAIR:
        path.activity, path.task_phases = tables.at.repair, tables.model.repair_phases
    elif path.macro == IN_MAINTENANCE:
        path.activity, path.task_phases = tables.at.maintenance, tables.model.maintenance_phases
    else:
        path.activity, path.task_phases = tables.at.vacation, tables.model.vacation_phases


@inlined
def tie_window(tables: Tables, path: Any) -> Any:
    """How near to a shock the vacation or the task must end to be in the same instant. Only fixed times tie."""
    gap = row_at(tables, tables.at.shock).fixed_length
    if not gap:
        return 0.0
    own = row_at(tables, path.activity).fixed_length
    return SAME_INSTANT * max(gap, own) if own else 0.0


@inlined
def pass_vacations(rng: Any, tables: Tables, path: Any, horizon: float, budget: int) -> int:
    """Take the steps that change nothing else: a vacation moves on, or another follows it. Returns their number.

    Most steps are such. They stop before the next wear or shock, at the horizon, and at the end of the budget.
    """
    vacation, task, task_due, steps = tables.at.vacation, path.task, path.task_due, 0
    quiet, rest = min(path.wear_due, path.shock_due - tie_window(tables, path)), path.task_rest
    leave_again = row_at(tables, tables.at.wear + path.phase).leave_again if path.macro == AWAY else 0.0
    while task_due < quiet and task_due <= horizon and steps < budget:
        outcome = draw(rng, tables, path, vacation + task)
        if outcome == path.task_phases:
            if leave_again <= 0 or (leave_again < 1 and rng.random() >= leave_again):
                path.declined = True
                break
            count(path, RETURN, task_due)
            count(path, NEW_VACATION, task_due)
            outcome = draw(rng, tables, path, vacation - 1)
        task, steps = outcome, steps + 1
        task_due, rest = due(rng, tables, vacation + task, task_due, rest)
    path.task, path.task_due, path.task_rest = task, task_due, rest
    return steps


@inlined
def act(rng: Any, tables: Tables, path: Any, now: float, waiting: bool) -> None:
    """The repairperson's turn in an instant. `waiting` says that they were beside the unit when the instant began."""
    leave_again = row_at(tables, tables.at.wear + path.phase).leave_again
    needs_attention = path.macro > PRESENT or leave_again < 0
    if waiting:  # rule 5
        if not needs_attention:
            return
        renewed = _attend_to_unit(path, now)
    elif path.task_due != now:
        return
    else:
        outcome = path.task_phases if path.declined else draw(rng, tables, path, path.activity + path.task)
        if outcome < path.task_phases:
            path.task = outcome
            path.task_due, path.task_rest = due(rng, tables, path.activity + outcome, now, path.task_rest)
            return
        renewed = path.macro >= IN_REPAIR
        if not renewed:  # rule 4: back from a vacation
            count(path, RETURN, now)
            if needs_attention:
                renewed = _attend_to_unit(path, now)
            elif not path.declined and happens(rng, path, leave_again):
                count(path, NEW_VACATION, now)
            else:
                count(path, STAY, now)
                path.macro, path.task_due = PRESENT, np.inf
                return
    if renewed:
        _leave_a_new_unit(rng, tables, path)
    _begin_activity(rng, tables, path, now)


@inlined
def _attend_to_unit(path: Any, now: float) -> bool:
    """Rules 4 and 5: repair, replace or maintain. True for a replacement, which takes no time."""
    if path.macro == WAITING_REPLACEMENT:
        count(path, NEW_UNIT, now)
        return True
    if path.macro == WAITING_REPAIR:
        count(path, REPAIR, now)
        path.macro = IN_REPAIR
    else:
        count(path, MAINTENANCE, now)
        path.macro, path.first_failure = IN_MAINTENANCE, min(path.first_failure, now)
    return False


@inlined
def _leave_a_new_unit(rng: Any, tables: Tables, path: Any) -> None:
    """Rule 6: the unit is as new, and the repairperson is away."""
    path.macro, path.moved = AWAY, True
    path.phase = draw(rng, tables, path, tables.at.wear - 1)
    path.damage = draw(rng, tables, path, tables.at.new_damage)
    if tables.model.until == UNTIL_RENEWAL:
        path.finished = tables.model.regenerating_phase in (ANY, path.shock)


@inlined
def _begin_activity(rng: Any, tables: Tables, path: Any, now: float) -> None:
    take_up_activity(tables, path)
    path.task = draw(rng, tables, path, path.activity - 1)
    path.task_due, path.task_rest = due(rng, tables, path.activity + path.task, now, path.task_rest)
