import math

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.stats import binom

import analytic
import simrel
from analytic.evaluation import state_notices
from analytic.flows import flows
from simrel.model import limits
from simrel.model.errors import InputError, Refusal
from tests.support.models import by_row

INF = math.inf
ERLANG = {"distribution": "erlang", "phases": 2, "mean": 2}
UNIFORM = {"distribution": "uniform", "low": 0, "high": 1, "phases": 2}
X = {"x": {"max": 3}}


def rules(**keys):
    return simrel.build(**{"kind": "rules", "up": "x == 0", "variables": X, "times": [1]} | keys)


def exact(model, measure, t=INF):
    return by_row(analytic.solve(model, times=[1 if t == INF else t], measures=[measure]))[measure, t]


def steps(count):
    return {"distribution": "deterministic", "value": count}


def start_of(model):
    process = analytic.mmap(model)
    return {label: chance for label, chance in zip(process.labels, process.start, strict=True) if chance}


def units(n, fail, repair, **keys):
    activities = {
        "life": {"copies": n, "while": "x[i] == 0", "then": "x[i] = 1", **fail},
        "repair": {"copies": n, "while": "x[i] == 1", "then": "x[i] = 0", **repair},
    }
    return rules(up=f"sum(x) < {n}", variables={"x": {"max": 1, "copies": n}}, activities=activities, **keys)


@pytest.mark.parametrize("name", ["pumps", "cnc-rules", "cold-standby", "machine-shop"])
def test_every_reference_row(name, reference):
    expected = {(row["measure"], float(row["t"] or "inf")): float(row["value"]) for row in reference(name)}
    assert by_row(analytic.solve(simrel.load(name))) == pytest.approx(expected, rel=1e-8, abs=1e-12)


@pytest.mark.parametrize("name", ["rejuvenation", "safety-function"])
def test_the_phase_type_version_is_near_the_model(name, reference):
    solution = analytic.solve(analytic.approximate(simrel.load(name)))
    (expected,) = (float(row["value"]) for row in reference(name) if row["measure"] == "availability" and not row["t"])
    assert 1 - by_row(solution)["availability", INF] == pytest.approx(1 - expected, rel=0.1)


def test_cnc_as_rules_is_cnc():
    names = {"mttf": "mean_time_to_downtime", "reliability": "uninterrupted"}
    names |= {"reward.profit": "profit", "reward_rate.profit": "profit_rate"}
    events = {"begin_repair": "repair", "begin_maintenance": "maintenance", "vacation": "return"}
    for form in ("rate", "count"):
        names |= {f"{form}.{own}": f"{form}.{other}" for own, other in events.items()}
        names |= {f"{form}.repair": None, f"{form}.maintenance": None}  # their ends here, their beginnings there
    cnc, written_out = (by_row(analytic.solve(simrel.load(name))) for name in ("cnc", "cnc-rules"))
    same = {row: value for (name, t), value in written_out.items() if (row := (names.get(name, name), t)) in cnc}
    assert len({name for name, _ in same}) == 28
    assert same == pytest.approx({row: cnc[row] for row in same}, rel=1e-9, abs=1e-13)


def test_states_are_sorted_whatever_the_rates():
    pumps = simrel.load("pumps")
    process = analytic.mmap(pumps)
    assert process.rows.tolist() == sorted(process.rows.tolist())
    assert process.labels == [pumps.label(row) for row in process.rows]
    assert process.labels == analytic.mmap(pumps.with_parameters({"away": 29, "p": 0.01})).labels


def test_marks_count_each_event_and_keep_a_users_o_apart():
    twice = {"rate": 2, "while": "x == 0", "then": "event('e'); event('e'); x = 1"}
    model = rules(activities={"a": twice, "O": {"rate": 1, "while": "x == 1", "then": "x = 0"}})
    assert analytic.mmap(model).events == {"O": (), "a+e+e+failure": ("a", "e", "e", "failure"), "O'": ("O",)}
    assert exact(model, "rate.e") == pytest.approx(4 / 3)


@pytest.mark.parametrize(("pause", "rate"), [({"speed": "1 - y"}, 1 / 4), ({"while": "y == 0"}, 1 / 6)])
def test_a_paused_clock_keeps_its_progress_and_a_dropped_one_loses_it(pause, rate):
    activities = {"job": {"time": ERLANG, **pause}, "flip": {"rate": 1, "then": "y = 1 - y"}}
    model = rules(variables=X | {"y": {"max": 1}}, activities=activities)
    # Half of the time it runs. If a flip drops it, it is in phase 2 for a third of that time; else for half of it.
    assert exact(model, "rate.job") == pytest.approx(rate)


