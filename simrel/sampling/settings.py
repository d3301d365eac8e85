"""The options of a simulation, checked once."""

import math
import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from numbers import Real

from simrel.model import limits
from simrel.model.errors import InputError, quoted, suggest
from simrel.sampling.engines import ENGINES, Engine
from simrel.sampling.progress import Progress, portion

_DEFAULT_MAX_TIME = 60.0  # seconds, for a run to a precision


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a simulation is run. Making one checks the options, and raises InputError for a bad one."""

    engine: str = "compiled"
    paths: int | None = None
    seed: int = 0
    confidence: float = 0.95
    workers: int | None = None
    scheduler: str | None = None
    executor: Executor | None = None
    precision: float | None = None
    absolute: float = 0.0
    max_time: float | None = None
    progress: Progress | None = None
    effort: float = 1.0  # the share of the default effort, for jobs that make many runs
    stream: int = 0  # tells apart the runs of one job, which share a seed

    def __post_init__(self) -> None:
        def settle(name: str, read: Callable[[str, object], float]) -> None:
            if (value := getattr(self, name)) is not None or name in ("seed", "confidence", "absolute"):
                object.__setattr__(self, name, read(name, value))

        if self.engine not in ENGINES:
            raise InputError(f"no engine {quoted(self.engine)}; {suggest(str(self.engine), ENGINES)}")
        settle("paths", lambda name, value: whole(name, value, 1, 10**15))
        settle("seed", lambda name, value: whole(name, value, 0, 2**128))
        settle("workers", lambda name, value: whole(name, value, 1, limits.WORKERS))
        settle("confidence", fraction)
        settle("precision", fraction)
        settle("absolute", non_negative)
        settle("max_time", non_negative)
        if self.precision and self.paths:
            raise InputError("paths and precision both set the length of the run; give one of them")
        if self.scheduler and self.executor:
            raise InputError("scheduler and executor both say where to run; give one of them")

    @property
    def engines(self) -> tuple[Engine, ...]:
        """The engines that `engine` names."""
        return ENGINES[self.engine]

    @property
    def time_limit(self) -> float:
        """In seconds; inf if there is none."""
        if self.max_time is not None:
            return self.max_time
        return _DEFAULT_MAX_TIME if self.precision else math.inf

    @property
    def is_default(self) -> bool:
        """Whether nothing is said of the length of the run."""
        return not self.paths and self.time_limit == math.inf

    def during(self, start: float, share: float) -> "Settings":
        """For a part of a job, whose progress begins at the fraction `start` and takes that share."""
        return replace(self, progress=portion(self.progress, start, share))

    @property
    def cores(self) -> int:
        """The number of workers asked for, or else of the cores that this process may use."""
        available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.workers or available or 1


def _as_number(value: object) -> float:
    try:
        return float(value) if isinstance(value, str | Real) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        return math.nan


def whole(name: str, value: object, least: int, most: int) -> int:
    """The option `name` as a whole number from `least` to `most`. Raises InputError if it is not one."""
    number = _as_number(value)
    if not (number.is_integer() and least <= number <= most):
        raise InputError(
            f"{name} is {quoted(value)}; it must be a whole number from {least} to {most:.3g}, in plain digits"
        )
    return value if isinstance(value, int) else int(number)


def fraction(name: str, value: object) -> float:
    """Strictly between 0 and 1, written as 0.05 or as "5%"."""
    percent = isinstance(value, str) and value.strip().endswith("%")
    number = _as_number(str(value).strip()[:-1]) / 100 if percent else _as_number(value)
    if not 0 < number < 1:
        raise InputError(
            f"{name} is {quoted(value)}; it must lie between 0 and 1, written as a fraction or with a % sign"
        )
    return number


def optional_fraction(name: str, value: object) -> float | None:
    """As `fraction`, but None stays None."""
    return None if value is None else fraction(name, value)


def non_negative(name: str, value: object) -> float:
    """The option `name` as a finite number, 0 or more. Raises InputError if it is not one."""
    if not 0 <= (number := _as_number(value)) < math.inf:
        raise InputError(f"{name} is {quoted(value)}; it must be a finite number, 0 or more")
    return number
