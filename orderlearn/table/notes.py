"""Sentences that tell the user what was done to a table, and what to beware of."""

import re
import shlex
from collections.abc import Container, Hashable, Iterable, Sequence
from contextvars import ContextVar
from typing import Literal, Self, get_args

NAMED = 12  # columns that a note names before it only counts the rest
COMMAND_LINE = ContextVar("command_line", default=False)  # whether the user gives flags, not arguments

NoteKind = Literal["grave", "warning", "blanks", "choice"]  # the gravest first


class Note(str):
    """What to tell the user, and its `fact`: the same for a paper, with nothing left out and no advice.

    Its `kind` is a routine "choice", which text was read as "blanks", a "warning", or a "grave" one, which
    puts the whole network in doubt. A note that is all fact needs no `fact`, and one with "" has none.

    >>> is_warning(Note("Cut into bins: 'age'.", "choice")), is_warning("Any plain sentence.")
    (False, True)
    """

    kind: NoteKind
    fact: str | None = None

    def __new__(cls, text: str, kind: NoteKind = "warning", fact: str | None = None) -> Self:
        note = super().__new__(cls, text)
        note.kind = kind
        note.fact = fact
        return note


def kind_of(note: str) -> NoteKind:
    """The kind of a note. A plain string is a warning."""
    return note.kind if isinstance(note, Note) else "warning"


def is_warning(note: str) -> bool:
    """Whether a note asks for the reader's attention, rather than recording something routine."""
    return kind_of(note) in ("grave", "warning")


def fact_of(note: str) -> str:
    return note.fact if isinstance(note, Note) and note.fact is not None else note


def gravest_first(notes: Iterable[str]) -> list[str]:
    """Each note once."""
    return sorted(dict.fromkeys(notes), key=lambda note: get_args(NoteKind).index(kind_of(note)))


class Notes:
    """Collects findings about single columns. A sentence has {} where its columns are to be listed.

    >>> notes = Notes()
    >>> notes.add("Blanks in {}.", "age", "3 rows")
    >>> notes.add("Blanks in {}.", "sex")
    >>> notes.sentences()
    ("Blanks in 'age' (3 rows) and 'sex'.",)
    """

    def __init__(self) -> None:
        self._found: dict[str, dict[Hashable, str]] = {}

    def add(self, sentence: str, label: Hashable, detail: str = "") -> None:
        """Record that the sentence holds for a column."""
        self._found.setdefault(sentence, {})[label] = f"{label!r} ({detail})" if detail else repr(label)

    def about(self, labels: Container[Hashable]) -> Notes:
        """The findings about these columns alone."""
        kept = Notes()
        for sentence, items in self._found.items():
            if some := {label: item for label, item in items.items() if label in labels}:
                kept._found[sentence] = some
        return kept

    def sentences(self) -> tuple[Note, ...]:
        """Each sentence once, with its columns, in the order first met. Any advice comes after the fact."""
        notes = []
        for text, found in self._found.items():
            items = list(found.values())
            fact = re.split(r"(?<=\.) ", fact_of(text))[0].format(listing(items, None))
            notes.append(Note(text.format(listing(items)), kind_of(text), fact))
        return tuple(notes)


def to_read_table(*options: str) -> str:
    """Options of `read_table` as the user has to give them, in Python or on the command line.

    >>> to_read_table("sep=", "header=None")
    'sep= or header=None to read_table'
    """
    if COMMAND_LINE.get():
        return " or ".join(f"--{option}".removesuffix("=True") for option in options)
    return " or ".join(options) + " to read_table"


def option(name: str, value: object) -> str:
    """An argument of `discover` as the user has to give it, in Python or on the command line.

    >>> option("groups", "patient")
    "groups='patient'"
    """
    if COMMAND_LINE.get():
        return f"--{name}" if value is True else f"--{name} {shlex.quote(str(value))}"
    return f"{name}={value!r}"


def listing(items: Sequence[str], most: int | None = NAMED) -> str:
    """Items as in a sentence, cut short when there are many.

    >>> listing(["a", "b", "c", "d"], most=2)
    'a, b and 2 more'
    """
    if most is not None and len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def quoted(values: Sequence[object], most: int | None = NAMED) -> str:
    """A listing of values, each as Python writes it."""
    return listing([repr(value) for value in values], most)


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as '1 row' or '2,000 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
