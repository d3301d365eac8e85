"""Long-run averages: the sum of a measure over independent cycles or runs, divided by the sum of their lengths."""

from collections.abc import Sequence

import numpy as np

from simrel.arrays import Floats
from simrel.estimators.estimates import (
    NEVER_VARIED,
    UNSAMPLED,
    ErrorRate,
    Estimates,
    Estimator,
    Method,
    score_intervals,
)
from simrel.model.measures import Form, Row
from simrel.sampling.rewards import count_of, structure_name
from simrel.sampling.series import Series
from simrel.sampling.survey import CUT_OFF, Survey
from simrel.sampling.tails import longest_draw
from simrel.statistics.allowances import Allowance
from simrel.statistics.sums import Moments


def columns_for(survey: Survey, rows: Sequence[Row]) -> list[str]:
    """The structures that Averages reads: one for each row, and then the number of draws of each general time."""
    return [*(structure_name(row.measure) for row in rows), *(count_of(c.event) for c in survey.general_clocks)]


def long_run_support(rows: Sequence[Row]) -> tuple[Floats, Floats]:
    """The least and the most that each long-run average can be."""
    floor = np.array([0.0 if row.measure.form in (Form.SHARE, Form.RATE) else -np.inf for row in rows])
    ceiling = np.array([1.0 if row.measure.form is Form.SHARE else np.inf for row in rows])
    return floor, ceiling


class Averages(Estimator):
    """Long-run averages within one closed class."""

    has_several_classes = False  # so that one unseen observation may differ from the others all along

    def __init__(self, survey: Survey, rows: Sequence[Row], cycles: Series, method: str) -> None:
        self.rows, self.series = rows, [cycles]
        self.method, self.clocks = Method(f"{method}, skewed score", "asymptotic"), survey.general_clocks
        structures, names = survey.structures, [structure_name(row.measure) for row in rows]
        self.jumps = np.array([structures[name].jump for name in names])
        self.unbounded = np.array([not structures[name].pace_is_bound for name in names])
        self.pace_ranges = np.array([np.ptp(structures[name].pace) for name in names])
        self.paces = [
            np.array([structures.pace_within(name, clock.cells) for name in names]).T for clock in self.clocks
        ]

    def intervals(self, samples: Sequence[Moments | None], rate: ErrorRate) -> Estimates:
        """Ratio estimates with skewed score intervals; no bounds where one unseen cycle could dominate."""
        (columns,), size = samples, len(self.rows)
        if columns is None:
            return Estimates.unknown(size, CUT_OFF)
        sample, probes = columns[:size], self.series[0].probes_beside(columns)
        if probes is not None:
            probes = probes._replace(values=probes.values[:size])
        longest = self._longest_draws(columns)

        whole_cycle = np.maximum(self.pace_ranges, np.abs(sample.estimate)) * sample.mean_length
        known = Allowance.both_ways(np.maximum(self.jumps, whole_cycle * self.has_several_classes))
        for draw, (least, most) in zip(longest, self.paces, strict=True):
            known |= Allowance((sample.estimate - least) * draw, (most - sample.estimate) * draw)
        found = score_intervals(sample, probes, known, whole_cycle, rate.alpha, self.method)
        found.withhold(self.unbounded & (found.low == found.high), NEVER_VARIED)

        # One unseen cycle that would outlast all the others together could give any value.
        for clock, draw in zip(self.clocks, longest, strict=True):
            if draw > sample.length:
                found.withhold(found.reason == "", f"the tail of the [{clock.name}] time is too heavy for this sample")
        if probes and probes.lengths is not None and probes.lengths.max() > sample.length:
            found.withhold(found.reason == "", UNSAMPLED)
        found.clip(*long_run_support(self.rows))
        return found

    def _longest_draws(self, columns: Moments) -> list[float]:
        draws = columns.estimate[len(self.rows) :][: len(self.clocks)] * columns.length
        return [min(longest_draw(clock.time, n), clock.cutoff) for clock, n in zip(self.clocks, draws, strict=True)]