@pytest.mark.parametrize(
    ("then", "other", "rate"),
    [
        ("pass", "pass", 1 / 2),
        ("job.phase = 2", "pass", 1),
        ("job.phase = 2; restart(job)", "pass", 1 / 2),
        ("pass", "restart(job)", 1 / 3),
        ("pass", "restart(job); job.phase = 2", 2 / 3),
    ],
)
def test_setting_a_phase_and_restarting(then, other, rate):
    model = rules(activities={"job": {"time": ERLANG, "then": then}, "other": {"rate": 1, "then": other}})
    assert exact(model, "rate.job") == pytest.approx(rate)


def test_then_sees_its_phase_and_a_clock_is_dropped_between_two_reactions():
    activities = {
        "job": {"time": ERLANG, "while": "x == 0", "then": "earn('r', job.phase)"},
        "blink": {"rate": 1, "then": "x = 1"},
    }
    model = rules(activities=activities, reactions={"back": {"when": "x", "then": "x = 0"}}, rewards={"r": {}})
    assert exact(model, "reward_rate.r") == pytest.approx(2 / 3)
    assert exact(model, "mttf") == INF


def test_the_first_reaction_that_is_due_runs_and_time_0_counts_nothing():
    reactions = {
        "a": {"when": "x == 2", "then": "x = 0; earn('r', 7)"},
        "b": {"when": "x == 1", "then": "x = 2"},
        "c": {"when": "x > 0", "then": "x = 3"},
    }
    model = rules(setup="x = 1", reactions=reactions, rewards={"r": {"initial": 5, "events": {"a": 1}}})
    assert start_of(model) == {"x=0": 1}
    assert (exact(model, "reward.r", 1), exact(model, "count.a", 1)) == (5, 0)
    assert [notice for notice in state_notices(model) if "never runs" in notice] == ["The reaction c never runs."]


def test_a_stationary_clock_and_a_phase_set_at_time_0():
    job = {"time": {"start": [1, 0], "matrix": [[-1, 1], [0, -3]]}, "begin": "stationary"}
    model = rules(activities={"job": job})
    assert start_of(model) == pytest.approx({"x=0, job.phase=1": 3 / 4, "x=0, job.phase=2": 1 / 4})
    assert exact(model, "count.job", 5) == pytest.approx(5 * 3 / 4)
    assert start_of(rules(activities={"job": job}, setup="job.phase = 2")) == {"x=0, job.phase=2": 1}


def test_a_system_that_starts_down_has_no_reliability():
    model = rules(setup="x = chance(0.25)", activities={"a": {"rate": 1, "then": "x = 0"}})
    assert exact(model, "reliability", 3) == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("first", "second", "counts"),
    [
        ("x = 1", {"probability": 1, "while": "x == 1"}, [0, 1, 2]),  # it starts in a step, and moves in the next
        ("x = 1", {"probability": 1, "while": "x == 0"}, [0, 0, 0]),
        ("x = 1", {"probability": "1 - x"}, [1, 1, 1]),  # read at the step's beginning
        ("x = 1", {"time": steps(1), "speed": "x"}, [0, 1, 2]),
        ("restart(b)", {"time": steps(1)}, [0, 0, 0]),
        ("b.phase = 3", {"time": steps(3)}, [1, 2, 3]),  # it moves from the phase that it has at its turn
        ("restart(b); b.phase = 3", {"time": steps(3)}, [0, 0, 0]),
    ],
)
def test_one_step_of_discrete_time(first, second, counts):
    model = rules(time="discrete", activities={"a": {"probability": 1, "then": first}, "b": second})
    assert [exact(model, "count.b", t) for t in (1, 2, 3)] == pytest.approx(counts)


def test_in_discrete_time_reactions_wait_for_the_end_of_the_step():
    activities = {"a": {"probability": 0.5, "then": "x = 1"}, "b": {"probability": 0.2, "then": "earn('r', x); x = 0"}}
    reactions = {"c": {"when": "x", "then": "x = 0"}}
    model = rules(time="discrete", activities=activities, reactions=reactions, rewards={"r": {}})
    assert (exact(model, "rate.c"), exact(model, "reward_rate.r")) == pytest.approx((0.4, 0.1))


