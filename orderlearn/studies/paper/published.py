"""The figures that the paper prints.

Scores and log-likelihoods are per data point. Where a search had not finished, its time is a lower bound.
"""

import numpy as np
import pandas as pd

TABLE1 = pd.DataFrame(
    [
        ("alarm1", 100, 37, 2.8, 4),
        ("alarm2", 1_000, 37, 2.8, 4),
        ("alarm3", 10_000, 37, 2.8, 4),
        ("alarm4", 20_000, 37, 2.8, 4),
        ("diabetes", 10_000, 413, 11.3, 2),
        ("stress", 173, 6_100, 3.0, 3),
        ("rosetta", 284, 37, 3.0, 3),
        ("letters", 20_000, 17, 3.4, 3),
        ("edsgc", 300_000, 24, 2.0, 3),
    ],
    columns=["dataset", "paper_rows", "paper_variables", "paper_states", "paper_max_parents"],
)
TABLE2 = pd.DataFrame(
    [
        ("alarm1", "ordering", -12.62, -9.42, 60, True),
        ("alarm1", "dag", -12.69, -9.47, 150, True),
        ("alarm2", "ordering", -11.18, -10.34, 33, True),
        ("alarm2", "dag", -11.18, -10.34, 150, True),
        ("alarm3", "ordering", -10.58, -10.38, 40, True),
        ("alarm3", "dag", -10.58, -10.38, 20, True),
        ("alarm4", "ordering", -10.83, -10.69, 35, True),
        ("alarm4", "dag", -10.83, -10.69, 16, True),
        ("diabetes", "ordering", -223, -201, 2000, True),
        ("diabetes", "dag", -271, -247, 3000, False),
        ("stress", "ordering", -112.6, -75.8, 300, True),
        ("stress", "dag", -114.6, -76.8, 3000, False),
        ("rosetta", "ordering", -21.02, -17.12, 500, True),
        ("rosetta", "dag", -21.06, -17.20, 2500, True),
        ("letters", "ordering", -9.94, -9.60, 2, True),
        ("letters", "dag", -9.94, -9.60, 25, True),
        ("edsgc", "ordering", -6.64, -6.64, 20, True),
        ("edsgc", "dag", -6.64, -6.64, 150, True),
    ],
    columns=["dataset", "method", "paper_score", "paper_log_likelihood", "paper_seconds", "paper_finished"],
)
TABLE3 = pd.DataFrame(
    [
        ("alarm4", "ordering", -10.83, 35),
        ("alarm4", "reinsertion", -10.83, 250),
        ("letters", "ordering", -9.94, 2),
        ("letters", "reinsertion", -10.0, 150),
        ("edsgc", "ordering", -6.64, 15),
        ("edsgc", "reinsertion", -6.62, 100),
    ],
    columns=["dataset", "method", "paper_score", "paper_seconds"],
)
FAMILIES = {"scored": 58_905, "kept": 250}  # per variable of Alarm, in section 3.2


def pair(dataset: str, column: str) -> tuple[float, float]:
    """Table 2's figures for ordering search and DAG search. NaN for a table that is not the paper's.

    >>> pair("diabetes", "paper_score")
    (-223.0, -271.0)
    """
    figures = TABLE2.loc[TABLE2.dataset == dataset, column].tolist()
    return (figures[0], figures[1]) if figures else (np.nan, np.nan)


def gap(dataset: str, column: str, ours: float) -> float:
    """Ordering search's lead in the paper, as the same share of our figure.

    >>> round(gap("diabetes", "paper_score", ours=-446))
    96
    """
    ordering, dag = pair(dataset, column)
    return (dag / ordering - 1) * abs(ours)
