"""Files of local scores, in the format that GOBNILP, BLIP and MINOBS share.

The first line has the number of variables. Each variable has a line with its name and its number of parent
sets, and then a line for each set: score, size, members. `#` starts a comment.
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from os import PathLike

import numpy as np

from orderlearn._runtime.files import read_whole
from orderlearn.core.families import Scored
from orderlearn.core.tools import pad, unpad

MAX_SET = 63


@dataclass(frozen=True, repr=False, eq=False)
class LocalScores:
    """Parent sets and their scores, which `learn` accepts in place of a table."""

    labels: tuple[Hashable, ...]
    families: Scored

    def __repr__(self) -> str:
        return f"LocalScores({len(self.labels):,} variables, {len(self.families.scores):,} parent sets)"

    def text(self) -> str:
        """The file's text. Variables are numbered in order, as all three programs expect."""
        sets: list[list[str]] = [[] for _ in self.labels]
        children, parents, scores = self.families
        for child, members, score in zip(children, unpad(parents), scores.tolist(), strict=True):
            sets[child].append(" ".join(map(repr, (score, len(members), *members))))
        blocks = ["\n".join([f"{v} {len(lines)}", *lines]) for v, lines in enumerate(sets)]
        return "\n".join([str(len(self.labels)), *blocks, ""])


def read_scores(path: str | PathLike[str]) -> LocalScores:
    """Read a file of local scores (gzipped or not), to pass to `learn`.

    >>> import pathlib, tempfile
    >>> file = pathlib.Path(tempfile.mkdtemp()) / "two.jkl"
    >>> _ = file.write_text("2\\n0 1\\n-7.5 0\\n1 2\\n-3.0 1 0\\n-6.0 0\\n")
    >>> read_scores(file)
    LocalScores(2 variables, 3 parent sets)
    """
    try:
        raw = read_whole(path)
    except ValueError as error:
        raise ValueError(f"Cannot read the score file {path}: {error}") from None
    lines = _Lines(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace"))
    try:
        return _parse(lines)
    except ValueError as error:
        raise ValueError(f"{path}, line {lines.number}: {error}") from None


class _Lines:
    def __init__(self, text: str) -> None:
        self.number = 1
        self._lines: Iterator[tuple[int, str]] = enumerate(text.splitlines(), 1)

    def next(self, expected: str | None = None) -> list[str]:
        for self.number, line in self._lines:  # noqa: B020
            if words := line.partition("#")[0].split():
                return words
        if expected:
            raise ValueError(f"the file ends, but {expected} should follow. Was it cut short?")
        return []

    def count(self, expected: str, names: int) -> tuple[list[str], int]:
        *head, last = words = self.next(expected)
        if len(head) != names or not last.isdecimal() or int(last) < 1:
            raise ValueError(f"expected {expected} (at least 1), but found {' '.join(words)[:60]!r}.")
        return head, int(last)


def _parse(lines: _Lines) -> LocalScores:
    blocks: dict[str, list[tuple[int, float, list[str]]]] = {}
    for _ in range(lines.count("the number of variables", 0)[1]):
        (name,), count = lines.count("a variable and its number of parent sets", 1)
        if name in blocks:
            raise ValueError(f"variable {name} is listed twice.")
        blocks[name] = [_family(lines, name) for _ in range(count)]
    if lines.next():
        raise ValueError("there is more after the last variable. Check the counts above.")
    numbered = set(blocks) == set(map(str, range(len(blocks))))
    names = sorted(blocks, key=int) if numbered else list(blocks)
    number = {name: v for v, name in enumerate(names)}
    children, sets, scores = [], [], []
    for name in names:
        for lines.number, score, members in blocks[name]:
            if unknown := [member for member in members if member not in number]:
                raise ValueError(f"the parent {unknown[0]} is not one of the variables.")
            children.append(number[name])
            sets.append([number[member] for member in members])
            scores.append(score)
    labels = tuple(range(len(names))) if numbered else tuple(names)
    return LocalScores(labels, Scored(np.array(children), pad(sets), np.array(scores)))


def _family(lines: _Lines, child: str) -> tuple[int, float, list[str]]:
    words = lines.next(f"a parent set of variable {child}")
    try:
        score, size, members = float(words[0]), int(words[1]), words[2:]
    except ValueError, IndexError:
        raise ValueError(
            f"expected a score, a size and parents, but found {' '.join(words)[:60]!r}."
        ) from None
    if not math.isfinite(score) or abs(score) > 1e100:
        raise ValueError(f"the score {words[0]} is not a usable number. Leave the set out.")
    if size != len(members) or size > MAX_SET:
        raise ValueError(f"the size is {size}, and {len(members)} parents follow (at most {MAX_SET} may).")
    if len({child, *members}) <= size:
        raise ValueError(f"a parent of variable {child} is repeated, or is that variable itself.")
    return lines.number, score, members
