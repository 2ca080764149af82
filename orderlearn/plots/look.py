"""What a user may choose about a picture of a network, as for a figure in a paper."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from orderlearn.graph import Edge, Parents
from orderlearn.plots.text import name, printable


class Look(NamedTuple):
    """The options that docs/pictures.md describes, checked. A position is x + yj, with y upwards."""

    tiers: Mapping[Any, int] = {}
    names: Mapping[Any, Any] = {}
    edge_labels: Mapping[Edge, str] = {}
    positions: Mapping[Any, complex] = {}
    legend: bool = True

    def text(self, node: Any) -> str:
        """What is written in a node's box. A given name keeps its own line breaks."""
        given = self.names.get(node, node)
        return printable(given) if node in self.names and "\n" in str(given) else name(given)

    def in_tiers(self, nodes: Sequence[Any], edges: Collection[Edge]) -> list[Any]:
        """Nodes that are in topological order, sorted by tier. One in no tier follows its parents."""
        if not self.tiers:
            return list(nodes)
        tier = dict.fromkeys(nodes, 0) | dict(self.tiers)
        place = {node: i for i, node in enumerate(nodes)}
        for parent, child in sorted(edges, key=lambda edge: place[edge[1]]):
            if child not in self.tiers:
                tier[child] = max(tier[child], tier[parent])
        return sorted(nodes, key=tier.__getitem__)


def plot_options(
    parents: Parents,
    *,
    tiers: Any = None,
    names: Any = None,
    edge_labels: Any = None,
    positions: Any = None,
    legend: bool = True,
) -> Look:
    """Check the options against the network."""
    if isinstance(edge_labels, str) and edge_labels == "frequency":
        raise ValueError('edge_labels="frequency" needs confidence. Use ol.discover, with some replicates.')
    labels = _mapping("edge_labels", edge_labels, '"sign", "frequency" or {(parent, child): text}')
    for edge in labels:
        if not (isinstance(edge, tuple) and len(edge) == 2 and all(end in parents for end in edge)):
            raise ValueError(f"edge_labels has the key {edge!r}. Write each as (parent, child).")
    look = Look(
        _tier_of(getattr(tiers, "tiers", tiers) or ()),
        _mapping("names", names, "{column: text}"),
        {edge: f"{x:.2g}" if isinstance(x, float) else printable(x) for edge, x in labels.items()},
        {node: _point(node, xy) for node, xy in _mapping("positions", positions, "{column: (x, y)}").items()},
        legend,
    )
    for option in "tiers", "names", "positions":
        if unknown := [node for node in getattr(look, option) if node not in parents]:
            raise ValueError(f"{option} has {unknown[0]!r}, which is not in the network. Check its spelling.")
    if len(set(look.positions.values())) < len(look.positions):
        raise ValueError("positions puts two columns in the same place. Give each a place of its own.")
    return look


def _mapping(option: str, given: Any, form: str) -> dict[Any, Any]:
    if given is not None and not hasattr(given, "items"):
        raise ValueError(f"{option} is {given!r}. Pass {form}.")
    return {} if given is None else dict(given.items())


def _tier_of(tiers: Any) -> dict[Any, int]:
    def is_list(value: Any) -> bool:
        return isinstance(value, Iterable) and not isinstance(value, str)

    if not is_list(tiers) or not all(map(is_list, tiers := list(tiers))):
        raise ValueError(f"tiers is {tiers!r}. Pass lists of columns, such as [['a'], ['b', 'c']].")
    return {node: level for level, tier in enumerate(tiers) for node in tier}


def _point(node: Any, xy: Any) -> complex:
    try:
        x, y = np.asarray_chkfinite(xy, float).tolist()
        return complex(x, y)
    except TypeError, ValueError:
        raise ValueError(f"positions has {xy!r} for {node!r}. Give two numbers, (x, y).") from None
