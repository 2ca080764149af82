"""Kernels that draw the blanks of discrete rows from their posterior.

A connected set of blanks with few joint states is drawn exactly, by listing them. A larger set gets steps
of a Markov chain that leaves the posterior unchanged: importance resampling, which can jump between
modes, then Gibbs sampling on random blocks, which can move variables that nearly determine each other.
"""

from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, kernel

PARTICLES = 16


class Flat(NamedTuple):
    """A discrete network as arrays. Variable v's entries lie between start[v] and start[v + 1]."""

    arity: np.ndarray
    rank: np.ndarray  # place in a topological order
    member_start: np.ndarray
    members: np.ndarray  # the parents, then the variable itself
    family_start: np.ndarray
    families: np.ndarray  # the variable itself, then its children
    table_start: np.ndarray
    log_tables: np.ndarray


@kernel
def fill_rows(
    net: Flat,
    rows: np.ndarray,
    blank: np.ndarray,
    steps: int,
    exact: int,
    block: int,
    rng: np.random.Generator,
) -> None:
    """Redraw the blanks of rows [row, copy, variable] in place."""
    for r in range(len(rows)):
        waiting = blank[r].copy()
        for seed in range(len(waiting)):
            if not waiting[seed]:
                continue
            hidden = _grow(net, seed, waiting, np.inf, rng)
            if len(hidden) == 1 or _joint_states(net, hidden) <= exact:
                _draw_block(net, hidden, rows[r], rng)
            else:
                _run_chains(net, hidden, rows[r], steps, block, rng)


@kernel
def _run_chains(
    net: Flat, hidden: np.ndarray, copies: np.ndarray, steps: int, most: int, rng: np.random.Generator
) -> None:
    """In each step every copy is resampled, then swept in blocks that between them cover `hidden`."""
    ordered = np.empty_like(hidden)
    for variable in hidden:
        ordered[(net.rank[hidden] < net.rank[variable]).sum()] = variable
    free = np.zeros(len(net.arity), np.bool_)
    free[hidden] = True
    evidence = _families(net, hidden)
    evidence = evidence[~free[evidence]]
    for c in range(len(copies)):
        for _ in range(steps):
            _resample(net, ordered, evidence, copies[c], rng)
            for seed in hidden:
                block = _grow(net, seed, free, float(most), rng)
                free[block] = True
                _draw_block(net, block, copies[c : c + 1], rng)


@kernel
def _grow(net: Flat, seed: int, free: np.ndarray, most: float, rng: np.random.Generator) -> np.ndarray:
    """A random connected set of free variables around `seed`, of at most `most` joint states.

    They are no longer free afterwards.
    """
    block = [seed][:0]  # empty, but of a type that numba knows
    met = [seed]
    states = 1.0
    while met:
        place = int(rng.random() * len(met))
        variable = met[place]
        met[place] = met[-1]
        met.pop()
        if not free[variable] or (variable != seed and states * net.arity[variable] > most):
            continue
        free[variable] = False
        states *= net.arity[variable]
        block.append(variable)
        for f in range(net.family_start[variable], net.family_start[variable + 1]):
            child = net.families[f]
            for m in range(net.member_start[child], net.member_start[child + 1]):
                if free[net.members[m]]:
                    met.append(net.members[m])
    return np.array(block)


@kernel
def _draw_block(net: Flat, block: np.ndarray, copies: np.ndarray, rng: np.random.Generator) -> None:
    """Draw the block exactly, given the other cells of its families, on which the copies agree."""
    row = copies[0]
    row[block] = 0
    logs = np.zeros(int(_joint_states(net, block)))
    places = np.empty(len(logs), np.int64)
    for child in _families(net, block):
        places[0] = _place(net, child, row)
        known = 1
        for variable in block:  # the first variable runs fastest
            stride = _stride(net, child, variable)
            for state in range(known, known * net.arity[variable]):
                places[state] = places[state - known] + stride
            known *= net.arity[variable]
        for state in range(len(logs)):
            logs[state] += net.log_tables[places[state]]
    bounds = np.exp(logs - logs.max()).cumsum()
    for c in range(len(copies)):
        state = 0
        chance = rng.random() * bounds[-1]
        while bounds[state] < chance:
            state += 1
        for variable in block:
            state, copies[c, variable] = divmod(state, net.arity[variable])


@kernel
def _resample(
    net: Flat, ordered: np.ndarray, evidence: np.ndarray, row: np.ndarray, rng: np.random.Generator
) -> None:
    """Choose among the present values, if any, and forward samples, by the likelihood of the evidence."""
    chosen = row[ordered]
    best = -np.inf
    for particle in range(0 if chosen[0] >= 0 else 1, PARTICLES):
        for variable in ordered if particle else ordered[:0]:
            row[variable] = 0
            place = _place(net, variable, row)
            chance = rng.random()
            for state in range(net.arity[variable] - 1):
                chance -= np.exp(net.log_tables[place + state])
                if chance >= 0:
                    row[variable] += 1
        weight = -np.log(-np.log(rng.random()))  # with Gumbel noise, the largest is a weighted draw
        for child in evidence:
            weight += net.log_tables[_place(net, child, row)]
        if weight > best:
            chosen = row[ordered]
            best = weight
    for i, variable in enumerate(ordered):
        row[variable] = chosen[i]


@kernel
def _families(net: Flat, block: np.ndarray) -> np.ndarray:
    """The children of the families that hold a variable of the block."""
    found = [block[0]]
    for variable in block:
        for f in range(net.family_start[variable], net.family_start[variable + 1]):
            if net.families[f] not in found:
                found.append(net.families[f])
    return np.array(found)


@inline
def _joint_states(net: Flat, block: np.ndarray) -> float:
    states = 1.0
    for variable in block:
        states *= net.arity[variable]
    return states


@inline
def _place(net: Flat, child: int, row: np.ndarray) -> int:
    """Where in log_tables the row's values of a family lie."""
    place = 0
    for m in range(net.member_start[child], net.member_start[child + 1]):
        place = place * net.arity[net.members[m]] + row[net.members[m]]
    return net.table_start[child] + place


@inline
def _stride(net: Flat, child: int, variable: int) -> int:
    """How far that place moves when a variable goes up one state."""
    stride = 0
    for m in range(net.member_start[child], net.member_start[child + 1]):
        stride = 1 if net.members[m] == variable else stride * net.arity[net.members[m]]
    return stride
