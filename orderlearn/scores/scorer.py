"""What the later stages may ask of a scorer, whatever the data and however it is counted."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from math import comb
from typing import Any, Self

import numpy as np

from orderlearn.scores.sets import each_without, of_size

CHILD = 2  # where a score depends on which member is the child, the parents of v have the role CHILD + v


class Estimates(ABC):
    """Rough times, by which work is cut up and chosen. They follow from the table's shape, never a clock."""

    roles: np.ndarray  # [child]: the role of its parents' term (see formula.py)

    @abstractmethod
    def seconds(self, size: int) -> float:
        """Rough time to extend one set of this size by every variable."""

    def seconds_all(self, size: int) -> float:
        """Rough time for the terms of all sets of this size."""
        n = len(self.roles)
        return comb(n, size) * self.seconds(size - 1) / n

    def seconds_each(self, size: int) -> float:
        """Rough time to score one family with this many parents."""
        return 3 * self.seconds(size) / len(self.roles)


class PerThread:
    """For structures that grow as they are used, so that each thread needs its own."""

    def of_thread(self, name: Hashable, make: Callable[[], Any]) -> Any:
        owned = self.__dict__.setdefault("_owned", {})
        key = (threading.get_ident(), name)
        if key not in owned:
            owned[key] = make()
        return owned[key]

    def __getstate__(self) -> dict[str, Any]:
        """A copy, here or on a cluster, starts without the threads' structures."""
        return self.__dict__ | {"_owned": {}}


class Scorer(Estimates, PerThread):
    """Scores many families at once."""

    @abstractmethod
    def terms(self, sets: np.ndarray, roles: np.ndarray) -> np.ndarray:
        """The term of each set."""

    @abstractmethod
    def extend(self, sets: np.ndarray, roles: np.ndarray, limits: np.ndarray) -> np.ndarray:
        """The terms of each set with one variable added: for sets[i], each variable in range(limits[i]).

        They come end to end, in one flat array. Adding a variable that is in the set gives nonsense.
        """

    def heads(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """To share out all sets of one size: their beginnings, in order, and rough seconds for each."""
        n = len(self.roles)
        heads = of_size(n, size - 1)
        return heads, self.seconds(size - 1) * (_smallest(heads, n) + 4) / (n + 4)

    def terms_after(self, heads: np.ndarray, size: int, role: int) -> np.ndarray:
        """The terms of the sets that begin with these heads, in the order of `subsets`."""
        return self.extend(heads, np.full(len(heads), role), _smallest(heads, len(self.roles)))

    def families(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """The score of each child with its set of parents; minus infinity if the family is too large."""
        joint = self.terms(np.column_stack([children.astype(np.int32), sets]), np.ones(len(sets), np.int64))
        return joint - np.where(np.isfinite(joint), self.terms(sets, self.roles[children]), 0)

    def gains(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """[family, column]: what the family would lose without that parent; infinity for the padding."""
        family, column, without = each_without(sets)
        whole = self.families(children, sets)
        gains = np.full(sets.shape, np.inf)
        gains[family, column] = whole[family] - self.families(children[family], without)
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

    def by_tree(self, scopes: np.ndarray | None = None) -> Scorer:
        """A scorer that counts as the paper does. With `scopes`, v's families lie within scopes[v]."""
        return self

    def among(self, variables: np.ndarray) -> Self:
        """A scorer of these variables alone, which it numbers from 0. The scores stay the same."""
        raise NotImplementedError(f"{type(self).__name__} scores the whole table only")

    def source(self) -> Any:
        """What a kernel passes to `family_score`, to score families one at a time; None if it cannot."""
        return None


def _smallest(sets: np.ndarray, n: int) -> np.ndarray:
    """Each set's smallest member; n if it has none."""
    return np.where(sets >= 0, sets, n).min(axis=1).astype(np.int64)
