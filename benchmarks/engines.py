"""The simulators' speed and memory."""

import tempfile
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import analytic
import simrel
from benchmarks.bare_loops import cnc_loop, cnc_tables, markov_loop
from benchmarks.measuring import Figure, best_times, in_fresh_process
from simrel.estimators import rounds
from simrel.estimators.plans import Planner
from simrel.estimators.surveying import survey
from simrel.kinds.vacation.model import MACRO_STATES
from simrel.model.measures import LONG_RUN
from simrel.model.rows import select
from simrel.sampling.alias import alias_tables
from simrel.sampling.settings import Settings
from simrel.sampling.workers.pool import Workers
from tests.support.models import chain


def _paths(model, engine, paths, measures, pool):
    """A function that runs the paths at finite times, with their running sums; the pilot is done beforehand."""
    rows = [row for row in select(model, measures, None) if row.t < LONG_RUN]
    settings = Settings(engine=engine, paths=paths)
    plan = Planner(survey(model, rows), settings.engines[0], settings, pool, report=_ignore).plain(rows)
    return lambda: rounds.begin(pool, plan.engine, dict.fromkeys(plan.plain, paths)).finish(_ignore)


def _ignore(_):
    pass


def _alone():
    return Workers(Settings(workers=1))


def on_cnc():
    model, rng, paths = simrel.load("cnc"), np.random.default_rng(0), 40_000
    tables = cnc_tables(model)
    steps, spent = cnc_loop(rng, paths, 50.0, *tables)
    exact = [
        row["exact"] for row in analytic.solve(model, times=[50], measures=[f"time.{s}" for s in MACRO_STATES]).rows
    ]
    np.testing.assert_allclose(spent, exact, atol=0.15, err_msg="the peer does not simulate cnc")
    bare, some, every, simpy = best_times(
        lambda: cnc_loop(rng, paths, 50.0, *tables),
        _paths(model, "compiled", paths, ["occupancy.*"], _alone()),
        _paths(model, "compiled", paths, None, _alone()),
        _paths(model, "simpy", paths // 200, ["occupancy.*"], _alone()),
        rounds=7,
    )
    ours, simpy = f"{steps / some / 1e6:.0f}M steps/s", 200 * simpy
    yield Figure(
        "compiled, cnc, occupancy",
        ours,
        f"loop for cnc alone: {steps / bare / 1e6:.0f}M; {bare / some:.2f}x",
        "0.5x",
        bare / some >= 0.5,
    )
    yield Figure(
        "the same", ours, f"SimPy engine: {steps / simpy / 1e6:.2f}M; {simpy / some:.0f}x", "100x", simpy / some >= 100
    )
    yield Figure(
        "compiled, cnc, all measures",
        f"{steps / every / 1e6:.0f}M steps/s",
        f"occupancy only; {some / every:.2f}x",
        "0.5x",
        some / every >= 0.5,
    )


def on_cnc_rules():
    paths = 40_000
    built_in, as_rules = best_times(
        *(_paths(simrel.load(name), "compiled", paths, ["occupancy.*"], _alone()) for name in ("cnc", "cnc-rules")),
        rounds=7,
    )
    peer = f"the kind vacation: {paths / built_in / 1e3:.0f}k; {built_in / as_rules:.2f}x"
    ours = f"{paths / as_rules / 1e3:.0f}k paths/s"
    yield Figure("compiled, cnc-rules, occupancy", ours, peer, "0.5x", built_in / as_rules >= 0.5)


def compiling_rules():
    """A model whose structure is new. The kernel that all rules models share is compiled beforehand."""
    run = "CompiledRules(simrel.load('{}'), Request(until_down=True)).run(numpy.random.default_rng(0), 1, 1000)"
    with tempfile.TemporaryDirectory() as folder:
        setup = f"""import os, numpy, simrel
from simrel.kinds.rules.compiled.simulator import CompiledRules, Request
os.environ["XDG_CACHE_HOME"] = {folder!r}
{run.format("pumps")}"""
        new, again = (in_fresh_process(setup, run.format("cnc-rules"))[0] for _ in range(2))
    yield Figure("compiling cnc-rules", f"{new:.1f} s", f"from the cache: {again:.2f} s", "10 s", new <= 10)


def on_200_states():
    rng, size, moves, paths, until = np.random.default_rng(0), 200, 5, 4000, 2000.0
    targets, rates = rng.integers(size, size=(size, moves)), rng.uniform(0.1, 1, (size, moves))
    model = chain(
        [(i, targets[i, k], rates[i, k]) for i in range(size) for k in range(moves)],
        down=range(180, 200),
        times=[until],
    )
    keep, alias = alias_tables(np.arange(0, size * moves + 1, moves), rates.ravel())
    tables = (
        1 / rates.sum(axis=1),
        keep.reshape(size, moves),
        targets.astype("u8"),
        targets.ravel()[alias].reshape(size, moves).astype("u8"),
    )
    steps, _ = markov_loop(rng, paths, until, *tables)
    bare, ours = best_times(
        lambda: markov_loop(rng, paths, until, *tables), _paths(model, "compiled", paths, None, _alone()), rounds=7
    )
    peer = f"bare loop: {steps / bare / 1e6:.0f}M; {bare / ours:.2f}x"
    yield Figure(
        "compiled, 200 markov states, all measures",
        f"{steps / ours / 1e6:.0f}M steps/s",
        peer,
        "0.75x",
        bare / ours >= 0.75,
    )


def _spin(count):
    return sum(range(count))


def two_cores():
    model = simrel.load("cnc")
    for engine, paths in (("compiled", 300_000), ("simpy", 2000)):
        with Workers(Settings(workers=2)) as pool, ProcessPoolExecutor(2) as idle:
            one, two, serial, parallel = best_times(
                _paths(model, engine, paths, None, _alone()),
                _paths(model, engine, paths, None, pool),
                lambda: [_spin(3 * 10**7) for _ in range(2)],
                lambda: list(idle.map(_spin, [3 * 10**7] * 2)),
                rounds=4,
            )
        peer = f"two plain Python loops: {serial / parallel:.2f}x"
        yield Figure(f"two cores against one, {engine}", f"{one / two:.2f}x", peer, "1.7x", one / two >= 1.7)


def memory():
    setup = "import simrel; model = simrel.load('partial-failure')"
    few, many = (in_fresh_process(setup, f"simrel.simulate(model, paths=10**{power})")[1] for power in (5, 8))
    yield Figure(
        "memory of 10^8 paths",
        f"{many:.0f} MiB",
        f"10^5 paths: {few:.0f} MiB; {many / few:.2f}x",
        "1.1x at most",
        many < 1.1 * few,
    )


BENCHMARKS = [on_cnc, on_cnc_rules, compiling_rules, on_200_states, two_cores, memory]
