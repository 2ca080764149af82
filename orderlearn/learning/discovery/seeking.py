"""Drafts of the network choose the score. Then the network itself is sought."""

from dataclasses import dataclass, field, replace

import numpy as np

from orderlearn.core.tools import unpad
from orderlearn.learning import em
from orderlearn.learning.coding import searched
from orderlearn.learning.discovery import choices, shapes
from orderlearn.learning.solve import Plan, Solution, solve
from orderlearn.scores.settings import BDeu, Curved, Mixed, Score, Straight
from orderlearn.search.auto.brief import BriefSearch
from orderlearn.search.run import Run
from orderlearn.table import Table
from orderlearn.table.notes import Note, quoted

ESS_ROUNDS = 3
CURVES_ADD = 0.05  # of a straight draft's gain, at least, if they are to be used among categories
DRAFT_SHARE = 0.1  # of the time left, for each draft


@dataclass
class Tables:
    """The rows on which links are sought, coded for each score that is tried."""

    plain: Table
    _coded: dict[type, Table] = field(default_factory=dict)

    def seen_by(self, scoring: Score) -> Table:
        if type(scoring) not in self._coded:
            self._coded[type(scoring)] = searched(self.plain, scoring)
        return self._coded[type(scoring)]


def _without_experiments(table: Table) -> Table:
    """The rows in which nothing was set, or all if those are few. Set values would make links look curved."""
    unset = np.flatnonzero(~np.any(table.intervened, axis=0))  # type: ignore[arg-type]
    table = replace(table, intervened=None)
    return table.take(unset) if len(unset) >= choices.FEW_ROWS else table


