"""What a graph alone says about observing a column and about setting one. Any kind of model can use this."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any

import pandas as pd

from orderlearn import graph
from orderlearn.graph import Edge, Parents
from orderlearn.network.frames import position
from orderlearn.network.picture import shares
from orderlearn.table.notes import listing, quoted
from orderlearn.table.recoding import warn

ASSUMED = "This assumes that each arrow runs from a cause to its effect, and that no common cause is missing"


def independent(parents: Parents, a: Any, b: Any, given: Any) -> bool:
    """`graph.separated`, with the user's arguments checked. `given` may be one column."""
    is_one = (isinstance(given, Hashable) and given in parents) or not pd.api.types.is_list_like(given)
    seen = [] if given is None else [given] if is_one else list(given)
    for label in a, b, *seen:
        position(label, list(parents))  # refuses what is no column
    if a == b or a in seen or b in seen:
        raise ValueError(
            f"Ask about two different columns that are not among those given, not {quoted([a, b])}."
        )
    return graph.separated(parents, a, b, seen)


def to_set(values: Any, labels: list[Any]) -> list[int]:
    """The numbers of the columns that the argument of `do` sets."""
    if not isinstance(values, Mapping):
        raise ValueError(f"do takes {{column: value}}, not a {type(values).__name__}.")
    return [position(label, labels) for label in values]


def either_way(undecided: Collection[Edge], confidence: pd.DataFrame | None) -> list[Edge]:
    """The `undecided` edges, and those whose direction the bootstrap's replicates disagree about."""
    unclear = [edge for edge, (_, direction) in shares(confidence).items() if direction < graph.CLEAR]
    return list(dict.fromkeys([*undecided, *unclear]))


def left_undecided(undecided: Collection[Edge], chosen: Collection[Any]) -> list[Edge]:
    """The undecided edges that still matter once the `chosen` columns are set. It warns of any at them.

    The effect of setting columns depends only on which other columns are their parents.
    So it is the same in every equivalent network, unless such an edge joins one of them to a free column.
    """
    if used := [f"{a!r} → {b!r}" for a, b in undecided if (a in chosen) != (b in chosen)]:
        warn(
            f"The effect of setting {quoted(list(chosen))} hangs on {listing(used, 3)}, which the data allow "
            "to point either way. Settle that with knowledge= or an experiment. If you know the arrows to be "
            "right, set the attribute `undecided` to []."
        )
    return [(a, b) for a, b in undecided if a not in chosen and b not in chosen]


def without_parents(confidence: pd.DataFrame | None, chosen: Collection[Any]) -> pd.DataFrame | None:
    """The confidence, less the rows of arrows into the `chosen` columns."""
    if confidence is None:
        return None
    return confidence.loc[[child not in chosen for child in confidence["child"]]].reset_index(drop=True)
