"""Two small simulations beside the one that is judged. No verdict rests on them."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

from simrel.estimators.goals import Goal, Priority, simultaneous
from simrel.estimators.schedule import run_engines
from simrel.estimators.simulation import interleaved, notices_of, samplable
from simrel.estimators.surveying import survey
from simrel.model import limits
from simrel.model.base import Model
from simrel.model.errors import Refusal
from simrel.model.measures import Row
from simrel.model.results import Record
from simrel.model.rows import find
from simrel.sampling.settings import Settings
from simrel.sampling.workers.pool import Workers
from validation.verdicts.confirm import sample
from validation.verdicts.parts import Part

_BREAK_EVEN_EFFORT = 1 / 50


def approximation_error(
    model: Model, approximated: Mapping[Row, float], settings: Settings, pool: Workers, *, named: bool
) -> tuple[list[Record], list[str]]:
    """The true model simulated, minus each approximate value; and the notices of that simulation.

    Rare rows are split only if their measures were `named`.
    """
    rows, notices = samplable(model, list(approximated), required=False)
    if not rows:
        return [], notices
    goal = Goal(simultaneous(settings, len(rows)), priorities={} if named else dict.fromkeys(rows, Priority.OTHER))
    runs = run_engines(survey(model, rows), rows, replace(settings, stream=1), pool, goal)
    records = interleaved([run.records() for run in runs])
    for record, row in zip(records, (row for row in rows for _ in runs), strict=True):
        record |= {"exact": approximated[row], "approximate": True}
        for key, source in (("error", "estimate"), ("error_low", "low"), ("error_high", "high")):
            record[key] = None if record[source] is None else record[source] - approximated[row]
    return records, [*notices, *notices_of(runs)]


def profit_at_break_even(
    row: Row, time: float, approximated: Container[Row], parts: Sequence[Part], settings: Settings, pool: Workers
) -> list[Record]:
    """From the faster engine. `row` is the break-even, and `time` its computed value."""
    part = parts[-1] if row in approximated else parts[0]
    others = (each for other in parts if other is not part for each in other.rows)
    if not 0 < time <= limits.TIME or any(each.measure.name == "profit" and each.t > 0 for each in others):
        return []  # it never comes, or the curve of profit is that of another model
    model = part.survey.model
    own = Settings(engine=settings.engines[-1].name, seed=settings.seed, confidence=settings.confidence, stream=2)
    try:
        rows = [find(model, "profit", time)]
        return list(sample(model, rows, replace(own, effort=_BREAK_EVEN_EFFORT), pool).values())
    except Refusal:
        return []
