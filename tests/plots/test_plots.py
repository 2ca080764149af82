import base64
import io
import itertools
import os
import random
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from orderlearn import graph, plots, teaching
from orderlearn.plots.layered import layered

LONG = [f"How satisfied are you with the service in department {i}?" for i in range(30)]
ODD = [3, (1, "a"), "größe", "<b>", "$x$", r"$\frac{$", "_hidden", "a, 'b'", None]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def random_dag(names, most=2, seed=0):
    rng, names = random.Random(seed), list(names)
    return {v: tuple(rng.sample(names[:i], min(i, rng.randint(0, most)))) for i, v in enumerate(names)}


def chain(names):
    return {names[0]: ()} | {b: (a,) for a, b in itertools.pairwise(names)}


def shown(ax):
    return [text.get_text().replace("\n", " ") for text in ax.texts]


def remark(ax):
    return ax.get_legend().get_title().get_text().replace("\n", " ")


def assert_legible(ax, smallest=4):
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    key = [ax.get_legend().get_window_extent()] if ax.get_legend() else []
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes + key, 2))
    assert all(ax.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())
    assert min(text.get_fontsize() for text in ax.texts) >= smallest


GRAPHS = {
    "one": {"a": ()},
    "empty": dict.fromkeys(range(30), ()),
    "long names": random_dag(LONG),
    "long chain": chain(LONG),
    "star": {i: (0,) if i else () for i in range(40)},
    "odd labels": random_dag(ODD),
}


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("name", GRAPHS)
def test_every_name_is_shown_and_none_overlap(name, given):
    parents = GRAPHS[name]
    ax = plt.subplots(figsize=(8, 6))[1] if given else None
    drawn = plots.network(parents, undecided=graph.undecided(parents), ax=ax)
    assert ax in (None, drawn)
    assert sorted(shown(drawn)) == sorted(map(str, parents))
    assert_legible(drawn, 4 if given else 7.9)


def test_names_stay_apart_when_the_figure_shrinks_afterwards():
    ax = plots.network(GRAPHS["long names"])
    ax.figure.set_size_inches(5, 5)
    assert_legible(ax, 2)


def test_small_axes_get_fewer_names_rather_than_tiny_ones():
    assert_legible(plots.network(random_dag(range(1000, 1100)), ax=plt.subplots(figsize=(3, 3))[1]), 7)


@pytest.mark.parametrize(
    ("parents", "says"),
    [
        (random_dag(range(300)), "300 variables"),
        (random_dag(range(5000), 3), "400 of 5,000 variables"),
        ({i: (0,) if i else () for i in range(1000)}, "400 of 1,000 variables"),
        (dict.fromkeys(range(2000), ()), "2,000 variables, 0 edges"),
        (dict.fromkeys(range(500), ()) | {1: (0,)}, "498 variables without edges"),
    ],
)
def test_large_networks_say_what_is_shown(parents, says):
    ax = plots.network(parents)
    assert says in remark(ax)
    assert_legible(ax, 7)


@pytest.mark.parametrize("seed", range(12))
def test_edges_join_their_boxes_and_cross_no_box(seed):
    rng = random.Random(seed)
    pairs = graph.edges(random_dag(range(24), 1 + seed % 3, seed))
    if seed % 2:  # deep enough to be folded
        pairs = sorted({*pairs[::4], *itertools.pairwise(range(24))})
    sizes = [complex(rng.uniform(24, 120), rng.choice([18, 42])) for _ in range(24)]
    centres, boxes, routes, _ = layered(sizes, pairs, rng.choice([600 + 200j, 400 + 400j, 200 + 600j]))

    def outside(points, node):
        away = points - centres[node]
        return np.maximum(abs(away.real) - boxes[node].real / 2, abs(away.imag) - boxes[node].imag / 2)

    assert set(routes) == set(pairs)
    for (a, b), route in routes.items():
        assert abs(outside(route[0], a)) < 1e-6 and abs(outside(route[-1], b)) < 1e-6
        points = np.linspace(route[:-1], route[1:], 8)
        assert min(outside(points, node).min() for node in centres) > -1e-6


