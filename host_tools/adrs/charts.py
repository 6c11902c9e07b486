"""Plots as files, with one look and no need of a screen."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cycler import cycler
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from adrs.errors import AdrsError

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#777777",
)  # fmt: skip
_KINDS = (".png", ".svg", ".pdf")
_CJK_FONTS = {"Noto Sans CJK TC", "Noto Sans CJK JP", "PingFang TC", "Microsoft JhengHei"}
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "font.family": ["DejaVu Sans", *sorted(_CJK_FONTS & set(fontManager.get_font_names()))],
    "legend.frameon": False,
    "text.parse_math": False,  # titles hold users' file names
}


def check_name(path: Path) -> None:
    if path.suffix.lower() not in _KINDS:
        raise AdrsError(f"{path}: a plot's name ends in {', '.join(_KINDS)}")


@contextmanager
def chart(path: Path, width: float = 9, height: float = 5) -> Iterator[Figure]:
    """A figure to draw on, sized in inches, and saved when the block ends."""
    check_name(path)
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        figure = Figure((width, height), layout="constrained")
        yield figure
        figure.savefig(path, dpi=120)
