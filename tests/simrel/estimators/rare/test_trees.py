"""Trees are unbiased whatever steers them. Ordinary models show that best, since every kind of move is common."""

from dataclasses import replace

import numpy as np
import pytest

import simrel
from analytic.evaluation import exact_values
from simrel.estimators.rare.particles import Question
from simrel.estimators.rare.planning import plan
from simrel.estimators.rare.samplers import TimesSampler
from simrel.estimators.rare.small_sides import is_level
from simrel.estimators.setup import Setup
from simrel.estimators.surveying import survey
from simrel.kinds.registry import simulators_of
from simrel.model.measures import LONG_RUN
from simrel.model.rows import select
from simrel.sampling.engines import ENGINES
from simrel.sampling.streams import Streams
from tests.support import rare, zoo
from tests.support.agreement import on_both_engines
from tests.support.models import random_markov, random_vacation

MEASURES = ["unavailability", "unreliability", "count.*", "downtime"]
TREES = {"compiled": 6000, "simpy": 600}
CASES = {
    "vacation": lambda: (random_vacation(2), None),
    "discrete vacation": lambda: (simrel.load("discrete-wear"), [5, 20]),
    "markov": lambda: (random_markov(0), None),
    "aging": lambda: (simrel.load("aging-generator"), [0.05, 0.2]),
    "rules": lambda: (simrel.load("cnc-rules"), [2, 5]),
    "discrete rules": lambda: (zoo.load("discrete-rules"), [3, 10]),
    "calendar": lambda: (simrel.load("safety-function", parameters={"lambda": 1e-4}), [8760, 10_000]),
}


def forest_for(model, rows, name):
    (engine,), surveyed = ENGINES[name], survey(model, rows)
    setup = Setup(
        surveyed, simulators_of(model, engine, surveyed.measures), Streams(engine, 0, ()), engine.default_steps
    )
    return plan(setup, Question.about(rows), lambda _: True).forest


def at_random(steering, rng):
    """Any importance from 1 to 8, and trials of about half of the clocks."""
    importance = 2.0 ** rng.integers(4, size=steering.importance.size)
    trials = rng.choice([0, 0, 0.7, 2], size=steering.trials.shape)
    return replace(
        steering,
        importance=importance,
        trials=trials,
        first_trials=1.5,
        scales=5 * rng.random(steering.scales.size),
        boost=1,
    )


@on_both_engines(
    "case", quick=["vacation", "discrete vacation", "discrete rules", "calendar"], further=["markov", "aging", "rules"]
)
def test_a_wrong_steering_gives_the_right_means(case, engine):
    (model, times), rng = CASES[case](), np.random.default_rng(0)
    times = times or [model.time_scale() / 4, model.time_scale()]
    rows = [row for row in select(model, MEASURES, times) if row.t < LONG_RUN]
    question, forest = Question.about(rows), forest_for(model, rows, engine)
    forest = replace(forest, steering=at_random(forest.steering, rng))
    columns, levels = list(map(question.column_of, rows)), np.array(list(map(is_level, rows)))
    sample = TimesSampler(forest, columns, [row.t for row in rows], levels).draw(rng, TREES[engine], 10**12)

    exact = np.array(list(exact_values(model, rows).values()))
    is_common = (sample.values > 0).sum(axis=1) > 100
    errors = sample.values.std(axis=1) / np.sqrt(TREES[engine])
    assert not sample.cut
    assert is_common.sum() >= 4
    assert (np.abs(sample.values.mean(axis=1) - exact) <= 4.5 * errors + 1e-9 * exact)[is_common].all()
    assert not sample.values[exact == 0].any()


def test_too_many_births_cut_the_trees_off():
    model = zoo.load("half-up")
    forest = forest_for(model, select(model, ["downtime"], [10]), "compiled")
    importance = np.where(np.arange(forest.steering.importance.size) == 2, 1e12, 1)
    forest = replace(forest, steering=replace(forest.steering, importance=importance))
    assert forest.grow(np.random.default_rng(0), 100, np.inf).cut


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_loaded_choices_keep_their_true_chances(engine):
    model, count = rare.load("switchover"), 4000
    mover, rng = simulators_of(model, ENGINES[engine][0]).mover(np.inf), np.random.default_rng(0)
    states = mover.begin(rng, count, loaded=False).states
    moves = mover.move(rng, states, np.tile([True, False], (count, 1)), np.zeros(count), loaded=True)
    by_plant = np.bincount(moves.states[:, 0].astype(int), moves.ratio) / count
    assert by_plant == pytest.approx([1, 1e-9, 1e-11], rel=0.4, abs=0)
    assert moves.ratio.max() <= 6
    assert moves.by_chance.all()
