"""The claims of the paper's section 4.2, in our words, and the rule by which each is judged.

A rule takes the results and a data set's name, and gives a Finding. A difference is always ordering search
minus the other search, per row.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from orderlearn.racing.methods import ROUNDING
from orderlearn.studies.paper import plan, published
from orderlearn.studies.paper.intervals import LONGER, Finding, Interval, above, interval, sooner, took
from orderlearn.studies.paper.results import PAIR, Results, held_out_at, leads

VERDICTS = ["holds", "does not hold", "inconclusive", "cannot be tested"]
MARKS = {True: "✓", False: "✗", None: "?"}
ALL = list(published.TABLE1.dataset)
EASY = ["alarm2", "alarm3", "alarm4", "letters", "edsgc"]  # few variables and many rows
EXPLAINED = ["alarm1", "diabetes"]  # where the paper says why ordering search leads

Rule = Callable[[Results, str], Finding]


class Verdict(NamedTuple):
    verdict: str
    reason: str  # in a line
    evidence: str  # for each data set


def judge(results: Results, names: Sequence[str], rule: Rule, most: bool = False) -> Verdict:
    """The verdict on a claim about every one of these data sets, or about most.

    A table that nobody can get from us (rosetta, edsgc) does not count, and nor does its stand-in. A table
    that could have been run and was not counts as a "?", so leaving it out can make no claim hold.
    """
    counted: dict[str, Finding] = {}
    notes = []
    for name in names:
        if name in results.facts.index:
            counted[name] = rule(results, name)
        elif name in plan.CASES:
            counted[name] = Finding(None, "it was not run", "It would take that table")
        if name in counted:
            notes.append(f"{MARKS[counted[name].answer]} {name}: {_in_words(counted[name])}")
        for other in results.facts.index[results.facts.stands_in_for == name]:
            notes.append(f"not counted, {results.label(other)}: {rule(results, other).evidence}")
    if not set(names) & set(results.facts.index):
        reason = f"No runs on {', '.join(names)}"
        return Verdict("cannot be tested", reason, "; ".join([reason, *notes]))

    tables = {answer: [name for name in counted if counted[name].answer is answer] for answer in MARKS}
    needed = len(counted) // 2 + 1 if most else len(counted)
    yes, unknown = len(tables[True]), len(tables[None])
    answer = True if yes >= needed else None if yes + unknown >= needed else False
    example = tables[answer][-1]
    reason = _in_words(counted[example])
    if len(counted) > 1:
        marks = " ".join(f"{MARKS[each]} {', '.join(own)}." for each, own in tables.items() if own)
        reason = f"{'✓ Every table.' if yes == len(counted) else marks} On {example}, {reason}"
    return Verdict(VERDICTS[list(MARKS).index(answer)], reason[0].upper() + reason[1:], "; ".join(notes))


def _in_words(finding: Finding) -> str:
    return finding.evidence + (f". {finding.remedy}" if finding.answer is None else "")


def _with(before: str, finding: Finding, after: str = "") -> Finding:
    return finding._replace(evidence=before + finding.evidence + after)


def higher_at_budget(results: Results, name: str) -> Finding:
    if np.isnan(budget := results.budget(name)):
        return Finding(None, "ordering search did not converge", LONGER)
    papers = published.gap(name, "paper_score", results.of(name, "ordering").mean())
    return _with(f"after {took(budget)} the lead is ", above(leads(results.pair(name), [budget])[0], papers))


def predicts_better(results: Results, name: str) -> Finding:
    """At the moment at which the score is judged."""
    if np.isnan(budget := results.budget(name)):
        return Finding(None, "ordering search did not converge", LONGER)
    lead = leads(results.pair(name, tested=True), [budget], held_out_at)[0]
    if np.isnan(lead.mean):
        return Finding(None, "the networks of that moment were not tested", "It would take new runs")
    papers = published.gap(name, "paper_log_likelihood", results.of(name, "ordering", "held_out").mean())
    return _with(f"after {took(budget)} the lead is ", above(lead, papers))


def ends_higher(results: Results, name: str) -> Finding:
    ordering, dag = (results.of(name, method) for method in PAIR)
    return above(interval(ordering - dag), published.gap(name, "paper_score", ordering.mean()))


def over_samples(column: str, papers_column: str) -> Rule:
    """Over many samples of 100 rows. The fewest candidates that were tried decide; others are shown."""

    def rule(results: Results, name: str) -> Finding:
        if "samples" not in results.studies:
            return Finding(None, "only one sample was run", "It would take `samples.ipynb`")
        samples = results.studies["samples"]
        samples = samples.assign(candidates=samples.get("candidates", results.facts.candidates[name]))
        ordering, dag = published.pair(name, papers_column)
        found: list[Finding] = []
        for candidates, rows in samples.groupby("candidates"):
            own = rows.pivot(index="seed", columns="method", values=column).astype(float)
            lead = above(interval(own.ordering - own.dag), np.nan if found else ordering - dag)
            found.append(_with(f"over {len(own)} samples with {candidates} candidates the lead is ", lead))
        return _with("", found[0], "".join(f" ({other.evidence})" for other in found[1:]))

    return rule


def all_agree(results: Results, name: str) -> Finding:
    """A run that ends lower contradicts the claim if it was stuck: it gained nothing in 90% of its time."""
    runs = results.pair(name)
    best = runs.score.max()
    hits = [results.reaches(name, method, best) for method in PAIR]
    evidence = "{} ordering runs and {} DAG runs".format(*(f"{hit.sum()} of {len(hit)}" for hit in hits))
    evidence += " reach the best score"
    lower = runs[runs.score < best - ROUNDING * abs(best)]
    if lower.empty:
        return Finding(True, evidence)
    stuck = (lower.seconds_to_best <= lower.seconds / 10).sum()
    return Finding(
        False if stuck else None,
        f"{evidence} in {took(lower.seconds)}, and {stuck} of the others are stuck",
        LONGER,
    )


def best_is_optimal(results: Results, name: str) -> Finding:
    """Against exact search with every variable as a candidate."""
    best, rows = results.pair(name).score.max(), results.facts["rows"][name]
    shortfall = (results.proof(name, limited=False).score.max() - best) / rows
    if shortfall > 1e-8:
        where = " outside the candidates" if best >= results.optimum(name) - ROUNDING * abs(best) else ""
        return Finding(False, f"a network{where} scores {shortfall:.2g} a row more")
    proved = pd.notna(results.optimum(name, limited=False))
    return Finding(True, "it is proved optimal") if proved else Finding(None, "there is no proof", LONGER)


def dag_starts_first(results: Results, name: str) -> Finding:
    ordering, dag = (results.of(name, method, "seconds_to_first") for method in PAIR)
    return sooner(dag, ordering)


def converges_at_once(results: Results, name: str) -> Finding:
    """Whether the climb is shorter than the scoring of families before it."""
    scoring, times = results.of(name, "ordering", "seconds_to_first"), results.convergence(name, "ordering")
    found = _with("climbing against scoring takes ", sooner(times.seconds - scoring, scoring))
    if found.answer and not times.known.all():
        return Finding(None, "ordering search did not always converge", LONGER)
    return found


def converges_sooner(results: Results, name: str) -> Finding:
    """A run that did not converge counts with a lower bound, which can only speak against its own search."""
    ordering, dag = (results.convergence(name, method) for method in PAIR)
    first, second = published.pair(name, "paper_seconds")
    found = sooner(ordering.seconds, dag.seconds, second / first)
    if found.answer is not None and not (ordering if found.answer else dag).known.all():
        return Finding(None, f"{found.evidence}, but not every run converged", LONGER)
    return _with("", found, "" if ordering.known.all() and dag.known.all() else ", with lower bounds")


def scoring_grows(results: Results) -> Verdict:
    """The slope of log time on log rows, over every run of ordering search on Alarm."""
    runs = results.runs.dropna(subset="seconds_to_first")
    own = runs[runs.dataset.isin(ALL[:4]) & (runs.method == "ordering")]
    if own["rows"].nunique() < 2:
        return Verdict("cannot be tested", *["It needs two of the Alarm samples"] * 2)
    line = stats.linregress(np.log10(own["rows"]), np.log(own.seconds_to_first))
    slope = Interval(line.slope, line.stderr * stats.t.ppf(0.975, len(own) - 2))
    low, high = np.exp([slope.mean - slope.margin, slope.mean + slope.margin])
    reason = f"Ten times the rows take {low:.1f} to {high:.1f} times as long"
    found = (
        above(slope) if own.dataset.nunique() == 4 else Finding(None, "", "It would take all four samples")
    )
    reason = _in_words(found._replace(evidence=reason))
    times = ", ".join(f"{took(each.seconds_to_first)} on {name}" for name, each in own.groupby("dataset"))
    return Verdict(VERDICTS[list(MARKS).index(found.answer)], reason, f"{reason}; {times}")


def like_reinsertion(results: Results, name: str) -> Finding:
    """The yardstick is the largest gap in the paper's own Table 3."""
    paper = published.TABLE3.pivot(index="dataset", columns="method", values="paper_score")
    ordering, other = results.of(name, "ordering"), results.of(name, "reinsertion")
    if other.empty:
        return Finding(None, "reinsertion was not run", "It would take that method")
    similar = abs(other.mean() / ordering.mean() - 1) <= (paper.reinsertion / paper.ordering - 1).abs().max()
    return Finding(bool(similar), f"the difference is {interval(ordering - other)}")


