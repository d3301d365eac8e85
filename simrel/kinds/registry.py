"""The one place in simrel that names the kinds of model.

A kind's folder has five modules that the rest of simrel uses: `checks` with `read`, `survey` with `survey`,
`simulators` with `Simulators`, `stage` with `make_stage`, and `story`. Each is imported when it is first needed, so
that solving a model loads no simulator.
"""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from simrel.model.base import Model
from simrel.model.errors import Problems
from simrel.model.measures import Measure, Row
from simrel.reading.checks import Check
from simrel.reading.keys import ModelKeys

if TYPE_CHECKING:
    from simrel.sampling.engines import Engine
    from simrel.sampling.simulators import Simulators
    from simrel.sampling.stage import Stage
    from simrel.sampling.story import Story
    from simrel.sampling.survey import Survey

KINDS = {
    "vacation": "simrel.kinds.vacation",
    "markov": "simrel.kinds.markov",
    "rules": "simrel.kinds.rules",
}


def read(kind: str, written: Mapping[str, Any], folder: Path, problems: Problems) -> tuple[ModelKeys, Check]:
    """Read the keys of a file, and any other files that they name, once."""
    found: tuple[ModelKeys, Check] = import_module(f"{KINDS[kind]}.checks").read(written, folder, problems)
    return found


def survey_of(model: Model, rows: Sequence[Row]) -> "Survey":
    """What the model's kind knows of it, to sample those rows."""
    survey: Survey = import_module(f"{KINDS[model.kind]}.survey").survey(model, rows)
    return survey


def simulators_of(model: Model, engine: "Engine", measures: Iterable[Measure] = ()) -> "Simulators":
    """That engine's simulators of the model, which record at least those measures."""
    simulators: Simulators = import_module(f"{KINDS[model.kind]}.simulators").Simulators(model, engine, measures)
    return simulators


def stage_of(model: Model, measures: Iterable[Measure], age: float) -> "Stage":
    """The model's SimPy processes, ready to be replayed at that age, with the structures of at least those measures."""
    stage: Stage = import_module(f"{KINDS[model.kind]}.stage").make_stage(model, measures, age)
    return stage


def story_of(model: Model) -> "Story[Model]":
    """What tells one path of the model, and says how to draw it."""
    return cast("Story[Model]", import_module(f"{KINDS[model.kind]}.story"))
