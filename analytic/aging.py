"""A markov model whose rates depend on t: the forward equations, integrated by a stiff solver."""

import warnings
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import BDF, LSODA
from scipy.sparse import csc_array

from analytic.solvers.chain import Accuracy
from simrel.model import aging
from simrel.model.arrays import Flags, Floats, reachable_along
from simrel.model.errors import Refusal
from simrel.model.markov import CONSTANT, MarkovModel

_TOLERANCES = (1e-10, 1e-12)  # the two answers are compared, and the second is kept
_PROMISED, _NEAR_ZERO = 1e-7, 1e-12
_DENSE_UNKNOWNS = 400
_MOST_STEPS = 400_000
_MOST_STATES = 20_000


class Moment(NamedTuple):
    chances: Floats  # by state
    times: Floats  # spent in each state so far
    counts: Floats  # of each aging transition so far


class NoMean(Exception):
    """The integral of reliability was not found to converge. The message says why."""


class _Equations:
    """The unknowns are those of a Moment, end to end. Only the `active` states are ever left."""

    def __init__(self, model: MarkovModel, active: Flags) -> None:
        moves, size = model.transitions, len(model.states)
        if size > _MOST_STATES:
            raise Refusal(f"{model.origin}: {size:,} states are past the limit of {_MOST_STATES:,} for aging models")
        self.model, self.size, self.steps_left = model, size, _MOST_STEPS
        real = np.flatnonzero((moves.source != moves.target) & active[moves.source])
        aged = np.flatnonzero(moves.aging != CONSTANT)
        states = np.arange(size)
        self.unknowns = 2 * size + aged.size
        self.moves = np.concatenate([real, real, aged])
        self.signs = np.concatenate([np.ones(real.size), -np.ones(real.size), active[moves.source[aged]]])
        self.rows = np.concatenate(
            [moves.target[real], moves.source[real], 2 * size + np.arange(aged.size), size + states]
        )
        self.columns = np.concatenate([moves.source[self.moves], states])

    def _entries(self, t: float) -> Floats:
        return np.concatenate([self.model.rates_at(t)[self.moves] * self.signs, np.ones(self.size)])

    def _slope(self, t: float, unknowns: Floats) -> Any:
        return np.bincount(self.rows, self._entries(t) * unknowns[self.columns], self.unknowns)

    def _jacobian(self, t: float, _: Floats) -> Any:
        matrix = csc_array((self._entries(t), (self.rows, self.columns)), shape=(self.unknowns,) * 2)
        return matrix.toarray() if self.unknowns <= _DENSE_UNKNOWNS else matrix

    def beginning(self, chances: Floats) -> Floats:
        return np.concatenate([chances, np.zeros(self.unknowns - self.size)])

    def advance(self, unknowns: Floats, stops: Floats, tolerance: float) -> list[Floats]:
        """The unknowns at each stop, from those at the first."""
        found = [unknowns]
        for begin, end in pairwise(stops):
            if end - begin > 1e-14 * end:
                method = LSODA if self.unknowns <= _DENSE_UNKNOWNS else BDF
                solver = method(
                    self._slope, begin, unknowns, end, rtol=tolerance, atol=tolerance * 1e-6, jac=self._jacobian
                )
                with warnings.catch_warnings(action="ignore"):  # a failure shows in the status
                    while solver.status == "running" and self.steps_left > 0:
                        solver.step()
                        self.steps_left -= 1
                if solver.status != "finished":
                    raise Refusal(
                        f"{self.model.origin}: the integration did not get past t = {solver.t:.6g}: "
                        "the rates change too often or too sharply; ask for earlier times"
                    )
                unknowns = solver.y
            found.append(unknowns)
        return found


def moments(model: MarkovModel, times: Floats, *, until_down: bool) -> tuple[list[Moment], Accuracy]:
    """The model at each time; with `until_down`, the model that stays in the first down state that it enters."""
    aging.require_valid(model.aging_rates, times[-1])
    size = len(model.states)
    stops = np.unique(np.concatenate([[0], times, aging.turning_points(model.aging_rates, 0.0, times[-1])]))
    answers = []
    for tolerance in _TOLERANCES:
        equations = _Equations(model, model.up | (not until_down))
        found = equations.advance(equations.beginning(model.start), stops, tolerance)
        answers.append(np.array([found[index] for index in np.searchsorted(stops, times)]))
    accuracy = _compare(model, *answers)
    return [Moment(*np.split(np.maximum(row, 0), [size, 2 * size])) for row in answers[1]], accuracy


def mean_life(model: MarkovModel) -> tuple[float, Accuracy]:
    """The integral of reliability over all time."""
    moves = model.transitions
    live = moves.possible & model.up[moves.source]
    tails, heads = moves.source[live], moves.target[live]
    if (reachable_along(tails, heads, model.start > 0) & ~reachable_along(heads, tails, ~model.up)).any():
        raise NoMean("the system can reach states from which it never fails")
    rough, fine = (_life_integral(model, tolerance) for tolerance in _TOLERANCES)
    return fine, _compare(model, np.array(rough), np.array(fine))


def _life_integral(model: MarkovModel, tolerance: float) -> float:
    """Over spans that double, with the survivors rescaled to 1 at each, so that the tail keeps its digits."""
    size, up = len(model.states), model.up
    equations = _Equations(model, up)
    chances, survival, mean = model.start * up, 1.0, 0.0
    begin, end = 0.0, model.time_scale()
    for _ in range(120):
        if (left := float(chances.sum())) <= 0:
            return mean
        chances, survival = chances / left, survival * left
        # A system that lives for ever with a tiny probability has no mean, so go on well past what can matter.
        negligible = survival * begin < 1e-13 * mean
        if survival * begin < 1e-30 * mean:
            return mean
        if fault := aging.first_fault(model.aging_rates, begin, end):
            end = begin + (fault[0] - begin) * (1 - 1e-6)
        stops = np.unique([begin, *aging.turning_points(model.aging_rates, begin, end), end])
        looser = min(1e-5, tolerance * max(1, mean / (survival * end)))  # a span that adds little needs few digits
        try:
            unknowns = equations.advance(equations.beginning(chances), stops, looser)[-1]
        except Refusal:
            if survival * begin < 1e-9 * mean:
                return mean
            raise NoMean(
                f"reliability is still {survival:.2g} at t = {begin:.3g}, where integration gave out"
            ) from None
        mean += survival * float(unknowns[size : 2 * size][up].sum())
        chances = np.maximum(unknowns[:size], 0) * up
        if fault:
            if survival * chances.sum() * end < 1e-9 * mean:
                return mean
            raise NoMean(f"the system may still be up when this happens. {fault[1]}")
        begin, end = end, 2 * end
    if negligible and survival * left * begin < 1e-13 * mean:
        return mean
    raise NoMean(f"reliability is still {survival:.2g} at t = {begin:.3g}, so its integral does not converge")


def _compare(model: MarkovModel, rough: Floats, fine: Floats) -> Accuracy:
    error = float((np.abs(rough - fine) / (np.abs(fine) + _NEAR_ZERO / _PROMISED)).max())
    if not error <= _PROMISED:
        raise Refusal(f"{model.origin}: the integration did not converge: two tolerances differ by {error:.1g}")
    return Accuracy("stiff integration at two tolerances", len(model.states), "error estimate", error)
