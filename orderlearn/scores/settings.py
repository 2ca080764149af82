"""The scores a user can choose. All are natural logs, and higher is better.

A discrete score is written here and nowhere else, as the Recipe for its term (see formula.py).
"""

import math
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from orderlearn._runtime.checks import number, settings


class Recipe(NamedTuple):
    """With a prior count, a discrete score is a marginal likelihood. With none, it is a likelihood."""

    ess: float = 0.0  # a prior count that the cells of a family's table share equally
    pseudo_count: float = 0.0  # a prior count that each of those cells gets
    parameter_cost: float = 0.0  # subtracted for each free parameter


@dataclass(frozen=True)
class Score:
    """What every score takes, for those who want a sparser graph.

    Args:
        edge_penalty: is subtracted for every edge.
        sparsity: times ln C(n - 1, k) is subtracted from a family of k parents among n variables. With 1,
            each number of parents is as likely as any other. The cost stays level from k = (n - 1) / 2 on.
    """

    edge_penalty: float = field(default=0.0, kw_only=True)
    sparsity: float = field(default=0.0, kw_only=True)
    continuous: ClassVar[bool] = False

    def __post_init__(self) -> None:
        number("edge_penalty", self.edge_penalty, zero=True)
        number("sparsity", self.sparsity, zero=True)

    def __str__(self) -> str:
        """As it would be typed, without the settings that are switched off."""
        values = {setting.name: getattr(self, setting.name) for setting in fields(self)}
        shown = [f"{name}={value}".removesuffix(".0") for name, value in reversed(values.items()) if value]
        return f"{type(self).__name__}({', '.join(shown)})"

    def recipe(self, rows: float) -> Recipe:
        """How the score treats a table of so many rows. Here: the plain likelihood."""
        return Recipe()

    @property
    def smoothing(self) -> float:
        """The equivalent sample size with which a network's tables are fitted: BDeu's own, or its default."""
        return getattr(self, "ess", BDeu.ess)

    def parent_costs(self, n: int) -> np.ndarray:
        """[k]: what is subtracted from a family of k parents, among n variables; k runs to n + 1."""
        k = np.arange(n + 2)
        rising = np.arange(1, (n - 1) // 2 + 1)
        log_choices = np.append(0, np.cumsum(np.log((n - rising) / rising)))  # C(n - 1, k) / C(n - 1, k - 1)
        return self.edge_penalty * k + self.sparsity * log_choices[np.minimum(k, len(rising))]

    def set_costs(self, n: int) -> np.ndarray:
        """[size]: what is subtracted from a set's term, so that a family's two terms differ by its cost."""
        costs = self.parent_costs(n)
        if len(costs) != n + 2:
            raise ValueError(f"parent_costs({n}) must give {n + 2} costs, not {len(costs)}.")
        return np.append(0.0, np.cumsum(costs))


@dataclass(frozen=True)
class BDeu(Score):
    """Marginal likelihood under a uniform Dirichlet prior that is worth `ess` rows (Heckerman et al. 1995).

    >>> BDeu(ess=1, edge_penalty=2).ess
    1
    """

    ess: float = 5.0

    def __post_init__(self) -> None:
        super().__post_init__()
        number("ess", self.ess)

    def recipe(self, rows: float) -> Recipe:
        return Recipe(ess=self.ess)


@dataclass(frozen=True)
class BIC(Score):
    """Log-likelihood, less (ln N) / 2 for each free parameter (Schwarz 1978).

    >>> BIC(edge_penalty=3).edge_penalty
    3
    """

    def recipe(self, rows: float) -> Recipe:
        return Recipe(parameter_cost=math.log(rows) / 2)


@dataclass(frozen=True)
class K2(Score):
    """Marginal likelihood with a prior count of one in every cell (Cooper and Herskovits 1992).

    >>> K2().recipe(rows=100).pseudo_count
    1
    """

    def recipe(self, rows: float) -> Recipe:
        return Recipe(pseudo_count=1)


@dataclass(frozen=True)
class GaussianBIC(Score):
    """BIC of a linear Gaussian network: a variable has an intercept, a variance and a slope per parent.

    Args:
        discount: multiplies the penalty of (ln N) / 2 for each of those.
        few_rows: charge for the k-th parent as if there were k + 2 rows fewer, and let no parent come cheaper
            than the first. Otherwise a family with nearly as many parents as rows fits any column.

    >>> GaussianBIC(discount=2).continuous
    True
    """

    discount: float = 1.0
    few_rows: bool = field(default=False, kw_only=True)
    continuous: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        number("discount", self.discount)

    def recipe(self, rows: float) -> Recipe:
        return Recipe(parameter_cost=self.discount * math.log(rows) / 2)


@dataclass(frozen=True)
class BGe(Score):
    """Marginal likelihood of a linear Gaussian network, as corrected by Kuipers, Moffa and Heckerman (2014).

    The prior mean is the table's own, and is worth `alpha_mu` rows. The Wishart prior has `alpha_w`
    degrees of freedom, by default two more than there are variables. It expects variances near one.

    >>> BGe(alpha_mu=2).alpha_mu
    2
    """

    alpha_mu: float = 1.0
    alpha_w: float | None = None
    continuous: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        number("alpha_mu", self.alpha_mu)
        if self.alpha_w is not None:
            number("alpha_w", self.alpha_w)


@dataclass(frozen=True)
class Mixed(Score):
    """For measurements beside categories, and for ratings. Links between numbers are straight.

    >>> Mixed(edge_penalty=2).edge_penalty
    2
    """

    waves: ClassVar[int] = 1  # features of a measurement: see scores/regressions/mixed.py
    shares: ClassVar[tuple[float, float, float]] = (1, 0, 0)  # of the best model, the blocks and the bins


@dataclass(frozen=True)
class Straight(Mixed):
    """For ratings on which each parent has a gentle effect of its own. Equivalent networks score alike.

    >>> print(Straight(sparsity=1))
    Straight(sparsity=1)
    """

    shares: ClassVar[tuple[float, float, float]] = (0, 1, 0)


@dataclass(frozen=True)
class Curved(Mixed):
    """As Mixed, where links may be curved or measurements act together.

    >>> isinstance(Curved(), Mixed)
    True
    """

    waves: ClassVar[int] = 6
    shares: ClassVar[tuple[float, float, float]] = (0.625, 0.25, 0.125)


SCORES: dict[str, type] = {"bdeu": BDeu, "bic": BIC, "k2": K2, "bic-g": GaussianBIC, "bge": BGe}
SCORES |= {"straight": Straight, "mixed": Mixed, "curved": Curved}


def as_score(score: Any) -> Score:
    """The Score that a user gave, or named."""
    return settings("score", score, Score, SCORES)
