"""Insertion search for Gaussian scores, with no lists of families (after BOSS and FLOP).

As a variable slides along the ordering, it and each variable that it passes grow and shrink the parents that
they had. Two devices are ours: only variables near a change are visited again, and a table of who would
gain from whom lets a slide pass most variables without any arithmetic.
"""

from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.tools import ITEMS, has, put, random_below, size_of, take, uniform
from orderlearn.search.auto.numbers import GAUSSIAN_CHAIN, REVERSALS
from orderlearn.search.auto.regression import (
    EFFORT,
    FREE,
    REQUIRED,
    SIZE,
    Model,
    Regression,
    grow_and_shrink,
    regress,
    remove,
    threshold,
)
from orderlearn.search.method import take_any


class Layout(NamedTuple):
    """An ordering, and a network that fits it."""

    order: np.ndarray
    position: np.ndarray
    parents: np.ndarray
    scores: np.ndarray  # [variable]: of its family


class Climb(NamedTuple):
    now: Layout
    kept: Layout  # before the last kick
    wants: np.ndarray  # [child, z]: would the child's family gain from z, wherever z stands?
    pending: np.ndarray  # a worklist of the variables whose family or children have changed
    touched: np.ndarray  # a worklist of the variables whose family may differ from `kept`
    mover: Regression  # of the variable that slides
    passed: Regression  # of the variable that it is passing
    random: np.ndarray
    hopeless: float  # a slide turns back when it has fallen this far below its best


@inline
def effort_of(climb: Climb) -> int:
    """Counted steps: a clock that reads the same on every machine."""
    return climb.mover.counters[EFFORT] + climb.passed.counters[EFFORT]


@inner
def _note_wants(model: Model, climb: Climb, fit: Regression, v: int) -> None:
    residual, shared = fit.residual, fit.shared
    wants, status = climb.wants[v], model.status[v]
    least = threshold(model, fit)
    for z in range(len(wants)):
        wants[z] = (shared[z] * shared[z] > least * residual[z]) & (status[z] == FREE)


@inner
def _adopt(model: Model, climb: Climb, fit: Regression, v: int, score: float) -> None:
    """Give v the parents of this regression. Those that it gains or loses are to be visited."""
    old, new = climb.now.parents[v], fit.parents[: fit.counters[SIZE]]
    changed = False
    for p in new:
        if not has(old, p):
            changed = True
            put(climb.pending, np.int64(p))
    for i in range(len(old)):
        if old[i] < 0 and i >= len(new):
            break
        if old[i] >= 0 and not has(new, old[i]):
            changed = True
            put(climb.pending, np.int64(old[i]))
        old[i] = new[i] if i < len(new) else -1
    if changed:
        put(climb.pending, v)
        put(climb.touched, v)
        climb.now.scores[v] = score
        _note_wants(model, climb, fit, v)


@inner
def refit(model: Model, climb: Climb, variables: np.ndarray) -> None:
    """Let these variables choose their parents under the present ordering."""
    now = climb.now
    for v in variables:
        regress(model, climb.mover, v, now.parents[v], -1)
        _adopt(
            model, climb, climb.mover, v, grow_and_shrink(model, climb.mover, now.position, now.position[v])
        )
        _note_wants(model, climb, climb.mover, v)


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
    now.position[v] = len(now.order) if step > 0 else -1  # as those that it passes see it
    regress(model, mover, v, now.parents[v], -1)
    own_score = now.scores[v]
    least = threshold(model, mover)
    gain = best_gain = 0.0
    at = first_best = last_best = here  # the best places are a run, from first_best to last_best
    while at != to and (for_real or (gain > best_gain - climb.hopeless and effort_of(climb) < deadline)):
        u = now.order[at + step]
        if step > 0:  # v may gain u as a parent, and u loses v
            v_changes = mover.shared[u] ** 2 > least * mover.residual[u]
            u_changes = _is_parent(now.parents[u], v)
            barred = u_changes and model.status[u, v] == REQUIRED
        else:  # v loses u, and u may gain v
            v_changes = has(mover.parents[: mover.counters[SIZE]], u)
            u_changes = climb.wants[u, v]
            barred = v_changes and model.status[v, u] == REQUIRED
        if barred:
            break
        if v_changes:
            _drop_parent(mover, u)
            before = now.position[u] + 1 if step > 0 else now.position[u]
            score = grow_and_shrink(model, mover, now.position, before)
            gain += score - own_score
            own_score = score
            least = threshold(model, mover)
        if u_changes:
            regress(model, passed, u, now.parents[u], v)
            score = grow_and_shrink(model, passed, now.position, now.position[u])
            gain += score - now.scores[u]
            if for_real:
                _adopt(model, climb, passed, u, score)
        at += step
        if gain > best_gain + model.tie:
            best_gain = gain
            first_best = last_best = at
        elif last_best == at - step and gain > best_gain - model.tie:
            last_best = at
    mover.counters[EFFORT] += 20 * abs(at - here)
    now.position[v] = here
    if for_real:
        _adopt(model, climb, mover, v, own_score)
        _shift(now, v, at, step)
    return best_gain, first_best + step * random_below(climb.random, abs(last_best - first_best) + 1)


@inline
def _drop_parent(fit: Regression, u: int) -> None:
    for j in range(fit.counters[SIZE]):
        if fit.parents[j] == u:
            remove(fit, j)
            return


@inline
def _shift(layout: Layout, v: int, to: int, step: int) -> None:
    """Put v in place `to`. Those in between move up by one."""
    for place in range(layout.position[v], to, step):
        layout.order[place] = layout.order[place + step]
        layout.position[layout.order[place]] = place
    layout.order[to] = v
    layout.position[v] = to


@inline
def _is_parent(parents: np.ndarray, v: int) -> bool:
    """As `has`, but quick when most of the row is padding."""
    for p in parents:
        if p < 0 or p == v:
            return p == v
    return False


@inner
def settle(model: Model, climb: Climb, deadline: int) -> None:
    """Move each pending variable to its best place, until none is left or the effort reaches the deadline."""
    last = len(climb.now.order) - 1
    while size_of(climb.pending) and effort_of(climb) < deadline:
        v = take_any(climb.pending, climb.random)
        gain_left, left = slide(model, climb, v, 0, False, deadline)
        gain_right, right = slide(model, climb, v, last, False, deadline)
        if effort_of(climb) >= deadline:  # it may not have seen every place
            put(climb.pending, v)
        if max(gain_left, gain_right) > 0:
            slide(model, climb, v, left if gain_left > gain_right else right, True, deadline)


@inner
def _kick(model: Model, climb: Climb, v: int) -> None:
    """Reverse one of v's edges, or move it at random; perhaps go on to a variable that this touched."""
    now = climb.now
    while True:
        k = 0
        while k < now.parents.shape[1] and now.parents[v, k] >= 0:
            k += 1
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
        for i in range(source.parents.shape[1]):
            target.parents[v, i] = source.parents[v, i]


@inner
def iterate(model: Model, climb: Climb, targets: np.ndarray, effort: int, deadline: int) -> int:
    """Kick the targets in turn and settle, undoing each kick that loses, until the effort is spent.

    The last kick may go on until the deadline. Returns the number of kicks.
    """
    now, kept = climb.now, climb.kept
    kicks = 0
    while effort_of(climb) < effort:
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
            _copy(kept, now, touched)
            for v in touched:
                regress(model, climb.mover, v, now.parents[v], -1)
                _note_wants(model, climb, climb.mover, v)
        while size_of(climb.touched):
            take(climb.touched)
        climb.mover.counters[EFFORT] += 10 * len(now.order) + 1000
    return kicks
