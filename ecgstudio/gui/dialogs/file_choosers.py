"""The system's file choosers. Each starts where the last one ended."""

import re
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ecgstudio.formats.interface import FileError
from ecgstudio.gui.preferences import Preferences


def files(parent: QWidget, title: str, pattern: str = "") -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(_start()), pattern)
    return [_remembered(Path(name)) for name in names]


def file(parent: QWidget, title: str, suffix: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(_start()), f"*{suffix};;All files (*)")
    return _remembered(Path(name)) if name else None


def folder(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(_start()))
    return _remembered(Path(name)) if name else None


def new_file(parent: QWidget, title: str, stem: str, suffix: str) -> Path | None:
    proposal = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", stem).strip(". ")[:100] + suffix
    name, _ = QFileDialog.getSaveFileName(parent, title, str(_start() / proposal), f"*{suffix}")
    if not name:
        return None
    path = Path(name if name.lower().endswith(suffix) else name + suffix)
    # The chooser asked about replacing the name as typed, not with our suffix added.
    if path != Path(name) and path.exists():
        raise FileError(path, "a file of this name exists. Choose another name.")
    return _remembered(path)


def _start() -> Path:
    return Path(Preferences().get("folder", str(Path.home())))


def _remembered(path: Path) -> Path:
    Preferences().set("folder", str(path.parent))
    return path
