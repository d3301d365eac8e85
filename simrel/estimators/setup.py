"""One engine, set up for one model: all that an estimator is made from."""

from dataclasses import dataclass, replace

from simrel.sampling.series import Sampler, Series, pilot
from simrel.sampling.simulators import Simulators
from simrel.sampling.streams import Streams
from simrel.sampling.survey import Survey


@dataclass(frozen=True)
class Setup:
    """`allowance` is the steps after which one path, cycle or life is cut off."""

    survey: Survey
    simulators: Simulators
    streams: Streams
    allowance: float

    def branch(self, *key: int) -> "Setup":
        """The same, with streams of its own."""
        return replace(self, streams=self.streams.branch(*key))

    def steps_of(self, moves: float) -> float:
        """About the engine's steps in so many moves."""
        survey, is_compiled = self.survey, self.streams.engine.is_compiled
        return moves * (survey.compiled_steps_per_move if is_compiled else survey.simpy_steps_per_move)

    def pilot(self, sampler: Sampler, *, share: float = 1.0, moves: float = 0.0) -> Series | None:
        """None if it was cut off. A path that is known to make about so many `moves` is allowed ten times that."""
        return pilot(sampler, self.streams, max(self.allowance, 10 * self.steps_of(moves)), share=share)
