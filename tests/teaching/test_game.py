"""The game, from a saved file in headless Chromium, against the core."""

import json
import re
from importlib.resources import files
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from browser import chromium

import orderlearn as ol
from orderlearn import core, teaching

ASIA = ol.datasets.network("asia").sample(1000, seed=0)
NAMES = list(ASIA)
REPLAY = """([families, start, settings, places]) => {
    const copy = (options) => {
        const at = places.shift();
        return options.find((swap) => swap.at === at) ?? null.refused;
    };
    const steps = [...search(families, start, settings, copy)];
    const score = (order) => total(families, order);
    return steps.map((step) => ({ ...step, score: score(step.order), best: score(step.best) }));
}"""


@pytest.fixture(scope="module")
def families():
    score = core.bde(ASIA.apply(lambda column: column.cat.codes).to_numpy())
    return core.ranked_families(score, core.candidates(score, 7), 2)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def show(browser, tmp_path):
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: trouble.append(error))

    def show(game):
        game.save(tmp_path / "game.html")
        page.goto((tmp_path / "game.html").as_uri())
        return page

    yield show
    page.close()
    assert trouble == []


def order_of(page):
    lefts = page.locator("#cards button").evaluate_all("all => all.map(card => parseFloat(card.style.left))")
    return np.argsort(lefts).tolist()


def drag(page, name, place):
    page.locator("#cards").get_by_title(name, exact=True).hover()
    row = page.locator("#cards").bounding_box()
    page.mouse.down()
    page.mouse.move(row["x"] + row["width"] * (place + 0.5) / len(NAMES), row["y"] + 10, steps=3)
    page.mouse.up()


def check_figures(page, families):
    """The score, the number of arrows and every swap's gain are the core's."""
    search = core.ordering_search(families, order_of(page))
    assert float(page.locator("#score").get_attribute("value")) == pytest.approx(search.now().score, abs=1e-6)
    assert page.locator("#score").inner_text() == f"{search.now().score:,.1f}".replace("-", "−")
    assert page.locator("#arcs path").count() == (search.now().parents >= 0).sum()
    gains = [
        float(text.split()[1].replace("−", "-")) for text in page.locator("#gains > *").all_inner_texts()
    ]
    assert gains == pytest.approx(search.state.deltas[:-1], abs=0.051)


def test_a_dragged_ordering_shows_the_cores_score_and_can_win(show, families):
    page = show(teaching.play(ASIA, steps=1, seed=3))
    assert "beaten" not in page.locator("#standing").inner_text()
    best = core.ordering_search(families)
    best.run()
    for place, v in enumerate(best.state.best_order):
        drag(page, NAMES[v], place)
        assert order_of(page)[place] == v
        check_figures(page, families)
    assert "beaten the machine. No ordering is better" in page.locator("#standing").inner_text()
    page.keyboard.press("ArrowLeft")
    assert order_of(page)[-2] == v


def test_steps_show_the_tabu_list_and_do_not_count_as_the_students(show, families):
    page = show(teaching.play(ASIA, tabu=3, seed=3))
    standing = page.locator("#standing").inner_text()
    for step in range(1, 4):
        page.get_by_role("button", name="Step").click()
        pair = re.match(rf"Step {step}: swap (\w+) and (\w+)", page.locator("#caption").inner_text()).groups()
        tabu = page.locator("#tabu").inner_text().split(", ")
        assert len(tabu) == step and tabu[0] == "–".join(pair) and page.locator("#gains i").count()
        check_figures(page, families)
    page.get_by_role("button", name="Play").click()
    page.get_by_text(re.compile(r"Step ([5-9]|\d\d+):")).wait_for()
    drag(page, NAMES[order_of(page)[0]], 7)
    assert page.get_by_role("button", name="Play").is_visible()
    assert page.locator("#standing").inner_text() == standing
    assert "cannot win: Start again" in page.locator("#caption").inner_text()


