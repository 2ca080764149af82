"""A family as something to read: its curves, and a few sentences."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from orderlearn.graph import Edge
from orderlearn.network import frames
from orderlearn.network.hybrid.evidence import rounded, spelt
from orderlearn.network.hybrid.families import Categorical, Family, Measurement, Predictor, is_measured
from orderlearn.network.hybrid.inference import Hybrid
from orderlearn.network.signs import in_order, sign_of
from orderlearn.table import Column
from orderlearn.table.notes import listing

DRAWS = 8192  # of the other parents
PERCENTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
STRAIGHT = 0.02  # of a curve's height: one that strays less from a line is called straight


def varied(net: Hybrid, child: int, parent: int, usual: np.ndarray) -> tuple[np.ndarray, Any]:
    """Settings of a parent, and the child's distribution [setting, draw]. The others have `usual` values."""
    if isinstance(family := net.families[parent], Categorical):
        settings = np.arange(family.states, dtype=float)
    else:
        settings = np.unique(np.quantile(usual[parent], PERCENTILES, method="nearest"))
        settings = rounded(settings, np.ptp(settings))
    given = [settings[:, None] if u == parent else usual[u, None] for u in net.dag.parents[child]]
    return settings, net.families[child].given(given)


def signs(net: Hybrid, columns: Sequence[Column], usual: np.ndarray) -> dict[Edge, str]:
    """What `Model.signs` describes."""
    found = {}
    for v, child in enumerate(columns):
        for u in net.dag.parents[v]:
            settings, own = varied(net, v, u, usual)
            if is_measured(child):
                levels: Any = sum(own.quantile(np.full((1, 1), share)) for share in PERCENTILES)
            else:
                levels = np.tensordot(np.arange(len(in_order(child))), np.exp(own.logs[in_order(child)]), 1)
            levels = np.broadcast_to(levels, (len(settings), levels.shape[1]))
            steps = np.diff(levels if is_measured(columns[u]) else levels[in_order(columns[u])], axis=0)
            if steps.any():
                found[columns[u].label, child.label] = sign_of(steps)
    return found


def describe(members: Sequence[Column], family: Family) -> str:
    """The `members` are the parents, and then the child."""
    *parents, child = members
    name = repr(child.label)
    if isinstance(family, Categorical):
        if len(family.logits) == 1:
            return frames.describe([child] if not family.logits[0].parents else members)
        return f"{name} is a logistic regression on {_terms(family.logits, parents, family)}."
    if family.possible[0] == family.possible[1]:
        return f"{name} is always {spelt(child, family.bounds)[0]}."
    scale = _scale(family)
    own, scaled = np.ptp(family.scale, axis=1)
    terms = _terms(family.location, parents, family, 0 if scale else own / scaled)
    subject = f"{scale} {name}" if scale else name
    said = [f"{subject} is a regression on {terms}." if terms else f"{subject} has a constant mean."]
    varying = [repr(parents[p].label) for term in family.log_spread for p in term.parents]
    if varying and np.ptp(family.spreads) > STRAIGHT:
        said.append(f"Its spread depends on {listing(varying, 99)}.")
    tails, skew = family.noise
    lean = f", skewed to the {'right' if skew > 0 else 'left'}" if tails * abs(np.tanh(skew)) > 0.1 else ""
    said.append(f"Its noise is {'heavy-tailed' if tails > 0.3 else 'close to normal'}{lean}.")
    if len(family.atoms):
        terms = _terms(family.logits, parents, family)
        chance = f"a logistic regression on {terms}" if terms else "constant"
        said.append(f"The chance that it is exactly {' or '.join(spelt(child, family.atoms))} is {chance}.")
    return " ".join([*said, "It is rounded to whole numbers."] if family.whole and not child.dates else said)


def _scale(family: Measurement) -> str:
    """The words that go before the child's name."""
    own, scaled = family.scale[:, 1:-1]
    if not len(own):
        return ""
    if own[0] >= 0:
        positive = own + (0 if own[0] > 0 else own[1])
        for name, curve in [("logarithm", np.log), ("square root", np.sqrt)]:
            if _bend(curve(positive), scaled) < 1e-6:
                return f"The {name} of"
    return "The normal score of"


def _terms(predictor: Predictor, parents: Sequence[Column], family: Family, unit: float = 0) -> str:
    """The terms in words. Slopes are given if the predictor has a `unit` in the child's own."""
    words = []
    for positions, table in predictor[1:]:
        names = " × ".join(repr(parents[p].label) for p in positions)
        knots = family.knots[positions[0]][1:-1]
        if len(positions) > 1 or not len(knots):
            words.append(names)
        elif max(_bend(knots, curve[1:-1]) for curve in table) > STRAIGHT:
            words.append(f"a curve in {names}")
        elif unit and sum(positions[0] in term.parents for term in predictor) == 1:
            words.append(
                f"a line in {names} (slope {unit * (table[0, -2] - table[0, 1]) / np.ptp(knots):.3g})"
            )
        else:
            words.append(f"a line in {names}")
    return listing(words, 99) if words else ""


def _bend(x: np.ndarray, y: np.ndarray) -> float:
    """How far a curve strays from the line between its ends, as a share of its height."""
    return abs(y - np.interp(x, x[[0, -1]], y[[0, -1]])).max() / (np.ptp(y) or 1)
