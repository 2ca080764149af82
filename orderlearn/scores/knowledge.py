"""What the user knows before seeing the data, and the rules that follow for each variable's parents."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from orderlearn import graph
from orderlearn.graph import Edge


@dataclass(frozen=True)
class Knowledge:
    """Edges (parent, child) that must or must not appear, and tiers of columns, earliest first.

    No edge may point from a later tier to an earlier one. A column in no tier is free. One column per tier
    fixes the order.

    >>> Knowledge(required=[("smoke", "lung")], tiers=[["smoke"], ["lung", "bronc"]]).required
    (('smoke', 'lung'),)
    """

    required: Sequence[Edge] = ()
    forbidden: Sequence[Edge] = ()
    tiers: Sequence[Sequence[Hashable]] = ()

    def __post_init__(self) -> None:
        for name in ("required", "forbidden", "tiers"):
            example = "lists of columns, such as [['a'], ['b', 'c']]"
            if name != "tiers":
                example = "(parent, child) pairs, such as [('a', 'b')]"
            given = getattr(self, name)
            try:
                items = tuple(map(_items, _items(() if given is None else given)))
                hash(items)
            except TypeError:
                items = None
            if items is None or (name != "tiers" and any(len(item) != 2 for item in items)):
                raise ValueError(f"{name} must be a list of {example}, not {given!r}.")
            object.__setattr__(self, name, items)


@dataclass(frozen=True)
class _Rooted(Knowledge):
    roots: Sequence[Hashable] = ()


def with_roots(knowledge: Any, labels: Sequence[Hashable], roots: Sequence[Hashable]) -> Knowledge:
    """The knowledge, and that no arrow enters these columns. To forbid those would take n² edges."""
    known = as_knowledge(knowledge, labels)
    if entering := [edge for edge in known.required if edge[1] in roots]:
        raise ValueError(
            f"The required edge {entering[0]!r} enters a lag, which has no parents. Leave it out."
        )
    return _Rooted(known.required, known.forbidden, known.tiers, roots)


def _items(value: Any) -> tuple[Any, ...]:
    if isinstance(value, str | bytes):
        raise TypeError
    return tuple(value)


class Rules:
    """Knowledge checked against a table, with variables by number. `isolated` variables get no edges."""

    roots: frozenset[int] = frozenset()  # the variables that have no parents
    design: np.ndarray | None = None  # [variable]: the same for variables that were set in the same rows

    def __init__(
        self, knowledge: Any, labels: Sequence[Hashable], max_parents: int, isolated: Iterable[int] = ()
    ) -> None:
        known = as_knowledge(knowledge, labels)
        number = {label: v for v, label in enumerate(labels)}
        _check_names(known, number)
        self.active = np.ones(len(labels), bool)
        self.active[list(isolated)] = False
        self.tier = np.full(len(labels), np.nan)
        for level, tier in enumerate(known.tiers):
            self.tier[[number[label] for label in tier]] = level
        self.required = _by_child(known.required, number)
        self.forbidden = _by_child(known.forbidden, number)
        self._everyone = np.arange(len(labels), dtype=np.int32)
        self.roots = frozenset(number[label] for label in getattr(known, "roots", ()))
        self._plain = not (known.required or known.forbidden or known.tiers or self.roots)
        if known.required:
            self._check_required(labels, max_parents)

    def free(self, children: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
        """[child, variable]: may the search choose whether it is a parent? `among` picks the variables."""
        among = self._everyone if among is None else among
        free = among != children.astype(among.dtype)[:, None]
        if not self.active.all():
            free &= self.active[among] & self.active[children, None]
        if self._plain:
            return free
        free &= ~(self.tier[among] > self.tier[children, None])
        for row, child in zip(free, children.tolist(), strict=True):
            if child in self.roots:
                row[:] = False
            elif settled := self.required[child] + self.forbidden[child]:
                row &= ~np.isin(among, settled)
        return free

    def permit(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """Which of these families obey the rules."""
        if self._plain:
            return ((sets < 0) | (self.active[sets] & self.active[children, None])).all(axis=1)
        permitted = np.zeros(len(sets), bool)
        order = np.argsort(children, kind="stable")
        for rows in filter(len, np.split(order, np.flatnonzero(np.diff(children[order])) + 1)):
            required = self.required[children[rows[0]]]
            allowed = np.append(self.free(children[rows[:1]])[0], True)
            allowed[list(required)] = True
            complete = np.isin(sets[rows], required).sum(axis=1) == len(required)
            permitted[rows] = allowed[sets[rows]].all(axis=1) & complete
        return permitted

    def undecided(self, families: Sequence[tuple[int, ...]]) -> list[Any]:
        """The edges that point the other way in an equivalent network that obeys the rules."""
        parents: Any = dict(enumerate(families))
        return graph.undecided(parents, [edge for edge in graph.edges(parents) if self._fixed(*edge)])

    def _fixed(self, parent: Any, child: Any) -> bool:
        """Does knowledge settle this edge's direction, or an experiment that set just one of its ends?"""
        later = self.tier[parent] < self.tier[child] or parent in self.roots
        tried = self.design is not None and self.design[parent] != self.design[child]  # Hauser and Bühlmann
        return bool(later or tried or parent in self.required[child] or child in self.forbidden[parent])

    def _check_required(self, labels: Sequence[Hashable], max_parents: int) -> None:
        for child, parents in enumerate(self.required):
            faults = {
                "are also forbidden": [p for p in parents if p in self.forbidden[child]],
                "point from a later tier to an earlier one": [
                    p for p in parents if self.tier[p] > self.tier[child]
                ],
                "touch a column that is set aside (constant, ID or free text)": [
                    p for p in parents if not (self.active[p] and self.active[child])
                ],
                f"are more than max_parents={max_parents}": parents if len(parents) > max_parents else [],
            }
            for fault, culprits in faults.items():
                if len(culprits):
                    edges = ", ".join(f"{labels[p]!r} -> {labels[child]!r}" for p in culprits)
                    raise ValueError(f"The required edges {edges} {fault}. Relax one or the other.")
        try:
            graph.topological_order(
                {labels[v]: tuple(labels[p] for p in ps) for v, ps in enumerate(self.required)}
            )
        except ValueError as cycle:
            raise ValueError(f"The required edges cannot all hold. {cycle}") from None


