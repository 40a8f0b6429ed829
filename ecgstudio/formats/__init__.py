"""Reading and writing files: one module or package for each format."""

from collections.abc import Collection, Iterable
from pathlib import Path

from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.wfdb import signals


def open_ecg(path: Path, options: ReadOptions | None = None) -> EcgFile:
    """Open an ECG file of any supported format, or raise `FileError`."""
    return signals.read(path, options or ReadOptions())


def find_ecgs(paths: Iterable[Path], names: Collection[str] | None = None) -> list[Path]:
    """List the ECG files among `paths` and in their folders; with `names`, only those stems."""
    found = [
        file
        for path in paths
        for file in (sorted(path.rglob("*.hea")) if path.is_dir() else [path])
    ]
    return [file for file in found if names is None or file.stem in names]
