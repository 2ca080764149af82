"""Play the search: a page on which a student orders the variables, and then watches the paper do it."""

import pandas as pd

from orderlearn.learning.learner import learn
from orderlearn.plots import to_html
from orderlearn.plots.live import page
from orderlearn.plots.live.explore import Picture
from orderlearn.search.published import OrderingSearch
from orderlearn.teaching.families import ranked_families
from orderlearn.teaching.pictures import CAPTIONS, draw_order
from orderlearn.teaching.steps import record

MOST_VARIABLES = 12  # that fit in a row


def play(
    df: pd.DataFrame,
    steps: int = 20,
    tabu: int = 5,
    restart_moves: int = 8,
    patience: int = 10,
    max_parents: int = 2,
    seed: int = 0,
) -> Picture:
    """A live picture in which to drag the columns into an order, or to step through the paper's search.

    The score to beat is the library's after so many `steps` from the same random start. The page needs no
    kernel, and `.save("game.html")` writes it as one file.

    >>> play(pd.DataFrame({"a": list("xxyy"), "b": list("uuvv")}))
    <Live picture of the search. Show it in a notebook, or save('page.html').>
    """
    if not 2 <= df.shape[1] <= MOST_VARIABLES:
        raise ValueError(f"The game takes 2 to {MOST_VARIABLES} columns, not {df.shape[1]}. Choose some.")
    labels = list(df)
    settings = {"tabu": tabu, "restart_moves": restart_moves, "patience": patience}
    run = record(df, OrderingSearch(tabu, restart_moves, patience), steps, max_parents, seed)
    families = [
        [{"parents": list(map(labels.index, parents)), "score": score} for parents, score in ranked.items()]
        for ranked in ranked_families(df, max_parents).values()
    ]
    payload = {
        "names": list(map(str, labels)),
        "families": families,
        "first": list(map(labels.index, run[0].order)),
        "settings": settings,
        "machine": {"steps": len(run) - 1, "score": run[-1].best},
        "optimum": learn(df, "exact", score="bdeu", max_parents=max_parents).score,
        "captions": CAPTIONS,
    }
    title = f"Score {run[0].score:,.1f}. To play, run all the cells, or open the course's site."
    still = to_html(lambda: draw_order(run[0].order, run[0].parents, title=title), small=True)
    return Picture("the search", page.embed("play", payload, still, __package__))
