"""Labels of any type as plain text, and the room they take."""

import re
import textwrap
import warnings
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.textpath import text_to_path

FONT_SIZE = 10.0
LONGEST = 90
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# Matplotlib's own font has no Chinese, Japanese, Korean or Indic letters; these system fonts do.
_FALLBACKS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "WenQuanYi Zen Hei",
    "Arial Unicode MS",
    "Hiragino Sans",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Nirmala UI",
)


@cache
def _installed_fallbacks() -> list[str]:
    installed = set(fontManager.get_font_names())
    return [name for name in _FALLBACKS if name in installed]


def verbatim() -> dict[str, Any]:
    """The Text properties that show a string as it is, dollar signs and all."""
    family = [*mpl.rcParams["font.family"], *_installed_fallbacks()]
    return {"parse_math": False, "usetex": False, "fontfamily": family}


def printable(text: Any) -> str:
    r"""A text with its control characters spelt out, since no font has them and SVG forbids them.

    >>> print(printable("a\x1bb"))
    a\x1bb
    """
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def name(label: Any) -> str:
    """A label on a few short lines, broken at spaces or underscores where it has them.

    >>> name("systolic_blood_pressure_at_rest").splitlines()
    ['systolic_blood_', 'pressure_at_rest']
    """
    text = printable(" ".join(str(label).split()))
    if len(text) > LONGEST:
        text = f"{text[: LONGEST * 2 // 3]}…{text[-LONGEST // 3 :]}"
    if len(text) <= 22:
        return text
    width = max(18, round(len(text) / 3) + 3)
    lines = [""]
    for word in re.split(r"(?<=[ _/-])", text):
        for piece in textwrap.wrap(word, width + 4, drop_whitespace=False):
            if lines[-1] and len(lines[-1] + piece.rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return "\n".join(line.strip() for line in lines)


def extent(text: str) -> complex:
    """The width and height of a text at FONT_SIZE, with a little to spare for rounding to pixels."""
    font = FontProperties(family=verbatim()["fontfamily"], size=FONT_SIZE)
    lines = text.split("\n")
    with warnings.catch_warnings(action="ignore"):  # a missing glyph is reported when it is drawn
        width = max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
    return complex(1.04 * width, 1.2 * FONT_SIZE * len(lines))
