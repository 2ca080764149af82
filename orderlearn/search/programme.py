"""The optimal network as an integer programme, in SCIP. docs/proofs.md explains it.

Each family has a weight of 0 or 1, each variable's weights sum to 1, and cuts rule out cycles. `Relaxation`
lets the weights be fractions, which gives a bound and disposes of most families. `Branching` does the rest.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyscipopt import (
    LP,
    SCIP_BASESTAT,
    SCIP_LPPARAM,
    SCIP_PARAMSETTING,
    SCIP_RESULT,
    Conshdlr,
    Model,
    quicksum,
)

from orderlearn._runtime.clock import SLICE_SECONDS
from orderlearn.core.families import Families
from orderlearn.core.tools import TIE
from orderlearn.search import cuts
from orderlearn.search.cuts import lowest
from orderlearn.search.run import Run

LARGEST_COST = 1e6  # larger ones are scaled down to this, to suit the solver's absolute tolerances
PIVOTS = 1000  # of the simplex method, between looks at the clock

# These were chosen by trial on alarm1, alarm4 and tables that need branching.
ENTERING = 10  # families of one variable that join the linear programme at a time
STAYING = 20  # and that stay in it from round to round
ROUGH = 0.05  # families join until those outside could change the gap by no more than this share
IDLE_ROUNDS = 2  # for which a cut may be slack before it is dropped
STALL_ROUNDS = 10  # branching begins when so many rounds
STALL_SHARE = 0.1  # have closed less than this share of the gap
SETTINGS = {
    "misc/catchctrlc": False,
    "misc/usesymmetry": 0,  # it cannot see the cuts that are yet to come
    "branching/pscost/priority": 100_000,  # strong branching costs more than it saves
    "separating/maxstallroundsroot": 30,
    "separating/zerohalf/freq": 1,
    "separating/zerohalf/maxroundsroot": -1,
    "separating/zerohalf/maxrowdensity": 1.0,
    "cutselection/hybrid/minorthoroot": 0.5,
}


def prove(families: Families, run: Run, rounds: int | None) -> bool:
    """Offer better networks than the one in `run`, and lower `run.bound`. Returns whether the two have met.

    They always do, unless it may only make so many `rounds` of cuts, and not branch, or SCIP fails.
    """
    programme = Programme(families, run)
    relaxation = Relaxation(programme)
    with _until_scip_fails():  # branching has ways round a linear programme that will not solve
        relaxation.tighten(rounds or np.inf)
    if programme.gap > TIE and rounds is None:
        with _until_scip_fails():
            Branching(programme).solve(relaxation.cuts)
    return programme.gap <= TIE


@contextmanager
def _until_scip_fails() -> Iterator[None]:
    """The network and the bound so far stay good. PySCIPOpt reports most failures as a bare Exception."""
    try:
        yield
    except Exception as error:
        if type(error) not in (Exception, ArithmeticError, MemoryError):
            raise


class Programme:
    """The families still in play. A family's cost is how far it scores below its variable's best."""

    def __init__(self, families: Families, run: Run) -> None:
        self.run = run
        self.n = len(families.start) - 1
        self.families = families.scored()
        self._best = families.scores[families.start[:-1]]
        self._unit = max(1.0, (self._best.sum() - run.score) / LARGEST_COST)
        self.lower = 0.0  # no network costs less
        self.raise_lower(0.0)

    @property
    def costs(self) -> np.ndarray:
        return (self._best[self.families.children] - self.families.scores) / self._unit

    @property
    def upper(self) -> float:
        """The cost of the best network so far."""
        return (self._best.sum() - self.run.score) / self._unit

    @property
    def gap(self) -> float:
        return self.upper - self.lower

    def raise_lower(self, lower: float) -> None:
        """Take a bound on the networks in play. Those that are out of play cost no less than `upper`."""
        self.lower = max(self.lower, min(lower, self.upper))
        self.run.bound = float(self._best.sum() - self.lower * self._unit)
        self.run.stage = f"closing a gap of {max(0, self.gap) * self._unit:,.3f}"

    def offer(self, weights: np.ndarray) -> None:
        """Offer the families that have most of their variables' weight, if they make a network."""
        chosen = self.families.at(weights > 0.6)
        if len(chosen.children) == self.n and not cuts.cycles(self.n, chosen):
            self.run.offer(chosen.parents, chosen.scores.sum())


