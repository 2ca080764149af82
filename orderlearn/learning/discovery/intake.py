"""From the user's frame to the tables of `discover`: columns described, rows checked, and lags added."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime import checks
from orderlearn.learning.coding import table_for
from orderlearn.learning.discovery import derived, screening
from orderlearn.learning.discovery.dependence import Neighbours, remedy
from orderlearn.learning.discovery.variables import hashes, varying
from orderlearn.scores.settings import Score
from orderlearn.table import Bins, Table, lags
from orderlearn.table.columns import Lag, check_size
from orderlearn.table.interventions import Cases, with_interventions
from orderlearn.table.notes import Note, counted, option, quoted
from orderlearn.table.numeric import FEW
from orderlearn.table.schema import Described, describe, kind_of_states
from orderlearn.table.weights import as_repeats


@dataclass(frozen=True)
class Reading:
    """The arguments of `discover` that say how to read a table."""

    missing: str | None = None
    bins: Bins = None
    blanks: Any = None
    screen: bool | Collection[str] = True
    groups: Any = None
    time: Any = None
    lags: int | None = None

    def __post_init__(self) -> None:
        if self.time is False:
            object.__setattr__(self, "time", None)
        if self.lags is not None:
            checks.whole("lags", self.lags, least=1)
            if self.time is None:
                raise ValueError(
                    "lags needs time=: the column that orders the rows, or True if they stand in order."
                )

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Reading:
        return cls(**{name: arguments[name] for name in cls.__annotations__ if name in arguments})

    @property
    def declared(self) -> bool:
        """Whether the user has said that rows are in groups or a series."""
        return self.groups is not None or self.time is not None


class Intake(NamedTuple):
    fitted: Table  # the network is fitted to this
    searched: Table  # and its links are sought on this, which lacks any extreme rows
    neighbours: Neighbours | None  # of the searched rows, if the links are to be checked against them


def taken_in(cases: Cases, reading: Reading, scoring: Score | None) -> Intake:
    """The tables, whose notes say all that was done."""
    frame, weights, set_in = cases
    wanted = screening.chosen_checks(reading.screen)
    if set_in:  # an experiment may well repeat a row, or push it far out
        wanted -= {"repeats", "extremes"}
    notes: list[str] = []
    groups = lags.group_numbers(frame, reading.groups)
    order = np.argsort(groups, kind="stable")
    if reading.groups is not None and reading.time is None and (count := groups.max() + 1) < FEW / 2:
        notes.append(
            f"With only {counted(count, 'group')} to draw from, the replicates are much alike, and links "
            "look surer than they are. So few groups do better as an ordinary column."
        )
    if reading.time is not None:
        lag = lags.first_lag(frame, reading.time, reading.groups)
        order, previous = lags.in_sequence(frame, lag)
    described, rows = _checked(cases, reading, wanted, notes)
    if reading.time is not None:
        described, rows = _with_lags(described, lag, previous, reading.lags or 1, notes)
    advice = remedy(described.variables, reading.groups, reading.time, reading.lags or 1)
    extreme = np.zeros(len(frame), bool)
    if "extremes" in wanted:
        extreme[rows[screening.extreme_rows(described.variables, frame.index[rows], notes)]] = True
    if (shuffle := _own_order(described)) is not None:
        described, rows = described.take(shuffle), rows[shuffle]

    missing = "em" if reading.missing is None else reading.missing
    table, kept = table_for(described, scoring, missing, reading.bins)
    rows = rows[kept]
    table = with_interventions(table, set_in, rows)
    place = np.argsort(order)
    units = _units(groups[rows], place[rows], reading, notes)
    table = replace(table, notes=(*table.notes, *notes), units=units)
    if scoring is None and isinstance(reading.bins, Mapping):
        table = _on_bins(table, reading.bins)
    searched = table.take(np.flatnonzero(~extreme[rows])) if extreme[rows].any() else table
    rows = rows[~extreme[rows]]
    counted_cases = as_repeats(weights) is not None and weights.max() > 1  # type: ignore[union-attr]
    checked = reading.groups is not None or ("series" in wanted and (reading.declared or not counted_cases))
    in_order = np.argsort(place[rows])
    return Intake(table, searched, Neighbours(in_order, groups[rows[in_order]], advice) if checked else None)


def _checked(
    cases: Cases, reading: Reading, wanted: set[str], notes: list[str]
) -> tuple[Described, np.ndarray]:
    """The columns that are to be nodes, described; and which rows they have."""
    frame, weights, set_in = cases
    named = [label for label in (reading.groups, reading.time) if label is not None and label is not True]
    nodes = frame.loc[:, [label not in named for label in frame.columns.tolist()]] if named else frame
    guessing = "codes" in wanted and reading.blanks is None
    options = (reading.bins, reading.blanks, set(frame.columns.tolist() if guessing else ()) - set(set_in))
    described = describe(nodes, weights, *options)
    rows = np.arange(len(frame))
    variables = varying(described.variables) if wanted & {"derived", "repeats"} else []
    functions = derived.derived(variables)
    if "derived" in wanted:
        notes += screening.on_derived(functions, variables)
    if (
        "repeats" in wanted and weights is None and not reading.declared
    ):  # else the user has said what a row is
        kept = screening.without_copies([x for x in described.variables if x.label not in functions], notes)
        if kept is not None:
            described, rows = describe(nodes.take(kept), None, *options), kept
    if "series" in wanted and reading.groups is None:
        notes += screening.on_subjects(described.variables)
    return described, rows


def _with_lags(
    described: Described, lag: Lag, previous: np.ndarray, most: int, notes: list[str]
) -> tuple[Described, np.ndarray]:
    """With each variable's lags, on the rows that have them all; and which rows those are."""
    present = described.variables
    check_size(len(previous), len(present) * (most + 1))
    rows = np.flatnonzero(lags.earlier(previous, most) >= 0)
    if not len(rows):
        raise ValueError(f"No row has {counted(most, 'row')} before it without a gap. Pass a smaller lags=.")
    past = []
    for steps in range(1, most + 1):
        earlier = lags.earlier(previous, steps)
        past += [lags.lagged(each, lag._replace(steps=steps), earlier) for each in present]
    if taken := {each.label for each in past} & {each.label for each in present}:
        raise ValueError(f"The lags need the labels {quoted(sorted(taken, key=str))}. Rename those columns.")
    note = (
        f"Each column has {counted(most, 'lag')}, which no arrow enters. Of {counted(len(previous), 'row')}, "
        f"{len(previous) - len(rows):,} begin a series or follow a gap, and serve only as lags."
    )
    if len(rows) < len(previous) / 2:
        notes.append(f"{note} If uneven steps are no gaps, sort the rows and pass {option('time', True)}.")
    else:
        notes.append(Note(note, "choice"))
    return described._replace(variables=[*present, *past]).take(rows), rows


