"""Insertion search for Gaussian scores, with no lists of families (after BOSS and FLOP).

As a variable slides along the ordering, it and each variable that it passes grow and shrink the parents that
they had. Three devices are ours: only variables near a change are visited again, families are remembered,
and a table of who has or wants whom as a parent lets a slide pass most variables without any arithmetic.
"""

from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.tools import ITEMS, has, put, random_below, size_of, take, uniform
from orderlearn.search.auto.numbers import GAUSSIAN_CHAIN, REVERSALS
from orderlearn.search.auto.regression import REQUIRED, Fit, Memo, Model, fit_of
from orderlearn.search.method import take_any

NOTHING, WANTED, PARENT = range(3)  # entries of Climb.bonds


class Layout(NamedTuple):
    """An ordering, and a network that fits it."""

    order: np.ndarray
    position: np.ndarray
    parents: np.ndarray  # [variable]: in rising order, and then at least one -1
    scores: np.ndarray  # [variable]: of its family


class Climb(NamedTuple):
    now: Layout
    kept: Layout  # before the last kick
    bonds: np.ndarray  # [z, child]: what z is to the child's family, wherever z stands
    pending: np.ndarray  # a worklist of the variables whose family or children have changed
    touched: np.ndarray  # a worklist of the variables whose family may differ from `kept`
    mover: np.ndarray  # the parents of the variable that slides,
    passed: np.ndarray  # and of the one that it is passing
    memo: Memo
    effort: np.ndarray  # [0]: counted steps, a clock that reads the same on every machine
    random: np.ndarray
    hopeless: float  # a slide turns back when it has fallen this far below its best


@inline
def _size(parents: np.ndarray) -> int:
    k = 0
    while parents[k] >= 0:
        k += 1
    return k


@inline
def _assign(target: np.ndarray, source: np.ndarray) -> None:
    for i in range(len(source)):
        if source[i] < 0 and target[i] < 0:
            return
        target[i] = source[i]


@inline
def _insert(parents: np.ndarray, z: int) -> None:
    i = _size(parents)
    while i and parents[i - 1] > z:
        parents[i] = parents[i - 1]
        i -= 1
    parents[i] = z


@inline
def _drop(parents: np.ndarray, z: int) -> None:
    """Take z out, if it is there."""
    found = False
    for i in range(_size(parents)):
        found |= parents[i] == z
        if found:
            parents[i] = parents[i + 1]


@inline
def _fit(model: Model, climb: Climb, v: int, parents: np.ndarray) -> Fit:
    """The effort is an average one, so that the search's course does not depend on what is remembered."""
    k = _size(parents)
    climb.effort[0] += 400 + (k + 2) ** 2 * (len(climb.bonds) + 60) // 32
    return fit_of(model, climb.memo, v, parents[:k])


@inner
def _grow_and_shrink(model: Model, climb: Climb, v: int, parents: np.ndarray, before: int) -> Fit:
    """Add the best parent that stands before this position, and drop any that no longer pay, until neither
    helps. That changes `parents`."""
    memo, position = climb.memo, climb.now.position
    fit = _fit(model, climb, v, parents)
    while True:
        if fit.without > fit.score + model.tie:
            _drop(parents, fit.weakest)
            fit = _fit(model, climb, v, parents)
            continue
        best, most = -1, np.float32(0)
        for i in range(np.uint64(fit.first), np.uint64(fit.last)):
            if memo.explained[i] > most and position[memo.wanted[i]] < before:
                best, most = int(np.int64(memo.wanted[i])), memo.explained[i]
        if best < 0:
            return fit
        _insert(parents, best)
        grown = _fit(model, climb, v, parents)
        if parents[model.max_parents] >= 0:  # it can only take another's place
            pays = grown.without > fit.score + model.tie
            _drop(parents, grown.weakest if pays else best)
            grown = _fit(model, climb, v, parents)
        elif not grown.score > fit.score + model.tie:
            _drop(parents, best)
            grown = _fit(model, climb, v, parents)
        if not grown.score > fit.score:
            return grown
        fit = grown


