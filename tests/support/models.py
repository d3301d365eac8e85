"""Seeded random models that between them use every rule, and small models with known answers."""

import numpy as np

import simrel

PHASE_TYPE_EXAMPLES = ["cnc", "vacations-pm", "vacations-no-pm", "discrete-wear", "partial-failure"]
EXAMPLES = [*PHASE_TYPE_EXAMPLES, "aging-generator"]


def _chances(rng, size):
    weights = rng.random(size) * (rng.random(size) < 0.7)
    weights[rng.integers(size)] += 0.3
    return weights / weights.sum()


def _time(rng, phases, discrete, pace):
    """A phase-type time, and its exits. Some phases have no exit, but each leads on to one that has."""
    weights = np.array([_chances(rng, phases + 1) for _ in range(phases)])
    weights[np.arange(phases), np.arange(phases) + 1] += 0.3
    np.fill_diagonal(weights, 0)
    leaving = pace * rng.uniform(0.5, 1.5, phases)
    leaving = np.minimum(leaving, 1) if discrete else leaving
    weights *= (leaving / weights.sum(axis=1))[:, None]
    matrix = weights[:, :-1] + np.diag(discrete - leaving)
    return {"start": _chances(rng, phases), "matrix": matrix}, weights[:, -1]


def vacation_keys(seed):
    """Odd seeds are discrete. Every fourth pair has no shocks, and every third pair no maintenance."""
    rng, discrete = np.random.default_rng(seed), seed % 2 == 1
    sizes = rng.integers(1, 3, rng.integers(1, 5))
    phases = int(sizes.sum())
    unit, exits = _time(rng, phases, discrete, 0.4)
    levels = [
        {"name": f"l{k}", "phases": size, "leave_again": rng.choice([0, 1, *rng.random(3)])}
        for k, size in enumerate(sizes)
    ]
    keys = {
        "kind": "vacation",
        "name": f"random vacation {seed}",
        "time": "discrete" if discrete else "continuous",
        "times": [1, 3, 12],
        "unit": unit | {"non_repairable": exits * rng.random(phases)},
        "levels": levels,
        "vacation": _time(rng, rng.integers(1, 4), discrete, 0.9)[0],
        "repair": _time(rng, 2, discrete, 0.7)[0],
    }
    costs = [
        "downtime_cost",
        "present_cost",
        "vacation_cost",
        "per_return",
        "per_repair",
        "per_maintenance",
        "per_new_unit",
    ]
    money = {name: rng.uniform(0, 5) for name in costs} | {"operating_reward": 20}
    money |= {"phase_cost": rng.uniform(0, 5, phases), "repair_cost": rng.uniform(0, 9, 2)}
    if seed // 2 % 3:
        chosen = rng.integers(len(levels))
        levels[chosen] = {"name": f"l{chosen}", "phases": sizes[chosen], "maintain": True}
        keys["maintenance"], money["maintenance_cost"] = _time(rng, 3, discrete, 0.9)[0], rng.uniform(0, 9, 3)
    if seed // 2 % 4:
        shocks, exits = _time(rng, rng.integers(1, 4), discrete, 0.7)
        states = rng.integers(1, 4)
        damage = np.array([_chances(rng, states + 1) for _ in range(states)])[:, :-1] * 0.5 + 0.5 * np.eye(states)
        effect = np.array([_chances(rng, phases + 2) for _ in range(phases)])
        keys["shocks"] = shocks | {
            "repairable": exits * rng.uniform(0, 0.2, exits.size),
            "non_repairable": exits * rng.uniform(0, 0.2, exits.size),
            "fatal": rng.uniform(0, 0.2),
            "damage": {"start": _chances(rng, states), "matrix": damage},
            "effect": {"matrix": effect[:, :-2], "repairable": effect[:, -2], "non_repairable": effect[:, -1]},
        }
        money["damage_cost"] = rng.uniform(0, 5, states)
    return keys | {"economics": money}


def random_vacation(seed):
    return simrel.build(**vacation_keys(seed))


