"""The AD-tree, from which section 3.2 takes the counts M[x, u], in one flat array.

It is Moore and Lee's (1998; the paper cites their report of 1997). Its point is that a table of counts is put
together from stored counts, in a time that does not grow with the number of rows.

A *node* holds the rows that match some conditions. Its *branch* for a variable holds the count of each
state among those rows, and a child node for each state but the most common value (MCV): tables for that
one are found by subtraction. A node with few rows is a *leaf list*, and is counted directly. Conditions
come in falling order of variable, so no conjunction is stored twice.

    node    [SIZE, FIRST_ROW] [BRANCHES: one for each lower variable, unless it is a leaf] [its rows]
    branch  [MCV, HAS_CHILDREN] [COUNTS: one for each state] [a child for each state]

A node or branch is named by where it starts in the array, and 0 stands for none.

One departure: a branch is built when a query first needs it. So the depth is bounded by the largest query,
and a search pays only for what it asks. The array never grows: once it is full, nodes count from their own
rows, and the next query starts a new tree.
"""

from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner

MEMORY = 128 * 2**20  # bytes for the trees of one thread
LEAF_SIZE = 8
MAX_DEPTH = 64
FREE, FULL, ROOTS = range(3)  # the first entries of ADTree.store
SIZE, FIRST_ROW, BRANCHES = range(3)  # offsets in a node: its number of rows, where they start, its branches
MCV, HAS_CHILDREN, COUNTS = range(3)  # offsets in a branch. With r states, its children start at COUNTS + r


class Rows(NamedTuple):
    codes: np.ndarray  # int16 [variable, row]: its state
    weights: np.ndarray  # int32 [row]: how many times it counts
    arities: np.ndarray  # [variable]: its number of states


class ADTree(NamedTuple):
    """One tree for each row of `scopes`, which lists that tree's variables in rising order, then -1."""

    rows: Rows
    scopes: np.ndarray
    leaf_size: int
    store: np.ndarray  # [first free entry, is full] [each tree's root] [every row] [nodes and branches]
    stack: np.ndarray  # room for the nodes that a query has still to visit
    strides: np.ndarray  # [depth]: the step in the query's table between two states of that variable