@inner
def _set_bonds(model: Model, climb: Climb, v: int, on: bool) -> None:
    """Enter v's present family in the table of bonds, or strike it out."""
    parents = climb.now.parents[v]
    fit = _fit(model, climb, v, parents)
    for z in climb.memo.wanted[fit.first : fit.last]:
        climb.bonds[z, v] = WANTED if on else NOTHING
    for p in parents[: _size(parents)]:
        climb.bonds[p, v] = PARENT if on else NOTHING
    climb.now.scores[v] = fit.score


@inner
def enter_bonds(model: Model, climb: Climb, variables: np.ndarray) -> None:
    for v in variables:
        _set_bonds(model, climb, v, True)


@inner
def _replace(model: Model, climb: Climb, v: int, parents: np.ndarray) -> None:
    _set_bonds(model, climb, v, False)
    _assign(climb.now.parents[v], parents)
    _set_bonds(model, climb, v, True)


@inner
def _adopt(model: Model, climb: Climb, v: int, parents: np.ndarray) -> None:
    """Give v these parents. Those that it gains or loses are to be visited."""
    old = climb.now.parents[v, : _size(climb.now.parents[v])]
    new = parents[: _size(parents)]
    changed = False
    for ours, theirs in ((new, old), (old, new)):
        for p in ours:
            if not has(theirs, p):
                changed = True
                put(climb.pending, np.int64(p))
    if changed:
        put(climb.pending, v)
        put(climb.touched, v)
        _replace(model, climb, v, parents)


@inner
def refit(model: Model, climb: Climb, variables: np.ndarray) -> None:
    """Let these variables choose their parents under the present ordering."""
    for v in variables:
        _assign(climb.mover, climb.now.parents[v])
        _grow_and_shrink(model, climb, v, climb.mover, climb.now.position[v])
        _adopt(model, climb, v, climb.mover)
        _set_bonds(model, climb, v, True)


@inline
def _next_change(climb: Climb, fit: Fit, at: int, to: int) -> int:
    """The place of the next variable, after `at` on the way to `to`, that would change the mover's family.

    Going later, that is one that it wants, and going earlier one of its parents. If there is none, it is the
    place beyond `to`.
    """
    position = climb.now.position
    if to > at:
        place = to + 1
        for z in climb.memo.wanted[fit.first : fit.last]:
            place = min(place, position[z]) if position[z] > at else place
    else:
        place = to - 1
        for p in climb.mover[: _size(climb.mover)]:
            place = max(place, position[p])
    return place


@inner
def slide(model: Model, climb: Climb, v: int, to: int, for_real: bool, deadline: int) -> tuple[float, int]:
    """Take v towards place `to`, swap by swap. Returns the best gain on the way, and a place that has it.

    Each swap can change two families: v's, and that of the variable u which it passes. Unless the slide is
    `for_real`, nothing changes, and it turns back when it is hopeless or its effort is past the deadline.
    """
    now, mover, passed = climb.now, climb.mover, climb.passed
    here = now.position[v]
    if to == here:
        return 0.0, here
    step = 1 if to > here else -1
    bond = PARENT if step > 0 else WANTED  # going later, v's children lose it; going earlier, others gain it
    bonds, order = climb.bonds[v], now.order
    now.position[v] = len(order) if step > 0 else -1  # as those that it passes see it
    _assign(mover, now.parents[v])
    fit = _fit(model, climb, v, mover)
    change = _next_change(climb, fit, here, to)
    gain = best_gain = 0.0
    at = first_best = last_best = here  # the best places are a run, from first_best to last_best
    while for_real or (gain > best_gain - climb.hopeless and climb.effort[0] < deadline):
        in_best_run = last_best == at
        while at + step != change and bonds[np.uint64(order[np.uint64(at + step)])] != bond:
            at += step
        last_best = at if in_best_run else last_best
        if at == to:
            break
        u = order[at + step]
        if model.status[u, v] == REQUIRED or model.status[v, u] == REQUIRED:
            break
        if at + step == change:
            _drop(mover, u)
            gain -= fit.score
            fit = _grow_and_shrink(model, climb, v, mover, change + 1 if step > 0 else change)
            gain += fit.score
            change = _next_change(climb, fit, change, to) if change != to else to + step
        if bonds[u] == bond:
            _assign(passed, now.parents[u])
            _drop(passed, v)
            gain += _grow_and_shrink(model, climb, u, passed, now.position[u]).score - now.scores[u]
            if for_real:
                _adopt(model, climb, u, passed)
        at += step
        if gain > best_gain + model.tie:
            best_gain = gain
            first_best = last_best = at
        elif in_best_run and gain > best_gain - model.tie:
            last_best = at
    climb.effort[0] += 2 * abs(at - here)
    now.position[v] = here
    if for_real:
        _adopt(model, climb, v, mover)
        _shift(now, v, at, step)
    return best_gain, first_best + step * random_below(climb.random, abs(last_best - first_best) + 1)


