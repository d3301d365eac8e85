"""What the search shows that has a meaning, but is usually a slip."""

from collections.abc import Iterator

import numpy as np

from analytic.kinds.rules.matrices import RulesProcess
from analytic.kinds.rules.version import PhaseTypeVersion

_TOLD_SINGLY, _NAMED = 3, 20


def notices_about(process: RulesProcess) -> list[str]:
    """A sentence or two for each finding."""
    findings = [*_unused(process), *_never_down(process), *_dead_ends(process), *_hidden_failures(process)]
    if isinstance(process.model, PhaseTypeVersion):
        return [f"In the phase-type version, {finding}" for finding in findings]
    return [finding[0].upper() + finding[1:] for finding in findings]


def _unused(process: RulesProcess) -> Iterator[str]:
    happening = process.events_at_time_zero.union(*process.events.values())
    idle = [each.name for each in process.model.activities if each.clocks and each.name not in happening]
    if len(idle) > _TOLD_SINGLY:
        more = ", ..." if len(idle) > _NAMED else ""
        yield f"{len(idle):,} activities never end: {', '.join(idle[:_NAMED])}{more or '.'}"
    else:
        yield from (f"the activity {name} never ends." for name in idle)
    for reaction in process.model.reactions:
        if reaction.copies and reaction.name not in happening:
            yield f"the reaction {reaction.name} never runs."


def _never_down(process: RulesProcess) -> Iterator[str]:
    if process.up.all():
        yield "the system is never down: `up` holds in every state that lasts."


def _dead_ends(process: RulesProcess) -> Iterator[str]:
    source, target, _, mark = process.entries
    stuck = process.up.copy()
    stuck[source[(source != target) | (mark != 0)]] = False
    if (states := np.flatnonzero(stuck)).size:
        others = f" There are {states.size:,} such states." if states.size > 1 else ""
        yield f"nothing can happen any more in an up state: {process.label(states[0])}.{others}"


def _hidden_failures(process: RulesProcess) -> Iterator[str]:
    for reaction, state in process.hidden_failures.items():
        yield (
            f"the reaction {reaction} runs in a down state that is left in no time, so that is no failure. "
            f"One such move begins in the state: {process.label(state)}."
        )
