"""The compiled engine on every example, and the tables and streams that its kernels use."""

import sys

import numpy as np
import pytest

import simrel
from simrel.kinds.registry import simulators_of
from simrel.sampling.alias import alias_tables
from simrel.sampling.engines import COMPILED
from tests.support.agreement import assert_agrees
from tests.support.models import EXAMPLES


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples(name):
    assert assert_agrees(simrel.load(name), "compiled").counts["agree"] > 40


def test_alias_tables_hold_their_distributions():
    weights, first = np.random.default_rng(0).random(30) ** 8 * (np.arange(30) % 7 > 0), np.array([0, 2, 2, 11, 30])
    keep, alias = alias_tables(first, weights)
    implied = keep + np.bincount(alias, 1 - keep, 30)
    for row in map(slice, first[:-1], first[1:]):
        np.testing.assert_allclose(implied[row] * weights[row].sum(), weights[row] * weights[row].size, atol=1e-14)


@pytest.mark.parametrize("name", ["cnc", "partial-failure"])
def test_a_kernel_lets_go_of_its_stream(name):
    rng = np.random.default_rng(0)
    held = sys.getrefcount(rng)
    simulators_of(simrel.load(name), COMPILED).paths(np.ones(1)).run(rng, 1, 1000)
    assert sys.getrefcount(rng) == held
