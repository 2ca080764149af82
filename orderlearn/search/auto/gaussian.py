"""The default search for Gaussian tables whose variables may have many parents. stepwise.py has the moves."""

import math
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.clock import SLICE_SECONDS
from orderlearn.core.families import Pools
from orderlearn.core.tools import TIE, random_state, size_of, worklist
from orderlearn.scores.gaussian import GaussianScorer
from orderlearn.scores.problem import Problem
from orderlearn.scores.sets import trimmed
from orderlearn.search.auto import numbers, stepwise
from orderlearn.search.auto.crossover import better_regions, order_for
from orderlearn.search.auto.regression import BARRED, FREE, REQUIRED, Model, empty_regression
from orderlearn.search.auto.stall import Stall
from orderlearn.search.auto.stepwise import Climb, Layout
from orderlearn.search.auto.work import charge
from orderlearn.search.method import by_tiers
from orderlearn.search.run import Run


class Member(NamedTuple):
    """What a turn starts from, and hands back."""

    layout: Layout
    wants: np.ndarray


class Turn(NamedTuple):
    start: Member
    targets: np.ndarray  # the variables to kick
    seed: int
    effort: int


def search(
    problem: Problem, pools: Pools | None, run: Run, patience: float, order: np.ndarray | None = None
) -> str:
    """Climb once. Then let a few members kick different variables, and cross what they find into one best."""
    model = _model(problem, pools)
    best = _first_climb(model, problem, run, order)
    n = problem.n
    effort = _effort(min(numbers.TURN_SECONDS * n, numbers.LONGEST_TURN) + numbers.COPY_SECONDS * n * n)
    stall = Stall(patience)
    while True:
        turns = [Turn(best, run.rng.permutation(n), run.seed(), effort) for _ in range(numbers.MEMBERS)]
        for member, kicks in run.map(_take_turn, model, turns, "searching"):
            best = _crossed(best, member)
            _offer(best.layout, run)
            stall.work += kicks
            charge(run, effort * numbers.STEP_SECONDS)
        wait = numbers.STALL_KICKS * max(n, numbers.FEW_VARIABLES)
        if stall.is_over(best.layout.scores.sum(), numbers.GAUSSIAN_PROGRESS * n + model.tie, wait):
            return "converged"


def _effort(seconds: float) -> int:
    return int(seconds / numbers.STEP_SECONDS)


def _model(problem: Problem, pools: Pools | None) -> Model:
    scorer = problem.scorer
    assert isinstance(scorer, GaussianScorer)
    status = np.full((problem.n, problem.n), BARRED, np.int8)
    for v in range(problem.n):
        status[v, problem.rules.free(np.array([v]))[0] if pools is None else pools[v]] = FREE
        status[v, list(problem.rules.required[v])] = REQUIRED
    variances = np.where(scorer.matrix.diagonal() > 0, scorer.matrix.diagonal(), 1)
    tie = TIE + numbers.ROUNDING * scorer.weight[0]
    return Model(scorer.matrix, variances, scorer.offset, scorer.weight, status, problem.max_parents, tie)


def _first_order(model: Model, problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """Each next variable is the one most correlated with one before it, so that chains start in one piece."""
    spread = np.sqrt(model.variances)
    closeness = np.zeros(problem.n)
    order = [int(rng.integers(problem.n))]
    while len(order) < problem.n:
        v = order[-1]
        closeness = np.maximum(closeness, abs(model.matrix[v]) / (spread * spread[v]))
        closeness[v] = np.nan  # which no maximum undoes
        order.append(int(np.nanargmax(closeness)))
    return order_for(problem.floor.parents, by_tiers(np.array(order), problem))


def _first_climb(model: Model, problem: Problem, run: Run, order: np.ndarray | None = None) -> Member:
    order = _first_order(model, problem, run.rng) if order is None else order
    layout = Layout(order, np.argsort(order), problem.floor.parents, problem.floor.scores)
    climb = _climb_from(model, Member(layout, np.zeros(model.status.shape, bool)), run.seed())
    done = 0
    for steps in run.slices():
        stepwise.refit(model, climb, order[done : done + steps])
        _offer(climb.now, run)
        done += steps
        if done >= problem.n:
            break
    while size_of(climb.pending):
        run.check()
        stepwise.settle(model, climb, stepwise.effort_of(climb) + _effort(SLICE_SECONDS))
        _offer(climb.now, run)
    charge(run, stepwise.effort_of(climb) * numbers.STEP_SECONDS)
    return Member(climb.now, climb.wants)


def _climb_from(model: Model, member: Member, seed: int) -> Climb:
    n = len(model.matrix)
    return Climb(
        now=Layout(*map(np.copy, member.layout)),
        kept=Layout(*map(np.copy, member.layout)),
        wants=member.wants.copy(),
        pending=worklist(n),
        touched=worklist(n),
        mover=empty_regression(model),
        passed=empty_regression(model),
        random=random_state(np.random.default_rng(seed)),
        hopeless=numbers.HOPELESS * math.log(2 * model.weight[0] + 1),
    )


def _take_turn(model: Model, turn: Turn) -> tuple[Member, int]:
    """Where the turn ended, and how many kicks it made."""
    climb = _climb_from(model, turn.start, turn.seed)
    kicks = stepwise.iterate(
        model, climb, turn.targets, turn.effort, turn.effort + _effort(numbers.LONGEST_TURN)
    )
    return Member(climb.now, climb.wants), kicks


def _crossed(best: Member, other: Member) -> Member:
    """The better of the two, with the regions in which the worse one is better. It may change `other`."""
    if other.layout.scores.sum() > best.layout.scores.sum() - TIE:
        best, other = other, best
    else:  # other turns may still be starting from `best`
        best = Member(Layout(*map(np.copy, best.layout)), best.wants.copy())
    ours, theirs = best.layout, other.layout
    better = better_regions(trimmed(ours.parents), trimmed(theirs.parents), theirs.scores - ours.scores)
    if better.any():
        ours.parents[better] = theirs.parents[better]
        ours.scores[better] = theirs.scores[better]
        best.wants[better] = other.wants[better]
        ours.order[:] = order_for(trimmed(ours.parents), ours.order)
        ours.position[:] = np.argsort(ours.order)
    return best


def _offer(layout: Layout, run: Run) -> None:
    if layout.scores.sum() > run.score:
        run.offer(trimmed(layout.parents), layout.scores.sum())
