"""The usual rating scales in English words, so that their answers can be put in order."""

import re
from collections.abc import Sequence
from typing import Any

# Each scale from its lowest answer to its highest. A column need not use all of them.
_ONE_SIDED = [
    "never, almost never, very rarely, hardly ever, rarely, seldom, occasionally, sometimes, regularly, "
    "fairly often, often, frequently, very often, very frequently, usually, most of the time, almost always, "
    "always, all the time, all of the time",
    "never, yearly, monthly, weekly, daily",
    "terrible, very poor, very bad, poor, bad, below average, fair, average, above average, good, very good, "
    "excellent",
    "none, very low, minimal, low, slight, mild, medium, moderate, high, severe, very high, "
    "very severe, extreme",
    "not at all, very little, a little, slightly, somewhat, moderately, quite a bit, a lot, very, very much, "
    "a great deal, extremely",
    "much worse, worse, somewhat worse, same, the same, about the same, somewhat better, better, much better",
]
# The two ends of a scale that runs both ways, and the words that say how far an answer is from its middle
_POLES = [
    ("disagree", "agree"),
    ("disapprove", "approve"),
    ("oppose", "support"),
    ("dissatisfied", "satisfied"),
    ("unsatisfied", "satisfied"),
    ("unlikely", "likely"),
    ("unimportant", "important"),
    ("unhappy", "happy"),
    ("difficult", "easy"),
]
_DEGREES = ["slightly", "tend to", "somewhat", "fairly", "moderately", "", "very", "strongly", "extremely"]


def _two_sided(low: str, high: str) -> list[str]:
    middle = ["neutral", "neither", "undecided", f"neither {low} nor {high}", f"neither {high} nor {low}"]
    lows = [f"not at all {high}", *(f"{degree} {low}" for degree in reversed(_DEGREES)), f"not very {high}"]
    return [*lows, f"not {high}", *middle, *(f"{degree} {high}" for degree in _DEGREES)]


def _words(answer: str) -> frozenset[str]:
    """So that "Agree strongly" is "strongly_agree"."""
    return frozenset(re.findall(r"[^\W_]+", answer.casefold()))


_SCALES = [
    {_words(answer): rank for rank, answer in enumerate(scale)}
    for scale in [*(text.split(", ") for text in _ONE_SIDED), *(_two_sided(*poles) for poles in _POLES)]
]


def scale_order(states: Sequence[Any]) -> list[int] | None:
    """The positions of three or more states from lowest to highest, if one scale has them all.

    >>> scale_order(["Agree", "Disagree", "Strongly agree"]), scale_order(["Agree", "Blue", "Never"])
    ([1, 0, 2], None)
    """
    answers = [_words(str(state)) for state in states]
    for ranks in _SCALES if len(states) > 2 else ():
        if all(answer in ranks for answer in answers):
            return sorted(range(len(states)), key=lambda index: ranks[answers[index]])
    return None
