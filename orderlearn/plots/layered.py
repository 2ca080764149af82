"""The second half of the layered layout: coordinates and curves, shaped to suit the room.

Boxes stay in their rows, and edges bend only in the gaps between rows, so nothing runs over a box.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np
from scipy.optimize import isotonic_regression

from orderlearn.plots.geometry import Layout, Pair, components, framed, pack, zoom
from orderlearn.plots.layers import Layers, layers, ranks

MOST_WAYPOINTS = 1000
LANE, SPACING, GAP = 5.0, 7.0, 21.0  # room for a passing edge, between boxes, and between rows
_T = np.linspace(0, 1, 17)[:, None]
_BEZIER = np.array([1, 3, 3, 1]) * _T ** np.arange(4) * (1 - _T) ** np.arange(3, -1, -1)


def layered(
    boxes: Sequence[complex],
    pairs: Sequence[Pair],
    room: complex,
    tiers: Sequence[Sequence[int]] = (),
    gap: float = GAP,
) -> Layout | None:
    """Lay out boxes joined by (lower, higher) pairs, or return None if the edges are too tangled.

    Each of the `tiers` lies wholly before the next, whose numbers must be higher. A `gap` parts the rows.
    """
    stacked = [pair for tier, following in pairwise(tiers) for pair in product(tier, following)]
    rank = ranks(len(boxes), pairs, stacked)
    if sum(rank[b] - rank[a] - 1 for a, b in pairs) > MOST_WAYPOINTS:
        return None
    options = []
    for appeal, layout in _shapes(boxes, pairs, rank, room, bool(stacked), gap):
        options.append((appeal * min(zoom(layout.size, room), 1), layout))
        if options[-1][0] >= appeal:  # it fits at full size, and the shapes still to come appeal less
            break
    return max(options, key=lambda option: option[0])[1]


def _shapes(
    boxes: Sequence[complex],
    pairs: Sequence[Pair],
    rank: Sequence[int],
    room: complex,
    tiered: bool,
    gap: float,
) -> Iterator[tuple[float, Layout]]:
    """Offer the plain layout, then one that runs sideways, has its wide rows split, or is folded.

    Tiers have to line up across the whole picture, so a `tiered` one is one part, neither split nor folded.
    """
    parts = [(list(range(len(boxes))), list(pairs))] if tiered else components(len(boxes), pairs)
    widest = max(int(np.bincount([rank[node] for node in nodes]).max()) for nodes, _ in parts)
    limits = [widest, *(most for most in (widest * 2 // 3, widest // 2, widest // 3) if most >= 4)]
    lane = max(LANE, gap - GAP)  # a wider gap is for labels on the edges, which need room to each side too
    placed = []
    for most in limits:
        arranged = [layers(nodes, inner, rank, most) for nodes, inner in parts]
        for sideways in (False, True):
            sizes = [_flip(box) if sideways else box for box in boxes]
            appeal = (0.92 if sideways else 1) * (0.88 if most < widest else 1)
            placed.append(
                (appeal, sideways, sizes, [(part, _across(part, sizes, lane)) for part in arranged])
            )
            yield appeal, _assemble(*placed[-1][1:], len(boxes), room, gap)
        if tiered:
            return
    deepest = max(rank) + 1
    for folds in range(2, min(deepest // 4, 6) + 1):
        for appeal, sideways, sizes, spread in placed[:2]:
            yield 0.7 * appeal, _assemble(sideways, sizes, spread, -(-deepest // folds), room, gap)


def _assemble(
    sideways: bool,
    sizes: Sequence[complex],
    parts: Sequence[tuple[Layers, dict[int, float]]],
    depth: int,
    room: complex,
    gap: float,
) -> Layout:
    drawn = [_draw(part, x, sizes, depth, gap) for part, x in parts]
    return pack([_turn(part) for part in drawn] if sideways else drawn, room)


def _flip(point: complex) -> complex:
    return complex(point.imag, point.real)


def _turn(layout: Layout) -> Layout:
    """Exchange x and y."""
    centres, boxes = ({node: _flip(z) for node, z in each.items()} for each in layout[:2])
    routes = {pair: 1j * route.conj() for pair, route in layout.routes.items()}
    return Layout(centres, boxes, routes, _flip(layout.size))


def _across(part: Layers, sizes: Sequence[complex], lane: float) -> dict[int, float]:
    """Pull each stop towards its neighbours; isotonic regression keeps a row in order and apart."""
    widths = [np.array([sizes[s].real + SPACING if s >= 0 else lane for s in row]) for row in part.rows]
    offsets = [np.cumsum(width) - width / 2 for width in widths]
    span = 1.08 * max(width.sum() for width in widths)
    rows = list(zip(part.rows, offsets, [span - width.sum() for width in widths], strict=True))
    x = {stop: at + slack / 2 for row, offset, slack in rows for stop, at in zip(row, offset, strict=True)}
    near = {stop: part.above[stop] + part.below[stop] or [stop] for stop in x}
    for chain in part.chains.values():  # waypoints follow their whole edge, which straightens it
        near.update({stop: [other for other in chain if other != stop] for stop in chain[1:-1]})
    for row, offset, slack in (rows + rows[::-1]) * 16 if part.chains else []:
        wanted = np.array([sum(x[other] for other in near[stop]) / len(near[stop]) for stop in row])
        weights = [len(near[stop]) if stop >= 0 else 4 for stop in row]
        shifts = isotonic_regression(wanted - offset, weights=weights).x.clip(0, slack)
        x.update(zip(row, (shifts + offset).tolist(), strict=True))
    nodes = sum(stop >= 0 for stop in x)
    crowded = len(part.chains) > 1.7 * nodes  # then a narrow stack is widened, to part its edges
    stretch = np.clip(1.5 * GAP * len(rows) / span, 1, 2) if crowded else 1
    return {stop: stretch * at for stop, at in x.items()}


def _draw(part: Layers, x: dict[int, float], sizes: Sequence[complex], depth: int, gap: float) -> Layout:
    """Stack the rows. After every `depth` rows the stack makes a U-turn and runs back alongside."""
    half = {stop: sizes[stop].real / 2 if stop >= 0 else LANE for stop in x}
    mirror = max(x[stop] + half[stop] for stop in x) + GAP / 2
    strip = mirror - min(x[stop] - half[stop] for stop in x) + GAP / 2
    centres, boxes, heading = {}, {}, {}
    y = 0.0
    for i, row in enumerate(part.rows):
        turns = i // depth
        sign = -1 if turns % 2 else 1
        if i % depth:
            slant = max((abs(x[stop] - x[other]) for stop in row for other in part.above[stop]), default=0)
            y += sign * (gap + min(0.11 * slant, 2 * GAP))
        height = max((sizes[stop].imag for stop in row if stop >= 0), default=0)
        for stop in row:
            across = (2 * mirror - x[stop] if turns % 2 else x[stop]) + turns // 2 * 2 * strip
            centres[stop], heading[stop] = complex(across, y + sign * height / 2), sign
            boxes[stop] = complex(2 * half[stop], height)
        y += sign * height

    def port(stop: int, other: int, side: int) -> complex:
        """Where the edge to `other` meets the bottom (side 1) or top (side -1) of a stop."""
        others = sorted((part.below if side > 0 else part.above)[stop], key=x.__getitem__)
        step = min(16, 0.8 * boxes[stop].real / len(others))
        along = step * (others.index(other) - (len(others) - 1) / 2)
        return centres[stop] + heading[stop] * complex(along, side * boxes[stop].imag / 2)

    def curve(a: int, b: int) -> np.ndarray:
        start, end = port(a, b, 1), port(b, a, -1)
        run = end - start
        turning = heading[a] != heading[b]
        reach = GAP + 0.22 * abs(run.real) if turning else 0.5 * abs(run.imag)
        lean = 0 if turning else 0.2 * run.real  # edges leave boxes at an angle, and waypoints straight
        leave, arrive = (complex(lean * (stop >= 0), heading[stop] * reach) for stop in (a, b))
        return _BEZIER @ np.array([start, start + leave, end - arrive, end])

    routes = {pair: np.concatenate([curve(*hop) for hop in pairwise(c)]) for pair, c in part.chains.items()}
    nodes = [stop for stop in x if stop >= 0]
    return framed({node: centres[node] for node in nodes}, {node: boxes[node] for node in nodes}, routes)
