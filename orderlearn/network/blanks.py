"""Split the unobserved cells of a table into small, independent inference problems.

Given the observed cells of a row, two blanks depend on each other only if a chain of families joins
them. Each connected set of blanks is solved alone, and once for all the rows that share it.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from orderlearn import graph

MAX_FACTOR_CELLS = 2**26  # the largest table that inference may build: 0.5 GB
FEWEST_CASES = 0.5  # a row of a table with fewer had none: weights and filled blanks make fractions
IMPOSSIBLE = "The network gives this evidence no chance at all. Change or leave out one of its values."


class TooLarge(ValueError):
    """Exact inference would not fit in memory."""


class Dag(NamedTuple):
    """A graph on variables 0..n-1, with a topological order."""

    parents: tuple[tuple[int, ...], ...]
    children: tuple[tuple[int, ...], ...]
    order: tuple[int, ...]

    @classmethod
    def of(cls, parents: Sequence[Sequence[int]]) -> Dag:
        """The graph in which variable v has parents[v]."""
        families = {v: tuple(map(int, family)) for v, family in enumerate(parents)}
        children = map(tuple, graph.children(families).values())
        return cls(tuple(families.values()), tuple(children), tuple(graph.topological_order(families)))

    def family(self, child: int) -> list[int]:
        """The parents, then the child: the axes of its table."""
        return [*self.parents[child], child]

    def blanket(self, variable: int) -> list[int]:
        """The other variables that share a family with this one."""
        shared = {u for child in (variable, *self.children[variable]) for u in self.family(child)}
        return sorted(shared - {variable})


class Gap(NamedTuple):
    """A connected set of unobserved variables, and the children of the families that hold them."""

    hidden: tuple[int, ...]
    families: tuple[int, ...]


def gaps(
    dag: Dag, blank: np.ndarray, wanted: Iterable[int] | None = None, kept: Iterable[int] = ()
) -> dict[Gap, np.ndarray]:
    """The gaps of a [variable, row] mask, each with the rows that have it.

    Blanks with no observed or `wanted` descendant sum to one and are left out. With `wanted`, so are
    the gaps that hold none of those variables. The blanks of a `kept` variable hold evidence, as a range.
    """
    seeds = None if wanted is None else set(wanted)
    needed = {*kept, *(seeds or ())}
    found = defaultdict(list)
    backwards = np.array(dag.order[::-1])
    for rows in _equal_rows(blank):
        blanks = backwards[blank[backwards, rows[0]]].tolist()
        barren = _barren(dag, blanks, needed)
        hidden = set(blanks) - barren
        for seed in sorted(hidden if seeds is None else hidden & seeds):
            if seed in hidden:
                found[_take_gap(dag, seed, hidden, barren)].append(rows)
    return {gap: np.concatenate(rows) for gap, rows in found.items()}


def gaps_around(dag: Dag, blank: np.ndarray, target: int, kept: Iterable[int] = ()) -> dict[Gap, np.ndarray]:
    """The gap that holds `target` in each row. Rows whose Markov blanket is observed share one."""
    blank = blank & blank[dag.blanket(target)].any(axis=0)
    blank[target] = True
    return gaps(dag, blank, [target], kept)


def too_large(gap: Gap) -> TooLarge:
    """The refusal of a gap that needs more than MAX_FACTOR_CELLS."""
    return TooLarge(
        f"Exact inference over {len(gap.hidden):,} connected unobserved columns would need a table of more "
        f"than {MAX_FACTOR_CELLS * 8 / 2**30:g} GB of memory. Give values for more columns, or learn a "
        "sparser network with a smaller max_parents."
    )


def _equal_rows(blank: np.ndarray) -> Iterator[np.ndarray]:
    """The rows that have blanks, grouped by where they have them."""
    rows = np.flatnonzero(blank.any(axis=0))
    if len(rows):
        packed = np.ascontiguousarray(np.packbits(blank[:, rows], axis=0).T)
        _, pattern = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)
        yield from np.split(rows[np.argsort(pattern, kind="stable")], np.bincount(pattern).cumsum()[:-1])


def _barren(dag: Dag, children_first: list[int], wanted: Container[int]) -> set[int]:
    barren: set[int] = set()
    for variable in children_first:
        if variable not in wanted and barren.issuperset(dag.children[variable]):
            barren.add(variable)
    return barren


def _take_gap(dag: Dag, seed: int, hidden: set[int], barren: set[int]) -> Gap:
    """Remove from `hidden` all that is connected to `seed`."""
    hidden.remove(seed)
    members = [seed]
    families = set()
    for variable in members:
        for child in (variable, *dag.children[variable]):
            if child not in barren and child not in families:
                families.add(child)
                joined = hidden.intersection(dag.family(child))
                hidden -= joined
                members.extend(joined)
    return Gap(tuple(sorted(members)), tuple(sorted(families)))
