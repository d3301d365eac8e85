"""Large chains that are long, drifting or stiff. Each is a product of birth-death chains, so its answer is known."""

from functools import reduce

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, kron, kronsum

from analytic import progress
from analytic.solvers import iteration, large, uniformization
from analytic.solvers.chain import Chain
from analytic.solvers.elimination import eliminate
from analytic.solvers.stationary import limit, sojourns
from analytic.solvers.transient import Transient
from simrel import Refusal

PARTS = {
    "without drift": [(70, 1, 1), (70, 1, 1.02)],
    "drifting": [(70, 1, 3), (70, 2, 1)],
    "stiff": [(60, 1e-7, 1.2e-7), (60, 20, 21)],
    "to 1e-400": [(100, 1e-4, 1), (40, 1, 1.5)],
    "nearly decomposable": [(2, 1e-16, 3e-16), (2, 2e-8, 1e-8), *[(3, 1 + k, 2) for k in range(7)]],
}


def birth_death(ups, downs):
    return csr_array(diags_array([ups, downs], offsets=[1, -1]))


def product(parts, order=None, unit=1.0):
    """The chain, from its first state, and the logarithms of its stationary shares."""
    rates = reduce(
        kronsum, (birth_death(np.full(size - 1, up * 1.0), np.full(size - 1, down * 1.0)) for size, up, down in parts)
    )
    logs = reduce(
        lambda a, b: np.add.outer(b, a).ravel(), (np.arange(size) * np.log(up / down) for size, up, down in parts)
    )
    order = np.arange(logs.size) if order is None else order(logs.size)
    moves = csr_array(rates)[order][:, order].tocoo()
    chain = Chain.of(moves.row, moves.col, moves.data * unit, np.eye(1, logs.size)[0], False)
    return chain, (logs - np.logaddexp.reduce(logs))[order]


@pytest.fixture
def without_elimination(monkeypatch):
    monkeypatch.setattr(large, "_banded", lambda *_, **__: None)
    monkeypatch.setattr(large, "_DENSE_STATES", 0)


def assert_relative(chain, logs):
    shares, accuracy = limit(chain)
    assert accuracy.check == "relative error estimate"
    np.testing.assert_allclose(shares, np.exp(logs), rtol=3e-9, atol=1e-245)


@pytest.mark.usefixtures("without_elimination")
@pytest.mark.parametrize("order", [None, np.random.default_rng(0).permutation], ids=["in order", "shuffled"])
@pytest.mark.parametrize("name", PARTS)
def test_iteration_gives_each_share_its_digits(name, order):
    assert_relative(*product(PARTS[name], order))


@pytest.mark.usefixtures("without_elimination")
@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_in_any_unit_of_time(unit):
    assert_relative(*product(PARTS["to 1e-400"], unit=unit))


@pytest.mark.parametrize("cores", [1, 7])
@pytest.mark.parametrize("name", ["drifting", "nearly decomposable"])
def test_on_any_number_of_cores(name, cores, monkeypatch):
    monkeypatch.setattr(iteration, "cores", lambda: cores)
    monkeypatch.setattr(iteration, "_ENTRIES_PER_THREAD", 1)
    monkeypatch.setattr(iteration, "_ENTRIES_PER_PART", 1)
    assert_relative(*product(PARTS[name]))


def wild_chain(seed):
    """A ring with shortcuts, or with dense groups, in a random order. Its rates lie twelve powers of ten apart."""
    rng, ring = np.random.default_rng(seed), np.arange(size := 1600)
    sources = ring if seed % 2 else rng.integers(size, size=4 * size)
    targets = (ring + 43) % size if seed % 2 else sources // 100 * 100 + rng.integers(100, size=sources.size)
    order, ends = rng.permutation(size), (np.append(ring, sources), np.append(np.roll(ring, -1), targets))
    return Chain.of(order[ends[0]], order[ends[1]], 10 ** rng.uniform(-12, 0, ends[0].size), np.eye(1, size)[0], False)


