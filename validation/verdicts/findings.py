"""Whether one claim is true of one model: by the exact value, or by simulation where that value is approximate."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simrel.estimators.simulation import samplable
from simrel.model.base import Model
from simrel.model.measures import LONG_RUN, Row
from simrel.model.results import Record
from simrel.model.rows import find
from validation.verdicts.claims import Claim
from validation.verdicts.rows import BEYOND_SPLITTING

_MOST_PATHS = 1e10  # that are worth suggesting


class Finding(NamedTuple):
    """`holds` is None if the evidence cannot tell. Then `reason` says why, and what would settle it."""

    holds: bool | None
    reason: str = ""


class _Interval(NamedTuple):
    low: float
    high: float
    estimate: float
    paths: int
    firm_low: float  # only a value beyond these two is ruled out
    firm_high: float
    obstacle: str  # why more paths would hardly help


class _NoInterval(Exception):
    """The simulation does not bound a row. The message says why."""


def deciding_rows(claim: Claim, model: Model) -> list[Row]:
    """The rows that `by_simulation` needs. For a break-even they are profit at both ends of the tolerance."""
    if not claim.is_break_even:
        return samplable(model, [claim.row], required=False)[0]
    if claim.value == LONG_RUN:
        return []
    before, after = claim.value - claim.tolerance, claim.value + claim.tolerance
    if model.discrete:
        before, after = math.ceil(before) - 1, math.floor(after)
    return [find(model, "profit", max(float(t), 0.0)) for t in (before, after)]


def by_simulation(claim: Claim, model: Model, simulated: Mapping[Row, Sequence[Record]]) -> Finding:
    """Judge by the true model's intervals. `simulated` has each engine's record of each of the `deciding_rows`."""
    rows = deciding_rows(claim, model)
    if not rows and claim.is_break_even:
        return Finding(None, "no simulation can show that profit never reaches 0; claim profit_rate instead")
    if not rows:
        count = claim.row.measure.name.replace("rate.", "count.", 1)
        return Finding(None, f"under a general time this rate cannot be simulated at a finite t; claim {count} instead")
    try:
        intervals = [_common_part(simulated[row]) for row in rows]
    except _NoInterval as reason:
        return Finding(None, str(reason))
    if claim.is_break_even:
        return _by_sign_of_profit(*intervals, from_start=rows[0].t == 0)
    return _by_interval(claim, intervals[0])


def _common_part(records: Sequence[Record]) -> _Interval:
    """The engines' intervals are simultaneous, so their intersection holds the true value with the same confidence."""
    bounded = [record for record in records if record["low"] is not None and record["high"] is not None]
    if not bounded:
        raise _NoInterval(f"the simulation gave no interval: {records[-1]['reason']}")
    low, high = max(record["low"] for record in bounded), min(record["high"] for record in bounded)
    if low > high and not math.isclose(low, high, rel_tol=1e-9):
        raise _NoInterval("the intervals of the two engines do not overlap; simrel validate may show why")
    narrowest = min(bounded, key=lambda record: record["high"] - record["low"])
    firm = max(record["firm_low"] for record in bounded), min(record["firm_high"] for record in bounded)
    return _Interval(low, high, narrowest["estimate"], narrowest["paths"], *firm, records[-1]["obstacle"])


def _by_interval(claim: Claim, interval: _Interval) -> Finding:
    inside = [claim.holds_at(interval.low), claim.holds_at(interval.high)]
    if all(inside):
        return Finding(True)
    if _rules_out(claim, interval.low, interval.high):
        is_firm = _rules_out(claim, interval.firm_low, interval.firm_high)
        return Finding(False) if is_firm else Finding(None, BEYOND_SPLITTING)
    if interval.obstacle:
        return Finding(None, interval.obstacle)
    if math.isinf(interval.high - interval.low):
        return Finding(None, "the simulated interval has no finite end; a claim at a finite t could be settled")
    return Finding(None, f"the simulated interval is only partly within the tolerance; {_advice(claim, interval)}")


def _rules_out(claim: Claim, low: float, high: float) -> bool:
    return not (claim.holds_at(low) or claim.holds_at(high) or low <= claim.value <= high)


def _advice(claim: Claim, interval: _Interval) -> str:
    """The paths that would narrow the interval enough, and the tolerance that would take it in as it is."""
    reach = max(claim.value - interval.low, interval.high - claim.value)
    wider = f"it would hold with a tolerance of {1.05 * reach:.2g}"
    if interval.low <= claim.value <= interval.high:
        room = claim.tolerance
    else:
        room = abs(abs(interval.estimate - claim.value) - claim.tolerance)
    # Aim at half of the room, since the estimate will move. An interval about no events narrows as 1 / paths.
    excess = (interval.high - interval.low) / room if room else math.inf
    paths = interval.paths * max(2, excess if interval.estimate in (interval.low, interval.high) else excess * excess)
    if paths > _MOST_PATHS:
        return f"no practical number of paths would settle it, but {wider}"
    return f"about --paths {float(f'{paths:.2g}'):.0f} may settle it, and {wider}"


def _by_sign_of_profit(before: _Interval, after: _Interval, *, from_start: bool) -> Finding:
    """This takes it that profit rises through 0 only once, which no finite set of times can show."""
    if before.high < 0 <= after.low:
        return Finding(True)
    if after.high < 0 or (before.low > 0 and not from_start):
        return Finding(False)
    return Finding(
        None,
        "the simulation does not show that profit is below 0 at one end of the tolerance and above 0 at the other; "
        "more --paths or a wider tolerance may settle it",
    )
