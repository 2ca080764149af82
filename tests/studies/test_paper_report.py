"""Tables and verdicts follow the runs. The runs here are invented, so that the right answers are known."""

import json
from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from orderlearn import core
from orderlearn.studies import notebooks
from orderlearn.studies.paper import plan, saved

pytest.importorskip("IPython")

SIZE = plan.size("full")
ROWS = 100


def invent(folder, names=tuple(plan.CASES), size=SIZE, unlimited=0, **changes):
    """Save four runs of each method. A change such as dag={"mean": -9} sets one method's runs apart."""
    usual = {"mean": -10, "spread": 0, "seconds_to_best": 1, "late_gain": 0, "stopped": "time limit"}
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
                row |= {"seconds": 10, "seconds_to_first": 0.1, "seconds_to_near": 0.15}
                row |= {
                    "trace": [[0.01, -20 * ROWS], *run.get("before", []), [run["seconds_to_best"], score]]
                }
                row |= {"held_out_early": run.get("early")}
                rows.append(row | {"held_out": run["mean"] - 1 if case.network else None})
                if not case.network and method != "exact":
                    rows.append(row | {"fold": seed, "score": score * 0.8, "held_out": run["mean"] - 2})
        if not case.wide:  # the proof with no limit on candidates
            limited = next(row for row in rows if row["method"] == "exact")
            rows.append(limited | {"candidates": None, "score": limited["score"] + unlimited * ROWS})
        facts = {"dataset": name, "stands_in_for": case.stands_in_for, "network": case.network, "rows": ROWS}
        facts |= {"variables": 37, "states": 3, "max_parents": 3, "candidates": 10}
        facts |= {"time_limit": 3, "level": 0.001}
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


def verdict(made, words):
    return made.claims.verdict[made.claims.index.str.contains(words, regex=False)].item()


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
    made = report(invent(tmp_path, ["diabetes"], dag=dag | {"seconds_to_best": 1}))
    assert verdict(made, "(diabetes)") == expected
    assert made.claims.query("verdict == 'inconclusive'").evidence.str.contains("would").all()


def test_the_lead_at_the_budget_is_told_apart_from_the_long_run(tmp_path):
    ordering = {"seconds_to_best": 4, "before": [[2, -10.05 * ROWS]], "early": -11}
    dag = {"mean": -9, "seconds_to_best": 3.1, "before": [[2.9, -12 * ROWS]], "early": -13}
    made = report(invent(tmp_path, ["diabetes"], ordering=ordering, dag=dag))
    assert made.budget("diabetes") == 1.5 * 2
    assert made.lead_at_budget("diabetes").mean == pytest.approx(1.95)
    assert verdict(made, "(diabetes)") == "holds" and made.predicts_better("diabetes")[0]
    assert verdict(made, "over 50 variables") == "inconclusive"  # stress was not run
    assert made.long_run("diabetes") == "DAG search is ahead"
    assert len(made.abstract) == 5 and "+1.950" in made.abstract[1] and "−1.000" in made.abstract[2]


def test_runs_that_end_before_the_budget_decide_nothing(tmp_path):
    made = report(invent(tmp_path, ["stress"], ordering={"seconds_to_best": 2}, dag={"seconds_to_best": 9}))
    assert verdict(made, "(stress)") == "inconclusive"
    assert made.long_run("stress").endswith("DAG search is still gaining")


def test_few_rows_are_judged_sample_by_sample(tmp_path):
    rows = [
        {"method": method, "seed": seed, "seconds": 2, "commit": "abc1234"}
        | {"score_per_row": -10 - seed + lead, "held_out": -10 - seed + lead * (-1) ** seed}
        for method, lead in [("ordering", 0.01), ("dag", 0)]
        for seed in range(10)
    ]
    saved.save(invent(tmp_path, ["alarm1"]), "study/samples", SIZE, rows)
    made = report(tmp_path)
    assert verdict(made, "100 of Alarm") == "holds"
    assert verdict(made, "very few rows") == "does not hold"  # 0 ± 0.008, and the paper has 0.05
    made = report(invent(tmp_path, ["alarm1"], unlimited=0.2))
    assert verdict(made, "very few rows") == "inconclusive"  # our candidates cost more than the paper's gap


def test_every_step_counts_towards_the_size_of_a_step(tmp_path):
    step = {"dataset": "alarm1", "score": -1000, "steps": 4, "edges_changed": 10}
    rows = [
        step | {"kind": kind, "method": method, "seed": seed, "early_step_size": 0.3 + seed / 100}
        for kind, method, seed in product(["greedy", "tabu"], ["ordering", "dag"], range(4))
    ]
    saved.save(invent(tmp_path, ["alarm1"]), "study/climbs", SIZE, rows)
    assert verdict(report(tmp_path), "larger steps") == "does not hold"


def test_the_optimum_is_judged_apart_from_dag_searchs_misses(tmp_path):
    easy = ["alarm2", "alarm3", "alarm4", "letters"]
    made = report(invent(tmp_path, easy))
    assert verdict(made, "probably the optimum") == "holds"  # though auto, with more candidates, is higher
    assert verdict(made, "ends at one score") == "inconclusive"  # our time limit ended those runs
    made = report(invent(tmp_path, easy, dag={"mean": -10}, exact={"mean": -9.9}))
    assert verdict(made, "probably the optimum") == "does not hold"
    assert verdict(made, "ends at one score") == "holds"
    made = report(invent(tmp_path, easy, unlimited=0.01))
    assert verdict(made, "probably the optimum") == "does not hold"  # it is only that among the candidates
    made = report(invent(tmp_path, easy, exact={"stopped": "time limit"}))
    assert verdict(made, "probably the optimum") == "inconclusive"


@pytest.mark.parametrize(
    ("dag", "expected"),
    [
        ({"mean": -10}, True),
        ({"mean": -10, "seconds_to_best": 0.2}, False),
        ({"seconds_to_best": 0.2}, True),  # sooner, but stuck below ordering search
    ],
)
def test_to_converge_is_to_reach_ordering_searchs_score(tmp_path, dag, expected):
    made = report(invent(tmp_path, ["alarm2"], dag=dag))
    assert made.converges_sooner("alarm2")[0] is expected
    assert verdict(made, "On most data sets") == "inconclusive"  # one table of nine is no majority


def test_times_are_compared_by_their_ratios(tmp_path):
    made = report(invent(tmp_path, ["alarm2"]))
    assert made.sooner(pd.Series([0.2] * 4), pd.Series([2, 3, 10, 30]))[0] is True
    assert made.sooner(pd.Series([1, 2, 1, 2]), pd.Series([2, 1, 2, 1]))[0] is None
    assert made.sooner(pd.Series([1, 2, 1, 2]), pd.Series([2, 1, 2, 1]), effect=12)[0] is False


def test_a_stand_in_is_marked_and_never_set_against_the_paper(tmp_path):
    made = report(invent(tmp_path, [name for name in plan.CASES if name != "stress"]), figure=True)
    assert verdict(made, "(rosetta)") == verdict(made, "(stress)") == "cannot be tested"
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
    row = "| letters | −10.000 ± 0.000 | **−9.750 ± 0.115** | **−9.94** / **−9.94** | *−9.500 ± 0.000* |"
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
