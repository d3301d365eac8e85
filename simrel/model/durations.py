"""Observed times, read from a table."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simrel.model.arrays import Flags, Floats
from simrel.model.errors import InputError, Problems, quoted
from simrel.model.expressions import finite
from simrel.model.numerals import is_numeral
from simrel.model.tables import NAMES_A_TIME, Table, column_key, read_columns, truth

_SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|mean|average|median):?")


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
            if summary := next(filter(_SUMMARY.fullmatch, cells), None):
                raise InputError(f"{quoted(summary)} looks like a summary of the other rows; remove that row")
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
    def may_hold_times(column: int, cell: str) -> bool:
        named = column < len(table.header) and NAMES_A_TIME.search(table.header[column])
        return is_numeral(cell) or bool(named and cell[:1].isdigit())  # such as 1:30, which must not lose to an id

    filled = ((i, cell) for _, cells in table.lines for i, cell in enumerate(cells) if i != other_than)
    numeric = sorted({i for i, cell in filled if may_hold_times(i, cell)})
    if len(numeric) > 1:
        choice = ", ".join(table.header[i] for i in numeric) if table.header else "add a header row first"
        raise InputError(f"{table.path}: several columns hold numbers; name the column with the times ({choice})")
    return numeric[0] if numeric else int(other_than == 0 and len(table.header) > 1)
