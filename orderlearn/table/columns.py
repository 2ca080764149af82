"""What a coded table is, how large it may be, and how its labels and states keep their types in JSON."""

import datetime
import decimal
import math
import zoneinfo
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

BLANK = "(blank)"  # the state that blanks get under missing="level"
ANY = "(any)"  # the one state of an ID or free-text column

# docs/tables.md states the same limits
MAX_STATES = 1_000
MAX_VARIABLES = 50_000
MAX_DATA_CELLS = 1_000_000_000

_BY_ROW = ("cells", "weights", "numbers", "units", "sources", "intervened")  # the parts of a Table


class Lag(NamedTuple):
    """A column that holds another's value so many `steps` earlier, and how table/lags.py finds that row."""

    of: Hashable
    steps: int
    time: Any  # the label of the column that orders the rows, or True if they stand in order
    groups: Any  # the label of the column that tells one series from another, or None
    step: float  # the usual time from one row to the next
    weekdays: bool  # whether time stands still at weekends


@dataclass(frozen=True)
class Column:
    """A variable: its label, and the values that the codes 0, 1, ... stand for.

    A continuous column has no states. An isolated one (ID, free text, constant, all blank) has exactly
    one, in a continuous table too. A binned one has the cut points between its states as `edges`; a value
    on an edge falls in the lower bin, and when `dates` is set the edges are seconds since 1970.
    Its `spans` are the lowest, mean and highest number that training saw in each bin.
    One whose states are the categories of a pandas categorical has `categorical` "ordered" or "unordered".
    Its `blanks` spell the words and codes, such as NA or -999, that training read as blank.
    Its `kind` is what table/schema.py took it for, or "" if it was coded by the rules of `learn`.

    >>> column = Column("rain", ("no", "yes"))
    >>> Column.from_json(column.to_json()) == column
    True
    """

    label: Hashable
    states: tuple[Any, ...]
    continuous: bool = False
    isolated: bool = False
    edges: tuple[float, ...] = ()
    dates: bool = False
    categorical: str = ""
    spans: tuple[tuple[float, ...], ...] = field(default=(), compare=False, repr=False)
    blanks: tuple[str, ...] = field(default=(), repr=False)
    kind: str = field(default="", repr=False)
    lag: Lag | None = field(default=None, repr=False)

    @property
    def numeric(self) -> bool:
        """Whether its values are numbers, though it may have bins. Dates and durations are in seconds."""
        return self.kind in ("measurement", "date", "duration")

    def to_json(self) -> dict[str, Any]:
        """The column as plain JSON values; settings at their default are left out."""
        extras = {
            "continuous": self.continuous,
            "isolated": self.isolated,
            "edges": list(self.edges),
            "dates": self.dates,
            "categorical": self.categorical,
            "spans": [list(span) for span in self.spans],
            "blanks": list(self.blanks),
            "kind": self.kind,
            "lag": self.lag and {name: label_to_json(part) for name, part in self.lag._asdict().items()},
        }
        return {
            "label": label_to_json(self.label),
            "states": [label_to_json(state) for state in self.states],
            **{name: value for name, value in extras.items() if value},
        }

    @classmethod
    def from_json(cls, obj: dict[str, Any]) -> Column:
        """The column that `to_json` described."""
        return cls(
            label_from_json(obj["label"]),
            tuple(label_from_json(state) for state in obj["states"]),
            continuous=bool(obj.get("continuous")),
            isolated=bool(obj.get("isolated")),
            edges=tuple(float(edge) for edge in obj.get("edges", ())),
            dates=bool(obj.get("dates")),
            categorical=obj.get("categorical", ""),
            spans=tuple(tuple(map(float, span)) for span in obj.get("spans", ())),
            blanks=tuple(map(str, obj.get("blanks", ()))),
            kind=str(obj.get("kind", "")),
            lag=Lag(*(label_from_json(obj["lag"][name]) for name in Lag._fields)) if "lag" in obj else None,
        )


