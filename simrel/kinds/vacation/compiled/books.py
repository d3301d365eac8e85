"""The books of a path: its time in each cell, its events, its profit, and the ends of its lives."""

from typing import Any, NamedTuple

import numpy as np

from simrel.arrays import Floats, Ints
from simrel.jit.decorators import inlined
from simrel.kinds.vacation.compiled.draws import row_at
from simrel.kinds.vacation.compiled.intensities import fill_intensities
from simrel.kinds.vacation.compiled.path import (
    EVENT_COUNT,
    IN_REPAIR,
    PRESENT,
    UNTIL_DOWNTIME,
    WAITING_REPAIR,
)
from simrel.kinds.vacation.compiled.tables import Tables


class Records(NamedTuple):
    """The arrays of `Paths` that the kernel fills."""

    totals: Floats
    rates: Floats
    cell: Ints
    lives: Floats
    end: Ints


@inlined
def begin(path: Any, spent: Floats) -> None:
    """Empty the books. `spent` is the path's time in each cell."""
    for cell in range(spent.size):
        spent[cell] = 0.0
    for event in range(EVENT_COUNT):
        path.counts[event], path.last_seen[event] = 0.0, -1.0
    path.since, path.profit, path.finished = 0.0, 0.0, False
    path.first_failure, path.first_down = np.inf, np.inf


@inlined
def count(path: Any, event: int, now: float) -> None:
    """The event has happened."""
    path.counts[event] += 1
    path.last_seen[event] = now


@inlined
def look(tables: Tables, path: Any) -> None:
    """Between two instants: note the cell and the profit rate of the state, and whether the system is down."""
    model = tables.model
    if path.macro <= PRESENT:
        wear = row_at(tables, tables.at.wear + path.phase)
        path.cell = path.macro * model.levels + wear.level
        earning = wear.earning + row_at(tables, tables.at.damage + path.damage).earning
    else:
        path.cell = 2 * model.levels + path.macro - WAITING_REPAIR
        earning = row_at(tables, path.activity + path.task).earning - model.downtime_cost
        path.first_down = min(path.first_down, path.since)
        if model.until == UNTIL_DOWNTIME:
            path.finished = True
    present = path.macro == PRESENT or path.macro >= IN_REPAIR
    path.profit_rate = earning - (model.present_cost if present else model.away_cost)


@inlined
def book(path: Any, spent: Floats, now: float) -> None:
    """Close the books on the state that was last looked at."""
    spent[np.uint64(path.cell)] += now - path.since
    path.profit += path.profit_rate * (now - path.since)
    path.since = now


@inlined
def enter(records: Records, place: tuple[int, int], tables: Tables, path: Any, spent: Floats, time: float) -> None:
    """Record the path as it is at this time. `place` is the index of the time, and the number of the path."""
    index, number = place
    totals, rates = records.totals[:, index, number], records.rates[:, index, number]
    for cell in range(spent.size):
        totals[cell] = spent[cell]
    for event in range(EVENT_COUNT):
        totals[spent.size + event] = path.counts[event]
    totals[path.cell] += time - path.since
    totals[-1] = path.profit + path.profit_rate * (time - path.since)
    records.cell[index, number] = path.cell
    if time < path.first_failure < np.inf:  # by rounding
        path.first_failure = time
    if time < path.first_down < np.inf:
        path.first_down = time
    if tables.model.discrete:
        for event in range(EVENT_COUNT):
            rates[event] = path.last_seen[event] == time
    elif not path.finished:
        fill_intensities(rates, tables, path)


@inlined
def close(records: Records, number: int, path: Any) -> None:
    """Record when the lives of the path ended, and its last state."""
    records.lives[0, number], records.lives[1, number] = path.first_failure, path.first_down
    end = records.end[number]
    end[0], end[1], end[2], end[3], end[4] = path.macro, path.phase, path.shock, path.damage, path.task
