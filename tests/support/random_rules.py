"""Seeded random rules models that between them use every construct and key, and never meet a mistake.

Whatever decides the next state is whole-number arithmetic, so that no rounding can send two computations apart.
"""

import re
from itertools import count

import numpy as np

import simrel
from tests.support.models import _chances, _time

_GENERAL_TIMES = (
    {"distribution": "weibull", "shape": 2, "scale": 1.5},
    {"distribution": "deterministic", "value": 1.25},
    {"distribution": "lognormal", "mu": 0, "sigma": 1},
    {"distribution": "uniform", "low": 0.5, "high": 2},
)
# Each <form> is replaced by one of that form's texts. The store `v` is an array or a queue of 0s and 1s.
_LEAVES = {
    "whole": ["n", "n", "size", "2", "sum(v)", "find(v)", "len(v)", "total", "(mode == calm)"],
    "test": ["mode == calm", "mode != calm", "n", "n >= 0", "any(v)", "all(v)", "mode in (rough, spare)", "1 in v"],
    "real": ["<whole>", "lambda", "pi", "weights[<place>]"],
    "place": ["1", "2", "n % 2 + 1"],
}
_BRANCHES = {
    "whole": [
        *(f"(<whole> {sign} <whole>)" for sign in "+-*"),
        *("(<whole> // 2)", "(<whole> % -3)", "(-<whole>)", "(<whole> ^ 2)", "abs(<whole>)", "(<test>)"),
        *("min(<whole>, <whole>)", "max(<whole>, <whole>, 0)", "floor(<whole> / 2)", "ceil(<whole> / 4)"),
        *("(<whole> if <test> else <whole>)", "(<whole> or <whole>)", "(<whole> and <whole>)"),
        *("table[<place>][<place>]", "table[<place>, 2]", "min([<whole>, <whole>])", "max(table[<place>] * <whole>)"),
        *("sum(v * v + <whole>)", "find(v == 0)", "sum(0 <= v < <whole>)", "sum(v in (0, <whole>))"),
        "(v[len(v)] if len(v) else -1)",
    ],
    "test": [
        *(f"<whole> {sign} <whole>" for sign in ("==", "!=", "<", "<=", ">", ">=")),
        *("-1 < <whole> <= 1", "(<test> and <test>)", "(<test> or <test>)", "(not <test>)"),
        *("<whole> not in (0, 2)", "(calm if <test> else rough) == mode"),
    ],
    "real": ["sin(<real>)", "cos(<real>)", "exp(-abs(<real>))", "log(1 + abs(<real>))", "sqrt(abs(<real>))"],
    "place": ["<whole> % 2 + 1"],
}
_PHASES = {
    "wear": {"whole": ["wear.phase"], "test": ["wear.phase == 2"]},
    "job": {"whole": ["job[<place>].phase", "sum(job.phase)"], "test": ["job[2].phase != 1", "tick.phase"]},
}
_COPY = {"whole": ["i"], "test": ["i == 2"], "place": ["i"]}
_STATEMENTS = [
    "n = <whole> % 3 - 1",
    "n += 2; n -= 1 + 3 * (n > 2)",  # it leaves its bounds within the block
    "n = draw(moves[<place>]) - 1",
    "if 0 < draw(weights) < 2:\n    n = -n",
    "mode = rough if chance(<share>) else calm",
    "was = mode\nmode = calm\nif was == calm and <test>:\n    mode = rough",
    "if <test>:\n    <simple>\nelif chance(0.5):\n    <simple>\nelse:\n    pass",
    "for j in range(1, 3):\n    for k in range(j, 3):\n        if chance(weights[k]):\n            event('mark')",
    "old = [n, <whole>]\nn = 0\nold[2] += 1\nn = sum(old) % 3 - 1",
    "if <test> or chance(0.3):\n    <simple>",
    "wear.phase = <place>",
    "job[2].phase = <place>",
    "job.phase = 1",
    "restart(wear)",
    "restart(job[<place>])",
    "restart(job); restart(tick)",
    "earn('net', <real>)",
]
_SIMPLE = ["event('mark'); event('mark')", "earn('bonus', 1 + abs(<whole>))", "n = 0", "restart(wear)", "mode = calm"]
_ARRAY_STATEMENTS = ["v[<place>] = chance(0.6)", "v = 1 - v", "v = [v[2], (<test>) != 0]", "v = chance(0.5)"]
_QUEUE_STATEMENTS = [
    "if len(v) < size:\n    push(v, chance(0.6))",
    "if len(v):\n    n = pop(v) - len(v)",
    "if len(v) == size:\n    pop(v)\nelse:\n    push(v, 1)",
    "v = 1 - v",
]


