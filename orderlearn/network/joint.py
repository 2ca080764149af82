"""One case in a discrete network, with all its unobserved variables at once.

On its way, elimination finds each variable's distribution given those that are summed out later. Read
backwards, these make a Bayesian network for the posterior, to be sampled, or summed into every marginal.
"""

from collections.abc import Sequence

import numpy as np

from orderlearn.network import discrete
from orderlearn.network.blanks import FEWEST_CASES, IMPOSSIBLE, Dag, gaps
from orderlearn.network.elimination import Factor, conditionals

Tables = Sequence[np.ndarray]


def sample(dag: Dag, tables: Tables, case: np.ndarray, rows: int, rng: np.random.Generator) -> np.ndarray:
    """Cells [variable, row], drawn exactly given the observed cells of the `case`."""
    parents = list(dag.parents)
    given = list(tables)
    for v in np.flatnonzero(case >= 0).tolist():
        parents[v] = ()
        given[v] = _certain(tables[v], case[v])
    for v, (variables, values) in _posterior(dag, tables, case, wanted=None).items():
        parents[v] = tuple(u for u in variables if u != v)
        given[v] = np.moveaxis(values, variables.index(v), -1)
    return discrete.sample(Dag.of(parents), given, rows, rng)


def marginals(
    dag: Dag, tables: Tables, case: np.ndarray, cases: Tables | None = None
) -> tuple[list[np.ndarray], list[int]]:
    """Each variable's distribution; and the variables whose likely parent settings had no training cases."""
    cliques = _posterior(dag, tables, case, wanted=dag.order)
    turn = {v: i for i, v in enumerate(cliques)}

    def joint(variables: Sequence[int]) -> np.ndarray:
        """The distribution of unobserved variables of one clique, with their axes in this order."""
        if not variables:
            return np.ones(())
        scope, values = cliques[min(variables, key=turn.__getitem__)]
        return np.einsum(values, range(len(scope)), [scope.index(u) for u in variables])

    for v, (scope, values) in reversed(cliques.items()):  # each conditional becomes a joint distribution
        values *= np.expand_dims(joint([u for u in scope if u != v]), scope.index(v))
    unfounded = []
    for v, counts in enumerate(cases or ()):
        if (case[dag.family(v)] < 0).any():
            rows = tuple(slice(None) if case[u] < 0 else case[u] for u in dag.parents[v])
            chances = joint([u for u in dag.parents[v] if case[u] < 0])
            if (chances * (counts[rows] < FEWEST_CASES)).sum() > 0.5:
                unfounded.append(v)
    found = [joint([v]) if case[v] < 0 else _certain(table, case[v]) for v, table in enumerate(tables)]
    return found, unfounded


def one_by_one(dag: Dag, tables: Tables, case: np.ndarray) -> list[np.ndarray]:
    """The same distributions, one elimination each. It is slower, but may need far less memory."""
    return [
        discrete.posterior(dag, tables, case[:, None], v)[0] if case[v] < 0 else _certain(table, case[v])
        for v, table in enumerate(tables)
    ]


def _posterior(dag: Dag, tables: Tables, case: np.ndarray, wanted: Sequence[int] | None) -> dict[int, Factor]:
    """The conditionals of the unobserved variables that are `wanted` or have an observed descendant."""
    for v, table in enumerate(tables):
        states = case[dag.family(v)]
        if states.min() >= 0 and table[tuple(states)] == 0:
            raise ValueError(IMPOSSIBLE)
    found: dict[int, Factor] = {}
    for gap in gaps(dag, case[:, None] < 0, wanted):
        found |= conditionals(dag, tables, gap, case)
    return found


def _certain(table: np.ndarray, state: int) -> np.ndarray:
    return (np.arange(table.shape[-1]) == state).astype(float)
