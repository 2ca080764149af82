"""Draw any graph of styled edges: choose the view that is legible in the axes, and paint it."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch

from orderlearn.graph import Edge
from orderlearn.plots.geometry import MOST_BOXES, MOST_DOTS, Layout, Pair, zoom
from orderlearn.plots.layered import GAP, layered
from orderlearn.plots.look import Look
from orderlearn.plots.overview import core, overview
from orderlearn.plots.placed import placed
from orderlearn.plots.text import FONT_SIZE, extent, printable, verbatim

# Blue, vermilion and orange are Okabe and Ito's. No meaning rests on colour alone.
BLUE, VERMILION, ORANGE = "#0072b2", "#d55e00", "#e69f00"
INK, SLATE, GREY, PALE, FOCUS = "#16202a", "#566573", "#9aa4ae", "#e8f1f8", "#ffdf91"
PAGE = 780 + 680j  # the room in a figure of our own: about a notebook's width
MOST_NAMED_DOTS = 24
SMALL = 0.8  # the size of an edge's label, and of a dot's name, against that of a box's name


class Pen(NamedTuple):
    """How to draw an edge. An arrow that could point either way has a hollow head."""

    colour: str = SLATE
    width: float = 1.2
    dashes: Any = "solid"
    hollow: bool = False


class View(NamedTuple):
    """The nodes shown, their layout, whether they are boxes or dots, and what to tell the reader."""

    nodes: list[Any]
    layout: Layout
    boxed: bool
    remark: str


def draw(
    nodes: Sequence[Any],
    pens: Mapping[Edge, Pen],
    key: Mapping[str, Pen],
    look: Look,
    *,
    fills: Mapping[Any, str] | None = None,
    remark: str = "",
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw nodes, roughly from first to last, with a pen for each edge and a key to the pens."""
    title = title and printable(title)
    own = ax is None
    if ax is None:
        ax = plt.figure(figsize=(PAGE.real / 72, PAGE.imag / 72), layout="none").add_axes((0, 0, 1, 1))
    ax.set_axis_off()
    if title:
        ax.set_title(title, fontsize=11, **verbatim())
    if not nodes:
        return ax
    room = _room(ax)
    if not look.legend:  # the view's own remark stays, as it says what is not shown
        key, remark = {}, ""
    view = _view(look.in_tiers(nodes, pens), pens, look, _less(room, _footer(ax, key, remark).imag))
    footer = _footer(ax, key, f"{remark} {view.remark}".strip())
    size = view.layout.size
    if own:
        size *= float(np.clip(zoom(size, PAGE), 0.8, 1.15)) if view.boxed else 1
        heading = 1.15 * extent(title or "").real
        room = complex(max(size.real, footer.real, heading, 150), size.imag + footer.imag)
        _resize(ax, room, top=28 + 14 * (title or "").count("\n"))
    scale = min(zoom(view.layout.size, _less(room, footer.imag)), 1.2)
    corner = (view.layout.size - _less(room, footer.imag) / scale) / 2
    ax.set(xlim=(corner.real, corner.real + room.real / scale), aspect="equal")
    ax.set_ylim(corner.imag + room.imag / scale, corner.imag)
    _paint_edges(ax, view, pens)
    if view.boxed:
        _paint_boxes(ax, view, fills or {}, look)
        _label_edges(ax, view, pens, look.edge_labels)
    else:
        _paint_dots(ax, view, fills or {}, look)
    return ax


def _room(ax: Axes) -> complex:
    return complex(*ax.bbox.size) * 72 / ax.figure.dpi


def _less(room: complex, height: float) -> complex:
    return complex(room.real, max(room.imag - height, room.imag / 2))


def _resize(ax: Axes, room: complex, top: float, margin: float = 6) -> None:
    width, height = room.real + 2 * margin, room.imag + margin + top
    plt.figure(ax.figure).set_size_inches(width / 72, height / 72)
    ax.set_position((margin / width, margin / height, room.real / width, room.imag / height))