class Relaxation:
    """A linear programme over a few of the families and cuts, which are exchanged for better ones in turn."""

    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        self.run = programme.run
        children, parents, _ = programme.families
        within = [(column[:, None] == self.run.parents[children]).any(axis=1) for column in parents.T]
        fitting = (np.column_stack(within) | (parents < 0)).all(axis=1)
        self.safe = lowest(children, ~fitting, 1)  # the best network so far: there is always a solution
        self.inside = self.safe.copy()  # [family]: is it in the linear programme?
        self.basic = np.zeros_like(self.safe)  # [family]: is it in the basis?
        self.cuts: list[np.ndarray] = []
        self.idle: list[int] = []  # [cut]: the rounds for which it has been slack
        self.row_basis = [SCIP_BASESTAT.BASIC] * programme.n  # each variable's row, then each cut's
        self._keep(programme.costs < programme.upper)

    def tighten(self, rounds: float) -> None:
        """Add cuts until the gap is closed, or hardly shrinks any more."""
        programme = self.programme
        gaps: list[float] = []
        while programme.gap > TIE and len(gaps) < rounds:
            weights, least, settled = self._optimise()
            programme.offer(weights)
            found = []
            for some in cuts.broken(programme.n, programme.families, weights, self.run.rng):
                found += some
                self.run.check()
            self._exchange_cuts(found)
            self.inside = self.safe | self.basic | lowest(programme.families.children, least, STAYING)
            self._keep(least < programme.upper)
            gaps.append(programme.gap)
            stalled = len(gaps) > STALL_ROUNDS and gaps[-1] > (1 - STALL_SHARE) * gaps[-1 - STALL_ROUNDS]
            if stalled or (settled and not found):
                return

    def _optimise(self) -> tuple[np.ndarray, np.ndarray, bool]:
        """Solve, and let in the families that would lower the cost, until few are left.

        Returns each family's weight, the least that a network with it can cost, and whether none is left.
        """
        programme = self.programme
        children = programme.families.children
        starts = np.searchsorted(children, np.arange(programme.n))
        after_cuts = True
        while True:
            weights, prices = self._solve(dual=after_cuts)
            after_cuts = False
            # Pay each family that adds its cut's price. A network earns at least the price times the rank,
            # so what follows is a bound for any prices of 0 or more, however inexact the solver was.
            reduced = programme.costs
            lower = 0.0
            for i in np.flatnonzero(prices > 0):
                reduced -= prices[i] * cuts.adding(self.cuts[i], programme.families)
                lower += prices[i] * cuts.rank_of(self.cuts[i])
                self.run.check()
            cheapest = np.minimum.reduceat(reduced, starts)
            lower += cheapest.sum()
            programme.raise_lower(lower)

            cheapest_inside = np.minimum.reduceat(np.where(self.inside, reduced, np.inf), starts)
            entering = lowest(children, reduced, ENTERING) & (reduced < cheapest_inside[children])
            if (cheapest_inside - cheapest).sum() <= ROUGH * max(0, programme.upper - lower):
                return weights, lower + reduced - cheapest[children], not entering.any()
            self.inside |= entering

    def _solve(self, dual: bool) -> tuple[np.ndarray, np.ndarray]:
        """Each family's weight and each cut's price, by the simplex method from the last basis."""
        n = self.programme.n
        families = self.programme.families.at(self.inside)
        lp = LP()
        lp.addRows([[]] * n, [1] * n, [1] * n)
        lp.addCols([[(v, 1)] for v in families.children.tolist()], self.programme.costs[self.inside].tolist())
        for cut in self.cuts:
            lp.addRow(*cuts.inequality(cut, families))
            self.run.check()
        lp.setBase(
            np.where(self.basic, SCIP_BASESTAT.BASIC, SCIP_BASESTAT.LOWER)[self.inside], self.row_basis
        )
        lp.setIntParam(SCIP_LPPARAM.LPITLIM, PIVOTS)
        while not lp.isOptimal():
            self.run.check()
            lp.solve(dual)
            if lp.getNIterations() < PIVOTS and not lp.isOptimal():
                raise ArithmeticError
        column_basis, self.row_basis = lp.getBase()
        self.basic[self.inside] = np.equal(column_basis, SCIP_BASESTAT.BASIC)
        weights = np.zeros(len(self.inside))
        weights[self.inside] = lp.getPrimal()
        return weights, np.array(lp.getDual()[n:])

    def _exchange_cuts(self, found: list[np.ndarray]) -> None:
        n = self.programme.n
        slack = np.equal(self.row_basis[n:], SCIP_BASESTAT.BASIC)
        idle = np.where(slack, np.add(self.idle, 1), 0)
        staying = np.flatnonzero(idle < IDLE_ROUNDS)
        self.cuts = [self.cuts[i] for i in staying] + found
        self.idle = idle[staying].tolist() + [0] * len(found)
        self.row_basis[n:] = [self.row_basis[n + i] for i in staying] + [SCIP_BASESTAT.BASIC] * len(found)

    def _keep(self, promising: np.ndarray) -> None:
        """Take the other families out of play."""
        keep = promising | self.safe | self.basic
        self.programme.families = self.programme.families.at(keep)
        self.safe = self.safe[keep]
        self.inside = self.inside[keep]
        self.basic = self.basic[keep]


