"""Axes that can be read at any scale: each tick gives its value in full, with no offset or factor in a corner."""

import math
import re
from collections.abc import Sequence
from typing import Any

from matplotlib.ticker import AutoLocator, LogFormatter, MaxNLocator, ScalarFormatter

from validation.report.document import Axes

_ROUNDING = 3e-14  # a relative difference that is too small to draw, since a float has 16 digits
_NEGLIGIBLE = 1e-8
_NEAR_ONE = 1e-3
_MARGIN = 0.05
_LETTERS_PER_INCH = 8.5  # of the figure's width, some of which goes to the labels of the y axis
_STEPS = (1, 2, 5, 10)
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def is_flat(least: float, most: float) -> bool:
    """Whether the two differ by rounding, or by a negligible part of their distance from both 0 and 1."""
    size = max(abs(least), abs(most))
    return most - least <= max(_ROUNDING * size, _NEGLIGIBLE * min(size, abs(1 - least)))


def tidy(axes: Axes) -> None:
    """Mend and settle the ticks of a finished chart. Those that the chart has chosen itself are left alone.

    Matplotlib would otherwise choose them anew each time that it measures an axis, and they could outgrow their room.
    """
    for axis, data, automatic, limit in (
        (axes.xaxis, axes.dataLim.intervalx, axes.get_autoscalex_on(), axes.set_xlim),
        (axes.yaxis, axes.dataLim.intervaly, axes.get_autoscaley_on(), axes.set_ylim),
    ):
        if isinstance(axis.get_major_formatter(), LogFormatter):
            _settle_powers(axis)
        if not _is_plain(axis):
            continue
        least, most = data
        if automatic and least <= most and is_flat(least, most):
            limit(_around(most))
        _relabel(axis, at_most_one=most <= 1 + _ROUNDING)


def _is_plain(axis: Any) -> bool:
    return isinstance(axis.get_major_locator(), AutoLocator) and isinstance(axis.get_major_formatter(), ScalarFormatter)


def _around(value: float) -> tuple[float, float]:
    """The limits for a constant. Those that matplotlib chooses would magnify its rounding errors."""
    if value == 0 or abs(1 - value) <= _ROUNDING:
        return -_MARGIN, 1 + _MARGIN
    reach = 1 - value if 0 < 1 - value < _MARGIN else _MARGIN * abs(value)
    return value - reach, value + reach


def _relabel(axis: Any, *, at_most_one: bool) -> None:
    low, high = sorted(axis.get_view_interval())
    near_one = max(abs(1 - low), abs(1 - high)) < _NEAR_ONE
    shown = _shown(axis, axis.get_major_formatter(), axis.get_majorticklocs())
    if not near_one and not axis.get_major_formatter().get_offset() and _fit(axis, list(shown.values())):
        kept = [tick for tick in shown if tick <= 1 + _ROUNDING or not at_most_one]  # no probability is above 1
        axis.set_ticks(kept, [shown[tick] for tick in kept])
        return
    for bins in (7, 5, 4, 3, 2):
        if near_one:
            gaps = [gap for gap in _round_numbers(1 - high, 1 - low, bins) if gap >= 0 or not at_most_one]
            ticks, labels = [1 - gap for gap in gaps], [_from_one(gap) for gap in gaps]
        else:
            ticks = _round_numbers(low, high, bins)
            labels = _in_full(ticks)
        if _fit(axis, labels):
            break
    axis.set_ticks(ticks, labels)


def _shown(axis: Any, formatter: Any, ticks: Sequence[float]) -> dict[float, str]:
    """Matplotlib's own labels, for the ticks within the limits."""
    low, high = sorted(axis.get_view_interval())
    slack = 1e-10 * (high - low) if axis.get_scale() == "linear" else 0  # a tick at a limit may be off by rounding
    labels = zip(ticks, formatter.format_ticks(ticks), strict=True)
    return {tick: label for tick, label in labels if low - slack <= tick <= high + slack}


def _settle_powers(axis: Any) -> None:
    """Label a logarithmic axis in plain text. Setting it as mathematics would take longer than the whole chart."""
    major = _shown(axis, axis.get_major_formatter(), axis.get_majorticklocs())
    minor = _shown(axis, axis.get_minor_formatter(), axis.get_minorticklocs())
    minor = {tick: label for tick, label in minor.items() if label}  # the others have no mark either
    axis.set_ticks(list(major), [_as_text(label) for label in major.values()])
    axis.set_ticks(list(minor), [_as_text(label) for label in minor.values()], minor=True)


def _as_text(power: str) -> str:
    if not (parts := re.fullmatch(r"\$\\mathdefault\{([\d.]+\\times)?10\^\{(-?\d+)\}\}\$", power)):
        return power
    factor = (parts[1] or "").replace(r"\times", " \N{MULTIPLICATION SIGN} ")
    return f"{factor}10{parts[2].translate(_RAISED)}"


def _fit(axis: Any, labels: Sequence[str]) -> bool:
    if axis.axis_name == "y":
        return True
    letters = len(labels) * (max(map(len, labels), default=0) + 1)
    return bool(letters <= _LETTERS_PER_INCH * axis.figure.get_figwidth())


def _round_numbers(low: float, high: float, bins: int) -> list[float]:
    ticks = MaxNLocator(bins, steps=_STEPS).tick_values(low, high)
    return [float(tick) + 0.0 for tick in ticks if low <= tick <= high]


def _from_one(gap: float) -> str:
    if gap == 0:
        return "1"
    sign = "\N{MINUS SIGN}" if gap > 0 else "+"
    return f"1 {sign} {abs(gap):.12g}"


def _in_full(ticks: Sequence[float]) -> list[str]:
    """With the digits that it takes to tell neighbours apart."""
    if len(ticks) < 2:
        return [f"{tick:.15g}" for tick in ticks]
    size, step = max(map(abs, ticks)), ticks[1] - ticks[0]
    digits = math.floor(math.log10(size)) - math.floor(math.log10(1.01 * step)) + 1
    if size < 1e6:
        digits = max(digits, 6)  # 50000 reads better than 5e+04
    return [f"{tick:.{digits}g}".replace("-", "\N{MINUS SIGN}", int(tick < 0)) for tick in ticks]
