"""What `learn` returns: the network found, how it was found, and ways to look at it."""

from __future__ import annotations  # so that a signature can be read without the plotting libraries

from collections.abc import Hashable, Mapping
from functools import cached_property, partial
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from orderlearn import graph
from orderlearn.core.tools import pad, unpad
from orderlearn.learning import em, summary, validation, why
from orderlearn.learning.origin import Origin
from orderlearn.learning.preparation import scorer_for
from orderlearn.learning.solve import Solution
from orderlearn.network import Network, causes, fit, frames, picture
from orderlearn.network.hybrid import model as hybrid
from orderlearn.network.hybrid.families import is_measured
from orderlearn.network.network import parts_of
from orderlearn.network.parts import Parts
from orderlearn.search.run import Run
from orderlearn.table import Table
from orderlearn.table.interventions import split_cases
from orderlearn.table.notes import counted, gravest_first

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from orderlearn.plots.live.explore import Picture

AMPLE = 5  # with so many rows for each setting of a variable's parents, EM does without back-off
MOST_MODELLED = 150  # columns: a wider model would make a slow page, so the live picture shows the network
CROWDED = 150  # edges, beyond which the picture for readers without scripts shows only the sure ones


def preview(found: Result) -> str:
    """What `discover` shows when its network is ready and the replicates are still to come."""
    live = picture.live(found._pictured, None, found._gains, set(found.undecided), early=True)
    return found._words("How sure each link is has yet to be measured.") + live


def source_of(found: Result) -> tuple[Table | None, Origin | None]:
    """The table that was searched (None for a score file), and the call (None in an old pickle)."""
    return found._table, found._origin


