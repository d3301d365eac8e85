"""Counting how often the intervals miss on a correct model, and judging such counts."""

from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from analytic.evaluation import exact_values, is_approximate
from simrel.estimators.estimates import ErrorRate
from simrel.estimators.goals import Goal, simultaneous
from simrel.estimators.schedule import run_engines
from simrel.estimators.simulation import samplable
from simrel.estimators.surveying import survey
from simrel.model.rows import select
from simrel.sampling.settings import Settings
from simrel.sampling.workers.pool import Workers
from validation.verdicts.rows import compared

PROMISED = 0.01  # false alarms per run of `validate`
_BAD_LUCK = 0.001


class Misses(NamedTuple):
    """Each array has an entry by seed and row."""

    missed: np.ndarray  # the value is outside the interval
    contradicted: np.ndarray  # and beyond a firm bound, so that `validate` would say disagree
    bounded: np.ndarray  # there is an interval at all


def exact_rows(model, measures=None):
    """By row, the values of the true model that the exact side has and a simulation can check."""
    rows = samplable(model, select(model, measures, None))[0]
    return exact_values(model, [row for row in rows if not is_approximate(model, row)])


def count_misses(model, true_values, seeds, *, together=False, **options):
    """Of the 95% intervals of `simulate`; or of those of `validate`, which hold `together` at 99%.

    The model is solved and surveyed once for all the seeds. `options` are those of Settings, with one engine.
    """
    rows, values = list(true_values), np.array(list(true_values.values()))
    surveyed, found = survey(model, rows), []
    for seed in seeds:
        settings = Settings(seed=seed, confidence=1 - PROMISED, workers=1, **options)
        rate = simultaneous(settings, len(rows)) if together else ErrorRate(0.05, rigorous=False)
        with Workers(settings) as pool:
            (run,) = run_engines(surveyed, rows, settings, pool, Goal(rate))
        _, contradicts, excuses = compared(run, values, surveyed)
        found.append([contradicts | (np.array(excuses) != ""), contradicts, run.found.reason == ""])
    return Misses(*np.transpose(found, (1, 0, 2)))


def most_misses(runs, rate, among=1):
    """The most misses that so many runs have, but for very bad luck, in the worst of `among` such counts."""
    return int(binom.ppf(1 - _BAD_LUCK / among, runs, rate))


def chance_to_pass(runs, true_rate, rate=PROMISED):
    """That so many runs stay within `most_misses` for `rate`, although they miss at `true_rate`."""
    return float(binom.cdf(most_misses(runs, rate), runs, true_rate))