def plant(rows: Rows, scopes: np.ndarray, leaf_size: int = LEAF_SIZE, memory: int = MEMORY) -> ADTree:
    """Trees with no branches yet, which will take `memory` bytes beyond one list of the rows."""
    count, trees = len(rows.weights), len(scopes)
    store = np.empty(ROOTS + trees + count + max(memory // 4, BRANCHES + scopes.shape[1]), np.int32)
    store[FULL] = 1  # so that the first query clears it
    store[ROOTS + trees : ROOTS + trees + count] = np.arange(count)
    stack = np.empty((MAX_DEPTH * (rows.arities.max() + 1), 3), np.int64)
    return ADTree(rows, scopes.astype(np.int32), leaf_size, store, stack, np.empty(MAX_DEPTH, np.int64))


@inner
def contingency(tree: ADTree, which: int, query: np.ndarray, table: np.ndarray) -> int:
    """Fill `table` with the counts of some variables, from tree `which`. Returns the number of cells.

    `query` has their places in that tree's scope, largest first; the last runs fastest in the table. It is
    this recursion, which starts at the root:

        table(node, [v, *rest]):
            for each state but the MCV:  block[state] = table(that state's child, rest)
            block[MCV] = table(node, rest) - the other blocks

    The kernel keeps its own stack of the calls still to make: a node, the depth in the query, and where its
    block starts in the table. A negative entry is a branch whose MCV is due for subtraction.
    """
    store, stack, strides, scope = tree.store, tree.stack, tree.strides, tree.scopes[which]
    cells = 1
    for depth in range(len(query) - 1, -1, -1):
        strides[depth] = cells
        cells *= tree.rows.arities[scope[query[depth]]]
    table[:cells] = 0
    top = _push(stack, 0, _root(tree, which), 0, 0)
    while top:
        top -= 1
        node, depth, at = stack[top, 0], stack[top, 1], stack[top, 2]
        if depth == len(query):
            _count_rows(tree, node, scope, query, depth, table[at:])
            continue
        variable = scope[query[depth]]
        stride = strides[depth]
        r = tree.rows.arities[variable]
        last = depth == len(query) - 1
        if node < 0:
            _subtract(store[-node:], r, stride, table[at:])
            continue
        branch = 0
        if store[node + SIZE] > tree.leaf_size:
            branch = store[node + BRANCHES + query[depth]]
            if branch == 0 or not (last or store[branch + HAS_CHILDREN]):
                branch = _grow(tree, node, query[depth], variable, not last)
        if branch == 0:
            _count_rows(tree, node, scope, query, depth, table[at:])
        elif last:
            for state in range(r):
                table[at + state] = store[branch + COUNTS + state]
        else:  # the MCV's block gets the whole node's table; its siblings are subtracted once all are done
            top = _push(stack, top, -branch, depth, at)
            top = _push(stack, top, node, depth + 1, at + store[branch + MCV] * stride)
            for state in range(r):
                child = store[branch + COUNTS + r + state]
                if child:
                    top = _push(stack, top, child, depth + 1, at + state * stride)
    return cells


@inline
def _push(stack: np.ndarray, top: int, node: int, depth: int, at: int) -> int:
    stack[top, 0], stack[top, 1], stack[top, 2] = node, depth, at
    return top + 1


@inline
def _subtract(branch: np.ndarray, r: int, stride: int, table: np.ndarray) -> None:
    """The counts for the MCV are those of the whole node, less those for the other states."""
    common = table[branch[MCV] * stride :]
    for state in range(r):
        if branch[COUNTS + r + state]:
            sibling = table[state * stride :]
            for cell in range(stride):
                common[cell] -= sibling[cell]


@inline
def _count_rows(
    tree: ADTree, node: int, scope: np.ndarray, query: np.ndarray, depth: int, table: np.ndarray
) -> None:
    """Count a node's own rows, for the variables of the query from `depth` on."""
    first = tree.store[node + FIRST_ROW]
    for row in tree.store[first : first + tree.store[node + SIZE]]:
        cell = 0
        for i in range(depth, len(query)):
            cell += tree.rows.codes[scope[query[i]], row] * tree.strides[i]
        table[cell] += tree.rows.weights[row]


@inline
def _claim(store: np.ndarray, size: int) -> int:
    """The start of `size` fresh zeros, or 0 when the array is full."""
    at = store[FREE]
    if at + size > len(store):
        store[FULL] = 1
        return 0
    store[at : at + size] = 0
    store[FREE] = at + size
    return at


@inline
def _root(tree: ADTree, which: int) -> int:
    """The root of one tree. If the array is full, all trees start again."""
    store = tree.store
    count = len(tree.rows.weights)
    first_row = ROOTS + len(tree.scopes)
    size = BRANCHES + tree.scopes.shape[1]
    if store[FULL] or (store[ROOTS + which] == 0 and store[FREE] + size > len(store)):
        store[:first_row] = 0
        store[FREE] = first_row + count
    if store[ROOTS + which] == 0:
        root = store[ROOTS + which] = _claim(store, size)
        store[root + SIZE], store[root + FIRST_ROW] = count, first_row
    return store[ROOTS + which]


@inner
def _grow(tree: ADTree, node: int, place: int, variable: int, with_children: bool) -> int:
    """The node's branch for `variable`, or 0 if there is no room for it."""
    store, column, r = tree.store, tree.rows.codes[variable], tree.rows.arities[variable]
    rows = store[store[node + FIRST_ROW] : store[node + FIRST_ROW] + store[node + SIZE]]
    branch = store[node + BRANCHES + place]
    if branch == 0:
        branch = store[node + BRANCHES + place] = _claim(store, COUNTS + 2 * r)
        if branch == 0:
            return 0
        counts = store[branch + COUNTS :]
        for row in rows:
            counts[column[row]] += tree.rows.weights[row]
        for state in range(r):
            if counts[state] > counts[store[branch + MCV]]:
                store[branch + MCV] = state
    if not with_children:
        return branch
    if store[FREE] + store[node + SIZE] + r * (BRANCHES + place) > len(store):
        store[FULL] = 1
        return 0
    children = store[branch + COUNTS + r :]  # first how many rows each child has, then where the child is
    for row in rows:
        children[column[row]] += 1
    children[store[branch + MCV]] = 0
    for state in range(r):
        size = children[state]
        if size:
            child = children[state] = _claim(store, BRANCHES + (place if size > tree.leaf_size else 0))
            store[child + FIRST_ROW] = store[FREE]
            store[FREE] += size
    for row in rows:
        child = children[column[row]]
        if child:
            store[store[child + FIRST_ROW] + store[child + SIZE]] = row
            store[child + SIZE] += 1
    store[branch + HAS_CHILDREN] = 1
    return branch