@pytest.mark.usefixtures("without_elimination")
@pytest.mark.parametrize("seed", range(6))
def test_chains_with_circles_and_many_traps(seed):
    chain = wild_chain(seed)
    assert_relative(chain, np.log(eliminate(chain.rates.toarray())))


def queues_with_outages(seed):
    """A long and a short queue, whose servers stop or slow down together."""
    rng, modes = np.random.default_rng(seed), 3
    switching = 10 ** rng.uniform(-4, 0, (modes, modes))
    switching[0] *= 10 ** rng.uniform(-3, 0)
    arrivals = [np.linspace(rng.uniform(0.05, 1), 0, size)[:-1] for size in (900, 6)]
    services = rng.uniform(0.8, 3, (modes, 2)) * [[1, 1], *rng.choice([0, 0.1, 1], (modes - 1, 2))]
    by_mode = [
        kronsum(*(birth_death(ups, np.full(ups.size, rate)) for ups, rate in zip(arrivals, rates, strict=True)))
        for rates in services
    ]
    moves = csr_array(block_diag(by_mode) + kron(switching, eye_array(900 * 6))).tocoo()
    return Chain.of(moves.row, moves.col, moves.data, np.eye(1, moves.shape[0])[0], False)


@pytest.mark.parametrize("seed", [0, 2, 6])
def test_probability_that_goes_out_by_one_way_and_returns_by_another(seed):
    """Here a cycle with few sweeps, or with groups of the fastest moves, overshoots in the tail."""
    rates = queues_with_outages(seed).rates
    found = iteration.iterate(rates)
    assert found.change <= iteration.SETTLED
    np.testing.assert_allclose(found.answers[0], large._banded(rates, np.inf), rtol=3e-9, atol=1e-245)


def ridge_times_flat(ups, downs):
    moves = kronsum(birth_death(ups, downs), birth_death(np.ones(24), np.ones(24))).tocoo()
    return Chain.of(moves.row, moves.col, moves.data, np.eye(1, moves.shape[0])[0], False)


@pytest.mark.usefixtures("without_elimination")
def test_a_shallow_well_behind_a_ridge_below_the_floor_gets_no_relative_estimate():
    """The well has 1e-200, but the floor of the iteration fills it to about 1e-180."""
    chain = ridge_times_flat(np.repeat([1e-3, 1.0], [100, 33]), np.repeat([1.0, 1e-3], [100, 33]))
    assert limit(chain)[1].check == "absolute error estimate"


@pytest.mark.usefixtures("without_elimination")
@pytest.mark.parametrize("last_bits", range(8))
def test_agreement_counts_only_if_the_distortion_has_outlasted_the_large_changes(last_bits, monkeypatch):
    """The first distortion is left out, as if they had diluted it. Sweeps alone do not move between the halves.

    The last bits decide whether the sweeps end in changes of exactly 0, or go on changing by rounding.
    """
    monkeypatch.setattr(iteration, "_DISTORTION", 0.0)
    monkeypatch.setattr(iteration._Pair, "_better_first", lambda pair: pair.iterates[::-1])
    assert_relative(*product([*[(4, 1 + last_bits * 2.0**-52, 30)] * 5, (2, 1e-16, 3e-16)]))


def two_wells(depths):
    """A ridge between two ends, times a flat part. The wells lie so many powers of ten below the ridge."""
    left, right = depths
    chain = ridge_times_flat(np.repeat([0.1, 1.0], [left, right]), np.repeat([1.0, 0.1], [left, right]))
    return chain, np.tile(np.arange(left + right + 1) < left, 25)


@pytest.mark.parametrize("depths", [(40, 42), (100, 98), (300, 303), (303, 300), (330, 600)], ids=str)
def test_two_wells_are_weighed_rightly_or_refused(depths, request):
    """Beyond 1e-280 the iteration cannot see the ridge, and only elimination can."""
    chain, in_left = two_wells(depths)
    expected = 1 / (1 + 10.0 ** (depths[1] - depths[0]))
    assert limit(chain)[0][in_left].sum() == pytest.approx(expected, rel=1e-8)
    request.getfixturevalue("without_elimination")
    if max(depths) > 280:
        with pytest.raises(Refusal, match="did not converge"):
            limit(chain)
    else:
        assert limit(chain)[0][in_left].sum() == pytest.approx(expected, rel=1e-8)