class Result:
    """A learned structure. In Jupyter it shows itself as `explore` does.

    Attributes:
        parents: {column: tuple of columns}, for every column.
        edges: the (parent, child) pairs.
        order: the columns, parents before children.
        score: the total, as a natural log; higher is better.
        scoring: the score that was maximised, such as BDeu(ess=5).
        bound: no network within the limits scores more; None if the search worked out no such bound.
        stopped: "converged", "time limit", "interrupted" or "optimal"; or "round limit", from EM.
        confidence: from `discover`, a row for each pair that was joined: the `frequency` with which the
            replicates joined it, the share of those in which its `direction` was from `parent` to `child`,
            and whether it was `kept` in this network. None if there were no replicates. A link that
            neighbouring rows could explain has a frequency of at most one half: see docs/series.md.
        seconds: how long the call took, without compilation.
        notes: what to beware of, the gravest first, and then what was done to the table, in sentences.

    >>> import orderlearn as ol
    >>> result = ol.learn(ol.datasets.network("asia").sample(5000, seed=0), score="bic")
    >>> result.stopped, result.parents["dysp"]
    ('optimal', ('bronc', 'either'))
    """

    _origin: Origin | None = None
    _doubts: Mapping[graph.Edge, float] = {}  # older pickles lack these two

    def __init__(
        self,
        found: Solution,
        run: Run,
        origin: Origin | None = None,
        confidence: pd.DataFrame | None = None,
        own_units: Table | None = None,
        doubts: Mapping[graph.Edge, float] | None = None,
    ) -> None:
        self._table = found.data if isinstance(found.data, Table) else None
        self._own_units = own_units  # the table to fit the network to, if the search saw another
        self._origin = origin
        self._families = unpad(found.parents)
        self._rules = found.problem.rules
        labels = found.data.labels
        self.parents: dict[Any, tuple[Any, ...]] = {
            label: tuple(labels[p] for p in family)
            for label, family in zip(labels, self._families, strict=True)
        }
        self.edges = graph.edges(self.parents)
        self.order = graph.topological_order(self.parents)
        self.scoring = found.scoring
        self.score = found.score
        self.stopped = found.stopped
        self.bound = None if found.bound is None else max(found.bound, self.score)
        if self.stopped == "optimal" and self.bound is None:
            self.bound = self.score
        self.notes = gravest_first([*(self._table.notes if self._table else ()), *run.notes])
        *earlier, (last_seconds, _) = found.trace
        self._trace = [(seconds, min(score, self.score)) for seconds, score in earlier]
        self._trace.append((last_seconds, self.score))
        self.seconds = run.seconds
        self._doubts = doubts or {}  # the edges that neighbouring rows could explain, and their chances
        if confidence is not None and self._doubts:
            ceilings = [
                self._doubts.get(edge, 1) for edge in zip(confidence.parent, confidence.child, strict=True)
            ]
            confidence = confidence.assign(frequency=np.minimum(confidence.frequency, ceilings))
            confidence = confidence.sort_values(
                "frequency", ascending=False, kind="stable", ignore_index=True
            )
        self.confidence = confidence

    @cached_property
    def trace(self) -> pd.DataFrame:
        """A row for each improvement: `seconds` since the search began, and the best `score` so far.

        >>> import orderlearn as ol
        >>> list(ol.learn(ol.datasets.network("asia").sample(100, seed=0)).trace)
        ['seconds', 'score']
        """
        return pd.DataFrame(self._trace, columns=["seconds", "score"])

    @cached_property
    def network(self) -> Network:
        """The structure with its parameters fitted to the table. `discover` smooths rare parent settings.

        >>> import orderlearn as ol
        >>> ol.learn(ol.datasets.network("asia").sample(500, seed=0)).network.sample(3, seed=0).shape
        (3, 8)
        """
        table = self._own_units or self._data("parameters")
        if em.has_blanks(table):
            # Backing off in every E-step takes time, and only a large family gains by it.
            settings = max(prod(table.arities[list(family)].tolist()) for family in self._families)
            back_off = self._discovered and table.rows < AMPLE * settings
            rng = np.random.default_rng(0)
            table = em.expected(table, self._families, rng, self.scoring.smoothing, back_off)
        network = fit(table, self._families, self.scoring.smoothing, back_off=self._discovered)
        network.confidence = self.confidence
        network.undecided = causes.either_way(self.undecided, self.confidence)
        return network

    @cached_property
    def model(self) -> Network:
        """The same graph with measurements kept as numbers, and curves where the table has them: a `Model`.

        `drivers`, `validate` and `explore` answer from it. Without measurements, it is the `network`.

        >>> import orderlearn as ol
        >>> x = np.random.default_rng(0).normal(size=(2, 500))
        >>> found = ol.discover(pd.DataFrame({"x": x[0], "y": abs(x[0]) + x[1] / 9}), replicates=0)
        >>> found.model.predict({"x": [-1, 1]}, "y").round().tolist()
        [1.0, 1.0]
        """
        table = self._own_units or self._data("parameters")
        columns = list(map(hybrid.as_numbers, table.columns))
        origin = self._origin
        if columns != list(table.columns) and origin and isinstance(origin.frame, pd.DataFrame):
            # `learn` kept only the bins, so the numbers are read again.
            cases = split_cases(origin.frame, origin.weights, origin.arguments.get("interventions"))
            table = hybrid.table_of(columns, cases, origin.arguments["missing"] == "drop", "ignore")
        if not any(map(is_measured, table.columns)):
            return self.network
        model = hybrid.fit(table, self._families)
        model.confidence = self.confidence
        model.undecided = causes.either_way(self.undecided, self.confidence)
        return model

    @cached_property
    def strengths(self) -> pd.DataFrame:
        """Each edge's `gain`: what the score would lose without it. The strongest come first.

        >>> import orderlearn as ol
        >>> list(ol.learn(ol.datasets.network("asia").sample(500, seed=0)).strengths)
        ['parent', 'child', 'gain']
        """
        sets = pad(self._families)
        scorer = scorer_for(self._data("strengths"), self.scoring, sets.shape[1]).unlimited()
        frame = pd.DataFrame(self.edges, columns=["parent", "child"], dtype=object)
        frame["gain"] = scorer.gains(np.arange(len(sets)), sets)[sets >= 0]
        return frame.sort_values("gain", ascending=False, kind="stable", ignore_index=True)

    @cached_property
    def undecided(self) -> list[tuple[Any, Any]]:
        """The edges that point the other way in an equivalent network, unless knowledge settles them.

        >>> import orderlearn as ol
        >>> len(ol.learn(pd.DataFrame({"a": list("xy" * 20), "b": list("uv" * 20)})).undecided)
        1
        """
        labels = list(self.parents)
        return [(labels[a], labels[b]) for a, b in self._rules.undecided(self._families)]

    def drivers(self, column: Hashable, state: Any = None) -> pd.DataFrame:
        """What each other column alone tells about this one, as in `Model.drivers`. It does not show cause.

        >>> import orderlearn as ol
        >>> ol.learn(ol.datasets.network("asia").sample(5000, seed=0)).drivers("bronc").index[0]
        'dysp'
        """
        about = parts_of(self.model).columns[frames.position(column, list(self.parents))]
        of_a_bin = state is not None and bool(about.edges)
        return (self.network if of_a_bin else self.model).drivers(column, state)

    def why(self, a: Hashable, b: Hashable) -> str:
        """A few sentences on why two columns are joined, or are not.

        >>> import orderlearn as ol
        >>> ol.learn(ol.datasets.network("asia").sample(5000, seed=0)).why("smoke", "bronc")[:15]
        'They are joined'
        """
        answers = (self._gains, self.undecided, self.confidence, self._doubts, self._discovered)
        reasons = why.Reasons(self._data("reasons"), self.scoring, self._families, self._rules, *answers)
        return reasons.why(a, b)

    def methods(self) -> str:
        """A paragraph for a paper: all that was done to the table, with the seed, the version and the call.

        >>> import orderlearn as ol
        >>> ol.learn(ol.datasets.network("asia").sample(500, seed=0), score="bic").methods().splitlines()[-1]
        "To repeat it: ol.learn(df, score='bic', seed=0)"
        """
        outcome = f"It ended ({self.stopped}) at a score of {self.score:,.3f}, with {self._finding()}."
        table = self._own_units or self._table
        return summary.Paragraph(summary.methods(self._origin, table, self.scoring, self.notes, outcome))

    def validate(
        self,
        columns: Any = None,
        folds: int = 5,
        seed: int = 0,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """How well each column is predicted from the others, in held-out rows. Each fold learns afresh.

        `metric` is "AUC" for two states, "accuracy" for more, and "R2" for a measurement. Higher is better,
        and beside the `model` stands the `baseline` that guessing earns. `columns` names one, or a list.

        >>> import orderlearn as ol
        >>> ol.learn(ol.datasets.network("asia").sample(2000, seed=0)).validate("bronc").round(1)
              metric  model  baseline
        bronc    AUC    0.9       0.5
        """
        if self._origin is None or isinstance(self._origin.frame, Table):
            raise ValueError(
                "This result does not hold its rows. Learn again from the DataFrame, then validate."
            )
        every = (self._own_units or self._data("columns")).columns
        chosen = every
        if columns is not None:
            one = not pd.api.types.is_list_like(columns) or (
                isinstance(columns, tuple) and columns in self.parents
            )
            labels = list(self.parents)
            chosen = tuple(every[frames.position(label, labels)] for label in ([columns] if one else columns))
        targets = [column for column in chosen if not column.lag]
        return validation.validate(self._origin, targets, folds, Run(None, seed, n_jobs, progress))

    def explore(self, column: Hashable | None = None) -> Picture:
        """The live picture, open at one `column` if that is given. Its `save(path)` writes one HTML file.

        >>> import orderlearn as ol
        >>> ol.learn(ol.datasets.network("asia").sample(5000, seed=0), score="bic").explore()
        <Live picture of 7 links among 8 variables. Show it in a notebook, or save('page.html').>
        """
        from orderlearn.plots.live.explore import Picture

        self._data("probabilities")
        crowded = self.confidence is not None and column is None and len(self.edges) > CROWDED
        still = partial(picture.still, self.plot, column, sure=crowded)
        live = picture.live(self._pictured, column, self._gains, set(self.undecided))
        return Picture(self._finding(), self._words() + live, still)

    def plot(
        self, column: Hashable | None = None, ax: Axes | None = None, *, sure: bool = False, **options: Any
    ) -> Axes:
        """Draw the network, or the neighbourhood of one `column`, on the Axes `ax` or on new ones.

        Stronger edges are wider. A result of `discover` also shows how sure each edge is, and with `sure`
        only the sure ones. The `options` are those of `Network.plot`. By default the `tiers` are those that
        the search was given, unless they fix the whole order.

        >>> import orderlearn as ol
        >>> ax = ol.learn(ol.datasets.network("asia").sample(500, seed=0)).plot("lung")
        """
        from orderlearn import plots

        labels = pd.Series(list(self.parents), dtype=object)
        tiers = [list(tier) for _, tier in labels.groupby(self._rules.tier)]
        style: dict[str, Any] = {"strength": self._gains, "undecided": self.undecided}
        style |= {"tiers": tiers if len(tiers) < len(self.parents) else None} | options
        if str(style.get("edge_labels")) == "sign":
            style["edge_labels"] = self.model.signs
        if self.confidence is not None:
            shares = picture.shares(self.confidence)
            return plots.certainty(self.parents, shares, column=column, only_sure=sure, ax=ax, **style)
        if sure:
            raise ValueError("sure=True needs confidence. Use ol.discover, with some replicates.")
        return plots.network(self.parents, column, ax=ax, **style)

    def plot_trace(self, ax: Axes | None = None) -> Axes:
        """Draw the best score so far against time.

        >>> import orderlearn as ol
        >>> ol.learn(ol.datasets.network("asia").sample(500, seed=0)).plot_trace().get_xlabel()
        'seconds'
        """
        from orderlearn import plots

        return plots.trace(self.trace, ax=ax)

    @property
    def _pictured(self) -> Parts:
        return parts_of(self.model if len(self.parents) <= MOST_MODELLED else self.network)

    @property
    def _discovered(self) -> bool:
        return self._origin is not None and self._origin.discovered

    @property
    def _gains(self) -> dict[graph.Edge, float]:
        """The strengths by edge, strongest first; none for a score file."""
        rows = self.strengths.itertuples(index=False) if self._table else ()
        return {(parent, child): gain for parent, child, gain in rows}

    def _data(self, wanted: str) -> Table:
        if self._table is None:
            raise ValueError(f"A score file has no rows to get {wanted} from. Learn from the table itself.")
        return self._table

    def _finding(self) -> str:
        return summary.finding(len(self.parents), self.edges, self.confidence)

    def _words(self, *remarks: str) -> str:
        warnings, _ = summary.in_view([*remarks, *self.notes], self.stopped)
        return summary.html(self._finding(), list(self._gains), warnings, self.methods())

    def _summary(self) -> str:
        size = f"{counted(len(self.parents), 'variable')}, {counted(len(self.edges), 'edge')}"
        score = f"{self.scoring} score" if self._table else "score"
        ending = f"{self.stopped}, {self.seconds:.2f} s"
        if self.bound is not None and self.stopped != "optimal":
            ending += f"; gap to the bound {self.bound - self.score:,.3f}"
        return f"{size}, {score} {self.score:,.3f} ({ending})"

    def __repr__(self) -> str:
        warnings, more = summary.in_view(self.notes, self.stopped)
        return "\n- ".join([f"Result: {self._summary()}", *warnings, more])

    def _repr_html_(self) -> str:
        from orderlearn import plots

        return self.explore().html if self._table else self._words() + plots.to_html(self.plot)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        from orderlearn.plots.live import page

        return page.bundle(self._repr_html_())
