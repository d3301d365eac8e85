"""The first step of a simulation: the survey, and a refusal if one path would already take too long."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simrel.kinds.registry import simulators_of, survey_of
from simrel.model import limits
from simrel.model.base import Model
from simrel.model.errors import Refusal
from simrel.model.measures import LONG_RUN, Row
from simrel.sampling.engines import SIMPY
from simrel.sampling.survey import Survey

_STEPS = 20_000  # under a tenth of a second


def survey(model: Model, rows: Sequence[Row]) -> Survey:
    """What the model's kind knows of it, and how many moves a path makes. Raises Refusal for a hopeless time."""
    found = survey_of(model, rows)
    if not (until := max((row.t for row in rows if row.t < LONG_RUN), default=0.0)):
        return found
    if until > found.longest_time:
        raise Refusal(
            f"{model.origin}: t = {until:g} is past {found.longest_time:.1g}, the limit of the simulators for this "
            "model: after that their clock cannot count steps as short as its shortest phase. "
            "Check the rates and means, ask for earlier times, or use solve"
        )
    return replace(found, moves_per_time=_steps_to(model, until) / found.simpy_steps_per_move / until)


def _steps_to(model: Model, until: float) -> float:
    """From one SimPy path, which needs no compiling, extrapolated if it is long."""
    simulator = simulators_of(model, SIMPY).paths(np.array([until]))
    for budget in (_STEPS, 5 * _STEPS):  # look again before refusing: a hectic start may calm down
        path = simulator.run(np.random.default_rng(0), 1, budget)
        steps = path.steps if path.cut_at is None else budget * until / max(path.cut_at, 1e-200)
        if steps <= limits.STEPS_PER_PATH:
            return float(steps)
    raise Refusal(
        f"{model.origin}: one path to t = {until:g} would take about {steps:.0e} steps, past the limit of "
        f"{limits.STEPS_PER_PATH:.0e}; some rate is very fast for that time. Ask for earlier times, or use solve"
    )
