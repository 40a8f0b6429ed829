"""The detection methods. To add one, write a module with a `METHOD` and list it in `METHODS`."""

from importlib import import_module
from typing import NamedTuple

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.methods.interface import Method

DEFAULT_METHOD = "lssvm"


class MethodEntry(NamedTuple):
    title: str
    module: str
    attribute: str = "METHOD"


METHODS = {
    "lssvm": MethodEntry("LS-SVM with time context", "lssvm"),
}


def get_method(name: str) -> Method:
    """Return a method by name, importing it on first use to keep start-up quick."""
    if name not in METHODS:
        raise EcgStudioError(f"There is no method '{name}'. Choose from: {', '.join(METHODS)}.")
    entry = METHODS[name]
    method: Method = getattr(import_module(f"{__name__}.{entry.module}"), entry.attribute)
    return method