def _climbs(results: Results, name: str, kind: str, method: str) -> pd.DataFrame:
    climbs = results.studies.get("climbs", pd.DataFrame(columns=["dataset", "kind", "method", "seed"]))
    own = (climbs.dataset == name) & (climbs.kind == kind) & (climbs.method == method)
    return climbs[own].set_index("seed")


NO_CLIMBS = Finding(None, "no single climbs were run", "It would take `climbs.ipynb`")


def larger_steps(results: Results, name: str) -> Finding:
    """Every step counts. One that gains must change an edge, so those alone could hardly be smaller."""
    if (climbs := _climbs(results, name, "tabu", "ordering")).empty:
        return NO_CLIMBS
    size = interval(climbs.early_step_size - 1)
    evidence = f"a swap changes {size.mean + 1:.2f} ± {size.margin:.2f} edges, and a step of DAG search one"
    return above(size)._replace(evidence=evidence)


def climbs_higher(results: Results, name: str) -> Finding:
    ordering, dag = (_climbs(results, name, "tabu", method) for method in PAIR)
    if ordering.empty:
        return NO_CLIMBS
    papers = published.gap(name, "paper_score", results.of(name, "ordering").mean())
    lead = interval((ordering.score - dag.score) / results.facts["rows"][name])
    return _with("the lead is ", above(lead, papers))


