"""Observed times, read from a table."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simrel.model.arrays import Flags, Floats
from simrel.model.errors import InputError, Problems, quoted
from simrel.model.expressions import finite
from simrel.model.numerals import is_numeral
from simrel.model.tables import Table, column_key, read_columns, truth


@dataclass(frozen=True)
class Durations:
    name: str
    times: Floats
    censored: Flags  # true where the time had not ended when it was recorded


def read_durations(path: Path, column: str | None = None, censored: str | None = None) -> Durations:
    table = read_columns(path, [name for name in (column, censored) if name])
    flags = table.header.index(column_key(censored)) if censored else None
    index = table.header.index(column_key(column)) if column else _only_numeric_column(table, flags)
    name = table.header[index] if table.header else ""
    problems = Problems(str(path))
    times, unfinished = [], []
    for number, cells in table.lines:
        cells = cells + [""] * (max(len(table.header), index + 1) - len(cells))
        with problems.at(f"row {number}" + (f", column {name!r}" if name else "")):
            times.append(_duration(table, cells[index]))
        with problems.at(f"row {number}, column {censored!r}"):
            unfinished.append(flags is not None and truth(cells[flags]))
    if not table.lines:
        problems.add("", f"no times: every row is empty below the header {quoted(table.header)}")
    problems.raise_any()
    return Durations(name or "time", np.array(times), np.array(unfinished))


def _duration(table: Table, cell: str) -> float:
    if not cell:
        raise InputError("the time is empty; fill it in or remove the row")
    if not is_numeral(cell):
        raise InputError(f"{quoted(cell)} is not a number")
    time = finite(float(table.numerals.plain(cell)), cell)
    if time <= 0:
        raise InputError(f"{cell} is {'negative' if time < 0 else 'zero'}; times must be positive")
    return time


def _only_numeric_column(table: Table, other_than: int | None) -> int:
    numeric = sorted({i for _, cells in table.lines for i, cell in enumerate(cells) if is_numeral(cell)} - {other_than})
    if len(numeric) > 1:
        choice = ", ".join(table.header[i] for i in numeric) if table.header else "add a header row first"
        raise InputError(f"{table.path}: several columns hold numbers; name the column with the times ({choice})")
    return numeric[0] if numeric else int(other_than == 0 and len(table.header) > 1)
