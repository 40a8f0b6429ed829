"""Where the program keeps its own files. `ECGSTUDIO_HOME` puts them all in one folder."""

import os
from pathlib import Path

import platformdirs

STUDY_SUFFIX = ".ecgstudy"


def app_folder() -> Path:
    """Settings, logs, backups and the demo."""
    home = os.environ.get("ECGSTUDIO_HOME")
    return Path(home) if home else platformdirs.user_data_path("ecgstudio", appauthor=False)


def default_study_path() -> Path:
    """The study that takes ECG files when no other is open."""
    home = os.environ.get("ECGSTUDIO_HOME")
    folder = Path(home) if home else platformdirs.user_documents_path() / "ECG Studio"
    return folder / f"My study{STUDY_SUFFIX}"


def demo_study_path() -> Path:
    return app_folder() / f"Demo{STUDY_SUFFIX}"


def layouts_folder() -> Path:
    """The layouts of tables and matrices that the user has saved by name."""
    return app_folder() / "layouts"