def claims(results: Results) -> pd.DataFrame:
    """A row for each claim, with the fields of its Verdict."""

    def on(names: Sequence[str], rule: Rule, most: bool = False) -> Verdict:
        return judge(results, names, rule, most)

    no_program = "The paper's times are those of Moore and Wong's program, which we do not have"
    verdicts = {
        "With many variables (diabetes), ordering search finds a better network in the time given.": on(
            ["diabetes"], higher_at_budget
        ),
        "With the most variables and the fewest rows (stress), it does so too.": on(
            ["stress"], higher_at_budget
        ),
        "With few rows (100 of Alarm), it does so too.": on(
            ["alarm1"], over_samples("score_per_row", "paper_score")
        ),
        "With few rows (rosetta), it does so too.": on(["rosetta"], ends_higher),
        "With few variables and many rows, every run of both searches ends at one score.": on(
            EASY, all_agree
        ),
        "On those tables, the best score found is probably the optimum.": on(EASY, best_is_optimal),
        "DAG search has a first network before ordering search does.": on(ALL, dag_starts_first),
        "Once its families are scored, ordering search converges at once: in less time than that took.": on(
            ALL, converges_at_once
        ),
        "On most data sets, ordering search converges before DAG search.": on(ALL, converges_sooner, True),
        "Scoring the families takes longer as the Alarm sample grows.": scoring_grows(results),
        "With over 50 variables, ordering search predicts held-out rows better.": on(
            ["diabetes", "stress"], predicts_better
        ),
        "With very few rows, it predicts them better too.": on(
            ["alarm1"], over_samples("held_out", "paper_log_likelihood")
        ),
        "Ordering search and optimal reinsertion find networks of similar score.": on(
            ["alarm4", "letters", "edsgc"], like_reinsertion
        ),
        "Ordering search is about ten times as fast as optimal reinsertion.": Verdict(
            "cannot be tested", no_program, no_program
        ),
        "Ordering search takes larger steps.": on(EXPLAINED, larger_steps),
        "It avoids local maxima: one climb, with its tabu list, ends higher.": on(EXPLAINED, climbs_higher),
    }
    return pd.DataFrame(verdicts.values(), pd.Index(verdicts, name="claim"))
