"""The shocks: a renewal process that never stops or restarts, and what each shock does to the unit."""

from simrel.kinds.vacation.model import VacationModel
from simrel.kinds.vacation.processes.turns import Environment, Tell, Turn
from simrel.kinds.vacation.processes.unit import Failure, Unit
from simrel.sampling.chance import Process, choices, walk
from simrel.sampling.dice import Dice


class ShockRules:
    """The distributions of the gaps, the damage and the effects, ready to draw from."""

    def __init__(self, model: VacationModel) -> None:
        shocks = model.shocks
        self.gap = walk(shocks.gap, shocks.ordinary, shocks.repairable, shocks.non_repairable)
        self.fatal = shocks.fatal
        self.damage = choices(shocks.damage.matrix, shocks.damage.overflow)
        self.effect = choices(shocks.effect.matrix, shocks.effect.repairable, shocks.effect.non_repairable)


class Shocks:
    """The process that strikes the unit. `phase` is that of the gap in progress."""

    def __init__(self, env: Environment, dice: Dice, tell: Tell, rules: ShockRules, unit: Unit) -> None:
        self.env, self.dice, self.tell, self.rules, self.unit = env, dice, tell, rules, unit
        self.phase = dice.pick(rules.gap.long_run)  # shocks have been coming since long before time 0
        env.process(self.arrive())

    def arrive(self) -> Process[None]:
        gap = self.rules.gap
        stay = self.dice.hold("shocks", gap, self.phase, self.env.now, in_progress=True)
        while True:
            yield self.env.after(stay, Turn.SHOCK, gap.fixed_length)
            move = self.dice.pick(gap.next[self.phase])
            if move < gap.phases:
                self.phase = move
            else:
                self.phase = self.dice.pick(gap.first)
                if self.unit.working:
                    self.strike(direct=Failure(move - gap.phases))
                self.tell("shock")
            stay = self.dice.hold("shocks", gap, self.phase, self.env.now)

    def strike(self, direct: Failure) -> None:
        """A shock hits the working unit. It is ordinary if `direct` is Failure.NONE."""
        unit, rules = self.unit, self.rules
        if direct:
            unit.fail(direct)
        elif self.dice.happens(rules.fatal):
            unit.fail(Failure.NON_REPAIRABLE)
        elif (damage := self.dice.pick(rules.damage[unit.damage])) == len(rules.damage):
            unit.fail(Failure.NON_REPAIRABLE)  # the damage has left its matrix
        elif not unit.failure:  # or else the wear has failed the unit in this same step
            unit.damage = damage
            effect, phases = self.dice.pick(rules.effect[unit.phase]), len(rules.effect)
            if effect < phases:
                unit.jolt(effect)
            else:
                unit.fail(Failure(effect - phases + 1))
