"""Run as a program: edit a study while its disk is full or its folder is read-only.

Both need a process of their own, since a limit or a change of user holds for every thread.
"""

import json
import os
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

from ecgstudio import Study
from ecgstudio.study.storage.database import StudyError
from tests.durability.studies import contents, editor_of, marks_of, move_t_end

_NOBODY = 65534


@contextmanager
def full_disk(path):
    """Let no file grow beyond the study's present size."""
    import resource

    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size, limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@contextmanager
def read_only_folder(path):
    """Root ignores permissions, so it works as nobody meanwhile."""
    user = os.geteuid()
    path.chmod(0o666)
    path.parent.chmod(0o555)
    os.seteuid(user or _NOBODY)
    yield
    os.seteuid(user)
    path.parent.chmod(0o755)


def main(mishap, study_path, copy_path):
    path, told = Path(study_path), {}
    with Study(path) as study:
        move_t_end(editor := editor_of(study, 1))
        with {"full_disk": full_disk, "read_only_folder": read_only_folder}[mishap](path):
            try:
                for number in range(100):
                    told["before"] = marks_of(editor.excerpt.markup), contents(study)
                    move_t_end(editor, (-2, 2)[number % 2])
            except StudyError as error:
                told["error"] = str(error)
            told["after"] = marks_of(editor.excerpt.markup), contents(study)
            study.database.copy_to(Path(copy_path))
        move_t_end(editor)
        told["mended"] = marks_of(editor.excerpt.markup)
    print(json.dumps(told))


if __name__ == "__main__":
    main(*sys.argv[1:])
