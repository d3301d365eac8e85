"""The forests for rare rows: one for each band of times, one for the long run, and one for each mean life."""

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import replace

import numpy as np

from simrel.arrays import Floats
from simrel.estimators.finite import in_bands
from simrel.estimators.independent_runs import run_times
from simrel.estimators.rare import samplers
from simrel.estimators.rare.chart import START
from simrel.estimators.rare.intervals import SplitRows
from simrel.estimators.rare.outlook import Outlook
from simrel.estimators.rare.particles import TIME, Question
from simrel.estimators.rare.planning import BATCH_EFFORT, DOUBT, NoPlan, Plan, plan
from simrel.estimators.rare.small_sides import is_about_failure, is_level
from simrel.estimators.rare.unseen import Unseen
from simrel.estimators.setup import Setup
from simrel.model.measures import LONG_RUN, Row
from simrel.sampling.series import Sampler, pilot
from simrel.sampling.streams import Purpose
from simrel.sampling.survey import ClosedClasses, Forgetting, is_average

RARE = 1e-3  # hits in a path. Settling such a row takes over six million paths.
SELDOM_SEEN = "plain paths see too little of it"
_SPLITTING = "splitting with forcing"
_MOST_COLUMNS = 32  # of one forest. Each needs its own hits in every tree.
_RARE_FAILURE = 0.1  # in a cycle, below which a life is worth cutting into cycles
_LONG_LEAD_IN = 100  # times the mean of a pilot's lead-ins, which has too few to have met one so long


def split(
    setup: Setup, rows: Sequence[Row], wanted: Container[Row], shares: int
) -> Iterator[tuple[list[Row], SplitRows | NoPlan, float]]:
    """For each group of rows: its forest with the pilot already run, or why it has none; and the fraction that is done.

    A forest is grown only for `wanted` rows, but takes along the others that are about failure. The forests
    share the allowance of the setup, which is cut into at least so many `shares`.
    """
    rows = sorted((row for row in rows if row in wanted or is_about_failure(row)), key=lambda row: row not in wanted)
    averages = list(filter(is_average, rows))
    groups = [(_at_times, band) for band in in_bands([row for row in rows if row.t < LONG_RUN])]
    groups.append((_averages, sorted(averages, key=is_about_failure, reverse=True)[:_MOST_COLUMNS]))
    groups += [(_life, [row]) for row in rows if row.t == LONG_RUN and not is_average(row)]
    groups = [(grow, own) for grow, own in groups if any(row in wanted for row in own)]
    setup = replace(setup, allowance=setup.allowance / max(len(groups), shares))
    for number, (grow, own) in enumerate(groups):
        yield own, grow(setup.branch(number), own), (number + 1) / len(groups)


def _at_times(setup: Setup, rows: Sequence[Row]) -> SplitRows | NoPlan:
    question = Question.about(rows)
    columns, levels = list(map(question.column_of, rows)), np.array(list(map(is_level, rows)))
    # The chart expects totals up to the last time. A level is about that total over the time.
    share_of_total = np.where(levels, 1, [row.t for row in rows]) / question.times[-1]

    def is_rare(outlook: Outlook) -> bool:
        """The chart takes the last time as exponential, so it may be off twice over."""
        hit_rates = outlook.expected[columns] * share_of_total / np.where(levels, 1, outlook.hits[columns])
        return _seems_rare(hit_rates, DOUBT**2 * RARE)

    if not isinstance(found := plan(setup, question, is_rare), Plan):
        return found
    sampler = samplers.TimesSampler(found.forest, columns, [row.t for row in rows], levels)
    unseen = [
        Unseen.in_levels(found, column) if level else Unseen.in_totals(found)
        for column, level in zip(columns, levels, strict=True)
    ]
    return _piloted(setup, rows, found, sampler, _SPLITTING, unseen)


def _averages(setup: Setup, rows: Sequence[Row]) -> SplitRows | NoPlan:
    question, long_run = Question.about(rows), setup.survey.long_run
    columns = list(map(question.column_of, rows))
    if isinstance(long_run, ClosedClasses) and len(long_run.classes) > 1:  # and their plain paths were cut off
        return NoPlan.OUT_OF_REACH

    def is_rare(outlook: Outlook) -> bool:
        """A rare long cycle is a hit for every average."""
        return _seems_rare((outlook.expected / outlook.hits)[[*columns, TIME]])

    found = plan(setup, question, is_rare)
    if isinstance(found, Plan) and (found.is_complete or isinstance(long_run, ClosedClasses)):
        cycles = samplers.CycleSampler(found.forest, columns)
        return _piloted(setup, rows, found, cycles, f"regeneration, {_SPLITTING}")
    if found in (NoPlan.NOTHING_RARE, NoPlan.RACE) or not isinstance(long_run, Forgetting):
        return found if isinstance(found, NoPlan) else NoPlan.OUT_OF_REACH
    question = Question(question.structures, (), run_times(long_run.memory).tolist())
    if not isinstance(found := plan(setup, question, _can_happen(columns)), Plan):
        return found
    return _piloted(setup, rows, found, samplers.RunSampler(found.forest, columns), f"independent runs, {_SPLITTING}")


def _life(setup: Setup, rows: Sequence[Row]) -> SplitRows | NoPlan:
    found = plan(setup, Question.about(rows), lambda outlook: 0 < outlook.expected[0] < _RARE_FAILURE)
    if not isinstance(found, Plan):
        return found
    # The path to the regeneration state is not split, so rare long ones must not make up most of its mean.
    engine, rng = setup.streams.engine, setup.streams.rng(Purpose.PROBE)
    lead_ins = found.forest.grow(rng, engine.pilot_paths, BATCH_EFFORT * setup.allowance, lead_in=True)
    if lead_ins.cut or found.outlook.to_come[START, TIME] > _LONG_LEAD_IN * lead_ins.totals[TIME].mean():
        return NoPlan.OUT_OF_REACH
    return _piloted(setup, rows, found, samplers.LifeSampler(found.forest), f"regeneration, {_SPLITTING}")


def _seems_rare(hit_rates: Floats, limit: float = DOUBT * RARE) -> bool:
    return bool(((hit_rates > 0) & (hit_rates < limit)).any())


def _can_happen(columns: Sequence[int]) -> Callable[[Outlook], bool]:
    return lambda outlook: bool(outlook.expected[list(columns)].any())


def _piloted(
    setup: Setup, rows: Sequence[Row], found: Plan, sampler: Sampler, method: str, unseen: Sequence[Unseen] = ()
) -> SplitRows | NoPlan:
    trees = pilot(sampler, setup.streams, BATCH_EFFORT * setup.allowance, batch=found.batch)
    if trees is None:
        return NoPlan.OUT_OF_REACH
    return SplitRows(rows, trees, method, unseen or [Unseen.in_totals(found)] * len(rows))
