"""When to stop: after enough work without progress."""

import numpy as np

from orderlearn.search.auto import numbers


class Stall:
    """The search adds to `work`, in units of its own, and asks `is_over` after each step."""

    def __init__(self, patience: float, work: float = 0.0) -> None:
        self.work = work
        self._patience = patience
        self._work_at_progress = 0.0
        self._score_at_progress = -np.inf

    def is_over(self, score: float, progress: float, wait: float) -> bool:
        """Has the score risen by less than `progress` for a `wait`, and for a share of the work before?"""
        if score > self._score_at_progress + progress:
            self._work_at_progress = self.work
            self._score_at_progress = score
        wait = max(wait, numbers.STALL_SHARE * self._work_at_progress)
        return self.work - self._work_at_progress > self._patience * wait
