"""What a check says to answers that are not even wrong. test_notebooks.py tries the lessons' own."""

import sys

import pytest

from orderlearn import teaching


def faults(returned, numbers):
    if returned[0] != min(numbers):
        yield "The least comes first."


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (sorted, "Right"),
        (lambda numbers: ..., "Not tried"),
        (lambda numbers: numbers.sort(), "`return` missing"),
        (lambda numbers: numbers, "With two: The least comes first."),
        (lambda numbers: [numbers.pop(0)], "The least comes first."),
        (lambda numbers: 1, "You return 1, which is not of the form"),
        (lambda numbers: numbers[5], "raised IndexError at `(lambda numbers: numbers[5]"),
        (lambda: 1, "raised TypeError"),
    ],
)
def test_a_function_gets_a_verdict(answer, words):
    numbers, tracer = [2, 1], sys.gettrace()
    verdict = teaching.exercise({"two": (numbers,)}, faults)(answer)
    assert words in repr(verdict) and bool(verdict) == (words == "Right")
    assert numbers == [2, 1] and sys.gettrace() is tracer


def test_an_answer_on_paper_may_be_rounded_or_spaced():
    assert teaching.question(-15.242, "")(-15.24) and teaching.question("ABCD", "")("a b c d")
    assert repr(teaching.question(64, "Count.", {6: "Pairs."})([64])) == "Not yet. Count."
