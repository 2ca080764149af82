"""The progress bar, on a clock that the tests move."""

from types import SimpleNamespace

import pytest

import orderlearn as ol
from orderlearn._runtime import progress

display = pytest.importorskip("IPython.display")


@pytest.fixture
def notebook(monkeypatch):
    """For each output that is displayed, all that it has shown."""
    outputs = []

    def shown(bundle, **options):
        history = [bundle.get("text/html")]
        outputs.append(history)
        return SimpleNamespace(update=lambda bundle, raw: history.append(bundle.get("text/html")))

    monkeypatch.setattr(display, "display", shown)
    monkeypatch.setattr(progress, "_in_notebook", lambda: True)
    monkeypatch.setattr(progress, "REDRAW", 0)
    return outputs


@pytest.mark.parametrize(
    ("limit", "left"), [(None, "about 30 s left"), (500, "about 30 s left"), (30, "at most 10 s left")]
)
def test_the_time_left_comes_from_the_steps_done_or_the_limit(limit, left, notebook):
    now = [10]
    bar = progress.Bar(lambda: now[0], limit, at_once=True)
    bar.count(0, 8)
    now[0] = 20
    bar.count(2, 8)
    bar.show("<working>")
    assert f"20 s, &lt;working&gt;; {left}" in notebook[0][0]


def test_a_quick_call_shows_nothing(notebook, monkeypatch):
    monkeypatch.setattr(progress, "DELAY", 1e6)
    ol.discover(ol.datasets.network("asia").sample(200), replicates=2, n_jobs=1)
    assert [history for history in notebook if "compiling" not in history[0]] == []


def test_discover_has_one_bar_shows_its_network_early_and_leaves_nothing(notebook, monkeypatch, capsys):
    df = ol.datasets.network("asia").sample(200)
    ol.discover(df, replicates=1, n_jobs=1, progress=False)  # so that nothing is left to compile
    capsys.readouterr()
    monkeypatch.setattr(progress, "WORTH_A_PREVIEW", 0)
    found = ol.discover(df, replicates=3, n_jobs=1, progress=True)
    bar, preview = notebook
    assert "bootstrap 3/3" in bar[-2] and any("bootstrap" not in text for text in bar[:-1])
    assert f"{len(found.edges)} links among" in preview[0] and "yet to be measured" in preview[0]
    assert bar[-1] is preview[-1] is None and capsys.readouterr().err == ""
