"""Which states of a rules model are taken to be alike, where there are too many to steer by each."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from simrel.kinds.rules.model import RulesModel
from simrel.sampling.contract import States
from simrel.sampling.simulators import Likeness


def likeness_of(model: RulesModel) -> Likeness | None:
    """Copies can change places, and only the length of a queue counts. None if the model has neither."""
    arrays = [variable.slots for variable in model.variables if variable.type.is_array and not variable.type.varying]
    queues = [slice(variable.first + 1, variable.slots.stop) for variable in model.variables if variable.type.varying]
    phases = [
        slice(model.first_phase + activity.clocks.start, model.first_phase + activity.clocks.stop)
        for activity in model.activities
        if len(activity.clocks) > 1
    ]
    if not (arrays or queues or phases):
        return None
    families = [number for number, activity in enumerate(model.activities) for _ in activity.clocks]
    return Likeness(partial(_traits, arrays + phases, queues), np.array(families, np.int64))


def _traits(unordered: Sequence[slice], ignored: Sequence[slice], states: States) -> States:
    traits = states.copy()
    for slots in unordered:
        traits[:, slots].sort(axis=1)
    for slots in ignored:
        traits[:, slots] = 0
    return traits