@dataclass
class Seeker:
    tables: Tables
    sparsity: float | None  # the user's, for whichever score is chosen
    run: Run
    seed: int
    share: float  # of the time left, for the last search
    latest: Solution | None = None  # each search falls back on the one before, if it is cut short

    @property
    def _out_of_time(self) -> bool:
        return self.run.interrupted or self.run.spent(1)

    def compile(self, plan: Plan) -> None:
        for method in (BriefSearch(), plan.method):
            replace(plan, method=method).compile(self.tables.plain, self.run)

    def choose_and_search(self, plan: Plan, binned: bool) -> tuple[Plan, Solution]:
        """Begin with the plan's score, and go over to another if a draft calls for it."""
        if self.tables.plain.intervened is not None:
            unset = replace(
                self, tables=Tables(_without_experiments(self.tables.plain)), share=self.share / 2
            )
            plan, self.latest = unset.choose_and_search(plan, binned)
            return self.search(plan)
        if plan.scoring.continuous:
            plan, found, reason = self._among_measurements(plan)
        else:
            plan, draft, reason = self._among_categories(plan, binned)
            plan, found = self.search(plan, draft)
        fact = f"The score is {found.scoring}, {reason}."
        self.run.notes.append(Note(f"{fact} Set it with score=.", "choice", fact))
        return plan, found

    def _among_measurements(self, plan: Plan) -> tuple[Plan, Solution, str]:
        """The Gaussian search is mostly the last, so it is a full one."""
        plan, found = self.search(plan)
        plain = self.tables.plain
        in_time = found.finished and not self.run.interrupted
        pairs = shapes.curved_pairs(found.data, found.parents) if in_time else []
        if pairs and not em.has_blanks(plain) and not shapes.curved_pairs(plain, found.parents):
            pairs = []  # it was only ranks that bent them
        if pairs:
            bent, curved = self.search(self._under(Curved, plan), found)
            # On few rows a curve costs so much that a plain link may no longer pay.
            if plain.rows >= choices.FEW_ROWS or not _linked(curved) < _linked(found):
                return bent, curved, self._on_curve(pairs[0])
        return plan, found, "as sparse as a table of this shape needs"

    def _among_categories(self, plan: Plan, binned: bool) -> tuple[Plan, Solution, str]:
        """The plan for the last search, the last draft, and the reason for the score."""
        reason = "which takes the measurements as they are, beside the categories"
        rated = isinstance(plan.scoring, BDeu)  # only ratings lead on from there
        if rated:
            plan, draft = self._with_best_ess(plan)
            if not draft.finished:
                return plan, draft, "with the default ess, for lack of time to choose one"
            if binned or self._out_of_time or not shapes.are_ratings(draft):
                return plan, draft, "with the ess that suits this table best"
            plan = self._under(Mixed, plan)
            self.compile(plan)
            reason = "which uses the order of the ratings"
        draft = self._draft(plan, self.tables.seen_by(plan.scoring))
        if self._out_of_time:
            return plan, draft, reason
        pairs = shapes.curved_pairs(draft.data, draft.parents)
        if pairs and self._curves_add(plan, draft):
            return self._under(Curved, plan), draft, self._on_curve(pairs[0])
        if shapes.has_products(draft):
            return self._under(Curved, plan), draft, "as some measurements act together"
        if rated and draft.finished and shapes.is_straight(draft):
            return self._under(Straight, plan), draft, reason
        return plan, draft, reason

    def _under(self, kind: type[Mixed], plan: Plan) -> Plan:
        return replace(plan, scoring=choices.mixed_score(kind, self.tables.plain), vetted=False)

    def _on_curve(self, pair: tuple[int, int]) -> str:
        return f"as links are curved, such as that of {quoted([self.tables.plain.labels[v] for v in pair])}"

    def _curves_add(self, plan: Plan, draft: Solution) -> bool:
        """Groups with spreads of their own look curved too, so curves must explain more than they do."""
        rival = self._draft(self._under(Curved, plan), draft.data, draft)
        curved = rival.problem.scorer
        gain = max(curved.gains_under(Mixed.shares, each.parents).sum() for each in (draft, rival))
        return gain > (1 + CURVES_ADD) * draft.problem.scorer.gains_under(Mixed.shares, draft.parents).sum()

    def search(self, plan: Plan, draft: Solution | None = None) -> tuple[Plan, Solution]:
        """The full search. With no time left for one, the draft stands."""
        if draft and self._out_of_time:
            return plan, draft._replace(stopped="interrupted" if self.run.interrupted else "time limit")
        plan = self._as_sparse_as_asked(plan)
        self.compile(plan)
        began = self.run.seconds
        part = self.run.part(self.share * self.run.seconds_left, self.seed)
        return plan, self._solve(self.tables.seen_by(plan.scoring), plan, part).later(began)

    def _solve(self, table: Table, plan: Plan, part: Run) -> Solution:
        known = self.latest and unpad(self.latest.parents)
        self.latest = solve(table, replace(plan, draft=known), part)
        return self.latest

    def _as_sparse_as_asked(self, plan: Plan) -> Plan:
        if self.sparsity is None:
            return plan
        return replace(plan, scoring=replace(plan.scoring, sparsity=self.sparsity))

    def _draft(self, plan: Plan, table: Table, like: Solution | None = None) -> Solution:
        part = self.run.part(DRAFT_SHARE * self.run.seconds_left, self.seed)
        part.notes = []
        method = BriefSearch(like and tuple(unpad(like.parents)))
        return self._solve(table, replace(self._as_sparse_as_asked(plan), method=method), part)

    def _with_best_ess(self, plan: Plan) -> tuple[Plan, Solution]:
        """The plan with the ess that suits a draft best, and the last draft."""
        draft = self._draft(plan, self.tables.plain)
        for rounds in range(1, ESS_ROUNDS + 1):
            if not draft.finished:
                break
            likeliest = choices.likeliest_ess(draft)
            if self.run.interrupted or likeliest == draft.scoring:
                break
            plan = replace(plan, scoring=likeliest)
            if rounds == ESS_ROUNDS:
                break
            latest = self._draft(plan, draft.data, draft)  # with its blanks filled in, so EM need not run
            if not latest.finished:
                break
            draft = latest
        return replace(plan, vetted=True), draft


def _linked(found: Solution) -> set[int]:
    return {v for child, family in enumerate(unpad(found.parents)) if family for v in (child, *family)}
