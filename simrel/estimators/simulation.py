"""The simulators' front door."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from simrel.estimators.estimates import ErrorRate
from simrel.estimators.goals import Goal, Priority, priorities_of
from simrel.estimators.runs import Run
from simrel.estimators.schedule import run_engines
from simrel.estimators.surveying import survey
from simrel.model.base import Model
from simrel.model.errors import InputError
from simrel.model.measures import LONG_RUN, Form, Row
from simrel.model.results import ModelResult, Record
from simrel.model.rows import Names, Times, pole_notices, select
from simrel.sampling.progress import Progress
from simrel.sampling.settings import Settings, optional_fraction
from simrel.sampling.workers.pool import Workers


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Simulation(ModelResult):
    """Estimates with intervals. `paths` has, for each engine, the largest number that one of its rows got."""

    seed: int
    confidence: float
    paths: dict[str, int]

    @property
    def effort(self) -> str:
        """The paths of each engine and the seed, as part of a sentence."""
        return " and ".join(map(self._paths_of, self.paths)) + f", seed {self.seed}"

    def _paths_of(self, engine: str) -> str:
        most = self.paths[engine]
        if any(row["engine"] == engine and 0 < row["paths"] < most for row in self.rows):
            return f"up to {most:,} {engine} paths"
        return f"{most:,} {engine} paths"

    @property
    def summary(self) -> str:
        """The effort and the confidence level, in a sentence."""
        return f"Estimates from {self.effort}, each with its own {100 * self.confidence:g}% interval."

    def _details(self) -> Record:
        return {"seed": self.seed, "confidence": self.confidence, "paths": self.paths}


def simulate(
    model: Model,
    *,
    engine: str = "compiled",
    paths: int | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    times: Times = None,
    measures: Names = None,
    precision: float | str | None = None,
    absolute: float = 0.0,
    max_time: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Estimate the measures, each with its own interval. docs/python.md describes the arguments."""
    settings = Settings(
        engine=engine,
        paths=paths,
        seed=seed,
        confidence=confidence,
        precision=optional_fraction("precision", precision),
        absolute=absolute,
        max_time=max_time,
        workers=workers,
        scheduler=scheduler,
        executor=executor,
        progress=progress,
    )
    rows, notices = samplable(model, select(model, measures, times))
    rate = ErrorRate(1 - settings.confidence, rigorous=False)
    goal = Goal(rate, priorities=priorities_of(rows) if measures is None else {})
    with Workers(settings) as pool:
        runs = run_engines(survey(model, rows), rows, settings, pool, goal)
    return Simulation(
        model=model,
        rows=interleaved([run.records() for run in runs]),
        notices=[*notices, *pole_notices(model, rows), *notices_of(runs), *_declined(runs[-1], goal)],
        seed=settings.seed,
        confidence=settings.confidence,
        paths={run.engine.name: run.paths for run in runs},
    )


def samplable(model: Model, rows: Sequence[Row], *, required: bool = True) -> tuple[list[Row], list[str]]:
    """The rows that a simulation has, and a notice of those that a general time takes away."""
    lacking = {
        r for r in rows if r.measure.form is Form.RATE and r.t < LONG_RUN and not model.has_intensity(r.measure.subject)
    }
    kept = [row for row in rows if row.measure.form is not Form.BREAK_EVEN and row not in lacking]
    names = ", ".join(sorted({row.measure.name for row in lacking}))
    notices = []
    if names:
        notices.append(
            f"Left out at finite times: {names}. A general (not phase-type) time can cause these events, so they have "
            "no intensity to sample. Use their count measures instead."
        )
    if required and not kept:
        raise InputError(notices[0] if notices else "break_even has no simulated row; simulate profit at that time")
    return kept, notices


def notices_of(runs: Iterable[Run]) -> list[str]:
    """The notices of the runs, each once."""
    return list(dict.fromkeys(notice for run in runs for notice in run.notices))


def _declined(run: Run, goal: Goal) -> list[str]:
    """A sentence for each reason why rare rows that matter have only the wide interval of their plain paths."""
    by_reason: dict[str, list[Row]] = {}
    for row, obstacle in zip(run.rows, run.obstacles, strict=True):
        if obstacle and goal.priority(row) < Priority.OTHER:
            by_reason.setdefault(obstacle, []).append(row)
    return [
        f"{rows[0]}{f' and {len(rows) - 1} more' if len(rows) > 1 else ''}: {reason}."
        for reason, rows in by_reason.items()
    ]


def interleaved(by_engine: list[list[Record]]) -> list[Record]:
    """Each row's engines side by side."""
    return [record for records in zip(*by_engine, strict=True) for record in records]
