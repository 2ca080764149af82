"""A result shows a few warnings, and its methods paragraph has all the rest."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orderlearn as ol


@pytest.fixture(scope="module")
def messy():
    rng = np.random.default_rng(0)
    df = pd.DataFrame(rng.normal(50, 5, size=(300, 15))).add_prefix("x").mask(rng.random((300, 15)) < 0.02)
    df[["x0", "x1"]] = rng.normal(size=(300, 2)).cumsum(axis=0) + np.arange(300)[:, None]
    df.loc[::30, "x2"] = -999
    return df.assign(twice=2 * df.x3, count=rng.integers(1, 4, 300), user=np.arange(300) % 50, ill=df.x4 > 50)


def test_at_most_three_warnings_are_in_view_and_the_gravest_come_first(messy):
    found = ol.discover(messy, replicates=0, n_jobs=1)
    lead, *warnings, more = repr(found).split("\n- ")
    assert len(warnings) == 3 and "weights=" in warnings[0] and "more warning" in more
    shown = found._repr_html_().split("<details>")[0]
    assert shown.count("<li>") == 3 and "no limit" not in shown + repr(found)


@pytest.mark.parametrize(
    ("call", "options"),
    [
        (ol.discover, {"replicates": 2, "seed": 3, "knowledge": ol.Knowledge(tiers=[["x0"], ["x1"]])}),
        (ol.learn, {"method": ol.OrderingSearch(patience=5), "score": ol.BDeu(2), "missing": "drop"}),
    ],
)
def test_the_methods_name_everything_and_their_call_repeats_the_result(call, options, messy):
    found = call(messy, n_jobs=1, **options)
    paragraph, line = found.methods().split("\nTo repeat it: ")
    assert all(repr(f"x{v}") in paragraph for v in range(15)) and " more." not in paragraph
    used = len(messy.dropna()) if call is ol.learn else 300
    assert f"orderlearn {ol.__version__} and the seed {options.get('seed', 0)}, from {used} of" in paragraph
    assert eval(line, {"ol": ol, "df": messy}).methods() == found.methods()


@pytest.mark.parametrize("path", sorted((Path(__file__).parents[1] / "samples").glob("result-*.pickle")))
def test_a_result_from_an_earlier_release_has_methods(path):
    assert "BDeu" in pickle.loads(path.read_bytes()).methods()
