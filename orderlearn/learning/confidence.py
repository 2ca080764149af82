"""Confidence in edges and their directions, by the bootstrap (Friedman, Goldszmidt and Wyner 1999)."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from html import escape
from math import prod
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from orderlearn._runtime import checks
from orderlearn._runtime.clock import Stop
from orderlearn.core.score import MAX_CELLS
from orderlearn.core.tools import unpad
from orderlearn.graph import CLEAR, Edge, ancestors
from orderlearn.learning import em
from orderlearn.learning.learner import planned
from orderlearn.learning.preparation import as_table, limit_of
from orderlearn.learning.solve import Plan, solve
from orderlearn.network import Network, fit
from orderlearn.search.run import Run
from orderlearn.table import Data, Table
from orderlearn.table.notes import counted
from orderlearn.table.weights import as_repeats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DRAWS = 100_000  # up to so many weighted cases are drawn one by one, just as the expanded rows would be

Arrows = dict[tuple[int, int], float]  # a replicate's edges: 1 if the direction is decided, else 0.5


class Link(NamedTuple):
    """Two variables, how often they were joined, and how often, of those times, from parent to child."""

    parent: int
    child: int
    frequency: float
    direction: float

    def reversed(self) -> Link:
        return Link(self.child, self.parent, self.frequency, 1 - self.direction)


@dataclass(frozen=True, repr=False, eq=False)
class Confidence:
    """What `bootstrap` found.

    `edges` has a row for each pair of variables that any replicate joined, most frequent first:
    `frequency` is the share of replicates that join them, `direction` the share of those that point from
    `parent` to `child` (an undecided arrow counts half), and `kept` says whether the edge is in `network`,
    the averaged network fitted to the whole table. `n` is the number of replicates that finished.

    >>> df = pd.DataFrame({"rain": [0, 1] * 50, "wet": [0, 1] * 50})
    >>> bootstrap(df, n=5, n_jobs=1).edges[["frequency", "direction", "kept"]]
       frequency  direction  kept
    0        1.0        0.5  True
    """

    edges: pd.DataFrame
    network: Network
    n: int
    threshold: float
    notes: tuple[str, ...]

    @property
    def parents(self) -> dict[Any, tuple[Any, ...]]:
        """The parents of each variable in the averaged network."""
        return dict(self.network.parents)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the averaged network, and any edge that reached the threshold but did not fit in it."""
        from orderlearn import plots

        shown = self.edges[self.edges["frequency"] >= self.threshold]
        pairs: list[Edge] = list(zip(shown["parent"], shown["child"], strict=True))
        frequency, direction = (dict(zip(pairs, shown[c], strict=True)) for c in ("frequency", "direction"))
        return plots.confidence(self.parents, frequency, direction, ax=ax, **options)

    def _summary(self) -> str:
        return (
            f"{counted(self.n, 'bootstrap replicate')}. Edges seen: {len(self.edges):,}; "
            f"kept at threshold {self.threshold:g}: {self.edges['kept'].sum():,}."
        )

    def __repr__(self) -> str:
        rows = [self.edges.round(2).to_string(index=False, max_rows=20)] if len(self.edges) else []
        return "\n".join([self._summary(), *self.notes, *rows])

    def _repr_html_(self) -> str:
        from orderlearn import plots

        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        rows = self.edges.head(200).round(2).to_html(index=False)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{self._summary()}</p><ul>{notes}</ul>'
            f"{plots.to_html(self.plot)}<details><summary>Most frequent edges</summary>{rows}</details></div>"
        )


def bootstrap(
    df: Data,
    n: int = 100,
    *,
    threshold: float = 0.5,
    seed: int = 0,
    n_jobs: int = -1,
    progress: bool | None = None,
    **learn_options: Any,
) -> Confidence:
    """Learn a network from each of `n` resamples of the rows, and count how often each edge appears.

    The averaged network takes the edges whose frequency reaches `threshold`. Other options go to `learn`;
    a `time_limit` is for each replicate. Ctrl-C keeps the replicates that have finished.

    >>> df = pd.DataFrame({"rain": [0, 1] * 50, "wet": [0, 1] * 50})
    >>> len(bootstrap(df, n=5, n_jobs=1).network.edges)
    1
    """
    checks.whole("n", n, least=1)
    checks.number("threshold", threshold)
    if threshold > 1:
        raise ValueError(f"threshold is a share of the replicates, so at most 1, not {threshold!r}.")
    run = Run(None, seed, n_jobs, progress)
    about_table = learn_options.keys() & {"missing", "bins", "weights", "interventions"}
    coding = {name: learn_options.pop(name) for name in about_table}
    plan = planned(**learn_options)
    table = as_table(df, plan.scoring, **coding)
    plan.compile(table, run)
    replicates = replicate(Resampling(table, plan, seconds_each=learn_options.get("time_limit")), n, run)
    if not replicates:
        raise KeyboardInterrupt
    table = getattr(table, "plain", table)  # the table that the network is fitted to
    links = _tally(replicates)
    frequent = [link for link in links if link.frequency >= threshold]
    families = _average(frequent, replicates, table, limit_of(plan.max_parents))
    frame = edge_table(replicates, families, table.labels)
    notes = list(table.notes)
    if len(replicates) < n:
        notes.append(f"Interrupted after {len(replicates):,} of {n:,} replicates.")
    if lost := len(frequent) - int(frame["kept"].sum()):
        notes.append(f"Left out {counted(lost, 'frequent edge')}, to avoid a cycle or too large a family.")
    ess = plan.scoring.smoothing
    if em.has_blanks(table):
        table = em.expected(table, families, run.rng, ess)
    return Confidence(frame, fit(table, families, ess), len(replicates), threshold, tuple(notes))


