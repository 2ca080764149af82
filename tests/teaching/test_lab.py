"""Notebooks in a real JupyterLab, started by ./reproduce.sh lab and driven by headless Chromium.

The screenshots are left in the test's temporary folder; `--basetemp` chooses where that is.
"""

import json
import os
import secrets
import subprocess
import time
from pathlib import Path

import pytest
from browser import card, check_figures, chromium, gaussian, observe
from matplotlib.image import imread

import orderlearn as ol

ROOT = Path(__file__).parents[2]
START = [ROOT / "reproduce.sh", "lab"]
SETTINGS = {
    "apputils-extension/themes": {"adaptive-theme": True},  # follow the browser's light or dark
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},  # every cell is in the page
}
PATIENCE = 600  # seconds: the first start may install packages, and the first run compiles
NOTEBOOKS = {
    "slider.ipynb": [
        "import orderlearn as ol\nfrom orderlearn import teaching",
        "rows = ol.datasets.network('asia').sample(500)",
        "teaching.slider(teaching.record(rows, ol.OrderingSearch(), steps=5, max_parents=2))",
    ],
    "live.ipynb": [
        f"import sys\nsys.path.append({str(ROOT / 'tests')!r})\nimport browser\nimport orderlearn as ol",
        "ol.datasets.network('alarm')",
        "ol.datasets.network('alarm').explore()",
        "browser.gaussian()",
        "found = ol.discover(ol.datasets.network('asia').sample(500), replicates=5, progress=True)",
    ],
}


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """Gives a notebook's address, in a JupyterLab with settings of its own."""
    nbformat = pytest.importorskip("nbformat")
    tmp_path = tmp_path_factory.mktemp("lab")
    (tmp_path / "served").mkdir()
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    for name, sources in NOTEBOOKS.items():
        cells = [nbformat.v4.new_code_cell(source) for source in sources]
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "served" / name)
    for name, values in SETTINGS.items():
        file = tmp_path / "config/lab/user-settings/@jupyterlab" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    token, log = secrets.token_hex(), tmp_path / "lab.log"
    folders = {f"JUPYTER_{kind.upper()}_DIR": str(tmp_path / kind) for kind in ("config", "data", "runtime")}
    environment = os.environ | folders | {"JUPYTER_TOKEN": token}
    environment.pop("MPLBACKEND", None)
    command = [*START, "--no-browser", "--ip=127.0.0.1", "--port=0"]
    command += [f"--ServerApp.root_dir={tmp_path / 'served'}", "--LabApp.extension_manager=readonly"]
    with log.open("w") as output:
        server = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + PATIENCE
        while "is running at" not in log.read_text() or not list(tmp_path.glob("runtime/jpserver-*.json")):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        port = json.loads(next(tmp_path.glob("runtime/jpserver-*.json")).read_text())["port"]
        yield lambda name: f"http://127.0.0.1:{port}/lab/workspaces/{name[0]}/tree/{name}?token={token}"
    finally:
        server.terminate()
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 900}, color_scheme="light")
    page.set_default_timeout(120_000)
    yield page
    page.close()


def run_all(page):
    page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text("Run All Cells", exact=True).click()
    page.locator(".jp-InputPrompt", has_text="[*]").first.wait_for()
    page.locator(".jp-InputPrompt", has_text="[*]").first.wait_for(state="detached", timeout=PATIENCE * 1000)


def test_the_slider_steps_through_the_search_in_both_themes(lab, page, tmp_path):
    page.goto(lab("slider.ipynb"))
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


def test_live_pictures_answer_apart_and_outlive_the_kernel(lab, page, tmp_path):
    alarm = ol.datasets.network("alarm")
    page.goto(lab("live.ipynb"))
    run_all(page)
    first, second, third = (page.locator(".app").nth(i) for i in range(3))
    assert page.locator(".jp-CodeCell").nth(4).locator(".jp-OutputArea").inner_text().strip() == ""

    observe(first, {"BP": "LOW", "HISTORY": "TRUE"})
    observe(second, {"PRESS": "HIGH"})
    observe(third, {"price": 0.05, "sun": 4})
    assert check_figures(first, alarm, {"BP": "LOW", "HISTORY": "TRUE"}) == 37
    assert check_figures(second, alarm, {"PRESS": "HIGH"}) == 37
    assert check_figures(third, gaussian(), {"price": 0.05, "sun": 4}) == 4

    cells = page.locator(".jp-Cell").count()
    third.get_by_role("combobox").press_sequentially("add box")  # keys that JupyterLab would act on
    assert third.get_by_role("combobox").input_value() == "add box"
    card(third, "crop").locator(".name").click()
    page.keyboard.type("aab")
    assert page.locator(".jp-Cell").count() == cells
    for theme in "light", "dark":
        page.emulate_media(color_scheme=theme)
        page.locator(f"body[data-jp-theme-name='JupyterLab {theme.title()}']").wait_for(state="attached")
        page.locator("#jupyterlab-splash").wait_for(state="detached")
        assert card(third, "crop").bounding_box()["width"] > 100
        third.screenshot(path=tmp_path / f"{theme}.png")
    assert (
        imread(tmp_path / "dark.png")[..., :3].mean() < 0.3 < imread(tmp_path / "light.png")[..., :3].mean()
    )

    page.get_by_role("menuitem", name="Kernel", exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text("Shut Down Kernel", exact=True).click()
    with page.expect_response(lambda reply: reply.request.method == "PUT" and "api/contents" in reply.url):
        page.keyboard.press("Control+s")
    page.reload()
    observe(first, {"CVP": "HIGH"})
    check_figures(first, alarm, {"CVP": "HIGH"})
