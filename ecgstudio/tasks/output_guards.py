"""Guards on where results are written."""

from collections.abc import Iterable
from pathlib import Path

from ecgstudio.formats.interface import FileError
from ecgstudio.formats.writers.output import refuse_to_replace_ecg
from ecgstudio.study.storage.database import is_study


def refuse_to_replace_study(path: Path) -> None:
    if is_study(path):
        raise FileError(path, "a study is never overwritten. Choose another name.")


def refuse_to_replace_input(path: Path, inputs: Iterable[Path | None]) -> None:
    if path.exists() and any(one and one.exists() and one.samefile(path) for one in inputs):
        raise FileError(path, "this is one of the files to read. Choose another output.")


def refuse_to_replace_data(path: Path) -> None:
    """Refuse a name that belongs to an ECG or a study, before the work and not after it."""
    refuse_to_replace_ecg(path)
    refuse_to_replace_study(path)
