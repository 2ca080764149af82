"""Tables and verdicts follow the runs. The runs here are invented, so that the right answers are known."""

import json
from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from orderlearn import core
from orderlearn.studies import notebooks
from orderlearn.studies.paper import plan, runs, saved, verdicts
from orderlearn.studies.paper.intervals import sooner
from orderlearn.studies.paper.results import Results, converged

pytest.importorskip("IPython")

SIZE = plan.size("full")
ROWS = 100


def invent(folder, names=tuple(plan.CASES), size=SIZE, unlimited=0, **changes):
    """Save four runs of each method. A change such as dag={"mean": -9} sets one method's runs apart."""
    usual = {"mean": -10, "spread": 0, "seconds_to_best": 1, "stopped": "time limit"}
    methods = {"ordering": {}, "dag": {"mean": -11, "seconds_to_best": 2}, "auto": {"mean": -9.5}}
    for name in names:
        case = plan.CASES[name]
        own = methods | ({"reinsertion": {}} if case.reinsertion else {})
        own |= {} if case.wide else {"exact": {"stopped": "optimal"}}
        rows = []
        for method, settings in own.items():
            run = usual | settings | changes.get(method, {})
            for seed in range(1 if method == "exact" else 4):
                score = (run["mean"] + run["spread"] * (-1) ** seed) * ROWS
                row = run | {
                    "dataset": name,
                    "method": method,
                    "seed": seed,
                    "fold": None,
                    "commit": "abc1234",
                }
                row |= {"rows": ROWS, "score": score, "bound": None, "training": -9, "candidates": 10}
                row |= {"seconds": 10, "seconds_to_first": 0.1, "time_limit": 10}
                row |= {
                    "trace": [[0.01, -20 * ROWS], *run.get("before", []), [run["seconds_to_best"], score]]
                }
                row |= {"held_out_at": run.get("tested")}
                rows.append(row | {"held_out": run["mean"] - 1 if case.network else None})
                if not case.network and method != "exact":
                    rows.append(row | {"fold": seed, "score": score * 0.8, "held_out": run["mean"] - 2})
        if not case.wide:  # the proof with no limit on candidates
            limited = next(row for row in rows if row["method"] == "exact")
            rows.append(limited | {"candidates": None, "score": limited["score"] + unlimited * ROWS})
        facts = {"dataset": name, "stands_in_for": case.stands_in_for, "network": case.network, "rows": ROWS}
        facts |= {"variables": 37, "states": 3, "max_parents": 3, "candidates": 10}
        facts |= {"time_limit": 10}
        if case.network:
            facts |= dict.fromkeys(saved.TRUTH, -10.4) | {"truth_score": -10.4 * ROWS}
        saved.save(folder, f"experiment/{name}", size, rows, **facts)
    return folder


