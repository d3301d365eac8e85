"""The peers of the compiled engine: loops that know one model, and keep only the time in each state."""

import numba
import numpy as np


@numba.njit
def _pick(rng, row):
    place = rng.random()
    for index in range(row.size - 1):
        place -= row[index]
        if place < 0:
            return index
    return row.size - 1


@numba.njit
def cnc_loop(rng, paths, until, wear, wear_mean, effect, tasks, task_mean):
    """The example cnc, with its vacations, shocks and policy written into the code. Returns its steps and times."""
    spent, steps = np.zeros(6), 0
    for _ in range(paths):
        now, macro, phase, damage, task = 0.0, 0, 0, 0, 0
        shock = 0 if rng.random() < 1 / 3 else 1
        wear_due = wear_mean[0] * rng.standard_exponential()
        shock_due = rng.standard_exponential() * (1.25 if shock == 0 else 2.5)
        task_due = rng.standard_exponential() / 10.1881
        while True:
            then = min(wear_due, shock_due, task_due, until)
            spent[macro] += then - now
            now = then
            if now == until:
                break
            steps += 1
            outcome, renew, act = -1, False, macro == 1
            if now == task_due and macro < 4:
                if task == 0 and rng.random() < 10.1659 / 10.1881:
                    task, task_due = 1, now + rng.standard_exponential() * (1 / 10.1855)
                    continue
                if task == 1 and rng.random() < 9.8288 / 10.1855:
                    task, task_due = 2, now + rng.standard_exponential() * (1 / 8.3987)
                    continue
                if macro == 0 and phase < 5 and rng.random() < (0.9999 if phase < 2 else 0.5089):
                    task, task_due = 0, now + rng.standard_exponential() * (1 / 10.1881)
                    continue
                macro, task_due, act = max(macro, 1), np.inf, True
            elif now == task_due:
                task = _pick(rng, tasks[macro - 4, task])
                renew = task == 3
                if not renew:
                    task_due = now + task_mean[macro - 4, task] * rng.standard_exponential()
            elif now == wear_due:
                outcome = _pick(rng, wear[phase])
            else:
                if shock == 1 and rng.random() < 0.75 and macro < 2:
                    damage += 1
                    outcome = 8 if damage == 3 or rng.random() < 0.2 else _pick(rng, effect[phase])
                shock = 1 - shock
                shock_due = now + rng.standard_exponential() * (1.25 if shock == 0 else 2.5)
            if outcome >= 7:
                macro, wear_due = outcome - 5, np.inf
            elif outcome >= 0:
                phase, wear_due = outcome, now + wear_mean[outcome] * rng.standard_exponential()
            if act and (macro == 2 or (macro == 1 and phase >= 5)):
                macro, task, wear_due = 4 if macro == 2 else 5, 0, np.inf
                task_due = now + task_mean[macro - 4, 0] * rng.standard_exponential()
            if renew or (act and macro == 3):
                macro = phase = damage = task = 0
                wear_due = now + wear_mean[0] * rng.standard_exponential()
                task_due = now + rng.standard_exponential() * (1 / 10.1881)
    return steps, spent / paths


def cnc_tables(model):
    unit, effect, tasks = model.unit, model.shocks.effect, (model.repair, model.maintenance)
    return (
        np.column_stack([unit.wear.moves, unit.repairable, unit.non_repairable]) / unit.wear.leaving[:, None],
        1 / unit.wear.leaving,
        np.column_stack([effect.matrix, effect.repairable, effect.non_repairable]),
        np.array([np.column_stack([task.moves, task.exits]) / task.leaving[:, None] for task in tasks]),
        np.array([1 / task.leaving for task in tasks]),
    )


@numba.njit
def markov_loop(rng, paths, until, mean_stay, keep, own, other):
    """Every state has as many moves, in alias tables. Returns its steps and times."""
    spent, steps = np.zeros(mean_stay.size), 0
    for _ in range(paths):
        now, state = 0.0, np.uint64(0)
        while now < until:
            stay = mean_stay[state] * rng.standard_exponential()
            spent[state] += stay
            now += stay
            place = rng.random() * keep.shape[1]
            slot = np.uint64(place)
            state = own[state, slot] if place - slot < keep[state, slot] else other[state, slot]
            steps += 1
    return steps, spent / paths
