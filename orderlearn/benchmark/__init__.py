"""This package against other structure learners. `notebooks/benchmark*.ipynb` call these modules.

All parts: `plan` (what to run), `process` (the caps), `worker` (what runs under them), `page` (the README)
and `command` (`orderlearn benchmark`). The accuracy and Gaussian parts are written in their notebooks, with
`tools`. The speed part is `measure`, `saved`, `figures` and `report`.
"""

from orderlearn.benchmark.command import main

__all__ = ["main"]
