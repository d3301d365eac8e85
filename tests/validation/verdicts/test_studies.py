"""Small versions of the calibration and power studies in benchmarks/."""

import pytest

import simrel
import validation
from tests.support import zoo
from tests.support.calibration import PROMISED, chance_to_pass, count_misses, exact_rows, most_misses
from tests.support.faults import FAULTS, disagreements, named_model, rewritten
from tests.support.models import random_markov
from tests.support.random_rules import random_rules


def test_false_alarms_are_rare_and_intervals_cover():
    """The runs are pooled, since it takes hundreds to tell 5% from 1%."""
    models = [simrel.load("partial-failure"), random_markov(0), random_rules(0)]
    models += map(zoo.load, ["half-up", "long-vacations"])
    seeds, alarms, single_misses = 100, 0, 0
    for number, model in enumerate(models):
        values, own = exact_rows(model), range(number * seeds, (number + 1) * seeds)
        together = count_misses(model, values, own, paths=300, together=True)
        alone = count_misses(model, values, own[: seeds // 5], paths=300)
        assert together.bounded.mean() > 0.99
        assert alone.missed.sum(axis=0).max() <= most_misses(seeds // 5, 0.05, among=len(values))
        alarms, single_misses = alarms + together.contradicted.any(axis=1).sum(), single_misses + alone.missed.sum()
    assert alarms <= most_misses(seeds * len(models), PROMISED)
    assert chance_to_pass(seeds * len(models), true_rate=0.05) < 0.01
    assert single_misses > 0, "intervals that never miss are too wide"


@pytest.mark.parametrize("name", sorted({fault.model for fault in FAULTS}))
def test_every_planted_fault_is_caught(name):
    clean = validation.validate(named_model(name), engine="compiled", paths=None if name == "cnc" else 200_000)
    assert clean.verdict == "agree"
    assert [fault.name for fault in FAULTS if fault.model == name and not disagreements(fault, clean)] == []


def test_a_missing_block_does_not_even_reach_the_solvers():
    with (
        rewritten("analytic.kinds.vacation.blocks", 'yield "PM",', '_ = "PM",'),
        pytest.raises(simrel.Refusal, match="do not balance"),
    ):
        validation.validate(simrel.load("cnc"))
