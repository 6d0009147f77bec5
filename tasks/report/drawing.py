"""The look of every chart, and its passage from matplotlib to SVG that can sit inside a page.

Positions are in points and fixed, and scales are drawn as plain lines and text: matplotlib's layout
engines and tick objects would cost more than all the rest of the report.
"""

import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from layercap.tasks.report.figures import decimals_for, digits, known

# Blue and vermilion are from Okabe and Ito's palette for the colour-blind. No meaning rests on hue alone.
BLUE, VERMILION, PALE = "#0072b2", "#d55e00", "#a9cce3"
INK, GREY, RULE = "#1c2733", "#5b6775", "#e1e5ea"
WIDTH = 640
# Beyond this many rows a chart shows the largest, and its table has the rest.
MOST_ROWS = 20
_ROW, _TOP, _BOTTOM = 19, 26, 36
_LETTER, _LONGEST_NAME = 5.2, 36
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "layercap",
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 9,
    "font.family": "DejaVu Sans",
    "lines.solid_capstyle": "butt",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Charts are drawn inside this, so that a user's own matplotlib settings do not reach them."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcParams.update(
            {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
        )
        matplotlib.rcParams.update(_STYLE)
        # The browser sets the text, in whichever of its fonts has the script.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _letters(text: str) -> float:
    """Width in average letters."""
    return sum(
        1.8
        if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw@%"
        else 1 + 0.3 * letter.isupper()
        for letter in text
    )


def shortened(name: str, most: int = _LONGEST_NAME) -> str:
    """Cut in the middle, since long names often differ only at the end."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    cut, keep = name, min(len(name), most)
    while _letters(cut) > most:
        keep -= 1
        cut = f"{name[: keep - keep // 3]}…{name[len(name) - keep // 3 :]}"
    return cut


class Sheet:
    """One chart: panels side by side, under a key. Given names, each panel has a row for each."""

    def __init__(
        self, key: str, names: Sequence[str] = (), height: float = 170, panels: int = 1, beside: float = 0
    ) -> None:
        self._key, self._rows = key, len(names)
        body = _ROW * len(names) + 6 if names else height
        self._height = _TOP + body + _BOTTOM
        self._figure = Figure(figsize=(WIDTH / 72, self._height / 72), dpi=72, frameon=False)
        labels = [shortened(name) for name in names]
        self._left = 14 + _LETTER * max(map(_letters, labels)) if names else 44
        gap = 28 if names else 56
        width = (WIDTH - 16 - self._left - gap * (panels - 1)) / panels - beside
        self._ticks = max(2, int(width / 60))
        self.panels: list[Axes] = []
        for place in range(panels):
            left = self._left + place * (width + beside + gap)
            box = (left / WIDTH, _BOTTOM / self._height, width / WIDTH, body / self._height)
            axes = self._figure.add_axes(box, autoscale_on=False)
            axes.set_axis_off()
            if names:
                axes.set_ylim(len(names) - 0.35, -0.65)
            self.panels.append(axes)
        for row, label in enumerate(labels):
            write(self.panels[0], 0, row, label, -8, ha="right", on="y")

    def across(
        self, axes: Axes, values: Iterable[Any], title: str, suffix: str = "", room: float = 0.03
    ) -> None:
        """A horizontal scale that takes in the values, with `room` at each open end for labels."""
        low, high = _span(values, room)
        axes.set_xlim(low, high)
        self.marks_across(axes, _ticks(low, high, self._ticks, suffix), title)

    def marks_across(self, axes: Axes, marks: dict[float, str], title: str) -> None:
        if self._rows:
            axes.vlines(list(marks), 0, 1, RULE, lw=0.7, zorder=0, transform=axes.get_xaxis_transform())
        for position, label in marks.items():
            write(axes, position, 0, label, 0, -10, color=GREY, ha="center", on="x")
        write(axes, 0.5, 0, title, 0, -26, color=GREY, ha="center", on="xy")

    def upward(self, axes: Axes, values: Iterable[Any], title: str, suffix: str = "") -> None:
        low, high = _span(values, 0.08)
        axes.set_ylim(low, high)
        marks = _ticks(low, high, 5, suffix)
        axes.hlines(list(marks), 0, 1, RULE, lw=0.7, zorder=0, transform=axes.get_yaxis_transform())
        for position, label in marks.items():
            write(axes, 0, position, label, -6, color=GREY, ha="right", on="y")
        write(axes, 0, 1, title, -40, 14, color=GREY, on="xy")

    def key(self, entries: Sequence[tuple[str, dict[str, Any]]], right: bool = False) -> None:
        """Each entry is a label and the style of its marker or line."""
        widths = [26 + 0.92 * _LETTER * _letters(label) for label, _ in entries]
        spare = WIDTH - sum(widths)
        x = spare if right else max(0, min(self._left, spare))
        y = 1 - 11 / self._height
        for (label, style), width in zip(entries, widths, strict=True):
            xs = [x + 7] if "marker" in style else [x, x + 14]
            self._figure.add_artist(Line2D([at / WIDTH for at in xs], [y] * len(xs), **style))
            self._figure.text((x + 17) / WIDTH, y - 3 / self._height, label, color=GREY)
            x += width

    def svg(self, description: str) -> str:
        drawn = io.StringIO()
        FigureCanvasSVG(self._figure).print_svg(drawn)  # type: ignore[no-untyped-call]
        return _inline(drawn.getvalue(), self._key, description)


def square(colour: str) -> dict[str, Any]:
    return {"marker": "s", "ms": 8, "mew": 0, "color": colour, "ls": ""}


DIAMOND: dict[str, Any] = {"marker": "D", "ms": 5.5, "color": INK, "mec": "white", "mew": 0.7, "ls": ""}
TICK: dict[str, Any] = {"marker": "|", "ms": 15, "mew": 1.8, "color": INK, "ls": ""}


def write(axes: Axes, x: float, y: float, text: str, dx: float = 0, dy: float = 0, **style: Any) -> None:
    """Text offset by points. `on` names the scales, if any, that it lies along rather than within."""
    anchors = {
        "": axes.transData,
        "x": axes.get_xaxis_transform(),
        "y": axes.get_yaxis_transform(),
        "xy": axes.transAxes,
    }
    shift = Affine2D().translate(dx, dy - 3)
    axes.text(x, y, text, transform=anchors[style.pop("on", "")] + shift, **style)


def bars(
    axes: Axes,
    starts: Iterable[float],
    ends: Iterable[Any],
    colours: str | Sequence[str],
    outline: str = "none",
    edges: tuple[float, float] = (-0.3, 0.3),
) -> None:
    """A bar in each row that has an end. `edges` are its top and bottom, in rows from the row's middle."""
    top, bottom = edges
    boxes = [
        [(start, row + top), (end, row + top), (end, row + bottom), (start, row + bottom)]
        if known(end)
        else []
        for row, (start, end) in enumerate(zip(starts, ends, strict=False))
    ]
    kept = [row for row, box in enumerate(boxes) if box]
    fills = colours if isinstance(colours, str) else [colours[row] for row in kept]
    shapes = PolyCollection(
        [boxes[row] for row in kept], facecolors=fills, edgecolors=outline, linewidths=0.5
    )
    axes.add_collection(shapes, autolim=False)


