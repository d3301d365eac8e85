"""One sample path, in lanes over time. The model's kind says what the lanes hold."""

from collections.abc import Sequence

import numpy as np

from simrel.arrays import Floats
from simrel.kinds.registry import story_of
from simrel.sampling.story import AmountLane, Lane, Markers, NamedLane, NumberLane, Symbol
from simrel.tracing.trace import Trace
from validation.report import style
from validation.report.document import Axes, Picture

_LOOKS = {Symbol.CROSS: ("X", style.RED), Symbol.TRIANGLE: ("v", style.INK), Symbol.TICK: ("|", style.INK)}


def timeline(trace: Trace) -> Picture:
    """The path's lanes, one above the other, on one axis of time."""
    content = story_of(trace.model).timeline(trace.model, trace.rows)
    times = np.array([row["t"] for row in trace.rows])

    def draw(axes: Axes) -> None:
        figure = axes.figure
        axes.remove()
        figure.subplots_adjust(bottom=0.06, top=0.96, hspace=0.1)  # near the final heights, which decide the ticks
        panels = figure.subplots(len(content.lanes), sharex=True, squeeze=False)[:, 0]
        for lane, panel in zip(content.lanes, panels, strict=True):
            _draw_lane(panel, times, lane)
        panels[-1].set(xlabel=style.time_label(trace.model), xlim=(0, trace.until or 1))
        figure.align_ylabels()

    return Picture("A sample path", content.caption, draw, (8.0, max(3.2, 0.8 + 1.15 * len(content.lanes))))


def _draw_lane(axes: Axes, times: Floats, lane: Lane) -> None:
    if isinstance(lane, NamedLane):
        _draw_names(axes, times, lane)
    elif isinstance(lane, NumberLane):
        _draw_numbers(axes, times, lane)
    else:
        _draw_amount(axes, times, lane)
    axes.set_ylabel("\n".join(style.wrapped(line, 14) for line in lane.title.split("\n")[:3]))


def _draw_names(axes: Axes, times: Floats, lane: NamedLane) -> None:
    order = lane.order
    _draw_steps(axes, times, np.array([order.index(value) for value in lane.values], dtype=float), lane.down)
    for name, markers in lane.markers:
        _draw_markers(axes, markers, order.index(name))
    axes.set_yticks(range(len(order)), [style.label(name, 18) for name in order], size=8 if len(order) < 7 else 6)
    axes.set_ylim(-0.6, len(order) - 0.4)


def _draw_numbers(axes: Axes, times: Floats, lane: NumberLane) -> None:
    _draw_steps(axes, times, np.array(lane.values, dtype=float), lane.down)
    known = [value for value in (*lane.values, lane.floor) if value is not None] or [0]
    low, high = min(known), max(known)
    if all(float(value).is_integer() for value in known):
        step, middle = 1.0, (low + high) // 2
    else:
        step, middle = (high - low) / 4 or abs(high), (low + high) / 2
    span = high - low + step
    for markers in lane.markers:
        _draw_markers(axes, markers, high + 0.25 * span + 0.3 * step)
    axes.set(ylim=(low - step / 2, high + 0.4 * span + step / 2), yticks=sorted({low, middle, high}))


def _draw_amount(axes: Axes, times: Floats, lane: AmountLane) -> None:
    ends = np.append(times[1:], times[-1])
    reached = lane.amounts + (ends - times) * lane.rates
    x, y = np.column_stack([times, ends]).ravel(), np.column_stack([lane.amounts, reached]).ravel()
    axes.axhline(0, color=style.GREY, lw=0.8)
    axes.plot(x, y, color=style.GREEN, lw=1.3)


def _draw_steps(axes: Axes, times: Floats, heights: Floats, down: Sequence[bool]) -> None:
    axes.step(times, heights, where="post", color=style.BLUE, lw=1.2)
    spells = np.flatnonzero(down[:-1])
    if spells.size:
        starts, ends = times[spells], times[spells + 1]
        axes.hlines(heights[spells], starts, ends, color=style.ORANGE, lw=5, zorder=3, capstyle="projecting")


def _draw_markers(axes: Axes, markers: Markers, height: float) -> None:
    if not markers.times:  # the layout would make room for an empty, unclipped line in the figure's corner
        return
    shape, colour = _LOOKS[markers.symbol]
    heights = np.full(len(markers.times), height)
    axes.plot(markers.times, heights, ls="", marker=shape, ms=6, color=colour, zorder=4, clip_on=False)