def _view(nodes: list[Any], pens: Mapping[Edge, Pen], look: Look, room: complex) -> View:
    """Boxes for all nodes if their names can be read, or else for those with edges, or else dots."""
    linked = {node for edge in pens for node in edge}
    gap = GAP + max((SMALL * extent(text).real + 8 for text in {*look.edge_labels.values()}), default=0)
    if look.positions:
        if unplaced := [node for node in nodes if node not in look.positions]:
            raise ValueError(f"positions has no place for {unplaced[0]!r}. Give one for each column drawn.")
        boxes, points = _boxes(nodes, set(nodes), look), [look.positions[node] for node in nodes]
        return View(nodes, placed(boxes, list(_pairs(nodes, pens)), points, 1.5 * PAGE, gap + 8), True, "")
    joined = [node for node in nodes if node in linked]
    alone = len(nodes) - len(joined)
    aside = f"Not shown: {alone:,} variable{'s' * (alone > 1)} without edges." if alone and joined else ""
    for shown, remark in [(nodes, ""), (joined, aside)][: 2 if aside else 1]:
        if len(shown) <= MOST_BOXES:
            levels = sorted({look.tiers[node] for node in shown if node in look.tiers})
            tiers = [[i for i, node in enumerate(shown) if look.tiers.get(node) == at] for at in levels]
            layout = layered(_boxes(shown, linked, look), list(_pairs(shown, pens)), room, tiers, gap)
            if layout and FONT_SIZE * zoom(layout.size, room) >= (4 if len(shown) <= 50 else 5.5):
                return View(shown, layout, True, remark)
    shown = joined or nodes[:MOST_DOTS]
    remark = f"{len(nodes):,} variables, {len(pens):,} edges. {aside}".strip()
    if len(shown) <= MOST_BOXES and abs(room) < abs(PAGE) / 2:
        remark += " Larger axes would fit more names."
    if len(shown) > MOST_DOTS:
        widths = {pair: pens[edge].width for pair, edge in _pairs(shown, pens).items()}
        shown = [shown[i] for i in core(len(shown), widths, MOST_DOTS // 2)]
        remark = f"The {len(shown)} of {len(nodes):,} variables most strongly tied to the best connected one."
    layout = overview(len(shown), list(_pairs(shown, pens)), _less(room, 24))
    return View(shown, layout, False, remark)


def _boxes(nodes: Sequence[Any], linked: set[Any], look: Look) -> list[complex]:
    """A box round each name. Those without edges share one size, so that they form a grid."""
    boxes = {node: extent(look.text(node)) + (11 + 7j) for node in nodes}
    alone = np.array([0j, *(box for node, box in boxes.items() if node not in linked)])
    common = complex(alone.real.max(), alone.imag.max())
    sizes = [box if node in linked else common for node, box in boxes.items()]
    return [complex(max(size.real, 24), size.imag) for size in sizes]


def _pairs(nodes: Sequence[Any], pens: Mapping[Edge, Pen]) -> dict[Pair, Edge]:
    """The edges among these nodes, by the numbers of their ends, lower first."""
    at = {node: i for i, node in enumerate(nodes)}
    return {(min(at[a], at[b]), max(at[a], at[b])): (a, b) for a, b in pens if a in at and b in at}


def _footer(ax: Axes, key: Mapping[str, Pen], remark: str) -> complex:
    """Put the key and the remark at the foot of the axes, in as few lines as fit, and return their size."""
    if not key and not remark:
        return 0j
    width = _room(ax).real
    size = 8.5 if width > 400 else 7
    handles = [
        Line2D([], [], label=label, color=pen.colour, lw=pen.width, ls=pen.dashes)
        for label, pen in key.items()
    ]
    for handle, pen in zip(handles, key.values(), strict=True):
        if pen.hollow:
            handle.set(marker=">", markerfacecolor="white", markersize=6)
    for columns in range(max(len(key), 1), 0, -1):
        legend = ax.legend(
            handles=handles or [Line2D([], [], ls="none", label=" ")],
            title=textwrap.fill(remark, max(20, int(width / size / 0.56))),
            loc="lower center",
            ncols=columns,
            frameon=False,
            fontsize=size if key else 1,
            title_fontsize=size,
            handlelength=2.6,
            columnspacing=1.4,
            borderaxespad=0,
        )
        legend.get_title().set(multialignment="center", **verbatim())
        taken = complex(*legend.get_window_extent().size) * 72 / ax.figure.dpi
        if taken.real <= width:
            break
    return taken + 4j


class _Scaler(Artist):
    """Keeps type and lines in proportion to the layout when the axes are resized or zoomed."""

    def __init__(self, ax: Axes, setting: str, sizes: Mapping[Artist, Any]) -> None:
        super().__init__()
        self.ax, self.setting, self.sizes = ax, setting, sizes
        self.set(zorder=-1, in_layout=False)  # drawn before the artists it adjusts
        ax.add_artist(self)
        self.rescale()

    def draw(self, renderer: Any) -> None:
        self.rescale()

    def rescale(self) -> None:
        scale = _room(self.ax).real / abs(np.diff(self.ax.get_xlim())[0])
        for artist, size in self.sizes.items():
            artist.set(**{self.setting: scale * size})


def _xy(points: Any) -> np.ndarray:
    return np.column_stack([np.real(points), np.imag(points)])


def _lengths(route: np.ndarray) -> np.ndarray:
    """How far along a route each of its points lies."""
    return np.concatenate([[0], np.cumsum(abs(np.diff(route)))])


def _arrow(route: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray]:
    """Split a route into a shaft and the triangle that takes up its last `length`."""
    along = _lengths(route)
    cut = max(along[-1] - length, 0.4 * along[-1])
    neck, tip = np.interp([cut, along[-1] - 0.6], along, route)
    barb = 0.44j * (tip - neck)
    return _xy(np.append(route[along < cut], neck)), _xy([tip, neck + barb, neck - barb])


def _paint_edges(ax: Axes, view: View, pens: Mapping[Edge, Pen]) -> None:
    shown = sorted(_pairs(view.nodes, pens).items(), key=lambda item: pens[item[1]].width)
    if not shown:
        return
    thin = 1 if view.boxed else float(np.clip(11 / np.sqrt(len(shown)), 0.35, 0.7))
    used = [pens[edge] for _, edge in shown]
    arrows = []
    for (pair, edge), pen in zip(shown, used, strict=True):
        route = view.layout.routes[pair]
        forward = view.nodes[pair[0]] == edge[0]
        arrows.append(_arrow(route if forward else route[::-1], thin * (5.5 + 1.3 * pen.width)))
    colours = [pen.colour for pen in used]
    shafts = LineCollection([shaft for shaft, _ in arrows], colors=colours, zorder=1)
    shafts.set(linestyle=[pen.dashes for pen in used], alpha=1 if view.boxed else 0.7)
    faces = ["white" if pen.hollow else pen.colour for pen in used]
    heads = PolyCollection([head for _, head in arrows], facecolors=faces, edgecolors=colours, zorder=2)
    ax.add_collection(shafts, autolim=False)
    ax.add_collection(heads, autolim=False)
    _Scaler(ax, "linewidth", {shafts: thin * np.array([pen.width for pen in used]), heads: 0.8 * thin})


def _write(ax: Axes, at: complex, text: str, **style: Any) -> Artist:
    return ax.text(
        at.real, at.imag, text, ha="center", va="center", color=INK, zorder=4, **verbatim(), **style
    )


def _paint_boxes(ax: Axes, view: View, fills: Mapping[Any, str], look: Look) -> None:
    texts, frames = [], []
    for i, node in enumerate(view.nodes):
        centre, box = view.layout.centres[i], view.layout.boxes[i]
        corner = centre - box / 2
        frame = FancyBboxPatch((corner.real, corner.imag), box.real, box.imag, "round,pad=0,rounding_size=5")
        frame.set(facecolor=fills.get(node, PALE), edgecolor="#7b9bb5", zorder=3)
        frames.append(ax.add_artist(frame))
        texts.append(_write(ax, centre, look.text(node), clip_on=True))
    _Scaler(ax, "fontsize", dict.fromkeys(texts, FONT_SIZE))
    _Scaler(ax, "linewidth", dict.fromkeys(frames, 0.8))


def _label_edges(ax: Axes, view: View, pens: Mapping[Edge, Pen], labels: Mapping[Edge, str]) -> None:
    """Write each label near the middle of its edge, where it covers least. Short edges choose first."""
    centres, boxes, routes, _ = view.layout
    labelled = {pair: labels[edge] for pair, edge in _pairs(view.nodes, pens).items() if labels.get(edge)}
    if not labelled:
        return
    taken = [(centres[i], boxes[i]) for i in centres]
    lines = {pair: _evenly(route) for pair, route in routes.items()}
    texts = []
    for pair in sorted(labelled, key=lambda pair: len(lines[pair])):
        box, line = SMALL * extent(labelled[pair]) + (3 + 1j), lines[pair]
        spots = line[(len(line) * np.linspace(0.2, 0.75, 23)).astype(int)]
        others = np.concatenate([[], *(lines[other] for other in lines if other != pair)])
        hides_text = sum(_overlap(spots, box, *other) for other in taken)
        hides_line = _overlap(spots[:, None], box, others, 0j).sum(axis=1)
        at = spots[np.lexsort([abs(spots - line[len(line) // 2]), hides_line, hides_text])[0]]
        taken.append((at, box))
        card = {"boxstyle": "round,pad=0.1", "fc": "white", "lw": 0}
        texts.append(_write(ax, at, labelled[pair], bbox=card, clip_on=True))
    _Scaler(ax, "fontsize", dict.fromkeys(texts, SMALL * FONT_SIZE))


def _evenly(route: np.ndarray) -> np.ndarray:
    """Points along a route, one for each unit of its length."""
    along = _lengths(route)
    return np.interp(np.arange(along[-1] + 1), along, route)


def _paint_dots(ax: Axes, view: View, fills: Mapping[Any, str], look: Look) -> None:
    """Draw the dots and name the largest, leaving out a name that would cover another or its dot."""
    centres, boxes, _, size = view.layout
    dots = np.array([box.real for box in boxes.values()])
    where = {"offsets": _xy(list(centres.values())), "offset_transform": ax.transData}
    paint = {"facecolors": "#56b4e9", "edgecolors": INK, "linewidths": 0.3, "zorder": 3}
    ax.add_collection(EllipseCollection(dots, dots, 0, units="xy", **where, **paint), autolim=False)
    taken: list[tuple[complex, complex]] = []
    texts: list[Artist] = []
    most = len(dots) if len(dots) <= MOST_BOXES else min(MOST_NAMED_DOTS, abs(size) / 36)
    for i in sorted(centres, key=lambda i: (view.nodes[i] not in fills, -dots[i]))[: 8 * MOST_NAMED_DOTS]:
        text = look.text(view.nodes[i])
        box = SMALL * extent(text) + (6 + 5j)
        x = np.clip(centres[i].real, box.real / 2, size.real - box.real / 2)
        for side in (-1, 1):
            at = complex(x, centres[i].imag + side * (box.imag + dots[i]) / 2)
            free = not any(
                _overlap(*mine, *other) for mine in [(at, box), (centres[i], 0j)] for other in taken
            )
            if free and 0 < at.imag < size.imag and len(texts) < most:
                taken += [(at, box), (centres[i], boxes[i])]
                card = {"boxstyle": "round,pad=0.15", "fc": fills.get(view.nodes[i], "white"), "lw": 0}
                texts.append(_write(ax, at, text, bbox=card | {"alpha": 0.85}, clip_on=True))
                ax.add_artist(
                    plt.Circle((centres[i].real, centres[i].imag), dots[i] / 2, fc=BLUE, zorder=3.5)
                )
                break
    _Scaler(ax, "fontsize", dict.fromkeys(texts, SMALL * FONT_SIZE))


def _overlap(centre: Any, box: complex, other_centre: Any, other_box: complex) -> Any:
    """Whether two boxes overlap. Their centres may be arrays."""
    apart, needed = centre - other_centre, (box + other_box) / 2
    return (abs(apart.real) < needed.real) & (abs(apart.imag) < needed.imag)
