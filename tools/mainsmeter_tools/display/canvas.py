"""What all pictures share: their look, and the way to a file."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mainsmeter_tools.errors import UserError

SUFFIXES = (".png", ".svg", ".pdf")
CURRENT_COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00",
    "#7b52ab", "#8c564b", "#bcbd22", "#17becf", "#003f5c", "#f781bf",
    "#e41a1c", "#8fd175", "#c5b0d5",
)  # fmt: skip
SUM_COLOURS = (
    "#a6324a", "#1b7f79", "#b8860b", "#5c4b99", "#6b8e23", "#c71585", "#4682b4", "#8b4513",
)  # fmt: skip
VOLTAGE_COLOURS = ("#404040", "#858585", "#b5b5b5")
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with dollar signs is a name
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#999999",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0,
    "grid.color": "#ececec",
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "figure.titleweight": "bold",
    "figure.constrained_layout.w_pad": 0.1,
    "figure.constrained_layout.h_pad": 0.07,
}


def check_writable(path: Path) -> None:
    """Raise now what writing would raise after the work. Nothing is changed or left behind."""
    existed = os.path.lexists(path)
    try:
        path.open("ab").close()
        if not existed:
            path.unlink()
    except OSError as error:
        raise _refusal(path, error) from None


def check_path(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise UserError(f"--plot {path}: end the name with one of {', '.join(SUFFIXES)}")
    check_writable(path)


def save(draw: Callable[[Figure], None], path: Path) -> None:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        figure = Figure(layout="constrained")
        draw(figure)
        try:
            figure.savefig(path, dpi=100)
        except OSError as error:
            raise _refusal(path, error) from None


def legend(on: Axes | Figure, keys: list[Line2D], labels: list[str], **layout: Any) -> None:
    made = on.legend(keys, ["-"] * len(keys), **layout)
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set_text(label)  # given to `legend`, a name that starts with _ might be left out


def _refusal(path: Path, error: OSError) -> UserError:
    return UserError(f"cannot write {path} ({error.strerror}); give another path")
