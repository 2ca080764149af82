"""Other programs' networks: BIF, XMLBIF, Hugin's NET and GeNIe's XDSL files.

pgmpy's readers are not used: they find keywords inside names, confuse A with a, and take quadratic time.
"""

import math
import re
from collections.abc import Collection, Iterator
from itertools import pairwise
from os import PathLike
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from orderlearn.network import storage
from orderlearn.network.blanks import MAX_FACTOR_CELLS
from orderlearn.table.recoding import warn

# What gives each format away. Those that are refused come first, as some look like BIF or NET.
REFUSED = {
    "GeNIe's DSL": rb"\Anet\s+\w+\s*\{[\s\S]*?\bHEADER\s*=\s*\{",
    "UAI": rb"\A(BAYES|MARKOV)\s+\d",
    "Netica's DNE": rb"\A// ~->\[DNET|^bnet\s+\w+\s*\{",
    "Microsoft's DSC": rb"\Abelief\s+network\b",
    "Microsoft's XBN": rb"<ANALYSISNOTEBOOK\b",
    "OpenMarkov's ProbModelXML": rb"<ProbModelXML\b",
    "PMML": rb"<PMML\b",
}
SIGNS = REFUSED | {
    "XMLBIF": rb"<(\w+:)?BIF\b",
    "XDSL": rb"<smile\b",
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
    if kind in REFUSED:
        raise ValueError(
            f"{path} is in a format that is not read here: {kind}. Export it as BIF, XMLBIF, NET or XDSL."
        )
    try:
        from_xml = {"XMLBIF": _xmlbif, "XDSL": _xdsl}.get(kind)
        parsed = from_xml(_xml(content)) if from_xml else _bif_or_net(content, kind)
        return storage.parts(_nodes(parsed, any_scale=kind == "NET"))
    except (ValueError, LookupError, ElementTree.ParseError) as error:
        cause = f"{error} is not declared" if isinstance(error, KeyError) else str(error)[:200].rstrip(".")
        raise ValueError(
            f"{path} is damaged, or uses a part of {kind} that is not read here: {cause}. "
            "Export it again, with discrete chance nodes and whole tables."
        ) from error


def _xml(content: bytes) -> ElementTree.Element:
    """The root of an XML document, whose tags have lost their namespaces."""
    root = ElementTree.fromstring(content.lstrip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _xmlbif(root: ElementTree.Element) -> Parsed:
    def texts(element: ElementTree.Element, tag: str) -> list[str]:
        return [(child.text or "").strip() for child in element.findall(tag)]

    parsed = Parsed([], [])
    for variable in root.iter("VARIABLE"):
        name = variable.findtext("NAME", "").strip()
        if (role := variable.get("TYPE", "").lower()) in ("decision", "utility"):
            raise ValueError(f"{name!r} is a {role} node")
        parsed.states.append((name, texts(variable, "OUTCOME")))
    for table in root.iter("DEFINITION"):
        family = [*texts(table, "GIVEN"), table.findtext("FOR", "").strip()]
        parsed.tables.append((family, _numbers(" ".join(texts(table, "TABLE")))))
    return parsed


def _xdsl(root: ElementTree.Element) -> Parsed:
    """A node has a table of probabilities or, if deterministic, one state for each setting of its parents."""
    if root.find("dynamic") is not None:
        raise ValueError("it is a dynamic network, which GeNIe can unroll")
    # In GeNIe's tables the last parent changes fastest. In those that pyAgrum writes, the first does.
    backwards = any(writer.get("app", "").startswith("aGrUM") for writer in root.iter("genie"))
    parsed = Parsed([], [])
    for node in root.iterfind("nodes/*"):
        name = node.get("id", "")
        states = [state.get("id", "") for state in node.findall("state")]
        if node.tag == "cpt":
            table = _numbers(node.findtext("probabilities", ""))
        elif node.tag == "deterministic":
            results = node.findtext("resultingstates", "").split()
            table = np.array([[result == state for state in states] for result in results], float)
        else:
            raise ValueError(f"{name!r} is a {node.tag} node")
        parsed.states.append((name, states))
        parents = node.findtext("parents", "").split()
        parsed.tables.append(([*(reversed(parents) if backwards else parents), name], table))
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
        if found["quoted"] is None:
            return found["url"] or " "
        return f' "{found["quoted"].encode().hex()}" '

    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    text = re.sub(r"\r\n?", "\n", text)
    url = r"(?P<url>(?<=\w)://[^\s;]*)"  # its slashes start no comment
    return re.sub(rf'"(?P<quoted>(?:[^"\\]|\\.)*+)"|{url}|{COMMENTS[kind]}', hidden, text, flags=re.S)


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
    if declared := set(re.findall(r"\btype\s+discrete\s*\[\s*(\d+)\s*\]\s*\{(.*?)\}", body, re.S)):
        if len(declared) > 1:
            raise ValueError(f"{name!r} has two lists of states")
        count, text = declared.pop()
        states = _listed(text, only_one=count == "1")
        if len(states) != int(count):
            raise ValueError(f"{name!r} declares {count} states and names {len(states)}")
        return states
    if any(states := _net_list("states", body)):
        return states
    # Hugin may leave the states without names, if the node's subtype says what they are.
    values = _net_list("state_values", body)
    if re.search(r"\bsubtype\s*=\s*interval\b", body):
        values = [f"{low} - {high}" for low, high in pairwise(values)]
    elif re.search(r"\bsubtype\s*=\s*boolean\b", body):
        values = ["false", "true"]
    if not values:
        raise ValueError(f"{name!r} has no list of states")
    return values


def _net_list(attribute: str, body: str) -> list[str]:
    found = re.search(rf"\b{attribute}\s*=\s*\((.*?)\)\s*;", body, re.S)
    return [_name(item) for item in found[1].split()] if found else []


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
    default = np.zeros(len(own))

    def fill(cells: np.ndarray, numbers: np.ndarray) -> None:
        """Write the numbers of the current entry. It may repeat an earlier one, but not contradict it."""
        if numbers.size != cells.size:
            raise ValueError(f"{_name(entry)[:60]!r} does not fit its table")
        numbers = numbers.reshape(cells.shape)
        if (cells != numbers)[cells.any(axis=-1)].any():
            raise ValueError(f"{_name(entry)[:60]!r} contradicts an earlier line of its table")
        cells[:] = numbers

    for entry in map(str.strip, body.split(";")):
        if entry.startswith("table"):  # here the child changes slowest
            fill(table, _numbers(entry.removeprefix("table")).reshape(len(own), -1).T)
        elif entry.startswith("default"):
            fill(default, _numbers(entry.removeprefix("default")))
        elif entry and not entry.startswith("property"):
            setting, _, numbers = entry.removeprefix("(").rpartition(")")
            names = _listed(setting, only_one=len(settings) == 1)
            if len(names) != len(settings):
                raise ValueError(f"{_name(entry)[:60]!r} does not fit its table")
            row = tuple(codes[name] for codes, name in zip(settings, names, strict=True))
            fill(table[row], _numbers(numbers))
    table[~table.any(axis=-1)] = default
    return table


def _nodes(parsed: Parsed, any_scale: bool) -> list[dict[str, Any]]:
    """The nodes as our own files list them. With `any_scale`, a row may hold counts or other weights."""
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
        table = _scaled(label, values.reshape(-1, len(states[label])), any_scale)
        nodes.append(
            {
                "column": {"label": label, "states": its_states},
                "parents": [number[parent] for parent in family[:-1]],
                "table": table.ravel().tolist(),
            }
        )
    return nodes


def _scaled(label: str, table: np.ndarray, any_scale: bool) -> np.ndarray:
    """The table with rows that sum to 1. Whole numbers are plainly counts, and need no warning."""
    sums = table.sum(axis=-1, keepdims=True)
    weights = any_scale and np.isfinite(sums).all() and sums.min() > 0
    worst = float(sums.min() if sums.min() <= 0 else sums.flat[np.abs(sums - 1).argmax()])
    fault = f"a row of the table of {label!r} sums to {worst:g}"
    if not (weights or abs(worst - 1) <= MOST_ROUNDING):
        raise ValueError(fault)
    if (table[np.abs(sums[:, 0] - 1) > QUIET_ROUNDING] % 1).any():
        warn(f"In this file {fault}. It was scaled to sum to 1.")
    return table / sums
