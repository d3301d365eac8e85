"""The random draws: the outcome of a row, a yes or no, and the end of the stay in a phase."""

from typing import Any

import numpy as np

from simrel.jit.decorators import inlined
from simrel.kinds.vacation.compiled.tables import Tables
from simrel.sampling.compiled_loading import loaded_answer, loaded_slot
from simrel.sampling.compiled_times import DISCRETE, EXPONENTIAL, general, later_by


@inlined
def row_at(tables: Tables, index: int) -> Any:
    """The row. An unsigned index spares Numba's test for a negative one."""
    return tables.rows[np.uint64(index)]


@inlined
def draw(rng: Any, tables: Tables, path: Any, index: int) -> Any:
    """An outcome of the row, from its alias table. A certain outcome uses no random number."""
    row = row_at(tables, index)
    if row.size == 1:
        return np.int64(tables.slots[row.first].own)
    uniform = rng.random()
    if path.load:
        first, size = int(np.int64(row.first)), int(np.int64(row.size))
        own, ratio, is_unlikely = loaded_slot(tables.chances, first, size, (path.unlikely + 1) / path.load, uniform)
        _weigh(path, ratio, is_unlikely)
        return np.int64(tables.slots[own].own)
    place = uniform * row.size
    slot = tables.slots[row.first + np.uint32(place)]
    return np.int64(slot.own if place - np.uint32(place) < slot.keep else slot.other)


@inlined
def happens(rng: Any, path: Any, chance: float) -> Any:
    """True with this probability."""
    uniform = rng.random()
    if not (path.load and 0 < chance < 1):
        return uniform < chance
    answer, ratio, is_unlikely = loaded_answer(chance, (path.unlikely + 1) / path.load, uniform)
    _weigh(path, ratio, is_unlikely)
    return answer


@inlined
def _weigh(path: Any, ratio: float, is_unlikely: bool) -> None:
    path.load, path.unlikely, path.ratio = path.load + 1, path.unlikely + is_unlikely, path.ratio * ratio


@inlined
def due(rng: Any, tables: Tables, index: int, now: float, rest: float) -> tuple[float, float]:
    """When a stay in the row's phase ends, if it begins at `now + rest`; and the rest of that end."""
    row = row_at(tables, index)
    if row.family == EXPONENTIAL:
        return now + row.a * rng.standard_exponential(), 0.0
    if row.family == DISCRETE:
        return now + 1 + np.floor(row.a * rng.standard_exponential()), 0.0
    return later_by(now, rest, general(rng, row.family, row.a, row.b, tables.observations))
