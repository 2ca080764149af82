"""A measurement's own process."""

import os
import stat

from orderlearn.studies.process import capped


def test_no_thread_is_waiting_on_the_standard_input_that_libraries_see():
    """On Windows, that would keep NumPy from loading."""
    answer = capped(lambda: lambda: {"pipe": stat.S_ISFIFO(os.fstat(0).st_mode)}, time_cap=60)
    assert answer["pipe"] is False
