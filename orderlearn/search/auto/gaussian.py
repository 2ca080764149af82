"""The default search for Gaussian tables whose variables may have many parents. stepwise.py has the moves."""

import math
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.clock import SLICE_SECONDS
from orderlearn.core.families import Pools
from orderlearn.core.tools import TIE, pad, random_state, size_of, worklist
from orderlearn.scores.problem import Problem
from orderlearn.scores.regressions.gaussian import GaussianScorer
from orderlearn.scores.scorer import PerThread
from orderlearn.scores.sets import trimmed
from orderlearn.search.auto import numbers, stepwise
from orderlearn.search.auto.crossover import better_regions, order_for
from orderlearn.search.auto.regression import BARRED, FREE, REQUIRED, Model, empty_memo
from orderlearn.search.auto.stall import Stall
from orderlearn.search.auto.stepwise import Climb, Layout
from orderlearn.search.method import by_tiers
from orderlearn.search.run import Run


class Shared(PerThread):
    """The model, and each thread's memo of its regressions."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def climb_from(self, layout: Layout, seed: int) -> Climb:
        """Its bonds are yet to be entered."""
        n, width = layout.parents.shape
        return Climb(
            now=Layout(*map(np.copy, layout)),
            kept=Layout(*map(np.copy, layout)),
            bonds=np.zeros((n, n), np.int8),
            pending=worklist(n),
            touched=worklist(n),
            mover=np.full(width, -1, np.int32),
            passed=np.full(width, -1, np.int32),
            memo=self.of_thread("memo", lambda: empty_memo(self.model)),
            effort=np.zeros(1, np.int64),
            random=random_state(np.random.default_rng(seed)),
            hopeless=numbers.HOPELESS * math.log(2 * self.model.weight[0] + 1),
        )


class Turn(NamedTuple):
    start: Layout
    targets: np.ndarray  # the variables to kick
    seed: int
    effort: int


def search(
    problem: Problem, pools: Pools | None, run: Run, patience: float, order: np.ndarray | None = None
) -> str:
    """Climb once. Then let a few members kick different variables, and cross what they find into one best."""
    shared = Shared(_model(problem, pools))
    best = _first_climb(shared, problem, run, order)
    n = problem.n
    effort = _effort(min(numbers.TURN_SECONDS * n, numbers.LONGEST_TURN) + numbers.COPY_SECONDS * n * n)
    stall = Stall(patience)
    progress = numbers.GAUSSIAN_PROGRESS * n + shared.model.tie
    while True:
        turns = [Turn(best, run.rng.permutation(n), run.seed(), effort) for _ in range(numbers.MEMBERS)]
        for layout, kicks in run.map(_take_turn, shared, turns, "searching"):
            best = _crossed(best, layout)
            _offer(best, run)
            stall.work += kicks
        if stall.is_over(best.scores.sum(), progress, numbers.STALL_KICKS * max(n, numbers.FEW_VARIABLES)):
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


def _first_climb(shared: Shared, problem: Problem, run: Run, order: np.ndarray | None = None) -> Layout:
    model = shared.model
    order = _first_order(model, problem, run.rng) if order is None else order
    required = pad([sorted(parents) for parents in problem.rules.required], problem.max_parents + 2)
    climb = shared.climb_from(Layout(order, np.argsort(order), required, problem.floor.scores), run.seed())
    done = 0
    for steps in run.slices():
        stepwise.refit(model, climb, order[done : done + steps])
        _offer(climb.now, run)
        done += steps
        if done >= problem.n:
            break
    while size_of(climb.pending):
        run.check()
        stepwise.settle(model, climb, climb.effort[0] + _effort(SLICE_SECONDS))
        _offer(climb.now, run)
    return climb.now


def _take_turn(shared: Shared, turn: Turn) -> tuple[Layout, int]:
    """Where the turn ended, and how many kicks it made."""
    climb = shared.climb_from(turn.start, turn.seed)
    stepwise.enter_bonds(shared.model, climb, turn.targets)
    deadline = turn.effort + _effort(numbers.LONGEST_TURN)
    return climb.now, stepwise.iterate(shared.model, climb, turn.targets, turn.effort, deadline)


def _crossed(best: Layout, other: Layout) -> Layout:
    """The better of the two, with the regions in which the worse one is better."""
    if other.scores.sum() > best.scores.sum() - TIE:
        best, other = other, best
    better = better_regions(trimmed(best.parents), trimmed(other.parents), other.scores - best.scores)
    if not better.any():
        return best
    parents = np.where(better[:, None], other.parents, best.parents)
    order = order_for(trimmed(parents), best.order)
    return Layout(order, np.argsort(order), parents, np.where(better, other.scores, best.scores))


def _offer(layout: Layout, run: Run) -> None:
    if layout.scores.sum() > run.score:
        run.offer(trimmed(layout.parents), layout.scores.sum())
