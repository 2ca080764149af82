"""The speed part of the README. Every figure and verdict in it is computed from the saved rows."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from orderlearn.benchmark.plan import OURS, TRUTH
from orderlearn.benchmark.saved import GOOD, TIE, Saved, label
from orderlearn.experiments import store
from orderlearn.paper.tables import markdown, number


def _seconds(value: float) -> str:
    return number(value, ".1f" if value >= 10 else "#.2g" if value < 1 else ".2f")


def _outcome(run: Any) -> str:
    if run.outcome == "time-out":
        return f"time-out at {run.time_cap:g} s"
    if run.outcome == "memory-out":
        return f"memory-out at {run.memory_cap:,.0f} MB"
    if run.outcome == "reference":
        return ""
    return run.outcome if pd.isna(run.detail) else f"{run.outcome} ({run.detail})"


def comparison(runs: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The header and the lines of one table's runs, indexed by learner."""
    columns: dict[str, Callable[[Any], str]] = {
        "Learner": lambda run: label(run.Index),
        "Outcome": _outcome,
        "Score": lambda run: number(run.score, ",.2f"),
        "Per row": lambda run: number(run.score / run.rows),
        "Seconds": lambda run: _seconds(run.seconds),
        "Peak MB": lambda run: number(run.peak_mb, ",.0f"),
        "Edges": lambda run: number(run.edges, ",.0f"),
    }
    if TRUTH in runs.index:
        columns["Held out"] = lambda run: number(run.held_out)
        columns["SHD"] = lambda run: number(run.shd, ",.0f")
    return list(columns), [[cell(run) for cell in columns.values()] for run in runs.itertuples()]


def summary(saved: Saved) -> str:
    """Our run beside the peer that scored highest, and the peer that ended soonest."""
    lines, leads, sooner = [], [], 0
    for name, runs in saved.tables().items():
        ours, peers = runs.loc[OURS], runs[(runs.outcome == "finished") & (runs.index != OURS)]
        line = [name, number(ours.score / ours.rows), _seconds(ours.seconds)]
        if peers.empty:
            lines.append([*line, "none finished", *"––––"])
            continue
        best = peers[peers.score >= peers.score.max() - TIE].sort_values("seconds").iloc[0]
        leads.append(ours.score - best.score if ours.outcome == "finished" else -float("inf"))
        sooner += not ours.seconds <= peers.seconds.min()
        line += [label(best.name), number(best.score / best.rows), _seconds(best.seconds)]
        fastest = f"{label(peers.seconds.idxmin())}, {_seconds(peers.seconds.min())}"
        lines.append([*line, _seconds(saved.reached(name, best.score)), fastest])
    higher, lower = sum(lead > TIE for lead in leads), sum(lead < -TIE for lead in leads)
    header = ["Table", "Our score per row", "Our seconds", "Best peer", "Its score per row", "Its seconds"]
    return (
        f"A peer finished on {len(leads)} of {len(lines)} tables. Against the best peer, orderlearn scored "
        f"higher on {higher}, level on {len(leads) - higher - lower} and lower or not at all on {lower}. "
        f"Some peer ended sooner on {sooner}.\n\n"
        + markdown([*header, "Our seconds to that score", "Fastest peer"], lines)
    )


def details(saved: Saved) -> str:
    """Every run."""
    blocks = [
        f"Held out is the log-likelihood per row of {saved.facts['held_out_rows']:,} fresh rows. SHD is the "
        "structural Hamming distance to the generating network, between equivalence classes. That network's "
        "graph is scored and fitted like the others, but is not held to the limit on parents."
    ]
    for name, runs in saved.tables().items():
        first = runs.iloc[0]
        limits = (
            f"{first.variables} variables, at most {first.max_parents} parents, {first.time_cap:g} s each"
        )
        blocks.append(f"**{name}**: {limits}\n\n{markdown(*comparison(runs), 2)}")
    return "\n\n".join(blocks)


def growth(saved: Saved) -> str:
    """By what factor the time grew, at each step in rows and in variables."""
    steps: dict[str, dict[str, str]] = {}
    for axis, runs in saved.growth().items():
        sizes = runs.drop_duplicates("table").sort_values(axis)[["table", axis]].to_numpy().tolist()
        for (small, a), (large, b) in zip(sizes, sizes[1:], strict=False):
            before, after = saved.tables()[small].drop(TRUTH), saved.tables()[large].drop(TRUTH)
            early = saved.first_good(large) / saved.first_good(small)
            step = steps[f"{a:,} to {b:,} {axis}"] = {"orderlearn, first good answer": number(early, ".1f")}
            for name, run in after.iterrows():
                start = before.seconds[before.detail != "time limit"].get(name, float("nan"))
                late = run.outcome == "time-out" and pd.notna(start)
                factor = f"over {run.time_cap / start:.1f}" if late else number(run.seconds / start, ".1f")
                step[label(str(name))] = "over " * (run.detail == "time limit" and pd.notna(start)) + factor
    table = pd.DataFrame(steps).fillna("–")
    return (
        f"Each cell is the factor by which the time grew. A good answer is one within {GOOD:.0%} "
        "of the run's final score. The wide table is independent copies of the network, side by side.\n\n"
        + markdown(["Learner", *steps], table.itertuples())
    )


