"""Set-up for the tests and for the examples in docstrings."""

import signal

import pytest


@pytest.fixture(autouse=True)
def ctrl_c_works():
    """A job that was started in the background has SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