class Resampling(NamedTuple):
    """What all replicates share."""

    table: Table
    plan: Plan
    seconds_each: float | None = None
    deadline: float = np.inf  # for them all, by the wall clock, which a cluster's workers can read too


def replicate(
    shared: Resampling, count: int, run: Run, enough: Callable[[list[Arrows]], bool] = lambda done: False
) -> list[Arrows]:
    """The edges learned from so many resamples, or until they are `enough` or the run is stopped."""
    done: list[Arrows] = []
    shared = shared._replace(deadline=time.time() + run.seconds_left)
    with run.watching():
        seeds = run.rng.integers(2**63, size=count).tolist()
        for arrows in run.map(_replicate, shared, seeds, "bootstrap", final=True):
            if isinstance(arrows, str):
                raise Stop(arrows)
            done.append(arrows)
            if enough(done):
                break
    return done


def _replicate(shared: Resampling, seed: int) -> Arrows | str:
    """One replicate's edges, or the reason why it did not finish."""
    hurried = np.isfinite(shared.deadline)
    run = Run(max(shared.deadline - time.time(), 1e-3) if hurried else shared.seconds_each, seed)
    found = solve(resampled(shared.table, np.random.default_rng(seed)), shared.plan, run)
    if found.stopped == "interrupted" or (hurried and found.stopped == "time limit"):
        return found.stopped
    families = unpad(found.parents)
    loose = set(found.problem.rules.undecided(families))
    return {(a, b): 0.5 if (a, b) in loose else 1.0 for b, family in enumerate(families) for a in family}


def resampled(table: Table, rng: np.random.Generator) -> Table:
    """As many cases again, drawn with replacement. A row that is drawn twice weighs twice as much.

    Whole weights count cases. Fractions are survey weights, and there a row is a case. Where the table has
    units, such as groups, whole units are drawn.
    """
    table = em.one_completion(table, rng)
    rows = table.rows
    weights = np.ones(rows) if table.weights is None else table.weights
    if table.units is not None:
        _, unit = np.unique(table.units, return_inverse=True)
        count = unit.max() + 1
        weights = weights * np.bincount(rng.integers(count, size=count), minlength=count)[unit]
    elif as_repeats(weights) is None:
        weights = weights * np.bincount(rng.integers(rows, size=rows), minlength=rows)
    elif (cases := int(weights.sum())) <= max(rows, MAX_DRAWS):
        drawn = np.repeat(np.arange(rows), weights.astype(np.int64))[rng.integers(cases, size=cases)]
        weights = np.bincount(drawn, minlength=rows)
    else:
        weights = rng.multinomial(cases, weights / cases)
    if table.intervened is not None:  # each family needs some row in which its child was not set
        weights[(~table.intervened)[~(~table.intervened & (weights > 0)).any(axis=1)].any(axis=0)] = 1
    return replace(table.take(np.flatnonzero(weights)), weights=weights[weights > 0].astype(float))


def _tally(replicates: Sequence[Arrows]) -> list[Link]:
    """Each joined pair in its commoner direction, the most frequent and then the most decided first."""
    votes: defaultdict[tuple[int, int], float] = defaultdict(float)
    for arrows in replicates:
        for (a, b), share in arrows.items():
            votes[a, b] += share
            votes[b, a] += 1 - share
    links = []
    for (a, b), forward in votes.items():
        total = forward + votes[b, a]
        if (forward, b) > (votes[b, a], a):
            links.append(Link(a, b, total / len(replicates), forward / total))
    return sorted(links, key=lambda link: (-link.frequency, -link.direction, link))


def _average(
    links: Sequence[Link], replicates: Sequence[Arrows], table: Table, max_parents: int
) -> list[tuple[int, ...]]:
    """Add the links in turn, unless they would close a cycle or overfill a family.

    Knowledge holds without being consulted: an edge only ever points as it did in some replicate, and a
    required edge is in every replicate with its direction decided, so it comes first.

    Where the direction is unclear, a narrow majority for each edge alone could make v-structures that
    hardly any replicate has. Such an edge points as it does in the most typical replicate that has it.
    """
    wanted = {pair for a, b, *_ in links for pair in [(a, b), (b, a)]}
    typical = sorted(replicates, key=lambda arrows: len(arrows) - 2 * len(wanted & arrows.keys()))
    first = {pair: i for i, arrows in reversed(list(enumerate(typical))) for pair in arrows}
    families: list[list[int]] = [[] for _ in table.columns]
    arities = table.arities.tolist()
    for a, b, _, direction in links:
        ways = (
            [(a, b)] if direction >= CLEAR else sorted({(a, b), (b, a)} & first.keys(), key=first.__getitem__)
        )
        for parent, child in ways:
            cells = prod(arities[v] for v in (parent, child, *families[child]))
            if (
                len(families[child]) < max_parents
                and cells <= MAX_CELLS
                and child not in ancestors(families, parent)
            ):
                families[child].append(parent)
                break
    return [tuple(sorted(family)) for family in families]


def edge_table(
    replicates: Sequence[Arrows], families: Sequence[tuple[int, ...]], labels: Sequence[Any]
) -> pd.DataFrame:
    """A row for each pair that a replicate or the network joins. Its edges point as they do there."""
    links = _tally(replicates)
    seen = {frozenset(link[:2]) for link in links}
    links += [Link(a, b, 0, 0.5) for b, family in enumerate(families) for a in family if {a, b} not in seen]
    turned = [link.reversed() if link.child in families[link.parent] else link for link in links]
    rows = [(labels[a], labels[b], frequency, share, a in families[b]) for a, b, frequency, share in turned]
    frame = pd.DataFrame(rows, columns=[*Link._fields, "kept"], dtype=object)
    return frame.astype({"frequency": float, "direction": float, "kept": bool})