class Branching(Conshdlr):
    """SCIP's search for a better network, and the constraint through which it asks us about cycles."""

    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        self.stopping = False
        self.variables: list[Any] = []  # [family]: its weight

    def solve(self, known: list[np.ndarray]) -> None:
        """SCIP runs in a thread, because neither Stop nor Ctrl-C could pass through its calls to us."""
        model = Model()
        try:
            self._build(model, known)
            with ThreadPoolExecutor(1) as thread:
                solving = thread.submit(model.optimizeNogil)
                try:
                    while not wait([solving], SLICE_SECONDS).done:
                        self.programme.run.check()
                finally:
                    self.stopping = True
                    while not solving.done():
                        model.interruptSolve()
                        wait([solving], SLICE_SECONDS)
            solving.result()
        finally:
            if model.getStageName() in ("SOLVING", "SOLVED"):
                self._report()
        if model.getStatus() in ("optimal", "infeasible"):  # the second: no network is better than ours
            self.programme.raise_lower(np.inf)

    def _build(self, model: Model, known: list[np.ndarray]) -> None:
        programme = self.programme
        model.hideOutput()
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParams(SETTINGS)
        for costs in np.split(programme.costs, np.flatnonzero(np.diff(programme.families.children)) + 1):
            weights = [model.addVar(vtype="B", obj=cost) for cost in costs]
            model.addCons(quicksum(weights) == 1)
            self.variables += weights
            programme.run.check()
        for cut in known:
            terms, least = cuts.inequality(cut, programme.families)
            model.addCons(quicksum(c * self.variables[f] for f, c in terms) >= least, removable=True)
            programme.run.check()
        last = -(10**7)  # so that it is asked only about weights that are whole and sum to 1
        model.includeConshdlr(self, "acyclic", "", 100, last, last, sepafreq=1, needscons=False)
        model.setObjlimit(programme.upper - TIE)

    def _weights(self, solution: Any = None) -> np.ndarray:
        """Those of a solution, or else of the present linear programme."""
        return np.array([self.model.getSolVal(solution, variable) for variable in self.variables])

    def _report(self) -> None:
        if self.model.getNSols():
            self.programme.offer(self._weights(self.model.getBestSol()))
        self.programme.raise_lower(self.model.getDualbound())

    def _cycles(self, solution: Any = None) -> list[np.ndarray]:
        return cuts.cycles(self.programme.n, self.programme.families.at(self._weights(solution) > 0.5))

    def _add(self, found: list[np.ndarray], force: bool) -> None:
        for cut in found:
            terms, least = cuts.inequality(cut, self.programme.families)
            row = self.model.createEmptyRowUnspec(lhs=least, local=False)
            self.model.cacheRowExtensions(row)
            for family, coefficient in terms:
                self.model.addVarToRow(row, self.variables[family], coefficient)
            self.model.flushRowExtensions(row)
            self.model.addCut(row, force)
            self.model.addPoolCut(row)
            self.model.releaseRow(row)

    def conssepalp(self, *details: Any) -> dict[str, Any]:
        self._report()
        programme = self.programme
        result = SCIP_RESULT.DIDNOTFIND
        for found in cuts.broken(programme.n, programme.families, self._weights(), programme.run.rng):
            if self.stopping:
                break
            if found:
                self._add(found, force=False)
                result = SCIP_RESULT.SEPARATED
        return {"result": result}

    def consenfolp(self, *details: Any) -> dict[str, Any]:
        found = self._cycles()
        self._add(found, force=True)
        return {"result": SCIP_RESULT.SEPARATED if found else SCIP_RESULT.FEASIBLE}

    def consenfops(self, *details: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE if self._cycles() else SCIP_RESULT.FEASIBLE}

    def conscheck(self, constraints: Any, solution: Any, *details: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE if self._cycles(solution) else SCIP_RESULT.FEASIBLE}

    def conslock(self, constraint: Any, kind: int, up: int, down: int) -> None:
        """Tell SCIP that any change of any weight may make a cycle."""
        for variable in self.variables:
            self.model.addVarLocksType(variable, kind, up + down, up + down)