@pytest.mark.usefixtures("without_elimination")
@pytest.mark.parametrize("rounds", [10, 20, 80])
def test_an_iteration_that_ends_before_it_has_reached_a_well_is_not_accepted(rounds, monkeypatch):
    """It starts in the left well, which soon looks settled. Nearly all of the probability belongs to the right one."""
    monkeypatch.setattr(iteration, "_MOST_ROUNDS", rounds)
    monkeypatch.setattr(iteration, "_ROUGH_ROUNDS", (100, 100))
    monkeypatch.setattr(iteration, "_ROUNDS_TO_GO", (1e4, 1e4))
    lengths, states = [50, 80, 1500], np.append(0, 1 + np.random.default_rng(0).permutation(1630))
    moves = birth_death(np.repeat([0.01, 1, 0.05], lengths), np.repeat([1, 0.01, 1], lengths)).tocoo()
    with pytest.raises(Refusal, match="did not converge"):
        limit(Chain.of(states[moves.row], states[moves.col], moves.data, np.ones(states.size), False))


@pytest.mark.usefixtures("without_elimination")
def test_tiny_shares_that_have_not_settled_leave_an_absolute_estimate(monkeypatch):
    monkeypatch.setattr(iteration, "_MOST_ROUNDS", 20)
    monkeypatch.setattr(iteration, "_ROUGH_ROUNDS", (100, 100))
    size = 3000
    states = np.random.default_rng(0).permutation(size)
    moves = birth_death(np.full(size - 1, 0.05), np.ones(size - 1)).tocoo()
    shares, accuracy = limit(Chain.of(states[moves.row], states[moves.col], moves.data, np.ones(size), False))
    assert accuracy.check == "absolute error estimate"
    assert shares[states[:5]] == pytest.approx(0.95 * 0.05 ** np.arange(5), abs=1e-12)


@pytest.mark.usefixtures("without_elimination")
def test_a_huge_mean_life_keeps_its_digits():
    """Only the first part can end the life, so the second changes nothing."""
    ups = np.full(40, 0.01)
    moves = kronsum(birth_death(ups, np.append(np.ones(39), 0)), birth_death(np.ones(59), np.ones(59))).tocoo()
    chain = Chain.of(moves.row, moves.col, moves.data, np.eye(1, 41 * 60)[0], False)
    mean = sum(sum(100.0**power for power in range(1, level + 2)) for level in range(40))
    assert sojourns(chain)[0].sum() == pytest.approx(mean, rel=1e-8)


@pytest.mark.parametrize(("cores", "batch"), [(1, 16), (3, 4)])
def test_finite_times_on_any_number_of_cores(cores, batch, monkeypatch):
    monkeypatch.setattr(uniformization, "cores", lambda: cores)
    monkeypatch.setattr(uniformization, "_ENTRIES_PER_THREAD", 1)
    monkeypatch.setattr(uniformization, "_BATCH", batch)
    parts, times = [(80, 1, 3), (70, 2, 1)], np.array([0.5, 7.0])
    chain, _ = product(parts)
    solved = Transient(chain).at(times, csr_array(chain.start[None, :]))
    generators = [
        birth_death(np.full(size - 1, 1.0 * up), np.full(size - 1, 1.0 * down)).toarray() for size, up, down in parts
    ]
    expected = [np.prod([expm((each - np.diag(each.sum(axis=1))) * t)[0, 0] for each in generators]) for t in times]
    assert solved.now[:, 0] == pytest.approx(expected, rel=1e-10)


def test_long_solves_report_their_progress():
    chain, reports = product([(80, 1, 3), (70, 2, 1)])[0], []
    with progress.reporting_to(lambda what, done: reports.append((what, done))):
        limit(chain)
        Transient(chain).at(np.array([50.0]), csr_array(chain.start[None, :]))
    for what in ("the long run", "finite times"):
        shares = [done for label, done in reports if label == what]
        assert shares[0] < 0.2
        assert 0.9 < shares[-1] <= 1