def report(folder, figure=False):
    """Run the report's cells here, and return its variables. Figures are slow, and drawn only if asked."""
    names = {}
    for cell in json.loads((notebooks.SOURCES / "paper" / "report.ipynb").read_bytes())["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "code" and (figure or "show.figure" not in source):
            exec(source, names)
        if "parameters" in cell["metadata"].get("tags", ()):
            names.update(folder=folder, out=folder)
    return SimpleNamespace(**names)


def judged(folder):
    facts, whole, folds, _, studies, _ = saved.load(folder)
    return Results(facts, whole, folds, studies)


def verdict(results, words):
    claims = verdicts.claims(results)
    return claims.verdict[claims.index.str.contains(words, regex=False)].item()


@pytest.mark.parametrize("seed", range(20))
def test_convergence_does_not_depend_on_where_a_run_is_cut(seed):
    rng = np.random.default_rng(seed)
    times = np.sort(rng.uniform(0, 10, 40) ** 2)
    trace = np.column_stack([times, np.sort(-100 - 20 * rng.uniform(0.5, 1, 40) / (1 + times) ** 2)]).tolist()

    def best(moment):
        return max(score for seconds, score in trace if seconds <= moment)

    first = next(t for t in times[1:] if best(2 * t) - best(t) <= 0.001 * abs(best(2 * t)))
    for cut in (5, 20, 50, 100, 200):
        found = converged([point for point in trace if point[0] <= max(cut, times[0])], cut)
        assert found == first if 2 * first <= cut else np.isnan(found)


def test_a_run_with_no_network_has_not_converged():
    assert np.isnan(converged([(0.01, -30)], seconds=8))
    assert np.isnan(converged([(0.01, -30), (5, -10)], seconds=8))
    assert np.isnan(converged([(0.01, -30), (1, -10)], seconds=8, optimum=-9))


@pytest.mark.parametrize(
    ("dag", "expected"),
    [
        ({"mean": -11}, "holds"),
        ({"mean": -9}, "does not hold"),
        ({"mean": -10 - 1e-12}, "does not hold"),  # rounding
        ({"mean": -10.1, "spread": 0.5}, "does not hold"),  # the interval rules out the paper's 21%
        ({"mean": -10.1, "spread": 3}, "inconclusive"),
    ],
)
def test_a_verdict_needs_an_interval_without_zero_or_without_the_papers_gap(tmp_path, dag, expected):
    made = judged(invent(tmp_path, ["diabetes"], dag=dag | {"seconds_to_best": 1}))
    assert verdict(made, "(diabetes)") == expected
    assert verdicts.claims(made).query("verdict == 'inconclusive'").evidence.str.contains("would").all()


def test_the_lead_at_the_budget_is_told_apart_from_the_long_run(tmp_path):
    ordering = {"seconds_to_best": 4, "before": [[2, -10.005 * ROWS]], "tested": [[1, -11], [10, -11]]}
    dag = {"mean": -9, "seconds_to_best": 3.1, "before": [[2.9, -12 * ROWS]], "tested": [[3, -13], [10, -9]]}
    made = report(invent(tmp_path, ["diabetes"], ordering=ordering, dag=dag))
    assert made.results.budget("diabetes") == 1.5 * 2
    assert verdict(made.results, "(diabetes)") == "holds"
    assert verdicts.predicts_better(made.results, "diabetes").answer
    assert verdict(made.results, "over 50 variables") == "inconclusive"  # stress was not run
    assert all(words in made.findings[0] for words in ("+1.995", "is +2.000", "DAG search catches up"))


def test_a_verdict_that_hangs_on_our_limits_is_named(tmp_path):
    ordering = {"seconds_to_best": 4, "before": [[1, -10.05 * ROWS], [1.5, -10.03 * ROWS]]}
    made = report(invent(tmp_path, ["diabetes"], ordering=ordering, dag={"mean": -9, "seconds_to_best": 2}))
    assert [
        verdict(made.results, "(diabetes)"),
        *(other.verdict.iloc[0] for other in made.others.values()),
    ] == [
        "does not hold",
        "does not hold",
        "holds",
        "does not hold",
    ]


def test_runs_that_end_before_ordering_search_converges_decide_nothing(tmp_path):
    made = judged(invent(tmp_path, ["stress"], ordering={"seconds_to_best": 4}))
    assert verdict(made, "(stress)") == "holds" and made.budget("stress") == 10  # where the runs end
    assert verdict(made.halved(), "(stress)") == "inconclusive"


def test_halved_runs_have_the_scores_of_that_moment(tmp_path):
    dag = {
        "seconds_to_best": 8,
        "before": [[4, -12 * ROWS], [6, -11.5 * ROWS]],
        "tested": [[5, -13], [10, -9]],
    }
    half = judged(invent(tmp_path, ["diabetes"], dag=dag)).halved()
    assert set(half.of("diabetes", "dag")) == {-12} and set(half.of("diabetes", "ordering")) == {-10}
    assert half.of("diabetes", "dag", "held_out").to_numpy() == pytest.approx(-13, abs=1e-3)


def test_leaving_a_table_out_makes_no_claim_hold():
    results = judged(notebooks.SOURCES.parent / "results")
    holding = verdicts.claims(results).verdict == "holds"
    for name in set(results.facts.index) & set(verdicts.ALL):
        whole, folds = (rows[rows.dataset != name] for rows in (results.runs, results.folds))
        fewer = verdicts.claims(Results(results.facts.drop(name), whole, folds, results.studies))
        assert (holding | (fewer.verdict != "holds")).all(), name


def test_the_committed_verdicts_follow_from_the_committed_runs():
    folder = notebooks.SOURCES.parent / "results"
    claims = verdicts.claims(judged(folder))
    assert claims.verdict.tolist() == pd.read_csv(folder / "claims.csv").verdict.tolist()
    tally = claims.verdict.value_counts()
    readme = " ".join((folder.parent / "README.md").read_text(encoding="utf-8").split())
    assert f"{tally['holds']} hold, {tally['does not hold']} do not" in readme
    assert saved.load(folder).runs.seed.min() == runs.FIRST_SEED


def test_few_rows_are_judged_sample_by_sample(tmp_path):
    rows = [
        {"method": method, "seed": seed, "seconds": 2, "commit": "abc1234"}
        | {"score_per_row": -10 - seed + lead, "held_out": -10 - seed + lead * (-1) ** seed}
        for method, lead in [("ordering", 0.01), ("dag", 0)]
        for seed in range(10)
    ]
    saved.save(invent(tmp_path, ["alarm1"]), "study/samples", SIZE, rows)
    made = judged(tmp_path)
    assert verdict(made, "100 of Alarm") == "holds"
    assert verdict(made, "very few rows") == "does not hold"  # 0 ± 0.008, and the paper has 0.05


def test_every_step_counts_towards_the_size_of_a_step(tmp_path):
    step = {"dataset": "alarm1", "score": -1000, "steps": 4, "edges_changed": 10}
    rows = [
        step | {"kind": kind, "method": method, "seed": seed, "early_step_size": 0.3 + seed / 100}
        for kind, method, seed in product(["greedy", "tabu"], ["ordering", "dag"], range(4))
    ]
    saved.save(invent(tmp_path, ["alarm1"]), "study/climbs", SIZE, rows)
    assert verdict(judged(tmp_path), "larger steps") == "does not hold"


def test_the_optimum_is_judged_apart_from_dag_searchs_misses(tmp_path):
    easy = ["alarm2", "alarm3", "alarm4", "letters"]
    made = judged(invent(tmp_path, easy))
    assert verdict(made, "probably the optimum") == "holds"  # though auto, with more candidates, is higher
    assert verdict(made, "ends at one score") == "inconclusive"  # our time limit ended those runs
    assert (
        verdict(judged(invent(tmp_path, easy, dag={"seconds_to_best": 0.5})), "one score") == "does not hold"
    )
    made = judged(invent(tmp_path, easy, dag={"mean": -10}, exact={"mean": -9.9}))
    assert verdict(made, "probably the optimum") == "does not hold"
    assert verdict(made, "ends at one score") == "holds"
    made = judged(invent(tmp_path, easy, unlimited=0.01))
    assert verdict(made, "probably the optimum") == "does not hold"  # it is only that among the candidates
    made = judged(invent(tmp_path, easy, exact={"stopped": "time limit"}))
    assert verdict(made, "probably the optimum") == "inconclusive"


@pytest.mark.parametrize(
    ("dag", "expected"),
    [
        ({"mean": -10}, True),
        ({"mean": -10, "seconds_to_best": 0.2}, False),
        ({"seconds_to_best": 0.2}, True),  # sooner, but stuck below the optimum
    ],
)
def test_with_a_proof_to_converge_is_to_come_near_the_optimum(tmp_path, dag, expected):
    made = judged(invent(tmp_path, ["alarm2"], dag=dag))
    assert verdicts.converges_sooner(made, "alarm2").answer is expected
    assert verdict(made, "On most data sets") == "inconclusive"  # one table of seven is no majority


def test_times_are_compared_by_their_ratios():
    assert sooner(pd.Series([0.2] * 4), pd.Series([2, 3, 10, 30]))[0] is True
    assert sooner(pd.Series([1, 2, 1, 2]), pd.Series([2, 1, 2, 1]))[0] is None
    assert sooner(pd.Series([1, 2, 1, 2]), pd.Series([2, 1, 2, 1]), papers_ratio=12)[0] is False


def test_a_stand_in_is_marked_and_never_set_against_the_paper(tmp_path):
    made = report(invent(tmp_path, [name for name in plan.CASES if name != "stress"]), figure=True)
    assert verdict(made.results, "(rosetta)") == verdict(made.results, "(stress)") == "cannot be tested"
    for table in (made.table2.query("method != 'auto'"), made.table3):
        assert table.paper_score.isna().equals(table.stands_in_for.notna())
    text = (tmp_path / "table2.md").read_text(encoding="utf-8")
    assert text.count("genes37") == text.count("genes37 (stand-in for rosetta)") > 0
    ranges = [ax.get_ylim() for ax in made.figure1.axes]
    assert len(ranges) == 9 and all(low < -11 and -10 < high < -8.5 for low, high in ranges)


def test_table2_keeps_folds_apart_and_bolds_the_better_of_the_papers_methods(tmp_path):
    report(invent(tmp_path, ["letters"], dag={"mean": -9.75, "spread": 0.1}))
    dag = pd.read_csv(tmp_path / "table2.csv").set_index("method").loc["dag"]
    assert (dag.runs, dag.score_per_row, dag.held_out) == pytest.approx((4, -9.75, -11.75))
    row = "| letters | −10.00 / **−9.75** | **−9.94** / **−9.94** | −12.00 / **−11.75** |"
    assert row in (tmp_path / "table2.md").read_text(encoding="utf-8")


def test_runs_from_different_settings_are_refused(tmp_path):
    invent(tmp_path, ["alarm1"])
    with pytest.raises(ValueError, match="alarm2.*different settings"):
        saved.load(invent(tmp_path, ["alarm2"], size=plan.size("full", scale=2)))


@pytest.mark.parametrize("name", ["alarm1", "stress"])
def test_one_data_set_makes_a_whole_report(tmp_path, name):
    report(invent(tmp_path, [name]))
    assert set(pd.read_csv(tmp_path / "runs.csv").dataset) == {name}
    for table in ("table1.md", "table2.md", "table3.md", "claims.csv"):
        assert "nan" not in (tmp_path / table).read_text(encoding="utf-8")


def test_the_perturbation_notebook_runs_and_never_ends_below_its_start():
    names = {}
    for cell in json.loads((notebooks.SOURCES / "paper" / "perturbation.ipynb").read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]).replace("SECONDS = 1", "SECONDS = 0.02"), names)
    start = core.best_network(names["families"], np.random.default_rng(0).permutation(400)).score
    assert names["scores"].shape == (6, 4) and names["scores"].loc[0].min() >= start
