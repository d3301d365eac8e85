"""The mean time to the first failure or the first downtime, over all time."""

from collections.abc import Sequence

import numpy as np

from simrel.estimators.estimates import UNSAMPLED, ErrorRate, Estimates, Estimator, Method, Unreachable, score_intervals
from simrel.estimators.old_age import OldAgeSampler
from simrel.estimators.setup import Setup
from simrel.model.measures import DOWNTIME, Row, plain
from simrel.sampling.contract import Life, States
from simrel.sampling.series import Series
from simrel.sampling.simulators import Simulators
from simrel.sampling.survey import CUT_OFF, TOO_COARSE, GeneralClock, OutOfReach
from simrel.sampling.tails import longest_draw
from simrel.statistics.allowances import Allowance
from simrel.statistics.sums import Moments, Sample

SURVIVORS = "rare survivors could dominate the value, and were never sampled"
HEAVY_TAIL = "the tail of a general time is too heavy for this sample"
_SCORE = Method("skewed score", "asymptotic")


def life_of(subject: str) -> Life:
    """The life that a measure with this subject is about."""
    return Life.DOWNTIME if plain(subject) == DOWNTIME else Life.FAILURE


class LifeSampler:
    """Whole lives, a column for each row. Downtime never comes before the first failure, so one path serves both."""

    def __init__(self, simulators: Simulators, rows: Sequence[Row]) -> None:
        self.lives = [life_of(row.measure.subject) for row in rows]
        self.simulator = simulators.lives(max(self.lives))
        self.numbers = 2 * (self.simulator.layout.size + len(rows))

    def draw(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Sample:
        """Run `count` lives. The sample is cut off if any of them did not end."""
        paths = self.simulator.run(rng, count, budget, starts)
        lives = paths.lives[self.lives]
        return Sample(lives, None, paths.steps, paths.cut or not np.isfinite(lives).all())


class MeanLives(Estimator):
    """The mean of lives that are sure to end. A very long draw of one of the `clocks` may hold off a failure."""

    def __init__(self, rows: Sequence[Row], lives: Series, clocks: Sequence[GeneralClock]) -> None:
        self.rows, self.series, self.clocks = rows, [lives], clocks

    def intervals(self, samples: Sequence[Moments | None], rate: ErrorRate) -> Estimates:
        """Skewed score intervals; no bounds where one unseen life could dominate the mean."""
        (lives,), (sample,) = self.series, samples
        if sample is None:
            return Estimates.unknown(len(self.rows), CUT_OFF)
        waits = np.array([self._longest_wait(sample.count, mean) for mean in sample.estimate])
        # A rare move can end a life at once, or begin it again.
        known = Allowance(sample.estimate, np.maximum(sample.estimate, waits))
        probes = lives.probes_beside(sample)
        found = score_intervals(sample, probes, known, sample.estimate, rate.alpha, _SCORE)
        found.hit_rate[:] = 1 / lives.steps  # one move of a life is its failure

        # One unseen life that would outlast all the others together could give any value.
        lived = sample.estimate * sample.count
        found.withhold((waits > lived) & (found.reason == ""), HEAVY_TAIL)
        if probes:
            found.withhold((probes.values.max(axis=1) > lived) & (found.reason == ""), SURVIVORS)
        found.clip(0.0, np.inf)
        return found

    def _longest_wait(self, lives: float, mean_life: float) -> float:
        """What one very long draw of a general time can add to one of so many lives."""
        waits = [0.0]
        for clock in self.clocks:
            wait = longest_draw(clock.time, lives * max(1.0, mean_life / clock.time.mean))
            first_wait = longest_draw(clock.time, lives, in_progress=clock.stationary)
            waits.append(min(max(wait, first_wait), clock.cutoff))
        return max(waits)


class EndlessLives(Estimator):
    """If a path can reach a state from which no failure is possible, however seldom, the mean is infinite."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows

    def intervals(self, samples: Sequence[Moments | None], rate: ErrorRate) -> Estimates:
        """Infinity, without any sample."""
        found = Estimates.unknown(len(self.rows))
        found.estimate[:] = found.low[:] = found.high[:] = np.inf
        found.method[:], found.guarantee[:], found.constant[:] = "a path that can never fail", "exact", True
        return found


def mean_lives(setup: Setup, rows: Sequence[Row]) -> list[Estimator]:
    """The estimators of these rows, with their pilots and probes already run."""
    survey = setup.survey
    if isinstance(survey.may_never_fail, OutOfReach):
        return [Unreachable(rows, survey.may_never_fail.reason)]
    if survey.may_never_fail:
        return [EndlessLives(rows)]
    sampler = LifeSampler(setup.simulators, rows)
    if (lives := setup.pilot(sampler)) is None:
        if len(rows) == 1:
            return [Unreachable(rows, CUT_OFF)]
        # Downtime may be far off while failures are not.
        return [each for number, row in enumerate(rows) for each in mean_lives(setup.branch(number), [row])]
    if lives.pilot.values.mean() > survey.longest_time:
        return [Unreachable(rows, TOO_COARSE)]
    prober = OldAgeSampler(setup.simulators, sampler.numbers) if survey.model.ages else None
    lives = lives.with_probes(survey.life_starts, prober)
    return [Unreachable(rows, UNSAMPLED) if lives.has_cut_probes else MeanLives(rows, lives, survey.life_clocks)]
