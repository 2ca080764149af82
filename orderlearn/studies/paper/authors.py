"""Ordering search with the choices of the authors' program, where the paper leaves them open.

docs/reproduction.md says what is known of that program. Nothing here is taken from its code.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from orderlearn import core
from orderlearn._runtime.jit import inner
from orderlearn.core import ordering, tools
from orderlearn.core.families import Families, OwnScore
from orderlearn.core.ordering import SHAKES, STALE, STEP, Walk
from orderlearn.core.score import TreeScore
from orderlearn.core.tools import BEST, PEAK, SCORE, TIE
from orderlearn.scores.problem import Problem
from orderlearn.search.method import Method, random_order
from orderlearn.search.run import Run


def with_prior_by_margins(counted: TreeScore, ess: float) -> OwnScore:
    """BDe whose prior network has no edges, and gives each variable its observed frequencies."""
    n = len(counted.tree.rows.arities)
    margins = [counts / counts.sum() for counts in (core.family_counts(counted, v, []) for v in range(n))]

    def term(counts: np.ndarray, prior: np.ndarray) -> float:
        seen = counts > 0
        return float(np.sum(gammaln(counts[seen] + prior[seen]) - gammaln(prior[seen])))

    def score(child: int, parents: tuple[int, ...]) -> float:
        counts, prior = core.family_counts(counted, child, parents), np.array(float(ess))
        for v in (*parents, child):
            prior = np.multiply.outer(prior, margins[v])
        return term(counts, prior) - term(
            counts.sum(axis=-1, keepdims=True), prior.sum(axis=-1, keepdims=True)
        )

    return score


class Rules(NamedTuple):
    """With the defaults, and `stale` equal to the tabu length, this is the core's search."""

    stale: int  # steps without progress before a restart
    from_last: bool = False  # a restart perturbs the best ordering since the last one, not the best of all
    strict: bool = False  # an ordering that is only as good as the best does not replace it


@dataclass(frozen=True)
class Variant(Method):
    """Ordering search under other rules. It runs to the time limit."""

    tabu: int
    restart_moves: int
    rules: Rules

    def search(self, problem: Problem, run: Run) -> str:
        families = self.families(problem, run)
        order = random_order(problem, families, run.rng)
        walk = core.ordering_search(
            families, order, run.rng, tabu=self.tabu, restart_moves=self.restart_moves
        ).state
        record, record_score = walk.choice.copy(), walk.scores[:1].copy()

        def steps(count: int) -> bool:
            advance(families, walk, self.rules, record, record_score, count)
            return False

        return run.drive(steps, lambda: families.network(record))


@inner
def advance(
    families: Families, walk: Walk, rules: Rules, record: np.ndarray, record_score: np.ndarray, steps: int
) -> None:
    """Compare `core.ordering.advance`. The walk may forget its best, so `record` keeps its families."""
    counters, scores = walk.counters, walk.scores
    for _ in range(steps):
        if counters[SHAKES] > 0:
            counters[SHAKES] -= 1
            ordering.swap(families, walk, tools.random_below(walk.random, len(walk.order) - 1))
            scores[PEAK] = scores[SCORE]
            if rules.from_last:
                scores[BEST] = -np.inf
        else:
            at = tools.winner(walk.tree)
            if at < 0 or counters[STALE] >= rules.stale:
                ordering.restart(families, walk)
                continue
            ordering.replace_tabu(walk, counters[STEP] % len(walk.tabu), walk.order[at], walk.order[at + 1])
            ordering.swap(families, walk, at)
            counters[STEP] += 1
            counters[STALE] += 1
            if scores[SCORE] > scores[PEAK] + TIE:
                scores[PEAK] = scores[SCORE]
                counters[STALE] = 0
        if scores[SCORE] > scores[BEST] + (TIE if rules.strict else -TIE):
            ordering.keep_as_best(walk)
        if scores[SCORE] > record_score[0] + TIE:
            record_score[0] = scores[SCORE]
            for v in range(len(record)):
                record[v] = walk.choice[v]
