"""Counting how often the intervals miss on a correct model."""

from dataclasses import dataclass

import numpy as np

from analytic.solution import exact_values
from simrel.estimation.estimates import Level
from simrel.estimation.runs import Run
from simrel.estimation.screening import steps_per_path
from simrel.estimation.settings import Settings
from simrel.estimation.simulation import samplable
from simrel.estimation.workers import Workers
from simrel.model.rows import select
from validation.comparison import simultaneous
from validation.verdicts import contradicts


@dataclass
class Misses:
    rows: list
    simultaneous: np.ndarray  # by seed and row: would `validate` say disagree, at 99%?
    single: np.ndarray  # and would the 95% interval of `simulate` miss?


def count_misses(model, engine, paths, seeds):
    """As `validate` does, except that the model is solved once for all the seeds."""
    exact = exact_values(model, samplable(model, select(model, None, None))[0])
    rows, values = list(exact), np.array(list(exact.values()))
    steps, found = steps_per_path(model, rows), []
    for seed in seeds:
        settings = Settings(engine=engine, paths=paths, seed=seed, confidence=0.99, workers=1)
        outcomes = []
        for chosen in settings.engines:
            run = Run(model, rows, chosen, settings, simultaneous(settings, len(rows)), steps)
            with Workers(settings) as pool:
                run.advance(pool, paths or run.default_paths)
            together = contradicts(run, run.estimates(), values)
            run.level = Level(0.05, rigorous=False)
            outcomes.append([together, contradicts(run, run.estimates(), values)])
        found.append([np.any(outcomes, axis=0)[0], outcomes[-1][1]])
    return Misses(rows, *np.transpose(found, (1, 0, 2)))
