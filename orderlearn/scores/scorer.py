"""What the later stages may ask of a scorer, whatever the data and however it is counted."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from math import comb
from typing import Any, Self

import numpy as np

from orderlearn.counts import subsets


class Scorer(ABC):
    """Sets of variables are the rows of an int32 array, padded on the right with -1."""

    roles: np.ndarray  # [child]: the role of its parents' term (see formula.py)

    @abstractmethod
    def terms(self, sets: np.ndarray, roles: np.ndarray) -> np.ndarray:
        """The term of each set."""

    @abstractmethod
    def extend(self, sets: np.ndarray, roles: np.ndarray, limits: np.ndarray) -> np.ndarray:
        """The terms of each set with one variable added: for sets[i], each variable in range(limits[i]).

        They come end to end, in one flat array. Adding a variable that is in the set gives nonsense.
        """

    @abstractmethod
    def seconds(self, size: int) -> float:
        """Rough time to extend one set of this size by every variable: a function of the table alone."""

    def heads(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """To share out all sets of one size: their beginnings, in order, and rough seconds for each."""
        n = len(self.roles)
        heads = subsets.of_size(n, size - 1)
        return heads, self.seconds(size - 1) * (_smallest(heads, n) + 4) / (n + 4)

    def terms_after(self, heads: np.ndarray, size: int, role: int) -> np.ndarray:
        """The terms of the sets that begin with these heads, in the order of counts/subsets.py."""
        return self.extend(heads, np.full(len(heads), role), _smallest(heads, len(self.roles)))

    def seconds_all(self, size: int) -> float:
        """Rough time for the terms of all sets of this size."""
        n = len(self.roles)
        return comb(n, size) * self.seconds(size - 1) / n

    def seconds_each(self, size: int) -> float:
        """Rough time to score one family with this many parents."""
        return 3 * self.seconds(size) / len(self.roles)

    def families(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """The score of each child with its set of parents; minus infinity if the family is too large."""
        joint = self.terms(np.column_stack([children.astype(np.int32), sets]), np.ones(len(sets), np.int64))
        return joint - np.where(np.isfinite(joint), self.terms(sets, self.roles[children]), 0)

    def gains(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """[family, column]: what the family would lose without that parent; infinity for the padding."""
        family, column, without = each_without(sets)
        gains = np.full(sets.shape, np.inf)
        gains[family, column] = self.families(children, sets)[family] - self.families(
            children[family], without
        )
        return gains

    def ceilings(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """For each child, a score that no proper superset of its set can beat."""
        return np.full(len(sets), np.inf)

    def information(self) -> Self:
        """A scorer under which the gain from one parent rises with mutual information."""
        return self

    def unlimited(self) -> Self:
        """A scorer that finds no family's table too large."""
        return self

    def within(self, scopes: np.ndarray) -> Self:
        """A scorer that will be asked only about families of each v within the variables scopes[v]."""
        return self

    def among(self, variables: np.ndarray) -> Self:
        """A scorer of these variables alone, which it numbers from 0. The scores stay the same."""
        raise NotImplementedError(f"{type(self).__name__} scores the whole table only")

    def source(self) -> Any:
        """What a kernel passes to `family_score`, to score families one at a time."""
        raise NotImplementedError(f"{type(self).__name__} scores in batches only")

    def of_thread(self, name: Hashable, make: Callable[[], Any]) -> Any:
        """A structure that grows as it is used, so that each thread needs its own."""
        owned = self.__dict__.setdefault("_owned", {})
        key = (threading.get_ident(), name)
        if key not in owned:
            owned[key] = make()
        return owned[key]

    def __getstate__(self) -> dict[str, Any]:
        """A copy, here or on a cluster, starts without the threads' structures."""
        return self.__dict__ | {"_owned": {}}


def _smallest(sets: np.ndarray, n: int) -> np.ndarray:
    """Each set's smallest member; n if it has none."""
    return np.where(sets >= 0, sets, n).min(axis=1).astype(np.int64)


def pad(sets: Any, width: int = 0) -> np.ndarray:
    """Sequences of variables as an array of sets."""
    width = max(width, max(map(len, sets), default=0), 1)
    return np.array([(*s, *(-1,) * (width - len(s))) for s in sets], np.int32).reshape(-1, width)


def unpad(sets: np.ndarray) -> list[tuple[int, ...]]:
    return [tuple(sorted(v for v in row if v >= 0)) for row in sets.tolist()]


def sizes(sets: np.ndarray) -> np.ndarray:
    """The number of members of each set."""
    return (sets >= 0).sum(axis=1)


def trimmed(sets: np.ndarray) -> np.ndarray:
    """The sets without the columns that hold nothing but padding."""
    return np.ascontiguousarray(sets[:, : max(1, np.count_nonzero(sets.max(axis=0, initial=-1) >= 0))])


def widened(sets: np.ndarray, width: int) -> np.ndarray:
    """The sets in at least so many columns."""
    if sets.shape[1] >= width:
        return sets
    return np.hstack([sets, np.full((len(sets), width - sets.shape[1]), -1, np.int32)])


def falling(sets: np.ndarray) -> np.ndarray:
    """Each set with its largest member first, and so its padding last."""
    return -np.sort(-sets, axis=1)


def each_without(sets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each member of each set: its row, its column, and the set without it."""
    row, column = np.nonzero(sets >= 0)
    smaller = sets[row]
    smaller[np.arange(len(row)), column] = -1
    return row, column, falling(smaller)