def test_equal_outcomes_are_merged_in_loops_and_in_steps():
    wide = {"x": {"max": 60}}
    looped = rules(variables=wide, setup="for j in range(0, 60):\n  if chance(0.3): x += 1")
    assert analytic.mmap(looped).start == pytest.approx(binom.pmf(range(61), 60, 0.3), rel=1e-12, abs=0)
    stepped = rules(time="discrete", activities={"a": {"copies": 60, "probability": 0.3}})
    assert exact(stepped, "rate.a") == pytest.approx(18)


@pytest.mark.parametrize(
    ("setup", "start"),
    [
        ("x = draw([0.2, 0, 0.5])", {0: 0.3, 1: 0.2, 3: 0.5}),
        ("x = draw([0.5, 0.4999999999])", {1: 0.5, 2: 0.5}),
        ("x = chance(0.5) + 2 * chance(0.1)", {0: 0.45, 1: 0.45, 2: 0.05, 3: 0.05}),
        ("x = 1 < draw([0.2, 0.3, 0.5]) < 3", {0: 0.7, 1: 0.3}),
        ("x = 1 / x if chance(0) else (0 and 1 / x) or 2", {2: 1}),
        ("x = 9.5; x = -7 % 3 + floor(x) // 5", {3: 1}),
        ("v = [4, 5, 6]; w = v; v[2] = 0; x = find(v == 0) + all(w)", {3: 1}),
        ("push(q, 1); push(q, 3); push(q, pop(q)); x = q[1] - len(q); q = []", {1: 1}),
        ("q = [1, 2]; q = 1; q[2] += 1; x = sum(q); pop(q); pop(q)", {3: 1}),
    ],
)
def test_the_language(setup, start):
    model = rules(variables=X | {"q": {"queue": 2, "min": 1, "max": 3}}, setup=setup)
    assert start_of(model) == pytest.approx({f"x={x}, q=[]": chance for x, chance in start.items()})


def test_a_mean_leaves_out_what_moves_earn():
    flip = {"rate": 1, "then": "x = 1 - x; earn('r', 10 * chance(0.3))"}
    model = rules(activities={"flip": flip}, rewards={"r": {"rate": "4 * x", "events": {"failure": 100}}})
    assert exact(model, "mean.r", 1) == pytest.approx(2 * (1 - math.exp(-2)))
    assert exact(model, "reward_rate.r") == pytest.approx(2 + 3 + 50)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_very_reliable_system_in_any_unit_of_time(unit):
    fail, repair = 1e-12 * unit, unit
    model = units(2, {"rate": fail}, {"rate": repair})
    assert exact(model, "unavailability") == pytest.approx((fail / (fail + repair)) ** 2, rel=1e-10, abs=0)
    assert exact(model, "mttf") == pytest.approx((3 * fail + repair) / (2 * fail**2), rel=1e-10)


def test_a_very_reliable_system_in_discrete_time():
    model = units(3, {"probability": 1e-20}, {"probability": 0.5}, time="discrete")
    assert exact(model, "unavailability") == pytest.approx(8e-60, rel=1e-10, abs=0)


def after_two_steps(activity, **keys):
    """The activity b is reached after two ends of a, which has two phases."""
    first = {"time": steps(2) if keys.get("time") else ERLANG, "while": "x < 2", "then": "x += 1"}
    variables = X | {"q": {"queue": 1, "max": 1}}
    return rules(variables=variables, activities={"a": first, "b": {"while": "x == 2", **activity}}, **keys)


@pytest.mark.parametrize(
    ("statement", "what"),
    [
        ("x += 2", "x becomes 4, outside its bounds 0 and 3"),
        ("x = x / 4", "x becomes 0.5, which is not a whole number"),
        ("push(q, x)", "q becomes 2, outside its bounds 0 and 1"),
        ("x = [1, 2][x + 1]", "the index 3 is outside an array of 2 entries"),
        ("push(q, 1); push(q, 1)", "the queue q is full"),
        ("pop(q)", "the queue q is empty"),
        ("x = max(q)", "min or max of an array without entries"),
        ("x = sum(q + [1])", "arrays of different lengths, 0 and 1"),
        ("x = chance(x)", "the probability 2 is outside 0 to 1"),
        ("x = draw([x / 4, 0.6])", "the probabilities of draw add up to 1.1"),
        ("x = 1 // (x - 2)", "a division by zero"),
        ("x = log(x - 2)", "a root, a power or a logarithm has no real value"),
        ("x = exp(1000 * x)", "a number is too large"),
        ("a.phase = x + 1", "a has no phase 3"),
        ("x = y", "y is read before it has been given a value"),
    ],
)
def test_a_mistake_in_a_block_names_its_place_the_state_and_a_shortest_way(statement, what):
    model = after_two_steps({"rate": 1, "then": f"if x == 0: y = 1; x = y\n{statement}"})
    with pytest.raises(InputError) as error:
        analytic.solve(model)
    assert f"activities.b.then, line 2: {what}" in str(error.value)
    assert str(error.value).endswith("The state is: x=2, q=[]. A shortest way there: a, a")


