"""The repairperson: rules 4 to 6 of docs/rules.md, from top to bottom."""

from simrel.kinds.vacation.model import VacationModel
from simrel.kinds.vacation.processes.turns import Environment, Tell, Turn
from simrel.kinds.vacation.processes.unit import Failure, Unit
from simrel.kinds.vacation.request import ANY
from simrel.sampling.chance import Process, walk
from simrel.sampling.dice import Dice


class RepairRules:
    """The time of each activity, ready to draw from."""

    def __init__(self, model: VacationModel) -> None:
        self.times = {activity: walk(time) for activity, time in model.clocks.items() if activity != "shocks"}


class Repairperson:
    """`activity` is "vacation", "waiting", "repair" or "maintenance", and `phase` is how far that has come."""

    def __init__(self, env: Environment, dice: Dice, tell: Tell, rules: RepairRules, unit: Unit) -> None:
        self.env, self.dice, self.tell, self.rules, self.unit = env, dice, tell, rules, unit
        self.begin("vacation")
        env.process(self.work())

    def work(self) -> Process[None]:
        while True:
            if self.activity == "vacation":
                yield from self.see_it_through()
                self.come_back()
            elif self.activity == "waiting":
                yield from self.wait_for_trouble()
                self.attend_to_unit()
            else:
                yield from self.see_it_through()
                self.leave_a_new_unit()

    def come_back(self) -> None:
        """Rule 4: act on what is found."""
        self.tell("return")
        if self.unit.needs_attention:
            self.attend_to_unit()
        elif self.dice.happens(self.unit.rules.level[self.unit.phase].leave_again):
            self.begin("vacation")
            self.tell("new_vacation")
        else:
            self.activity = "waiting"
            self.tell("stay")

    def wait_for_trouble(self) -> Process[None]:
        """Rule 5: stay until the unit fails or reaches a level that calls for maintenance."""
        while not self.unit.needs_attention:
            yield self.unit.changed
            yield self.env.after(0, Turn.REPAIRPERSON)  # look only when wear and shocks are done with this instant

    def attend_to_unit(self) -> None:
        """Rules 4 and 5: repair, replace or maintain."""
        if self.unit.failure is Failure.REPAIRABLE:
            self.begin("repair")
            self.tell("repair")
        elif self.unit.failure is Failure.NON_REPAIRABLE:
            self.tell("new_unit")  # a replacement takes no time
            self.leave_a_new_unit()
        else:
            self.unit.stop()
            self.begin("maintenance")
            self.tell("maintenance")

    def leave_a_new_unit(self) -> None:
        """Rule 6: the unit is as new, and a vacation begins."""
        self.unit.renew()
        self.begin("vacation")
        self.tell("renewal")

    def begin(self, activity: str, phase: int = ANY) -> None:
        """Take up the activity in this phase, or in one drawn from its start distribution."""
        self.activity = activity
        self.phase = self.dice.pick(self.rules.times[activity].first) if phase == ANY else phase

    def see_it_through(self) -> Process[None]:
        """Pass through the phases of the vacation or the task, to its end."""
        time = self.rules.times[self.activity]
        while True:
            stay = self.dice.hold(self.activity, time, self.phase, self.env.now)
            yield self.env.after(stay, Turn.REPAIRPERSON, time.fixed_length)
            move = self.dice.pick(time.next[self.phase])
            if move == time.phases:
                return
            self.phase = move
            if self.activity != "vacation":  # a task's cost depends on its phase
                self.tell("task_phase")
