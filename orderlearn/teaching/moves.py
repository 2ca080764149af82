"""The library's moves, one kind at a time, so that they can be compared on the same families."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from orderlearn.core.tools import TIE
from orderlearn.learning.preparation import prepare
from orderlearn.plots.canvas import BLUE, GREY, VERMILION
from orderlearn.scores.files import LocalScores
from orderlearn.search.auto import insertion
from orderlearn.search.published import OrderingSearch
from orderlearn.teaching.families import FamilyScores, named, numbered


class Outcome(NamedTuple):
    """The best ordering found, its network, and the best score so far at the start and after each round."""

    order: list[str]
    parents: dict[str, tuple[str, ...]]
    scores: pd.Series


def swapped(menu: FamilyScores, method: OrderingSearch, rounds: int, swaps: int, seed: int = 0) -> Outcome:
    """Run the paper's search for `rounds` of so many `swaps`, or until it converges.

    >>> swapped({"a": {(): 0}, "b": {(): 0, ("a",): 2}}, OrderingSearch(), 1, 5).order
    ['a', 'b']
    """
    problem = prepare(LocalScores(tuple(menu), numbered(menu).scored()))
    search = method.begin(problem, np.random.default_rng(seed))
    scores = [search.best().score]
    for _ in range(rounds):
        search.advance(swaps)
        scores.append(search.best().score)
    return _outcome(list(menu), search.state.best_order, search.best().parents, scores)


def kicked(menu: FamilyScores, kicks: int, grants: bool, seed: int = 0) -> Outcome:
    """Iterated local search: perturb, climb by insertion, and keep the result unless it is worse.

    Each of the `kicks` (perturbations) moves a random variable to a random place. With `grants`, a variable
    that has a better family is granted one instead.

    >>> kicked({"a": {(): 0}, "b": {(): 0, ("a",): 2}}, 0, grants=False).order
    ['a', 'b']
    """
    families, rng, n = numbered(menu), np.random.default_rng(seed), len(menu)
    climber = insertion.Climber(families)
    best = climber.improve(rng.permutation(n), seed)
    scores = [best.score]
    for kick in range(kicks):
        state, v = climber.state(best.order, kick), int(rng.integers(n))
        better = best.choice[v] - families.start[v]
        if grants and better:
            row = families.start[v] + int((better + 1) ** rng.random()) - 1  # the best families most often
            insertion.grant(families, climber.mentions, state, v, row)
        else:
            insertion.move(families, climber.mentions, state, v, int(rng.integers(n)))
        found = climber.improve(state.now[insertion.ORDER], kick)
        best = found if found.score > best.score - TIE else best
        scores.append(best.score)
    return _outcome(list(menu), best.order, families.parents[best.choice], scores)


def granted(menu: FamilyScores, order: Sequence[str], child: str, parents: Sequence[str]) -> list[str]:
    """The ordering after `child` is granted these parents, which must be one of its families.

    >>> granted({"a": {(): 0}, "b": {(): 0, ("a",): 2}}, "ba", "b", ["a"])
    ['a', 'b']
    """
    labels, families = list(menu), numbered(menu)
    climber, v = insertion.Climber(families), labels.index(child)
    own = range(families.start[v], families.start[v + 1] - 1)
    rows = [row for row in own if set(named(families.parents[row], labels)) == set(parents)]
    if not rows:
        raise ValueError(f"{child!r} has no family {tuple(parents)}. Choose one of {list(menu[child])}.")
    state = climber.state(np.array([labels.index(label) for label in order]), 0)
    insertion.grant(families, climber.mentions, state, v, rows[0])
    return [labels[v] for v in state.now[insertion.ORDER]]


def _outcome(labels: list[str], order: np.ndarray, sets: np.ndarray, scores: list[float]) -> Outcome:
    parents = {label: named(family, labels) for label, family in zip(labels, sets, strict=True)}
    return Outcome([labels[v] for v in order], parents, pd.Series(scores))


def draw_chain(
    parents: Mapping[str, Sequence[str]],
    truth: Mapping[str, Sequence[str]],
    title: str,
    ax: Axes | None = None,
) -> Axes:
    """Draw what became of each true edge, for variables named quantity_hour: kept, reversed or lost.

    An arrow points as it was learned. A lost one points as in truth.

    >>> ax = draw_chain({"x_0": ["x_1"], "x_1": []}, {"x_0": [], "x_1": ["x_0"]}, "")
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['as in truth (0)', 'reversed (1)', 'lost (0)']
    """
    ax = ax or plt.subplots(figsize=(8.4, 5.6), layout="constrained")[1]
    split = {label: label.rpartition("_") for label in truth if label.rpartition("_")[2].isdigit()}
    rows = list(dict.fromkeys(name for name, _, _ in split.values()))
    place = {label: (int(hour), rows.index(name)) for label, (name, _, hour) in split.items()}
    edges = [(a, b) for b in place for a in truth[b] if a in place]
    kinds = [
        "as in truth" if a in parents[b] else "reversed" if b in parents[a] else "lost" for a, b in edges
    ]
    pens = {"as in truth": (GREY, "-", 0.8), "reversed": (VERMILION, "-", 1.6), "lost": (BLUE, ":", 1.4)}
    for kind, (colour, dashes, width) in pens.items():
        drawn = [edge for edge, its in zip(edges, kinds, strict=True) if its == kind]
        pen: dict[str, Any] = {"color": colour, "ls": dashes, "lw": width}
        for a, b in drawn:
            tail, head = (b, a) if kind == "reversed" else (a, b)
            ax.add_patch(_arrow(place[tail], place[head], pen))
        ax.plot([], [], label=f"{kind} ({len(drawn)})", **pen)
    ax.plot(*np.transpose(list(place.values())), "o", color="black", ms=2)
    ax.set_yticks(range(len(rows)), rows, fontsize=8)
    last_hour = max(hour for hour, _ in place.values())
    ax.set(xlabel="hour", xlim=(-0.5, last_hour + 0.1), ylim=(len(rows) - 0.5, -0.5))
    ax.set_title(title, loc="left", fontsize=11)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, frameon=False, fontsize=9)
    return ax


def _arrow(start: tuple[int, int], end: tuple[int, int], pen: dict[str, Any]) -> FancyArrowPatch:
    """Within an hour an arrow curves to the left, or the arrows would hide each other."""
    bend = 0.35 * np.sign(end[1] - start[1]) if start[0] == end[0] else 0
    return FancyArrowPatch(
        start, end, arrowstyle="-|>", connectionstyle=f"arc3,rad={bend}", mutation_scale=9, shrinkA=1, **pen
    )
