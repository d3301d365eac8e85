"""The sets, events and rewards of a rules model, as sums of a path's totals."""

import numpy as np

from simrel.kinds.rules import tree
from simrel.kinds.rules.model import RulesModel
from simrel.kinds.rules.ranges import range_of
from simrel.kinds.rules.request import DOWN_CELL, UP_CELL, layout_of
from simrel.kinds.rules.walks import Extremes
from simrel.model.measures import DOWN, UP, rate_of, reward_named, within
from simrel.sampling.rewards import RewardStructure, RewardStructures


def reward_structures(model: RulesModel, extremes: Extremes) -> RewardStructures:
    """The structures of all of the model's measures."""
    layout = layout_of(model)
    given = {UP: RewardStructure.time_in(UP_CELL), DOWN: RewardStructure.time_in(DOWN_CELL)}
    for row, name in enumerate(model.sets, layout.first_sum):
        given[within(name)] = RewardStructure(np.array([row]), np.ones(1))
    earning = _rewards_with_earn(model)
    for index, reward in enumerate(model.rewards):
        rate_row = layout.first_sum + len(model.sets) + index
        rate = given[rate_of(reward_named(reward.name))] = _rate(model, extremes, index, rate_row)
        events = np.flatnonzero(reward.events)
        given[reward_named(reward.name)] = rate._replace(
            rows=np.array([rate_row, rate_row + len(model.rewards), *(layout.cells + events)]),
            weights=np.array([1.0, 1.0, *reward.events[events]]),
            jump=max(float(np.abs(reward.events).max()), extremes.largest_earning.get(index, 0.0)),
            initial=reward.initial,
            pace_is_bound=rate.pace_is_bound and index not in earning,
        )
    return RewardStructures(layout, model.events, given)


def _rate(model: RulesModel, extremes: Extremes, index: int, row: int) -> RewardStructure:
    """Its range follows from the text where it can, and is otherwise the one that the survey met."""
    formula = model.rewards[index].rate
    pace = range_of(formula, model) if formula else (0.0, 0.0)
    if np.isfinite(pace).all():
        return RewardStructure(np.array([row]), np.ones(1), pace)
    met = [levels[len(model.sets) + index] for levels in extremes.levels]
    return RewardStructure(
        np.array([row]), np.ones(1), (min(met, default=0.0), max(met, default=0.0)), pace_is_bound=False
    )


def _rewards_with_earn(model: RulesModel) -> set[int]:
    blocks = [activity.then for activity in model.activities] + [reaction.then for reaction in model.reactions]
    return {node.reward for block in blocks for node in block.walk() if isinstance(node, tree.Earn)}
