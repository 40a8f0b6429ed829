"""ECG Studio: review, correct and learn the P, QRS and T waves of ECGs.

For research and annotation, not diagnosis. The public API is `__all__`; docs/python.md lists it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ecgstudio.api import Study, detect, measure, read, train
    from ecgstudio.ecg.errors import EcgStudioError
    from ecgstudio.ecg.record import Record

__all__ = ["EcgStudioError", "Record", "Study", "detect", "measure", "read", "train"]
_MODULES = {"EcgStudioError": "ecg.errors", "Record": "ecg.record"}


def __getattr__(name: str) -> object:
    """Import on first use, so that the command can answer Ctrl+C from its first moment."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
