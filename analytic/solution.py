"""The exact side's front door."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from analytic.approximation import approximate, describe
from analytic.markov import markov_mmap
from analytic.measures import AgingEvaluation, Evaluation
from analytic.process import MMAP
from analytic.solvers.chain import Accuracy
from analytic.vacation_states import vacation_mmap
from simrel.model.base import Model
from simrel.model.errors import Refusal
from simrel.model.markov import MarkovModel
from simrel.model.measures import Row
from simrel.model.results import ModelResult, Record
from simrel.model.rows import Names, Times, require_model, select
from simrel.model.vacation import VacationModel


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Solution(ModelResult):
    """Exact measures. `approximate` is true if general times were replaced by phase-type ones."""

    approximate: bool
    accuracy: Mapping[str, Accuracy]  # by part of the solution

    @property
    def summary(self) -> str:
        return "Approximate values, from a phase-type version of the model." if self.approximate else "Exact values."

    def _details(self) -> Record:
        return {"approximate": self.approximate, "accuracy": accuracy_records(self.accuracy)}


def accuracy_records(accuracy: Mapping[str, Accuracy]) -> list[Record]:
    return [{"part": part, **check._asdict()} for part, check in accuracy.items()]


def solve(model: Model, *, times: Times = None, measures: Names = None) -> Solution:
    """The exact measures at the times and in the long run. `measures` are names, or patterns such as "count.*"."""
    rows = select(model, measures, times)
    evaluation = evaluation_of(model)
    values = evaluation.values(rows)
    replaced = describe(model)
    extra = {"approximate": True} if replaced else {}
    return Solution(
        model=model,
        rows=[{"measure": row.measure.name, "t": row.t, "exact": value, **extra} for row, value in values.items()],
        notices=[*replaced, *evaluation.notices],
        approximate=bool(replaced),
        accuracy=evaluation.accuracy,
    )


def mmap(model: Model) -> MMAP:
    """The model as a marked Markov process: a sparse matrix per mark, a start vector and state labels."""
    require_model(model)
    if model.ages:
        raise Refusal(f"{model.origin}: its rates depend on t, so it has no constant matrices")
    model = approximate(model)
    if isinstance(model, MarkovModel):
        return markov_mmap(model, model.transitions.rate)
    assert isinstance(model, VacationModel)
    return vacation_mmap(model)


def evaluation_of(model: Model) -> Evaluation:
    return AgingEvaluation(model) if isinstance(model, MarkovModel) and model.ages else Evaluation(mmap(model))


def exact_values(model: Model, rows: Sequence[Row]) -> dict[Row, float]:
    return evaluation_of(model).values(rows)
