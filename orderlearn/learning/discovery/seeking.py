"""Drafts of the network choose the score. Then the network itself is sought."""

from dataclasses import dataclass, field, replace

import pandas as pd

from orderlearn.core.tools import unpad
from orderlearn.learning import em
from orderlearn.learning.coding import coding_for, searched
from orderlearn.learning.discovery import choices, shapes
from orderlearn.learning.discovery.screening import Screened
from orderlearn.learning.solve import Plan, Solution, solve
from orderlearn.scores.settings import BDeu, Curved, Mixed, Score
from orderlearn.search.auto.brief import BriefSearch
from orderlearn.search.run import Run
from orderlearn.table import Bins, Table
from orderlearn.table.notes import Note, quoted

ESS_ROUNDS = 3
CURVES_ADD = 0.05  # of a straight draft's gain, at least, if they are to be used among categories
DRAFT_SHARE = 0.1  # of the time left, for each draft


@dataclass
class Tables:
    """The rows on which links are sought, coded for each score that is tried."""

    plain: Table
    frame: pd.DataFrame
    _coded: dict[type, Table] = field(default_factory=dict)

    def seen_by(self, scoring: Score) -> Table:
        if type(scoring) not in self._coded:
            self._coded[type(scoring)] = searched(self.plain, self.frame, scoring)
        return self._coded[type(scoring)]


def coded(rows: Screened, scoring: Score | None, missing: str | None, bins: Bins) -> tuple[Table, Tables]:
    """The table that the network is fitted to, and those that are searched."""
    coding = coding_for(*rows.fitted, scoring, "em" if missing is None else missing, bins)
    fitted = coding.plain(*rows.fitted)
    plain = (
        fitted if rows.searched is rows.fitted else replace(coding.plain(*rows.searched), notes=fitted.notes)
    )
    return fitted, Tables(plain, rows.searched.frame)


@dataclass
class Seeker:
    tables: Tables
    sparsity: float | None  # the user's, for whichever score is chosen
    run: Run
    seed: int
    share: float  # of the time left, for the last search

    def compile(self, plan: Plan) -> None:
        for method in (BriefSearch(), plan.method):
            replace(plan, method=method).compile(self.tables.plain, self.run)

    def choose_and_search(self, plan: Plan, binned: bool) -> tuple[Plan, Solution]:
        """Begin with the plan's score. Go over to another if a draft shows ratings or curves."""
        reason = "as sparse as a table of this shape needs"
        if isinstance(plan.scoring, BDeu):
            plan, draft = self._with_best_ess(plan)
            reason = "with the ess that suits this table best"
            if not draft.finished:
                reason = "with the default ess, for lack of time to choose one"
            elif not binned and shapes.are_ratings(draft):
                plan = replace(plan, scoring=choices.mixed_score(Mixed, draft.data), vetted=False)
                reason = "which uses the order of the ratings"
        elif isinstance(plan.scoring, Mixed):
            draft = self._draft(plan, self.tables.seen_by(plan.scoring))
            reason = "which takes the measurements as they are, beside the categories"
        else:  # a Gaussian search is mostly the last, so it is a full one
            plan, draft = self.search(plan)
        if pairs := self._curved_pairs(plan, draft):
            plan = replace(plan, scoring=choices.mixed_score(Curved, draft.data))
            labels = draft.data.labels
            reason = f"as links are curved, such as that of {quoted([labels[v] for v in pairs[0]])}"
        plan, found = (plan, draft) if plan.scoring.continuous else self.search(plan, draft)
        self.run.notes.append(Note(f"The score is {found.scoring}, {reason}. Set it with score=.", "choice"))
        return plan, found

    def search(self, plan: Plan, draft: Solution | None = None) -> tuple[Plan, Solution]:
        """The full search. If it is cut short and has not caught up with the draft, the draft is kept."""
        if draft and self.run.interrupted:
            return plan, draft._replace(stopped="interrupted")
        plan = self._as_sparse_as_asked(plan)
        self.compile(plan)
        began = self.run.seconds
        part = self.run.part(self.share * self.run.seconds_left, self.seed)
        found = solve(self.tables.seen_by(plan.scoring), plan, part).later(began)
        if draft and not found.finished and found.problem.score(draft.parents) > found.score:
            found = found._replace(parents=draft.parents)
        return plan, found

    def _curved_pairs(self, plan: Plan, draft: Solution) -> list[tuple[int, int]]:
        """The curves that a straight draft shows, if a second look bears them out."""
        out_of_time = plan.scoring.continuous and not draft.finished  # that was the search itself
        if out_of_time or self.run.interrupted or not draft.data.continuous:
            return []
        pairs = shapes.curved_pairs(draft.data, draft.parents)
        plain = self.tables.plain
        if not pairs or (plain.continuous and em.has_blanks(plain)):
            return pairs
        if plain.continuous:  # ranks may have bent links that are straight in their own units
            return pairs if shapes.curved_pairs(plain, draft.parents) else []
        # Groups with spreads of their own look curved too, so the curves must explain more than they do.
        rival = self._draft(replace(plan, scoring=choices.mixed_score(Curved, plain)), draft.data, draft)
        bent = max(map(rival.problem.scorer.best_gain, (rival.parents, draft.parents)))
        return pairs if bent > (1 + CURVES_ADD) * draft.problem.scorer.best_gain(draft.parents) else []

    def _as_sparse_as_asked(self, plan: Plan) -> Plan:
        if self.sparsity is None:
            return plan
        return replace(plan, scoring=replace(plan.scoring, sparsity=self.sparsity))

    def _draft(self, plan: Plan, table: Table, like: Solution | None = None) -> Solution:
        part = self.run.part(DRAFT_SHARE * self.run.seconds_left, self.seed)
        part.notes = []
        method = BriefSearch(like and tuple(unpad(like.parents)))
        return solve(table, replace(self._as_sparse_as_asked(plan), method=method), part)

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
