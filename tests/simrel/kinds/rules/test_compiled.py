"""The compiled engine of rules models. Each new structure takes a second to compile, so parameters choose the cases."""

import pickle
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import simrel
from simrel.jit import generated
from simrel.kinds.rules import mistakes
from simrel.kinds.rules.compiled.simulator import CompiledRules
from simrel.kinds.rules.request import DOWN_CELL, FRESH, SETTLING_STEPS, Request
from simrel.model.distributions import erlang
from simrel.model.errors import InputError
from tests.support.models import by_row


def _fixed(length):
    return {"distribution": "deterministic", "value": length}


def _run(model, times=(np.inf,), count=1, budget=10**9, starts=None, **request):
    simulator = CompiledRules(model, Request(np.array(times, float), **request))
    return simulator.run(np.random.default_rng(0), count, budget, starts)


def _source(model, **request):
    return CompiledRules(model, Request(**request)).source


def _once(then, **keys):
    """A model that runs one block at time 1."""
    activities = {"once": {"while": "not done", "time": _fixed(1), "then": f"{then}\ndone = 1"}}
    variables = {"done": {"max": 1}, "x": {"min": -999, "max": 999, "start": 0}} | keys.pop("variables", {})
    return simrel.build(kind="rules", up="True", variables=variables, activities=activities, **keys)


@pytest.mark.parametrize("name", ["pumps", "cnc-rules", "cold-standby"])
def test_no_interval_excludes_its_reference(name, reference):
    expected = {(row["measure"], float(row["t"])): float(row["value"]) for row in reference(name) if row["t"]}
    result = simrel.simulate(simrel.load(name), engine="compiled", paths=30_000, confidence=1 - 1e-6, workers=1)
    low, high = by_row(result, "low"), by_row(result, "high")
    bounded = [row for row in expected if low.get(row) is not None and high[row] is not None]
    assert len(bounded) > 0.8 * len(expected)
    assert [row for row in bounded if not low[row] - 1e-8 <= expected[row] <= high[row] + 1e-8] == []
    assert np.median([(high[row] - low[row]) / abs(expected[row]) for row in bounded if expected[row]]) < 0.3


def test_numbers_times_and_requests_are_no_part_of_the_source():
    def built(rate, time, bound):
        activities = {"a": {"rate": f"{rate} * (x + 1)", "then": "x = x < 1"}, "b": {"time": time}}
        return simrel.build(kind="rules", up=f"x < {rate}", variables={"x": {"max": bound}}, activities=activities)

    first, second = built(1, _fixed(2), 1), built(0.25, {"distribution": "weibull", "shape": 2, "scale": 1}, 7)
    assert _source(first) == _source(second, until_down=True) == _source(second.with_times({"b": erlang(3, 1.0)}))


def test_no_text_of_the_user_is_in_the_source():
    model = simrel.build(
        kind="rules",
        name='zq"""\nimport os',
        up="zq_state == zq_word  # zq",
        parameters={"zq_rate": 987.0},
        variables={"zq_state": {"values": ["zq_word", "zq_other"]}},
        activities={"zq_go": {"rate": "zq_rate", "then": 'zq_local = 654\nearn("zq_gain", zq_local); event("zq_e")'}},
        sets={"zq_set": "True"},
        rewards={"zq_gain": {"rate": "321"}},
    )
    assert not re.search("zq|987|654|321", _source(model))


def test_a_copy_and_several_threads_give_the_same_paths():
    simulator = CompiledRules(simrel.load("pumps"), Request(np.array([200.0])))
    with ThreadPoolExecutor(3) as pool:
        each = [simulator, simulator, pickle.loads(pickle.dumps(simulator))]
        first, *others = pool.map(lambda one: one.run(np.random.default_rng(0), 3000, 10**9).totals, each)
    assert first.std(axis=2).any()
    assert all(np.array_equal(first, other) for other in others)


