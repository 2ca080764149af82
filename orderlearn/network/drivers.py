"""What each other column, alone, tells about one of them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import rel_entr

from orderlearn.network import discrete, frames, gaussian, joint
from orderlearn.network.blanks import Dag, TooLarge
from orderlearn.network.hybrid.evidence import in_units, rounded
from orderlearn.network.hybrid.families import is_measured
from orderlearn.network.parts import Parts
from orderlearn.table import BLANK, Column
from orderlearn.table.recoding import recode, warn
from orderlearn.table.values import as_number

YES = {"yes", "y", "true"}
SAMPLED_CELLS = 10**8  # at most so many rows times variables are sampled, where there is no exact answer
MOST_SAMPLED = 200_000  # rows
MODEL_ROWS = 60_000  # the rows that are sampled from a model
SLICES = 30  # the quantile bins into which a measurement is cut, to estimate its mutual information

Driver = tuple[float, Any, Any, Any, Any]  # information, low, high, low_at, high_at


def drivers(network: Parts, target: int, state: Any) -> pd.DataFrame:
    """The frame that `Network.drivers` describes."""
    about = _asked(network.columns[target], state, network.continuous)
    if network.continuous:
        return _frame(_gaussian(network, target), network, target, "mean")
    pairs = _pairs(network, target)
    code = _state(about, state, pairs[target].diagonal())
    rows = [_discrete(pair, code, column) for pair, column in zip(pairs, network.columns, strict=True)]
    return _frame(rows, network, target, f"P({about.states[code]})")


def sampled(model: Parts, target: int, state: Any) -> pd.DataFrame:
    """The frame that `Model.drivers` describes."""
    about = _asked(model.columns[target], state, is_measured(model.columns[target]))
    assert model.draw
    values = model.draw(min(MODEL_ROWS, SAMPLED_CELLS // len(model.columns)))
    own = _groups(about, values[target], SLICES)
    code = None if is_measured(about) else _state(about, state, np.bincount(own, minlength=len(about.states)))
    outcome = values[target] if code is None else own == code
    related = _related(model.dag, target)
    rows: list[Driver] = []
    for v, (column, x) in enumerate(zip(model.columns, values, strict=True)):
        slices = _groups(column, x, SLICES)
        pair = discrete.count(np.array([own, slices]), None, (own.max() + 1, slices.max() + 1)) / len(x)
        # Sampling alone gives independent variables this much mutual information, on average.
        bias = (pair.any(axis=0).sum() - 1) * (pair.any(axis=1).sum() - 1) / (2 * len(x))
        groups = _groups(column, x, 10)
        means = pd.Series(outcome).groupby(groups).mean()
        if v not in related:
            means[:] = outcome.mean()
        ends = [means.idxmin(), means.idxmax()]
        if is_measured(column):
            at = in_units(column, rounded([np.median(x[groups == end]) for end in ends], np.ptp(x)))
        else:
            at = [column.states[end] for end in ends]
        low, high = in_units(about, means[ends].to_numpy())
        rows.append((max(_information(pair) - bias, 0) * (v in related), low, high, at[0], at[1]))
    return _frame(rows, model, target, "mean" if code is None else f"P({about.states[code]})")


def _groups(column: Column, values: np.ndarray, most: int) -> np.ndarray:
    """Each value's state; or for a measurement, which of `most` quantile bins it falls in."""
    if not is_measured(column):
        return values.astype(np.intp)
    return np.quantile(values, np.arange(1, most) / most).searchsorted(values)


def _related(dag: Dag, target: int) -> set[int]:
    """The variables that share an ancestor with the target. All others are independent of it."""
    related = {target}
    for v in reversed(dag.order):
        related.update(dag.parents[v] if v in related else ())
    for v in dag.order:
        related.update(dag.children[v] if v in related else ())
    return related


