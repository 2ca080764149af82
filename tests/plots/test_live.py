"""The live picture, from a saved file in headless Chromium."""

import numpy as np
import pandas as pd
import pytest
from browser import card, check_figures, gaussian, observe

import orderlearn as ol
from orderlearn.network import Network
from orderlearn.plots.live import explore
from orderlearn.table import Column

ASIA = ol.datasets.network("asia")
ALARM = ol.datasets.network("alarm")


@pytest.fixture(scope="module")
def found():
    """Asia's own edges, of which the weakest is made doubtful."""
    found = ol.discover(ASIA.sample(400), ol.Knowledge(required=ASIA.edges), replicates=10, n_jobs=1)
    found.confidence.loc[found.confidence["parent"] == "asia", "frequency"] = 0.4
    return found


def test_clicks_on_alarm_give_the_exact_marginals(show, tmp_path):
    page = show(ALARM.explore())
    assert (tmp_path / "page.html").stat().st_size < 250_000
    assert check_figures(page, ALARM, {}) == 37 and not page.locator("img").is_visible()
    evidence = {"BP": "LOW", "HRBP": "HIGH", "KINKEDTUBE": "TRUE", "SAO2": "LOW"}
    observe(page, evidence)
    check_figures(page, ALARM, evidence)
    baseline = ALARM.marginals()["CO"]["LOW"]
    assert f"nothing observed, {baseline:.1%}" in card(page, "CO").locator(".bar").first.get_attribute(
        "title"
    )
    observe(page, {"BP": "LOW", "SAO2": "HIGH"})  # a second click takes it back
    page.get_by_role("button", name="HRBP = HIGH").click()
    check_figures(page, ALARM, {"KINKEDTUBE": "TRUE", "SAO2": "HIGH"})


def test_values_in_a_gaussian_network_give_the_exact_marginals(show):
    network = gaussian()
    page = show(network.explore())
    for evidence in {}, {"price": 0.05}, {"price": 0.05, "rain": 700}:
        observe(page, evidence)
        assert check_figures(page, network, evidence) == 4
    observe(page, {"price": 0, "rain": 0})
    check_figures(page, network, {"price": 0, "rain": 0})
    card(page, "crop").locator(".name").click()
    page.locator("#panel").get_by_text("to price").click()
    assert f"price is {-network.table('price')['crop'][0]:.3g} lower" in page.locator("#panel").inner_text()


@pytest.mark.parametrize(("network", "name"), [(ASIA, "lung"), (gaussian(), "crop")])
def test_the_panel_ranks_as_drivers_does(network, name, show):
    page = show(network.explore())
    card(page, name).locator(".name").click()
    expected = [
        f"{label}{value:.3f}" for label, value in network.drivers(name)["information"].items() if value > 1e-6
    ]
    assert page.locator("#panel .telling").all_text_contents() == expected


def test_a_variable_lights_its_links_and_shows_its_table(found, show):
    page = show(found.explore())
    card(page, "dysp").hover()
    near = {v for edge in found.edges if "dysp" in edge for v in edge}
    assert set(page.locator(".card:not(.dim) .name").all_inner_texts()) == near
    assert page.locator(".link:not(.dim)").count() == len(near) - 1
    card(page, "dysp").locator(".name").click()
    rows = [row.split("\t") for row in page.locator("#panel tr").all_inner_texts()]
    table = found.network.table("dysp", counts=True).reset_index()
    assert rows[0] == list(table) and [int(row[-1]) for row in rows[1:]] == table["rows"].tolist()
    assert [row[:-3] for row in rows[1:]] == table.iloc[:, :-3].to_numpy().tolist()


def test_a_link_says_how_sure_how_strong_and_which_way_and_the_slider_hides_doubt(found, show):
    page = show(found.explore())
    parent, child, gain = found.strengths.iloc[0]
    page.locator(".link .head").last.click()
    said = page.locator("#panel").inner_text()
    frequency = found.confidence.set_index(["parent", "child"]).loc[(parent, child), "frequency"]
    assert (
        f"{parent} → {child}" in said and f"in {100 * frequency:.0f}" in said and f"lose {gain:.3g}" in said
    )
    assert f"The chances of {child}" in said
    sure = (found.confidence["kept"] & (found.confidence["frequency"] >= 0.9)).sum()
    assert page.locator(".link.doubtful").count() == len(found.edges) - sure > 0
    page.get_by_role("slider").fill("90")
    assert page.locator(".link").count() == sure


