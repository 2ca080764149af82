"""How two searches are compared: Student's t intervals of 95%, over seeds, folds or samples."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from orderlearn.studies.show import number

MORE_RUNS = "It would take more runs"
LONGER = "It would take a larger `--scale`"


class Finding(NamedTuple):
    """What one data set says about a claim."""

    answer: bool | None  # None where the runs cannot tell
    evidence: str
    remedy: str = ""  # what would settle an answer of None


class Interval(NamedTuple):
    mean: float
    margin: float

    def __str__(self) -> str:
        form = ".1f" if self.margin >= 0.3 or abs(self.mean) >= 10 else ".3f"
        return f"{number(self.mean, '+' + form)} ± {number(self.margin, form)}"

    def sign(self) -> int:
        """0 if the interval holds zero."""
        return int(np.sign(self.mean)) if abs(self.mean) > self.margin else 0


def interval(values: pd.Series) -> Interval:
    """The interval for the mean of these values.

    >>> print(interval(pd.Series([1.0, 2, 3, 4])))
    +2.5 ± 2.1
    """
    values = values.mask(values.abs() < 1e-8, 0).dropna()  # the rest is rounding
    return Interval(values.mean(), values.sem() * stats.t.ppf(0.975, len(values) - 1))


def above(gap: Interval, papers_gap: float = np.nan) -> Finding:
    """Whether a gap is positive. An interval that holds zero says no only if it rules out the paper's gap."""
    if gap.mean == gap.margin == 0:
        return Finding(False, "the same in every run")
    papers = format(papers_gap, "+.0f" if papers_gap >= 10 else "+.2g")
    evidence = str(gap) + (f", where the paper's gap would be {papers}" if papers_gap > 0 else "")
    if gap.sign():
        return Finding(gap.sign() > 0, evidence)
    return Finding(False if gap.mean + gap.margin < papers_gap else None, evidence, MORE_RUNS)


def took(seconds: pd.Series | float) -> str:
    """The geometric mean, which goes with ratios."""
    typical = stats.gmean(np.maximum(np.atleast_1d(seconds), 1e-3))
    return f"{typical:.3g} s" if typical >= 1 else f"{1000 * typical:.0f} ms"


def sooner(first: pd.Series, second: pd.Series, papers_ratio: float = np.nan) -> Finding:
    """Whether the `first` times are the shorter, by an interval for the logarithm of their ratio."""
    if first.isna().any() or second.isna().any():
        return Finding(None, "a run ended too soon", LONGER)
    ratio = interval(np.log(second.clip(lower=1e-3) / first.clip(lower=1e-3)))
    low, high = np.exp([ratio.mean - ratio.margin, ratio.mean + ratio.margin])
    evidence = f"{took(first)} against {took(second)}"
    if high / low < 1000:  # a wider interval says nothing that its ends would help with
        evidence += f", a ratio of {_two_digits(low)} to {_two_digits(high)}"
    if ratio.sign():
        return Finding(ratio.sign() > 0, evidence)
    if high < papers_ratio:
        return Finding(False, f"{evidence}, where the paper has {_two_digits(papers_ratio)}")
    return Finding(None, evidence, MORE_RUNS)


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"
