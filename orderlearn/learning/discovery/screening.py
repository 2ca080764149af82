"""Before `discover` codes a table: is each value a measurement, and each row a case of its own?

A score takes both for granted. docs/screening.md gives the checks, and what each leaves alone.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from orderlearn.learning.discovery import derived, extremes, repeats, series, sorting
from orderlearn.learning.discovery.variables import Variable, variables_of
from orderlearn.table import reading
from orderlearn.table.notes import Notes, counted, listing, quoted

CHECKS = ("codes", "derived", "repeats", "extremes", "series")
PLENTY = 1_000  # rows: if thinning leaves so many, it is best, as it keeps links of any shape
SOME = 100  # rows: enough, if categories are among the series, as only thinning helps those
CODES = (
    "Read as blank, for lying far from all other values, as a code does: {}. List the codes yourself with "
    "blanks=, or pass blanks=[] if these are measurements."
)
SORTED = (
    "The table seems to be sorted by something that it does not hold, which may be what links {}. "
    "If that is time, these are series with trends: give the table an index of dates, to have them removed."
)
SERIES = "Rows are not independent cases: {} follow from neighbouring rows, as in a time series or a panel."
LAGS = (
    "For effects that take time, use lags and tiers: past = df.shift().add_suffix('_before'); "
    "ol.discover(df.join(past)[1:], ol.Knowledge(tiers=[list(past), list(df)]))."
)


class Cases(NamedTuple):
    """A table, and how many cases each of its rows stands for."""

    frame: pd.DataFrame
    weights: np.ndarray | None

    def take(self, rows: np.ndarray) -> "Cases":
        return Cases(self.frame.take(rows), None if self.weights is None else self.weights[rows])

    def without(self, rows: np.ndarray) -> "Cases":
        return self.take(np.delete(np.arange(len(self.frame)), rows))

    def replace(self, columns: Mapping[Hashable, Any]) -> "Cases":
        """With other values in these columns."""
        every = [columns.get(label, column.array) for label, column in self.frame.items()]
        frame = pd.DataFrame(dict(enumerate(every)), index=self.frame.index)
        return self.holding(frame.set_axis(self.frame.columns, axis=1))

    def holding(self, frame: pd.DataFrame) -> "Cases":
        """With a new frame, which keeps what `read_table` found out about the file."""
        frame.attrs = self.frame.attrs
        return Cases(frame, self.weights)


class Screened(NamedTuple):
    """The rows to fit the network to, those to seek its links on, and notes on how they were got."""

    fitted: Cases
    searched: Cases
    notes: list[str]


def screened(cases: Cases, blanks: Any = None, screen: bool | Collection[str] = True) -> Screened:
    """Run the checks that `screen` names, or all. What no check changes is handed back as it is.

    >>> screened(Cases(pd.DataFrame({"rating": [1, 2, 3, -9]}), None)).fitted.frame["rating"].tolist()
    [1.0, 2.0, 3.0, nan]
    """
    checks = _chosen(screen)
    notes: list[str] = []
    frame = reading.blanked(cases.frame, reading.spellings(blanks), notes)
    rows = cases if frame is cases.frame else cases.holding(frame)
    variables = variables_of(rows.frame) if checks and len(frame) else []
    if "codes" in checks and blanks is None and (columns := _without_codes(rows.frame, variables, notes)):
        rows = rows.replace(columns)
        variables = variables_of(rows.frame)
    functions = derived.derived(variables) if checks & {"derived", "repeats"} else {}
    if "derived" in checks:
        notes += _on_derived(functions, variables)
    if "repeats" in checks:
        copies = repeats.copied_rows([each for each in variables if each.label not in functions])
        if len(copies):
            notes.append(
                f"Left out {counted(len(copies), 'row')} of {len(frame):,} for repeating others more exactly "
                f"than chance explains. {_overruling('repeats')}"
            )
            rows = rows.without(copies)
            variables = variables_of(rows.frame)
    fitted = rows
    if "extremes" in checks:
        extreme, where = extremes.extreme_rows(variables)
        if len(extreme):
            notes.append(
                f"Links were sought without {counted(len(extreme), 'extreme row')}, at index "
                f"{quoted(rows.frame.index[extreme].tolist(), 5)}, far beyond all others in {_names(where)}. "
                f"The network is fitted with them: drop any that are mistakes. {_overruling('extremes')}"
            )
            rows = rows.without(extreme)
            variables = variables_of(rows.frame)
    if "series" in checks:
        rows = _without_series(rows, variables, notes)
    return Screened(fitted, rows, notes)


def _chosen(screen: Any) -> set[str]:
    if isinstance(screen, bool | np.bool_):
        return set(CHECKS if screen else ())
    names = list(screen) if pd.api.types.is_list_like(screen) else [screen]
    if not all(isinstance(name, str) and name in CHECKS for name in names):
        raise ValueError(f"screen is {screen!r}. Use True, False, or a list of some of {quoted(CHECKS)}.")
    return set(names)


def _overruling(check: str) -> str:
    return f"To skip this, pass screen={[name for name in CHECKS if name != check]}."


def _names(variables: Sequence[Variable]) -> str:
    return quoted([each.label for each in variables])


def _without_codes(frame: pd.DataFrame, variables: list[Variable], notes: list[str]) -> dict[Hashable, Any]:
    """The columns that hold codes, with blanks instead."""
    found = Notes()
    columns = {}
    for each in variables:
        if codes := extremes.codes_in(each):
            coded = np.isin(each.values, codes)
            spelt = listing([f"{code:.12g}" for code in codes])
            found.add(CODES, each.label, f"{spelt} in {counted(int(coded.sum()), 'row')}")
            columns[each.label] = frame[each.label].mask(coded).array
    notes += found.sentences()
    return columns


def _on_derived(functions: dict[Hashable, list[Hashable]], variables: list[Variable]) -> list[str]:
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


def _without_series(cases: Cases, variables: list[Variable], notes: list[str]) -> Cases:
    """Cases in which no two columns follow from their own past, as far as that can be had."""
    ordered = cases
    if subjects := sorting.subjects_in(variables):
        ordered = cases.take(np.argsort(pd.factorize(subjects.values)[0], kind="stable"))
        variables = variables_of(ordered.frame)
        subjects = sorting.subjects_in(variables)
    if len(slow := series.persistent(variables)) < 2:  # it takes two to make a false link
        return cases
    order = sorting.sorting_of(variables, subjects)
    fixed = {each.label for each in slow if sorting.is_planned(each)}
    fixed |= {key.label for key in order.keys if key is subjects or not series.is_moving(key)}
    slow = [each for each in slow if each.label not in fixed]
    if len(slow) < 2 or series.has_lags(slow):
        return cases
    if len(found := series.series_among(slow, order, ordered.frame.index)) < 2:
        if not order.keys:
            notes.append(SORTED.format(_names(slow)))
        return cases

    moving = [each for each in variables if each.label not in fixed and series.is_moving(each)]
    ordered, done, left = _independent(ordered, found, moving, len(variables), order)
    sentences = [SERIES.format(_names(found))]
    if done:
        sentences.append(f"So links were sought {', and '.join(done)}: {counted(len(ordered.frame), 'row')}.")
    if len(left) > 1:
        sentences.append(f"Links among {_names(left)} may be chance, however sure they look.")
    notes.append(" ".join([*sentences, LAGS, _overruling("series")]))
    return ordered if done else cases


def _independent(
    cases: Cases, found: list[Variable], moving: list[Variable], width: int, order: sorting.Sorting
) -> tuple[Cases, list[str], list[Variable]]:
    """The cases thinned or prewhitened, what was done, and the series that are left.

    Thinning costs every link its rows, so it is only for tables in which most columns are series.
    """
    done = []
    smooth = sum(map(series.is_moving, found))
    step = None
    if 2 * len(found) >= width:
        step = series.step_for(found, PLENTY if smooth == len(found) else SOME)
    if step is None and smooth >= max(2, len(found) / 2):
        rows, columns = series.innovations(moving, order.subjects)
        cases = cases.take(rows).replace(columns)
        cases = cases.without(extremes.extreme_rows(variables_of(cases.frame))[0])  # where series are joined
        labels = {each.label for each in found}
        found = series.persistent([each for each in variables_of(cases.frame) if each.label in labels])
        done.append("on what is new in each row's measurements, given the rows before it")
    if step is None and len(found) > max(1, 0.75 * width) and not order.classes.any():  # no link is safe
        step = series.step_for(found, series.FEWEST_ROWS)
    if step is not None and step > 1:
        cases = cases.take(np.arange(0, len(cases.frame), step))
        found = series.persistent(found, step)
        done.append(f"on one row in {step:,}")
    return cases, done, found
