"""Tables and verdicts follow the runs. The runs here are invented, so that the right answers are known."""

import json
from types import SimpleNamespace

import pandas as pd
import pytest

from orderlearn.studies import notebooks
from orderlearn.studies.paper import plan, saved

pytest.importorskip("IPython")

SIZE = plan.size("full")
ROWS = 100


def invent(folder, names=tuple(plan.CASES), size=SIZE, **changes):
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
                row |= {"trace": [[run["seconds_to_best"], score]]}
                rows.append(row | {"held_out": run["mean"] - 1 if case.network else None})
                if not case.network and method != "exact":
                    rows.append(row | {"fold": seed, "score": score * 0.8, "held_out": run["mean"] - 2})
        facts = {"dataset": name, "stands_in_for": case.stands_in_for, "network": case.network, "rows": ROWS}
        facts |= {"variables": 37, "states": 3, "max_parents": 3, "candidates": 10}
        facts |= {"time_limit": 3, "level": 0.001}
        if case.network:
            facts |= dict.fromkeys(saved.TRUTH, -10.4) | {"truth_score": -10.4 * ROWS}
        saved.save(folder, f"experiment/{name}", size, rows, **facts)
    return folder


def report(folder, figure=False):
    """Run the report's cells here, and return its variables. Figure 1 is slow, and drawn only if asked."""
    names = {}
    for cell in json.loads((notebooks.SOURCES / "paper" / "report.ipynb").read_bytes())["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "code" and (figure or "figure1.png" not in source):
            exec(source, names)
        if "parameters" in cell["metadata"].get("tags", ()):
            names.update(folder=folder, out=folder)
    return SimpleNamespace(**names)


def verdict(made, words):
    return made.claims.verdict[made.claims.index.str.contains(words, regex=False)].item()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "holds"),
        ({"dag": {"mean": -9}}, "does not hold"),
        ({"dag": {"mean": -10 - 1e-12}}, "does not hold"),  # rounding
        ({"dag": {"mean": -10.1, "spread": 1}}, "inconclusive"),  # within the spread over seeds
        ({"dag": {"late_gain": 0.01}}, "inconclusive"),
        ({"dag": {"mean": -9}, "ordering": {"late_gain": 0.01}}, "inconclusive"),
    ],
)
def test_a_verdict_needs_a_clear_gap_between_runs_that_levelled_off(tmp_path, changes, expected):
    assert verdict(report(invent(tmp_path, ["diabetes"], **changes)), "(diabetes)") == expected


def test_the_findings_name_the_runs_that_were_cut_off(tmp_path):
    findings = report(invent(tmp_path, ["stress"], dag={"late_gain": 0.01})).findings
    assert findings[-2].startswith("**Runs of dag search on stress had not all levelled off")
    assert findings[-1].endswith("no verdict rests on their held-out likelihoods.")
    assert report(invent(tmp_path, ["stress"])).findings[-1].startswith("**Every run levelled off")


def test_the_optimum_is_judged_apart_from_dag_searchs_misses(tmp_path):
    made = report(invent(tmp_path, ["letters"]))
    assert verdict(made, "probably the optimum") == "holds"  # though auto, with more candidates, is higher
    assert verdict(made, "ends at one score") == "does not hold"
    made = report(invent(tmp_path, ["letters"], dag={"mean": -10}, exact={"mean": -9.9}))
    assert verdict(made, "probably the optimum") == "does not hold"
    assert verdict(made, "ends at one score") == "holds"
    made = report(invent(tmp_path, ["letters"], exact={"stopped": "time limit"}))
    assert verdict(made, "probably the optimum") == "inconclusive"


@pytest.mark.parametrize(
    ("dag", "expected"),
    [
        ({"mean": -10}, "holds"),
        ({"mean": -10, "seconds_to_best": 0.2}, "does not hold"),
        ({"seconds_to_best": 0.2}, "inconclusive"),  # sooner, but stuck
        ({"seconds_to_best": 9}, "inconclusive"),  # still gaining at the end
    ],
)
def test_only_a_settled_search_has_a_time_to_converge(tmp_path, dag, expected):
    assert verdict(report(invent(tmp_path, ["alarm2"], dag=dag)), "On most data sets") == expected


def test_a_stand_in_is_marked_and_never_set_against_the_paper(tmp_path):
    made = report(invent(tmp_path, [name for name in plan.CASES if name != "stress"]), figure=True)
    assert verdict(made, "(rosetta)") == verdict(made, "(stress)") == "cannot be tested"
    for table in (made.table2.query("method != 'auto'"), made.table3):
        assert table.paper_score.isna().equals(table.stands_in_for.notna())
    text = (tmp_path / "table2.md").read_text(encoding="utf-8")
    assert text.count("genes37") == text.count("genes37 (stand-in for rosetta)") > 0
    ranges = [ax.get_ylim() for ax in made.grid.axes]
    assert len(ranges) == 9 and all(low < -11 and -9.5 < high < -9 for low, high in ranges)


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
