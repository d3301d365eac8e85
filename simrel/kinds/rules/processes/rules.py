"""A model's rules, made ready to run. All its paths share them."""

from typing import NamedTuple

from simrel.kinds.rules import mistakes
from simrel.kinds.rules.mistakes import ROUNDING, Mistake
from simrel.kinds.rules.model import Activity, Clock, Reaction, RulesModel
from simrel.kinds.rules.processes.expressions import finite, probability
from simrel.kinds.rules.processes.statements import OfCopy, Statements
from simrel.model.distributions import PhaseType
from simrel.sampling.chance import GeneralWalk, PhaseWalk


class ActivityRules(NamedTuple):
    condition: OfCopy
    rate: OfCopy | None
    speed: OfCopy | None
    then: OfCopy


class ClockRules(NamedTuple):
    """At most one of `phase_type` and `general` is there. With neither, the activity has a rate."""

    record: Clock
    slot: int  # of its phase in a state
    activity: ActivityRules
    phase_type: PhaseWalk | None
    general: GeneralWalk | None


class ReactionRules(NamedTuple):
    """One copy of a reaction."""

    record: Reaction
    copy: int
    when: OfCopy
    then: OfCopy


class Rules:
    """The functions of a model's formulas and blocks, and its times ready to draw from."""

    def __init__(self, model: RulesModel) -> None:
        self.model, make = model, Statements(model)
        self.setup, self.up = make.block(model.setup), make.formula(model.up)
        self.sets = [make.formula(condition) for condition in model.sets.values()]
        self.reward_rates = [reward.rate and make.formula(reward.rate, finite) for reward in model.rewards]
        activities = {activity: self._activity(make, activity) for activity in model.activities}
        self.clocks = [
            _clock(clock, slot, activities[clock.activity])
            for slot, clock in enumerate(model.clocks, model.first_phase)
        ]
        self.reactions: list[ReactionRules] = []
        for reaction in model.reactions:
            when, then = make.formula(reaction.when), make.block(reaction.then)
            self.reactions += [ReactionRules(reaction, copy, when, then) for copy in range(1, reaction.copies + 1)]

    def _activity(self, make: Statements, activity: Activity) -> ActivityRules:
        as_rate, as_speed = (probability, _on_or_off) if self.model.discrete else (_rate, _speed)
        return ActivityRules(
            condition=make.formula(activity.condition),
            rate=activity.rate and make.formula(activity.rate, as_rate),
            speed=activity.speed and make.formula(activity.speed, as_speed),
            then=make.block(activity.then),
        )


def _clock(clock: Clock, slot: int, activity: ActivityRules) -> ClockRules:
    time = clock.time
    if isinstance(time, PhaseType):
        return ClockRules(clock, slot, activity, PhaseWalk(time, [time.exits]), None)
    return ClockRules(clock, slot, activity, None, GeneralWalk(time) if time else None)


def _rate(value: float, what: str = "rate") -> float:
    if finite(value) < -ROUNDING:
        raise Mistake(mistakes.negative(what, value))
    return max(value, 0.0)


def _speed(value: float) -> float:
    return _rate(value, "speed")


def _on_or_off(value: float) -> float:
    speed = _speed(value)
    if min(speed, abs(speed - 1)) > ROUNDING:
        raise Mistake(mistakes.discrete_speed(value))
    return round(speed)
