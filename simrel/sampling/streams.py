"""Independent streams of random numbers, each fixed by the seed and by what it is for."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from simrel.sampling.engines import Engine


class Purpose(IntEnum):
    """What a stream is for."""

    MAIN = 0
    STEERING = 1  # sizes the later samples, and is then thrown away
    PILOT = 2
    PROBE = 3
    SCOUT = 4


@dataclass(frozen=True)
class Streams:
    """The streams of one engine and one seed. Those with different keys are independent."""

    engine: Engine
    seed: int
    key: tuple[int, ...]

    def branch(self, *key: int) -> "Streams":
        """The streams of one part of the work, independent of these and of other branches."""
        return replace(self, key=(*self.key, *key))

    def rng(self, purpose: Purpose, index: int = 0) -> np.random.Generator:
        """A new generator. The same purpose and index always give the same numbers."""
        key = self.engine.stream, int(purpose), index, *self.key
        return np.random.Generator(np.random.PCG64DXSM(np.random.SeedSequence(self.seed, spawn_key=key)))
