"""Let the window go first. Python runs one thread at a time, so workers wait while it is busy."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

# The window may itself be waiting for the worker, so the worker never waits long.
_LONGEST_WAIT_S = 0.05
_window_is_idle = threading.Event()
_window_is_idle.set()


@contextmanager
def foreground() -> Iterator[None]:
    is_outermost = _window_is_idle.is_set()
    _window_is_idle.clear()
    try:
        yield
    finally:
        if is_outermost:
            _window_is_idle.set()


def give_way() -> None:
    """Workers call this at each check for Cancel."""
    _window_is_idle.wait(_LONGEST_WAIT_S)
