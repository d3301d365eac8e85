"""The one interface through which SimPy processes draw. A stand-in can steer them, or follow every way."""

from random import Random

from simrel.sampling.chance import Choice, GeneralWalk, Walk, holding_time


class Dice:
    """Fair dice: every draw has its true distribution."""

    def __init__(self, random: Random) -> None:
        self.random = random

    def pick(self, choice: Choice) -> int:
        """One of the choice's outcomes."""
        return choice.draw(self.random)

    def happens(self, probability: float) -> bool:
        """True with this probability."""
        return self.random.random() < probability

    def stay(self, clock: str, leaving: float, discrete: bool) -> float:
        """The time until the named clock moves, at this rate or with this chance per step."""
        return holding_time(self.random, leaving, discrete)

    def span(self, time: GeneralWalk, *, in_progress: bool = False) -> float:
        """A general time; or what is left of one that has been going on for an unknown time."""
        return time.draw_rest(self.random) if in_progress else time.draw(self.random)

    def hold(self, clock: str, time: Walk, phase: int, now: float, *, in_progress: bool = False) -> float:
        """The stay in a phase, which has no memory; or the whole of a general time."""
        if isinstance(time, GeneralWalk):
            return self.span(time, in_progress=in_progress)
        return self.stay(clock, time.leaving[phase], time.discrete)