def rates(saved: Saved) -> str:
    """Families scored per second, and how the AD-tree takes more rows and more cores."""
    table = saved.rates.assign(rate=saved.rates.families / saved.rates.seconds)
    rows, rate = table.rows.min(), table.set_index(["counter", "rows", "cores"]).rate.to_dict()

    def ratio(first: tuple[str, int, int], second: tuple[str, int, int], form: str) -> str:
        return number(rate.get(first, float("nan")) / rate.get(second, float("nan")), form)

    tree, longer, pgmpy = ("AD-tree", rows, 1), ("AD-tree", 10 * rows, 1), ("pgmpy local_score", rows, 1)
    lines = [
        [run.counter, f"{run.rows:,}", run.cores, number(run.families, ",.0f"), _seconds(run.seconds)]
        + [number(run.rate, ",.0f") if run.outcome == "finished" else run.outcome]
        for run in table.itertuples()
    ]
    return (
        f"Every Alarm family with up to {table.max_parents[0]} parents, with nothing else running. Our times "
        f"are the median of {table.repeats[0]}, and include building the counter and pruning. Families over "
        "the same variables share their counts. pgmpy scores a random sample of the families, one by one.\n\n"
        f"{markdown(['Counter', 'Rows', 'Cores', 'Families', 'Seconds', 'Families per second'], lines)}\n\n"
        f"- On one core, the fast counter's rate is {ratio(('fast counter', rows, 1), pgmpy, ',.0f')} times "
        f"pgmpy's, and the AD-tree's is {ratio(tree, pgmpy, ',.0f')} times.\n"
        f"- Ten times the rows takes the AD-tree {ratio(tree, longer, '.2f')} times as long.\n"
        f"- Two cores give the AD-tree {ratio(('AD-tree', rows, 2), tree, '.2f')} times the rate of one."
    )


def inversions(saved: Saved) -> str:
    """Where a higher score gave a worse structure."""
    lines = []
    for _, pairs in saved.inversions().groupby(["table", "learner"], sort=False):
        first = pairs.iloc[0]
        others = [f"{label(pair.learner_other)} ({pair.shd_other:.0f})" for pair in pairs.itertuples()]
        lines.append([first.table, f"{label(first.learner)} ({first.shd:.0f})", "; ".join(others)])
    if not lines:
        return "No graph scored higher than one that was closer to the generating network."
    return (
        "The score is a guide to the truth, and with few rows a rough one: a better search can find a graph "
        "that fits the sample better than the true one does. SHD is in brackets.\n\n"
        + markdown(["Table", "This graph", "scored higher than these closer ones"], lines, 3)
    )


def method(saved: Saved) -> str:
    """What was run, and on what."""
    facts = saved.facts
    return (
        f"- Each learner ran once per table, in its own process on one core, {facts['jobs']} processes at a "
        "time. The scoring rates, the two-core one included, were measured alone. This part took "
        f"{facts['minutes']:.1f} minutes.\n"
        "- orderlearn ran with its defaults apart from the limit on parents, the one core, and a time limit "
        f"of {facts['limit_share']:.0%} of the cap, at which it returns its best so far.\n- The peers ran "
        "their greedy hill climb, and bnlearn-port also its tabu search where that is listed. Restarts, "
        "which can raise a peer's score and lengthen its run, were not used.\n"
        f"- The score is BDeu with equivalent sample size {facts['ess']:g}, over the states that occur. "
        "Every graph was scored again by `ol.score`. No learner was given the constant columns.\n"
        "- Seconds are for learning alone: no imports, no loading into a peer's own format and no "
        "compilation. Peak memory is the whole process's, imports included.\n"
        f"- All learners had the same time cap on a table, and {saved.runs.memory_cap.max():,.0f} MB.\n"
        f"- {_hardware(facts)}"
    )


def conditions(facts: store.Row) -> str:
    """How the part that saved these facts was measured."""
    return (
        f"{_hardware(facts)} Each run had one core, {facts['jobs']} ran at a time, and the cap was "
        f"{facts['time_cap']:g} s. This part took {facts['minutes']:.1f} minutes.{_warning(facts)}"
    )


def _hardware(facts: store.Row) -> str:
    versions = ", ".join(f"{name} {found or '(missing)'}" for name, found in facts["versions"].items())
    hardware = "{processor} ({system}, {cores} cores; Python {python}, numba {numba}, pandas {pandas})"
    return f"Measured on {hardware.format(**facts['machine'])}, with {versions}."


def _warning(facts: store.Row) -> str:
    size = facts["size"]
    return "" if size == "full" else f" **This is the {size} version,** which only shows that all works."


def readme(saved: Saved) -> str:
    """The whole part."""
    parts = {
        "# Score and speed on discrete tables": "The rows are in [runs.csv](runs.csv), "
        f"[traces.csv](traces.csv) and [rates.csv](rates.csv).{_warning(saved.facts)}\n\n{summary(saved)}\n\n"
        "![Score against time on each table](score-against-time.png)",
        "## Method": method(saved),
        "## Every run": details(saved),
        "## Growth in rows and variables": f"![Seconds against size](growth.png)\n\n{growth(saved)}",
        "## Families scored per second": rates(saved),
        "## Where a higher score gave a worse structure": inversions(saved),
    }
    return "\n\n".join(f"{title}\n\n{text}" for title, text in parts.items()) + "\n"


def write(saved: Saved, folder: str | Path) -> None:
    """Write the pictures."""
    import matplotlib.pyplot as plt

    from orderlearn.benchmark import figures

    for name, draw in {"score-against-time": figures.score_against_time, "growth": figures.growth}.items():
        figure = draw(saved)
        figure.savefig(Path(folder, f"{name}.png"), dpi=110)
        plt.close(figure)
