"""What a search has cost, in a measure that reads the same on every machine."""

from orderlearn.search.run import Run


class CountedRun(Run):
    work = 0.0  # estimated seconds on one core, from counted steps and never from the clock


def charge(run: Run, seconds: float) -> None:
    if isinstance(run, CountedRun):
        run.work += seconds
