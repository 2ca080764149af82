"""Other programs' networks: BIF, XMLBIF and Hugin's NET files.

pgmpy's readers are not used: they find keywords inside names, confuse A with a, and take quadratic time.
"""

import math
import re
from collections.abc import Collection, Iterator
from os import PathLike
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from orderlearn.network import storage
from orderlearn.network.blanks import MAX_FACTOR_CELLS
from orderlearn.table.recoding import warn

# What gives each format away
SIGNS = {
    "XMLBIF": rb"<BIF\b",
    "BIF": rb"\btype\s+discrete\s*\[|^[ \t]*network\b[^\n{]*\s*\{",
    "NET": rb"\bstates\s*=\s*\(|^[ \t]*net\s*\{",
}
COMMENTS = {"BIF": r"/\*.*?\*/|//[^\n]*", "NET": r"/\*.*?\*/|(?://|%)[^\n]*"}

# Files round their probabilities, so a row is scaled to sum to 1. This is how far off the sum may be.
QUIET_ROUNDING = 0.001
MOST_ROUNDING = 0.0101  # three times 0.33 passes

_BLOCK = re.compile(r"([^{}]*+)\{((?:[^{}]++|\{[^{}]*+\})*+)\}")  # a heading, and a body in braces
_OTHER_NODE = re.compile(r"(?:discrete\s+)?(decision|utility|function|continuous)\s+(?:node\s+)?(.*)", re.S)


class Parsed(NamedTuple):
    """Each variable's states, and each table's variables and numbers, with the child last in both."""

    states: list[tuple[str, list[str]]]
    tables: list[tuple[list[str], np.ndarray]]


def format_of(content: bytes) -> str | None:
    """The name of the foreign format that a file's contents are in, if any."""
    content = content.removeprefix(b"\xef\xbb\xbf").lstrip()
    if content.startswith(b"{"):  # JSON, whose labels may hold any of the signs
        return None
    return next((name for name, sign in SIGNS.items() if re.search(sign, content, re.MULTILINE)), None)


def read(path: str | PathLike[str], content: bytes) -> storage.Parts:
    """The columns, parents and tables in the contents of a foreign file, all checked."""
    kind = str(format_of(content))
    try:
        parsed = _xmlbif(content) if kind == "XMLBIF" else _bif_or_net(content, kind)
        return storage.parts(_nodes(parsed))
    except (ValueError, LookupError, ElementTree.ParseError) as error:
        cause = f"{error} is not declared" if isinstance(error, KeyError) else str(error)[:200].rstrip(".")
        raise ValueError(
            f"{path} is damaged, or uses a part of {kind} that is not read here: {cause}. "
            "Export it again, with discrete chance nodes and whole tables."
        ) from error


def _xmlbif(content: bytes) -> Parsed:
    def texts(element: ElementTree.Element, tag: str) -> list[str]:
        return [(child.text or "").strip() for child in element.findall(tag)]

    root = ElementTree.fromstring(content.lstrip())
    parsed = Parsed([], [])
    for variable in root.iter("VARIABLE"):
        name = variable.findtext("NAME", "").strip()
        if (role := variable.get("TYPE", "").lower()) in ("decision", "utility"):
            raise ValueError(f"{name!r} is a {role} node")
        parsed.states.append((name, texts(variable, "OUTCOME")))
    for table in root.iter("DEFINITION"):
        family = [*texts(table, "GIVEN"), table.findtext("FOR", "").strip()]
        parsed.tables.append((family, _numbers(table.findtext("TABLE", ""))))
    return parsed


def _bif_or_net(content: bytes, kind: str) -> Parsed:
    """BIF and NET are both a series of blocks, of which some declare a variable and some give a table."""
    parsed = Parsed([], [])
    tables = []
    for heading, body in _blocks(_without_remarks(content, kind)):
        if variable := re.fullmatch(r"(?:variable|(?:discrete\s+)?node)\s+(.+)", heading, re.S):
            parsed.states.append((_name(variable[1]), _states(_name(variable[1]), body)))
        elif table := re.fullmatch(r"(?:probability|potential)\s*\((.*)\)", heading, re.S):
            tables.append((table[1], body))
        elif other := _OTHER_NODE.fullmatch(heading):
            raise ValueError(f"{_name(other[2])!r} is a {other[1]} node")
        elif not re.match(r"net(work)?\b", heading):
            raise ValueError(f"a block starts with {_name(heading)[:60]!r}")
    states = dict(parsed.states)
    for heading, body in tables:
        child, *parents = [name for side in heading.split("|") for name in _variables(side, states)] or [""]
        family = [*parents, child]
        if kind == "BIF":
            parsed.tables.append((family, _bif_table(body, [states[name] for name in family])))
        elif data := re.search(r"\bdata\s*=([^;]*)", body):
            parsed.tables.append((family, _numbers(data[1])))
    return parsed


def _without_remarks(content: bytes, kind: str) -> str:
    """The text without comments. What is in quotes becomes hexadecimal, so that none of it is syntax."""

    def hidden(found: re.Match[str]) -> str:
        return " " if found[1] is None else f' "{found[1].encode().hex()}" '

    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    text = re.sub(r"\r\n?", "\n", text)
    return re.sub(rf'"((?:[^"\\]|\\.)*+)"|{COMMENTS[kind]}', hidden, text, flags=re.S)