class _Writer:
    """Deals the texts of each form like cards, so that a few models use them all."""

    def __init__(self, rng, store_statements):
        self.rng, self.store_statements, self.decks = rng, store_statements, {}

    def deal(self, texts):
        deck = self.decks.setdefault(tuple(texts), [])
        if not deck:
            deck += [texts[place] for place in self.rng.permutation(len(texts))]
        return deck.pop()

    def fill(self, text, *extras, depth=2):
        """`extras` are further leaves that this place may use."""

        def written(match):
            form = match[1]
            if form == "simple":
                return self.fill(self.deal(_SIMPLE), *extras, depth=1)
            if form == "share":
                return self.fill("(0.5 + 0.3 * sin(<real>))", *extras, depth=depth)
            if depth > 0 and self.rng.random() < 0.7:
                chosen = self.deal(_BRANCHES[form])
            else:
                chosen = self.deal(_LEAVES[form] + [leaf for extra in extras for leaf in extra.get(form, [])] * 2)
            return f"({self.fill(chosen, *extras, depth=depth - 1)})"

        return re.sub(r"<([a-z]+)>", written, text)

    def block(self, *extras):
        texts = [self.deal(_STATEMENTS), self.deal(_STATEMENTS), self.deal(_STATEMENTS)]
        texts.insert(self.rng.integers(4), self.deal(self.store_statements))
        return self.fill("\n".join(texts), *_PHASES.values(), *extras, depth=1)


def _activities(writer, discrete):
    """A `while` reads only its own phase and those of the activities above it here, so the clocks always settle."""
    fill, phases, rate = writer.fill, _PHASES.values(), "probability" if discrete else "rate"
    job_time = {"distribution": "deterministic", "value": "i"}
    if not discrete:
        job_time = {"distribution": "erlang", "phases": "i", "mean": "1 + weights[i]"}
    speed = "(<test>) != 0 or n == 0" if discrete else "<whole> % 3 / 2 + (n == 0)"
    return {
        "wear": {
            "while": fill("n < 1 or <test> or wear.phase == 2"),
            "time": {"start": "wear_start", "matrix": "wear_matrix"},
            "begin": "stationary",
            "speed": fill(speed, *phases),
            "then": writer.block() + fill("\ndue[<place>] = 1"),
        },
        "job": {
            "copies": "size",
            "while": fill("wear.phase == i or <test>", _PHASES["wear"], _COPY),
            "time": job_time,
            "then": writer.block(_COPY) + "\nif chance(0.3):\n    due = 1",
            "begin": "stationary",
            "speed": fill(speed, _COPY, *phases),
        },
        "tick": {
            "while": fill("job[2].phase != 2 or <test>", _PHASES["wear"]),
            rate: fill("<share> * (n < 1 or mode == calm)"),
            "speed": fill(speed, *phases),
            "then": writer.block(),
        },
        "stir": {
            rate: fill("<share> / 2", *phases),
            "then": "n = draw(moves[1]) - 1\nmode = [calm, rough][1 + chance(0.5)]",
        },
        "absent": {"copies": 0, rate: 1, "then": "n = 5"},
    }


