"""Ctrl-C at any moment gives a valid network, once there is one."""

import signal
import sys

import numpy as np
import pytest

import orderlearn as ol
from orderlearn.learning import solve

FULL = ol.datasets.network("asia").sample(200, seed=0)
GAPPY = FULL.mask(np.random.default_rng(0).random(FULL.shape) < 0.05)
CALLS = {
    "learn": lambda df: ol.learn(df, missing="em", n_jobs=1),
    "discover": lambda df: ol.discover(df, replicates=3, n_jobs=1),
}


def signalled(call, moment):
    """The result if SIGINT comes at this call of a function, from the first `solve` on; and the count."""
    calls = 0

    def count(frame, event, argument):
        nonlocal calls
        if event == "call" and (calls or frame.f_code is solve.solve.__code__):
            calls += 1
            if calls == moment and signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
                signal.raise_signal(signal.SIGINT)
            elif calls == moment:
                pytest.fail(f"Nothing would catch Ctrl-C in {frame.f_code.co_name}")

    sys.setprofile(count)
    try:
        return call(), calls
    finally:
        sys.setprofile(None)


@pytest.mark.parametrize("df", [FULL, GAPPY], ids=["full", "blanks"])
@pytest.mark.parametrize("name", CALLS)
def test_a_signal_at_any_moment_gives_a_network(name, df):
    CALLS[name](df)  # so that nothing is loaded or compiled meanwhile
    whole, total = signalled(lambda: CALLS[name](df), None)
    endings, sizes = set(), []
    for moment in np.linspace(1, 0.98 * total, 12).astype(int).tolist():
        result, _ = signalled(lambda: CALLS[name](df), moment)
        assert sorted(result.order) == sorted(df) and np.isfinite(result.score)
        sizes.append(len(result.edges))
        endings.add(result.stopped)
    assert "interrupted" in endings and endings <= {"interrupted", whole.stopped}
    assert sizes[-1] > 0 and [size > 0 for size in sizes] == sorted(size > 0 for size in sizes)