def _own_order(described: Described) -> np.ndarray | None:
    """An order of the rows that depends only on their values, so that the order they came in has no say.

    Random draws for blanks, samples of the rows and rounding all follow it. Plain counts need none.
    """
    variables = [each for each in described.variables if not each.column.isolated]
    if all(each.column.kind == "category" and each.cells.min() >= 0 for each in variables):
        return None
    keys = hashes(variables, len(variables[0].cells))
    return np.lexsort([keys] if described.weights is None else [described.weights, keys])


def _units(groups: np.ndarray, place: np.ndarray, reading: Reading, notes: list[str]) -> np.ndarray | None:
    """What the bootstrap draws: whole groups, or else blocks of a series of the usual length, N^(1/3)."""
    if not reading.declared:
        return None
    drawn = f"whole groups of {reading.groups!r}"
    if reading.time is not None and groups.max() + 1 < FEW:
        length = round(len(place) ** (1 / 3))
        groups = groups * (place.max() + 1) + place // length
        drawn = f"blocks of {counted(length, 'consecutive row')}"
    notes.append(Note(f"The bootstrap draws {drawn}.", "choice"))
    return np.unique(groups, return_inverse=True)[1]


def _on_bins(table: Table, bins: Mapping[Any, Any]) -> Table:
    """The table with the columns that the user has cut taken for their bins, and no longer for numbers."""
    columns = [
        replace(column, kind=kind_of_states(cells, len(column.states), table.weights))
        if column.numeric and (column.lag.of if column.lag else column.label) in bins
        else column
        for column, cells in zip(table.columns, table.cells, strict=True)
    ]
    stay = [now.numeric for now, before in zip(columns, table.columns, strict=True) if before.numeric]
    return replace(table, columns=tuple(columns), numbers=table.numbers[stay] if any(stay) else None)  # type: ignore[index]
