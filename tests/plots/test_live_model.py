"""A model's live picture: sampled answers, histograms, typed values and curves."""

import json

import numpy as np
import pandas as pd
import pytest
from browser import card, observe
from reference import QUESTIONS, assert_close, by_weighting, shop, shop_model

import orderlearn as ol

ANSWERS = """cards => cards.map(card => [
    card.ariaLabel, [...card.querySelectorAll('.bar')].flatMap(bar => Object.values(bar.dataset).map(Number))
])"""


@pytest.fixture(scope="module")
def model():
    return shop_model()


@pytest.fixture(scope="module")
def picture(model):
    return model.explore()


def answers(page):
    page.locator("#status[aria-busy=false]").wait_for()
    return dict(page.locator(".card").evaluate_all(ANSWERS))


def type_in(page, name, text):
    card(page, name).locator("input").fill(text)
    card(page, name).locator("input").press("Enter")


def give(page, evidence):
    for name, value in evidence.items():
        if isinstance(value, tuple):
            low, high = value
            type_in(
                page, name, f"<={high}" if low is None else f">{low}" if high is None else f"{low} to {high}"
            )
        else:
            observe(page, {name: value})


def chips(page):
    return [text[2:] for text in page.locator(".chip").all_inner_texts()]


@pytest.mark.parametrize("evidence", QUESTIONS, ids=str)
def test_answers_agree_with_brute_force(model, picture, show, evidence):
    page = show(picture)
    give(page, evidence)
    expected = by_weighting(model, evidence, 1_500_000 if "area" in evidence else 400_000)
    assert_close(answers(page), expected, model)
    assert "rough" not in page.locator("#message").inner_text()


def test_it_says_when_answers_are_rough(picture, show):
    page = show(picture)
    give(page, {"area": 1.5, "gauge": 2.1})  # two sharp links below a category
    assert "rough" in page.locator("#message").inner_text()


def test_a_histogram_is_in_the_columns_units_and_picks_ranges(model, picture, show):
    page = show(picture)
    answers(page)
    bins = card(page, "visits").locator(".bin")
    first = float(bins.first.get_attribute("data-value"))
    bins.first.click()
    top = int(chips(page)[0].removeprefix("visits ≤ "))
    assert first == pytest.approx(np.exp(model.log_likelihood({"visits": (None, top)})), abs=0.02)
    bins.first.click()
    assert chips(page) == []
    bins = card(page, "load").locator(".bin")
    bins.nth(2).drag_to(bins.nth(4))
    low, high = map(float, chips(page)[0].removeprefix("load = ").split(" to "))
    assert card(page, "load").locator(".pressed").count() == 3
    assert_close(answers(page), by_weighting(model, {"load": (low, high)}, 400_000), model)


def test_a_link_draws_its_curve_and_a_variable_says_its_model(model, picture, show):
    page = show(picture)
    answers(page)
    card(page, "area").locator(".name").click()
    assert model.describe("area") in page.locator("#panel").inner_text()
    telling = page.locator("#panel .telling").evaluate_all(
        "all => all.map(a => [...a.children].map(b => b.innerText))"
    )
    expected = model.drivers("area")["information"]
    assert telling[0][0] == "size" and "load" not in [row[0] for row in telling]
    assert all(float(row[1]) == pytest.approx(expected[row[0]], abs=0.06) for row in telling)
    page.locator("#panel").get_by_text("from size").click()
    size, mean, low, high = np.transpose(json.loads(page.locator(".curve").get_attribute("data-values")))
    assert mean == pytest.approx(size**2, abs=0.25) and (low < mean).all() and (mean < high).all()
    card(page, "cost").locator(".name").click()
    page.locator("#panel").get_by_text("from kind").click()
    shown = [float(row.split("\t")[1]) for row in page.locator("#panel tr").all_inner_texts()[1:4]]
    assert shown == pytest.approx(model.table("cost").loc["kind", "mean"].tolist(), rel=0.06)
    card(page, "sold").locator(".name").click()
    page.locator("#panel").get_by_text("from load").click()
    assert page.locator(".curve polyline").count() == 2 and page.locator(".curve circle").count() > 10


@pytest.mark.parametrize(
    ("text", "chip"),
    [
        ("162,5", "= 162.5"),
        ("1,625", "= 1,625"),
        ("0,125", "= 0.125"),
        ("1e1", "= 10"),
        ("20-30", "= 20 to 30"),
    ],
)
def test_typed_values_are_read_as_meant(picture, show, text, chip):
    page = show(picture)
    type_in(page, "cost", text)
    assert chips(page) == [f"cost {chip}"]


def test_bad_and_far_values_are_named_and_change_nothing(picture, show):
    page = show(picture)
    type_in(page, "cost", "40")
    for text, said in [("ten", "Type a number"), ("1,2,3", "Type a number"), ("-9 to -1", "no values there")]:
        type_in(page, "cost", text)
        answers(page)
        assert said in page.locator("#message").inner_text() and chips(page) == ["cost = 40"]
    type_in(page, "cost", "1000000")
    assert all(np.isfinite(row).all() for row in answers(page).values())
    assert "cost is far outside the table" in page.locator("#message").inner_text()


def test_dates_durations_and_large_numbers_fit_their_cards(show):
    rng = np.random.default_rng(0)
    days = rng.uniform(0, 900, 400)
    df = pd.DataFrame({"day": pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")})
    df["wait"] = pd.to_timedelta(10 + days / 10 + rng.normal(0, 1, 400), "min")
    df["price"] = rng.normal(4_500_000, 1_400_000, 400)
    model = ol.fit(df, [("day", "wait")], numbers=True)
    page = show(model.explore())
    type_in(page, "day", "2021-01-01")
    assert answers(page)["wait"][0] == pytest.approx(46.6 * 60, rel=0.02)
    assert chips(page) == ["day = 2021-01-01"] and "min" in card(page, "wait").inner_text()
    type_in(page, "day", "")
    type_in(page, "wait", "1 h")
    assert pd.to_datetime(answers(page)["day"][0], unit="s").strftime("%Y-%m") == "2021-05"
    assert page.locator(".band, .axis").evaluate_all("all => all.every(a => a.scrollWidth <= a.clientWidth)")


def test_a_result_shows_its_model(show):
    found = ol.discover(shop(400)[["kind", "size", "area"]], replicates=0, n_jobs=1)
    page = show(found.explore())
    observe(page, {"size": -1.5})
    assert answers(page)["area"][0] == pytest.approx(2.25, abs=0.2)


def test_setting_a_value_is_do(model, picture, show):
    page = show(picture)
    observe(page, {"size": 1.5, "sold": "yes"})
    page.get_by_role("button", name="Set size").click()
    with pytest.warns(UserWarning):  # of an arrow that could point either way
        done = model.do({"size": 1.5})
    assert_close(answers(page), by_weighting(done, {"sold": "yes"}, 100_000), model)
    assert (
        page.locator(".link.cut").count() == 1
        and "arrows are causes" in page.locator("#message").inner_text()
    )
