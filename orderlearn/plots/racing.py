"""The paper's Figure 1, for any number of methods: score per row against time."""

from itertools import cycle, product
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from orderlearn.plots.text import verbatim

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f3c8d")
_MARKS = (("-", "o"), ("-.", "s"), ((0, (3, 1)), "^"))  # for when the colours run out
_TRUTH: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}
_OPTIMUM: dict[str, Any] = {"color": "0.45", "linestyle": ":", "linewidth": 0.9}
LEAST_RANGE = 0.1  # of a panel, as in the paper


class Curve(NamedTuple):
    """One method's runs on one table."""

    traces: list[np.ndarray]  # the seconds and score of each improvement. A search begins with no edges
    seconds: float  # of the longest run
    over: bool  # whether no run could have gone higher with more time


class Panel(NamedTuple):
    title: str
    curves: dict[Any, Curve]
    absent: dict[Any, str]  # why a method lacks some runs
    truth: float  # the generating network's score, or NaN
    optimum: float


def figure(panels: list[Panel], methods: list[Any]) -> Figure:
    """Each line is thinner than the last, so that all can be seen where they meet."""
    widths = np.linspace(2.6 if len(methods) < 3 else 3.6, 1.1, len(methods))
    styles: dict[Any, dict[str, Any]] = {
        method: {"color": colour, "linestyle": dashes, "linewidth": width, "marker": marker}
        for method, width, ((dashes, marker), colour) in zip(
            methods, widths, cycle(product(_MARKS, _COLOURS))
        )
    }
    keys = {str(method): style for method, style in styles.items()}
    if any(np.isfinite(panel.truth) for panel in panels):
        keys["generating network"] = _TRUTH
    if any(np.isfinite(panel.optimum) for panel in panels):
        keys["optimum among the candidates"] = _OPTIMUM
    across = min(3, len(panels))
    down, columns = -(-len(panels) // across), min(2 * across, len(keys)) or 1
    size = max(3.7 * across, 5.5), (2.8 if across > 1 else 3.4) * down + 0.3 * -(-len(keys) // columns)
    drawn = plt.figure(figsize=size, layout="constrained")
    for place, panel in enumerate(panels, 1):
        _draw(drawn.add_subplot(down, across, place), panel, styles)
    lines = [Line2D([], [], markersize=4, **style) for style in keys.values()]
    legend = drawn.legend(lines, [""] * len(keys), loc="outside upper center", ncols=columns, frameon=False)
    for text, name in zip(legend.get_texts(), keys, strict=True):
        text.set(text=name, **verbatim())
    if "inline" in plt.get_backend():  # a notebook would show it twice
        plt.close(drawn)
    return drawn


def scores_at(trace: Any, times: Any) -> np.ndarray:
    """A run's best score at these times. After its end it keeps its last, and before its start its first."""
    seconds, scores = np.transpose(trace)
    return scores[np.maximum(np.searchsorted(seconds, times, side="right") - 1, 0)]


def _draw(ax: Axes, panel: Panel, styles: dict[Any, dict[str, Any]]) -> None:
    ax.set(xscale="log", xlabel="Seconds", ylabel="Score per row")
    ax.set_title(panel.title, fontsize="medium", **verbatim())
    ax.spines[["top", "right"]].set_visible(False)
    notes = "\n".join(f"{method}: {why}" for method, why in panel.absent.items())
    small: dict[str, Any] = {"size": "small", "color": "0.3", "backgroundcolor": "white"} | verbatim()
    ax.text(0.98, 0.04, notes, transform=ax.transAxes, ha="right", **small)
    traces = [trace for curve in panel.curves.values() for trace in curve.traces]
    if not traces:
        return
    first = min(trace[min(1, len(trace) - 1), 0] for trace in traces)
    all_ready = 1.1 * max((trace[1, 0] for trace in traces if len(trace) > 1), default=0)
    times = np.geomspace(max(first, 1e-5) / 1.5, 2 * max(c.seconds for c in panel.curves.values()), 500)
    levels = [panel.truth, panel.optimum, *(trace[-1, 1] for trace in traces)]
    for method, curve in panel.curves.items():
        style: dict[str, Any] = {"label": str(method), "markersize": 3 + styles[method]["linewidth"]}
        style |= styles[method]
        if all(len(trace) == 1 for trace in curve.traces) and curve.over:
            style["linestyle"] = "none"
            ax.plot(*np.vstack(curve.traces).T, **style)
            continue
        shown = times if curve.over else np.append(times[times < curve.seconds], curve.seconds)
        scores = np.array([scores_at(trace, shown) for trace in curve.traces])
        ax.plot(shown, scores.T, color=style["color"], linewidth=0.4, alpha=0.25)
        ax.plot(shown, np.median(scores, axis=0), markevery=[] if curve.over else [len(shown) - 1], **style)
        levels.append(np.median([scores_at(trace, all_ready) for trace in curve.traces]))
    for level, style in ((panel.truth, _TRUTH), (panel.optimum, _OPTIMUM)):
        if np.isfinite(level):
            ax.axhline(level, **style)
    top = np.nanmax(levels)
    span = max(top - np.nanmin(levels), LEAST_RANGE)
    ax.set(ylim=(top - 1.2 * span, top + 0.1 * span), xlim=(times[0], 1.15 * times[-1]))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.xaxis.set_major_locator(plt.LogLocator(subs=(1, 2, 5) if times[-1] < 100 * times[0] else (1,)))
    ax.xaxis.set(major_formatter="{x:g}", minor_formatter=plt.NullFormatter())
