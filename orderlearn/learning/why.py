"""Why two columns are joined, or are not, in terms of the score that chose the network."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orderlearn import graph
from orderlearn.core.tools import pad
from orderlearn.learning.preparation import scorer_for
from orderlearn.learning.summary import Paragraph
from orderlearn.network.frames import position
from orderlearn.scores.knowledge import Rules
from orderlearn.scores.settings import Score
from orderlearn.table import Table
from orderlearn.table.notes import counted, quoted

CAUTION = "This is about what goes together in the table, and does not show what causes what."


def _changes(gain: float) -> str:
    if not np.isfinite(gain):
        return "would make a family too large for these rows"
    digits = 0 if abs(gain) >= 100 else 1
    return f"would {'raise' if gain > 0 else 'lower'} the score by {abs(gain):,.{digits}f} nats"


@dataclass
class Reasons:
    """What a result knows of its edges. Its methods take variables by number, apart from `why`."""

    table: Table
    scoring: Score
    families: Sequence[tuple[int, ...]]
    rules: Rules
    gains: Mapping[graph.Edge, float]  # the strongest first
    undecided: Sequence[graph.Edge]
    confidence: pd.DataFrame | None
    doubts: Mapping[graph.Edge, float]
    discovered: bool

    def __post_init__(self) -> None:
        self.labels = self.table.labels
        self.scorer = scorer_for(self.table, self.scoring, 1 + max(map(len, self.families))).unlimited()

    def why(self, first: Any, second: Any) -> Paragraph:
        """What `Result.why` says."""
        a, b = (position(label, self.labels) for label in (first, second))
        if a == b:
            raise ValueError(f"Name two different columns, not {first!r} twice.")
        if aside := [self.labels[v] for v in (a, b) if self.table.columns[v].isolated]:
            return Paragraph(
                f"They are not joined: {quoted(aside)} was set aside, as an ID, text or a constant."
            )
        if b in self.families[a]:
            a, b = b, a
        sentences = self.joined(a, b) if a in self.families[b] else self.apart(a, b)
        return Paragraph("\n".join([*sentences, *self.replicates(a, b), CAUTION]))

    def gain(self, child: int, before: Sequence[int], after: Sequence[int]) -> float:
        """What the score gains if the child's parents change."""
        scores = self.scorer.families(np.array([child, child]), pad([before, after]))
        return float(scores[1] - scores[0])

    def arrow(self, parent: int, child: int) -> str:
        return f"{self.labels[parent]!r} → {self.labels[child]!r}"

    def joined(self, parent: int, child: int) -> Iterator[str]:
        edge = (self.labels[parent], self.labels[child])
        others = [v for v in self.families[child] if v != parent]
        beyond = f", even with {quoted([self.labels[v] for v in others])} known" if others else ""
        loss = self.gain(child, self.families[child], others)
        rank = list(self.gains).index(edge) + 1
        yield f"They are joined, as {self.arrow(parent, child)}."
        if parent in self.rules.required[child]:
            yield f"Your knowledge requires this edge. Taking it out {_changes(loss)}."
            return
        yield (
            f"One tells about the other{beyond}: taking the edge out {_changes(loss)}. "
            f"By that measure it is number {rank:,} of {counted(len(self.gains), 'edge')}."
        )
        if not self.rules.free(np.array([parent]))[0, child]:
            yield "Your knowledge settles its direction."
        elif edge in self.undecided:
            yield "The table cannot tell its direction: an equivalent network has it the other way."

    def apart(self, a: int, b: int) -> Iterator[str]:
        alone = self.gain(b, [], [a])
        verdict = "though they do go together" if alone > 0 else "and show little sign of going together"
        yield f"They are not joined, {verdict}: with no other edges, one between them {_changes(alone)}."
        if between := self.between(a, b):
            yield f"The network relates them through {quoted(between)}."
        yield from self.adding(a, b)
        yield from self.adding(b, a)

    def between(self, a: int, b: int) -> list[Any]:
        """The columns on the shortest path that has no collider, along which dependence can pass."""
        import networkx

        upwards = networkx.DiGraph(dict(enumerate(self.families)))
        from_a, from_b = (networkx.single_source_shortest_path(upwards, v) for v in (a, b))
        paths = [from_a[top] + from_b[top][-2::-1] for top in from_a if top in from_b]
        return [self.labels[v] for v in min(paths, key=len, default=[])[1:-1]]

    def adding(self, parent: int, child: int) -> Iterator[str]:
        rules = self.rules
        family = self.families[child]
        arrow = self.arrow(parent, child)
        if not rules.free(np.array([child]))[0, parent]:
            yield f"Your knowledge rules out {arrow}."
            return
        if child in graph.ancestors(self.families, parent):
            yield f"Adding {arrow} would close a cycle."
            return
        gain = self.gain(child, family, [*family, parent])
        swaps = {
            old: self.gain(child, family, [parent if v == old else v for v in family])
            for old in family
            if old not in rules.required[child]
        }
        sentence = f"Adding {arrow} {_changes(gain)}."
        if swaps:
            best = max(swaps, key=swaps.__getitem__)
            sentence += f" Putting it in place of {self.arrow(best, child)} {_changes(swaps[best])}."
        yield sentence
        if max([gain, *swaps.values()]) > 1e-6:
            pruned = ", or discover took the gain for an effect of the prior" if self.discovered else ""
            yield f"So a limit on the search (parents, candidates or time) kept it out{pruned}."

    def replicates(self, a: int, b: int) -> Iterator[str]:
        if (self.labels[a], self.labels[b]) in self.doubts:
            yield "It is not sure: rows that belong together are so alike that they could make such a link."
        elif self.confidence is not None:
            pair = {self.labels[a], self.labels[b]}
            rows = self.confidence.itertuples(index=False)
            share = sum(row.frequency for row in rows if {row.parent, row.child} == pair)
            yield f"They were joined in {share:.0%} of the bootstrap replicates."
