"""Dice that follow a script in place of chance, so that the processes can be made to go every way that they can."""

from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from math import inf
from typing import Protocol, TypeVar

from simrel.sampling.chance import Choice, GeneralWalk
from simrel.sampling.dice import Dice

_Outcome = TypeVar("_Outcome")
_ROUNDING = 1e-15  # of 1 - p, however small that is
_FAR, _APART = 1000, 4


class Stays(Enum):
    """What a script answers when a clock asks for the length of its stay."""

    LONG = auto()  # so long that the clock does not move
    ONE_ENDS = auto()  # continuous time: one of the stays is 0
    BY_CHANCE = auto()  # discrete time: either one step, or long


class Waits:
    """A long time for each clock and rate, from which the two can be read back when the timeout is found pending."""

    def __init__(self, age: float) -> None:
        self.age, self.unit = age, max(age, 1.0)
        self._numbers: dict[tuple[str, float], int] = {}
        self._clocks: list[tuple[str, float]] = []

    def length(self, clock: str, leaving: float) -> float:
        if (clock, leaving) not in self._numbers:
            self._numbers[clock, leaving] = len(self._clocks)
            self._clocks.append((clock, leaving))
        return (_FAR + _APART * self._numbers[clock, leaving]) * self.unit

    def clock_due_at(self, time: float) -> tuple[str, float]:
        """The wait began at `age`, or one step later. A time that came from no dice has no clock."""
        number = round((time - self.age) / self.unit - _FAR) // _APART
        return self._clocks[number] if 0 <= number < len(self._clocks) else ("a timeout of its own", 0.0)


class Script(Dice):
    """It takes the given option at each of the first choices, and the first option after those.

    `chance` is then the probability of all that it chose, and `rounding` a bound on the error of that.
    """

    def __init__(self, options: Sequence[int], waits: Waits) -> None:
        self.options, self.waits = options, waits
        self.stays, self.ending = Stays.LONG, 0  # under ONE_ENDS, the number of the stay that is 0
        self.overruled = False  # the outcomes are about to be overwritten, so they do not count
        self.chance, self.rounding = 1.0, 0.0
        self.sizes: list[int] = []  # the number of options at each choice so far
        self.rates: list[float] = []  # of the stays that were asked for

    def pick(self, choice: Choice) -> int:
        if self.overruled or len(choice.outcomes) == 1:
            return choice.outcomes[0]
        outcome = choice.outcomes[self._option(len(choice.outcomes))]
        self._weigh(choice.chance_of(outcome))
        return outcome

    def happens(self, probability: float) -> bool:
        if not 0 < probability < 1:
            return probability >= 1
        if self._option(2) == 0:
            self._weigh(probability)
            return True
        self._weigh(1 - probability, _ROUNDING)
        return False

    def stay(self, clock: str, leaving: float, discrete: bool) -> float:
        if leaving == 0:
            return inf
        self.rates.append(leaving)
        if self.stays is Stays.ONE_ENDS and len(self.rates) - 1 == self.ending:
            return 0.0
        if self.stays is Stays.BY_CHANCE and self.happens(leaving):
            return 1.0
        return self.waits.length(clock, leaving)

    def span(self, time: GeneralWalk, *, in_progress: bool = False) -> float:
        raise TypeError("a general time has no list of outcomes; replay the phase-type version")

    def _option(self, size: int) -> int:
        place = len(self.sizes)
        self.sizes.append(size)
        return self.options[place] if place < len(self.options) else 0

    def _weigh(self, probability: float, rounding: float = 0.0) -> None:
        self.rounding = self.rounding * probability + self.chance * rounding
        self.chance *= probability


class _Scripted(Protocol):
    sizes: list[int]


_Script = TypeVar("_Script", bound=_Scripted)


def every_way(
    play: Callable[[_Script], _Outcome], script_for: Callable[[Sequence[int]], _Script]
) -> Iterator[tuple[_Script, _Outcome]]:
    """Play once for each sequence of choices. They are counted through as on an odometer, the last choice fastest."""
    options: list[int] = []
    while True:
        script = script_for(options)
        yield script, play(script)
        options = options + [0] * (len(script.sizes) - len(options))
        while options and options[-1] == script.sizes[len(options) - 1] - 1:
            options.pop()
        if not options:
            return
        options[-1] += 1
