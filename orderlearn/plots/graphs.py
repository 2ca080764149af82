"""The pictures of networks: each chooses nodes, line styles (pens) and a legend, for the canvas to draw.

Their `options` are those of `look.plot_options`.
"""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from orderlearn.graph import CLEAR, SURE, Edge, Parents, children, edges, topological_order
from orderlearn.plots.canvas import BLUE, FOCUS, GREY, INK, ORANGE, SLATE, VERMILION, Pen, draw
from orderlearn.plots.look import Look, plot_options

DASHED, DOTTED = (0, (3, 1.5)), (0, (1, 1.6))
MOST_NEIGHBOURS = 30


def network(
    parents: Parents,
    column: Any = None,
    *,
    strength: Mapping[Edge, float] | None = None,
    undecided: Iterable[Edge] = (),
    title: str | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw a network, with stronger edges wider and undecided ones dashed.

    With a `column`, draw only its Markov blanket: its parents, its children and their other parents.

    >>> ax = network({"rain": (), "wet": ("rain",)}, undecided=[("rain", "wet")])
    >>> [text.get_text() for text in ax.texts]
    ['rain', 'wet']
    """
    nodes, drawn, style = _shown(parents, column, strength)
    sure, loose, unsure = Pen(), Pen(BLUE, dashes=DASHED, hollow=True), set(undecided)
    pens = {edge: loose if edge in unsure else sure for edge in drawn}
    key = {"direction undecided": loose} if loose in pens.values() else {}
    look = plot_options(parents, **options)
    return draw(nodes, *_widened(pens, key, strength), look, title=title, ax=ax, **style)


def _shown(
    parents: Parents, column: Any, strength: Mapping[Edge, float] | None
) -> tuple[list[Any], list[Edge], dict[str, Any]]:
    """The nodes and edges of the network or of one column's Markov blanket, and arguments for `draw`."""
    if column is None:
        return topological_order(parents), edges(parents), {"remark": ""}
    if column not in parents:
        names = {str(node): node for node in parents}
        close = [names[text] for text in get_close_matches(str(column), names)] or list(parents)[:5]
        raise ValueError(f"column={column!r} is not in the network. Choose one that is, such as {close}.")
    below = sorted(children(parents)[column], key=lambda child: -(strength or {}).get((column, child), 0))
    family = {column, *parents[column], *below[:MOST_NEIGHBOURS]}
    blanket = family.union(*(parents[child] for child in below))
    shown = blanket if len(blanket) <= MOST_NEIGHBOURS else family
    inner = [(a, b) for b in (column, *below) for a in parents[b] if a in shown and b in shown]
    left_out = len(blanket.union(below) - shown)
    remark = f"Not shown: {left_out:,} weaker children and other parents of children." if left_out else ""
    nodes = [node for node in topological_order(parents) if node in shown]
    fills = dict.fromkeys(shown - family, "white") | {column: FOCUS}
    return nodes, inner, {"fills": fills, "remark": remark}


def _widened(
    pens: dict[Edge, Pen], key: dict[str, Pen], strength: Mapping[Edge, float] | None
) -> tuple[dict[Edge, Pen], dict[str, Pen]]:
    """Width grows with the square root of strength, since gains in score span orders of magnitude."""
    roots = np.sqrt(np.nan_to_num([(strength or {}).get(edge, 0.0) for edge in pens]).clip(0))
    if roots.any():
        widths = 0.6 + 2.6 * roots / roots.max()
        pens = {edge: pens[edge]._replace(width=width) for edge, width in zip(pens, widths, strict=True)}
        key = {"weaker": Pen(width=0.7), "stronger": Pen(width=3)} | key if np.ptp(roots) else key
    return pens, key


def difference(
    parents: Parents,
    *,
    missing: Iterable[Edge] = (),
    extra: Iterable[Edge] = (),
    misdirected: Iterable[Edge] = (),
    title: str | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw a learned network with its mistakes marked, and the true edges that it lacks.

    >>> ax = difference({"a": (), "b": ("a",), "c": ()}, missing=[("b", "c")])
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['correct (1)', 'missing (1)']
    """
    kinds = {
        "correct": Pen(GREY, 1.1),
        "missing": Pen(BLUE, 2, DOTTED),
        "extra": Pen(VERMILION, 2.4),
        "misdirected": Pen(ORANGE, 2, DASHED),
    }
    pens = {
        edge: pen
        for found, pen in zip([edges(parents), missing, extra, misdirected], kinds.values(), strict=True)
        for edge in found
    }
    used = list(pens.values())
    key = {f"{kind} ({used.count(pen):,})": pen for kind, pen in kinds.items() if pen in used}
    return draw(_order(parents, pens), pens, key, plot_options(parents, **options), title=title, ax=ax)


def confidence(
    parents: Parents,
    frequency: Mapping[Edge, float],
    direction: Mapping[Edge, float],
    *,
    title: str | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw an averaged network with width by frequency; edges in `frequency` that it lacks are dotted.

    >>> edge = ("a", "b")
    >>> ax = confidence({"a": (), "b": ("a",)}, frequency={edge: 0.9}, direction={edge: 0.5})
    >>> ax.get_legend().get_texts()[-1].get_text()
    'direction unclear'
    """

    def pen(share: float, kept: bool = True, clear: bool = True) -> Pen:
        colour, dashes = (VERMILION, DOTTED) if not kept else (SLATE, "solid") if clear else (BLUE, DASHED)
        return Pen(colour, 0.7 + 2.3 * share**2, dashes, hollow=not clear)

    kept = set(edges(parents))
    pens = {e: pen(share, e in kept, direction[e] >= CLEAR) for e, share in frequency.items()}
    key = {"in 50% of replicates": pen(0.5), "in all": pen(1)}
    if any(direction[edge] < CLEAR for edge in kept):
        key["direction unclear"] = pen(0.5, clear=False)
    if len(pens) > len(kept):
        key["left out"] = pen(0.5, kept=False)
    look = _with_frequencies(parents, options, frequency)
    return draw(_order(parents, pens), pens, key if pens else {}, look, title=title, ax=ax)


def certainty(
    parents: Parents,
    shares: Mapping[Edge, tuple[float, float]],
    undecided: Iterable[Edge] = (),
    column: Any = None,
    *,
    strength: Mapping[Edge, float] | None = None,
    only_sure: bool = False,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw a network, or one column's neighbourhood, from the frequency and direction of each edge.

    Sure edges are solid, doubtful ones dotted, and stronger ones wider. A hollow head could point either way.

    >>> ax = certainty({"a": (), "b": ("a",)}, {("a", "b"): (0.6, 0.5)})
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['doubtful, could point either way (1)']
    """
    kinds = {
        "sure": Pen(INK, 1.6),
        "sure, could point either way": Pen(BLUE, 1.6, hollow=True),
        "doubtful": Pen(ORANGE, 1.2, DOTTED),
        "doubtful, could point either way": Pen(ORANGE, 1.2, DOTTED, hollow=True),
    }
    loose = {*undecided, *(edge for edge, (_, direction) in shares.items() if direction < CLEAR)}
    frequency = {edge: share for edge, (share, _) in shares.items()}
    sure = {edge for edge in frequency if frequency[edge] >= SURE}
    if only_sure:
        parents = {child: [p for p in family if (p, child) in sure] for child, family in parents.items()}
    nodes, drawn, style = _shown(parents, column, strength or frequency)
    hidden = f" Doubtful edges not shown: {len(shares) - len(sure):,}." if only_sure else ""
    style["remark"] = f"Sure: found in at least {SURE:.0%} of the replicates.{hidden} {style['remark']}"
    names = [
        ("sure" if edge in sure else "doubtful") + (", could point either way" if edge in loose else "")
        for edge in drawn
    ]
    key = {f"{name} ({names.count(name):,})": pen for name, pen in kinds.items() if name in names}
    pens = {edge: kinds[name] for edge, name in zip(drawn, names, strict=True)}
    look = _with_frequencies(parents, options, frequency)
    return draw(nodes, *_widened(pens, key, strength), look, ax=ax, **style)


def _with_frequencies(parents: Parents, options: dict[str, Any], frequency: Mapping[Edge, float]) -> Look:
    if isinstance(asked := options.get("edge_labels"), str) and asked == "frequency":
        options = options | {"edge_labels": {edge: f"{share:.0%}" for edge, share in frequency.items()}}
    return plot_options(parents, **options)


def _order(parents: Parents, drawn: Iterable[Edge]) -> list[Any]:
    """A topological order that also suits the other edges drawn, unless they make a cycle."""
    both: dict[Any, list[Any]] = {node: [] for node in parents}
    for parent, child in drawn:
        both[child].append(parent)
    try:
        return topological_order(both)
    except ValueError:
        return topological_order(parents)