def _with_an_end(keys, rate):
    """The system ends in a state that absorbs, or in a small closed class."""
    keys["variables"]["fate"] = {"values": ["alive", "stopped", "idling"]}
    for activity in keys["activities"].values():
        activity["while"] = f"fate == alive and ({activity.get('while', 'True')})"
    empty = "v = []" if "queue" in keys["variables"]["v"] else "v = 0"
    ending = f"fate = stopped if chance(0.4) else idling\nn = 0; mode = rough; due = 0; {empty}"
    keys["activities"]["end"] = {"while": "fate == alive", rate: 0.1, "then": ending}
    keys["activities"]["idle"] = {"while": "fate == idling", rate: 0.5, "then": "n = -1 - n"}


def rules_keys(seed):
    """Odd seeds are discrete. Every second pair has a queue, and every third seed ends in one of two closed classes."""
    rng, discrete, has_queue = np.random.default_rng(seed), seed % 2 == 1, seed // 2 % 2 == 1
    writer = _Writer(rng, _QUEUE_STATEMENTS if has_queue else _ARRAY_STATEMENTS)
    fill, phases = writer.fill, _PHASES.values()
    wear, _ = _time(rng, 2, discrete, 0.6)
    activities = _activities(writer, discrete)
    keys = {
        "kind": "rules",
        "name": f"random rules {seed}",
        "time": "discrete" if discrete else "continuous",
        "times": [0, 2, 7],
        "up": fill("n == 0 or mode == calm and (n == 1 or <test>)", *phases),
        "setup": fill(writer.deal(["wear.phase = 2\ndue[2] = chance(0.5)", "n = -chance(0.2)\n<simple>"])),
        "parameters": {"size": {"value": 2, "integer": True}, "lambda": rng.uniform(0.5, 2)},
        "constants": {
            "weights": rng.uniform(0.2, 0.45, 2),
            "table": rng.integers(-2, 3, (2, 2)),
            "moves": [[0.3, 0.4], _chances(rng, 2)],
            "wear_start": wear["start"],
            "wear_matrix": wear["matrix"],
        },
        "variables": {
            "mode": {"values": ["calm", "rough", "spare"]},
            "n": {"min": -1, "max": "size - 1", "start": 0},
            "v": {"max": 1, "queue": "size"} if has_queue else {"max": 1, "copies": "size", "start": [1, 0]},
            "due": {"max": 1, "copies": 2},
        },
        "definitions": {"total": "filled + n", "filled": "sum(v)"},
        "activities": {str(name): activities[name] for name in rng.permutation(list(activities))},
        "reactions": {
            "relief": {
                "when": fill("n == 1 and mode == rough and <test>", *phases),
                "then": writer.block() + "\nn = 0",
            },
            "serve": {"copies": 2, "when": "due[i]", "then": "due[i] = 0\n" + writer.block(_COPY)},
        },
        "sets": {f"set{number}": fill("<test>", *phases) for number in range(3)},
        "rewards": {
            "net": {
                "rate": fill("5 + <real> + <real> * <real>", *phases),
                "events": {"failure": -0.5, "job": "lambda", "serve": 1},
                "initial": "-size",
            },
            "bonus": {"events": {"wear": 1}},
            "level": {"rate": fill("abs(<whole>) + abs(<whole>) + abs(<whole>)", *phases)},
        },
    }
    if seed % 3 == 2:
        _with_an_end(keys, "probability" if discrete else "rate")
    return keys


def random_rules(seed):
    return simrel.build(**rules_keys(seed))


def with_a_general_time(seed):
    """A model in continuous time, in which the activity `tick` takes a general time of some family."""
    written = next(keys for keys in map(rules_keys, count(10 * seed)) if keys.get("time") != "discrete")
    tick = written["activities"]["tick"]
    del tick["rate"]
    tick["time"] = _GENERAL_TIMES[seed % len(_GENERAL_TIMES)] | {"phases": 3}
    return simrel.build(**written)
