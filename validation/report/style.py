"""One look for every figure. The colours are safe for colour-blind readers, and shapes repeat what they say."""

import io
import textwrap
import warnings
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine

from simrel.model.base import Model
from simrel.model.measures import Form, Measure
from validation.report.document import Picture
from validation.report.ticks import tidy

# Seaborn's "colorblind" palette and, in _THEME, its "whitegrid" for "paper". They are spelled out, since importing
# Seaborn takes longer than drawing a whole report.
BLUE, ORANGE, GREEN, RED = "#0173b2", "#de8f05", "#029e73", "#d55e00"
PURPLE, BROWN, SKY = "#cc78bc", "#ca9161", "#56b4e9"
INK, GREY = "#222222", "#8a8a8a"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, BROWN, SKY, RED)
DASHES = ("-", "--", "-.", ":")
ENGINES: dict[str, dict[str, Any]] = {
    "simpy": {"color": ORANGE, "marker": "s"},
    "compiled": {"color": BLUE, "marker": "o"},
}
RIMMED: dict[str, Any] = {"markeredgecolor": "white", "markeredgewidth": 0.75}  # for markers on a line
DPI = 150
_PAD = 4  # points, around a figure
_THEME: dict[Any, Any] = {
    "figure.facecolor": "white",
    **dict.fromkeys(["figure.autolayout", "figure.constrained_layout.use"], False),
    "axes.facecolor": "white",
    "axes.edgecolor": ".8",
    "axes.linewidth": 1.0,
    "axes.axisbelow": True,
    "axes.grid": True,
    **dict.fromkeys(["axes.spines.left", "axes.spines.bottom"], True),
    **dict.fromkeys(["axes.spines.top", "axes.spines.right"], False),
    "grid.color": "#e6e6e6",
    "grid.linestyle": "-",
    "grid.linewidth": 0.8,
    **dict.fromkeys(["xtick.top", "xtick.bottom", "ytick.left", "ytick.right"], False),
    **dict.fromkeys(["xtick.direction", "ytick.direction"], "out"),
    **dict.fromkeys(["xtick.major.size", "ytick.major.size"], 4.8),
    **dict.fromkeys(["xtick.minor.size", "ytick.minor.size"], 3.2),
    "lines.linewidth": 1.2,
    "lines.markersize": 4.8,
    "lines.solid_capstyle": "round",
    "patch.edgecolor": "white",
    "patch.force_edgecolor": True,
    "patch.linewidth": 0.8,
    "font.family": ["sans-serif"],
    "font.sans-serif": ["DejaVu Sans"],
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], ".15"),
    **dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize", "legend.title_fontsize"], 11.04),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize"], 10.12),
    "legend.fontsize": 8.5,
    "legend.edgecolor": "none",
    "pdf.fonttype": 42,
}


def render(picture: Picture, extension: str, dpi: int = DPI) -> bytes:
    """The picture as a file of the type `extension`, such as png or pdf."""
    if (extension, dpi) in picture.drawn:
        return picture.drawn[extension, dpi]
    # A glyph that the font lacks is worth a box in the figure, but not a warning on the terminal.
    with matplotlib.rc_context(_THEME), warnings.catch_warnings(action="ignore", category=UserWarning):
        figure = Figure(figsize=picture.size, dpi=dpi)
        FigureCanvasAgg(figure)  # so that the layout and the drawing share one renderer, which remembers sizes of texts
        picture.draw(figure.add_subplot())
        for panel in figure.axes:
            tidy(panel)
        title = label(picture.title, int(picture.size[0] * 9.5))
        figure.suptitle(title, x=0.01, y=1 - _PAD / 72 / picture.size[1], ha="left", fontsize=11, weight="bold")
        # One pass is enough, since the ticks are settled. A figure that keeps a layout engine is drawn twice.
        TightLayoutEngine(pad=_PAD / _THEME["font.size"], h_pad=0.6, rect=None).execute(figure)  # type: ignore[arg-type]
        quicker: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if extension == "png" else {}  # a tenth larger
        figure.savefig(file := io.BytesIO(), format=extension, dpi=dpi, **quicker)
    return file.getvalue()


def label(text: str, most: int = 40) -> str:
    """A user's text for a figure: cut if it is long, and never read as mathematics or as a hidden legend entry."""
    text = " ".join(text.split())
    text = text if len(text) <= most else f"{text[: most // 2]}\N{HORIZONTAL ELLIPSIS}{text[1 - most // 2 :]}"
    if text.startswith("_"):
        text = f" {text}"
    return text.replace("$", r"\$")


def wrapped(text: str, width: int) -> str:
    """As `label`, on at most three lines of that width."""
    pieces = " ".join(text[:60].replace("_", "_ ").split())
    return "\n".join(
        label(line.replace("_ ", "_")) for line in textwrap.wrap(pieces, width, max_lines=3, placeholder="...")
    )


def time_unit(model: Model) -> str:
    """The model's unit of time, safe for a figure."""
    return label(model.time_unit, 20) or ("steps" if model.discrete else "time units")


def time_label(model: Model) -> str:
    """The title of an axis of time."""
    return f"t ({time_unit(model)})"


def unit_label(model: Model, measure: Measure) -> str:
    """What a measure's axis shows."""
    unit = time_unit(model)
    each = f"per {unit.removesuffix('s')}"
    if measure.is_fraction:
        return "probability" if measure.form is not Form.TIME else "fraction of the time"
    if measure.form is Form.MEAN:  # of the user's own expression, whose unit is not known
        return "mean value"
    if measure.form is Form.REWARD:
        what = {"profit": "money", "deficiency": f"performance \N{MULTIPLICATION SIGN} {unit}"}.get(
            measure.subject, "reward"
        )
        return f"{what} {each}" if measure.per_time else what
    return {Form.RATE: f"events {each}", Form.COUNT: "events"}.get(measure.form, unit)