class TestCacheFolder:
    @pytest.fixture(autouse=True)
    def _own_cache(self, tmp_path, monkeypatch):
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
        yield
        for name in [
            name for name, module in sys.modules.copy().items() if "ANSWER" in getattr(module, "__dict__", ())
        ]:
            del sys.modules[name]

    def test_a_damaged_file_is_written_again(self):
        module = generated.import_generated("ANSWER = 1")
        (file,) = generated.cache_folder().glob("*/*.py")
        file.write_text("ANSWER = 2")
        del sys.modules[module.__name__]
        assert generated.import_generated("ANSWER = 1").ANSWER == 1
        assert file.read_text() == "ANSWER = 1"

    def test_it_does_not_grow_without_bound(self, monkeypatch):
        monkeypatch.setattr(generated, "MOST_KEPT", 2)
        assert [generated.import_generated(f"ANSWER = {k}").ANSWER for k in range(4)] == [0, 1, 2, 3]
        assert len(list(generated.cache_folder().iterdir())) == 2

    @pytest.mark.skipif(sys.platform == "win32", reason="it has no such modes")
    def test_one_that_others_can_write_to_is_not_used(self):
        generated.cache_folder().mkdir(parents=True)
        generated.cache_folder().chmod(0o777)
        assert generated.import_generated("ANSWER = 5").ANSWER == 5
        assert not list(generated.cache_folder().iterdir())

    def test_one_that_cannot_be_made_is_not_needed(self, tmp_path):
        (tmp_path / "simrel").write_text("a file is in the way")
        assert generated.import_generated("ANSWER = 6").ANSWER == 6


_IN_A_BLOCK = [
    ("x = 1 // x", mistakes.DIVISION_BY_ZERO),
    ("x = x ^ -1", mistakes.DIVISION_BY_ZERO),
    ("x = (x - 1) ^ 0.5", mistakes.NO_REAL_VALUE),
    ("v = log(v)", mistakes.NO_REAL_VALUE),
    ('earn("gain", exp(1000 + x))', mistakes.NOT_FINITE),
    ("x = max(q)", mistakes.NO_ENTRIES),
    ("v[x + 1e18] = 1", mistakes.outside(1e18, 2)),
    ("x = M[x][1]", mistakes.outside(0, 2)),
    ("x = q[x + 1]", mistakes.outside(1, 0)),
    ("restart(wear[x + 1.5])", mistakes.outside(1.5, 2)),
    ("wear[2].phase = x + 3", "wear[2] has no phase 3"),
    ("x = sum(q + v)", mistakes.different_lengths(0, 2)),
    ("q = v; push(q, 1)", "the queue q is full"),
    ("pop(q)", "the queue q is empty"),
    ("x = late", mistakes.unset("late")),
    ("x = chance(x + 1.5)", mistakes.not_a_probability(1.5)),
    ("x = draw(v + 0.75)", mistakes.too_likely(1.5)),
]
_LAST_LINE = 2 * len(_IN_A_BLOCK) + 2
_ELSEWHERE = [
    ("activities.once.then", _LAST_LINE + 1, "y becomes 4, outside its bounds 0 and 3"),
    ("activities.once.then", _LAST_LINE + 1, "y becomes 0.5, which is not a whole number"),
    ("activities.once.then", _LAST_LINE + 2, "light cannot hold blue"),
    ("activities.idle.rate", 1, mistakes.negative("rate", -1)),
    ("activities.idle.speed", 1, mistakes.negative("speed", -1)),
    ("reactions.spin.when", 1, mistakes.TOO_MANY_REACTIONS),
    ("activities.flicker.while", 1, mistakes.TOO_MANY_ROUNDS),
]
_MISTAKES = [
    *(("activities.once.then", 4 + 2 * index, what) for index, (_, what) in enumerate(_IN_A_BLOCK)),
    *_ELSEWHERE,
]


