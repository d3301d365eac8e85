"""Maximum-likelihood phase-type times from data."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm
from scipy.optimize import minimize
from scipy.special import softmax
from threadpoolctl import threadpool_limits

from analytic.likelihood import Likelihood, chain_matrix
from simrel.model import examples, limits
from simrel.model.arrays import Floats
from simrel.model.durations import Durations, read_durations
from simrel.model.errors import InputError, Refusal, quoted
from simrel.model.results import Record, Result

_MOST_BY_BIC = 10
_STARTS, _FINALISTS = 24, 6
_WIDEST_RANGE = 1e12


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(Result):
    origin: str
    data: Durations
    start: Floats
    matrix: Floats
    candidates: list[Record]  # the orders that were tried

    @property
    def name(self) -> str:
        return self.origin

    @property
    def summary(self) -> str:
        row, censored = self.rows[0], int(self.data.censored.sum())
        times = f"{self.data.times.size:,} values of {self.data.name!r}" + (
            f", {censored:,} of them censored" if censored else ""
        )
        order = f"{row['phases']} phase{'s' * (row['phases'] > 1)}" + (
            ", chosen by BIC," if len(self.candidates) > 1 else ""
        )
        return f"{order} fitted to {times}: log-likelihood {row['log_likelihood']:.3f}, mean {row['mean']:.5g}."

    @property
    def toml(self) -> str:
        """The keys of the time, to paste under [repair] or another table of a model."""

        def listed(numbers: Floats) -> str:
            return "[" + ", ".join(f"{number:.12g}" for number in numbers + 0.0) + "]"

        return (
            f"start = {listed(self.start)}\nmatrix = [\n" + "".join(f"  {listed(row)},\n" for row in self.matrix) + "]"
        )

    def _details(self) -> Record:
        return {"candidates": self.candidates}


def fit(
    data: str | os.PathLike[str] | ArrayLike,
    *,
    column: str | None = None,
    censored: str | ArrayLike | None = None,
    phases: int | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Fit:
    """Fit a file's column, or an array. `censored` is a column or an array, true where a time had not ended."""
    durations = _durations(data, column, censored)
    if phases is not None and (not isinstance(phases, int | np.integer) or not 1 <= phases <= limits.FIT_PHASES):
        raise InputError(f"phases is {quoted(phases)}; it must be a whole number from 1 to {limits.FIT_PHASES}")
    likelihood, ended = Likelihood(durations.times, durations.censored), int((~durations.censored).sum())
    fits: list[Record] = []
    with threadpool_limits(1):  # on small matrices, threads cost more than they gain
        for order in [int(phases)] if phases else range(1, _MOST_BY_BIC + 1):
            start, matrix = _most_likely(likelihood, durations, order, progress or (lambda *_: None))
            density, survival = curves(start, matrix, durations.times)
            value = float(np.where(durations.censored, survival, density).sum())
            bic = (2 * order - 1) * math.log(max(ended, 2)) - 2 * value
            mean = float(np.cumsum(start) @ (-1 / matrix.diagonal()))
            row = {"phases": order, "log_likelihood": value, "start": start.tolist(), "matrix": matrix.tolist()}
            fits.append(row | {"bic": bic, "mean": mean})
            best = min(fits, key=lambda row: row["bic"])
            if order >= best["phases"] + 2:
                break
    notices = []
    if not phases and best["phases"] == _MOST_BY_BIC:
        notices.append(f"BIC was still falling at {_MOST_BY_BIC} phases; ask for more to see if they help.")
    if best["mean"] > 5 * durations.times.max():
        notices.append("The mean lies far beyond the longest time observed, so the data say little about it.")
    return Fit(
        origin=Path(data).name if isinstance(data, str | os.PathLike) else "data",
        rows=[best],
        notices=notices,
        data=durations,
        start=np.array(best["start"]),
        matrix=np.array(best["matrix"]),
        candidates=[{key: row[key] for key in ("phases", "log_likelihood", "bic")} for row in fits],
    )


