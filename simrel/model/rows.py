"""From the measures and times that a user asks for to the rows of a result."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from fnmatch import fnmatchcase

from simrel.model import limits
from simrel.model.base import Model
from simrel.model.errors import InputError, Refusal, quoted, suggest
from simrel.model.expressions import constant
from simrel.model.measures import LONG_RUN, Form, Measure, Row

Times = Iterable[float | str] | float | None
Names = Iterable[str] | str | None


def require_model(model: object) -> None:
    """Raise InputError unless the argument is a model."""
    if not isinstance(model, Model):
        raise InputError(f"{quoted(model)} is not a model; get one from simrel.load or simrel.build")


def select(model: Model, measures: Names, times: Times) -> list[Row]:
    """The rows of the named measures (all, if None) at the times (the model's, if None) and in the long run."""
    require_model(model)
    chosen = choose(model, measures)
    moments = [*(model.times if times is None else read_times(times, model.discrete)), LONG_RUN]
    if len(chosen) * len(moments) > limits.ROWS:
        raise Refusal(f"that is more than the limit of {limits.ROWS:,} rows; ask for fewer measures or times")
    discrete, ages = model.discrete, model.ages
    rows = [Row(m, t) for m in chosen for t in moments if m.has_row(t, discrete=discrete, ages=ages)]
    rows = [row for row in rows if row.t > 0 or not has_pole(model, row.measure)]
    if not rows:
        raise InputError(
            f"{model.origin}: {quoted([m.name for m in chosen])} has no value at those times; ask for other times"
        )
    return rows


def first_screen(rows: Sequence[Row]) -> list[Row]:
    """Each headline measure in the long run, or else at a middle time; and availability at the first and last time."""
    chosen = [row for row in rows if row.measure.headline] or list(rows)
    lasting = {row.measure for row in chosen if row.t == LONG_RUN}
    times = sorted({row.t for row in chosen} - {LONG_RUN}) or [LONG_RUN]
    middle = times[len(times) // 2]
    return [
        row
        for row in chosen
        if row.t == (LONG_RUN if row.measure in lasting else middle)
        or (row.measure.name == "availability" and row.t in (times[0], times[-1]))
    ]


def choose(model: Model, patterns: Names) -> list[Measure]:
    """The measures that names or wildcards match, in the model's order. None gives all but those on request."""
    if patterns is None:
        return [measure for measure in model.measures if not measure.on_request]
    known = {measure.name: measure for measure in model.measures}
    names: set[str] = set()
    for pattern in _whole_names([patterns] if isinstance(patterns, str) else list(map(str, patterns)), known):
        matches = [pattern] if pattern in known else [name for name in known if fnmatchcase(name, pattern)]
        if not matches:
            raise InputError(f"{model.origin}: no measure {pattern!r}; {_hint(pattern, known)}")
        names.update(matches)
    if not names:
        raise InputError("the list of measures is empty; leave it out to get them all")
    return [measure for name, measure in known.items() if name in names]


def _whole_names(pieces: list[str], known: Collection[str]) -> Iterator[str]:
    """The pieces of a list, with those joined again that are one name with commas in it."""
    with_commas = _by_tight_name(known)
    longest = 1 + max((name.count(",") for name in with_commas), default=0)
    while pieces:
        name, taken = pieces[0], 1
        for count in range(1, min(longest, len(pieces)) + 1):
            whole = with_commas.get(_tight(",".join(pieces[:count])))
            if whole and not all(piece in known for piece in pieces[:count]):
                name, taken = whole, count
        yield name
        pieces = pieces[taken:]


def _tight(name: str) -> str:
    return re.sub(r" *, *", ",", name)


def _by_tight_name(known: Collection[str]) -> dict[str, str]:
    """The names with commas, by their spelling without spaces there. Two that are then alike are left out."""
    spellings: dict[str, list[str]] = {}
    for name in known:
        if "," in name:
            spellings.setdefault(_tight(name), []).append(name)
    return {tight: names[0] for tight, names in spellings.items() if len(names) == 1}


def _hint(name: str, known: Collection[str]) -> str:
    if whole := next((other for other in known if other.startswith(f"{name},")), None):
        return f'put a name with a comma in double quotes, as in "{whole}"'
    return suggest(name, known)


def find(model: Model, name: str, t: float) -> Row:
    """One row by its exact name. Spaces beside a comma do not matter."""
    measure = next((measure for measure in model.measures if measure.name == name), None)
    if measure is None:
        known = {measure.name: measure for measure in model.measures}
        if (spelt := _by_tight_name(known).get(_tight(name))) is None:
            raise InputError(f"no measure {name!r}; {_hint(name, known)}")
        measure = known[spelt]
    if not measure.has_row(t, discrete=model.discrete, ages=model.ages):
        if t == LONG_RUN:
            raise InputError(f"{name} has no long-run value in this model; give it a time")
        raise InputError(f"{name} has no value at t = {t:g}")
    if t == 0 and has_pole(model, measure):
        raise InputError(f"{name} has no value at t = 0, where the rate of one of its transitions is not finite")
    return Row(measure, t)


def has_pole(model: Model, measure: Measure) -> bool:
    """Whether the measure is a rate that has no finite value at t = 0, and so no row there."""
    return measure.form is Form.RATE and measure.subject in model.events_with_poles


def pole_notices(model: Model, rows: Sequence[Row]) -> list[str]:
    """Says which rows `select` leaves out at t = 0, unless these rows show that t = 0 was not asked for."""
    if not model.events_with_poles:
        return []
    if not any(row.t == 0 for row in rows) and not all(has_pole(model, row.measure) for row in rows):
        return []
    names = ", ".join(measure.name for measure in model.measures if has_pole(model, measure))
    return [f"Left out at t = 0, where the rate of a transition is not finite: {names}."]


def read_times(times: Iterable[float | str] | float, discrete: bool) -> tuple[float, ...]:
    """The distinct times in order, each checked by `read_time`."""
    written = list(times) if isinstance(times, Iterable) and not isinstance(times, str) else [times]
    if len(written) > limits.TIMES:
        raise Refusal(f"times: there are {len(written):,}; the limit is {limits.TIMES:,}")
    try:
        return tuple(sorted({read_time(time, discrete) for time in written}))
    except InputError as error:
        raise InputError(f"times: {error}") from None


def read_time(written: object, discrete: bool) -> float:
    """One time, from a number or text. Raises InputError unless it is in range, and whole if `discrete`."""
    if str(written).strip().lower() == "inf":
        raise InputError("inf is not a finite time; leave it out, since the long run has rows of its own")
    try:
        too_late = float(str(written)) > limits.TIME
    except ValueError:
        too_late = False
    if too_late or (time := constant(written)) > limits.TIME:
        raise InputError(f"{written} is past the limit of {limits.TIME:g}; use the long-run rows")
    if 0 < time < 1 / limits.MAGNITUDE:
        raise InputError(f"{time:g} is below the limit of {1 / limits.MAGNITUDE:g}; use 0")
    if time < 0:
        raise InputError(f"{time:g} is negative; times start at 0")
    if discrete and not time.is_integer():
        raise InputError(f"{time:g} is not a whole number of steps, and the model is discrete")
    return time + 0.0  # no negative zero
