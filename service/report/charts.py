"""Line charts as inline SVG.

Matplotlib is imported at the first chart, so that no process pays for it at start-up. It is never
given a user's text, which it would read as mathematics, hide or lack glyphs for: a chart names a
selection by a letter, and the table beside it names the brands.
"""

import io
import re
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREY, GREEN, PURPLE = "#1f5fa8", "#c8551b", "#667085", "#1b7f5c", "#7a4fa3"
_INK, _RULE, _BAND = "#1d2733", "#d9dee5", "#f0f3f7"
_NARROWEST_LETTERED_BAND = 0.025
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "markov-dro",  # the same chart gives the same bytes
    "font.size": 9.5,
    "text.color": _INK,
    "axes.edgecolor": _RULE,
    "axes.labelcolor": GREY,
    "axes.labelpad": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 10),
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.ymargin": 0.12,
    "grid.color": _RULE,
    "grid.linewidth": 0.6,
    "xtick.color": _RULE,
    "ytick.color": _RULE,
    "xtick.labelcolor": GREY,
    "ytick.labelcolor": GREY,
    "legend.frameon": False,
}
_STYLE_LOCK = threading.Lock()
"""Matplotlib's style is global, and a Dask worker may draw in several threads."""
_NEEDLESS_INLINE = re.compile(r' xmlns(:xlink)?="[^"]*"|(?<=<g) id="[^"]*"|<style.*?</style>')


@dataclass(frozen=True)
class Line:
    """`style` is a Matplotlib format, such as "--" or "o-"."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    colour: str
    style: str = "-"


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Lines over a horizontal axis whose ticks the caller places and names."""

    lines: Sequence[Line]
    x_label: str
    y_label: str
    ticks: Mapping[float, str]
    bands: Sequence[tuple[str, float, float]] = ()
    """Lettered stretches of the horizontal axis: (letter, start, end)."""
    y_limits: tuple[float, float] | None = None

    def svg(self) -> Markup:
        """An `svg` element, whose text is left to the browser's fonts."""
        from matplotlib import style
        from matplotlib.figure import Figure

        stream = io.StringIO()
        with _STYLE_LOCK, style.context(["default", _STYLE]):
            figure = Figure(figsize=(8.8, 3.4), layout="constrained")
            self._draw(figure.add_subplot())
            figure.legend(loc="outside upper left", ncols=min(len(self.lines), 4))
            unstamped = dict.fromkeys(["Creator", "Date", "Format", "Type"])
            figure.savefig(stream, format="svg", metadata=unstamped)
        document = stream.getvalue()
        return Markup(_NEEDLESS_INLINE.sub("", document[document.index("<svg") :]))

    def _draw(self, axes: "Axes") -> None:
        for line in self.lines:
            (drawn,) = axes.plot(line.x, line.y, line.style, color=line.colour, label=line.label)
            drawn.set_markersize(9 if len(line.x) == 1 else 4)
            drawn.set_zorder(1.9 if line.colour == GREY else 2)
        axes.set_xticks(list(self.ticks), list(self.ticks.values()))
        axes.set(xlabel=self.x_label, ylabel=self.y_label)
        axes.margins(x=0.02)
        if self.y_limits:
            axes.set_ylim(self.y_limits)
            if 1000 <= self.y_limits[1] < 1e12:
                axes.yaxis.set_major_formatter("{x:,.0f}")
        for place, (letter, start, end) in enumerate(self.bands):
            if place % 2:
                axes.axvspan(start, end, color=_BAND, linewidth=0, zorder=0)
            if place:
                axes.axvline(start, color=GREY, linewidth=0.7, linestyle=":")
            if end - start >= _NARROWEST_LETTERED_BAND * self.bands[-1][2]:
                axes.text(
                    (start + end) / 2,
                    1.05,
                    letter,
                    transform=axes.get_xaxis_transform(),
                    ha="center",
                    va="center",
                    color="white",
                    size=8,
                    bbox={"boxstyle": "circle,pad=0.3", "color": GREY},
                )