def test_the_effect_of_a_link_is_averaged_over_the_other_parents(show):
    page = show(ASIA.explore())
    card(page, "either").locator(".name").click()
    page.locator("#panel").get_by_text("from tub").click()
    assert page.locator("#panel tr").all_inner_texts()[1:3] == ["yes\t100%\t0%", "no\t5.5%\t94.5%"]


def test_a_link_shows_the_plain_rate_beside_the_adjusted_one(show):
    page = show(ASIA.explore())
    card(page, "dysp").locator(".name").click()
    page.locator("#panel").get_by_text("from either").click()
    adjusted, plain = (page.locator("#panel table").nth(i).locator("td").nth(1).inner_text() for i in (0, 1))
    assert plain == f"{ASIA.marginals({'either': 'yes'})['dysp']['yes']:.1%}" != adjusted
    assert "adjusted for its other parents" in page.locator("#panel").inner_text()


def test_it_works_by_keyboard_alone(show):
    page = show(ASIA.explore())
    page.keyboard.press("Tab")
    page.keyboard.type("SMO\n")
    assert page.locator("#panel h3").inner_text().startswith("smoke")
    page.keyboard.press("Escape")
    assert not page.locator("#panel").is_visible()
    card(page, "smoke").locator(".name").focus()
    for key in "Tab", "Space":
        page.keyboard.press(key)
    check_figures(page, ASIA, {"smoke": "yes"})
    before = card(page, "smoke").bounding_box()
    page.keyboard.press("ArrowLeft")
    assert card(page, "smoke").bounding_box()["x"] == pytest.approx(before["x"] + 40)
    page.keyboard.press("+")
    assert card(page, "smoke").bounding_box()["width"] == pytest.approx(1.25 * before["width"])


def test_it_says_when_evidence_is_impossible_or_unfounded(show):
    page = show(ASIA.explore())
    observe(page, {"lung": "yes", "either": "no"})
    assert (
        "Impossible" in page.get_by_role("status").first.inner_text()
        and "%" not in page.locator("#world").inner_text()
    )
    df = pd.DataFrame({"a": list("xxy") * 9, "b": list("uvu") * 9, "c": list("pqq") * 9})
    page = show(ol.fit(df, [("a", "c"), ("b", "c")]).explore())
    assert page.locator(".unfounded").count() == 0
    observe(page, {"a": "y", "b": "v"})
    assert page.locator(".unfounded .name").all_inner_texts() == ["c"]


def grid(side):
    """Each variable has the one above it and the one to its left as parents."""
    rng = np.random.default_rng(0)
    parents = [
        [v - step for step, inside in [(side, v >= side), (1, v % side)] if inside] for v in range(side**2)
    ]
    tables = [rng.dirichlet([1] * 4, [4] * len(family)) for family in parents]
    return Network([Column(f"g{v}", tuple("abcd")) for v in range(side**2)], parents, tables)


def test_a_wide_network_is_walked_and_says_where_exact_answers_cost_too_much(show):
    network = grid(14)
    page = show(network.explore("g0"))
    card(page, "g1").locator(".name").click()
    assert set(page.locator(".card .name .clipped").all_inner_texts()) == {"g0", "g1", "g2", "g14", "g15"}
    observe(page, {"g15": "c"})
    shown = float(card(page, "g0").locator(".bar").first.get_attribute("data-value"))
    assert shown == pytest.approx(network.posterior({"g15": "c"}, "g0")["a"][0], abs=1e-6)
    page.get_by_role("combobox").fill("g195")
    page.keyboard.press("Enter")
    assert "too costly" in page.locator("#status").inner_text() and "?" in card(page, "g195").inner_text()
    observe(page, {"g181": "a", "g194": "b"})  # its parents, which shield it from the rest
    shown = float(card(page, "g195").locator(".bar").first.get_attribute("data-value"))
    assert shown == pytest.approx(network.table("g195").loc[("a", "b"), "a"], abs=1e-6)
    page.get_by_role("button", name="whole network").click()
    assert page.locator(".dot").count() == 196


