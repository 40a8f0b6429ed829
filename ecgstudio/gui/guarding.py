"""Keep an error in an event handler from reaching Qt."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from ecgstudio.gui.priority import foreground

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def guarded(handler: Callable[Arguments, Result]) -> Callable[Arguments, Result | None]:
    """Report an error as PySide does for slots. In an override it would stay pending, and crash."""

    @wraps(handler)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result | None:
        try:
            with foreground():
                return handler(*arguments, **keywords)
        except Exception as error:
            sys.excepthook(type(error), error, error.__traceback__)
            return None

    return call
