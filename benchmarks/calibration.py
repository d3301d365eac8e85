"""False alarms and coverage on correct models. Each row's coverage goes to reports/coverage.csv."""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from loky import get_reusable_executor
from scipy.stats import binom

import simrel
from tests.support import models
from tests.support.calibration import count_misses

MODELS = {
    **{name: (simrel.load, name) for name in models.EXAMPLES},
    "random vacation, continuous": (models.random_vacation, 2),
    "random vacation, discrete": (models.random_vacation, 3),
    "random markov": (models.random_markov, 0),
    "highly reliable": (lambda states: models.birth_death(states, 1e-3, times=[10]), 4),
}
QUICK = ["partial-failure", "random markov", "highly reliable"]
SLOW = [name for name in MODELS if name not in QUICK]
# Engine, paths, models, and the share of the seeds that is affordable.
SETTINGS = {
    "300": ("compiled", 300, MODELS, 1),
    "10000": ("compiled", 10_000, MODELS, 1),
    "simpy-slow": ("simpy", 300, SLOW, 0.01),
    "simpy-quick": ("simpy", 300, QUICK, 0.5),
    "default-slow": ("compiled", None, SLOW, 0.004),
    "default-quick": ("compiled", None, QUICK, 0.04),
}


def _part(name, engine, paths, seeds):
    make, argument = MODELS[name]
    return count_misses(make(argument), engine, paths, seeds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    pool = get_reusable_executor(options.workers, env={"OPENBLAS_NUM_THREADS": "1"})
    tables, alarms, runs, failed = [], 0, 0, False
    print("| model | engine | paths | runs | with a disagreement | 95% coverage: worst row | median row |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for engine, paths, names, share in map(SETTINGS.get, options.settings):
        batches = [part.tolist() for part in np.array_split(np.arange(max(2, round(options.seeds * share))), 2)]
        jobs = {name: [pool.submit(_part, name, engine, paths, seeds) for seeds in batches] for name in names}
        for name, futures in jobs.items():
            parts = [future.result() for future in futures]
            together, single = (
                np.vstack([getattr(part, kind) for part in parts]) for kind in ("simultaneous", "single")
            )
            wrong, coverage = int(together.any(axis=1).sum()), 1 - single.mean(axis=0)
            alarms, runs = alarms + wrong, runs + len(together)
            failed |= binom.sf(wrong - 1, len(together), 0.01) < 0.001  # as 22 of 1,000 would be
            cells = [
                name,
                engine,
                paths or "default",
                len(together),
                wrong,
                f"{coverage.min():.3f}",
                f"{np.median(coverage):.3f}",
            ]
            print(f"| {' | '.join(map(str, cells))} |", flush=True)
            rows = {"measure": [row.measure.name for row in parts[0].rows], "t": [row.t for row in parts[0].rows]}
            setting = {"model": name, "engine": engine, "paths": paths or "default", "runs": len(together)}
            tables.append(
                pd.DataFrame({**setting, **rows, "coverage_95": coverage, "disagreements": together.sum(axis=0)})
            )
    print(f"\nAltogether {alarms} of {runs} runs had a disagreement ({alarms / runs:.2%}).")
    Path("reports").mkdir(exist_ok=True)
    pd.concat(tables).to_csv("reports/coverage.csv", index=False)
    sys.exit(int(failed or binom.sf(alarms - 1, runs, 0.01) < 0.001))


if __name__ == "__main__":
    main()
