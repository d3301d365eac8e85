"""Slips of the kind that people make in these matrices, planted in the exact side's own source for a moment."""

import inspect
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from unittest import mock

import numpy as np

import simrel
from analytic.evaluation import exact_values
from analytic.kinds.vacation.states import StateSpace
from analytic.measures import Evaluation
from analytic.process import Entries
from analytic.solution import mmap
from tests.support.models import random_vacation, simple_vacation
from tests.support.random_rules import random_rules
from validation.verdicts.rows import compared


def named_model(name):
    """The examples lack discrete time with shocks, and shocks so regular that their phase after a repair matters."""
    if name == "regular-shocks":
        return simple_vacation(shocks={"distribution": "erlang", "phases": 4, "mean": 2, "fatal": 1})
    if name.startswith("random-rules-"):
        return random_rules(int(name.rpartition("-")[2]))
    return random_vacation(3) if name == "discrete-shocks" else simrel.load(name)


def _functions(namespace, module):
    for name, value in namespace.items():
        if getattr(value, "__module__", None) == module and inspect.isclass(value):
            yield from ((f"{name}.{inner}", f) for inner, f in _functions(vars(value), module))
        elif inspect.isfunction(f := inspect.unwrap(value.func if isinstance(value, cached_property) else value)):
            yield from [(name, f)] if f.__module__ == module else []


@contextmanager
def rewritten(module_name, right, wrong):
    """Run a module's functions with pieces of their source replaced. Several pieces are separated by " && "."""
    module = import_module(module_name)
    source = inspect.getsource(module)
    for old, new in zip(right.split(" && "), wrong.split(" && "), strict=True):
        assert source.count(old) == 1, f"{old!r} stands {source.count(old)} times in {module_name}"
        source = source.replace(old, new)
    namespace = {"__name__": module_name}
    exec(source, namespace)
    mutants = dict(_functions(namespace, module_name))
    with ExitStack() as stack:
        for name, function in _functions(vars(module), module_name):
            stack.callback(setattr, function, "__code__", function.__code__)
            function.__code__ = mutants[name].__code__
        yield


@dataclass(frozen=True)
class Fault:
    name: str
    model: str  # on which it must be caught
    module: str
    right: str
    wrong: str

    @contextmanager
    def planted(self):
        # The balance check would stop several of these at once. It is switched off, so that the simulation must.
        with (
            rewritten("analytic.process", "imbalance > 1e-9", "imbalance > 1e9"),
            rewritten(f"analytic.{self.module}", self.right, self.wrong),
            mock.patch(
                "analytic.kinds.vacation.blocks._stationary_phase",
                import_module("analytic.kinds.vacation.blocks")._stationary_phase.__wrapped__,
            ),
        ):
            yield

    def exact(self, model, rows):
        with self.planted():
            return exact_values(model, rows)


