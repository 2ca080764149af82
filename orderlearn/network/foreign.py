"""Other programs' networks: BIF, XMLBIF and Hugin's NET files, through pgmpy's readers."""

import io
import re
from os import PathLike
from typing import Any

import numpy as np

from orderlearn.network import storage
from orderlearn.network.export import from_pgmpy
from orderlearn.table.recoding import warn

# What opens a variable's table in each format, and what else gives the format away.
TABLES = {"XMLBIF": r"<DEFINITION\b", "BIF": r"\bprobability\s*\(", "NET": r"\bpotential\s*\("}
SIGNS = {
    "XMLBIF": rb"<BIF\b",
    "BIF": rb"\btype\s+discrete\s*\[|^\s*network\b[^\n{]*\s*\{",
    "NET": rb"\bstates\s*=\s*\(|^\s*net\s*\{",
}
COMMENTS = {"BIF": r"/\*.*?\*/|//[^\n]*", "NET": r"/\*.*?\*/|(?://|%)[^\n]*"}

# Files round their probabilities, so a row is scaled to sum to 1. This is how far off the sum may be.
QUIET_ROUNDING = 0.001
MOST_ROUNDING = 0.0101  # three times 0.33 passes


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
        return storage.parts(_nodes(*_parse(content, kind)))
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"{path} is damaged, or uses a part of {kind} that pgmpy does not read: "
            f"{str(error).rstrip('.')}. Export it again, with discrete chance nodes and whole tables."
        ) from error


def _parse(content: bytes, kind: str) -> tuple[Any, dict[str, str]]:
    """The file as a pgmpy model, and the names that have stand-ins there."""
    reader = from_pgmpy("readwrite", f"{kind}Reader")
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    text, names = (text, {}) if kind == "XMLBIF" else _simplify(text, kind)
    try:
        parsed = reader(io.BytesIO(content)) if kind == "XMLBIF" else reader(string=text)
        parsed.variable_property = {}  # the XMLBIF reader fails on any that is not key = value
        model = parsed.get_model()
    except KeyError as error:
        raise ValueError(f"{error} is not declared") from error
    except Exception as error:  # the readers check little, and fail in whatever way the damage leads to
        raise ValueError(f"a variable or a table is malformed ({str(error)[:150]})") from error
    if len(re.findall(TABLES[kind], re.sub(r"(?s)<!--.*?-->", "", text))) > len(model):
        raise ValueError("it has more tables than variables")
    return model, names


def _simplify(text: str, kind: str) -> tuple[str, dict[str, str]]:
    """The text as pgmpy's readers expect it, and the quoted names that stand-ins have replaced in it.

    The readers split a quoted name at its spaces, take words in remarks for keywords, and lose a block
    unless the line ends straight after it.
    """
    stand_ins: dict[str, str] = {}

    def unquoted(found: re.Match[str]) -> str:
        name = found[1]
        if name is None:  # a comment
            return " "
        if not re.fullmatch(r"[\w.-]+", name, re.ASCII):
            name = stand_ins.setdefault(name, f"quoted__{len(stand_ins)}")
        return f" {name} "

    text = re.sub(rf'"([^"]*)"|{COMMENTS[kind]}', unquoted, re.sub(r"\r\n?", "\n", text), flags=re.DOTALL)
    if text.count("{") != text.count("}"):
        raise ValueError("its braces do not match, as in a file that is cut short")
    if kind == "BIF":
        text = re.sub(r"(?<=[{;])\s*property\s[^;]*;", "", text)
        text = re.sub(r"\A\s*network\b[^}]*\}", "", text)
        text = re.sub(r"\}\s*(;?)", r"}\1\n", text)
    return text, {stand_in: name for name, stand_in in stand_ins.items()}


def _nodes(model: Any, names: dict[str, str]) -> list[dict[str, Any]]:
    """The nodes of a pgmpy model, as our own files list them."""
    number = {variable: v for v, variable in enumerate(model)}
    cpds = {cpd.variable: cpd for cpd in model.cpds}
    nodes = []
    for variable in model:
        label = names.get(variable, variable)
        if variable not in cpds:
            raise ValueError(f"{label!r} has no table")
        cpd = cpds[variable]
        table = np.moveaxis(cpd.values, 0, -1)
        sums = table.sum(axis=-1, keepdims=True)
        worst = float(sums.flat[np.abs(sums - 1).argmax()])
        fault = f"a row of the table of {label!r} sums to {worst:g}"
        if not abs(worst - 1) <= MOST_ROUNDING:
            raise ValueError(fault)
        if abs(worst - 1) > QUIET_ROUNDING:
            warn(f"In this file {fault}. It was scaled to sum to 1.")
        states = [names.get(state, state) for state in cpd.state_names[variable]]
        nodes.append(
            {
                "column": {"label": label, "states": states},
                "parents": [number[parent] for parent in cpd.variables[1:]],
                "table": (table / sums).ravel().tolist(),
            }
        )
    return nodes
