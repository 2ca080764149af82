"""Fixed public tables whose best scores are known. ORDERLEARN_BENCHMARKS names their folder."""

import os
from pathlib import Path

import pytest

import orderlearn as ol

FOLDER = Path(os.environ.get("ORDERLEARN_BENCHMARKS", Path(__file__).parents[3] / "shared" / "benchmarks"))
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the benchmark tables are not on this machine")


@pytest.mark.parametrize(
    ("file", "options", "best"),
    [
        ("alarm10000.csv.gz", {"max_parents": 4}, -104632.733),
        ("alarm10000.csv.gz", {"max_parents": 4, "method": "ordering", "candidates": 36}, -104632.733),
        ("gobnilp-alarm.csv.gz", {"score": ol.BDeu(ess=1)}, -105226.512),
        ("nltcs.csv.gz", {"method": "exact"}, -98841.246),
        ("wine.jkl", {"method": "exact"}, -1258.446),
        ("child.jkl", {}, -71542.801),
    ],
)
def test_best_known_score(file, options, best):
    data = ol.read_scores(FOLDER / file) if file.endswith(".jkl") else FOLDER / file
    assert ol.learn(data, **options).score == pytest.approx(best, abs=1e-3)
