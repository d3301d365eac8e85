"""Intervals from trees, and the checks that their weights can be trusted."""

from collections.abc import Sequence

import numpy as np

from simrel.arrays import Flags, Floats
from simrel.estimators.estimates import ErrorRate, Estimates, Estimator, Method, score_intervals
from simrel.estimators.independent_runs import NOT_SETTLED, still_drifts
from simrel.estimators.rare.small_sides import divisor_of, is_about_failure, whole_of
from simrel.estimators.rare.unseen import Unseen
from simrel.model.measures import Form, Row
from simrel.sampling.series import Series
from simrel.sampling.survey import CUT_OFF
from simrel.statistics.allowances import Allowance
from simrel.statistics.intervals import Ends
from simrel.statistics.sums import Moments

UNTRUSTED = "the weights cannot be trusted: a few paths make up most of the estimate or of its variance"
_NOTICE = "Some rows are rare events, and were sampled by splitting. Their method and guarantee say so."
_LARGEST_ERROR = 0.25  # relative and standard; with more, the sample is worth fewer than 16 equal hits
_LARGEST_VARIANCE_ERROR = 0.1  # the squared relative standard error of the variance
_NEGLIGIBLE_ERROR = 0.005  # relative and standard; below it, the variance need not be well known


def relative_error(sample: Moments) -> Floats:
    """By column: the standard error of the estimate, over the estimate. It is nan if that is 0."""
    with np.errstate(all="ignore"):
        return np.asarray(np.sqrt(sample.squares) * sample.scale / np.abs(sample.estimate * sample.length))


def untrusted(sample: Moments) -> Flags:
    """By column. A good steering gives all hits about the same weight, so a few large ones show that it is not good.

    More may then be missing from the sample. The sign is that the variance is itself uncertain: S4 / S2^2 is large.
    """
    error = relative_error(sample)
    is_lumpy = sample.fourths > _LARGEST_VARIANCE_ERROR * sample.squares**2
    return np.asarray(~(error <= _LARGEST_ERROR) | (is_lumpy & (error > _NEGLIGIBLE_ERROR)))


class SplitRows(Estimator):
    """Rows from trees, with a column for the small side of each. Any further columns are the drifts of runs.

    Trees can miss a way to fail, and cannot invent one. So only the lower bound of a loss is firm, and the upper bound
    of an availability or a life. Of any other row, neither is.
    """

    notices = (_NOTICE,)

    def __init__(self, rows: Sequence[Row], trees: Series, method: str, unseen: Sequence[Unseen]) -> None:
        self.rows, self.series, self.unseen = rows, [trees], unseen
        self.method = Method(f"{method}, skewed score", "asymptotic")
        self.wholes, self.divisors = np.array([(whole_of(row), divisor_of(row)) for row in rows]).T
        about_failure = np.array(list(map(is_about_failure, rows)))
        self.is_gain = about_failure & ((self.wholes > 0) | [row.measure.form is Form.LIFETIME for row in rows])
        self.is_loss = about_failure & ~self.is_gain

    def intervals(self, samples: Sequence[Moments | None], rate: ErrorRate) -> Estimates:
        """Skewed score intervals, where the weights can be trusted."""
        (columns,), size = samples, len(self.rows)
        if columns is None:
            return Estimates.unknown(size, CUT_OFF)
        sample = columns[:size]
        means = np.nan_to_num(np.abs(sample.estimate)) * sample.mean_length
        unseen = [each.size(mean, sample.count) for each, mean in zip(self.unseen, means, strict=True)]
        found = score_intervals(sample, None, Allowance.both_ways(np.array(unseen)), means, rate.alpha, self.method)
        found.unvaried[:] = found.constant[:] = False
        soft = np.select(
            [self.is_loss, self.is_gain], ["the upper bound rests", "the lower bound rests"], "both bounds rest"
        )
        found.guarantee[:] = [f"{self.method.guarantee}; {bound} on the ways to fail that were found" for bound in soft]
        found.withhold(untrusted(sample), UNTRUSTED)
        if columns.estimate.size > size and not rate.forecast and still_drifts(columns):
            found.withhold(found.reason == "", NOT_SETTLED)
        found.clip(np.where([row.measure.form in (Form.REWARD, Form.MEAN) for row in self.rows], -np.inf, 0), np.inf)
        return self._as_rows(found)

    def firm_ends(self, weighted: Estimates, plain: Estimates) -> Ends:
        """The bounds that can contradict a value. In place of one that cannot, that of the plain paths stands."""
        low = np.fmax(np.where(self.is_loss, weighted.low, -np.inf), plain.low)
        return low, np.fmin(np.where(self.is_gain, weighted.high, np.inf), plain.high)

    def _as_rows(self, found: Estimates) -> Estimates:
        is_rest = self.wholes != 0
        rounding = 1e-15 * self.wholes
        low, high = self.wholes - found.high - rounding, np.minimum(self.wholes - found.low + rounding, self.wholes)
        found.estimate = np.where(is_rest, self.wholes - found.estimate, found.estimate)
        found.low, found.high = np.where(is_rest, low, found.low), np.where(is_rest, high, found.high)
        found.rescale(np.zeros(len(self.rows)), self.divisors)
        return found