def test_arrows_point_at_the_child_even_against_the_flow():
    ax = plots.difference(chain("abc"), missing=[("c", "a")])
    at = {text.get_text(): np.array(text.get_position()) for text in ax.texts}
    tips = [path.vertices[0] for path in ax.collections[1].get_paths()]
    assert [min(at, key=lambda node: np.linalg.norm(at[node] - tip)) for tip in tips] == ["b", "c", "a"]


def test_strength_sets_width_and_undecided_edges_are_dashed():
    strength = {("a", "b"): -3.0, ("b", "c"): 10.0, ("c", "d"): 500.0}
    shafts = plots.network(chain("abcd"), strength=strength, undecided=[("b", "c")]).collections[0]
    assert 0 < shafts.get_linewidth()[0] < shafts.get_linewidth()[1] < shafts.get_linewidth()[2]
    assert [dashes is not None for _, dashes in shafts.get_linestyle()] == [False, True, False]


def test_neighbourhood_is_the_markov_blanket():
    parents = chain(["grandparent", "parent", "me", "child", "grandchild"])
    parents |= {"spouse": (), "child": ("me", "spouse")}
    assert set(shown(plots.network(parents, "me"))) == {"parent", "me", "child", "spouse"}
    with pytest.raises(ValueError, match="column='spose'.*'spouse'"):
        plots.network(parents, "spose")


def test_a_hub_keeps_its_strongest_children():
    ax = plots.network(GRAPHS["star"], 0, strength={(0, i): i for i in range(1, 40)})
    assert set(shown(ax)) == {"0", *map(str, range(10, 40))}
    assert "Not shown: 9 " in remark(ax)


def test_trace_draws_a_step_line_for_each_name():
    frame = pd.DataFrame({"seconds": [0.01, 0.5, 2.0], "score": [-30.0, -20.0, -19.0]})
    ax = plots.trace({r"$\frac{$": frame, "other": frame[:1], "none": frame[:0]})
    ax.figure.canvas.draw()
    assert [list(line.get_ydata()) for line in ax.lines] == [[-30, -20, -19], [-30], []]
    assert (ax.get_xscale(), plots.trace(frame[1:]).get_xscale()) == ("log", "linear")
    with pytest.raises(ValueError, match="result.trace"):
        plots.trace(frame[["score"]])


def image(html):
    return base64.b64decode(html.split("base64,")[1].split('"')[0])


def test_html_is_opaque_and_leaves_figures_and_settings_alone():
    mine = plt.figure()
    with mpl.rc_context({"figure.facecolor": (1, 1, 1, 0)}):
        before = dict(mpl.rcParams)
        html = plots.to_html(lambda: plots.network(GRAPHS["odd labels"], title=r"$\frac{$"))
        assert dict(mpl.rcParams) == before
    assert plt.get_fignums() == [mine.number]
    assert plt.imread(io.BytesIO(image(html)))[..., 3].min() == 1


def test_letters_that_no_font_has_are_left_to_the_browser():
    assert (
        "\U00013000&lt;b&gt;" in image(plots.to_html(lambda: plots.network({"\U00013000<b>": ()}))).decode()
    )


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_pictures_can_be_saved(tmp_path, suffix):
    plots.network(GRAPHS["odd labels"]).figure.savefig(tmp_path / f"network.{suffix}")
    assert (tmp_path / f"network.{suffix}").stat().st_size > 1000


def test_control_characters_leave_an_svg_valid():
    odd = "a\x1b\x00\uffff$_$"
    frame = pd.DataFrame({"seconds": [1], "score": [2]})
    for ax in (
        plots.network({odd: ()}, title=odd),
        plots.trace({odd: frame}),
        teaching.draw_order([odd, "b"], {odd: [], "b": []}, title=odd),
    ):
        with plt.rc_context({"svg.fonttype": "none"}):
            ax.figure.savefig(file := io.BytesIO(), format="svg")
        assert r"a\x1b\x00\uffff$_$" in ElementTree.fromstring(file.getvalue()).itertext()


def test_the_picture_is_the_same_in_every_process():
    code = f"from orderlearn.plots import *; print(to_html(lambda: network({GRAPHS['long names']})))"
    another = os.environ | {"PYTHONHASHSEED": "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"}
    theirs = subprocess.check_output([sys.executable, "-c", code], env=another, text=True)
    assert theirs.strip() == plots.to_html(lambda: plots.network(GRAPHS["long names"]))
