"""This package against other structure learners. The benchmark itself is `notebooks/benchmark*.ipynb`.

`command` is `orderlearn benchmark`, `learners` sets each learner to maximise the same score on a discrete
table, and `tools` is what the notebooks share.
"""

from orderlearn.studies.benchmark.command import main

__all__ = ["main"]
