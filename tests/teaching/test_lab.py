"""Notebook 2 in a real JupyterLab, started by ./reproduce.sh lab and driven by headless Chromium.

The screenshots are left in the test's temporary folder; `--basetemp` chooses where that is.
"""

import json
import os
import secrets
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from matplotlib.image import imread

ROOT = Path(__file__).parents[2]
NOTEBOOK = "2-why-orderings.ipynb"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
QUIET += ["--disable-background-networking", "--disable-component-update"]
SETTINGS = {
    "apputils-extension/themes": {"adaptive-theme": True},  # follow the browser's light or dark
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},  # every cell is in the page
}
PATIENCE = 600  # seconds: the first start may install packages, and the first run compiles

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")
playwright = pytest.importorskip("playwright.sync_api")


@pytest.fixture
def lab(tmp_path):
    """The address of a copy of the notebook, in a JupyterLab with settings of its own."""
    (tmp_path / "served").mkdir()
    shutil.copy(ROOT / "notebooks" / NOTEBOOK, tmp_path / "served")
    for name, values in SETTINGS.items():
        file = tmp_path / "config/lab/user-settings/@jupyterlab" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    token, log = secrets.token_hex(), tmp_path / "lab.log"
    folders = {f"JUPYTER_{kind.upper()}_DIR": str(tmp_path / kind) for kind in ("config", "data", "runtime")}
    environment = os.environ | folders | {"JUPYTER_TOKEN": token}
    environment.pop("MPLBACKEND", None)
    command = [ROOT / "reproduce.sh", "lab", "--no-browser", "--ip=127.0.0.1", "--port=0"]
    command += [f"--ServerApp.root_dir={tmp_path / 'served'}", "--LabApp.extension_manager=readonly"]
    with log.open("w") as output:
        server = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + PATIENCE
        while "is running at" not in log.read_text() or not list(tmp_path.glob("runtime/jpserver-*.json")):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        port = json.loads(next(tmp_path.glob("runtime/jpserver-*.json")).read_text())["port"]
        yield f"http://127.0.0.1:{port}/lab/tree/{NOTEBOOK}?token={token}"
    finally:
        server.terminate()
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()


@pytest.fixture
def page():
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 1280, "height": 900}, color_scheme="light")
        page.set_default_timeout(120_000)
        yield page
        browser.close()


def run_all(page):
    page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text("Run All Cells", exact=True).click()
    page.locator(".jp-InputPrompt", has_text="[*]").first.wait_for()
    page.locator(".jp-InputPrompt", has_text="[*]").first.wait_for(state="detached", timeout=PATIENCE * 1000)


def test_the_slider_steps_through_the_search_in_both_themes(lab, page, tmp_path):
    page.goto(lab)
    run_all(page)
    assert "Traceback" not in page.locator(".jp-Notebook").inner_text()

    picture, handle = page.locator(".widget-html img"), page.locator(".noUi-handle")
    assert picture.get_attribute("alt").startswith("Step 0: a random ordering")
    views, brightness = {picture.get_attribute("src")}, {}
    for step, theme in enumerate(["light", "dark"], 1):
        page.emulate_media(color_scheme=theme)
        page.locator(f"body[data-jp-theme-name='JupyterLab {theme.title()}']").wait_for(state="attached")
        page.locator("#jupyterlab-splash").wait_for(state="detached")
        handle.press("ArrowRight")
        page.locator(f".widget-html img[alt^='Step {step}: swap']").wait_for()
        views.add(picture.get_attribute("src"))
        picture.evaluate("image => image.scrollIntoView({block: 'center'})")
        page.screenshot(path=tmp_path / f"{theme}.png")
        brightness[theme] = imread(tmp_path / f"{theme}.png")[..., :3].mean()
    assert len(views) == 3
    assert brightness["dark"] < brightness["light"] - 0.2
