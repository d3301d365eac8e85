"""The one schedule of a simulation: plan, sample in rounds, and make the intervals from the last round.

Every round is a fresh sample, whose size only earlier rounds have decided. To stop once an interval looks narrow would
favour the samples that understate their spread. A round's streams follow from its size, so `paths` repeats it.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from simrel.arrays import Flags
from simrel.estimators import rounds
from simrel.estimators.effort import default_paths, default_sizes, even_sizes, given_sizes
from simrel.estimators.goals import Goal
from simrel.estimators.plans import Plan, Planner
from simrel.estimators.rounds import Sizes, steps_of
from simrel.estimators.runs import Run, run_of
from simrel.model.errors import Refusal
from simrel.model.measures import LONG_RUN, Row
from simrel.sampling.engines import Engine
from simrel.sampling.progress import PREPARING, Meter
from simrel.sampling.settings import Settings
from simrel.sampling.survey import Survey
from simrel.sampling.workers.pool import Workers

_WITNESS_SHARE = 1 / 6  # of its default effort, for the slower of two engines. The faster one settles the rows.
_PLANNING = 0.1  # about the share of a default run's time
_GROWTH = 8  # from one round to the next, so that the earlier ones take a seventh of the time
_AIM = 0.88  # of the precision, so that the last round very seldom falls short of it
_TIME_MARGIN = 0.8  # of the time left, for which a last round is sized
_MOST_PATHS = 10**15
_MOST_LISTED = 20


def run_engines(survey: Survey, rows: Sequence[Row], settings: Settings, workers: Workers, goal: Goal) -> list[Run]:
    """A finished run for each engine. The survey must be one for at least these rows."""
    goal, meter = replace(goal, absolute=settings.absolute), Meter(settings.progress)
    with meter.telling_of_compiling(any(engine.is_compiled for engine in settings.engines)):
        if settings.time_limit < math.inf:
            return _one_after_another(survey, rows, settings, workers, goal, meter)
        return _side_by_side(survey, rows, settings, workers, goal, meter)


def _side_by_side(
    survey: Survey, rows: Sequence[Row], settings: Settings, workers: Workers, goal: Goal, meter: Meter
) -> list[Run]:
    """One round each. SimPy's is under way in its own process while the other engine compiles and plans."""
    begun, share = [], _PLANNING / len(settings.engines)
    for number, engine in enumerate(settings.engines):
        planner = Planner(survey, engine, settings, workers, meter.part(PREPARING, number * share, share))
        plan, sizes = _planned(planner, rows, goal)
        begun.append((plan, rounds.begin(workers, engine, sizes)))
    seconds = [steps_of(each.sizes) * plan.engine.seconds_per_step for plan, each in begun]
    runs, done = [], _PLANNING
    for (plan, each), own in reversed(list(zip(begun, seconds, strict=True))):
        share = (1 - _PLANNING) * own / (sum(seconds) or 1)
        samples = each.finish(meter.part(plan.engine.name, done, share))
        assert samples is not None, "there is no deadline"
        is_fastest = plan.engine is begun[-1][0].engine
        runs.append(
            run_of(plan, samples, goal, aim=goal if is_fastest and goal.advises else None, paths=settings.paths)
        )
        done += share
    return runs[::-1]


def _planned(planner: Planner, rows: Sequence[Row], goal: Goal) -> tuple[Plan, Sizes]:
    engine, settings = planner.engine, planner.settings
    if settings.paths:
        last_time = max((row.t for row in rows if row.t < LONG_RUN), default=0.0)
        _require_affordable(engine, settings.paths, settings.paths * planner.survey.moves_per_time * last_time)
        plan = planner.whole(rows, goal)
        _require_affordable(engine, settings.paths, steps_of(sizes := given_sizes(plan, settings.paths)))
        return plan, sizes
    if engine is settings.engines[-1]:
        plan = planner.whole(rows, goal)
        return plan, default_sizes(plan, goal, settings.effort)
    witness = replace(engine, default_steps=_WITNESS_SHARE * engine.default_steps, probe_steps=engine.probe_steps / 2)
    plan = replace(planner, engine=witness).plain(rows)
    return plan, even_sizes(plan, witness.default_steps * settings.effort, engine.ample_paths * settings.effort)


