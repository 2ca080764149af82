"""`discover`: its choices, its answers on tables whose truth is known, and its confidence."""

import signal

import naive
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import orderlearn as ol
from orderlearn._runtime.jit import compiler
from orderlearn.cli import main
from orderlearn.core.tools import unpad
from orderlearn.learning import confidence
from orderlearn.learning.discovery import choices, replicates
from orderlearn.learning.solve import Plan, solve
from orderlearn.search.run import Run
from orderlearn.table import encode

ASIA = ol.datasets.network("asia")
ROWS = ASIA.sample(3000, seed=0)


def quick(df, **options):
    return ol.discover(df, **{"replicates": 0, "n_jobs": 1} | options)


def pairs(result):
    return {frozenset(edge) for edge in result.edges}


def said(result):
    return " ".join(result.notes)


def test_it_is_truer_than_the_best_score_and_as_sure_as_it_says():
    alarm, df = ol.datasets.network("alarm"), ol.datasets.load("alarm2", seed=7)
    found = ol.discover(df, n_jobs=1)
    assert ol.compare(found, alarm).shd < ol.compare(ol.learn(df, ol.AutoSearch(0.1)), alarm).shd / 2
    assert found.score == approx(ol.score(df, found, found.scoring))
    table = found.confidence
    assert set(zip(table.parent[table.kept], table.child[table.kept], strict=True)) == set(found.edges)
    sure = table[table.frequency >= 0.9]
    assert len(sure) > 35 and set(map(frozenset, zip(sure.parent, sure.child, strict=True))) <= pairs(alarm)


@pytest.mark.parametrize("kind", ["integers", "normal", "lognormal", "exponential"])
def test_noise_gives_next_to_nothing(kind):
    rng = np.random.default_rng(1)
    noise = rng.integers(3, size=(150, 200)) if kind == "integers" else getattr(rng, kind)(size=(150, 200))
    assert len(quick(noise).edges) < 20


def test_the_ess_follows_how_sharp_the_links_are():
    def chain(flip):
        return (np.random.default_rng(0).random((3000, 8)) < [0.5, *[flip] * 7]).cumsum(axis=1) % 2

    assert quick(chain(0.002)).scoring.ess < 2 < 10 < quick(chain(0.35)).scoring.ess


def test_whole_numbers_are_measurements_and_declared_categories_are_not():
    rng = np.random.default_rng(1)
    months = rng.integers(1, 72, 1500)
    df = pd.DataFrame({"months": months, "left": rng.random(1500) > months / 90})
    df["bill"] = (20 + months + rng.normal(0, 25, 1500)).round(2)
    df["region"] = pd.Categorical(rng.integers(15, size=1500))
    found = quick(df)
    assert pairs(found) == {frozenset({"months", "left"}), frozenset({"months", "bill"})}
    assert found.network.sample(500).nunique()[["months", "region"]].tolist() == [4, 15]
    assert "cut into 4 bins" in said(found)
    assert quick(df, bins={"bill": 2}).network.sample(500).nunique()[["months", "bill"]].tolist() == [4, 2]
    assert "Gaussian" in repr(quick(df[["months", "bill"]]).network)
    assert "discrete" in repr(quick(df[["months", "bill"]], bins=3).network)


@pytest.mark.parametrize("gappy", [False, True])
def test_skewed_measurements_are_guarded_and_predicted_in_their_own_units(gappy):
    rng = np.random.default_rng(0)
    df = pd.DataFrame(1000 * np.exp(rng.normal(size=(800, 4)).cumsum(axis=1) / 2), columns=list("abcd"))
    found = quick(df.mask(rng.random(df.shape) < 0.05) if gappy else df)
    assert pairs(found) == set(map(frozenset, ["ab", "bc", "cd"])) and "normal scores" in said(found)
    assert found.network.predict(df, "b").mean() == approx(df["b"].mean(), rel=0.1)


