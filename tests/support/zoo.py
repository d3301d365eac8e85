"""The model zoo: small models of every sort that users bring, each also in other units of time.

The files are in tests/zoo. A continuous model has the parameter `unit`, which multiplies its rates and divides its
times, so that probabilities, counts and total rewards stay as they are. A discrete model has none.
"""

from pathlib import Path

import simrel

FOLDER = Path(__file__).parents[1] / "zoo"
UNITS = (1, 1e4, 1e-4)
FAMILIES = {
    "ordinary": ("mostly-down", "half-up", "three-nines", "long-vacations", "worn-pump", "short-row"),
    "reliable": ("reliable-unit", "twelve-nines", "triple", "very-reliable", "twelve-nines-inspected"),
    "constant": ("always-up", "always-down", "one-state", "no-moves"),
    "absorbing": ("absorbing", "discrete-absorbing"),
    "closed-classes": ("two-fates", "may-never-fail"),
    "periodic": ("periodic", "nearly-periodic", "periodic-rounds", "nearly-periodic-rounds"),
    "fixed-times": ("fixed-clocks", "tied-clocks", "inspection"),
    "general-times": ("general-times",),
    "heavy-tails": ("lognormal-repair", "weibull-vacation", "rare-long-repair"),
    "rare-events": ("rare-event", "rare-cost"),
    "aging": ("infant-mortality", "wear-out", "fading-hazard", "weibull-hazard", "daily-cycle"),
    "rules": ("reliable-rules", "absorbing-rules", "tied-rules", "discrete-rules"),
}
NAMES = tuple(name for names in FAMILIES.values() for name in names)
ORDINARY = tuple(sorted(file.stem for file in (FOLDER / "ordinary").glob("*.toml")))


def path(name):
    """The model's file."""
    return FOLDER / f"{name}.toml"


def trap(name):
    """A small model on which a simulation easily goes wrong, or wastes its time."""
    return simrel.load(FOLDER / "traps" / f"{name}.toml")


def ordinary(name):
    """One of ORDINARY: rules models as engineers write them, each with a row that is hard to simulate."""
    return simrel.load(FOLDER / "ordinary" / f"{name}.toml")


def units(name):
    """The units of time that the model can take: all of `UNITS`, or only 1 if it is discrete."""
    return (1,) if load(name).discrete else UNITS


def load(name, unit=1):
    """The model, with time running `unit` times as fast. A discrete model refuses any unit but 1."""
    return simrel.load(path(name), parameters={} if unit == 1 else {"unit": unit})
