"""What a check says to answers that are not even wrong. test_notebooks.py tries the lessons' own."""

import itertools
import sys
import threading
import time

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
        (lambda numbers: sys.exit(), "raised SystemExit"),
        (lambda numbers: (n for n in sorted(numbers)), "Right"),
        (lambda numbers: [n for n in range(4_000_000) if n in numbers], "Right"),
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


def test_an_answer_on_paper_in_another_form_is_told_so():
    check = teaching.question(5.76, "Multiply.")
    assert check(5.8) and check("5.76 %") and not check(5.7) and not check(float("nan"))
    assert "per cent" in repr(check(0.0576)) and "per cent" in repr(check(576))
    assert "more digits" in repr(check(6))


def in_a_generator(numbers):
    while True:
        next(n for n in numbers)


def catching_errors(numbers):
    while True:
        try:
            sum(n for n in range(1000))
        except Exception:
            continue


def catching_everything(numbers):
    while True:
        try:
            len(numbers)
        except BaseException:
            continue


def waiting(numbers):
    while True:
        time.sleep(0.01)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    "answer",
    [in_a_generator, catching_errors, catching_everything, waiting, lambda _: (0 for _ in itertools.count())],
)
def test_an_endless_answer_is_stopped(answer, monkeypatch):
    monkeypatch.setattr(teaching.exercises, "MOST_SECONDS", 0.05)
    before = set(threading.enumerate())
    assert "does not seem to stop" in repr(teaching.exercise({"two": ([2, 1],)}, faults)(answer))
    assert set(threading.enumerate()) <= before