@pytest.mark.parametrize(
    ("activity", "keys", "message"),
    [
        ({"rate": "1 - x"}, {}, "b.rate, line 1: the rate -1 is negative"),
        ({"rate": 0, "speed": "-x"}, {}, "b.speed, line 1: the speed -2 is negative"),
        ({"probability": "x"}, {"time": "discrete"}, "b.probability, line 1: the probability 2 is outside"),
        ({"probability": 1, "speed": "x"}, {"time": "discrete"}, "in discrete time it must be 0 or 1"),
        ({"rate": 1}, {"up": "1 / (2 - x)"}, "up, line 1: a division by zero"),
        ({"rate": 1}, {"rewards": {"r": {"rate": "exp(400 * x)"}}}, "r.rate, line 1: a number is too large"),
        ({"rate": 1, "then": "x = 3"}, {"reactions": {"r": {"when": "x == 3", "then": "pass"}}}, "1,000 reactions"),
    ],
)
def test_other_mistakes(activity, keys, message):
    with pytest.raises(InputError, match=f"{message}.*A shortest way there: a, a$"):
        analytic.solve(after_two_steps(activity, **keys))


def test_mistakes_at_time_0_and_in_the_first_move():
    with pytest.raises(InputError, match=r"a.while, line 1: the clocks started and stopped.*happens at time 0"):
        analytic.solve(rules(activities={"a": {"rate": 1, "while": "a.phase == 0"}}))
    with pytest.raises(InputError, match=r"A shortest way there: no event is needed$"):
        analytic.solve(rules(activities={"a": {"time": ERLANG, "then": "x = 4"}}))


def test_the_shortest_way_counts_events_and_not_changes_of_phase():
    activities = {
        "creep": {"rate": 1, "then": "x += 1"},
        "leap": {"time": ERLANG | {"phases": 9}, "while": "x == 0", "then": "x = 3"},
    }
    with pytest.raises(InputError, match=r"A shortest way there: leap$"):
        analytic.solve(rules(activities=activities))
    with pytest.raises(InputError, match=r"there: creep \(500 times\)$"):
        analytic.solve(rules(variables={"x": {"max": 500}}, activities={"creep": activities["creep"]}))
    with pytest.raises(InputError, match=r"A shortest way there: a, a, a$"):
        analytic.solve(rules(activities={"a": {"time": steps(1), "then": "x += 1"}}))
    with pytest.raises(InputError, match="This is in the phase-type version"):
        analytic.solve(rules(activities={"a": {"time": UNIFORM, "copies": 2, "then": "x += 1"}}))


def test_many_idle_activities_share_a_notice():
    activities = {"a": {"rate": 1, "then": "x = 1 - x"}} | {name: {"rate": 0} for name in "bcde"}
    assert list(analytic.solve(rules(up="x == 0", activities=activities)).notices) == [
        "4 activities never end: b, c, d, e."
    ]


def test_notices():
    activities = {"a": {"rate": 1, "while": "x == 0", "then": "x = 1"}, "b": {"rate": 0, "then": "x = 9"}}
    reactions = {"mend": {"when": "x == 1", "then": "x = 2"}, "idle": {"when": "x == 3", "then": "x = 0"}}
    model = rules(up="x != 1", activities=activities, reactions=reactions)
    assert list(analytic.solve(model).notices) == [
        "The activity b never ends.",
        "The reaction idle never runs.",
        "The system is never down: `up` holds in every state that lasts.",
        "Nothing can happen any more in an up state: x=2.",
        "The reaction mend runs in a down state that is left in no time, so that is no failure. "
        "One such move begins in the state: x=0.",
    ]
    assert not analytic.solve(simrel.load("pumps")).notices
    (notice,) = state_notices(rules(activities={"a": {"time": steps(1)}}))
    assert notice.startswith("The system is never down")
    (notice,) = state_notices(rules(activities={"a": {"time": UNIFORM, "copies": 2}}))
    assert notice.startswith("In the phase-type version, the system is never down")


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(limits, "STATES", 10_000)
    monkeypatch.setattr(limits, "MATRIX_ENTRIES", 100_000)
    monkeypatch.setattr("analytic.kinds.rules.size.STATES_BEFORE_WALKS", 100)
    monkeypatch.setattr("analytic.kinds.rules.size.ENTRIES_BEFORE_SAMPLE", 100)


