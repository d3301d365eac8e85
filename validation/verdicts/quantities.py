"""A quantity is a measure at a time. It is counted once, however many engines gave it a row."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from simrel.model.results import Record
from validation.digits import counted
from validation.verdicts.rows import AGREE, DISAGREE, TOO_WIDE, UNRESOLVED


class Quantity(NamedTuple):
    """Its row of each engine."""

    rows: Sequence[Record]

    @property
    def verdict(self) -> str:
        """It is confirmed if an engine agrees and none disagrees."""
        verdicts = {row["verdict"] for row in self.rows}
        return next((verdict for verdict in (DISAGREE, AGREE) if verdict in verdicts), UNRESOLVED)

    @property
    def reason(self) -> str:
        """Why it is unresolved, as the last and fastest engine says; empty if it is not."""
        return str(self.rows[-1]["reason"]) if self.verdict == UNRESOLVED else ""


def quantities_of(rows: Sequence[Record]) -> list[Quantity]:
    """In the order of the rows."""
    found: dict[tuple[str, float], list[Record]] = {}
    for row in rows:
        found.setdefault((row["measure"], row["t"]), []).append(row)
    return [Quantity(own) for own in found.values()]


def reasons_counted(quantities: Sequence[Quantity]) -> list[str]:
    """A sentence for each reason why these quantities are unresolved, but for the usual one."""
    reasons = Counter(each.reason for each in quantities if each.reason not in ("", TOO_WIDE))
    return [f"Unresolved ({counted(count, 'quantity', 'quantities')}): {reason}." for reason, count in reasons.items()]
