"""Work a set of variables out once, however many families need it."""

from collections.abc import Callable
from typing import Any

import numpy as np

ROOM = 2**23  # numbers in one memo; an entry's key counts as KEY more
KEY = 40


def recalled(
    memo: dict[Any, np.ndarray],
    work_out: Callable[[np.ndarray, np.ndarray], np.ndarray],
    sets: np.ndarray,
    roles: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that `work_out(sets, roles)` gives for the distinct sets, and which of them is each set's.

    A set is known by its members in the order given. New rows go into `memo` for as long as it has room.
    """
    spelled = np.column_stack([roles, sets + 1]).astype(">u4", order="C")  # as bytes, it loses its padding
    names = spelled.view(f"S{4 * spelled.shape[1]}").ravel().tolist()
    place = dict(zip(names, range(len(names)), strict=True))
    known = [name for name in place if name in memo]
    new = sorted(name for name in place if name not in memo)  # neighbours then share their first members
    places = [place[name] for name in new]
    found = work_out(sets[places], roles[places])
    room = max(0, ROOM // (found.shape[1] + KEY) - len(memo))
    memo.update(zip(new[:room], found[:room].copy(), strict=True))
    if known:
        found = np.concatenate([found, np.array([memo[name] for name in known])])
    row_of = dict(zip(new + known, range(len(place)), strict=True))
    return found, np.array([row_of[name] for name in names])
