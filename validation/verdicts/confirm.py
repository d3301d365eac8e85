"""Simulated intervals for what the exact side chose or swept."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from itertools import groupby
from typing import TypeVar, cast

from analytic.evaluation import exact_values, is_approximate
from analytic.exactness import any_approximate
from analytic.policy.complements import complement, with_complements
from analytic.policy.grid import Sweep
from analytic.policy.optimum import Optimum
from simrel.estimators.estimates import ErrorRate
from simrel.estimators.goals import Goal
from simrel.estimators.schedule import run_engines
from simrel.estimators.simulation import samplable
from simrel.estimators.surveying import survey
from simrel.model.base import Model
from simrel.model.errors import InputError, Refusal
from simrel.model.measures import Row
from simrel.model.results import Record
from simrel.sampling.progress import Progress
from simrel.sampling.settings import Settings
from simrel.sampling.workers.pool import Workers

_Result = TypeVar("_Result", bound=Sweep | Optimum)


def confirm(
    result: _Result,
    *,
    engine: str = "compiled",
    paths: int | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> _Result:
    """A sweep with an interval on each row; or an optimum with `gains`, over the model's own policy, and intervals."""
    settings = Settings(
        engine=engine,
        paths=paths,
        seed=seed,
        confidence=confidence,
        workers=workers,
        scheduler=scheduler,
        executor=executor,
        progress=progress,
    )
    if not isinstance(result, Sweep | Optimum):
        raise InputError("confirm takes the result of analytic.sweep or analytic.optimize")
    with Workers(settings) as pool:
        if isinstance(result, Sweep):
            return cast(_Result, confirm_sweep(result, settings, pool))
        return cast(_Result, confirm_optimum(result, settings, pool))


def sample(model: Model, rows: list[Row], settings: Settings, pool: Workers) -> dict[tuple[str, float, str], Record]:
    """Each row's own interval, by measure, time and engine. Rows that cannot be simulated are left out."""
    rows = samplable(model, rows, required=False)[0]
    goal = Goal(ErrorRate(1 - settings.confidence, rigorous=False))
    runs = run_engines(survey(model, rows), rows, settings, pool, goal) if rows else []
    return {(r["measure"], r["t"], r["engine"]): r for run in runs for r in run.records()}


def confirm_sweep(result: Sweep, settings: Settings, pool: Workers) -> Sweep:
    """The sweep with a row for each engine, and an interval in each. The points share the default effort."""
    points = [(point, list(rows)) for point, rows in groupby(result.rows, key=lambda row: row["parameters"])]
    records = []
    for stream, (point, rows) in enumerate(points):
        own = replace(settings, stream=stream, effort=settings.effort / len(points), progress=None)
        found = sample(result.model.with_parameters(point), list(result.selected), own, pool)
        for row in rows:
            for engine in settings.engines:
                record = found.get((row["measure"], row["t"], engine.name), {})
                simulated = {key: record.get(key) for key in ("estimate", "low", "high", "paths")}
                records.append({**row, "engine": engine.name, **simulated})
        if settings.progress:
            settings.progress("simulation", (stream + 1) / len(points))
    if not records:
        return result
    notice = f"Each simulated value has a separate {100 * settings.confidence:g}% interval (seed {settings.seed})."
    return replace(result, rows=records, notices=[*result.notices, notice])


def confirm_optimum(result: Optimum, settings: Settings, pool: Workers) -> Optimum:
    """The optimum with `gains`: the chosen policy minus the model's own, computed and simulated."""
    goals = {goal.name: goal.row for goal in [*result.objectives, *result.constraints]}
    rows, policies = (
        list(dict.fromkeys(goals.values())),
        (result.model, result.model.with_parameters(result.parameters)),
    )
    exact = [exact_values(policy, with_complements(rows)) for policy in policies]
    notices = [f"Each gain has a separate {100 * settings.confidence:g}% interval (seed {settings.seed})."]
    try:
        found = [
            sample(model, rows, replace(settings.during(k / 2, 1 / 2), stream=k, effort=settings.effort / 2), pool)
            for k, model in enumerate(policies)
        ]
    except Refusal as refusal:
        found, notices = [{}, {}], [f"The policies were not simulated. {refusal}."]
    gains = []
    for name, row in goals.items():
        start, chosen = (is_approximate(policy, row) for policy in policies)
        flags = {"approximate": start or chosen, "start_approximate": start, "chosen_approximate": chosen}
        if start != chosen:
            notices.append(
                f"{name} is approximate for the {'starting' if start else 'chosen'} policy and exact for the other, "
                "so its computed gain includes the error of the approximation."
            )
        for engine in settings.engines:
            before, after = (records.get((row.measure.name, row.t, engine.name), {}) for records in found)
            gain = {"measure": name, "engine": engine.name, **_exact_gain(row, *exact), **flags}
            gains.append(gain | _difference(before, after))
    if any_approximate(gains):
        notices.append("The true model was simulated, so the simulated gain may differ from the approximate gain.")
    return replace(result, gains=gains, notices=[*result.notices, *notices])


def _exact_gain(row: Row, before: Mapping[Row, float], after: Mapping[Row, float]) -> Record:
    """Between two probabilities near 1, the gain is the fall in their complements."""
    start, chosen = before.get(row, math.inf), after.get(row, math.inf)
    gain = {"start": start, "chosen": chosen, "exact": chosen - start}
    if (other := complement(row)) in before:
        gain |= {"start_complement": before[other], "chosen_complement": after[other]}
        if before[other] < start:
            gain["exact"] = before[other] - after[other]
    return gain


def _difference(before: Record, after: Record) -> Record:
    """The two runs are independent, so the arms of their intervals add in quadrature."""
    simulated = {
        f"{side}_{key}": record.get(key)
        for side, record in (("start", before), ("chosen", after))
        for key in ("estimate", "low", "high")
    }
    if any(value is None or math.isinf(value) for value in simulated.values()):
        return dict.fromkeys(("estimate", "low", "high")) | simulated
    gain = after["estimate"] - before["estimate"]
    below = math.hypot(after["estimate"] - after["low"], before["high"] - before["estimate"])
    above = math.hypot(after["high"] - after["estimate"], before["estimate"] - before["low"])
    return {"estimate": gain, "low": gain - below, "high": gain + above} | simulated
