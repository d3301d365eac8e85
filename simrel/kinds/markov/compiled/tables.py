"""A markov model as the kernel reads it."""

from typing import Any, NamedTuple

import numpy as np

STATE = np.dtype(
    [
        *[("scale", "f8"), ("leaving", "f8")],  # of the constant rates: the mean stay, and their sum
        *[("first", "u4"), ("size", "u4"), ("aged", "u4"), ("cell", "u4"), ("up", "?"), ("stop", "?")],
    ],
    align=True,
)
MOVE = np.dtype([("rate", "f8"), ("target", "u4"), ("event", "u4"), ("aging", "i4"), ("fails", "?")], align=True)


class Chain(NamedTuple):
    """Arrays of STATE, MOVE and SLOT. A state's moves and slots begin at its `first`; those that age come last."""

    states: Any
    moves: Any
    slots: Any
    discrete: bool
    failures: int  # the row of the totals that counts them; the other events follow
