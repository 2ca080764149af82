"""The words above a result's picture: what was found, then warnings, with routine choices folded away."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

from orderlearn.graph import SURE
from orderlearn.network.picture import shares
from orderlearn.table.notes import counted, is_warning, listing

if TYPE_CHECKING:
    from orderlearn.learning.result import Result

STRONGEST = 3
CUT_SHORT = {
    "time limit": "The time limit cut the work short.",
    "interrupted": "The work was interrupted.",
}


def finding(result: "Result") -> str:
    """One sentence, with no full stop."""
    text = f"{counted(len(result.edges), 'link')} among {counted(len(result.parents), 'variable')}"
    if result.confidence is None or not result.edges:
        return text
    sure = sum(frequency >= SURE for frequency, _ in shares(result.confidence).values())
    return f"{text}: {sure:,} sure, {len(result.edges) - sure:,} doubtful"


def html(result: "Result", remark: str = "") -> str:
    """All the words. A `remark` joins the warnings."""
    strongest = listing([f"{a} – {b}" for a, b in list(result._gains)[:STRONGEST]])
    lead = f"<p><b>{finding(result)}.</b> {f'The strongest: {escape(strongest)}.' if strongest else ''}</p>"
    warnings = filter(None, [remark, CUT_SHORT.get(result.stopped), *filter(is_warning, result.notes)])
    routine = [result._summary(), *(note for note in result.notes if not is_warning(note))]
    folded = f"<details><summary>How it was found</summary>{_bullets(routine)}</details>"
    words = lead + _bullets(warnings) + folded
    return f'<div class="tex2jax_ignore mathjax_ignore" style="margin-bottom: 8px">{words}</div>'


def _bullets(sentences: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
    return items and f"<ul>{items}</ul>"
