"""Values that are not measurements: codes for a blank, and rows that are far out in many columns at once."""

import re
from collections.abc import Sequence

import numpy as np

from orderlearn.learning.discovery.variables import Variable, measurements
from orderlearn.table.numeric import SCALE

REPEATED = 3  # times: so often, a lone value is no accident of a long tail
MOST_ZEROS = 0.2  # of a column: more zeros than this are what was measured
MOST_CODES = 9  # in one end of a column, as from -9 to -1
FENCE = 3  # times as far from the median as the 95th percentile: five standard deviations, if normal
NORMAL_TAIL = 2.44  # the distance to a normal 95th percentile, over that to the quartile
SHARE_OF_COLUMNS = 0.1  # in which an extreme row is far out

_NINES = re.compile(r"-?(9+[5-9]|9+\.9+|77+|88+|9)")


def codes_in(variable: Variable) -> list[float]:
    """The values at either end of a column that stand for a blank: a gap parts them from all the others.

    >>> import pandas as pd
    >>> from orderlearn.learning.discovery.variables import variables_of
    >>> codes_in(*variables_of(pd.DataFrame({"rating": [1, 2, 3, 4, 5, 98, 99] * 5})))
    [98.0, 99.0]
    """
    if variable.kind not in ("measurement", "rating"):
        return []
    levels = variable.levels.astype(float)
    found: list[float] = []
    rest = np.arange(len(levels))
    for _ in range(3):  # each end in turn, and the first again, as the other's codes may have hidden its own
        count = _codes_at_start(levels[rest], variable.counts[rest])
        found += levels[rest[:count]].tolist()
        rest = rest[count:][::-1]
    return sorted(found)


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


def extreme_rows(variables: Sequence[Variable]) -> tuple[np.ndarray, list[Variable]]:
    """The rows that lie far beyond all others in several measurements, and those measurements."""
    measured = measurements(variables)
    several = max(2, SHARE_OF_COLUMNS * len(measured))
    out = [np.flatnonzero(_beyond_fences(each)) for each in measured]
    suspects = _in_several(out, several)
    if not len(suspects):
        return suspects, []
    out = [_detached(each, suspects) for each in measured]
    rows = _in_several(out, several)
    return rows, [each for each, own in zip(measured, out, strict=True) if np.isin(own, rows).any()]


def _in_several(rows: list[np.ndarray], several: float) -> np.ndarray:
    return np.flatnonzero(np.bincount(np.concatenate([np.zeros(0, int), *rows])) >= several)


def _beyond_fences(variable: Variable) -> np.ndarray:
    """A tail that is longer than a normal one moves its fence out, as far as a log-normal one needs."""
    median, *quantiles = variable.quantiles(0.5, 0.25, 0.75, 0.05, 0.95)
    quartiles, tails = np.reshape(quantiles, (2, 2)) - median
    length = np.divide(tails, NORMAL_TAIL * quartiles, out=np.ones(2), where=quartiles != 0)
    low, high = np.where(tails == 0, [-np.inf, np.inf], median + FENCE * tails * np.clip(length, 1, 9) ** 3.5)
    return (variable.values < low) | (variable.values > high)


def _detached(variable: Variable, suspects: np.ndarray) -> np.ndarray:
    """The suspects that are well beyond the farthest other row, allowing for a long tail."""
    median, low, high = variable.quantiles(0.5, 0.05, 0.95)
    distances = abs(variable.values - median)
    farthest = np.fmax.reduce(np.delete(distances, suspects), initial=0)
    length = farthest / (high - low) if high > low else np.inf
    return suspects[distances[suspects] > 1.5 * farthest * max(1, length) ** 2]
