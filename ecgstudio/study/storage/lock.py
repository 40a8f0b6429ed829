"""Let only one window at a time work on a study."""

import os
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ecgstudio.study.storage.database import StudyError


class StudyInUse(StudyError):
    """Another window has the study open."""


class StudyLock:
    """The system releases it if the program dies. In a read-only folder there is none to take."""

    def __init__(self, study_path: Path) -> None:
        self._lock = FileLock(f"{os.path.realpath(study_path)}.lock", blocking=False)
        try:
            if study_path.parent.is_dir():
                self._lock.acquire()
        except Timeout as error:
            cause = "this study is open in another window, perhaps on another computer."
            raise StudyInUse(study_path, cause) from error
        except (OSError, NotImplementedError):
            pass

    def release(self) -> None:
        if self._lock.is_locked:
            with suppress(OSError):
                Path(self._lock.lock_file).unlink()
            self._lock.release()