@dataclass(frozen=True)
class DamageSurvivesRepair:
    """This slip needs more states: those on the way to a repair remember the damage."""

    name: str = "damage not reset by repair"
    model: str = "cnc"

    def exact(self, model, rows):
        return Evaluation(self.matrices(model)).values(rows)

    def matrices(self, model):
        """A copy of all the states for each damage that can be remembered."""
        process, space = mmap(model), StateSpace(model)
        size, copies = process.size, model.shocks.damage.start.size
        damage = np.zeros(size, int)
        damage[process.up] = np.concatenate(
            [space.phase(state, "damage") for state in ("working_away", "working_present")]
        )
        remembers = np.isin(np.arange(size), [*space.members("in waiting_repair"), *space.members("in repair")])
        source, target, value, mark = (np.tile(column, copies) for column in process.entries)
        copy = np.arange(copies).repeat(source.size // copies)
        kept = np.where(remembers[source], copy, damage[source])
        repaired = remembers[source] & process.up[target]
        target = target + repaired * kept * model.vacation.phases + remembers[target] * kept * size
        earnings = {name: replace(e, by_state=np.tile(e.by_state, copies)) for name, e in process.earnings.items()}
        return replace(
            process,
            start=np.pad(process.start, (0, size * (copies - 1))),
            entries=Entries(source + copy * size, target, value, mark),
            members=lambda subject: (space.members(subject) + size * np.arange(copies)[:, None]).ravel(),
            earnings=earnings,
        )


_REPAIRED = "kron(alpha, shocks_meanwhile, delta, S0 @ nu)"
_UNIT = "_, T, _, Iu = factors_of(unit.wear)"
_MOVES, _MATRICES = "kinds.rules.moves", "kinds.rules.matrices"
FAULTS = [
    Fault("the wear matrix transposed", "cnc", "kinds.vacation.blocks", "kron(T, Is, Id)", "kron(T.T, Is, Id)"),
    Fault(
        "swapped Kronecker factors",
        "cnc",
        "kinds.vacation.blocks",
        _REPAIRED,
        "kron(shocks_meanwhile, alpha, delta, S0 @ nu)",
    ),
    Fault("the block PM missing", "vacations-pm", "kinds.vacation.blocks", 'yield "PM",', '_ = "PM",'),
    Fault(
        "the block R+NRF+NU missing", "discrete-shocks", "kinds.vacation.blocks", 'yield "R+NRF+NU",', '_ = "R+NRF+NU",'
    ),
    Fault(
        "R+PM left out of the returns",
        "vacations-pm",
        "kinds.vacation.states",
        "{mark: events for",
        '{mark: events[mark == "R+PM" :] for',
    ),
    DamageSurvivesRepair(),
    Fault("damage never exceeded", "cnc", "kinds.vacation.blocks", " + kron(eu, mild, D0)", ""),
    Fault(
        "the shock clock restarted by repair",
        "cnc",
        "kinds.vacation.blocks",
        _REPAIRED,
        "kron(alpha, np.ones_like(L0) @ gamma, delta, S0 @ nu)",
    ),
    Fault(
        "shocks stand still during repair",
        "regular-shocks",
        "kinds.vacation.blocks",
        "side_by_side(shocks, Is, S, It)",
        "kron(Is, S)",
    ),
    Fault(
        "shocks start afresh at time 0",
        "cnc",
        "kinds.vacation.blocks",
        "_stationary_phase(model.shocks)",
        "factors_of(model.shocks.gap).start",
    ),
    Fault(
        "p for 1 - p", "cnc", "kinds.vacation.blocks", "(1 - model.leave_again)[:, None]", "model.leave_again[:, None]"
    ),
    Fault("fatal shocks also counted as mild", "cnc", "kinds.vacation.blocks", "(1 - omega) * Lo", "Lo"),
    Fault("the effect matrix transposed", "cnc", "kinds.vacation.blocks", "kron(W, mild, D)", "kron(W.T, mild, D)"),
    Fault(
        "the kinds of direct shock swapped",
        "vacations-no-pm",
        "kinds.vacation.blocks",
        "Lo, Lr, Lnr = ",
        "Lo, Lnr, Lr = ",
    ),
    Fault("one wear rate off by 2%", "cnc", "kinds.vacation.blocks", _UNIT, f"{_UNIT}; T = T.copy(); T[0, 1] *= 1.02"),
    Fault(
        "one repair rate off by 2%",
        "partial-failure",
        "kinds.markov.matrices",
        "np.append(rates, diagonal)",
        "np.append(rates * [1, 1, 1, 1, 1, 1.02, 1], diagonal)",
    ),
    Fault(
        "repair costs used for maintenance",
        "discrete-wear",
        "kinds.vacation.states",
        "costs.maintenance_cost[",
        "costs.repair_cost[",
    ),
    Fault(
        "waiting charged as vacation",
        "cnc",
        "kinds.vacation.states",
        "(PRESENT) - costs.present_cost",
        "(PRESENT) - costs.vacation_cost",
    ),
    Fault("the first unit not paid for", "cnc", "kinds.vacation.states", "initial=-costs.per_new_unit", "initial=0"),
    Fault(
        "maintenance does not end reliability",
        "vacations-pm",
        "process",
        "| ~self.up[target], self.size",
        "& (mark != 3), self.size",
    ),
    Fault(
        "the level read before the step",
        "discrete-wear",
        "kinds.vacation.blocks",
        "found @ stays",
        "stays @ kron(tolerated.T, Is, Id) @ found @ kron(tolerated, Is, Id)",
    ),
    Fault(
        "the shock applied before the wear",
        "discrete-shocks",
        "kinds.vacation.blocks",
        "T @ W, mild && Tr + T @ Wr && Tnr + T @ Wnr",
        "W @ T, mild && Wr + W @ Tr && Wnr + W @ Tnr",
    ),
    Fault(
        "a direct shock beats a wear failure",
        "discrete-shocks",
        "kinds.vacation.blocks",
        "T @ eu + Tr, Lr && Tnr, L + Lr",
        "eu, Lr && Tnr, L",
    ),
    Fault(
        "discrete sums run to n, not n - 1",
        "discrete-wear",
        "measures",
        "[events]).now",
        "[events]).now; solved.total[:] += solved.now",
    ),
    Fault("discrete rates read a step late", "discrete-wear", "measures", "np.maximum(times - 1, 0)", "times"),
    Fault(
        "aging ignored in the integration",
        "aging-generator",
        "kinds.markov.aging",
        "self.model.rates_at(t)",
        "self.model.rates_at(0 * t)",
    ),
    Fault(
        "repairs counted as failures too",
        "partial-failure",
        "kinds.markov.matrices",
        "] & ~model.up[moves.target]",
        "] != model.up[moves.target]",
    ),
    Fault(
        "reactions left out of a move",
        "cnc-rules",
        _MOVES,
        "if not (self.rules.model.discrete or clock.is_general):",
        "if False:",
    ),
    Fault(
        "one clock 2% too fast",
        "pumps",
        _MOVES,
        "events, pace * weight))",
        "events, pace * weight * (1.02 if clock is self.rules.clocks[0] else 1)))",
    ),
    Fault("a mended system counted as failing", "pumps", _MATRICES, "up[moves.source] > up", "up[moves.source] != up"),
    Fault("the initial reward left out", "cnc-rules", _MATRICES, "initial=reward.initial", "initial=0.0"),
    Fault("what a move earns left out", "random-rules-0", _MATRICES, "in_moves=in_moves", "in_moves=0 * in_moves"),
    Fault("a dropped clock keeps its turn", "random-rules-3", _MOVES, "if dropped & clock.bit:", "if False:"),
    Fault(
        "the clocks take their turns in reverse",
        "random-rules-3",
        _MOVES,
        "for clock, pace in paces:",
        "for clock, pace in paces[::-1]:",
    ),
]


def disagreements(fault, clean):
    """How many rows of a finished validation disagree once the exact side has the fault."""
    exact = fault.exact(clean.model, [row for part in clean.parts for row in part.rows])
    values = [np.array([exact[row] for row in part.rows]) for part in clean.parts]
    pairs = zip(clean.parts, values, strict=True)
    return sum(int(compared(run, own, part.survey).contradicts.sum()) for part, own in pairs for run in part.runs)
