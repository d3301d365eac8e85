"""Which model is simulated for which rows, so that both sides of a comparison always mean the same system."""

from collections.abc import Container, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from analytic.phase_type.approximation import approximate
from simrel.estimators.goals import Goal
from simrel.estimators.runs import Run
from simrel.estimators.schedule import run_engines
from simrel.estimators.simulation import notices_of, samplable
from simrel.estimators.surveying import survey
from simrel.model.base import Model
from simrel.model.measures import Row
from simrel.sampling.settings import Settings
from simrel.sampling.survey import Survey
from simrel.sampling.workers.pool import Workers

TRUE_MODEL, PHASE_TYPE_VERSION = "the true model", "the phase-type version"
_START_ALONE = 0.1  # the weight of a part whose rows are all at t = 0, where a path has nothing to do
_STREAMS = (0, 3)  # of the parts; 1 is for the approximation error, and 2 for the break-even time


class Part(NamedTuple):
    """Rows that are judged by the simulation of one model. `runs` has a run for each engine, once they are made."""

    name: str
    survey: Survey
    rows: Sequence[Row]
    runs: Sequence[Run] = ()
    share: float = 1.0  # of the default effort, and of the time limit


def parts_of(model: Model, rows: Sequence[Row], approximated: Sequence[Row]) -> tuple[list[Part], list[str]]:
    """The true model for the exact rows, and its phase-type version for the others; and why a row is in neither.

    The surveys refuse a hopeless simulation, before the exact side is kept waiting.
    """
    stand_ins = set(approximated) if model.general else set()
    exact, notices = samplable(model, [row for row in rows if row not in stand_ins], required=False)
    parts = [Part(TRUE_MODEL, survey(model, exact), exact)] if exact else []
    if stand_ins and (own := samplable(version := approximate(model), approximated, required=False)[0]):
        parts.append(Part(PHASE_TYPE_VERSION, survey(version, own), own))
    return parts, notices


def with_values(parts: Sequence[Part], solved: Container[Row]) -> list[Part]:
    """Only the rows that the exact side has solved, and each part with its share."""
    parts = [part._replace(rows=rows) for part in parts if (rows := [row for row in part.rows if row in solved])]
    weights = [1.0 if any(row.t > 0 for row in part.rows) else _START_ALONE for part in parts]
    return [part._replace(share=weight / sum(weights)) for part, weight in zip(parts, weights, strict=True)]


def simulated(parts: Sequence[Part], settings: Settings, pool: Workers, goal: Goal) -> list[Part]:
    """The parts with their runs. Every row has the same error rate."""
    finished: list[Part] = []
    for part, stream in zip(parts, _STREAMS, strict=False):
        own = shared(settings, part.share).during(sum(each.share for each in finished), part.share)
        runs = run_engines(part.survey, part.rows, replace(own, stream=stream), pool, goal)
        finished.append(part._replace(runs=runs))
    return finished


def shared(settings: Settings, share: float) -> Settings:
    """The settings for a simulation that gets this share of the default effort, and of the time limit."""
    seconds = settings.time_limit * share
    return replace(settings, effort=settings.effort * share, max_time=seconds if seconds < inf else None)


def notices_by_part(parts: Sequence[Part]) -> list[str]:
    """The notices of the runs. One that is not true of all parts names its own."""
    by_part = {part.name: notices_of(part.runs) for part in parts}
    return [
        notice if all(notice in others for others in by_part.values()) else f"In the simulation of {name}: {notice}"
        for name, notices in by_part.items()
        for notice in notices
    ]