def _with_mistake(case):
    """`case` is an index into _MISTAKES. The parameter `other` counts those of _ELSEWHERE."""
    lines = ["if case < 0:", "    late = 1"]
    for index, (statement, _) in enumerate(_IN_A_BLOCK):
        lines += [f"elif case == {index}:", f"    {statement}"]
    lines += ["y = 4 if other == 0 else 0.5 if other == 1 else 1", "if other == 2: light = paint"]
    return simrel.build(
        kind="rules",
        up="True",
        parameters={"case": case, "other": case - len(_IN_A_BLOCK)},
        constants={"M": [[1, 2], [3, 4]]},
        variables={
            **{"x": {"max": 3}, "y": {"max": 3}, "v": {"max": 3, "copies": 2}, "q": {"max": 3, "queue": 2}},
            **{"light": {"values": ["red", "green"]}, "paint": {"values": ["blue", "red"]}},
        },
        activities={
            "once": {"while": "y == 0", "time": _fixed(1), "then": "\n".join(lines)},
            "wear": {"copies": 2, "time": {"distribution": "erlang", "phases": 2, "mean": 1e12}},
            "idle": {"rate": "-y * (other == 3)", "speed": "-y * (other == 4)"},
            "flicker": {"while": "y and other == 6 and not flicker.phase", "rate": 1},
        },
        reactions={"spin": {"when": "y and other == 5", "then": "pass"}},
        rewards={"gain": {}},
    )


@pytest.mark.parametrize("case", range(len(_MISTAKES)))
def test_a_mistake_names_its_key_its_line_and_the_lasting_state(case):
    key, line, what = _MISTAKES[case]
    with pytest.raises(InputError) as raised:
        _run(_with_mistake(case), [2])
    assert f"{key}, line {line}: {what}" in str(raised.value)
    assert f"The state is: x=0, y={int(key.startswith('activities.idle'))}, v=[0, 0], q=[]" in str(raised.value)


def test_branches_that_are_not_taken_raise_nothing():
    assert _run(_with_mistake(-1), [2]).end[0, 1] == 1


def test_the_budget_stops_a_heavy_move_before_its_end():
    model = _with_mistake(len(_MISTAKES) - 2)
    paths = _run(model, [2], budget=_run(model, [0.5]).steps + 2)
    assert paths.cut_at == 1


def test_expressions_have_pythons_meaning_and_order():
    steps = [
        ("-7 // 2 * 10 + -7 % 3", -38),
        ("(x or 5) + (2 and 3) + (x and 1 / x)", 8),
        ("sum(q * pop(q))", 28),  # the queue as it was before the pop
        ("len(q) * 10 + q[1]", 21),
        ("find(M[2] > 3) + 10 * all(M[1]) + 100 * any(q == 9)", 12),
        ("1 < draw([0, 1, 0]) < 3", 1),
        ("draw([0, 0]) + min(M[2]) + max(abs(-q))", 5),
        ("sum([x, 7] if x else [1, 2] if x > 0 else q)", 3),
        ("floor(2.5) + ceil(2.5) + sqrt(16) + 2 ^ 3", 17),
        ("pairs", 6),
    ]
    loops = "pairs = 0\nfor j in range(1, 5):\n for k in range(j + 1, 5):\n  pairs += 1\n"
    then = "q = [4, 1]; push(q, 2); q[1] += 2; q[1] -= 2\n" + loops
    then += "\n".join(f"found[{place}] = {code}" for place, (code, _) in enumerate(steps, 1))
    variables = {"found": {"min": -99, "max": 99, "copies": len(steps)}, "q": {"max": 9, "queue": 3}}
    end = _run(_once(then, variables=variables, constants={"M": [[1, 2], [3, 4]]})).end[0]
    assert end[2 : 2 + len(steps)].tolist() == [value for _, value in steps]
    assert end[2 + len(steps) :][:4].tolist() == [2, 1, 2, 0]


