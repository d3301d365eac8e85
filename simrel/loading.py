"""Reading a model: its keys once, and its numbers for each choice of parameters."""

import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simrel.kinds import registry
from simrel.model import limits
from simrel.model.base import FrozenMapping, Model, read_settings
from simrel.model.errors import InputError, Problems, quoted, suggest
from simrel.model.expressions import NAME, RESERVED, evaluate
from simrel.model.rows import read_time
from simrel.reading import examples
from simrel.reading.checks import Broken, Check, Checker
from simrel.reading.files import BACKSLASH_HINT, decode, read_bytes
from simrel.reading.keys import FORMAT, ModelKeys

_SYNTAX_HINTS = {
    r"^\s*\[\w+\]": "a table that repeats needs double brackets, as in [[levels]]",
    r"= *-?\d+,\d": "write decimals with a point",
    r"[^\d]\.\d": "write 0.5 for .5, or put pasted text in quotes",
    "": "put text, arithmetic and pasted matrices in straight quotes, and check the commas and brackets",
}


def load(model: str | os.PathLike[str], *, parameters: Mapping[str, float | str] | None = None) -> Model:
    """Read and check a model file, or an example by its name. `parameters` replace the file's values."""
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"{quoted(model)} is neither a path nor an example's name; to make a model, use simrel.build")
    path = examples.locate(model)
    origin = os.fspath(model)
    text = decode(read_bytes(path, limits.MODEL_FILE_BYTES), path)
    try:
        written = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if re.search(r"\bendmodule\b", text) and not re.search(r"(?m)^format *=", text):
            raise InputError(f"{origin}: this is a PRISM file; make a model of it first, with simrel import") from None
        raise InputError(f"{origin}: not valid TOML: {_syntax_error(error, text)}") from None
    return _read(written, path.parent, origin, text, parameters or {})


def build(**keys: Any) -> Model:
    """Make a model in Python, from the keys of a model file. Tables are dicts; vectors and matrices may be arrays."""
    return _read({"format": FORMAT, "name": "model", **keys}, Path(), str(keys.get("name", "model")), "", {})


def _syntax_error(error: Exception, text: str) -> str:
    if isinstance(error, RecursionError):
        return "its brackets are nested too deep"
    with suppress(ValueError, IndexError):
        line = text.split("\n")[int(str(error).rpartition("line ")[2].partition(",")[0]) - 1]
        hint = next(hint for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, line))
        if "\\" in line and re.search(r"(?i)escaped|hex value|illegal character", str(error)):
            hint = BACKSLASH_HINT
        return f"{error}: {quoted(line.strip())}; {hint}"
    return str(error)


def _read(written: Mapping[str, Any], folder: Path, origin: str, text: str, settings: Mapping[str, Any]) -> Model:
    problems = Problems(origin)
    version, kind = written.get("format"), written.get("kind")
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{origin}: format: {version} is later than {FORMAT}, which this release reads; upgrade simrel"
        )
    if type(version) is not int or version != FORMAT:
        problems.add("format", f"{'missing' if version is None else quoted(version)}; begin the file with format = 1")
    if not isinstance(kind, str) or kind not in registry.KINDS:
        problems.add("kind", f"{'missing' if kind is None else quoted(kind)}; {suggest(str(kind), registry.KINDS)}")
    problems.raise_any()
    keys, check = registry.read(str(kind), written, folder, problems)
    blueprint = _Blueprint(keys, check, _bounds(keys, problems), origin, text)
    problems.raise_any()
    return blueprint.at(read_settings(settings, keys.parameters, origin))


def _bounds(keys: ModelKeys, problems: Problems) -> dict[str, tuple[float, float]]:
    bounds = {}
    for name, parameter in keys.parameters.items():
        place, low, high = f"parameters.{name}", parameter.min, parameter.max
        if name in RESERVED:
            problems.add(place, "this name is reserved; choose another")
        elif not NAME.fullmatch(name):
            problems.add(place, "a name is made of letters, digits and _, and does not begin with a digit")
        if low is not None and high is not None and low > high:
            problems.add(place, f"min = {low:g} is above max = {high:g}; swap them")
        elif (low is not None and parameter.value < low) or (high is not None and parameter.value > high):
            problems.add(place, f"the value {parameter.value:g} lies outside min = {low} and max = {high}")
        if parameter.integer and not all(bound is None or bound.is_integer() for bound in (low, high)):
            problems.add(place, "it has integer = true, so its min and max must be whole numbers")
        if low is not None and high is not None and low < high:
            bounds[name] = low, high
    return bounds


@dataclass(frozen=True)
class _Blueprint:
    """A file whose keys are read, and whose numbers wait for the parameters."""

    keys: ModelKeys
    check: Check
    bounds: Mapping[str, tuple[float, float]]
    origin: str
    text: str

    def at(self, changed: Mapping[str, float]) -> Model:
        keys = self.keys
        parameters = {name: parameter.value for name, parameter in keys.parameters.items()} | dict(changed)
        origin = self.origin
        if changed:
            origin += " with " + ", ".join(f"{name}={value:.10g}" for name, value in changed.items())
        checker = Checker(Problems(origin), parameters, keys.time == "discrete")
        integers = frozenset(name for name, parameter in keys.parameters.items() if parameter.integer)
        for name in sorted(name for name in integers if not parameters[name].is_integer()):
            checker.problems.add(
                f"parameters.{name}", f"{parameters[name]:.10g} is not whole, and it has integer = true"
            )
        checker.problems.raise_any()
        common = {
            **{key: getattr(keys, key) for key in ("name", "description", "source", "time_unit")},
            "discrete": checker.discrete,
            "parameters": FrozenMapping(parameters),
            "bounds": FrozenMapping(self.bounds),
            "integers": integers,
            "changed": FrozenMapping(changed),
            "origin": self.origin,
            "text": self.text,
            "stated_times": self._times(checker),
            "rebuild": self.at,
        }
        with suppress(Broken):  # whatever raises it has noted a problem first
            model = self.check(checker, keys, common)
        checker.problems.raise_any()
        return model

    def _times(self, checker: Checker) -> tuple[float, ...] | None:
        if self.keys.times is None:
            return None
        if len(self.keys.times) > limits.TIMES:
            checker.problems.add("times", f"there are {len(self.keys.times):,}; the limit is {limits.TIMES:,}")
        times = set()
        for number, time in enumerate(self.keys.times, 1):
            with checker.problems.at(f"times row {number}"):
                times.add(read_time(evaluate(time, checker.parameters), checker.discrete))
        return tuple(sorted(times))
