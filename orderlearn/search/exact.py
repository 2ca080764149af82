"""The best network that there is, with a proof."""

from collections import Counter
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from orderlearn.core.families import Families, rank, subset_count
from orderlearn.scores.candidates import MAX_SETS
from orderlearn.scores.exhaustive import all_ranked
from orderlearn.scores.problem import Problem
from orderlearn.scores.sets import gather, sizes
from orderlearn.search import dynamic
from orderlearn.search.auto import AutoSearch
from orderlearn.search.cuts import lowest
from orderlearn.search.method import Method, Shape
from orderlearn.search.run import Run

MAX_VARIABLES = 28  # for dynamic programming, where best(S) takes 8 bytes for each subset: 2 GiB
CUTTING_VARIABLES = 25  # from here dynamic programming takes seconds, so cuts get about as long first
SUBSETS_IN_A_ROUND = 2_000_000  # that dynamic programming fills in, in the time of one round of cuts
OLDEST_SOLVER = (6, 3)  # PySCIPOpt, as in pyproject.toml
MAX_FAMILIES = 30 * MAX_SETS  # of all variables together: minutes of scoring at best, and hours at worst
SHORTLIST = 2000  # families of one variable and size that the search for a first network is given
BRIEF = 0.1  # the patience of a search that is only to have something to show for an early stop


@dataclass(frozen=True)
class ExactSearch(Method):
    """Finds the best network that obeys `max_parents`, `candidates` and `knowledge`, and proves it.

    Beyond 28 variables it needs the `exact` extra. If it is stopped, `result.bound` says how much better
    a network could be.

    >>> ExactSearch()
    ExactSearch()
    """

    def kernels(self, shape: Shape) -> list[str]:
        return list(dict.fromkeys([*AutoSearch().kernels(shape), f"{shape.kind} sets", "exact"]))

    def search(self, problem: Problem, run: Run) -> str:
        variables = np.flatnonzero(problem.rules.active)
        n = len(variables)
        wide = n > MAX_VARIABLES
        cutting = n >= CUTTING_VARIABLES and _has_solver()
        if wide and not cutting:
            memory = f"{2 ** (n - 27):,} GiB" if n < 60 else f"2^{n - 27} GiB"
            raise ValueError(
                f'method="exact" would need {memory} of memory for {n} variables, and takes at most '
                f"{MAX_VARIABLES} without the exact extra. Run pip install -U pyscipopt (in a clone, "
                'pip install ".[exact]"). Or use method="auto", or fewer columns.'
            )
        if problem.listed is None:
            _refuse_too_many(problem)
            if wide:
                AutoSearch(patience=BRIEF).search(problem, run)  # the listing may outlast a time limit
        families = all_ranked(problem, run)
        run.bound = float(families.scores[families.start[:-1]].sum())  # were cycles allowed

        shortlist = _shortlist(problem, families)
        ending = AutoSearch(patience=1 if cutting else BRIEF).search(replace(problem, listed=shortlist), run)
        proved = ending == "optimal" and shortlist is families
        if cutting and not proved:
            from orderlearn.search.programme import prove

            proved = prove(families, run, rounds=None if wide else 1 + 2**n // SUBSETS_IN_A_ROUND)
        if wide and not proved:
            run.notes.append(
                "SCIP failed, so this network is the best that was found, but may not be optimal."
            )
            return "converged"
        if not proved:
            dynamic.solve(families, variables, run)
        run.bound = None  # the score itself
        return "optimal"


def _has_solver() -> bool:
    try:
        import pyscipopt
    except ImportError:
        return False
    return tuple(map(int, pyscipopt.__version__.split(".")[:2])) >= OLDEST_SOLVER


def _refuse_too_many(problem: Problem) -> None:
    """Count the families before any work is done, even that of choosing candidates."""
    menus: Counter[tuple[int, int]] = Counter()
    for v, required in enumerate(problem.rules.required):
        pool = min(int(problem.rules.free(np.array([v])).sum()), problem.candidates or problem.n)
        menus[pool, max(0, problem.max_parents - len(required))] += 1
    longest = max(subset_count(*menu) for menu in menus)
    total = sum(subset_count(*menu) * times for menu, times in menus.items())
    if total > MAX_FAMILIES or longest > MAX_SETS:
        raise ValueError(
            f'method="exact" would have to list {_figure(total)} families, with {_figure(longest)} parent '
            f"sets for one variable. The limits are {MAX_FAMILIES:,} and {MAX_SETS:,}. Lower max_parents "
            f"(now {problem.max_parents}) or candidates (now {problem.candidates or 'all'}), or use "
            'method="auto", which does not try every set.'
        )


def _figure(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"{Decimal(count):.1e}"


def _shortlist(problem: Problem, families: Families) -> Families:
    """The best families of each size, and a network to fall back on. Long lists slow a local search."""
    listed = families.scored()
    keep = lowest(listed.children * (problem.width + 1) + sizes(listed.parents), -listed.scores, SHORTLIST)
    return families if keep.all() else rank(problem.n, gather([listed.at(keep), problem.floor]))
