"""The long run where nothing regenerates: independent runs, each of which discards a warm-up and gives one value.

The parts of one run may depend on each other however long it is, as when fixed times keep their offset for ever. So a
run is never cut into batches.
"""

from collections.abc import Sequence

import numpy as np

from simrel.arrays import Floats
from simrel.estimators.averages import Averages, columns_for
from simrel.estimators.estimates import ErrorRate, Estimates, Estimator, Unreachable
from simrel.estimators.regeneration import CycleSampler
from simrel.estimators.setup import Setup
from simrel.model.measures import Row
from simrel.sampling.contract import States
from simrel.sampling.survey import CUT_OFF, TOO_COARSE, Forgetting
from simrel.statistics.skewed_score import skewed_score
from simrel.statistics.sums import Moments, Sample

NOT_SETTLED = "the runs had not settled after their warm-up"
_WARM_UP, _HALF_RUN = 20, 30  # in units of the time that the system takes to forget its state
_FALSE_DRIFT = 1e-4  # the chance that settled runs are taken to drift


def run_times(memory: float) -> Floats:
    """The end of a run's warm-up, and of each of its halves."""
    return np.array([spans * memory for spans in (_WARM_UP, _WARM_UP + _HALF_RUN, _WARM_UP + 2 * _HALF_RUN)])


def still_drifts(columns: Moments) -> bool:
    """Whether the two halves of the runs differ. The columns are totals, and then as many differences of halves."""
    totals, drifts = columns[: columns.estimate.size // 2], columns[columns.estimate.size // 2 :]
    rounding, nothing = 1e-9 * np.abs(totals.estimate), np.zeros(drifts.estimate.size)
    low, high = skewed_score(drifts, nothing, nothing, _FALSE_DRIFT / nothing.size)
    return bool(((low > rounding) | (high < -rounding)).any())


class RunSampler:
    """A column for each named structure after the warm-up; and then, for each, its second half minus its first."""

    def __init__(self, setup: Setup, names: Sequence[str], memory: float) -> None:
        times, layout = run_times(memory), setup.survey.structures.layout
        self.warm_up, self.length = _WARM_UP * memory, 2 * _HALF_RUN * memory
        self.simulator, self.matrix = setup.simulators.paths(times), setup.survey.structures.matrix(names)
        self.numbers = times.size * (2 * len(names) + layout.size + layout.events)

    def draw(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Sample:
        """Make `count` runs, and total each structure after the warm-up."""
        paths = self.simulator.run(rng, count, budget, starts)
        first, second = (self.matrix @ half for half in np.diff(paths.totals, axis=1).swapaxes(0, 1))
        values = np.vstack([first + second, second - first])
        return Sample(values, np.full(count, self.length), paths.steps, paths.cut)


class RunAverages(Averages):
    """Averages over runs. If any measure still drifts after the warm-up, no row has bounds."""

    def intervals(self, samples: Sequence[Moments | None], rate: ErrorRate) -> Estimates:
        """As for cycles, after a test that the two halves of the runs agree."""
        found, (columns,) = super().intervals(samples, rate), samples
        if columns is not None and not rate.forecast and (found.reason == "").any() and still_drifts(columns):
            found.withhold(found.reason == "", NOT_SETTLED)
        return found


def by_runs(setup: Setup, forgetting: Forgetting, rows: Sequence[Row]) -> Estimator:
    """The estimator of long-run rows. Its runs together have as many rounds as it has paths."""
    survey, simulators = setup.survey, setup.simulators
    names, moves = columns_for(survey, rows), forgetting.moves * (_WARM_UP + 2 * _HALF_RUN)
    if run_times(forgetting.memory)[-1] > survey.longest_time:
        return Unreachable(rows, TOO_COARSE)
    if setup.steps_of(moves) > setup.allowance:
        return Unreachable(rows, CUT_OFF)
    sampler = RunSampler(setup, names, forgetting.memory)
    if (runs := setup.pilot(sampler, share=forgetting.round_length / sampler.length, moves=moves)) is None:
        return Unreachable(rows, CUT_OFF)
    end = forgetting.round_end
    rounds = simulators.paths(np.array([forgetting.round_length])) if end is None else simulators.until(end)
    runs = runs.with_probes(survey.probe_starts, CycleSampler(rounds, end, survey.structures, names))
    averages = RunAverages(survey, rows, runs, "independent runs")
    averages.has_several_classes = forgetting.has_several_classes
    averages.notices = [
        f"{forgetting.why}, so the long run comes from independent runs: each discards a warm-up of "
        f"{sampler.warm_up:g}, and averages over {sampler.length:g}."
    ]
    return averages
