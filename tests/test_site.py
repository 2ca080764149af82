"""The site builds, and works from a folder with no network."""

import html
import re
import subprocess
import sys
from functools import cache
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
from browser import card, chromium, observe

import orderlearn as ol
from orderlearn import core, teaching

ROOT = Path(__file__).parents[1]

pytest.importorskip("myst_nb")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    done = subprocess.run([sys.executable, ROOT / "docs/build.py", folder], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def page():
    """It may raise no error, and ask for nothing but files that exist."""
    trouble = []
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1400, "height": 1000}, offline=True)
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("requestfailed", lambda request: trouble.append(request.url))
        yield page
    assert trouble == []


@cache
def markup(file):
    return re.sub(r"(?s)(<script[^>]*>).*?</script>", r"\1", file.read_text("utf-8"))


def test_every_link_leads_to_a_file_and_a_place_in_it(site):
    broken = []
    for file in site.rglob("*.html"):
        for tag, target in re.findall(r'<(\w+)[^>]*? (?:href|src)="([^"]*)"', markup(file)):
            if target.startswith("data:") or (tag == "a" and target.startswith("https://")):
                continue
            path, _, place = unquote(html.unescape(target)).partition("#")
            there = file.parent / path.split("?")[0] if path else file
            if not there.is_file() or (place and f'id="{place}"' not in markup(there)):
                broken.append((file.name, target))
    assert broken == []


def test_the_reference_has_every_public_name(site):
    names = [f"{module.__name__}.{name}" for module in (ol, core, teaching) for name in module.__all__]
    reference = markup(site / "docs/reference.html")
    assert [name for name in names if not re.search(f'id="(module-)?{name}"', reference)] == []


def test_a_dragged_ordering_shows_the_cores_score(site, page):
    df = ol.datasets.network("asia").sample(5000, seed=0)
    score = core.bde(df.apply(lambda column: column.cat.codes).to_numpy())
    families = core.ranked_families(score, core.candidates(score, 7), 2)
    page.goto((site / "notebooks/2-why-orderings.html").as_uri())
    game, other = page.locator(".game").all()
    before, others = game.locator("#score").inner_text(), other.locator("#score").inner_text()
    game.get_by_title("either").drag_to(game.locator("#cards"), target_position={"x": 5, "y": 5}, force=True)
    lefts = game.locator("#cards button").evaluate_all("all => all.map(card => parseFloat(card.style.left))")
    order = np.argsort(lefts)
    assert df.columns[order[0]] == "either"
    shown = float(game.locator("#score").get_attribute("value"))
    assert shown == pytest.approx(core.best_network(families, order).score, abs=1e-6)
    assert game.locator("#score").inner_text() != before and other.locator("#score").inner_text() == others


def test_a_lesson_has_its_formulas_its_live_picture_and_its_solutions_folded(site, page):
    page.goto((site / "index.html").as_uri())
    page.locator(".sidebar-tree").get_by_role("link", name="1b. What a network means").click()
    page.locator("math mfrac").first.wait_for()
    observe(page, {"wet": "yes", "sprinkler": "yes"})
    assert "22.9%" in card(page, "rain").inner_text()  # 0.2 × 0.95 / (0.2 × 0.95 + 0.8 × 0.8)
    assert not page.get_by_text("0.0576.").is_visible()
    page.locator("summary", has_text="Solution").first.click()
    assert page.get_by_text("0.0576.").is_visible()


def test_a_dataframe_has_no_grid_and_the_search_knows_the_fields_words(site, page):
    page.goto((site / "notebooks/3-counting-once.html").as_uri())
    assert (
        page.locator(".dataframe td").first.evaluate("cell => getComputedStyle(cell).borderLeftWidth")
        == "0px"
    )
    page.goto((site / "search.html").as_uri() + "?q=missing+values")
    assert "blanks.html" in page.locator("ul.search a").first.get_attribute("href")
