"""The library's family scores and candidates, under the columns' own names."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from orderlearn._runtime.clock import Clock
from orderlearn.core.families import Families, Scored, rank
from orderlearn.core.tools import pad
from orderlearn.learning.preparation import any_families, prepare
from orderlearn.scores.candidates import pools_for
from orderlearn.scores.exhaustive import all_ranked
from orderlearn.scores.settings import BDeu
from orderlearn.table import encode

FamilyScores = dict[str, dict[tuple[str, ...], float]]  # {child: {parents: score}}


def every_family(df: pd.DataFrame, max_parents: int) -> FamilyScores:
    """The BDeu score of every parent set of every column, smaller sets first.

    >>> list(every_family(pd.DataFrame({"a": list("xxyy"), "b": list("uuvv")}), 1)["b"])
    [(), ('a',)]
    """
    table, labels, menu = encode(df), list(df), {}
    for v, child in enumerate(labels):
        others = [p for p in range(len(labels)) if p != v]
        sets = [family for size in range(max_parents + 1) for family in combinations(others, size)]
        scores = any_families(table, BDeu(), [v] * len(sets), sets).tolist()
        menu[child] = {named(family, labels): score for family, score in zip(sets, scores, strict=True)}
    return menu


def ranked_families(df: pd.DataFrame, max_parents: int, candidates: int | None = None) -> FamilyScores:
    """The families that ordering search keeps after pruning, best first.

    >>> list(ranked_families(pd.DataFrame({"a": list("xxyy"), "b": list("uvuv")}), 1)["b"])
    [()]
    """
    labels = list(df)
    menu: FamilyScores = {label: {} for label in labels}
    families = all_ranked(prepare(df, "bdeu", max_parents, candidates), Clock())
    for v, family, score in zip(*families.scored(), strict=True):
        menu[labels[v]][named(family, labels)] = float(score)
    return menu


def within_reach(df: pd.DataFrame, edges: Sequence[tuple[str, str]], count: int) -> list[tuple[str, str]]:
    """The edges whose parent is among the child's `count` candidates.

    >>> df = pd.DataFrame({"a": list("xxyy"), "b": list("uuvv"), "c": list("stst")})
    >>> within_reach(df, [("a", "b"), ("c", "b")], 1)
    [('a', 'b')]
    """
    candidates = pools_for(prepare(df), Clock(), count)
    at = list(df).index
    return [(parent, child) for parent, child in edges if at(parent) in candidates[at(child)]]


def numbered(menu: Mapping[str, Mapping[tuple[str, ...], float]]) -> Families:
    """{child: {parents: score}} as the arrays that the searches work on. Variable i is child i.

    >>> numbered({"a": {(): 0}, "b": {(): 0, ("a",): 2}}).scores.tolist()
    [0.0, -inf, 2.0, 0.0, -inf]
    """
    number = {label: v for v, label in enumerate(menu)}
    children = [number[child] for child in menu for _ in menu[child]]
    sets = [[number[p] for p in family] for child in menu for family in menu[child]]
    scores = [score for child in menu for score in menu[child].values()]
    return rank(len(menu), Scored(np.array(children), pad(sets), np.array(scores, float)))


def named(family: Iterable[int], labels: Sequence[str]) -> tuple[str, ...]:
    return tuple(labels[p] for p in sorted(family) if p >= 0)
