"""The `orderlearn` command: discover or learn a network, reproduce the paper, or run the benchmark."""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, TextIO

import orderlearn as ol
from orderlearn.graph import SURE
from orderlearn.learning import warmup
from orderlearn.scores.settings import Score, as_score
from orderlearn.table.notes import COMMAND_LINE, counted

# Commands that parse their own arguments: the module with their main(), and a line of help.
_HANDED_ON = {
    "reproduce": ("orderlearn.studies.paper.reproduce", "regenerate the paper's tables and figure"),
    "benchmark": ("orderlearn.studies.benchmark", "compare with other structure learners"),
}
_READING = ("encoding", "sep", "decimal", "header", "sheet", "blanks", "transpose")
_SHARED = (
    "score",
    "max_parents",
    "missing",
    "bins",
    "weights",
    "interventions",
    "time_limit",
    "seed",
    "n_jobs",
)
_OPTIONS = {
    "learn": (*_SHARED, "method", "candidates"),
    "discover": (*_SHARED, "replicates", "blanks", "screen", "groups", "time", "lags"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0, 2 after a user's mistake, or 130 after Ctrl-C.

    >>> main(["learn", "absent.csv"])
    2
    """
    argv = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label that the terminal cannot show is no reason to fail
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if argv and argv[0] in _HANDED_ON:
            return importlib.import_module(_HANDED_ON[argv[0]][0]).main(argv[1:])
        args = vars(_parser().parse_args(argv))
        if args["command"] == "compile":
            warmup.ready(warmup.STEPS)
            return 0
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("Warning:", message, file=sys.stderr)
            return copy_context().run(_learn, args)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        _say("orderlearn:", str(error).replace("\n", " "), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("orderlearn: interrupted", file=sys.stderr)
        return 130


def _say(*words: object, file: TextIO | None = None) -> None:
    """Print one line. A label's control characters are spelt out, or they could command the terminal."""
    line = " ".join(map(str, words))
    print("".join(c if c.isprintable() else ascii(c)[1:-1] for c in line), file=file)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="orderlearn", description=ol.__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    # A flag that is not given is not passed on, so the defaults are those of the library.
    add_command = partial(commands.add_parser, argument_default=argparse.SUPPRESS)
    discover = add_command("discover", help="find the real links in a table, and how sure they are")
    discover.add_argument("file", type=Path, help="a table (.csv, .tsv, .xlsx, .gz, ...)")
    add = discover.add_argument_group("choices, which are made from the table unless given").add_argument
    add("--replicates", type=int, metavar="N", help="of the bootstrap; 0 for none")
    add("--score", help="bdeu, bic or k2; for continuous columns bic-g or bge")
    add("--max-parents", type=_count, metavar="N", help="most parents of a variable")
    add("--missing", help="blanks: level, drop or em")
    add("--bins", type=int, metavar="N", help="bins per measured column")
    add("--no-screen", dest="screen", action="store_false", help="take the rows as they stand, unchecked")
    add = discover.add_argument_group("rows that are not separate cases").add_argument
    add("--groups", metavar="COLUMN", help="rows that share its value belong together, as one patient's do")
    add(
        "--time",
        nargs="?",
        const=True,
        metavar="COLUMN",
        help="rows are a series in its order, or as they stand",
    )
    add("--lags", type=int, metavar="N", help="with --time, how many earlier rows become nodes (default 1)")
    _add_shared_flags(discover, "settings of the score, which are chosen from the table unless given")
    discover.add_argument("--sure", action="store_true", help="print and draw only the sure edges")

    learn = add_command("learn", help="find the network with the best score")
    learn.add_argument("file", type=Path, help="a table (.csv, .tsv, .xlsx, .gz, ...) or a .jkl score file")
    add = learn.add_argument_group("learning").add_argument
    add("--method", help="auto (default), ordering, dag, reinsertion or exact")
    add("--score", help="bdeu (default), bic or k2; for continuous columns bic-g or bge")
    add("--max-parents", type=_count, metavar="N", help="most parents of a variable (default 3), or none")
    add("--candidates", type=int, metavar="N", help="candidate parents per variable")
    add("--missing", help="blanks: level (default), drop or em")
    add("--bins", type=int, metavar="N", help="bins per measured column (default 3)")
    _add_shared_flags(learn, "settings of the score (defaults: --ess 5, --sparsity 0, --discount 1)")

    commands.add_parser("compile", help="compile all kernels now, so that no later call waits")
    for name, (_, summary) in _HANDED_ON.items():
        commands.add_parser(name, help=summary)
    return parser


def _add_shared_flags(command: argparse.ArgumentParser, about_score: str) -> None:
    add = command.add_argument_group(about_score).add_argument
    add("--ess", type=float, help="equivalent sample size of bdeu")
    add("--sparsity", type=float, help="strength of the prior on the number of parents")
    add("--discount", type=float, help="multiplies the penalty of bic-g")

    add = command.add_argument_group("knowledge and running").add_argument
    add("--weights", metavar="COLUMN", help="how many cases each row stands for")
    add("--interventions", metavar="COLUMN", help="names the column that an experiment set in each row")
    add("--require", nargs=2, action="append", metavar=("PARENT", "CHILD"), help="an edge that must be there")
    add("--forbid", nargs=2, action="append", metavar=("PARENT", "CHILD"), help="an edge that must not")
    add("--tier", nargs="+", action="append", metavar="COLUMN", help="columns of one tier; earliest first")
    add("--time-limit", type=float, metavar="SECONDS", help="return the best network found by then")
    add("--seed", type=int, help="seed of the search (default 0)")
    add("--n-jobs", type=int, metavar="N", help="threads (default -1, all cores)")

    add = command.add_argument_group("reading, where the file leaves it open").add_argument
    add("--encoding", help="such as cp1250")
    add("--sep", type=lambda text: "\t" if text in ("tab", "\\t") else text, help="one character, or tab")
    add("--decimal", metavar="MARK", help=". or ,")
    add("--header", type=_count, metavar="LINE", help="line of the labels, from 1, or none")
    add("--sheet", metavar="NAME", help="sheet of a workbook")
    add("--blanks", nargs="+", action="extend", metavar="TEXT", help="values that mean no value, such as ?")
    add("--transpose", action="store_true", help="the file has its variables in rows")

    add = command.add_argument_group("output").add_argument
    add("--save", type=Path, metavar="FILE.json", help="save the fitted network, for orderlearn.load")
    add("--plot", type=Path, metavar="FILE.png", help="draw the network (.png, .pdf or .svg)")


def _count(text: str) -> int | None:
    if text.lower() != "none" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number or none, not {text!r}")
    return None if text.lower() == "none" else int(text)


def _learn(args: dict[str, Any]) -> int:
    COMMAND_LINE.set(True)
    _check_outputs(args)
    sure = "sure" in args
    if sure and args.get("replicates") == 0:
        raise ValueError("--sure needs replicates to tell which edges are sure. Leave out --replicates 0.")
    data, labels, notes = _read(args)
    options = {name: args[name] for name in _OPTIONS[args["command"]] if name in args}
    by_text = {str(label): label for label in labels}  # the columns of a file with no header are numbers
    for name in args.keys() & {"weights", "groups", "time", "interventions"}:
        options[name] = by_text.get(args[name], args[name])
    settings = {name: args[name] for name in ("ess", "sparsity", "discount") if name in args}
    if args["command"] == "discover" and "score" not in args and list(settings) == ["sparsity"]:
        options["sparsity"] = args["sparsity"]  # every score has it, so the score is still to be chosen
    elif settings:
        options["score"] = _score(args, settings)
    if args.keys() & {"require", "forbid", "tier"}:
        options["knowledge"] = _knowledge(args, by_text)
    result = getattr(ol, args["command"])(data, **options)
    try:  # files first, as they should not depend on anyone reading the output to its end
        if "save" in args:
            result.network.save(args["save"])
        if "plot" in args and not (sure and result.confidence is None):
            _plot(result, args["plot"], sure)
    finally:
        _report(result, notes, sure)
    return 130 if result.stopped == "interrupted" else 0


def _score(args: dict[str, Any], settings: dict[Any, float]) -> Score:
    score = as_score(args.get("score", "bic-g" if "discount" in args else "bdeu"))
    for name, owner in (("ess", "bdeu"), ("discount", "bic-g")):
        if name in settings and not hasattr(score, name):
            raise ValueError(f"--{name} belongs to --score {owner}.")
    return replace(score, **settings)


def _is_score_file(path: Path) -> bool:
    return path.name.lower().endswith((".jkl", ".jkl.gz"))


def _check_outputs(args: dict[str, Any]) -> None:
    """Find out now, not after the search, that an output cannot be written."""
    for flag in ("save", "plot"):
        if (path := args.get(flag)) is None:
            continue
        if path.is_dir() or not os.access(path.parent, os.W_OK):
            raise ValueError(f"--{flag} cannot write {path}. Name a file in a folder that you can write to.")
        if path.resolve() == args["file"].resolve():
            raise ValueError(f"--{flag} would overwrite the input, {path}. Name another file.")
    if "plot" in args and args["plot"].suffix.lower() not in (".png", ".pdf", ".svg", ".jpg", ".jpeg"):
        raise ValueError(f"--plot needs a name that ends in .png, .pdf, .svg or .jpg, not {args['plot']}.")
    if "save" in args and _is_score_file(args["file"]):
        raise ValueError("--save needs a table: a score file has no rows to fit the network to.")


def _read(args: dict[str, Any]) -> tuple[Any, list[Any], Sequence[str]]:
    """What to learn from, the labels of a table, and the notes on reading it."""
    options = {name: args[name] for name in _READING if name in args}
    if _is_score_file(args["file"]):
        if options:
            raise ValueError(f"--{min(options)} is for tables, not for a score file.")
        return ol.read_scores(args["file"]), [], ()
    frame = ol.read_table(args["file"], **options)
    return frame, list(frame.columns), frame.attrs["notes"]


def _knowledge(args: dict[str, Any], by_text: dict[str, Any]) -> Any:
    def named(flag: str) -> list[Any]:
        return [tuple(by_text.get(name, name) for name in names) for names in args.get(flag, [])]

    return ol.Knowledge(required=named("require"), forbidden=named("forbid"), tiers=named("tier"))


def _plot(result: Any, path: Path, sure: bool) -> None:
    import matplotlib.pyplot as plt

    figure = result.plot(sure=sure).figure
    figure.savefig(path, dpi=150, bbox_inches="tight")
    plt.close(figure)


def _report(result: Any, notes: Sequence[str], sure: bool) -> None:
    for note in (*notes, *result.notes):
        _say("Note:", note)
    if result.confidence is None and sure:
        _say("Note: No replicate was finished, so no edge is known to be sure, and none is printed or drawn.")
    elif result.confidence is None:
        for parent, child in result.edges:
            _say(parent, "->", child)
    else:
        for parent, child, frequency, direction, kept in result.confidence.itertuples(index=False):
            if kept and (frequency >= SURE or not sure):
                _say(parent, "->", child, f" (frequency {frequency:.2f}, direction {direction:.2f})")
    size = f"{counted(len(result.parents), 'variable')} and {counted(len(result.edges), 'edge')}"
    print(f"Score {result.score:.4f} with {size} ({result.stopped}).")
    sys.stdout.flush()
