"""Ctrl+C and termination end a command quietly, with 128 plus the signal's number."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

_SIGNALLED = 128


def exiting_at_once() -> AbstractContextManager[None]:
    """For imports, which have nothing to clean up and would print an interruption's traceback."""
    return _handling(lambda number, _frame: os._exit(_SIGNALLED + number))


@contextmanager
def unwinding() -> Iterator[None]:
    """Leave by an exception, so that workers stop and unfinished files are removed."""
    received: list[int] = []

    def leave(number: int, _frame: FrameType | None) -> None:
        received.append(number)
        raise SystemExit(_SIGNALLED + number)

    with _handling(leave):
        try:
            yield
        finally:
            # A library that was being imported may have turned it into an error of its own.
            if received:
                raise SystemExit(_SIGNALLED + received[0])


def is_interruption(error: BaseException | None) -> bool:
    """Whether an error only stands in for a signal."""
    while error and not isinstance(error, SystemExit):
        error = error.__cause__ or error.__context__
    return error is not None


@contextmanager
def _handling(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    earlier = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, restored in earlier.items():
            signal.signal(number, restored)
