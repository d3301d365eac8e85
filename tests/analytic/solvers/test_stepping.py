"""Compiled products of a matrix and a vector, against SciPy's."""

import numpy as np
import pytest
from scipy.sparse import csr_array, diags_array, kronsum

from analytic.solvers import stepping
from analytic.solvers.stepping import Stepper
from analytic.solvers.strips import Layout
from analytic.solvers.team import Team


def assert_steps_as_scipy(matrix, threads, steps=5):
    with Team(threads) as team:
        stepper = Stepper(matrix, steps, team)
        stepper.vectors[:] = np.nan
        stepper.vectors[0] = np.random.default_rng(0).random(matrix.shape[0])
        stepper.advance(steps)
    np.testing.assert_allclose(stepper.vectors[1:], stepper.vectors[:-1] @ matrix.T, rtol=1e-13, equal_nan=False)


def grid(side):
    line = diags_array([0.1, 0.2, 0.15], offsets=[-1, 0, 1], shape=(side, side))
    return csr_array(kronsum(line, line))


@pytest.mark.parametrize("size", [1, 3, 4, 5, 6, 337])
@pytest.mark.parametrize("seed", range(3))
def test_diagonals_loose_entries_corners_and_a_full_row(size, seed):
    rng = np.random.default_rng(seed)
    pattern = rng.random((size, size)) < 0.02
    for offset in (0, 1, -3, size - 1, 1 - size, *rng.integers(-size, size, 4)):
        pattern |= np.eye(size, k=offset, dtype=bool) & (rng.random((size, 1)) < 0.8)
    pattern[rng.integers(size)] = True
    matrix = csr_array(pattern * rng.choice([0.25, 0.5], (size, size)))
    assert Layout.of(matrix).strips.first.size or size < 10
    assert_steps_as_scipy(matrix, 1)


def test_strips_share_their_patterns():
    strips = Layout.of(grid(100)).strips
    assert strips.begin.size > 10_000
    assert strips.entries.size < 100


def test_more_patterns_than_are_remembered():
    rng = np.random.default_rng(0)
    matrix = csr_array(diags_array(list(rng.random((3, 200_000))), offsets=[-7, 0, 1], shape=(200_000, 200_000)))
    assert Layout.of(matrix).strips.entries.size >= matrix.nnz
    assert_steps_as_scipy(matrix, 1, steps=1)


def test_scattered_entries_stay_in_rows():
    rng = np.random.default_rng(0)
    matrix = csr_array((rng.random((501, 501)) < 0.02) * rng.random((501, 501)))
    assert Layout.of(matrix).strips.first.size == 0
    assert_steps_as_scipy(matrix, 3)


@pytest.mark.parametrize("patience", [1, 100, 1_000_000])
def test_no_task_is_lost_or_begun_early_when_threads_give_up(patience, monkeypatch):
    monkeypatch.setattr(stepping, "_PATIENCE", patience)
    assert_steps_as_scipy(grid(200), 6, steps=100)
