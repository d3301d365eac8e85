"""The clocks: their random draws, and the passing of time.

Each clock holds the time that is left until its next move, at the pace 1, and uses it up at its present pace. A rate is
the pace of an exponential time of mean 1. Since that has no memory, it needs no new draw when the rate changes.

In discrete time, a clock that leaves its phase with the chance p per step has an exponential time with the rate
-log(1 - p), and moves in the step in which that runs out. So the steps in which nothing happens cost nothing.
"""

from typing import Any

import numpy as np

from simrel.jit.decorators import inlined
from simrel.kinds.rules.compiled.memory import DUE, LOAD, NO_TURN, NOT_DUE
from simrel.kinds.rules.compiled.operations import lean, weigh
from simrel.kinds.rules.compiled.tables import Path, Tables
from simrel.kinds.rules.request import FRESH
from simrel.sampling.compiled_loading import loaded_slot
from simrel.sampling.compiled_times import general, residual
from simrel.sampling.contract import SAME_INSTANT


@inlined
def clock_at(tables: Tables, clock: int) -> Any:
    """Its CLOCK record. An unsigned index spares Numba's test for a negative one."""
    return tables.clocks[np.uint64(clock)]


@inlined
def row_of(tables: Tables, path: Path, clock: int) -> Any:
    """The row of a running clock's phase."""
    return tables.rows[np.uint64(clock_at(tables, clock).rows + int(path.phase[clock]))]


@inlined
def next_phase(rng: Any, tables: Tables, path: Path, row: Any) -> int:
    """An outcome of the row, from its alias table. A certain outcome uses no random number."""
    if row.size == 1:
        return int(np.int64(tables.slots[row.first].own))
    uniform = rng.random()
    if path.memory[LOAD]:
        first, size = int(np.int64(row.first)), int(np.int64(row.size))
        own, ratio, is_unlikely = loaded_slot(tables.chances, first, size, lean(path.memory), uniform)
        weigh(path.memory, ratio, is_unlikely)
        return int(np.int64(tables.slots[own].own))
    place = uniform * row.size
    slot = tables.slots[row.first + np.uint32(place)]
    return int(np.int64(slot.own if place - np.uint32(place) < slot.keep else slot.other))


@inlined
def start(rng: Any, tables: Tables, path: Path, clock: int) -> None:
    """Start the clock afresh; or, at time 0, as a stationary one stands."""
    record = clock_at(tables, clock)
    row = tables.rows[np.uint64(record.first_start if path.books.starting else record.rows)]
    path.phase[clock], path.left[clock] = next_phase(rng, tables, path, row), FRESH
    if path.books.starting and record.stationary and record.general:
        time = row_of(tables, path, clock)
        path.left[clock] = residual(rng, time.family, time.a, time.b, tables.observations)


@inlined
def drop(path: Path, clock: int) -> None:
    """The clock loses its progress, and its turn in this move."""
    path.phase[clock], path.turn[clock] = 0.0, NO_TURN


@inlined
def wind(rng: Any, tables: Tables, path: Path, clock: int) -> None:
    """Draw how long a running clock stays in its phase."""
    row = row_of(tables, path, clock)
    if clock_at(tables, clock).general:
        path.left[clock] = general(rng, row.family, row.a, row.b, tables.observations)
    else:
        path.left[clock] = _exponential(rng, row)


@inlined
def _exponential(rng: Any, row: Any) -> Any:
    return row.a * rng.standard_exponential() if row.a < np.inf else np.inf


@inlined
def run_ahead(rng: Any, tables: Tables, path: Path, clock: int, stay: float, limit: float) -> tuple[float, int]:
    """A clock that is due after `stay` goes on through its phases, as long as the time stays below `limit`.

    Nothing may read its phase. Gives the time until its last move, and the outcome of that move, which is not yet made.
    If that is a phase, the stay in it is already drawn and is in `left`.
    """
    rows, mean_factor = clock_at(tables, clock).rows, 1 / path.pace[clock]
    phase = int(path.phase[clock])
    while True:
        following = next_phase(rng, tables, path, tables.rows[np.uint64(rows + phase)])
        if following == 0:
            break
        left = _exponential(rng, tables.rows[np.uint64(rows + following)])
        if not (stay + left * mean_factor < limit and path.books.steps + 1 < path.books.budget):
            path.left[clock] = left
            break
        phase, stay = following, stay + left * mean_factor
        path.books.steps += 1
    path.phase[clock] = path.lasting[tables.model.slots - tables.model.clocks + clock] = phase
    return stay, following


@inlined
def wind_all(rng: Any, tables: Tables, path: Path) -> None:
    """After a move: every clock that has entered a phase gets its stay there."""
    for clock in range(tables.model.clocks):
        if path.phase[clock] == 0:
            path.left[clock] = np.inf
        elif path.left[clock] == FRESH:
            wind(rng, tables, path, clock)


@inlined
def fixed_length(tables: Tables, path: Path, clock: int) -> Any:
    """How long a running clock's fixed time takes at its present speed; 0 if its time is random."""
    return clock_at(tables, clock).fixed_length / path.pace[clock]


@inlined
def give_turns(tables: Tables, path: Path, first: int, stay: float) -> None:
    """Before a step, or the end of the general time `first`: note which clocks are due after this stay."""
    for clock in range(tables.model.clocks):
        wait = path.left[clock] / path.pace[clock]
        if path.phase[clock] == 0 or path.pace[clock] == 0:
            path.turn[clock] = NO_TURN
        elif tables.model.discrete:
            path.turn[clock] = DUE if np.floor(wait) + 1 <= stay else NOT_DUE
        elif clock_at(tables, clock).fixed_length and clock_at(tables, first).fixed_length:
            longer = max(fixed_length(tables, path, clock), fixed_length(tables, path, first))
            path.turn[clock] = DUE if wait - stay <= SAME_INSTANT * longer else NO_TURN
        else:
            path.turn[clock] = DUE if clock == first else NO_TURN


@inlined
def advance(tables: Tables, path: Path, stay: float) -> None:
    """Let the time pass on every clock."""
    for clock in range(tables.model.clocks):
        left = path.left[clock] - stay * path.pace[clock]
        path.left[clock] = 0.0 if left < 0 else left


@inlined
def earliest(tables: Tables, path: Path) -> tuple[int, float, float]:
    """The clock that moves first, the time until then, and the wait of the next clock. A wait may be inf."""
    first, least, second = 0, np.inf, np.inf
    for clock in range(tables.model.clocks):
        if path.phase[clock] != 0 and path.pace[clock] != 0:
            wait = path.left[clock] / path.pace[clock]
            if wait < least:
                first, least, second = clock, wait, least
            elif wait < second:
                second = wait
    return first, np.floor(least) + 1 if tables.model.discrete else least, second
