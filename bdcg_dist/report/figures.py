"""Charts as SVG text, drawn from plain numbers. Each takes one entry per panel."""

import io
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

Panel = TypeVar("Panel")
Points = Sequence[tuple[float, float]]
Bars = Mapping[str, Mapping[str, float]]
"""The parts of each bar."""

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#666666", "#f0e442", "#000000")
"""Okabe and Ito's and a grey, which colour-blind readers can tell apart."""

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
}
_PAGE_WIDTH = 12.0


class Curve(NamedTuple):
    points: Points
    dashed: Points = ()
    """A second line in the same colour."""
    mark: tuple[float, float] = (math.nan, math.nan)


def stacked_bars(panels: Mapping[str, Bars], unit: str) -> str:
    """Horizontal bars, whose negative parts go left."""

    def draw(axes: Any, bars: Bars) -> None:
        place = np.arange(len(bars))
        right, left = np.zeros(len(bars)), np.zeros(len(bars))
        for part, colour in zip(next(iter(bars.values())), COLOURS, strict=False):
            size = np.array([parts[part] for parts in bars.values()])
            axes.barh(place, size, left=np.where(size < 0, left, right), color=colour, label=part, height=0.65)
            right, left = right + np.maximum(size, 0), left + np.minimum(size, 0)
        axes.axvline(0, color="#444", linewidth=0.8)
        axes.set_yticks(place, list(bars))
        axes.invert_yaxis()
        axes.set_xlabel(unit)
        axes.xaxis.set_major_formatter(_short)

    return _chart(panels, draw, columns=2, height=1.3 + 0.28 * max(map(len, panels.values())))


def progress_curves(panels: Mapping[str, Mapping[str, Curve]], names: Sequence[str], unit: str) -> str:
    """Percent over seconds. A curve's colour goes by its place among `names`."""

    def draw(axes: Any, curves: Mapping[str, Curve]) -> None:
        for name, curve in curves.items():
            colour = COLOURS[names.index(name) % len(COLOURS)]
            axes.step(*np.reshape(curve.points, (-1, 2)).T, where="post", color=colour, label=name)
            axes.step(*np.reshape(curve.dashed, (-1, 2)).T, where="post", color=colour, linestyle="--")
            axes.plot(*curve.mark, color=colour, marker="o", markersize=5)
        axes.set_yscale("symlog", linthresh=1.0)
        axes.yaxis.set_major_formatter(_short)
        axes.set(xlabel="seconds", ylabel=unit, xlim=(0, None), ylim=(min(axes.dataLim.y0, 0), None))
        axes.grid(axis="y", color="#e4e7eb")

    return _chart(panels, draw, columns=3, height=2.8)


def pairwise_points(panels: Mapping[str, Mapping[str, Points]], subject: str) -> str:
    """Each panel sets the subject's gaps (up) against those of the rival that it is named after (across)."""

    def draw(axes: Any, groups: Mapping[str, Points]) -> None:
        for number, (name, points) in enumerate(groups.items()):
            axes.scatter(*np.reshape(points, (-1, 2)).T, color=COLOURS[number % len(COLOURS)], label=name, s=22)
        top = 1.1 * max((max(point) for points in groups.values() for point in points), default=0) or 1.0
        axes.plot([0, top], [0, top], color="#9aa5b1", linewidth=0.8)
        axes.set(xlim=(0, top), ylim=(0, top), xlabel="its gap, %", ylabel=f"gap of {subject}, %", aspect="equal")

    return _chart(panels, draw, columns=4, height=3.1)


def _chart(panels: Mapping[str, Panel], draw: Callable[[Any, Panel], None], columns: int, height: float) -> str:
    import matplotlib
    from matplotlib.figure import Figure

    across = min(columns, len(panels))
    down = math.ceil(len(panels) / across)
    with matplotlib.rc_context(_STYLE):
        width = max(_PAGE_WIDTH * across / columns, 8.0)
        figure = Figure(figsize=(width, height * down + 0.3), layout="constrained")
        legend: dict[str, Any] = {}
        for number, (title, panel) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(down, across, number, title=title)
            draw(axes, panel)
            legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
        figure.legend(
            list(legend.values()), list(legend), loc="outside upper center", ncols=len(COLOURS), frameon=False
        )
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]


def _short(value: float, _position: int | None = None) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
