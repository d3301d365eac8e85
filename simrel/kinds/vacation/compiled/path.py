"""The path in progress: one record, which all parts of the kernel read and write."""

import numpy as np

# In the order of MACRO_STATES, EVENTS and Until.
AWAY, PRESENT, WAITING_REPAIR, WAITING_REPLACEMENT, IN_REPAIR, IN_MAINTENANCE = range(6)
REPAIRABLE, NON_REPAIRABLE, REPAIR, MAINTENANCE, RETURN, STAY, NEW_VACATION, NEW_UNIT = range(8)
UNTIL_FAILURE, UNTIL_DOWNTIME, UNTIL_RENEWAL = range(3)
EVENT_COUNT = NEW_UNIT + 1
NO_FAILURE = -1

PATH = np.dtype(
    [
        # The state: the macro-state, and the phases of the unit, the shocks, the damage and the repairperson.
        *[("macro", "i8"), ("phase", "i8"), ("shock", "i8"), ("damage", "i8"), ("task", "i8")],
        # The clocks: when each part moves next.
        *[("wear_due", "f8"), ("shock_due", "f8"), ("task_due", "f8")],
        *[("shock_rest", "f8"), ("task_rest", "f8")],  # what those two have no digits for, after general times
        # The repairperson's vacation or task: its first row, and how many phases it has.
        *[("activity", "i8"), ("task_phases", "i8")],
        ("failure", "i8"),  # the worst of this instant
        ("moved", "?"),  # the unit has begun a stay in this instant
        ("declined", "?"),  # it is already drawn that the vacation ends at task_due, and that no other follows
        ("finished", "?"),
        # Of a loaded move: k + 2 and u as in sampling/moves.py. With fair dice the load is 0.
        *[("load", "f8"), ("unlikely", "f8"), ("ratio", "f8")],
        # The books: the present cell and profit rate, since when they hold, and what has happened so far.
        *[("cell", "i8"), ("profit_rate", "f8"), ("since", "f8"), ("profit", "f8")],
        *[("first_failure", "f8"), ("first_down", "f8")],
        *[("counts", "f8", EVENT_COUNT), ("last_seen", "f8", EVENT_COUNT)],
    ],
    align=True,
)
