"""Commands for the user to run: one that repeats a validation, and one that settles what it left unresolved."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simrel.estimators.runs import Run
from simrel.model.base import Model
from simrel.model.measures import LONG_RUN, Row
from simrel.reading.lists import join_list
from simrel.sampling.settings import Settings
from validation.digits import counted
from validation.tables import row_name
from validation.verdicts.parts import Part

_MARGIN = 1.3  # on the paths that a row seems to need, since the next sample's width will differ
_LITTLE_MORE = 10  # times the paths of the median row, up to which a command takes in the others
_PRACTICAL = 1000  # times the default effort: about an hour
_MOST_NAMED = _MOST_COMMANDS = 3
_DEFAULTS = {"--seed": 0, "--confidence": 0.99, "--tolerance": 0.05, "--absolute": 0.0}


class _Wide(NamedTuple):
    row: Row
    paths: float  # that should settle it
    effort_per_path: float  # as a share of the default effort


@dataclass(frozen=True)
class Commands:
    """Of one call of `validate`."""

    model: Model
    against: Model | None
    settings: Settings
    tolerance: float

    def repeating(self, parts: Sequence[Part], *, named: bool) -> str:
        """The command that gives the same numbers; one for each run, if they chose their own numbers of paths."""
        rows = [row for part in parts for row in part.rows]
        words, settings = self._words(rows, named=named), self.settings
        if settings.time_limit == np.inf:
            paths = ["--paths", str(settings.paths)] if settings.paths else []
            return shlex.join([*words, "--engine", settings.engine, *paths])
        lines = []
        for part in parts:
            if len(parts) > 1:
                lines.append(f"# for the rows that were simulated with {part.name}")
            lines += (shlex.join([*words, "--engine", run.engine.name, "--paths", str(run.paths)]) for run in part.runs)
        return "\n".join(lines)

    def advice(self, runs: Sequence[Run], unresolved: Sequence[Row]) -> list[str]:
        """For the rows that matter most among these: a command for each of a few groups that share their paths.

        `runs` are those of the faster engine.
        """
        wide, wanted = [], set(unresolved)
        for run in runs:
            efforts = run.path_costs / run.engine.default_steps
            wide += [_Wide(*each) for each in zip(run.rows, _MARGIN * run.needed, efforts, strict=True)]
        wide = [each for each in wide if each.row in wanted and 0 < each.paths * each.effort_per_path < _PRACTICAL]
        if not wide:
            hopeless = "More paths will confirm little more; use --absolute X to accept any half-width up to X."
            is_bounded = (
                row in wanted and not why for run in runs for row, why in zip(run.rows, run.found.reason, strict=True)
            )
            return [hopeless] if any(is_bounded) else []
        priority = runs[0].goal.priority
        first = min(priority(each.row) for each in wide)
        groups: dict[float, list[_Wide]] = {}
        for each in sorted(wide, key=lambda each: (-each.row.t, each.effort_per_path)):
            if priority(each.row) == first:
                groups.setdefault(each.effort_per_path, []).append(each)
        return [self._settling(group, runs[0].engine.name) for group in list(groups.values())[:_MOST_COMMANDS]]

    def _settling(self, wide: Sequence[_Wide], engine: str) -> str:
        most = _LITTLE_MORE * np.median([each.paths for each in wide])
        wide = [each for each in wide if each.paths <= most]
        paths, rows = int(float(f"{max(each.paths for each in wide):.2g}")), [each.row for each in wide]
        effort = paths * wide[0].effort_per_path
        names = ", ".join(row_name(row.measure.name, row.t) for row in rows)
        what = names if len(rows) <= _MOST_NAMED else counted(len(rows), "more quantity", "more quantities")
        command = shlex.join([*self._words(rows, named=True), "--engine", engine, "--paths", str(paths)])
        cost = f", with about {float(f'{effort:.1g}'):.0f} times the default effort" if effort > 2 else ""
        return f"To confirm {what}{cost}, run: {command}"

    def _words(self, rows: Sequence[Row], *, named: bool) -> list[str]:
        model, settings = self.model, self.settings
        words = ["simrel", "validate", model.origin]
        given = settings.seed, settings.confidence, self.tolerance, settings.absolute
        for (option, default), value in zip(_DEFAULTS.items(), given, strict=True):
            words += [option, repr(value)] if value != default else []
        words += [word for name, value in model.changed.items() for word in ("--set", f"{name}={value!r}")]
        if self.against:
            words += ["--against", self.against.origin]
        if (times := tuple(sorted({row.t for row in rows} - {LONG_RUN}))) != model.times:
            words += ["--times", ",".join(repr(t).removesuffix(".0") for t in times)]
        if named:
            measures = {row.measure for row in rows}
            words += ["--measures", join_list(measure.name for measure in model.measures if measure in measures)]
        return words