def curves(start: Floats, matrix: Floats, times: Floats) -> tuple[Floats, Floats]:
    """The logarithms of the density and of the survival function, computed directly."""
    distinct, places = np.unique(times, return_inverse=True)
    slowest = matrix.diagonal().max()
    shifted = matrix - slowest * np.eye(start.size)
    batches = np.array_split(distinct, distinct.size // 2000 + 1)
    chances = np.vstack([start @ expm(shifted * batch[:, None, None]) for batch in batches])
    density, survival = (
        np.log(np.maximum([chances @ -matrix.sum(axis=1), chances.sum(axis=1)], 1e-300)) + slowest * distinct
    )
    return density[places], survival[places]


def _durations(data: Any, column: str | None, censored: Any) -> Durations:
    if isinstance(data, str | os.PathLike):
        if not isinstance(censored, str | None):
            raise InputError("with a file, censored is the name of a column")
        found, origin = read_durations(examples.data_file(data, Path()), column, censored), os.fspath(data)
    else:
        try:
            times = np.array(data, float)
            flags = np.zeros(times.shape) if censored is None else np.array(censored, float)
        except (TypeError, ValueError):
            raise InputError("data must be a file or numbers, and censored true or false for each") from None
        if times.ndim != 1 or not times.size or flags.shape != times.shape or not np.isin(flags, (0, 1)).all():
            raise InputError("data must be a list of times, and censored true or false for each")
        if (wrong := np.flatnonzero(~((times > 0) & (times <= limits.MAGNITUDE)))).size:
            raise InputError(f"data: row {wrong[0] + 1}: {times[wrong[0]]:g} is not a positive, finite time")
        found, origin = Durations("time", times, flags == 1), "data"
    if found.censored.all():
        raise InputError(f"{origin}: every time is censored, so there is nothing to fit; true or 1 means not yet ended")
    if found.times.max() > _WIDEST_RANGE * found.times.min() or found.times.min() < 1 / limits.MAGNITUDE:
        raise Refusal(
            f"{origin}: the times run from {found.times.min():g} to {found.times.max():g}, too wide a range to fit"
        )
    return found


def _most_likely(
    likelihood: Likelihood, data: Durations, order: int, progress: Callable[[str, float], None]
) -> tuple[Floats, Floats]:
    """The likelihood has many local maxima: climb a little from many starts, and to the top from the best few."""
    slowest, fastest = 1e-3 / data.times.sum(), 100 * order / data.times.min()
    bounds = [(math.log(slowest), math.log(fastest))] * order + [(-20, 20)] * order

    def climb(unknowns: Floats, steps: int) -> Any:
        options = {"maxiter": steps, "ftol": 1e-13, "gtol": 1e-8, "maxcor": 30}
        return minimize(likelihood.loss, unknowns, jac=True, method="L-BFGS-B", bounds=bounds, options=options)

    climbs = []
    for done, guess in enumerate(_guesses(data, order)):
        climbs.append(climb(guess, 30))
        progress(f"{order} phases", done / _STARTS / 2)
    finalists = sorted(climbs, key=lambda result: result.fun)[:_FINALISTS]
    best = min((climb(result.x, 400) for result in finalists), key=lambda result: result.fun).x
    # Rounded as they are printed, so that the pasted table is the very one whose likelihood is reported.
    start = np.round(softmax(best[order:]), 10)
    start[start.argmax()] += 1 - start.sum()
    return start, chain_matrix(np.array([float(f"{rate:.8g}") for rate in np.exp(best[:order])]))


def _guesses(data: Durations, order: int) -> Iterator[Floats]:
    """Rates that rise along the chain, spread over the data's own scales."""
    rng, mean = np.random.default_rng(order), data.times.sum() / (~data.censored).sum()
    yield np.concatenate([np.full(order, math.log(order / mean)), 3 * np.eye(order)[0]])
    for _ in range(_STARTS - 1 if order > 1 else 0):
        scales = np.quantile(data.times, rng.beta(0.5, 0.5, order)) / rng.uniform(1, order, order)
        yield np.concatenate([np.sort(-np.log(scales)), rng.normal(0, 1, order)])
