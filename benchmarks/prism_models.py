"""A tandem queue, a cluster and a kanban line, imported from PRISM files and solved beside Storm."""

import tempfile
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

import analytic
import simrel
from analytic.solvers.aggregation import V_CYCLE, Cycle, groupings
from analytic.solvers.balance import Inflows, sweep
from analytic.solvers.stationary import limit
from analytic.solvers.transient import Transient
from benchmarks.measuring import Figure, beside_storm, best_times, in_fresh_process
from tests.support.storm import storm


class Family(NamedTuple):
    """A file with one constant, its label for `up`, and a finite time."""

    name: str
    constant: str
    label: str
    until: float
    sizes: tuple[int, int]  # of the constant: the one of the public benchmark set, and a larger one
    full_size: int  # for about 450,000 states

    @property
    def file(self):
        return Path(__file__).parent / "models" / f"{self.name}.prism"

    @property
    def formulas(self):
        return {"long run": f'LRA=? ["{self.label}"]', "finite": f'P=? [F[{self.until},{self.until}] "{self.label}"]'}


# At the full size, Storm's long run of the tandem queue is no probability, so values are compared at a smaller one.
TANDEM = Family("tandem", "capacity", "uncongested", 1.0, (127, 255), 473)
CLUSTER = Family("cluster", "size", "premium", 20.0, (64, 110), 110)
KANBAN = Family("kanban", "cards", "delivering", 10.0, (3, 4), 4)
FAMILIES = {family.name: family for family in (TANDEM, CLUSTER, KANBAN)}


@contextmanager
def imported(family, size):
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "model.toml"
        analytic.import_prism(family.file, up=f'"{family.label}"', parameters={family.constant: size}, output=output)
        yield simrel.load(output)


def built_by_storm(family, size):
    """With only what the formulas need, which is Storm's quickest way."""
    stormpy = storm()
    program = stormpy.parse_prism_program(str(family.file), prism_compat=True)
    program = stormpy.preprocess_symbolic_input(program, [], f"{family.constant}={size}")[0].as_prism_program()
    return stormpy.build_model(program, stormpy.parse_properties(";".join(family.formulas.values()), program))


def by_storm(model, formula):
    result = storm().model_checking(model, storm().parse_properties(formula)[0], only_initial_states=True)
    return result.at(model.initial_states[0])


def long_run(chain, up):
    return limit(replace(chain))[0] @ up  # a fresh copy has nothing cached


def at_time(chain, up, until):
    return Transient(replace(chain)).at(np.array([until]), csr_array(up[None, :])).now.item()


def _chain_and_up(family, size):
    with imported(family, size) as model:
        process = analytic.mmap(model)
    return process.chain, 1.0 * process.up[process.chain.states]


def prism_solvers():
    """Each side is timed from the matrix that it has built itself."""
    for family in FAMILIES.values():
        for size in family.sizes:
            (chain, up), theirs = _chain_and_up(family, size), built_by_storm(family, size)
            assert theirs.nr_states == chain.size
            name = f"{family.name}, {chain.size:,} states"
            rounds = 5 if chain.size < 1e5 else 1  # Storm then takes up to a minute
            rival = partial(by_storm, theirs, family.formulas["long run"])
            yield beside_storm(f"long run, {name}", partial(long_run, chain, up), rival, 1, rounds)
            rival = partial(by_storm, theirs, family.formulas["finite"])
            yield beside_storm(
                f"t = {family.until:g}, {name}", partial(at_time, chain, up, family.until), rival, 0.7, rounds
            )


def from_file(name, size):
    with imported(FAMILIES[name], size) as model:
        return analytic.solve(model, measures="availability", times=[]).rows[0]["exact"]


def from_file_by_storm(name, size):
    return by_storm(built_by_storm(FAMILIES[name], size), FAMILIES[name].formulas["long run"])


_SETUP = "from benchmarks.prism_models import *"


def prism_files():
    """From the PRISM file to the long run, each in a new process that has imported its modules."""
    from_file("tandem", 200)  # fills the cache of kernels
    for name, family in FAMILIES.items():
        size = family.full_size
        (ours, memory), (theirs, their_memory) = (
            in_fresh_process(f"{_SETUP}; storm()" if "storm" in way else _SETUP, f"{way}({name!r}, {size})")
            for way in ("from_file", "from_file_by_storm")
        )
        peer = f"Storm: {theirs:.3g} s, {their_memory:.0f} MiB; {ours / theirs:.2f} of its time"
        what = f"from the file to the long run, {name}, {family.constant} = {size}"
        yield Figure(
            what, f"{ours:.3g} s, {memory:.0f} MiB", peer, "Storm's time, 1 GiB", ours <= theirs and memory <= 1024
        )


def _passes(size):
    """For the cluster, by name: work that goes over the matrix equally often at any size."""
    chain, up = _chain_and_up(CLUSTER, size)
    inflows, shares = Inflows.of(chain.rates.tocsc(), chain.leaving), np.full(chain.size, 1 / chain.size)
    cycle = Cycle(inflows, groupings(inflows, shares, V_CYCLE), partial(sweep, inflows), V_CYCLE)
    return {
        "a sweep of the long run": partial(sweep, inflows, shares, False),
        "a cycle of aggregation": partial(cycle, shares),
        "300 ticks of uniformization": partial(at_time, chain, up, 300 / chain.pace),
    }


def prism_scale():
    """The cluster at ten times the states."""
    small, large = 110, 351
    for (what, of_small), of_large in zip(_passes(small).items(), _passes(large).values(), strict=True):
        # Twice in a row, since in a solve the matrix is still in the cache from the pass before.
        _, less, more = best_times(of_small, of_small, of_large, rounds=3)
        peer = f"a tenth of the states: {less:.3g} s; {more / less:.1f}x"
        yield Figure(f"{what}, cluster, 4.5 million states", f"{more:.3g} s", peer, "15x", more <= 15 * less)
    (_, less), (seconds, more) = (in_fresh_process(_SETUP, f"from_file('cluster', {size})") for size in (small, large))
    peer = f"a tenth of the states: {less:.0f} MiB; {more / less:.1f}x"
    ours = f"{seconds:.3g} s, {more:.0f} MiB"
    yield Figure("from the file to the long run, cluster, 4.5 million states", ours, peer, "10x", more <= 10 * less)


BENCHMARKS = [prism_solvers, prism_files, prism_scale]
