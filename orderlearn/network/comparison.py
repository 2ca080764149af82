"""How far a learned network is from a known one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from orderlearn.graph import Edge, Parents, as_parents, edges, undecided

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Comparison:
    """The differences between the equivalence classes of a learned network and a true one.

    `missing` holds the true edges whose ends the learned network does not join, and `extra` the learned
    edges whose ends the truth does not join. A learned edge is `misdirected` if the two classes direct it
    in opposite ways, or if only one of them directs it. The other learned edges are `correct`.

    >>> compare({"b": ["a"], "c": ["b"]}, {"b": ["a", "c"]}).misdirected
    [('a', 'b'), ('b', 'c')]
    """

    parents: Parents
    correct: list[Edge]
    missing: list[Edge]
    extra: list[Edge]
    misdirected: list[Edge]

    @property
    def shd(self) -> int:
        """The structural Hamming distance: missing, extra and misdirected edges, one each."""
        return len(self.missing) + len(self.extra) + len(self.misdirected)

    @property
    def precision(self) -> float:
        """The share of learned edges that the truth has, in either direction; 1 if none was learned."""
        return self._found_against(self.extra)

    @property
    def recall(self) -> float:
        """The share of true edges that were learned, in either direction; 1 if the truth has none."""
        return self._found_against(self.missing)

    def _found_against(self, mistakes: list[Edge]) -> float:
        found = len(self.correct) + len(self.misdirected)
        return found / (found + len(mistakes)) if mistakes else 1.0

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the learned network with its mistakes marked, and the edges it missed."""
        from orderlearn import plots

        title = f"SHD {self.shd:,}, precision {self.precision:.2f}, recall {self.recall:.2f}"
        mistakes = {"missing": self.missing, "extra": self.extra, "misdirected": self.misdirected}
        return plots.difference(self.parents, **mistakes, title=title, ax=ax, **options)

    def __repr__(self) -> str:
        return (
            f"SHD {self.shd:,} ({len(self.missing):,} missing, {len(self.extra):,} extra, "
            f"{len(self.misdirected):,} misdirected); "
            f"precision {self.precision:.2f} and recall {self.recall:.2f}, ignoring direction"
        )

    def _repr_html_(self) -> str:
        from orderlearn import plots

        return f"<div><p>{self!r}</p>{plots.to_html(self.plot)}</div>"


def compare(result: Any, truth: Any) -> Comparison:
    """Compare two networks as equivalence classes, so that arrows no data could decide cost nothing.

    Each is a Result, a Network, a mapping from variables to their parents, a list of (parent, child) edges,
    or a networkx or pgmpy graph. All but the first two may leave out variables that have no edges. But
    the two must share a variable, and mappings may not spell one in two ways, such as "B" and "b".

    >>> compare({"b": ["a"]}, {"a": ["b"], "c": ["b"]})
    SHD 1 (1 missing, 0 extra, 0 misdirected); precision 1.00 and recall 0.50, ignoring direction
    """
    learned = as_parents(result, "result")
    true = as_parents(truth, "truth")
    only_learned = [v for v in learned if v not in true]
    only_true = [v for v in true if v not in learned]
    absent_from_truth = only_learned and hasattr(truth, "parents")  # a Result or Network lists every variable
    absent_from_result = only_true and hasattr(result, "parents")
    disjoint = only_learned and len(only_true) == len(true) > 0
    respelt = {str(v).lower() for v in only_learned} & {str(v).lower() for v in only_true}
    mislabelled = disjoint or (respelt and isinstance(result, Mapping) and isinstance(truth, Mapping))
    if absent_from_truth or absent_from_result or mislabelled:
        raise ValueError(
            f"The networks have different variables. Only in result: {only_learned[:5]}; "
            f"only in truth: {only_true[:5]}. Give both the same columns, with the same labels."
        )
    ours = _arrows(learned)
    theirs = _arrows(true)
    extra = []
    misdirected = []
    correct = []
    for a, b in edges(learned):
        if (a, b) not in theirs and (b, a) not in theirs:
            extra.append((a, b))
        elif (a, b) in theirs and ((b, a) in ours) == ((b, a) in theirs):
            correct.append((a, b))
        else:
            misdirected.append((a, b))
    missing = [(a, b) for a, b in edges(true) if (a, b) not in ours and (b, a) not in ours]
    return Comparison(learned | dict.fromkeys(only_true, ()), correct, missing, extra, misdirected)


def _arrows(parents: Parents) -> set[Edge]:
    """The edges of all equivalent graphs: an undecided edge is there in both directions."""
    return {*edges(parents), *((child, parent) for parent, child in undecided(parents))}
