import signal

import pytest


@pytest.fixture
def ctrl_c():
    """Lets SIGINT through, here and in child processes: a background job starts by ignoring it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
