"""The live picture in the hand: keys, touch, search, labels and the use of the screen."""

import itertools
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from browser import card, gaussian, observe
from IPython.core.formatters import DisplayFormatter

import orderlearn as ol
from orderlearn.network import picture
from orderlearn.network.network import parts_of
from orderlearn.plots.live.explore import Picture

ASIA = ol.datasets.network("asia")
ALARM = ol.datasets.network("alarm")
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}


def test_a_gaussian_network_reads_refuses_and_warns_of_typed_values(show):
    page = show(gaussian().explore(), viewport={"width": 1100, "height": 400})
    field = card(page, "rain").locator("input")
    for text, chip, said in [
        ("762,5", "762.5", "thin line"),
        ("abc", "762.5", "Type a number"),
        ("1e6", "1,000,000", "far outside"),
    ]:
        field.fill(text)
        field.press("Enter")
        assert page.locator(".chip").inner_text() == f"✕ rain = {chip}"
        assert said in page.locator("#message").inner_text()
    field.hover()
    before = page.evaluate("scrollY")
    page.mouse.wheel(0, 100)
    page.wait_for_function(f"() => scrollY > {before}")
    assert field.input_value() == "1,000,000"


def test_labels_that_begin_alike_keep_what_tells_them_apart(show):
    ends = ["pay", "hours", "your manager", "the canteen"]
    states = ["Neither of them on Monday", "Neither of them on Friday"]
    df = pd.DataFrame({f"How satisfied are you with {end}?": states * 5 for end in ends})
    page = show(ol.fit(df, []).explore())
    names = page.locator(".name .clipped").all_inner_texts()
    assert sorted(name.split()[-1] for name in names) == sorted(f"{end.split()[-1]}?" for end in ends)
    assert {text[-6:] for text in page.locator(".bar .clipped").all_inner_texts()} == {"Monday", "Friday"}
    assert page.locator(".card .clipped").evaluate_all(
        "all => all.every(a => a.scrollWidth <= a.clientWidth)"
    )


def test_shortcuts_reach_the_notebook_and_typing_does_not(show):
    page = show(ASIA.explore())
    page.evaluate("""() => addEventListener("keydown", (event) => {
        if (!event.target.hasAttribute("data-lm-suppress-shortcuts")) (window.reached ??= []).push(event.key);
    })""")
    card(page, "lung").locator(".bar").first.click()
    for key in "d", "ArrowLeft", "Control+s", "Shift+Enter":
        page.keyboard.press(key)
    page.get_by_role("combobox").press("Control+a")
    assert [key for key in page.evaluate("reached") if key != "Control"] == ["s", "Enter"]


def test_nothing_moves_under_a_finger(show):
    page = show(ALARM.explore("BP"), **PHONE)
    state = card(page, "BP").locator(".bar").first
    before = state.bounding_box()
    for pressed in "true", "false":
        page.touchscreen.tap(before["x"] + 20, before["y"] + 5)
        assert state.get_attribute("aria-pressed") == pressed and state.bounding_box() == before


def test_a_phone_can_read_drag_and_pinch(show):
    page = show(ALARM.explore(), **PHONE)
    touch = page.context.new_cdp_session(page)

    def gesture(*moments):
        for i, fingers in enumerate([*moments, []]):
            kind = "touchEnd" if not fingers else "touchMove" if i else "touchStart"
            points = [{"x": x, "y": y, "id": n} for n, (x, y) in enumerate(fingers)]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        return page.locator(".card").first.bounding_box()

    before = page.locator(".card").first.bounding_box()
    assert page.locator(".card .bar").first.bounding_box()["height"] > 10
    dragged = gesture(*([(200 - 6 * i, 500 - 10 * i)] for i in range(11)))
    assert (dragged["x"] - before["x"], dragged["y"] - before["y"]) == pytest.approx((-60, -100), abs=1)
    pinched = gesture(*([(170 - 3 * i, 500), (230 + 3 * i, 500)] for i in range(11)))
    assert pinched["width"] == pytest.approx(2 * before["width"], rel=0.02)


