"""A vacation model as the flat tables that its kernel reads."""

import numpy as np

from simrel.arrays import Floats
from simrel.jit.calls import TypedOnce
from simrel.kinds.vacation.compiled.books import Records
from simrel.kinds.vacation.compiled.kernel import Plan, sample
from simrel.kinds.vacation.compiled.path import AWAY, PATH
from simrel.kinds.vacation.compiled.tables import ROW, SLOT, Rows, Scalars, Tables
from simrel.kinds.vacation.model import VacationModel
from simrel.kinds.vacation.request import ANY, STATE_WIDTH, Request, layout_of
from simrel.model.distributions import General, PhaseType, Time
from simrel.sampling.alias import alias_tables, chances_of
from simrel.sampling.compiled_times import DISCRETE, EXPONENTIAL, encode
from simrel.sampling.contract import Paths, States


class _RowBuilder:
    """Every distribution over outcomes is a row. A phase's row also says how long the phase lasts."""

    def __init__(self) -> None:
        self.rows: list[tuple[int, int, int, float, float]] = []  # the first five fields of ROW
        self.weights: list[float] = []
        self.outcomes: list[int] = []
        self.observations: list[float] = []

    def add(self, weights: Floats, family: int = EXPONENTIAL, a: float = 0.0, b: float = 0.0) -> int:
        possible = np.flatnonzero(weights > 0)
        self.rows.append((len(self.weights), possible.size, family, a, b))
        self.weights += weights[possible].tolist()
        self.outcomes += possible.tolist()
        return len(self.rows) - 1

    def add_matrix(self, matrix: Floats, *exits: Floats) -> int:
        return min(self.add(row) for row in np.column_stack([matrix, *exits]))

    def add_time(self, time: Time, *exits: Floats) -> int:
        """A row per phase, the first of which is returned. The row before it is the start."""
        self.add(time.start if isinstance(time, PhaseType) else np.ones(1))
        if isinstance(time, General):
            return self.add(np.array([0.0, 1.0]), *encode(time, self.observations))
        with np.errstate(divide="ignore"):
            scales = 1 / (-np.log1p(-time.leaving) if time.discrete else time.leaving)
        moves = np.column_stack([time.moves, *(exits or [time.exits])])
        family = DISCRETE if time.discrete else EXPONENTIAL
        return min(self.add(row, family, abs(scale)) for row, scale in zip(moves, scales, strict=True))

    def arrays(self) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
        rows = np.zeros(len(self.rows), ROW)
        rows["first"], rows["size"], rows["family"], rows["a"], rows["b"] = zip(*self.rows, strict=True)
        firsts = np.append(rows["first"], len(self.weights)).astype(np.int64)
        keep, alias = alias_tables(firsts, np.array(self.weights))
        slots = np.zeros(keep.size, SLOT)
        slots["keep"], slots["own"], slots["other"] = keep, self.outcomes, np.array(self.outcomes)[alias]
        return rows, slots, chances_of(firsts, np.array(self.weights)), np.array(self.observations, float)


class CompiledVacation:
    """The compiled `Simulator` of a vacation model."""

    def __init__(self, model: VacationModel, request: Request) -> None:
        self.layout, self.times = layout_of(model), request.times.astype(float)
        self.tables, self.call = tabulate(model, request), TypedOnce()

    def run(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Paths:
        paths = Paths.blank(self.layout, self.times.size, np.zeros((count, STATE_WIDTH), np.int64))
        starts = np.array([[AWAY, ANY, ANY, ANY, ANY]] if starts is None else starts, np.int64, order="C")
        records = Records(paths.totals, paths.rates, paths.cell, paths.lives, paths.end)
        path, spent = np.zeros(1, PATH)[0], np.zeros(self.layout.cells)
        paths.steps, cut_at = self.call(
            sample, rng, self.tables, Plan(starts, self.times, budget), records, path, spent
        )
        paths.cut_at = cut_at if cut_at >= 0 else None
        return paths


def tabulate(model: VacationModel, request: Request) -> Tables:
    """What the kernel reads of the model and the request."""
    builder = _RowBuilder()
    at = _add_rows(builder, model)
    tables = Tables(at, _scalars(model, request), *builder.arrays())
    _describe_phases(tables.rows, at, model)
    return tables


def _add_rows(builder: _RowBuilder, model: VacationModel) -> Rows:
    unit, shocks, gap = model.unit, model.shocks, model.shocks.gap
    return Rows(
        wear=builder.add_time(unit.wear, unit.repairable, unit.non_repairable),
        shock=builder.add_time(gap, shocks.ordinary, shocks.repairable, shocks.non_repairable),
        vacation=builder.add_time(model.vacation),
        repair=builder.add_time(model.repair),
        maintenance=builder.add_time(model.maintenance or model.repair),
        settled_shock=builder.add(gap.sojourns if isinstance(gap, PhaseType) and shocks.occur else np.ones(1)),
        new_damage=builder.add(shocks.damage.start),
        damage=builder.add_matrix(shocks.damage.matrix, shocks.damage.overflow),
        effect=builder.add_matrix(shocks.effect.matrix, shocks.effect.repairable, shocks.effect.non_repairable),
    )


def _scalars(model: VacationModel, request: Request) -> Scalars:
    shocks, money = model.shocks, model.economics
    return Scalars(
        unit_phases=model.unit.wear.phases,
        shock_phases=shocks.gap.phases,
        damage_states=shocks.damage.start.size,
        vacation_phases=model.vacation.phases,
        repair_phases=model.repair.phases,
        maintenance_phases=(model.maintenance or model.repair).phases,
        levels=len(model.levels),
        discrete=model.discrete,
        fatal=shocks.fatal,
        away_cost=money.vacation_cost,
        present_cost=money.present_cost,
        downtime_cost=money.downtime_cost,
        until=int(request.until),
        regenerating_phase=request.shock_phase,
    )


def _describe_phases(rows: np.ndarray, at: Rows, model: VacationModel) -> None:
    """Fill the fields of ROW that no draw needs: the earnings, the policy, and the ways out."""
    unit, shocks, effect, money = model.unit, model.shocks, model.shocks.effect, model.economics
    times = {
        at.shock: shocks.gap,
        at.vacation: model.vacation,
        at.repair: model.repair,
        at.maintenance: model.maintenance,
    }
    for row, time in times.items():
        rows["fixed_length"][row] = time.fixed_length if isinstance(time, General) else 0.0

    def fill(first: int, **fields: np.ndarray) -> None:
        for name, values in fields.items():
            rows[name][first : first + values.size] = values

    fill(at.wear, level=model.level_of, leave_again=np.where(model.maintained, -1.0, model.leave_again))
    fill(at.wear, earning=money.operating_reward - money.phase_cost)
    fill(at.damage, earning=-money.damage_cost, non_repairable=shocks.damage.overflow)
    fill(at.repair, earning=-money.repair_cost)
    fill(at.maintenance, earning=-money.maintenance_cost)
    fill(at.wear, repairable=unit.repairable, non_repairable=unit.non_repairable)
    fill(at.wear, to_maintenance=unit.wear.moves @ model.maintained)
    fill(at.effect, repairable=effect.repairable, non_repairable=effect.non_repairable)
    fill(at.effect, to_maintenance=effect.matrix @ model.maintained)
    if isinstance(shocks.gap, PhaseType):
        fill(at.shock, repairable=shocks.repairable, non_repairable=shocks.non_repairable, ending=shocks.ordinary)
    if isinstance(model.vacation, PhaseType):
        fill(at.vacation, ending=model.vacation.exits)
