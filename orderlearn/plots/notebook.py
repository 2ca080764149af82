"""Pictures inside HTML, for objects that draw themselves in Jupyter."""

import warnings
from base64 import b64encode
from collections.abc import Callable
from io import BytesIO

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from PIL import Image  # it comes with matplotlib

_DPI = 144


def to_html(draw: Callable[[], Axes], small: bool = False) -> str:
    """Call `draw` and return its figure as an <img> on an opaque background, leaving no figure open.

    A `small` one has few colours, which suits a drawing of lines.

    >>> to_html(lambda: plt.subplots()[1])[:31]
    '<img src="data:image/png;base64'
    """
    plt.close(plt.figure())  # were Jupyter's backend first loaded under ioff(), later plots would not show
    before = set(plt.get_fignums())
    try:
        with plt.ioff(), warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", "Glyph")
            figure = draw().figure.figure
            kind, image = "png", _saved(figure, "png")
            if small:
                image = _with_palette(image)
            width = int.from_bytes(image[16:20]) * 96 // _DPI
            if any("Glyph" in str(warning.message) for warning in caught):
                # No font here has these letters, so leave them to the browser's.
                with plt.rc_context({"svg.fonttype": "none", "svg.hashsalt": "orderlearn"}):
                    kind, image = "svg+xml", _saved(figure, "svg", Date=None)
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)
    source = f"data:image/{kind};base64,{b64encode(image).decode()}"
    return f'<img src="{source}" alt="plot" width="{width}" style="max-width:100%;height:auto">'


def _with_palette(png: bytes) -> bytes:
    """The picture in 32 colours, which makes it a third of the size."""
    file = BytesIO()
    Image.open(BytesIO(png)).convert("RGB").quantize(32, Image.Quantize.FASTOCTREE).save(file, "png")
    return file.getvalue()


def _saved(figure: Figure, kind: str, **metadata: None) -> bytes:
    red, green, blue, alpha = to_rgba(figure.get_facecolor())
    paper = (red, green, blue) if alpha == 1 else "white"
    file = BytesIO()
    figure.savefig(
        file,
        format=kind,
        dpi=_DPI,
        bbox_inches="tight",
        facecolor=paper,
        transparent=False,
        metadata=metadata,
    )
    return file.getvalue()
