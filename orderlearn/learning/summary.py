"""A result in words: a few lines to show with it, and a paragraph that says all that was done."""

import inspect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.graph import SURE, Edge
from orderlearn.learning.origin import Origin
from orderlearn.network.picture import shares
from orderlearn.scores.settings import Score
from orderlearn.table import Table
from orderlearn.table.binning import edge_names
from orderlearn.table.notes import counted, fact_of, is_warning, listing, quoted

STRONGEST = 3
WARNINGS = 3  # in view: the gravest
CUT_SHORT = {
    "time limit": "The time limit cut the work short.",
    "interrupted": "The work was interrupted.",
}
KINDS = {
    "measurement": "measurements",
    "date": "dates",
    "duration": "durations",
    "rating": "ordered ratings",
    "category": "categories",
}


class Paragraph(str):
    """Sentences that show as they read, with no quotation marks."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f'<p class="tex2jax_ignore mathjax_ignore" style="white-space: pre-line">{escape(self)}</p>'


def finding(variables: int, edges: Sequence[Edge], confidence: pd.DataFrame | None) -> str:
    """One sentence, with no full stop."""
    text = f"{counted(len(edges), 'link')} among {counted(variables, 'variable')}"
    if confidence is None or not edges:
        return text
    sure = sum(frequency >= SURE for frequency, _ in shares(confidence).values())
    return f"{text}: {sure:,} sure, {len(edges) - sure:,} doubtful"


def in_view(notes: Sequence[str], stopped: str) -> tuple[list[str], str]:
    """The few warnings to show, and a line on where the rest is. The `notes` have the gravest first."""
    warnings = list(filter(None, [CUT_SHORT.get(stopped), *filter(is_warning, notes)]))
    more = f"{counted(len(warnings) - WARNINGS, 'more warning')} and " if len(warnings) > WARNINGS else ""
    return warnings[:WARNINGS], f"For {more}all that was done, see .methods()."


def html(found: str, ranked: Sequence[Edge], warnings: Iterable[str], methods: str) -> str:
    """The words above a picture: what was `found`, then warnings, with the methods folded away."""
    strongest = listing([f"{a} – {b}" for a, b in ranked[:STRONGEST]])
    lead = f"<p><b>{found}.</b> {f'The strongest: {escape(strongest)}.' if strongest else ''}</p>"
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in warnings)
    folded = (
        f'<details><summary>How it was found</summary><p style="white-space: pre-line">{escape(methods)}</p>'
    )
    words = f"{lead}{items and f'<ul>{items}</ul>'}{folded}</details>"
    return f'<div class="tex2jax_ignore mathjax_ignore" style="margin-bottom: 8px">{words}</div>'


def methods(
    origin: Origin | None, table: Table | None, scoring: Score, notes: Sequence[str], outcome: str
) -> str:
    """What `Result.methods` says. `table` is the one that the network is fitted to."""
    facts = list(filter(None, map(fact_of, notes)))
    if origin is None or table is None:  # a score file, or a result from a release that kept no origin
        return " ".join(["The network was learned with orderlearn.", *facts, outcome])
    given = origin.arguments
    rows = origin.frame.rows if isinstance(origin.frame, Table) else len(origin.frame)
    limit = "no limit on" if given["max_parents"] is None else f"at most {given['max_parents']}"
    release = f"orderlearn {origin.version}".strip()
    sentences = [
        f"The network was learned with {release} and the seed {given['seed']}, "
        f"from {origin.used or rows:,} of the table's {counted(rows, 'row')}.",
        *_on_columns(table),
        *facts,
        f"The search maximised {scoring!r}, with {limit} parents.",
        outcome,
    ]
    return f"{' '.join(sentences)}\nTo repeat it: {_call(origin)}"


def _on_columns(table: Table) -> Iterator[str]:
    present = [column for column in table.columns if not column.isolated and not column.lag]
    kinds = {name: [c.label for c in present if c.kind == kind] for kind, name in KINDS.items()}
    if read := [f"{name} ({quoted(labels, None)})" for name, labels in kinds.items() if labels]:
        yield f"Columns were read as {listing(read)}."
    for numeric, lead in ((False, "These were cut into bins"), (True, "The network's tables have bins for")):
        cut = [c for c in present if c.edges and c.numeric == numeric]
        if items := [f"{c.label!r} (at {', '.join(edge_names(c.edges, c.dates))})" for c in cut]:
            yield f"{lead}{' ' if numeric else ': '}{listing(items, None)}."


def _call(origin: Origin) -> str:
    """The call, with the arguments that are not at their defaults. An array is named, not listed."""
    function = origin.again.func  # type: ignore[attr-defined]
    given: dict[str, Any] = origin.arguments | {"weights": origin.weights}
    if origin.discovered:
        given["replicates"] = origin.replicates
    shown = []
    for name, parameter in inspect.signature(function).parameters.items():
        value = given.get(name, parameter.default)
        per_row = name in ("weights", "interventions") and (isinstance(value, Mapping) or np.ndim(value) > 0)
        if per_row or name == "seed" or repr(value) != repr(parameter.default):
            shown.append(f"{name}={name if per_row else _spelt(value)}")
    return f"ol.{function.__name__}(df, {', '.join(shown)})"


def _spelt(value: Any) -> str:
    is_ours = type(value).__module__.startswith("orderlearn") and not isinstance(value, int)
    return f"ol.{value!r}" if is_ours else repr(value)