def _name(text: str) -> str:
    """A name as the file has it, with what `_without_remarks` hid brought back."""
    text = " ".join(text.split())
    text = re.sub(r'"([0-9a-f]*)"', lambda found: bytes.fromhex(found[1]).decode(), text)
    return re.sub(r'\\(["\\])', r"\1", text)


def _blocks(text: str) -> Iterator[tuple[str, str]]:
    """The heading and the body of each block."""
    if wrapped := re.fullmatch(r"\s*class\s[^{]*\{(.*)\}\s*", text, re.S):  # Hugin's, which has settings too
        text = wrapped[1]
    end = 0
    while block := _BLOCK.match(text, end):
        yield block[1].rpartition(";")[2].strip(), block[2]
        end = block.end()
    if re.search("[{}]", text[end:]):
        raise ValueError("its braces do not match, as in a file that is cut short")


def _listed(text: str, only_one: bool = False) -> list[str]:
    """Names between commas or, if there is no comma, between spaces."""
    names = text.split(",") if "," in text or only_one else text.split()
    return [_name(name) for name in names if name.strip()]


def _states(name: str, body: str) -> list[str]:
    if bif := re.search(r"\btype\s+discrete\s*\[\s*(\d+)\s*\]\s*\{(.*?)\}", body, re.S):
        return _listed(bif[2], only_one=bif[1] == "1")
    for setting in "states", "state_values":  # Hugin may leave the states of a numbered node without names
        net = re.search(rf"\b{setting}\s*=\s*\((.*?)\)\s*;", body, re.S)
        if net and any(states := [_name(state) for state in net[1].split()]):
            return states
    raise ValueError(f"{name!r} has no list of states")


def _variables(text: str, declared: Collection[str]) -> list[str]:
    """The variables in a list. A name may hold spaces and have no quotes, so long ones are tried first."""
    found = []
    words = _listed(text)
    while words:
        lengths = range(1 if "," in text else min(len(words), 20), 0, -1)
        length = next((n for n in lengths if " ".join(words[:n]) in declared), 1)
        name = " ".join(words[:length])
        if name not in declared:  # some published files change a name's case on the way
            name = next((other for other in declared if other.lower() == name.lower()), name)
        found.append(name)
        del words[:length]
    return found


def _numbers(text: str) -> np.ndarray:
    return np.array(re.findall(r"[^\s,()]+", text), float)


def _bif_table(body: str, states: list[list[str]]) -> np.ndarray:
    """A table is given whole, or as a row for each setting of the parents and a default for the others."""
    *settings, own = [{state: code for code, state in enumerate(each)} for each in states]
    if math.prod(map(len, states)) > MAX_FACTOR_CELLS:
        raise ValueError(f"a table has over {MAX_FACTOR_CELLS:,} cells")
    table = np.zeros([len(each) for each in states])
    for entry in map(str.strip, body.split(";")):
        if entry.startswith("table"):  # here the child changes slowest
            return _numbers(entry.removeprefix("table")).reshape(len(own), -1).T
        if entry.startswith("default"):
            table[~table.any(axis=-1)] = _numbers(entry.removeprefix("default")).reshape(len(own))
        elif entry and not entry.startswith("property"):
            setting, _, numbers = entry.removeprefix("(").rpartition(")")
            names = _listed(setting, only_one=len(settings) == 1)
            row = _numbers(numbers)
            if len(names) != len(settings) or len(row) != len(own):
                raise ValueError(f"the row {_name(entry)[:60]!r} does not fit its table")
            table[tuple(codes[name] for codes, name in zip(settings, names, strict=True))] = row
    return table


def _nodes(parsed: Parsed) -> list[dict[str, Any]]:
    """The nodes as our own files list them."""
    states = dict(parsed.states)
    number = {name: v for v, name in enumerate(states)}
    tables = {number[family[-1]]: (family, values) for family, values in parsed.tables}
    if len(tables) < len(parsed.tables):
        raise ValueError("it has more tables than variables")
    nodes = []
    for label, its_states in parsed.states:
        if number[label] not in tables:
            raise ValueError(f"{label!r} has no table")
        family, values = tables[number[label]]
        if not 0 < values.size == math.prod(len(states[name]) for name in family):
            raise ValueError(f"the table of {label!r} has a wrong size")
        table = values.reshape(-1, len(states[label]))
        sums = table.sum(axis=-1, keepdims=True)
        worst = float(sums.flat[np.abs(sums - 1).argmax()])
        fault = f"a row of the table of {label!r} sums to {worst:g}"
        if not abs(worst - 1) <= MOST_ROUNDING:
            raise ValueError(fault)
        if abs(worst - 1) > QUIET_ROUNDING:
            warn(f"In this file {fault}. It was scaled to sum to 1.")
        nodes.append(
            {
                "column": {"label": label, "states": its_states},
                "parents": [number[parent] for parent in family[:-1]],
                "table": (table / sums).ravel().tolist(),
            }
        )
    return nodes