def test_a_long_chain_of_elif_does_not_nest():
    chain = "if x == 1: x = 0\n" + "".join(f"elif 1 / x == {k}: x = 0\n" for k in range(2, 90))
    assert "    " * 4 not in _source(_once(chain + "else: x = 7"))


def test_definitions_that_multiply_the_length_are_refused():
    definitions = {"d0": "x"} | {f"d{k + 1}": f"d{k} + d{k}" for k in range(14)}
    with pytest.raises(InputError, match=r"activities\.once\.then: .* too long .* simpy"):
        _source(_once("x = d14", definitions=definitions))


def test_more_nested_loops_than_python_takes_are_refused():
    loops = "".join(f"{' ' * depth}for j{depth} in range(1, 2):\n" for depth in range(25))
    with pytest.raises(InputError, match=r"activities\.once\.then: it is nested too deeply .* simpy"):
        _source(_once(f"{loops}{' ' * 25}x = 1"))


def _alternating(life, repair, begin=None):
    return simrel.build(
        kind="rules",
        up="not down",
        variables={"down": {"max": 1}},
        activities={
            "life": {"while": "not down", "time": life, "then": "down = 1"} | ({"begin": begin} if begin else {}),
            "repair": {"while": "down", "time": repair, "then": "down = 0"},
        },
    )


def test_a_short_stay_after_a_long_life_keeps_its_digits():
    paths = _run(_alternating(_fixed(1e15), _fixed(1e-3)), starts=[[0, 1, 0, FRESH, FRESH]], regeneration=[(0, 1, 0)])
    assert paths.totals[:2, 0, 0].tolist() == [1e15, 1e-3]
    assert paths.steps == 2 * SETTLING_STEPS


def test_a_path_goes_on_from_the_end_state_of_another():
    model = _alternating(_fixed(5), _fixed(1))
    end = _run(model, [2]).end
    assert end.tolist() == [[0, 1, 0, 3, FRESH]]
    assert _run(model, starts=end, until_down=True).lives.tolist() == [[3], [3]]
    with pytest.raises(ValueError, match="a phase"):
        _run(model, starts=[[0, 2, 0, FRESH, FRESH]])


def test_what_is_due_at_a_time_but_for_rounding_has_happened():
    assert _run(_alternating(_fixed(0.1), _fixed(0.1)), [0.3]).cell[0, 0] == DOWN_CELL


def test_a_stationary_fixed_time_has_a_uniform_rest():
    lives = _run(_alternating(_fixed(2), _fixed(1), "stationary"), count=20_000, until_down=True).lives[0]
    assert np.quantile(lives, [0.25, 0.5, 0.75]) == pytest.approx([0.5, 1, 1.5], abs=0.04)


def test_a_path_that_comes_to_rest_ends_unless_it_should_regenerate():
    model = _once("x = 1")
    assert not _run(model).cut
    assert _run(model, regeneration=[(1, 0, 0)]).cut_at == np.inf


def test_in_one_step_a_set_phase_moves_on_and_a_restarted_clock_does_not():
    three = _fixed(3)
    model = simrel.build(
        kind="rules",
        time="discrete",
        up="True",
        variables={"done": {"max": 1}},
        activities={
            "early": {"time": three},
            "meddle": {
                "while": "not done",
                "probability": 1,
                "then": "done = 1; early.phase = 3; pushed.phase = 3; restart(anew); anew.phase = 3; held.phase = 3",
            },
            "pushed": {"time": three},
            "anew": {"time": three},
            "held": {"time": three, "speed": "done"},
        },
    )
    rates = _run(model, [0, 1, 2, 3, 4], intensities=True).rates[:, :, 0]
    steps = {event: np.flatnonzero(row).tolist() for event, row in zip(model.events, rates, strict=True)}
    assert steps == {"failure": [], "early": [2], "meddle": [1], "pushed": [1, 4], "anew": [2], "held": [2]}