def test_a_search_can_be_repeated_and_one_that_fails_keeps_the_evidence(show):
    page = show(ASIA.explore())
    observe(page, {"smoke": "yes"})
    for name in "lung", "lung", "liver":
        page.get_by_role("combobox").fill(name)
        page.keyboard.press("Enter")
        assert page.locator("#panel").is_visible() == (name == "lung")
        page.keyboard.press("Escape") if name == "lung" else None
    assert (
        "liver" in page.locator("#message").inner_text()
        and "smoke = yes" in page.locator("#chips").inner_text()
    )


def test_among_dots_the_panel_still_answers_and_names_do_not_overlap(show):
    page = show(ol.datasets.network("diabetes").explore())
    page.get_by_role("combobox").fill("bg_1")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="whole network").click()
    shares = page.locator("#panel .bar[data-value]").evaluate_all("all => all.map(a => +a.dataset.value)")
    assert sum(shares) == pytest.approx(1)
    boxes = page.locator(".named span").evaluate_all(
        "all => all.map(a => a.getBoundingClientRect().toJSON())"
    )
    assert len(boxes) > 3
    for a, b in itertools.combinations(boxes, 2):
        assert (
            a["left"] > b["right"]
            or b["left"] > a["right"]
            or a["top"] > b["bottom"]
            or b["top"] > a["bottom"]
        )


def test_a_deep_network_uses_the_width_of_a_wide_screen(show):
    df = pd.DataFrame(np.random.default_rng(0).normal(size=(99, 9)), columns=list("abcdefghi"))
    edges = [(a, b) for a, b in itertools.combinations(df, 2) if ord(b) - ord(a) in (1, 2, 5)]
    page = show(ol.fit(df, edges, numbers=True).explore(), viewport={"width": 1280, "height": 720})
    boxes = [each.bounding_box() for each in page.locator(".card").all()]
    assert page.locator(".link").count() == len(edges) == 19
    assert max(box["y"] + box["height"] for box in boxes) < 720 and min(box["width"] for box in boxes) > 90
    assert (
        0 < min(box["x"] for box in boxes) < 200
        and 1080 < max(box["x"] + box["width"] for box in boxes) < 1280
    )


def test_the_zoom_and_the_keyboard_survive_the_panel_and_the_chips(show):
    page = show(ASIA.explore())
    focused = "app => app.getRootNode().activeElement.id || app.getRootNode().activeElement.textContent"
    observe(page, {"smoke": "yes", "tub": "no"})
    page.get_by_role("button", name="Zoom out").click()
    width = card(page, "lung").bounding_box()["width"]
    card(page, "lung").locator(".name").press("Enter")
    assert card(page, "lung").bounding_box()["width"] == pytest.approx(width)
    assert page.locator(".app").evaluate(focused) == "panel"
    page.keyboard.press("Escape")
    assert page.locator(".app").evaluate(focused) == "lung"
    page.get_by_role("button", name="tub = no").press("Enter")
    assert page.locator(".app").evaluate(focused) == "✕ smoke = yes"


def test_what_was_observed_in_the_preview_is_kept(show):
    page = show(Picture("early", picture.live(parts_of(ASIA), None, {}, (), early=True)))
    observe(page, {"smoke": "yes"})
    for expected in ["✕ smoke = yes"], []:  # but only by the picture that takes its place
        replace = (
            "html => document.body.replaceChildren(document.createRange().createContextualFragment(html))"
        )
        page.evaluate(replace, ASIA.explore().html)
        assert page.locator(".chip").all_inner_texts() == expected


def test_a_notebook_keeps_a_still_picture_for_export():
    for shown in ASIA, ASIA.explore(), ol.learn(ASIA.sample(200), n_jobs=1):
        assert set(DisplayFormatter().format(shown)[0]) == {"text/plain", "text/html", "image/png"}


def test_saving_a_page_does_not_import_matplotlib(tmp_path):
    code = f"""import sys, orderlearn as ol
ol.datasets.network("asia").explore().save({str(tmp_path / "page.html")!r})
sys.exit("matplotlib" in sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)