def random_markov(seed):
    """Odd seeds are discrete. Many are reducible or absorbing, and they have parallel moves and loops."""
    rng, discrete = np.random.default_rng(seed), seed % 2 == 1
    names = [f"s{k}" for k in range(rng.integers(2, 8))]
    transitions = []
    for name in names:
        moves = rng.choice(5, p=[0.12, 0.18, 0.3, 0.2, 0.2])
        for amount in rng.dirichlet(np.ones(moves + 1))[:-1] * 0.8 + 0.04:
            size = {"probability": amount} if discrete else {"rate": 3 * amount}
            event = {"event": str(rng.choice(["a", "b"]))} if rng.random() < 0.5 else {}
            transitions.append({"from": name, "to": str(rng.choice(names)), **size, **event})
    events = {"failure", *(move["event"] for move in transitions if "event" in move)}
    return simrel.build(
        kind="markov",
        name=f"random markov {seed}",
        time="discrete" if discrete else "continuous",
        times=[0, 2, 9],
        demand=0.35,
        states={name: {"performance": rng.random()} for name in names},
        start=dict(zip(names, _chances(rng, len(names)), strict=True)),
        transitions=transitions,
        rewards={
            "net": {
                "states": {name: rng.normal() for name in names},
                "events": {e: rng.normal() for e in sorted(events)},
            },
            "rent": {"states": {names[0]: 2.0}},
        },
    )


def chain(moves, down=(), start=None, time="continuous", **keys):
    """A markov model from (from, to, rate) or (from, to, rate, event). It starts in the first state named."""
    names = list(dict.fromkeys(str(name) for move in moves for name in move[:2]))
    columns = ("from", "to", "probability" if time == "discrete" else "rate", "event")
    return simrel.build(
        kind="markov",
        time=time,
        states={name: {"up": name not in map(str, down)} for name in names},
        start=start or names[0],
        transitions=[dict(zip(columns, move, strict=False)) for move in moves],
        **keys,
    )


def birth_death(states, ratio, **keys):
    """Down in the last state."""
    moves = [(k, k + 1, ratio) for k in range(states - 1)] + [(k + 1, k, 1.0) for k in range(states - 1)]
    return chain(moves, down=[states - 1], **keys)


def simple_vacation(**tables):
    """An exponential life, and a repairperson who always leaves again."""
    keys = {
        "unit": {"distribution": "exponential", "rate": 0.5},
        "levels": [{"name": "all", "phases": 1, "leave_again": 1}],
        "vacation": {"distribution": "exponential", "mean": 1},
        "repair": {"distribution": "exponential", "mean": 0.7},
    }
    return simrel.build(kind="vacation", **keys | tables)


def large_vacation(unit_phases, shock_phases, damage_states):
    """About ten times their product in states. The fastest rate, and so the stiffness, hardly depends on the sizes."""
    wear = np.eye(unit_phases, k=1) + 0.2 * np.eye(unit_phases, k=-1)
    failing = np.linspace(0.001, 0.2, unit_phases)
    steps = sum(
        chance * np.eye(damage_states, k=k) for k, chance in ((0, 0.3), (1, 0.4), (1 + damage_states // 10, 0.3))
    )
    return simrel.build(
        kind="vacation",
        times=[1, 5, 10, 50],
        unit={
            "start": np.eye(unit_phases)[0],
            "matrix": wear - np.diag(wear.sum(axis=1) + failing),
            "non_repairable": failing / 5,
        },
        levels=[
            {"name": "good", "phases": unit_phases // 2, "leave_again": 0.99},
            {"name": "worn", "phases": unit_phases - unit_phases // 2 - 2, "leave_again": 0.5},
            {"name": "bad", "phases": 2, "maintain": True},
        ],
        shocks={
            **{"distribution": "erlang", "phases": shock_phases, "rate": 4, "fatal": 0.02},
            "damage": {"start": np.eye(damage_states)[0], "matrix": steps},
        },
        vacation={"distribution": "erlang", "phases": 10, "mean": 2},
        repair={"distribution": "erlang", "phases": 3, "mean": 4},
        maintenance={"distribution": "erlang", "phases": 2, "mean": 1},
        economics={"operating_reward": 15, "downtime_cost": 15, "present_cost": 3, "per_new_unit": 100},
    )


def by_row(result, key="exact"):
    return {(row["measure"], row["t"]): row[key] for row in result.rows}