def _asked(about: Column, state: Any, measured: bool) -> Column:
    if about.isolated:
        raise ValueError(f"Column {about.label!r} was set aside in training, so nothing tells about it.")
    if measured and state is not None:
        raise ValueError(f"Column {about.label!r} is a measurement, and has no states. Leave out state=.")
    return about


def _state(about: Column, state: Any, chances: np.ndarray) -> int:
    code = _of_interest(about, chances) if state is None else recode({about.label: state}, [about])[0, 0]
    if code < 0:
        raise ValueError(f"state={state!r} is a blank. Choose one of {about.states}.")
    return code


def _frame(rows: list[Driver], network: Parts, target: int, measure: str) -> pd.DataFrame:
    names = ["information", "low", "high", "low_at", "high_at"]
    frame = pd.DataFrame(rows, frames.axis(network.labels), names, dtype=object)
    typed = names if network.continuous else names[:3]
    frame[typed] = frame[typed].infer_objects()
    others = frame.astype({"information": float}).assign(of=measure)[np.arange(len(frame)) != target]
    return others.sort_values("information", ascending=False, kind="stable")


def _information(pair: np.ndarray) -> float:
    return rel_entr(pair, np.outer(pair.sum(axis=1), pair.sum(axis=0))).sum()


def _of_interest(column: Column, chances: np.ndarray) -> int:
    """A state that says yes; the highest of states that have an order; or else the rarest."""
    states = {code: state for code, state in enumerate(column.states) if state != BLANK}
    if agreeing := [code for code, state in states.items() if str(state).casefold() in YES]:
        return agreeing[0]
    if column.edges or column.categorical == "ordered" or column.kind == "rating":
        return max(states)
    if None not in map(as_number, states.values()):
        return max(states, key=lambda code: as_number(states[code]) or 0)
    return min(states, key=lambda code: chances[code] or np.inf)


def _pairs(network: Parts, target: int) -> list[np.ndarray]:
    """For each variable, its joint distribution with the target, as [target's state, its state]."""
    dag, tables = network.dag, network.tables
    pairs = [np.zeros((tables[target].shape[-1], table.shape[-1])) for table in tables]
    case = np.full(len(tables), -1)
    try:
        for state, chance in enumerate(joint.marginals(dag, tables, case)[0][target]):
            if chance > 0:
                case[target] = state
                for pair, given in zip(pairs, joint.marginals(dag, tables, case)[0], strict=True):
                    pair[state] = chance * given
    except TooLarge:
        rows = min(MOST_SAMPLED, SAMPLED_CELLS // len(tables))
        warn(
            f"The network is too dense for exact answers, so these are estimated from {rows:,} sampled rows."
        )
        cells = discrete.sample(dag, tables, rows, np.random.default_rng(0))
        for pair, codes in zip(pairs, cells, strict=True):
            pair[:] = discrete.count(np.array([cells[target], codes]), None, pair.shape) / rows
    return pairs


def _discrete(pair: np.ndarray, code: int, column: Column) -> Driver:
    own = pair.sum(axis=0)
    with np.errstate(invalid="ignore"):
        given = pair[code] / own
    low = np.nanargmin(given)
    high = np.nanargmax(given)
    return max(_information(pair), 0), given[low], given[high], column.states[low], column.states[high]


def _gaussian(network: Parts, target: int) -> list[Driver]:
    """The target's mean where each variable lies one standard deviation below its own mean, and one above."""
    nothing = np.full(len(network.tables), np.nan)
    means, sds, covariances = gaussian.moments(network.dag, network.tables, nothing, target)
    rows = []
    for column, mean, sd, covariance in zip(network.columns, means, sds, covariances, strict=True):
        shift = covariance / sd
        information = -np.log(max(1 - (shift / sds[target]) ** 2, np.finfo(float).eps)) / 2
        step = np.nan if column.isolated else np.copysign(sd, shift)
        ends = (means[target] - abs(shift), means[target] + abs(shift))
        rows.append((abs(information), *ends, mean - step, mean + step))
    return rows