@pytest.mark.usefixtures("small_limits")
def test_refusals_name_what_multiplies_the_states():
    with pytest.raises(Refusal, match=r"more than 10,000 states.*variable x \(40 copies of 2 values\).*simulate"):
        analytic.solve(units(40, {"rate": 1}, {"rate": 1}))
    with pytest.raises(Refusal, match=r"more than 10,000 states.*variable x \(1,000,001 values\)"):
        analytic.solve(rules(variables={"x": {"max": 10**6}}, activities={"a": {"rate": 1, "then": "x += 1"}}))
    with pytest.raises(Refusal, match=r"more than 100,000 entries.*10 copies"):
        analytic.solve(units(10, {"probability": 0.1}, {"probability": 0.1}, time="discrete"))


def test_too_many_outcomes_of_one_move_are_refused():
    life = {"time": {"start": [0.1] * 10, "matrix": -np.eye(10)}}
    with pytest.raises(Refusal, match=r"more than 250,000 ways.*clock life \(20 copies of 10 phases\).*simulate"):
        analytic.solve(units(20, life, {"rate": 1}))


@pytest.mark.usefixtures("small_limits")
def test_a_model_within_the_limits_is_not_refused_whatever_its_bounds():
    assert analytic.mmap(units(12, {"rate": 1}, {"rate": 1})).size == 2**12
    variables = {"x": {"max": 10**15}, "y": {"max": 10**9, "copies": 100}}
    model = rules(variables=variables, activities={"a": {"rate": 1, "then": "x = 10^15 - x; y = x > 0"}})
    assert analytic.mmap(model).rows[:, [0, 100]].tolist() == [[0, 0], [10**15, 1]]


def test_the_diagram_goes_by_sets_or_else_by_a_variable():
    pumps = flows(simrel.load("pumps"), 1, 8)
    assert {"all_working, away", "away (up)", "away (down)", "other down states"} <= set(pumps.names)
    assert pumps.shares[pumps.up].sum() == pytest.approx(exact(simrel.load("pumps"), "availability"))
    counted = flows(units(3, {"rate": 1}, {"rate": 1}), 1, 6)
    assert counted.names == [f"sum(x) = {count}" for count in range(4)]
    assert counted.shares == pytest.approx(binom.pmf(range(4), 3, 0.5))
    ring = rules(variables={"x": {"max": 29}}, activities={"a": {"rate": 1, "then": "x = (x + 1) % 30"}})
    assert flows(ring, 1, 6).names == ["x = 0 to 9 (up)", "x = 0 to 9 (down)", "x = 10 to 19", "x = 20 to 29"]


def test_exports_count_repeated_events_and_keep_initial_amounts_apart(tmp_path):
    flip = {"rate": 3, "then": "x = 1 - x; event('e'); event('e'); earn('cost', 5)"}
    rewards = {"profit": {"initial": -1}, "cost": {"initial": 7, "events": {"e": 1}}}
    model = rules(activities={"flip": flip}, rewards=rewards)
    for to in ("npz", "mat", "prism"):
        analytic.export(model, to=to, output=tmp_path / f"m.{to}")
    for saved in (dict(np.load(tmp_path / "m.npz")), loadmat(tmp_path / "m.mat", squeeze_me=True)):
        assert (saved["reward_e"].tolist(), saved["reward_cost"].tolist()) == ([6, 6], [21, 21])
        assert (saved["initial_profit"], saved["initial_rewards"].tolist()) == (-1, [0, 0, 0, -1, 7])
    text = (tmp_path / "m.prism").read_text()
    assert 'rewards "e"\n  s=0 : 6.0;' in text
    assert 'Add 7.0 to a total of "cost"' in text
