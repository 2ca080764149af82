"""The one progress bar of a call: a line in a terminal, or HTML in a notebook. It leaves nothing behind."""

import sys
from collections.abc import Callable
from html import escape
from math import ceil, inf
from time import monotonic
from typing import Any

DELAY = 1.0  # seconds before a bar shows that nobody asked for
REDRAW = 0.25  # seconds
WORTH_A_PREVIEW = 3.0  # seconds of waiting
PREVIEW_MARGIN = 20.0  # seconds: drawing a preview must not use up a time limit


def is_watched(progress: bool | None) -> bool:
    """With progress=None, a bar shows in a terminal or a notebook."""
    if progress is not None:
        return progress
    return _in_notebook() or getattr(sys.stderr, "isatty", bool)()


def _in_notebook() -> bool:
    return "ipykernel" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


class Bar:
    """It fills with the steps that are counted, or with the time limit. With neither, the end is unknown."""

    def __init__(self, seconds: Callable[[], float], time_limit: float | None, at_once: bool) -> None:
        self.preview: Callable[[], str] | None = None  # makes HTML for a notebook to show during a long wait
        self._seconds = seconds
        self._limit = time_limit or inf
        self._due = monotonic() + (0 if at_once else DELAY)
        self._began = 0.0  # the counted steps
        self._share: float | None = None
        self._end = inf
        self._outputs: dict[str, Any] = {}  # in a notebook
        self._line: Any = None  # in a terminal

    def count(self, done: int, total: int) -> None:
        """Say how many are done of the steps that will end the call. The first count is 0."""
        now = self._seconds()
        self._share = done / max(total, 1)
        if done:
            self._end = self._began + (now - self._began) / self._share
        else:
            self._began = now

    def show(self, status: str) -> None:
        """Bring the bar up to date, unless it was just drawn."""
        if monotonic() < self._due:
            return
        self._due = monotonic() + REDRAW
        now = self._seconds()
        share = self._share
        text = f"{duration(now)}, {status}"
        if self._limit < self._end:
            share = min(1, max(share or 0, now / self._limit))
            text += f"; at most {duration(self._limit - now)} left of the time limit"
        elif self._end < inf:
            text += f"; about {duration(self._end - now)} left"
        if not _in_notebook():
            self._write(share, text)
            return
        value = "" if share is None else f' value="{share:.3f}"'
        self._display("bar", f"<progress{value}></progress> {escape(text)}", text)
        wait = self._end - now if self._end < inf else now  # with no estimate, as long again
        if self.preview and wait > WORTH_A_PREVIEW and self._limit - now > PREVIEW_MARGIN:
            self._display("preview", self.preview(), "")
            self.preview = None

    def close(self) -> None:
        for output in self._outputs.values():
            output.update({}, raw=True)
        if self._line is not None:
            self._line.close()

    def _display(self, name: str, html: str, text: str) -> None:
        """Not a widget, which would leave a dead view in the saved notebook."""
        from IPython.display import display

        bundle = {"text/html": html, "text/plain": text}
        if name in self._outputs:
            self._outputs[name].update(bundle, raw=True)
        else:
            self._outputs[name] = display(bundle, raw=True, display_id=True)

    def _write(self, share: float | None, text: str) -> None:
        from tqdm.std import tqdm

        if self._line is None:
            self._line = tqdm(total=1, leave=False, bar_format="{desc}")
        self._line.bar_format = "{desc}" if share is None else "|{bar:20}| {desc}"
        self._line.n = share or 0
        self._line.set_description_str(text)


def duration(seconds: float) -> str:
    """A rough length of time.

    >>> duration(0.2), duration(200)
    ('1 s', '4 min')
    """
    return f"{max(1, round(seconds))} s" if seconds < 120 else f"{ceil(seconds / 60)} min"
