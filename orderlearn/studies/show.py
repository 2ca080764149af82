"""Display text, tables and figures in a notebook, in forms that `notebooks.prose` can put on a page."""

from collections.abc import Mapping
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure


def number(value: float, form: str = ".3f") -> str:
    """A number with a minus sign that does not break a line, or a dash where there is none."""
    return "–" if pd.isna(value) else format(value, form).replace("-", "−")


def markdown(frame: pd.DataFrame, forms: Mapping[str, str] | None = None) -> str:
    """A table as a git host renders it: the index to the left, and the columns to the right.

    `forms` gives the format of each column of numbers.

    >>> scores = pd.DataFrame({"name": ["asia"], "score": [-2.25]})
    >>> print(markdown(scores.set_index("name"), {"score": ".1f"}))
    | name | score |
    |:--|--:|
    | asia | −2.2 |
    """
    cells = frame.reset_index()
    for name, form in (forms or {}).items():
        cells[name] = [number(value, form) for value in cells[name]]
    rows = [list(cells), *cells.itertuples(index=False)]
    lines = ["| " + " | ".join(str(cell).replace("|", r"\|") for cell in row) + " |" for row in rows]
    lines.insert(1, "|:--" * frame.index.nlevels + "|--:" * len(frame.columns) + "|")
    return "\n".join(lines)


def text(words: str) -> None:
    """Display Markdown."""
    from IPython.display import Markdown, display

    display(Markdown(words))


def table(frame: pd.DataFrame, forms: Mapping[str, str] | None = None) -> None:
    """Display a table. The arguments are those of `markdown`."""
    text(markdown(frame, forms))


def figure(drawn: Figure, path: Path, caption: str, dpi: int = 110) -> None:
    """Save a figure, and display it so that the page can link to the file."""
    from IPython.display import Image, display

    drawn.savefig(path, dpi=dpi, bbox_inches="tight")
    plt.close(drawn)
    display(Image(path.read_bytes()), metadata={"markdown": f"![{caption}]({path.name})"})
