"""The checks that `discover` makes of a described table. docs/screening.md says what each leaves alone."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.learning.discovery import derived, extremes, repeats
from orderlearn.learning.discovery.variables import varying
from orderlearn.table.notes import Note, counted, listing, option, quoted
from orderlearn.table.numeric import SCALE
from orderlearn.table.schema import ID_LABEL, Variable

CHECKS = ("codes", "derived", "repeats", "extremes", "series")

_SUBJECT = re.compile(r"subject|patient|participant|person|respondent|customer|user", re.I)


def chosen_checks(screen: Any) -> set[str]:
    """The checks that the argument `screen` asks for."""
    if isinstance(screen, bool | np.bool_):
        return set(CHECKS if screen else ())
    names = list(screen) if pd.api.types.is_list_like(screen) else [screen]
    if not all(isinstance(name, str) and name in CHECKS for name in names):
        raise ValueError(f"screen is {screen!r}. Use True, False, or a list of some of {quoted(CHECKS)}.")
    return set(names)


def _overruling(check: str) -> str:
    return f"To skip this, pass screen={[name for name in CHECKS if name != check]}."


def on_derived(functions: dict[Hashable, list[Hashable]], variables: list[Variable]) -> list[str]:
    """Notes on dummies, and on columns that are exact `functions` of others."""
    notes = []
    sets = list(derived.dummies(variables))
    for stem, labels in sets[:3]:
        notes.append(
            f"{quoted(labels)} look like the dummies of one category, which fill the graph with edges among "
            f"themselves. Merge them: df[{stem or 'category'!r}] = pd.from_dummies(pd.concat(map(df.pop, "
            f"{labels}), axis=1), default_category='other')"
        )
    if rest := sets[3:]:
        notes.append(f"So do the columns that begin with {quoted([labels[0] for _, labels in rest])}.")
    merged = {label for _, labels in sets for label in labels}
    if functions := {label: sources for label, sources in functions.items() if label not in merged}:
        items = [f"{label!r} (of {quoted(sources, 4)})" for label, sources in functions.items()]
        notes.append(
            f"Exact functions of other columns share those columns' links, and make each look less sure: "
            f"{listing(items)}. Leave them out: df = df.drop(columns={list(functions)[:100]})"
        )
    return notes


def on_subjects(variables: list[Variable]) -> list[str]:
    """A note if an ID, or a column that is named like one, has the same value in many rows."""
    for each in variables:
        label = str(each.label)
        named = ID_LABEL.search(label) or _SUBJECT.fullmatch(label)
        if named or each.column.kind == "id":
            levels, counts = each.tally
            repeated = counts[counts > 1].sum() / counts.sum()
            if len(levels) > SCALE and repeated > (1 / 3 if named else 0.9):  # names repeat by chance too
                return [
                    f"{each.label!r} has {counted(len(levels), 'value')} in {counted(counts.sum(), 'row')}. "
                    "If rows that share one are of the same person or place, "
                    f"pass {option('groups', each.label)}."
                ]
    return []


def without_copies(variables: list[Variable], notes: list[str]) -> np.ndarray | None:
    """The rows that are no copies of earlier ones, or None to keep all. Rows with IDs of their own stay."""
    compared = varying(variables)
    if not len(copies := repeats.copied_rows(compared)):
        return None
    rows = len(compared[0].cells)
    ids = [each for each in variables if each.column.kind == "id"]
    if ids:
        copies = np.intersect1d(copies, np.flatnonzero(repeats.repeated([*compared, *ids])))
    if not len(copies):
        notes.append(
            f"Some rows repeat others in all but {quoted([each.label for each in ids])}, more exactly than "
            "chance explains. They were kept. If they are copies, drop them."
        )
        return None
    left_out = f"{counted(len(copies), 'row')} of {rows:,}"
    fact = f"Left out {left_out} for repeating others more exactly than chance explains."
    notes.append(Note(f"{fact} {_overruling('repeats')}", "grave", fact))
    return np.delete(np.arange(rows), copies)


def extreme_rows(variables: list[Variable], index: pd.Index, notes: list[str]) -> np.ndarray:
    """The rows that the search is not to see. `index` is what the user calls each row."""
    rows, where = extremes.extreme_rows(varying(variables))
    if len(rows):
        lead = f"Links were sought without {counted(len(rows), 'extreme row')}, at index"
        at, columns = index[rows].tolist(), [each.label for each in where]
        note = (
            f"{lead} {quoted(at, 5)}, far beyond all others in {quoted(columns, 5)}. The network is fitted "
            f"with them: drop any that are mistakes. {_overruling('extremes')}"
        )
        notes.append(Note(note, fact=f"{lead} {quoted(at, None)}, but the network was fitted with them."))
    return rows
