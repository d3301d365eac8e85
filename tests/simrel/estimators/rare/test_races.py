"""Several steps against a fixed time. Splitting must find that way to fail, or decline."""

import numpy as np
import pytest

import simrel
import validation
from tests.support import zoo
from tests.support.calibration import count_misses, most_misses
from tests.support.races import STEPS, race


@pytest.mark.parametrize(("name", "value"), [("stages", 1.625e-7), ("gamma-stages", 3.41e-8)])
@pytest.mark.parametrize("seed", range(3))
def test_general_steps_keep_their_plain_interval_and_say_why(name, value, seed):
    result = simrel.simulate(zoo.trap(name), measures="unreliability", times=[1000], seed=seed)
    assert result.rows[0]["low"] <= value <= result.rows[0]["high"] < 1e-4
    assert "splitting cannot steer several general times against a fixed one" in result.notices[-1]


def test_a_true_claim_about_them_does_not_differ():
    (row,) = validation.check(zoo.trap("stages"), zoo.FOLDER / "traps" / "stages.claims.csv").rows
    assert row["low"] <= row["value"] <= row["high"]
    assert (row["verdict"], "splitting cannot steer" in row["note"]) == ("unresolved", True)


@pytest.mark.parametrize("races", [len(STEPS), pytest.param(100, marks=pytest.mark.study)])
def test_no_bound_is_wrong_more_often_than_its_level_allows(races):
    found = [count_misses(*race(seed), [seed], paths=3000) for seed in range(races)]
    missed, _, bounded = np.concatenate(found, axis=1)
    assert bounded.all()
    assert missed.sum(axis=0).max() <= most_misses(races, 0.05, among=2)


def test_steps_without_memory_are_split():
    model, values = race(STEPS.index("exponential"))
    (row,) = simrel.simulate(model, measures="unreliability", paths=3000, confidence=0.9999).rows
    assert row["low"] < next(iter(values.values())) < row["high"] < 2 * row["low"]