@pytest.mark.parametrize(("width", "columns"), [(390, 8), (390, 12), (700, 12), (1280, 8)])
def test_no_figure_is_clipped_or_covered_and_a_card_can_be_dragged(show, width, columns):
    page = show(teaching.play(ol.datasets.network("alarm").sample(5000).iloc[:, :columns]))
    page.set_viewport_size({"width": width, "height": 900})
    page.locator("#board.upright" if width < 1000 else "#board:not(.upright)").wait_for()
    page.get_by_role("button", name="Step").click()
    page.locator("#cards").evaluate(
        "cards => Promise.allSettled(cards.getAnimations({subtree: true}).map(move => move.finished))"
    )
    figures = page.locator("#cards span, #gains > *")
    assert figures.evaluate_all("all => all.every(each => each.scrollWidth <= each.clientWidth)")
    for a, b in combinations(figures.evaluate_all("all => all.map(each => each.getBoundingClientRect())"), 2):
        assert (
            a["right"] <= b["left"]
            or b["right"] <= a["left"]
            or a["bottom"] <= b["top"]
            or b["bottom"] <= a["top"]
        )
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    last = order_of(page)[-1]
    card = page.locator("#cards button").nth(last)
    card.drag_to(page.locator("#cards"), target_position={"x": 5, "y": 5}, force=True)
    assert order_of(page)[0] == last


def test_the_lessons_second_game_goes_downhill_within_ten_steps(show):
    lesson = Path(__file__).parents[2] / "notebooks/2-why-orderings.ipynb"
    sources = ["".join(cell["source"]) for cell in json.loads(lesson.read_text("utf-8"))["cells"]]
    code = sources[1 + next(i for i, text in enumerate(sources) if "## Watch it run" in text)]
    page = show(eval(code, {"teaching": teaching, "df": ol.datasets.network("asia").sample(5000, seed=0)}))
    said = """step => Array.from({ length: 10 }, () => {
        step.click();
        return step.getRootNode().getElementById("caption").textContent;
    })"""
    for _ in range(10):  # chance breaks the ties
        assert "downhill" in "".join(page.locator("#step").evaluate(said))
        page.locator("#again").dispatch_event("click")


@pytest.mark.parametrize(("tabu", "seed"), [(1, 0), (5, 1), (28, 2)])
def test_the_pages_search_can_make_every_step_of_the_cores(browser, tabu, seed):
    settings = {"tabu": tabu, "restart_moves": 6, "patience": 8}
    run = teaching.record(ASIA, ol.OrderingSearch(**settings), 10_000, seed=seed)
    ranked = [
        [{"parents": list(map(NAMES.index, parents)), "score": score} for parents, score in menu.items()]
        for menu in teaching.ranked_families(ASIA, 2).values()
    ]
    places = [min(map(step.order.index, step.pair)) for step in run if step.pair]
    page = browser.new_page()
    page.add_script_tag(content=files(teaching).joinpath("search.js").read_text().replace("export ", ""))
    steps = page.evaluate(REPLAY, [ranked, list(map(NAMES.index, run[0].order)), settings, places])
    for ours, theirs in zip(steps, run[1:], strict=True):
        assert (ours["move"], tuple(NAMES[v] for v in ours["order"])) == (theirs.move, theirs.order)
        assert [{NAMES[v] for v in pair} for pair in ours["tabu"]] == list(map(set, theirs.tabu))
        assert (ours["score"], ours["best"]) == pytest.approx((theirs.score, theirs.best), abs=1e-6)


def test_labels_stay_text(show):
    label = "</script><b id=x>$& {}"
    page = show(teaching.play(ASIA[["smoke", "bronc"]].set_axis([label, 7], axis=1)))
    page.get_by_role("button", name="Step").click()
    assert label in page.locator("#caption").inner_text() and not page.locator("#x").count()


def test_a_table_that_does_not_fit_is_refused():
    with pytest.raises(ValueError, match="2 to 12 columns"):
        teaching.play(ol.datasets.load("alarm1"))