def upright(axes: Axes, x: float, colour: str = GREY, **style: Any) -> None:
    axes.plot([x, x], [0, 1], color=colour, transform=axes.get_xaxis_transform(), **{"lw": 0.8, **style})


def _span(values: Iterable[Any], room: float) -> tuple[float, float]:
    given = [float(value) for value in values if known(value)] or [0.0]
    low, high = min(given), max(given)
    margin = room * (high - low) or 0.05 * abs(high) or 1.0
    return low - (margin if low else 0), high + margin


def _ticks(low: float, high: float, most: int, suffix: str) -> dict[float, str]:
    ticks = MaxNLocator(most + 1, steps=[1, 2, 5, 10]).tick_values(low, high)
    decimals = max(0, decimals_for(1.001 * (ticks[1] - ticks[0]), 1))
    return {float(tick): digits(tick, decimals) + suffix for tick in ticks if low <= tick <= high}


def _inline(document: str, key: str, description: str) -> str:
    """Without what belongs to a file of its own, and with ids that no other chart has."""
    root = ElementTree.fromstring(document)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        attributes = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
        if element.tag == "g":
            attributes.pop("id", None)
        for name in attributes.keys() & {"id", "href", "clip-path"}:
            attributes[name] = re.sub(r"^(#|url\(#|)", rf"\g<1>{key}-", attributes[name], count=1)
        if "d" in attributes:
            attributes["d"] = " ".join(re.sub(r"(\.\d\d)\d+", r"\1", attributes["d"]).split())
        element.attrib, element.tail = attributes, None
        element.text = element.text if element.tag == "text" else None
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": description}
    return ElementTree.tostring(root, encoding="unicode")