def _by_child(edges: Sequence[Edge], number: dict[Hashable, int]) -> list[tuple[int, ...]]:
    parents: dict[int, set[int]] = {}
    for parent, child in edges:
        parents.setdefault(number[child], set()).add(number[parent])
    return [tuple(sorted(parents[v])) if v in parents else () for v in range(len(number))]


def _check_names(known: Knowledge, number: dict[Hashable, int]) -> None:
    for kind, edges in (("required", known.required), ("forbidden", known.forbidden)):
        for parent, child in edges:
            for label in (parent, child):
                if label not in number:
                    edge = f"{kind} edge {parent!r} -> {child!r}"
                    raise ValueError(f"The {edge} names {label!r}, which is no column. Check its spelling.")
    seen = set()
    for label in (label for tier in known.tiers for label in tier):
        if label not in number:
            raise ValueError(f"A tier names {label!r}, which is no column. Check its spelling.")
        if label in seen:
            raise ValueError(f"Column {label!r} stands twice in the tiers. Keep it in one.")
        seen.add(label)


def as_knowledge(knowledge: Any, labels: Sequence[Hashable]) -> Knowledge:
    """Also accepts pgmpy's ExpertKnowledge, whose search space forbids every edge outside it."""
    if knowledge is None or isinstance(knowledge, Knowledge):
        return knowledge or Knowledge()
    if not all(hasattr(knowledge, name) for name in ("required_edges", "forbidden_edges", "temporal_order")):
        raise ValueError(f"knowledge must be an ol.Knowledge or pgmpy's ExpertKnowledge, not {knowledge!r}.")
    forbidden = list(knowledge.forbidden_edges)
    if space := set(map(tuple, getattr(knowledge, "search_space", None) or ())):
        forbidden += [(a, b) for a in labels for b in labels if a != b and (a, b) not in space]
    return Knowledge(list(knowledge.required_edges), forbidden, knowledge.temporal_order or ())