def test_links_that_are_linear_as_they_stand_are_not_bent():
    values = np.random.default_rng(0).lognormal(size=(3000, 5)).cumsum(axis=1)
    assert pairs(quick(values)) == {frozenset({v, v + 1}) for v in range(4)}


def test_blanks_are_unobserved():
    rng = np.random.default_rng(2)
    df = pd.DataFrame(rng.choice(list("xyz"), (600, 4)), dtype=object)
    df.iloc[:50, :3] = None
    assert quick(df).edges == [] != quick(df, missing="level").edges
    gappy = ROWS.mask(rng.random(ROWS.shape) < 0.02)
    found = quick(gappy, replicates=5)
    assert found.network.posterior({"xray": None}, "lung")["yes"][0] == approx(0.055, abs=0.02)
    assert found.confidence.frequency.max() == 1


def test_what_the_user_sets_is_used_and_not_called_a_choice():
    known = ol.Knowledge(required=[("asia", "tub")], forbidden=[("smoke", "lung"), ("lung", "smoke")])
    found = quick(ROWS, score="bic", max_parents=1, knowledge=known, replicates=4)
    assert type(found.scoring) is ol.BIC and max(map(len, found.parents.values())) == 1
    assert "score is" not in said(found) and "no limit" not in said(found)
    frequency = found.confidence.set_index(["parent", "child"]).frequency
    assert frequency["asia", "tub"] == 1 and ("smoke", "lung") not in frequency


def test_the_answer_does_not_depend_on_cores_or_replicates():
    df = naive.frame(naive.discrete_table(0, [3] * 24, 300), [3] * 24)
    one, three = (ol.discover(df, replicates=6, n_jobs=n_jobs) for n_jobs in (1, 3))
    assert one.parents == three.parents == quick(df).parents
    assert one.confidence.equals(three.confidence) and quick(df).confidence is None


def test_replicates_keep_an_exclusive_or():
    rng = np.random.default_rng(0)
    cells = rng.integers(2, size=(1000, 30))
    cells[:, 3] = cells[:, 1] ^ cells[:, 5] ^ (rng.random(1000) < 0.1)
    table = quick(cells, replicates=5).confidence
    among = table.parent.isin([1, 3, 5]) & table.child.isin([1, 3, 5])  # any of the three may be the child
    assert table.frequency[among].sum() >= 2


def test_a_parent_that_only_sharpens_the_prior_is_dropped():
    """Column 1 mostly copies column 0, which has many states. Column 2 is noise."""
    rng = np.random.default_rng(0)
    first = rng.integers(9, size=3000)
    second = np.where(rng.random(3000) < 0.02, (first + 1) % 9, first)
    df = pd.DataFrame({0: first, 1: second, 2: rng.random(3000) < 0.02})
    score = ol.BDeu(100)
    assert len(ol.learn(df, score=score).edges) > 1
    vetted = solve(encode(df), Plan(score, ol.AutoSearch(), vetted=True), Run())
    assert unpad(vetted.parents) in ([(), (0,), ()], [(1,), (), ()])


@pytest.mark.parametrize("n", [7, 14])
def test_links_to_a_copied_column_are_not_sure(n):
    rng = np.random.default_rng(0)
    cells = rng.integers(2, size=(500, n))
    cells[:, 1] = cells[:, 0]
    cells[:, 2:6] = cells[:, :1] ^ (rng.random((500, 4)) < 0.2)
    table = quick(cells, replicates=30).confidence
    either = (table.parent < 2) != (table.child < 2)
    shared = table.frequency[either & (table.parent < 6) & (table.child < 6)]
    assert len(shared) == 8 and shared.between(0.2, 0.8).all()


def test_a_large_table_gets_fewer_replicates_and_a_note(monkeypatch):
    monkeypatch.setattr(replicates, "LARGE", 1)
    found = ol.discover(ROWS, n_jobs=1)
    assert found.confidence is None and "0 replicates" in said(found)


