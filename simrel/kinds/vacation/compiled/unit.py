"""The unit: it wears from phase to phase until it fails or is stopped."""

from typing import Any

import numpy as np

from simrel.jit.decorators import inlined
from simrel.kinds.vacation.compiled.draws import draw, due
from simrel.kinds.vacation.compiled.path import PRESENT
from simrel.kinds.vacation.compiled.tables import Tables


@inlined
def wear(rng: Any, tables: Tables, path: Any) -> None:
    """The stay in a phase is over: the unit moves on, or fails."""
    outcome = draw(rng, tables, path, tables.at.wear + path.phase)
    if outcome < tables.model.unit_phases:
        path.phase, path.moved = outcome, True
    else:
        path.failure = outcome - tables.model.unit_phases


@inlined
def set_clock(rng: Any, tables: Tables, path: Any, now: float) -> None:
    """At the end of an instant: a unit that is down does not wear, and one that has moved begins a stay."""
    if path.macro > PRESENT:
        path.wear_due = np.inf
    elif path.moved:
        path.wear_due = due(rng, tables, tables.at.wear + path.phase, now, 0.0)[0]