def _require_affordable(engine: Engine, paths: int, steps: float) -> None:
    if steps > engine.most_steps:
        raise Refusal(
            f"{paths:,} paths would take about {steps:.0e} steps, past the {engine.name} engine's "
            f"limit of {engine.most_steps:.0e}; ask for fewer paths or earlier times"
        )


def _one_after_another(
    survey: Survey, rows: Sequence[Row], settings: Settings, workers: Workers, goal: Goal, meter: Meter
) -> list[Run]:
    """The faster engine goes first, and leaves the other whatever it does not need of its half of the time."""
    plans = [
        Planner(survey, engine, settings, workers, meter.part(PREPARING, 0, 0)).whole(rows, goal)
        for engine in settings.engines
    ]
    end, runs = time.monotonic() + settings.time_limit, list[Run]()
    for waiting, plan in reversed(list(enumerate(plans, 1))):
        deadline = (now := time.monotonic()) + (end - now) / waiting
        report = meter.part(plan.engine.name, len(runs) / len(plans), 1 / len(plans))
        run, in_time = _in_rounds(plan, settings, workers, goal, deadline, report)
        runs.append(replace(run, notices=[*run.notices, *_closing_notices(run, settings, goal, in_time=in_time)]))
    return runs[::-1]


def _in_rounds(
    plan: Plan, settings: Settings, workers: Workers, goal: Goal, deadline: float, report: Callable[[float], None]
) -> tuple[Run, bool]:
    """Rounds that grow to the wanted size, and whether they got there in time. The first is made however late."""
    aim = replace(goal, tolerance=_AIM * settings.precision) if settings.precision else goal
    wanted = _MOST_PATHS if settings.precision else settings.paths or default_paths(plan, settings.effort)
    paths, start = min(plan.pilot_paths, wanted), time.monotonic()
    run: Run | None = None

    def report_round(done: float) -> None:
        report(min(1.0, max(done * paths / wanted, (time.monotonic() - start) / max(deadline - start, 1e-9))))

    while True:
        began = time.monotonic()
        under_way = rounds.begin(workers, plan.engine, given_sizes(plan, paths))
        if (samples := under_way.finish(report_round, deadline if run else math.inf)) is None:
            assert run is not None, "the first round has no deadline"
            return run, False
        speed, run = paths / (time.monotonic() - began + 1e-9), run_of(plan, samples, goal, aim, paths)
        is_last = paths == wanted
        if settings.precision and (not is_last or _short_rows(run, settings, goal).any()):
            needed = float(f"{1.005 * min(float(np.nanmax(run.needed, initial=0)), _MOST_PATHS):.3g}")  # rounded up
            is_last, wanted = is_last and needed <= paths, max(int(needed), paths + 1)
        last = min(wanted, int(min(_TIME_MARGIN * speed * (deadline - time.monotonic()), _MOST_PATHS)))
        if is_last or last <= paths:
            return run, is_last
        paths = last if last <= _GROWTH * paths else int(np.clip(last / _GROWTH, 2 * paths, _GROWTH * paths))


def _short_rows(run: Run, settings: Settings, goal: Goal) -> Flags:
    """Which rows have not reached the precision. A constant row has, since more paths would not change it."""
    allowed = replace(goal, tolerance=settings.precision or 0.0).allowed(run.rows, run.found.estimate)
    return ~(run.found.half_width <= allowed) & ~run.found.constant


def _closing_notices(run: Run, settings: Settings, goal: Goal, *, in_time: bool) -> list[str]:
    """How to repeat a run whose length was not given, and which rows missed the precision."""
    engine, notices = run.engine.name, []
    repeat = f"--engine {engine} --paths {run.paths} --seed {settings.seed} repeats its estimates."
    if not in_time:
        notices.append(f"The time limit of {settings.time_limit:g} s stopped the {engine} engine; {repeat}")
    elif settings.precision:
        notices.append(f"The {engine} engine ran {run.paths:,} paths; {repeat}")
    if settings.precision and (short := _short_rows(run, settings, goal)).any():
        names = [str(row) for row, is_short in zip(run.rows, short, strict=True) if is_short]
        listed = "; ".join(names[:_MOST_LISTED]) + ("; and more" if len(names) > _MOST_LISTED else "")
        precision = f"{100 * settings.precision:g}%"
        notices.append(f"{len(names)} {engine} rows fell short of the precision of {precision}: {listed}.")
    return notices
