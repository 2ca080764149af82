"""What both layouts share. Lengths are in points, and a point or a size is a complex number, x + yj."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

MOST_BOXES, MOST_DOTS = 130, 800  # nodes in one picture

Pair = tuple[int, int]


class Layout(NamedTuple):
    """Nodes and edges placed in a rectangle from 0 to `size`, with y growing downwards."""

    centres: dict[int, complex]
    boxes: dict[int, complex]
    routes: dict[Pair, np.ndarray]
    size: complex


def framed(
    centres: dict[int, complex], boxes: dict[int, complex], routes: dict[Pair, np.ndarray], margin: float = 7
) -> Layout:
    """Move a drawing into the smallest rectangle that leaves a margin."""
    corners = [centres[node] + side * boxes[node] for node in centres for side in (-0.5, 0.5)]
    points = np.concatenate([corners, *routes.values()])
    low = complex(points.real.min() - margin, points.imag.min() - margin)
    high = complex(points.real.max() + margin, points.imag.max() + margin)
    moved = {node: centre - low for node, centre in centres.items()}
    return Layout(moved, boxes, {pair: route - low for pair, route in routes.items()}, high - low)


def zoom(size: complex, room: complex) -> float:
    """The largest factor by which `size` fits in `room`."""
    return min(room.real / size.real, room.imag / size.imag)


def adjacency(n: int, pairs: Sequence[Pair]) -> csr_array:
    """The sparse matrix with a one for each pair."""
    ends = np.array(pairs, dtype=np.int32).reshape(-1, 2)
    return coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(n, n)).tocsr()


def components(n: int, pairs: Sequence[Pair]) -> list[tuple[list[int], list[Pair]]]:
    """The nodes and edges of each connected part, largest first."""
    count, part = connected_components(adjacency(n, pairs), directed=False)
    found: list[tuple[list[int], list[Pair]]] = [([], []) for _ in range(count)]
    for node in range(n):
        found[part[node]][0].append(node)
    for pair in pairs:
        found[part[pair[0]]][1].append(pair)
    return sorted(found, key=lambda each: -len(each[0]))


def pack(parts: Sequence[Layout], room: complex) -> Layout:
    """Set the parts out in rows, as wide as suits the shape of the room."""
    sizes = [part.size for part in parts]
    widths = np.geomspace(max(size.real for size in sizes), sum(size.real for size in sizes) + 1, 40)
    corners, size = max((_rows(sizes, width) for width in widths), key=lambda rows: zoom(rows[1], room))
    whole = Layout({}, {}, {}, size)
    for part, corner in zip(parts, corners, strict=True):
        whole.centres.update({node: centre + corner for node, centre in part.centres.items()})
        whole.routes.update({pair: route + corner for pair, route in part.routes.items()})
        whole.boxes.update(part.boxes)
    return whole


def _rows(sizes: Sequence[complex], width: float) -> tuple[list[complex], complex]:
    """Fill rows like lines of text; a small part goes under the one before it if the row is tall enough."""
    corners = []
    top = bottom = left = right = below = widest = 0.0
    for size in sizes:
        if below + size.imag > bottom or left + size.real > width:
            left, below = right, top
            if left > 0 and left + size.real > width:
                left, right, top, below = 0.0, 0.0, bottom, bottom
        corners.append(complex(left, below))
        below += size.imag
        right, bottom = max(right, left + size.real), max(bottom, below)
        widest = max(widest, right)
    return corners, complex(widest, bottom)
