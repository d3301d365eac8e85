"""A rules model and a request as the kernel reads them, and the path that it works on."""

from typing import Any, NamedTuple

import numpy as np

from simrel.arrays import Flags, Floats
from simrel.jit.pointers import Pointer

# The first routines of every model.
NEXT_CHANGE = 0  # the first clock from `number` on that rule 1 must start or drop, or -1
NEXT_REACTION = 1  # the first reaction whose `when` holds, or -1
LOOK = 2  # fills UP, the levels and the paces
NO_ROUTINE = -1
SETUP = 0  # the first block

_RULE = [("event", "i8"), ("block", "i8"), ("copy", "i8"), ("site", "i8")]  # the site is its `while` or its `when`
REACTION = np.dtype(_RULE, align=True)  # one for each copy
CLOCK = np.dtype(
    [
        *_RULE,
        ("rows", "i8"),  # the row of its start, which the rows of its phases follow
        ("first_start", "i8"),  # the row of its start at time 0
        ("fixed_length", "f8"),  # as in General; 0 for a time that is not general
        *[("general", "?"), ("stationary", "?")],
        ("watched", "?"),  # a condition, a rate or a level reads its phase
    ],
    align=True,
)
# A distribution over the next phase, where 0 is the end. A phase's row also says how long it lasts: see compiled_times.
ROW = np.dtype([("first", "u4"), ("size", "u4"), ("family", "i8"), ("a", "f8"), ("b", "f8")], align=True)
SLOT = np.dtype([("keep", "f8"), ("own", "i4"), ("other", "i4")], align=True)  # of an alias table
BLOCK = np.dtype([("routine", "i8"), ("work", "i8"), ("first_check", "i8"), ("last_check", "i8")], align=True)
CHECK = np.dtype(  # of a variable after a block
    [
        *[("site", "i8"), ("first", "i8"), ("length", "i8"), ("queue", "?"), ("low", "f8"), ("high", "f8")],
        ("words", "i8"),  # where `holdable` says which named values it can hold; -1 for numbers
    ],
    align=True,
)
BOOKS = np.dtype(
    [
        ("now", "f8"),
        ("rest", "f8"),  # what `now` has no digits for
        ("unbooked", "f8"),  # the stays since the totals were brought up to date
        ("first_down", "f8"),
        ("cell", "i8"),
        *[("steps", "i8"), ("budget", "i8")],
        ("work", "i8"),  # the operations of the present move
        ("starting", "?"),  # it is time 0
        ("finished", "?"),
    ],
    align=True,
)


class Scalars(NamedTuple):
    """The single numbers of the model and of the request."""

    clocks: int
    slots: int  # of the model's state
    events: int
    levels: int
    totals: int
    changing: int  # the places of the memory up to the end of the totals
    discrete: bool
    latching: bool  # a `while` reads a phase
    conditions_work: int  # bounds on the operations of the first three routines
    reactions_work: int
    look_work: int
    until_down: bool
    regenerates: bool
    intensities: bool
    single_move: bool


class Tables(NamedTuple):
    """All that the paths share. The kernel never writes to it."""

    model: Scalars
    clocks: Any
    reactions: Any
    blocks: Any
    checks: Any
    holdable: Flags
    rows: Any
    slots: Any
    chances: Floats  # by slot: that of its own outcome
    observations: Floats
    regeneration: Floats  # the states, one after another


class Path(NamedTuple):
    """The path in progress: the parts of its memory (see memory.py), and what only the kernel sees."""

    memory: Pointer
    state: Pointer
    phase: Pointer
    left: Pointer
    pace: Pointer
    turn: Pointer
    levels: Pointer
    totals: Pointer
    counts: Pointer
    integrals: Pointer
    lasting: Pointer  # the model's state in which the present move began
    spare: Pointer  # room for a copy of the memory, up to the end of the totals
    books: Any  # a BOOKS record
    routines: Any  # their addresses
    generator: Any  # with `stream`, the routines' source of random numbers
    stream: Any
