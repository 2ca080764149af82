"""An ordering with its network, a step of the search, and a slider through the steps."""

from collections.abc import Collection, Mapping, Sequence
from html import escape
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from orderlearn.plots import to_html
from orderlearn.plots.canvas import BLUE, FOCUS, GREY, INK, PALE, SLATE, VERMILION
from orderlearn.plots.text import printable, verbatim
from orderlearn.teaching.steps import Step

CAPTIONS = {
    "start": "a random ordering",
    "uphill": "swap {} and {}, uphill",
    "level": "swap {} and {}, along a plateau",
    "downhill": "swap {} and {}, downhill",
    "restart": "restart from the best ordering so far",
    "shake": "swap {} and {} at random",
}


def draw_order(
    order: Sequence[str],
    parents: Mapping[str, Sequence[str]],
    marked: Collection[str] = (),
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Draw the variables in a row and the edges as arcs. `marked` ones and their incoming edges stand out.

    >>> [text.get_text() for text in draw_order("ba", {"a": ["b"], "b": []}).texts]
    ['b', 'a']
    """
    n = len(order)
    ax = ax or plt.subplots(figsize=(0.8 * n + 0.6, 1.9), layout="constrained")[1]
    for at, child in enumerate(order):
        box = {"boxstyle": "round,pad=0.3", "fc": FOCUS if child in marked else PALE, "ec": SLATE}
        ax.text(at, -0.09, printable(child), ha="center", va="top", color=INK, bbox=box, **verbatim())
        places = sorted(map(order.index, parents[child]), reverse=True)
        for i, start in enumerate(places):
            left, right = start + 0.14, at - 0.2 + 0.16 * i
            top = (left + right) / 2, 0.25 + 1.75 * (at - start) / (n - 1)
            ax.add_patch(_arc((left, 0), top, (right, 0), VERMILION if child in marked else SLATE))
    ax.set(xlim=(-0.55, n - 0.45), ylim=(-0.4, 1.05))
    ax.set_title(printable(title), loc="left", fontsize=11, **verbatim())
    ax.set_axis_off()
    return ax


def _arc(start: tuple[float, float], top: tuple[float, float], end: tuple[float, float], colour: str) -> Any:
    path = Path([start, top, end], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
    return FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=12, color=colour, lw=1.3)


def caption(steps: Sequence[Step], at: int) -> str:
    step = steps[at]
    return f"Step {at}: {CAPTIONS[step.move].format(*step.pair)}. Score {step.score:,.1f}"


def draw_step(steps: Sequence[Step], at: int) -> Axes:
    """Draw one step's ordering, network and tabu list, above the score of the whole run."""
    shape = {"height_ratios": [1, 1.1], "width_ratios": [5, 1]}
    axes = plt.subplot_mosaic("ab;cc", figsize=(8.4, 4.2), layout="constrained", gridspec_kw=shape)[1]
    _draw_state(steps, at, axes["a"], axes["b"])
    _draw_scores(steps, [at], axes["c"])
    return axes["a"]


def storyboard(steps: Sequence[Step]) -> None:
    """Draw the start, the first step of each kind that has a choice, and the best step, for print."""
    moves, best = [step.move for step in steps], max(step.score for step in steps)
    firsts = {moves.index(move) for move in ("start", "uphill", "level", "downhill") if move in moves}
    shown = sorted(firsts | {next(at for at, step in enumerate(steps) if step.score > best - 1e-6)})
    rows: Any = [*([f"order {at}", f"tabu {at}"] for at in shown), ["scores", "scores"]]
    shape = {"height_ratios": [1] * len(shown) + [1.5], "width_ratios": [5, 1]}
    size = 8.4, 1.5 * len(shown) + 2.4
    axes = plt.subplot_mosaic(rows, figsize=size, layout="constrained", gridspec_kw=shape)[1]
    for at in shown:
        _draw_state(steps, at, axes[f"order {at}"], axes[f"tabu {at}"])
    _draw_scores(steps, shown, axes["scores"])


def _draw_state(steps: Sequence[Step], at: int, left: Axes, right: Axes) -> None:
    step = steps[at]
    draw_order(step.order, step.parents, step.pair, caption(steps, at), left)
    right.set_title("Tabu list", loc="left", fontsize=11)
    pairs = "\n".join(printable(f"{a}, {b}") for a, b in step.tabu)
    right.text(0, 1, pairs or "empty", va="top", fontsize=9, in_layout=False, **verbatim())
    right.set_axis_off()


def _draw_scores(steps: Sequence[Step], marked: Sequence[int], ax: Axes) -> None:
    scores = [step.score for step in steps]
    ax.plot(scores, ".-", color=BLUE, lw=1, ms=4, label="score")
    ax.plot([step.best for step in steps], "--", color=SLATE, lw=1, label="best so far")
    shaken = [at for at, step in enumerate(steps) if step.move in ("restart", "shake")]
    for at in shaken:
        label = "restart" if at == shaken[0] else None
        ax.axvspan(at - 0.5, at + 0.5, color=GREY, alpha=0.25, lw=0, label=label)
    ax.plot(marked, [scores[at] for at in marked], "o", ms=9, mfc=FOCUS, mec=INK, label="drawn above")
    ax.set(xlabel="step", ylabel="score")
    ax.ticklabel_format(useOffset=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=4, frameon=False, fontsize=9)


def slider(steps: Sequence[Step]) -> Any:
    """A widget that draws the step its slider points at."""
    import ipywidgets

    class Viewer(ipywidgets.VBox):
        def __repr__(self) -> str:
            return "The slider appears when you run this notebook. The picture below shows the same run."

    control = ipywidgets.IntSlider(max=len(steps) - 1, description="step", continuous_update=False)
    control.layout.width = "min(100%, 800px)"
    picture = ipywidgets.HTML()

    def show(_: Any = None) -> None:
        image = to_html(lambda: draw_step(steps, control.value))
        picture.value = image.replace('alt="plot"', f'alt="{escape(caption(steps, control.value))}"')

    control.observe(show, "value")
    show()
    return Viewer([control, picture])
