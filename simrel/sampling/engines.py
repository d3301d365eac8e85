"""The two engines, and how many steps each can afford. Effort is counted in steps so that a run repeats exactly."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Engine:
    """What a step of one engine costs, and so how many it takes by default, in a pilot and in a chunk."""

    name: str
    stream: int
    is_compiled: bool  # it then runs without the GIL
    default_steps: float  # a few seconds on two cores
    most_steps: float  # about a day
    chunk_steps: float  # about a fifth of a second
    probe_steps: float  # about a chunk
    pilot_paths: int
    ample_paths: int  # the default effort gives more only to rows that need them
    steps_per_path: float  # what setting up a path costs, in steps
    steps_per_number: float  # and what each recorded number costs
    seconds_per_step: float  # at which work in NumPy is charged. It holds the GIL, so it takes the time of all threads.


SIMPY = Engine(
    name="simpy",
    stream=0,
    is_compiled=False,
    default_steps=1.2e6,
    most_steps=1e10,
    chunk_steps=3e4,
    probe_steps=5e4,
    pilot_paths=64,
    ample_paths=2_000,
    steps_per_path=8,
    steps_per_number=0.005,
    seconds_per_step=7e-6,
)
COMPILED = Engine(
    name="compiled",
    stream=1,
    is_compiled=True,
    default_steps=3.4e8,
    most_steps=1e13,
    chunk_steps=1e7,
    probe_steps=5e6,
    pilot_paths=256,
    ample_paths=100_000,
    steps_per_path=4,
    steps_per_number=0.3,
    seconds_per_step=1.5e-8,
)
ENGINES = {"simpy": (SIMPY,), "compiled": (COMPILED,), "both": (SIMPY, COMPILED)}  # the faster comes last
