"""Variable elimination in log space, for many rows at once."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from math import inf, prod
from typing import NamedTuple

import numpy as np

from orderlearn.network import blanks
from orderlearn.network.blanks import Dag, Gap

BATCH_CELLS = 2**20  # rows go through in batches whose largest table is about this size


class Factor(NamedTuple):
    """Log values with an axis for the rows (of length 1 if all agree), then one per variable."""

    variables: tuple[int, ...]  # ascending
    values: np.ndarray


def sum_out(
    dag: Dag,
    tables: Sequence[np.ndarray] | Mapping[int, np.ndarray],
    gap: Gap,
    cells: np.ndarray,
    rows: np.ndarray,
    keep: int = -1,
) -> np.ndarray:
    """The log of the product of the gap's families, summed over its variables other than `keep`.

    The result is indexed [row], or [row, state of keep].
    """
    arity = {variable: tables[variable].shape[-1] for variable in gap.hidden}
    order, sizes = _plan(dag, gap, arity, keep)
    step = max(1, BATCH_CELLS // max(*sizes, arity.get(keep, 1), len(gap.families)))
    results = []
    for first in range(0, len(rows), step):
        batch = rows[first : first + step]
        factors = [_observe(tables[v], dag.family(v), arity, cells, batch) for v in gap.families]
        values = _eliminate(factors, order, arity)
        results.append(np.broadcast_to(values, (len(batch), *values.shape[1:])))
    return np.concatenate(results)


def conditionals(dag: Dag, tables: Sequence[np.ndarray], gap: Gap, case: np.ndarray) -> dict[int, Factor]:
    """For one case, each hidden variable's distribution given those that are summed out after it.

    They come in the order of elimination. The factors hold probabilities, with no axis for the rows.
    """
    arity = {variable: tables[variable].shape[-1] for variable in gap.hidden}
    order, sizes = _plan(dag, gap, arity, keep=-1)
    if sum(sizes) > blanks.MAX_FACTOR_CELLS:
        raise blanks.too_large(gap)
    factors = [_observe(tables[v], dag.family(v), arity, case[:, None], np.arange(1)) for v in gap.families]
    products: list[Factor] = []
    if np.isneginf(_eliminate(factors, order, arity, products)).any():
        raise ValueError(blanks.IMPOSSIBLE)
    found = {}
    for variable, (variables, (values,)) in zip(order, products, strict=True):
        totals = values.sum(variables.index(variable), keepdims=True)
        values += totals == 0  # a setting that cannot occur may have any distribution
        values /= np.where(totals == 0, arity[variable], totals)
        found[variable] = Factor(variables, values)
    return found


def _plan(dag: Dag, gap: Gap, arity: dict[int, int], keep: int) -> tuple[list[int], list[int]]:
    """A greedy elimination order (least weight of added edges first) and the cells of each step's table."""
    near: dict[int, set[int]] = {variable: set() for variable in gap.hidden}
    for child in gap.families:
        members = {u for u in dag.family(child) if u in near}
        for variable in members:
            near[variable] |= members - {variable}

    def cost(variable: int) -> tuple[float, int]:
        size = arity[variable] * prod(arity[u] for u in near[variable])
        if size > blanks.MAX_FACTOR_CELLS:
            return inf, size
        return sum(arity[a] * arity[b] for a, b in combinations(near[variable], 2) if b not in near[a]), size

    costs = {variable: cost(variable) for variable in gap.hidden if variable != keep}
    order = []
    sizes = []
    while costs:
        variable = min(costs, key=costs.__getitem__)
        fill, size = costs.pop(variable)
        if fill == inf:
            raise blanks.too_large(gap)
        order.append(variable)
        sizes.append(size)
        around = near.pop(variable)
        for u in around:
            near[u] = (near[u] | around) - {u, variable}
        changed = around.union(*(near[u] for u in around)) if fill else around
        costs.update({u: cost(u) for u in changed if u != keep})
    return order, sizes


def _observe(
    table: np.ndarray, family: list[int], arity: dict[int, int], cells: np.ndarray, rows: np.ndarray
) -> Factor:
    """A family's table with its observed variables fixed at each row's values."""
    seen = [u for u in family if u not in arity]
    hidden = sorted(u for u in family if u in arity)
    table = table.transpose([family.index(u) for u in seen + hidden])
    values = table[tuple(cells[u, rows] for u in seen)] if seen else table[None]
    with np.errstate(divide="ignore"):
        return Factor(tuple(hidden), np.log(values))


def _eliminate(
    factors: list[Factor], order: list[int], arity: dict[int, int], products: list[Factor] | None = None
) -> np.ndarray:
    """Bucket elimination: each factor waits at the first of its variables to be summed out.

    Each bucket's product is added to `products`, if that is given, as `_marginal` leaves it.
    """
    turn = {variable: i for i, variable in enumerate(order)}
    buckets: dict[int, list[Factor]] = {i: [] for i in range(len(order) + 1)}

    def place(factor: Factor) -> None:
        turns = (turn[u] for u in factor.variables if u in turn)
        buckets[min(turns, default=len(order))].append(factor)

    for factor in factors:
        place(factor)
    for i, variable in enumerate(order):
        product = _product(buckets.pop(i), arity)
        place(_marginal(product, variable))
        if products is not None:
            products.append(product)
        del product  # before the next one is made
    return _product(buckets[len(order)], arity).values


def _product(factors: list[Factor], arity: dict[int, int]) -> Factor:
    variables = sorted({u for factor in factors for u in factor.variables})
    total = np.zeros([max(len(factor.values) for factor in factors), *(arity[u] for u in variables)])
    for scope, values in factors:
        total += values.reshape([len(values), *(arity[u] if u in scope else 1 for u in variables)])
    return Factor(tuple(variables), total)


def _marginal(factor: Factor, variable: int) -> Factor:
    """Log-sum-exp over one variable.

    The factor may be most of the memory in use, so it is overwritten: with values that, along the
    variable's axis, are in proportion to the probabilities.
    """
    axis = 1 + factor.variables.index(variable)
    values = factor.values
    peak = np.maximum(values.max(axis, keepdims=True), np.finfo(float).min)
    values -= peak
    with np.errstate(divide="ignore"):
        total = np.log(np.exp(values, out=values).sum(axis)) + peak.squeeze(axis)
    return Factor(tuple(u for u in factor.variables if u != variable), total)
