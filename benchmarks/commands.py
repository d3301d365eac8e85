"""How long a user waits: start-up, the main job, optimization and fitting."""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import analytic
import simrel
from analytic.phase_type.fitting import curves
from benchmarks.measuring import Figure, best_times
from tests.support import zoo
from validation.verdicts.audit.audit import audit

_SIMREL = str(Path(sys.executable).with_name("simrel"))


def _command(*words, folder=None):
    return partial(subprocess.run, words, check=True, capture_output=True, cwd=folder)


_SOLVE = _command(_SIMREL, "solve", "cnc")


def start_up():
    for words, imports, limit in (
        (["--help"], "typer", 0.3),
        (["solve", "cnc"], "typer, pydantic, scipy.sparse.csgraph", 1.5),
        (["solve", "pumps"], "typer, pydantic, scipy.sparse.csgraph", 2),
    ):
        ours, floor = best_times(_command(_SIMREL, *words), _command(sys.executable, "-c", f"import {imports}"))
        yield Figure(
            f"simrel {' '.join(words)}",
            f"{ours:.2f} s",
            f"importing {imports}: {floor:.2f} s",
            f"{limit} s",
            ours <= limit,
        )


def main_job():
    """In units of `simrel solve cnc`, which is timed in turn with each."""
    for name, model, limit in (("cnc", "cnc", 20), ("station", zoo.FOLDER / "traps" / "station.toml", 9)):
        with tempfile.TemporaryDirectory() as folder:
            ours, unit = best_times(_command(_SIMREL, "validate", model, folder=folder), _SOLVE, rounds=2)
        peer = f"solve cnc: {unit:.2f} s; {ours / unit:.1f}x"
        yield Figure(
            f"simrel validate {name}, with its report", f"{ours:.1f} s", peer, f"{limit}x", ours <= limit * unit
        )
    row = next(row for row in _validated("cnc")[::-1] if (row["measure"], row["t"]) == ("profit_rate", None))
    width = (row["high"] - row["low"]) / 2
    yield Figure(
        "half-width of cnc's long-run profit_rate",
        f"{width:.3f}",
        f"its value: {row['exact']:.3f}",
        "0.045",
        width <= 0.045,
    )


def _validated(model):
    return json.loads(_command(_SIMREL, "validate", model, "--no-report", "--format", "json")().stdout)["results"]


def _is_headline(row):
    lasting = row["t"] is None and row["measure"].startswith(("mttf", "reward_rate"))
    return lasting or row["measure"] in ("availability", "reliability")


def ordinary_models():
    ratios, confirmed = {}, {}
    for name in zoo.ORDINARY:
        path = zoo.FOLDER / "ordinary" / f"{name}.toml"
        for model in {zoo.ordinary(name), analytic.approximate(zoo.ordinary(name))}:
            simrel.simulate(model, paths=1, times=[1], measures="uptime")  # compiles
        (before,), began = best_times(_SOLVE, rounds=1), time.perf_counter()
        rows = _validated(path)
        ours, (after,) = time.perf_counter() - began, best_times(_SOLVE, rounds=1)
        for row in filter(_is_headline, rows):
            key = name, row["measure"], row["t"]
            confirmed[key] = confirmed.get(key, False) or row["verdict"] == "agree"
        ratios[name] = 2 * ours / (before + after)
    slowest, count = max(ratios, key=ratios.get), sum(confirmed.values())
    ours = f"the slowest, {slowest}: {ratios[slowest]:.1f}x; the median: {np.median(list(ratios.values())):.1f}x"
    yield Figure(
        f"validate {len(ratios)} ordinary models, without report", ours, "solve cnc", "12x", ratios[slowest] <= 12
    )
    yield Figure("their headline quantities confirmed", str(count), f"of {len(confirmed)}", "48", count >= 48)


def the_audit():
    model = simrel.load("cnc")
    process = analytic.mmap(model)
    audited, solved = best_times(lambda: audit(model, process, last_time=50), lambda: analytic.solve(model))
    yield Figure("the audit of cnc", f"{audited:.2f} s", f"solving it: {solved:.2f} s", "2 s", audited <= 2)


def optimization():
    model = simrel.load("cnc")
    many, best, front = best_times(
        lambda: analytic.sweep(model, vary={"p2": np.linspace(0, 1, 200)}, measures=["profit_rate"], times=[]),
        lambda: analytic.optimize(model, maximize="profit_rate"),
        lambda: analytic.optimize(model, pareto=["profit_rate", "availability"]),
        rounds=2,
    )
    peer = f"one long-run evaluation: {1000 * many / 200:.1f} ms"
    yield Figure("the optimum of cnc", f"{best:.1f} s", peer, "5 s", best <= 5)
    yield Figure("the front of cnc", f"{front:.1f} s", peer, "30 s", front <= 30)


def fitting():
    import phasedist

    times = np.random.default_rng(0).lognormal(0, 1, 10_000)
    (ours,) = best_times(lambda: analytic.fit(times, phases=5), rounds=2)
    reached = analytic.fit(times, phases=5).rows[0]["log_likelihood"]
    began = time.perf_counter()
    rival = phasedist.fit(obs=times, nphases=5, fixediter=3, seed=1)
    theirs = time.perf_counter() - began
    start, matrix = np.ravel(np.asarray(rival.getinitdist())), np.asarray(rival.getphasegen())
    peer = f"phasedist, 3 EM iterations: {theirs:.1f} s, to {curves(start, matrix, times)[0].sum():.0f}"
    yield Figure("fit, 10,000 times, 5 phases", f"{ours:.1f} s, to {reached:.0f}", peer, "10 s", ours <= 10)


BENCHMARKS = [start_up, main_job, ordinary_models, the_audit, optimization, fitting]
