"""A vacation model as the kernel reads it. Every distribution over outcomes is a row of one table."""

from typing import Any, NamedTuple

import numpy as np

from simrel.arrays import Floats

ROW = np.dtype(
    [
        *[("first", "u4"), ("size", "u4")],  # its slots
        *[("family", "i8"), ("a", "f8"), ("b", "f8")],  # how long its phase lasts: see compiled_times
        ("earning", "f8"),  # per unit of time, in its phase or damage state
        *[("level", "i8"), ("leave_again", "f8")],  # of a unit's phase; leave_again is negative if it is maintained
        ("fixed_length", "f8"),  # as in General; 0 for a time that is not general
        # The rates or chances of its ways out, from which intensities are formed.
        *[("repairable", "f8"), ("non_repairable", "f8"), ("to_maintenance", "f8"), ("ending", "f8")],
    ],
    align=True,
)
SLOT = np.dtype([("keep", "f8"), ("own", "i4"), ("other", "i4")], align=True)  # of an alias table


class Rows(NamedTuple):
    """Where each group of rows begins. A time's start distribution is the row before its first phase."""

    wear: int
    shock: int
    vacation: int
    repair: int
    maintenance: int
    settled_shock: int
    new_damage: int
    damage: int
    effect: int


class Scalars(NamedTuple):
    """The single numbers of the model and of the request."""

    unit_phases: int
    shock_phases: int
    damage_states: int
    vacation_phases: int
    repair_phases: int
    maintenance_phases: int
    levels: int
    discrete: bool
    fatal: float
    away_cost: float
    present_cost: float
    downtime_cost: float
    until: int
    regenerating_phase: int


class Tables(NamedTuple):
    """All that the paths share. The kernel never writes to it."""

    at: Rows
    model: Scalars
    rows: Any
    slots: Any
    chances: Floats  # by slot: that of its own outcome
    observations: Floats
