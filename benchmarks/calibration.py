"""Two studies of correct models: the false alarms of `validate` as it ships, and the coverage of `simulate`.

The status is 1 if a family, or a whole study, misses too often for bad luck.
"""

import argparse
import sys
from itertools import count, cycle, islice

import pandas as pd
from loky import get_reusable_executor

import simrel
import validation
from tests.support import closed_forms, models, races, rare, zoo
from tests.support.calibration import PROMISED, chance_to_pass, count_misses, exact_rows, most_misses
from tests.support.random_rules import random_rules, with_a_general_time

_COVERAGE_PATHS = 2000


def _in_turn(load, names, units=lambda _: (1,)):
    """A function of a number, which goes through the models, and then through them again in another unit of time."""

    def model(number):
        name = names[number % len(names)]
        unit = next(islice(cycle(units(name)), number // len(names), None))
        return name, load(name) if unit == 1 else load(name, unit)

    return model


def _random(make):
    return lambda number: (f"{make.__name__}({number})", make(number))


# By family: how to make its models, and how many of 320 default runs it gets.
_DEFAULT_RUNS = {
    "examples": (_in_turn(simrel.load, [*models.EXAMPLES, "pumps", "cold-standby", "safety-function"]), 9),
    "random markov models": (_random(models.random_markov), 45),
    "random vacation models": (_random(models.random_vacation), 25),
    "random rules models": (_random(random_rules), 45),
    "the same, with a general time": (_random(with_a_general_time), 20),
    "the zoo": (_in_turn(zoo.load, zoo.NAMES, zoo.units), 130),
    "ordinary models": (_in_turn(zoo.ordinary, zoo.ORDINARY), 12),
    "rare events": (_in_turn(rare.load, [n for n in rare.NAMES if n != "many-units"], rare.units), 34),
}
# By family: how to make its models, their true values, and how many runs it gets.
_COVERAGE_RUNS = {
    "random markov models": (_random(models.random_markov), lambda _, model: exact_rows(model), 100),
    "random vacation models": (_random(models.random_vacation), lambda _, model: exact_rows(model), 50),
    "random rules models": (_random(random_rules), lambda _, model: exact_rows(model), 45),
    "general times": (_in_turn(zoo.load, closed_forms.NAMES, zoo.units), closed_forms.true_values, 100),
    "rare events": (_in_turn(rare.load, rare.NAMES, rare.units), rare.true_values, 51),
    "races": (lambda number: (number, races.race(number)[0]), lambda number, _: races.race(number)[1], 50),
}


def _default_run(family, number, seed):
    name, model = _DEFAULT_RUNS[family][0](number)
    measures = rare.MEASURES if family == "rare events" else None
    result = validation.validate(model, measures=measures, seed=seed, workers=1)
    if result.verdict == "disagree":
        print(f"{name}, number {number}, seed {seed}: {' '.join(result.diagnosis)}", file=sys.stderr)
    return {
        "family": family,
        "runs": 1,
        "false alarms": int(result.verdict == "disagree"),
        "intervals": sum(row["low"] is not None for row in result.rows),
        "from splitting": sum("splitting" in row["method"] for row in result.rows),
    }


def _coverage_run(family, number, seed):
    make, true_values, _ = _COVERAGE_RUNS[family]
    name, model = make(number)
    misses = count_misses(model, true_values(name, model), [seed], paths=_COVERAGE_PATHS)
    counts = {"rows": misses.missed.size, "intervals": misses.bounded.sum(), "misses": misses.missed.sum()}
    return {"family": family, "runs": 1} | counts


def _study(run, sizes, options, seeds):
    """The totals by family. No two runs share a seed."""
    pool = get_reusable_executor(options.workers, env={"OPENBLAS_NUM_THREADS": "1"})
    jobs = [(family, number, next(seeds)) for family, size in sizes.items() for number in range(options.times * size)]
    jobs = [job for job in jobs if not options.families or job[0] in options.families]
    totals = pd.DataFrame(pool.map(run, *zip(*jobs, strict=True))).groupby("family", sort=False).sum()
    totals.loc["all"] = totals.sum()
    print(f"| family | {' | '.join(totals)} |\n|---|{'--:|' * totals.shape[1]}")
    for family, row in totals.iterrows():
        print(f"| {family} | {' | '.join(f'{number:,}' for number in row)} |", flush=True)
    return totals


def false_alarms(options):
    totals = _study(_default_run, {family: size for family, (_, size) in _DEFAULT_RUNS.items()}, options, count())
    print(f"\nA true rate of 5% would pass with the chance {chance_to_pass(totals['runs']['all'], 0.05):.1g}.\n")
    limits = totals["runs"].map(lambda runs: most_misses(runs, PROMISED, among=len(totals)))
    return list(totals.index[totals["false alarms"] > limits])


def coverage(options):
    """The rows of a run depend on each other, so the limit is that for one row of each run."""
    totals = _study(
        _coverage_run, {family: size for family, (*_, size) in _COVERAGE_RUNS.items()}, options, count(10**6)
    )
    limits = totals["runs"].map(lambda runs: most_misses(runs, 0.05, among=len(totals)) / runs)
    return list(totals.index[totals["misses"] / totals["intervals"] > limits])


def main():
    studies = {"false-alarms": false_alarms, "coverage": coverage}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", nargs="+", choices=studies, default=list(studies))
    parser.add_argument("--families", nargs="+", help="as in the tables; by default all")
    parser.add_argument("--times", type=int, default=1, help="make so many times the runs")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    if found := [f"{name}: {family}" for name in options.studies for family in studies[name](options)]:
        sys.exit("\n".join(["Too many misses:", *found]))


if __name__ == "__main__":
    main()
