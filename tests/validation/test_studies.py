"""Small versions of the calibration and power studies in benchmarks/."""

import pytest
from scipy.stats import binom

import simrel
import validation
from tests.support.calibration import count_misses
from tests.support.faults import FAULTS, disagreements, named_model, rewritten
from tests.support.models import random_markov, random_vacation


@pytest.mark.parametrize(
    "model", [simrel.load("cnc"), simrel.load("partial-failure"), random_vacation(3), random_markov(0)], ids=str
)
def test_false_alarms_are_rare_and_intervals_cover(model):
    runs = 120
    misses = count_misses(model, "compiled", 300, range(runs))
    assert misses.simultaneous.any(axis=1).sum() <= binom.ppf(0.999, runs, 0.01)
    assert 0 < misses.single.sum(axis=0).max() <= binom.ppf(1 - 0.001 / len(misses.rows), runs, 0.05)


@pytest.mark.parametrize("name", sorted({fault.model for fault in FAULTS}))
def test_every_planted_fault_is_caught(name):
    clean = validation.validate(named_model(name), engine="compiled", paths=None if name == "cnc" else 200_000)
    assert clean.verdict == "agree"
    assert [fault.name for fault in FAULTS if fault.model == name and not disagreements(fault, clean)] == []


def test_a_missing_block_does_not_even_reach_the_solvers():
    with (
        rewritten("analytic.vacation", 'yield "PM",', '_ = "PM",'),
        pytest.raises(simrel.Refusal, match="do not balance"),
    ):
        validation.validate(simrel.load("cnc"))