@pytest.mark.parametrize("seed", range(3))
def test_answers_found_one_at_a_time_are_exact_too(seed, show):
    """A variable without its table makes every question about the whole network too costly."""
    rng = np.random.default_rng(seed)
    small = grid(3)
    tables = [*small._tables, np.full(explore.MOST_CELLS, 1 / explore.MOST_CELLS)]
    columns = [*small._columns, Column("large", ("a", "b"))]
    page = show(Network(columns, [*small._dag.parents, ()], tables).explore())
    evidence = {f"g{v}": str(rng.choice(list("abcd"))) for v in rng.permutation(9)[:3]}
    observe(page, evidence)
    card(page, "large").evaluate("card => card.remove()")
    assert "too costly" in page.locator("#status").inner_text() and check_figures(page, small, evidence) == 9


def test_long_products_do_not_underflow(show):
    tables = [np.array([0.3, 0.7])] + [np.array([[1e-30, 1], [2e-30, 1]])] * 14
    network = Network([Column(f"g{v}", ("a", "b")) for v in range(15)], [()] + [(0,)] * 14, tables)
    page = show(network.explore())
    page.locator(".card:not([aria-label=g0]) .bar:first-child").evaluate_all("all => all.map(a => a.click())")
    assert check_figures(page, network, {f"g{v}": "a" for v in range(1, 15)}) == 15


def test_a_table_too_large_for_the_page_is_left_out(show, monkeypatch):
    monkeypatch.setattr(explore, "MOST_CELLS", 30)
    page = show(ASIA.explore())
    assert "?" in card(page, "dysp").inner_text() and "5.5%" in card(page, "lung").inner_text()
    card(page, "dysp").locator(".name").click()
    assert "too large for this page" in page.locator("#panel").inner_text()


def test_hostile_labels_stay_text_and_no_row_is_in_the_file(show, tmp_path):
    labels = ["</script><script>window.hit=1</script>", '"><img src=x onerror=window.hit=1>', "<!--<script>"]
    labels += ["${window.hit=1}`\\", "__proto__", "{payload} $x$ &amp; \u2028é"]
    codes = np.arange(120) % 6
    df = pd.DataFrame({label: np.array(labels)[codes] for label in labels})
    result = ol.learn(df.assign(id=[f"secret{i}" for i in df.index]), n_jobs=1)
    page = show(result.explore())
    assert "secret" not in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert sorted(page.locator(".card .name").all_text_contents()) == sorted([*labels, "id"])
    for i in range(7):
        page.locator(".card .name").nth(i).dispatch_event("click")
        assert page.locator("#panel h3").text_content()[:-1] in [*labels, "id"]
    for i in range(len(result.edges)):
        page.locator(".link").nth(i).dispatch_event("click")
        page.locator(".card .bar").nth(i).dispatch_event("click")
    assert page.evaluate("window.hit") is None
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)


def test_the_view_follows_the_width_and_survives_being_hidden(show):
    page = show(ASIA.explore())
    wide = card(page, "lung").bounding_box()["width"]
    page.set_viewport_size({"width": 330, "height": 900})
    page.get_by_role("button", name="Zoom out").click()
    before = card(page, "lung").bounding_box()
    assert before["width"] < 0.7 * wide
    for display in "none", "":
        page.evaluate("display => document.body.style.display = display", display)
        page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert card(page, "lung").bounding_box() == before


def test_both_themes_and_no_scripts(show):
    picture = ASIA.explore()
    paper = "app => getComputedStyle(app).backgroundColor"
    light, dark = (
        show(picture, color_scheme=theme).locator(".app").evaluate(paper) for theme in ("light", "dark")
    )
    assert light == "rgb(255, 255, 255)" != dark
    still = show(picture, java_script_enabled=False)
    assert sorted(still.locator("svg text").all_text_contents()) == sorted(ASIA.parents)
    assert still.locator("polyline").count() == 8 and still.get_by_text("trust the notebook").is_visible()
    assert not show(picture).get_by_text("trust the notebook").is_visible()


@pytest.mark.parametrize(("network", "setting"), [(ASIA, {"either": "yes"}), (gaussian(), {"crop": 12})])
def test_setting_a_variable_is_do(network, setting, show):
    page = show(network.explore())
    observe(page, setting)
    page.get_by_role("button", name="Set ").click()
    check_figures(page, network.do(setting), setting)
    page.get_by_role("button", name="Set ").click()
    check_figures(page, network, setting)
