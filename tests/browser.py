"""Headless Chromium, and reading the live picture as a user sees it."""

import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import orderlearn as ol

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
QUIET += ["--disable-background-networking", "--disable-component-update"]
FIGURES = """cards => cards.map(card => [
    card.ariaLabel,
    [...card.querySelectorAll('.bar')].flatMap(bar => Object.values(bar.dataset).map(parseFloat)),
    [...card.querySelectorAll('.bar')].map(bar => bar.textContent),
])"""


@contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api")
    if not CHROMIUM:
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield browser
        browser.close()


def gaussian():
    """A small Gaussian network with a collider, in units of very different sizes."""
    a, b, c, d = np.random.default_rng(0).normal(size=(4, 300))
    df = pd.DataFrame(
        {"sun": 5 + a, "rain": 800 + 90 * b, "crop": 9 + a + b + c, "price": (d - a - b - c) / 50}
    )
    return ol.fit(df, [("sun", "crop"), ("rain", "crop"), ("crop", "price")], score="bic-g")


def card(picture, name):
    return picture.get_by_role("group", name=name, exact=True)


def observe(picture, evidence):
    for name, value in evidence.items():
        if isinstance(value, str):
            card(picture, name).locator(".bar").get_by_text(value, exact=True).click()
        else:
            card(picture, name).locator("input").fill(str(value))
            card(picture, name).locator("input").press("Enter")


def check_figures(picture, network, evidence):
    """Every card holds what `marginals` gives, and prints it rounded. Returns how many there are."""
    expected = network.marginals(evidence)
    cards = picture.locator(".card").evaluate_all(FIGURES)
    for name, values, texts in cards:
        assert values == pytest.approx(expected[name].tolist(), abs=1e-6, rel=0), name
        if "mean" in expected[name]:
            printed = [float(part.replace(",", "")) for part in texts[0].split("±")]
            assert printed == pytest.approx(values, abs=0.01 * network.marginals()[name]["sd"])
        else:
            pairs = zip(texts, expected[name].index, strict=True)
            printed = [float(text.removeprefix(state).strip("<>%")) / 100 for text, state in pairs]
            assert printed == pytest.approx(values, abs=0.0011)
    return len(cards)
