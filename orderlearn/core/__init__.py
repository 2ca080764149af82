"""The paper's library (Teyssier and Koller 2005): both searches, the score and the AD-tree, on plain arrays.

>>> import numpy as np
>>> from orderlearn import core
>>> data = np.random.default_rng(0).integers(2, size=(500, 5))  # a row for each case; states are 0, 1, ...
>>> data[:, 2] = data[:, 0] & data[:, 1]
>>> score = core.bde(data, ess=5)  # or give the rows weights=
>>> pools = core.candidates(score, 3)  # or by="score"
>>> families = core.ranked_families(score, pools, max_parents=2)
>>> search = core.ordering_search(families, order=[2, 1, 0, 3, 4])
>>> converged = search.step()  # one swap; see search.now(), search.best() and search.state
>>> core.unpad(search.run().parents)[2], core.unpad(core.dag_search(score, pools, 2).run().parents)[2]
((0, 1), (0, 1))

For an idea of your own, `best_network` scores any ordering, and `move` changes one far more quickly.
`ranked_families` also takes a score of your own, which `family_counts` and `local_score` help to write.

>>> state = core.state_of(families, [2, 1, 0, 3, 4])
>>> core.move(families, state, 0, 2) > 0, state.order.tolist()
(True, [1, 0, 2, 3, 4])
>>> core.family_counts(score, 2, [0, 1]).shape
(2, 2, 2)

The `orderlearn.datasets` module has the paper's tables: `datasets.load("alarm2")` has categorical columns,
and `.apply(lambda column: column.cat.codes).to_numpy()` makes the array.

Read the files in this order, beside the paper:

    ordering.py   section 3.1   the search: swaps, the tabu list and restarts
    families.py   section 3.2   sparse candidates; each variable's families, pruned and ranked
    score.py      section 2     score(X, U), from the counts M[x, u]
    adtree.py     section 3.2   those counts
    dag.py        section 4.1   the baseline: search over DAGs
    moves.py                    a longer move than the swap, to build on
    tools.py                    sets of variables, random numbers, and a quick way to the best move

A variable is its column's number. Functions marked @inner, @inline or @by_type are compiled by numba: read
them as plain Python. They cannot make arrays, so they are handed theirs, in named tuples. They do not check
indices, and `np.uint64(i)` as an index only spares the test for a negative one. With NUMBA_DISABLE_JIT=1 in
the environment they run as Python, and a debugger can step through them.
"""

from orderlearn.core.dag import dag_search
from orderlearn.core.families import best_network, candidates, ranked_families
from orderlearn.core.moves import move, state_of
from orderlearn.core.ordering import ordering_search
from orderlearn.core.score import bde, family_counts, local_score
from orderlearn.core.tools import unpad

__all__ = ["bde", "best_network", "candidates", "dag_search", "ordering_search", "ranked_families", "unpad"]
__all__ += ["family_counts", "local_score", "move", "state_of"]
