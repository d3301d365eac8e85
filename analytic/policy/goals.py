"""Objectives and constraints as users write them: profit_rate, profit@50, min:downtime@10, availability>=0.91."""

import re
from dataclasses import dataclass

from simrel.model.base import Model
from simrel.model.errors import InputError, quoted
from simrel.model.expressions import constant
from simrel.model.measures import DEFICIENCY, DOWN, LONG_RUN, Form, Row
from simrel.model.rows import find, read_time


@dataclass(frozen=True)
class Goal:
    name: str  # as written, which is its key in the result
    row: Row
    sign: int  # 1 if more is better, -1 if less is
    threshold: float = 0.0  # of a constraint

    @property
    def requirement(self) -> str:
        return f"{self.name} {'>=' if self.sign > 0 else '<='} {self.threshold:.10g}"


def _row(model: Model, name: str) -> Row:
    measure, at, time = name.rpartition("@")
    try:
        if not at or any(known.name == name for known in model.measures):
            return find(model, name, LONG_RUN)
        return find(model, measure.strip(), read_time(time, model.discrete))
    except InputError as error:
        hint = f", as in {name}@10" if "give it a time" in str(error) else ""
        raise InputError(f"{model.origin}: {error}{hint}") from None


def objective(model: Model, written: str, sign: int | None = None) -> Goal:
    """Without a sign or a prefix, more is better, except for what is plainly a loss."""
    name = str(written).strip()
    if name.startswith(("min:", "max:")):
        sign, name = sign or (1 if name.startswith("max") else -1), name[4:].strip()
    row = _row(model, name)
    form, subject = row.measure.form, row.measure.subject
    failures = form in (Form.RATE, Form.COUNT) and subject.endswith("failure")
    return Goal(name, row, sign or (-1 if failures or subject in (DOWN, DEFICIENCY) or form is Form.BREAK_EVEN else 1))


def constraint(model: Model, written: str) -> Goal:
    if not (parts := re.fullmatch(r"\s*(.*[^\s<>])\s*([<>])=?([^<>]+)", str(written))):
        raise InputError(f"cannot read the requirement {quoted(written)}; write it as in 'availability>=0.91'")
    try:
        threshold = constant(parts[3])
    except InputError as error:
        raise InputError(f"requirement {quoted(written)}: {error}") from None
    return Goal(parts[1], _row(model, parts[1]), 1 if parts[2] == ">" else -1, threshold)
