"""A layout in which the user has placed the boxes, and edges bend round those that are in their way."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from orderlearn.plots.geometry import Layout, Pair, framed

BENDS = (0, 0.15, -0.15, 0.3, -0.3, 0.5, -0.5, 0.8, -0.8)  # to either side, as shares of an edge's length
_ALONG = np.linspace(0, 1, 400)


def placed(
    boxes: Sequence[complex], pairs: Sequence[Pair], points: Sequence[complex], room: complex, gap: float
) -> Layout:
    """Scale the points, whose y runs upwards, until a `gap` parts all boxes or the room is full."""
    at, sizes = np.conj(points), np.array(boxes)
    scale = 1.0
    if len(at) > 1:
        first, second = np.array(list(combinations(range(len(at)), 2))).T
        apart, needed = at[first] - at[second], (sizes[first] + sizes[second]) / 2 + gap * (1 + 1j)
        with np.errstate(divide="ignore"):
            parting = np.minimum(needed.real / abs(apart.real), needed.imag / abs(apart.imag)).max()
            scale = min(parting, room.real / np.ptp(at.real), room.imag / np.ptp(at.imag))
    centres = at * scale
    routes = {pair: _route(pair, centres, sizes) for pair in pairs}
    return framed(dict(enumerate(centres)), dict(enumerate(boxes)), routes)


def _route(pair: Pair, centres: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """The straightest arc that keeps clear of other boxes, from the rim of one end to that of the other."""

    def inside(points: np.ndarray, margin: float) -> np.ndarray:  # [box, point]
        away, reach = points - centres[:, None], boxes[:, None] / 2
        return (abs(away.real) < reach.real + margin) & (abs(away.imag) < reach.imag + margin)

    ends = list(pair)
    start, end = centres[ends]
    arcs = [start + (end - start) * (_ALONG + 2j * bend * _ALONG * (1 - _ALONG)) for bend in BENDS]
    arc = min(arcs, key=lambda arc: np.delete(inside(arc, 4), ends, axis=0).sum())
    between = arc[~inside(arc, 0)[ends].any(axis=0)]
    return between if len(between) > 1 else arc
