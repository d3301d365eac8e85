"""Simulated time, with a fixed order for what happens at one instant."""

from collections.abc import Callable
from enum import IntEnum

from simrel.sampling import environment
from simrel.sampling.contract import SAME_INSTANT
from simrel.sampling.environment import Date

Tell = Callable[[str], None]  # reports what has just happened to whoever keeps the records


class Turn(IntEnum):
    """Whose turn comes first within an instant, whatever the order in which they were scheduled."""

    WEAR = 2
    SHOCK = 3
    FAILURE = 4  # wear and shock have had their say, so the kind of failure is settled
    REPAIRPERSON = 5


class Environment(environment.Environment):
    """Fixed times that end together but for rounding get one date, so that their turns decide the order."""

    def __init__(self) -> None:
        super().__init__()
        self._fixed: dict[int, tuple[Date, float]] = {}  # by turn: the end and the length of its last fixed time

    def date(self, delay: float, turn: int, fixed_length: float) -> Date:
        date = super().date(delay, turn, fixed_length)
        if fixed_length:
            for other, length in self._fixed.values():
                apart = abs((other[0] - date[0]) + (other[1] - date[1]))
                if apart <= SAME_INSTANT * max(length, fixed_length) and other > (self.now, self.rest):
                    date = other
            self._fixed[turn] = date, fixed_length
        return date
