"""What the later stages may ask of a scorer, whatever the data and however it is counted."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, Self

import numpy as np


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

    def extend_down(self, sets: np.ndarray, roles: np.ndarray, limits: np.ndarray) -> np.ndarray:
        """`extend` where each set lists its largest member first, and its limit is its smallest member."""
        return self.extend(sets, roles, limits)

    def seconds_down(self, size: int) -> float:
        """`seconds`, for `extend_down`."""
        return self.seconds(size)

    def seconds_each(self, size: int) -> float:
        """Rough time to score one family with this many parents."""
        return 3 * self.seconds(size) / len(self.roles)

    def families(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """The score of each child with its set of parents; minus infinity if the family is too large."""
        joint = self.terms(np.column_stack([children.astype(np.int32), sets]), np.ones(len(sets), np.int64))
        return joint - np.where(np.isfinite(joint), self.terms(sets, self.roles[children]), 0)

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


def pad(sets: Any, width: int = 0) -> np.ndarray:
    """Sequences of variables as an array of sets."""
    width = max(width, max(map(len, sets), default=0), 1)
    return np.array([(*s, *(-1,) * (width - len(s))) for s in sets], np.int32).reshape(-1, width)


def unpad(sets: np.ndarray) -> list[tuple[int, ...]]:
    return [tuple(sorted(v for v in row if v >= 0)) for row in sets.tolist()]


def sizes(sets: np.ndarray) -> np.ndarray:
    """The number of members of each set."""
    return (sets >= 0).sum(axis=1)
