"""Reading and writing files: one module or package for each format."""

from collections.abc import Collection, Iterable
from pathlib import Path

from ecgstudio.formats.opening import open_ecg

__all__ = ["find_ecgs", "open_ecg"]


def find_ecgs(paths: Iterable[Path], names: Collection[str] | None = None) -> list[Path]:
    """List the ECG files among `paths` and in their folders; with `names`, only those stems."""
    found = [
        file
        for path in paths
        for file in (sorted(path.rglob("*.hea")) if path.is_dir() else [path])
    ]
    return [file for file in found if names is None or file.stem in names]
