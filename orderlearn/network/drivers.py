"""What each other column, alone, tells about one of them."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import rel_entr

from orderlearn.network import discrete, frames, gaussian, joint
from orderlearn.network.blanks import TooLarge
from orderlearn.table import BLANK, Column
from orderlearn.table.recoding import recode, warn
from orderlearn.table.values import as_number

if TYPE_CHECKING:
    from orderlearn.network.model import Network

YES = {"yes", "y", "true"}
SAMPLED_CELLS = 10**8  # rows times variables, where exact answers are out of reach
MOST_SAMPLED = 200_000  # rows

Row = tuple[float, float, float, Any, Any]  # information, low, high, low_at, high_at


def drivers(network: "Network", target: int, state: Any) -> pd.DataFrame:
    """The frame that `Network.drivers` describes."""
    about = network._columns[target]
    if about.isolated:
        raise ValueError(f"Column {about.label!r} was set aside in training, so nothing tells about it.")
    if network._continuous:
        if state is not None:
            raise ValueError(f"Column {about.label!r} is a measurement, and has no states. Leave out state=.")
        rows = _gaussian(network, target)
        measure = "mean"
    else:
        pairs = _pairs(network, target)
        chances = pairs[target].diagonal()
        code = _of_interest(about, chances) if state is None else recode({about.label: state}, [about])[0, 0]
        if code < 0:
            raise ValueError(f"state={state!r} is a blank. Choose one of {about.states}.")
        rows = [_discrete(pair, code, column) for pair, column in zip(pairs, network._columns, strict=True)]
        measure = f"P({about.states[code]})"
    names = ["information", "low", "high", "low_at", "high_at"]
    frame = pd.DataFrame(rows, frames.axis(network._labels), names, dtype=object)
    frame = frame.astype(dict.fromkeys(names if network._continuous else names[:3], float)).assign(of=measure)
    others = frame[np.arange(len(frame)) != target]
    return others.sort_values("information", ascending=False, kind="stable")


def _of_interest(column: Column, chances: np.ndarray) -> int:
    """A state that says yes; the highest of states that have an order; or else the rarest."""
    states = {code: state for code, state in enumerate(column.states) if state != BLANK}
    if agreeing := [code for code, state in states.items() if str(state).casefold() in YES]:
        return agreeing[0]
    if column.edges or column.categorical == "ordered":
        return max(states)
    if None not in map(as_number, states.values()):
        return max(states, key=lambda code: as_number(states[code]) or 0)
    return min(states, key=lambda code: chances[code] or np.inf)


def _pairs(network: "Network", target: int) -> list[np.ndarray]:
    """For each variable, its joint distribution with the target, as [target's state, its state]."""
    dag = network._dag
    tables = network._tables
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
            keys = np.ravel_multi_index((cells[target], codes), pair.shape)
            pair[:] = np.bincount(keys, minlength=pair.size).reshape(pair.shape) / rows
    return pairs


def _discrete(pair: np.ndarray, code: int, column: Column) -> Row:
    own = pair.sum(axis=0)
    information = rel_entr(pair, np.outer(pair.sum(axis=1), own)).sum()
    with np.errstate(invalid="ignore"):
        given = pair[code] / own
    low = np.nanargmin(given)
    high = np.nanargmax(given)
    return max(information, 0), given[low], given[high], column.states[low], column.states[high]


def _gaussian(network: "Network", target: int) -> list[Row]:
    """The target's mean where each variable lies one standard deviation below its own mean, and one above."""
    nothing = np.full(len(network._tables), np.nan)
    means, sds, covariances = gaussian.moments(network._dag, network._tables, nothing, target)
    rows = []
    for column, mean, sd, covariance in zip(network._columns, means, sds, covariances, strict=True):
        shift = covariance / sd
        information = -np.log(max(1 - (shift / sds[target]) ** 2, np.finfo(float).eps)) / 2
        step = np.nan if column.isolated else np.copysign(sd, shift)
        ends = (means[target] - abs(shift), means[target] + abs(shift))
        rows.append((abs(information), *ends, mean - step, mean + step))
    return rows
