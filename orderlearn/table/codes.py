"""Numbers that stand for a missing value, such as -999. A gap parts them from all the other values."""

import re

import numpy as np

from orderlearn.table.numeric import SCALE

REPEATED = 3  # cases: so often, a lone value is no accident of a long tail
MOST_ZEROS = 0.2  # of a column: more zeros than this are what was measured
MOST_CODES = 9  # at one end of a column, as from -9 to -1

_NINES = re.compile(r"-?(9+[5-9]|9+\.9+|77+|88+|9)")


def codes_among(levels: np.ndarray, counts: np.ndarray) -> tuple[list[float], list[float]]:
    """The sure codes among a column's sorted distinct numbers, and the doubtful ones.

    A code just above the other values is doubtful, as it may be their ceiling: 99 hours beside 84.

    >>> codes_among(np.array([1, 2, 3, 4, 5, 98, 99]), np.full(7, 5))
    ([98.0, 99.0], [])
    """
    levels = levels.astype(float)
    found: list[float] = []
    rest = np.flatnonzero(np.isfinite(levels))
    for _ in range(3):  # each end in turn, and the first again, as the other's codes may have hidden its own
        count = _codes_at_start(levels[rest], counts[rest])
        found += levels[rest[:count]].tolist()
        rest = rest[count:][::-1]
    if not found:
        return [], []
    low, high = levels[rest].min(), levels[rest].max()
    doubtful = sorted(code for code in found if high < code < high + (high - low) / 3)
    return sorted(set(found) - set(doubtful)), doubtful


def _codes_at_start(levels: np.ndarray, counts: np.ndarray) -> int:
    """How many of the first levels, which rise or fall, are codes."""
    found = 0
    for cut in range(1, min(MOST_CODES, len(levels) - 2) + 1):
        code = levels[cut - 1]
        nines = bool(_NINES.fullmatch(f"{code:.12g}"))
        repeated = counts[cut - 1] >= REPEATED
        usual = nines or code in range(-9, 1) or (repeated and code < 0 <= levels[cut])
        if (usual or repeated) and _is_apart(levels, counts, cut, nines, usual):
            found = cut
        if not usual:
            break
    return found


def _is_apart(levels: np.ndarray, counts: np.ndarray, cut: int, nines: bool, usual: bool) -> bool:
    """Whether the gap before `cut` is too wide for a measurement. A usual code needs less of one."""
    code = levels[cut - 1]
    rest = levels[cut:]
    gap = abs(rest[0] - code)
    width = abs(rest[-1] - rest[0])
    repeated = counts[:cut].max() >= REPEATED
    if len(rest) <= SCALE:  # the points of a scale, or else a few set levels
        steps = np.cumprod(abs(np.diff(rest)) == 1).sum()  # the other end may have codes too
        is_scale = steps >= min(3, len(rest) - 1)
        below_zero = code < 0 <= rest[0] and levels[0] != -rest[-1]  # unlike -2, -1, 1, 2
        is_far = gap >= steps if repeated else gap > 2 * steps
        return is_scale and usual and gap > 1 and (below_zero or (nines and is_far))
    if code == 0 and counts[cut - 1] > MOST_ZEROS * counts.sum():
        return False
    if not repeated:
        return nines and (gap > 2 * width or (code <= -99 and rest[0] >= 0 and gap > abs(rest[3] - rest[0])))
    if not usual:
        return gap > 3 * width
    below = counts[cut:].cumsum()
    quartiles = rest[below.searchsorted([0.25 * below[-1], 0.75 * below[-1]])]
    is_wide = gap > 0.75 * np.ptp(quartiles) or code < 0 <= rest[0]
    return is_wide and gap > abs(rest[3] - rest[0])