@dataclass(frozen=True, eq=False)
class Table:
    """Columns, their `cells` as [variable, row], and notes on what was done to get them.

    Cells are int16 codes, or float64 in a continuous table. A blank left for EM is -1 or NaN.
    `weights`, if any, say how many cases each row stands for: float64, and all positive.
    `numbers` are the values behind the bins of the numeric columns, one row for each of those.
    Rows that share a number in `units` are one case to the bootstrap: a group, or a stretch of a series.
    Rows that share a number in `sources` are EM's completions of one row.
    `intervened` says for each cell whether an experiment set it.

    >>> table = Table((Column("rain", ("no", "yes")),), np.array([[0, 1, 1]], np.int16))
    >>> table.labels, table.arities, table.rows
    (('rain',), array([2]), 3)
    """

    columns: tuple[Column, ...]
    cells: np.ndarray
    notes: tuple[str, ...] = ()
    weights: np.ndarray | None = None
    numbers: np.ndarray | None = field(default=None, kw_only=True)
    units: np.ndarray | None = field(default=None, kw_only=True)
    sources: np.ndarray | None = field(default=None, kw_only=True)
    intervened: np.ndarray | None = field(default=None, kw_only=True)

    @property
    def values(self) -> np.ndarray:
        """[variable, row] as floats: a numeric column's own numbers, or a state's code. A blank is NaN."""
        if self.continuous:
            return self.cells
        values = np.where(self.cells < 0, np.nan, self.cells)
        if self.numbers is not None:
            values[[column.numeric for column in self.columns]] = self.numbers
        return values

    def take(self, rows: np.ndarray) -> Self:
        """The table of the rows that have these numbers."""
        parts = {name: getattr(self, name) for name in _BY_ROW}
        return replace(self, **{name: x.take(rows, axis=-1) for name, x in parts.items() if x is not None})

    def weights_for(self, child: int) -> np.ndarray | None:
        """The weights by which this variable's family is fitted: 0 in the rows in which it was set."""
        if self.intervened is None or not self.intervened[child].any():
            return self.weights
        return np.where(self.intervened[child], 0.0, 1.0 if self.weights is None else self.weights)

    @property
    def labels(self) -> tuple[Hashable, ...]:
        """The columns' labels, as given."""
        return tuple(column.label for column in self.columns)

    @property
    def arities(self) -> np.ndarray:
        """The number of states of each column."""
        return np.array([len(column.states) for column in self.columns], np.int64)

    @property
    def rows(self) -> int:
        """The number of rows."""
        return self.cells.shape[1]

    @property
    def continuous(self) -> bool:
        """Whether the cells are measurements rather than codes."""
        return self.cells.dtype.kind == "f"


class TooLarge(ValueError):
    """The table is beyond the limits."""


def check_size(rows: int, variables: int) -> None:
    """Refuse a table beyond the limits, before any work is done on it."""
    if variables > MAX_VARIABLES:
        raise TooLarge(
            f"The table has {variables:,} columns and the limit is {MAX_VARIABLES:,}. "
            "Select fewer, or transpose the table if its variables are in rows."
        )
    if rows * variables > MAX_DATA_CELLS:
        raise TooLarge(
            f"The table has {rows * variables:,} cells and the limit is {MAX_DATA_CELLS:,}. "
            f"Learn from a sample, such as df.sample({MAX_DATA_CELLS // variables})."
        )


def label_to_json(value: Any) -> Any:
    """A label or state as JSON: itself where JSON has its type, else {type: contents}.

    A value of a type that is not known here, such as an enum member, is kept as its text.

    >>> label_to_json(("dose", 2))
    {'tuple': ['dose', 2]}
    """
    match value:
        case np.datetime64():
            return label_to_json(pd.Timestamp(value))
        case np.timedelta64() | datetime.timedelta():
            return {"timedelta": pd.Timedelta(value).isoformat()}
        case np.bool_() | np.integer() | np.str_():
            return value.item()
        case float() | np.floating():
            return float(value) if math.isfinite(value) else {"float": str(value)}
        case None | str() | int():
            return value
        case tuple():
            return {"tuple": [label_to_json(part) for part in value]}
        case pd.Interval():
            return {"interval": [label_to_json(value.left), label_to_json(value.right), value.closed]}
        case pd.Period():
            return {"period": [str(value), value.freqstr]}
        case datetime.datetime():
            zone = value.tzinfo.key if isinstance(value.tzinfo, zoneinfo.ZoneInfo) else None
            return {"timestamp": [value.isoformat(), zone]}
        case datetime.date():
            return {"date": value.isoformat()}
        case datetime.time():
            return {"time": value.isoformat()}
        case decimal.Decimal():
            return {"decimal": str(value)}
        case bytes():
            return {"bytes": value.hex()}
    return str(value)


def label_from_json(obj: Any) -> Any:
    """The label or state that `label_to_json` described.

    >>> label_from_json({"tuple": ["dose", 2]})
    ('dose', 2)
    """
    if not isinstance(obj, dict | list):
        return obj
    try:
        ((kind, contents),) = dict(obj).items()
        return _READERS[kind](contents)
    except (KeyError, IndexError, TypeError, ValueError, ArithmeticError) as error:
        raise ValueError(f"{obj!r} is not a saved label or state; the file is damaged.") from error


def _timestamp(text: str, zone: str | None) -> pd.Timestamp:
    return pd.Timestamp(text).tz_convert(zone) if zone else pd.Timestamp(text)


_READERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "tuple": lambda parts: tuple(map(label_from_json, parts)),
    "interval": lambda parts: pd.Interval(*map(label_from_json, parts)),
    "period": lambda parts: pd.Period(*parts),
    "timestamp": lambda parts: _timestamp(*parts),
    "timedelta": pd.Timedelta,
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "decimal": decimal.Decimal,
    "bytes": bytes.fromhex,
}