@inline
def _shift(layout: Layout, v: int, to: int, step: int) -> None:
    """Put v in place `to`. Those in between move up by one."""
    for place in range(layout.position[v], to, step):
        other = layout.order[np.uint64(place)] = layout.order[np.uint64(place + step)]
        layout.position[np.uint64(other)] = place
    layout.order[to] = v
    layout.position[v] = to


@inner
def settle(model: Model, climb: Climb, deadline: int) -> None:
    """Move each pending variable to its best place, until none is left or the effort reaches the deadline."""
    last = len(climb.now.order) - 1
    while size_of(climb.pending) and climb.effort[0] < deadline:
        v = take_any(climb.pending, climb.random)
        gain_left, left = slide(model, climb, v, 0, False, deadline)
        gain_right, right = slide(model, climb, v, last, False, deadline)
        if climb.effort[0] >= deadline:  # it may not have seen every place
            put(climb.pending, v)
        if max(gain_left, gain_right) > 0:
            slide(model, climb, v, left if gain_left > gain_right else right, True, deadline)


@inner
def _kick(model: Model, climb: Climb, v: int) -> None:
    """Reverse one of v's edges, or move it at random; perhaps go on to a variable that this touched."""
    now = climb.now
    while True:
        k = _size(now.parents[v])
        if k and uniform(climb.random) < REVERSALS:
            p = np.int64(now.parents[v, random_below(climb.random, k)])
            if uniform(climb.random) < 0.5:
                slide(model, climb, v, now.position[p], True, 0)
            else:
                slide(model, climb, p, now.position[v], True, 0)
        else:
            slide(model, climb, v, random_below(climb.random, len(now.order)), True, 0)
        if uniform(climb.random) >= GAUSSIAN_CHAIN or not size_of(climb.pending):
            return
        v = climb.pending[ITEMS, random_below(climb.random, size_of(climb.pending))]


@inner
def _copy(source: Layout, target: Layout, variables: np.ndarray) -> None:
    for i in range(len(source.order)):
        target.order[i] = source.order[i]
        target.position[i] = source.position[i]
    for v in variables:
        target.scores[v] = source.scores[v]
        _assign(target.parents[v], source.parents[v])


@inner
def iterate(model: Model, climb: Climb, targets: np.ndarray, effort: int, deadline: int) -> int:
    """Kick the targets in turn and settle, undoing each kick that loses, until the effort is spent.

    The last kick may go on until the deadline. Returns the number of kicks.
    """
    now, kept = climb.now, climb.kept
    kicks = 0
    while climb.effort[0] < effort:
        _kick(model, climb, targets[kicks % len(targets)])
        kicks += 1
        settle(model, climb, deadline)
        while size_of(climb.pending):
            take(climb.pending)
        touched = climb.touched[ITEMS, : size_of(climb.touched)]
        change = 0.0
        for v in touched:
            change += now.scores[v] - kept.scores[v]
        if change > -model.tie:
            _copy(now, kept, touched)
        else:
            for v in touched:
                _replace(model, climb, v, kept.parents[v])
            _copy(kept, now, touched)
        while size_of(climb.touched):
            take(climb.touched)
        climb.effort[0] += 2 * len(now.order) + 1000
    return kicks
