"""Score against time."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from orderlearn.plots.canvas import BLUE, ORANGE, VERMILION
from orderlearn.plots.text import printable, verbatim

_COLOURS = (BLUE, VERMILION, "#009e73", ORANGE, "#cc79a7", "#56b4e9")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def trace(traces: pd.DataFrame | Mapping[Any, pd.DataFrame], *, ax: Axes | None = None) -> Axes:
    """Draw the best score so far against seconds, for one trace or for several by name.

    Time is on a log scale when the traces span a factor of 100 or more.

    >>> ax = trace({"quick": pd.DataFrame({"seconds": [0.1, 0.4], "score": [-90.0, -80.0]})})
    >>> ax.get_xlabel()
    'seconds'
    """
    named = {None: traces} if isinstance(traces, pd.DataFrame) else dict(traces)
    if not named or not all({"seconds", "score"} <= set(getattr(t, "columns", ())) for t in named.values()):
        raise ValueError("traces must have the columns 'seconds' and 'score'. Pass result.trace.")
    if ax is None:
        ax = plt.subplots(figsize=(6, 3.6), layout="constrained")[1]
    lines = []
    for frame, colour, dashes in zip(named.values(), cycle(_COLOURS), cycle(_DASHES)):
        style: dict[str, Any] = {"color": colour, "ls": dashes, "lw": 2, "marker": "o", "markersize": 5}
        last = [len(frame) - 1] if len(frame) else []
        lines += ax.step(frame["seconds"], frame["score"], where="post", markevery=last, **style)
    seconds = pd.concat([frame["seconds"] for frame in named.values()])
    if 0 < 100 * seconds.min() <= seconds.max():
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.set(xlabel="seconds", ylabel="best score so far")
    ax.yaxis.set_major_formatter(lambda score, _: f"{score:,.10g}".replace("-", "−"))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", alpha=0.3)
    if not isinstance(traces, pd.DataFrame):
        for text in ax.legend(
            lines, list(map(printable, named)), loc="lower right", frameon=False
        ).get_texts():
            text.set(**verbatim())
    return ax
