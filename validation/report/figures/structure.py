"""Pictures of the model itself: its states and flows, and the blocks of its generator."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import FancyArrowPatch

from analytic.flows import Flows, block_picture, flows
from analytic.kind import BlockPicture
from simrel.arrays import Floats
from simrel.model.base import Model
from validation.digits import number
from validation.report import style
from validation.report.document import Axes, Picture

_MOST_NODES, _MOST_LABELS = 8, 14
_SIZE = (8.0, 4.8)
_BEND = 0.13
_ARROW: dict[str, Any] = {
    "arrowstyle": "-|>",
    "connectionstyle": f"arc3,rad={_BEND}",
    "mutation_scale": 13,
    "color": "#666666",
}


def state_diagram(model: Model, t: float) -> Picture:
    """The groups of states and the flows between them: in the long run, or at `t` for a model that ages."""
    found = flows(model, t, _MOST_NODES)
    places = _ring(len(found.names)) if found.places is None else found.places
    when = f"at t = {t:g}" if model.ages else "in the long run"
    caption = (
        f"Each box has its share of the time {when}: rounded blue boxes are up, and square orange ones down. "
        f"An arrow has the number of moves per {style.time_unit(model).removesuffix('s')}, and is thicker for more."
    )
    if model.general:
        caption += " These numbers are approximate: they are those of the model's phase-type version."
    if np.count_nonzero(found.flows > 0) > _MOST_LABELS:
        caption += f" The {_MOST_LABELS} largest flows are labelled."
    return Picture(
        _titled(model, "States and flows"), caption, lambda axes: _draw_diagram(axes, found, places * (3.1, 1.7)), _SIZE
    )


def _titled(model: Model, title: str) -> str:
    return f"{title} (phase-type version)" if model.general else title


def _ring(count: int) -> Floats:
    if count == 1:
        return np.zeros((1, 2))
    angles = np.pi - 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _draw_diagram(axes: Axes, found: Flows, places: Floats) -> None:
    axes.set(xlim=(-4, 4), ylim=(-2.2, 2.2), aspect="equal")
    axes.set_axis_off()
    boxes = []
    for name, up, share, place in zip(found.names, found.up, found.shares, places, strict=True):
        look = (
            {"boxstyle": "round,pad=0.5", "fc": "#dcecf7", "ec": style.BLUE}
            if up
            else {"boxstyle": "square,pad=0.5", "fc": "#fdeed5", "ec": style.ORANGE}
        )
        text = axes.text(
            *place,
            f"{style.wrapped(name, 16)}\n{number(share, 4)}",
            ha="center",
            va="center",
            size=9,
            bbox=look,
            zorder=3,
        )
        boxes.append(text.get_bbox_patch())
    pairs = sorted(zip(*np.nonzero(found.flows > 0), strict=True), key=lambda pair: -found.flows[pair])
    taken = list(places)
    for rank, (i, j) in enumerate(pairs):
        width = 0.6 + 2 * (found.flows[i, j] / found.flows.max()) ** 0.5
        # An arrow stops at the boxes, which have no size until they are drawn. So nothing must measure it before.
        arrow = FancyArrowPatch(
            tuple(places[i]), tuple(places[j]), patchA=boxes[i], patchB=boxes[j], lw=width, zorder=4, **_ARROW
        )
        axes.add_artist(arrow).set_in_layout(False)
        if rank < _MOST_LABELS:
            # Of a few spots along the arc, the one furthest from the boxes and the other labels.
            span = places[j] - places[i]
            spots = [
                places[i] + s * span + 2 * s * (1 - s) * _BEND * np.array([span[1], -span[0]])
                for s in (0.5, 0.42, 0.58, 0.33, 0.67)
            ]
            taken.append(max(spots, key=lambda spot: min(0.7, *np.hypot(*((taken - spot) * (0.6, 1)).T))))
            plate = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none"}
            axes.text(*taken[-1], f"{found.flows[i, j]:.3g}", ha="center", va="center", size=8, bbox=plate, zorder=5)


def generator_blocks(model: Model) -> list[Picture]:
    """A picture of the marks in each block of the generator, or none if the model's kind offers none."""
    picture = block_picture(model)
    if picture is None:
        return []
    title = _titled(model, f"The {'transition matrix' if model.discrete else 'generator'}, by mark")
    used, counts = np.unique(picture.groups.of_state, return_counts=True)
    marks = _marks_by_block(picture)
    cells = [["\n".join(marks.get((i, j), [])) for j in used] for i in used]
    names = [picture.groups.names[group] for group in used]
    return [Picture(title, picture.caption, lambda axes: _draw_blocks(axes, cells, names, counts.tolist()), (8.0, 4.4))]


def _marks_by_block(picture: BlockPicture) -> dict[tuple[int, int], list[str]]:
    group, size, names = picture.groups.of_state, len(picture.groups.names), list(picture.process.events)
    source, target, _, mark = picture.process.entries
    marks: dict[tuple[int, int], list[str]] = {}
    for code in np.unique((group[source] * size + group[target]) * len(names) + mark):
        block, index = divmod(int(code), len(names))
        marks.setdefault(divmod(block, size), []).append(names[index])
    return marks


def _draw_blocks(axes: Axes, cells: list[list[str]], names: list[str], counts: list[int]) -> None:
    texts = np.array(cells)
    shade = np.select([texts == "", texts == "O"], [0, 1], 2)
    colours = ListedColormap(["#ffffff", "#e4e4e4", "#cfe5f5"])
    axes.pcolormesh(shade, cmap=colours, vmin=0, vmax=2, linewidths=1, edgecolor="#bbbbbb")
    for (row, column), text in np.ndenumerate(texts):
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=8.5)
    labels, middles = [style.wrapped(name, 12) for name in names], np.arange(len(names)) + 0.5
    axes.set_xticks(middles, labels, size=9)
    axes.set_yticks(
        middles, [f"{text} ({count:,})" for text, count in zip(labels, counts, strict=True)], size=9, va="center"
    )
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.grid(False)
    axes.set(xlabel="to", ylabel="from (states)")