@pytest.mark.parametrize(("limit", "finished"), [(1e-6, range(1)), (1000, range(1, 11))])
def test_the_time_limit_covers_the_replicates(limit, finished, monkeypatch):
    """The clock is the test's own, and each replicate puts it forward by 100 s."""
    resampled, clock, calls = confidence.resampled, compiler.clock, []
    monkeypatch.setattr(compiler, "clock", lambda: clock() + 100 * len(calls))
    monkeypatch.setattr(confidence, "resampled", lambda *given: calls.append(1) or resampled(*given))
    found = ol.discover(ROWS, replicates=100_000, time_limit=limit, n_jobs=1)
    assert found.stopped == "time limit" and "of 100,000 replicates" in said(found)
    assert len(calls) in finished and (found.confidence is None) == (not calls)


def test_ctrl_c_keeps_the_network_and_the_finished_replicates(monkeypatch):
    resampled, calls = confidence.resampled, []

    def interrupted(*arguments):
        calls.append(1)
        if len(calls) == 4:
            signal.raise_signal(signal.SIGINT)
        return resampled(*arguments)

    monkeypatch.setattr(confidence, "resampled", interrupted)
    found = ol.discover(ROWS, n_jobs=1)
    assert found.stopped == "interrupted" and found.parents == quick(ROWS).parents
    assert found.confidence is not None and "Ctrl-C ended the bootstrap" in said(found)


def test_ctrl_c_while_the_score_is_chosen_keeps_the_draft(monkeypatch):
    monkeypatch.setattr(choices, "likeliest_ess", lambda *arguments: signal.raise_signal(signal.SIGINT))
    found = ol.discover(ROWS, n_jobs=1)
    assert found.stopped == "interrupted" and found.edges and str(found.scoring) in said(found)


def test_frequencies_from_very_few_rows_get_a_warning():
    noise = np.random.default_rng(0).normal(size=(30, 30))
    assert "Trust only the highest" in said(quick(noise, replicates=3))


def test_the_picture_tells_sure_from_doubtful():
    found = ol.discover(ASIA.sample(300, seed=0), n_jobs=1)

    def key(ax):
        return " ".join(text.get_text() for text in ax.get_legend().get_texts())

    assert "doubtful" in key(found.plot()) and "sure" in key(found.plot("either"))
    assert "doubtful" not in key(found.plot(sure=True))
    with pytest.raises(ValueError, match="discover"):
        quick(ROWS).plot(sure=True)


@pytest.mark.parametrize("option", ["replicates", "max_parents", "time_limit", "score", "missing", "bins"])
def test_a_mistake_names_the_argument(option):
    with pytest.raises(ValueError, match=option):
        ol.discover(ROWS, **{option: -1})


def test_the_command(tmp_path, capsys):
    counts = ROWS.astype(str).value_counts().reset_index()
    counts.loc[len(counts) - 1, "xray"] = "?"
    counts.to_csv(tmp_path / "t.csv", index=False)
    flags = [
        "--weights",
        "count",
        "--blanks",
        "?",
        "--replicates",
        "5",
        "--sure",
        "--plot",
        tmp_path / "t.png",
    ]
    assert main(["discover", *map(str, [tmp_path / "t.csv", *flags])]) == 0
    out = capsys.readouterr().out
    assert "bronc -> dysp  (frequency 1.00" in out and "8 variables" in out and "unobserved in 'xray'" in out
    assert (tmp_path / "t.png").exists()


def test_repeated_rows_that_are_learned_by_heart_get_a_note():
    df = pd.DataFrame(np.random.default_rng(0).choice(list("abc"), (60, 9)))
    assert not any("memorise" in note for note in ol.discover(df, replicates=0).notes)
    unscreened = ol.discover(pd.concat([df] * 3), replicates=0, screen=False)
    assert any("memorise" in note for note in unscreened.notes)
