"""Build an export in a folder of its own, then move it into place without harming what is there."""

import hashlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.formats.atomic import UNFINISHED_SUFFIX, flush_to_disk
from ecgstudio.formats.interface import FileError

MANIFEST_MARK = "ecgstudio-export"
_BLOCK_BYTES = 2**22
_LOCK_NAME = "in use.lock"
# Release 0.1 hid these folders.
_SCRATCH_NAME = re.compile(r"export [0-9a-f]{8}\.unfinished|\.[0-9a-f]{32}\.part")


@contextmanager
def scratch_folder(folder: Path, out: Path) -> Iterator[Path]:
    """Yield a folder inside `folder`, whose errors name `out`.

    Nothing is left of it unless the program is killed. Then it stays in plain sight, and the next
    export to the same place clears it away.
    """
    scratch, existed = folder / f"export {uuid.uuid4().hex[:8]}{UNFINISHED_SUFFIX}", True
    lock = FileLock(scratch / _LOCK_NAME, blocking=False)
    try:
        existed = folder.is_dir()
        if not existed and folder.exists():
            raise FileError(folder, "this is a file, but the export needs a folder.")
        for other in list(folder.iterdir()) if existed else ():
            if _SCRATCH_NAME.fullmatch(other.name) and other.is_dir() and not _is_in_use(other):
                _clear_away(other)
        scratch.mkdir(parents=True)
        # Some shares have no locks.
        with suppress(OSError, NotImplementedError):
            lock.acquire()
        yield scratch
    except OSError as error:
        raise FileError(out, f"cannot be written ({error.strerror or error}).") from error
    except FileError as error:
        raise FileError(out, error.cause) if scratch in error.path.parents else error from None
    finally:
        lock.release()
        with suppress(OSError):
            _clear_away(scratch)
        if not existed:
            with suppress(OSError):
                folder.rmdir()


def _is_in_use(scratch: Path) -> bool:
    try:
        with FileLock(scratch / _LOCK_NAME, blocking=False):
            return False
    except Timeout:
        return True
    except (OSError, NotImplementedError):
        return False


def _clear_away(scratch: Path) -> None:
    """Remove an unfinished export, with those of its files that it had already moved."""
    for path in scratch.glob("*manifest*.json"):
        for name in _matching_files(read_manifest(path), scratch.parent, SILENT):
            if not (scratch / name).exists():
                (scratch.parent / name).unlink()
        path.unlink()
    shutil.rmtree(scratch, ignore_errors=True)


def digest(path: Path, progress: Progress) -> str:
    sha256 = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            progress.update(1)
            sha256.update(block)
    return sha256.hexdigest()


def read_manifest(path: Path) -> dict[str, Any] | None:
    """Return an earlier export's manifest, or None if the file is absent or is something else."""
    with suppress(OSError, ValueError, RecursionError):
        manifest = json.loads(path.read_bytes())
        ours = isinstance(manifest, dict) and manifest.get("manifest") == MANIFEST_MARK
        if ours and isinstance(manifest.get("sha256"), dict):
            return dict(manifest)
    return None


def unchanged_files(manifest_path: Path, progress: Progress) -> set[str]:
    """Return the files of an earlier export that nobody has changed since."""
    return _matching_files(read_manifest(manifest_path), manifest_path.parent, progress)


def _matching_files(manifest: dict[str, Any] | None, folder: Path, progress: Progress) -> set[str]:
    return {
        name
        for name, checksum in (manifest["sha256"] if manifest else {}).items()
        if (path := folder / name).parent in (folder, folder / "signals")
        and path.is_file()
        and digest(path, progress) == checksum
    }


def move_into_place(scratch: Path, names: Collection[str], replaceable: Collection[str]) -> None:
    """Move the files up, in order. What `replaceable` lists goes, so no stale record remains."""
    folder = scratch.parent
    for name in names:
        if name not in replaceable and os.path.lexists(folder / name):
            raise FileError(
                folder / name,
                "this file is in the way, and is not overwritten. Export to an empty folder.",
            )
        flush_to_disk(scratch / name)
    # First, while the earlier manifest still says whose they are.
    for name in set(replaceable) - set(names):
        (folder / name).unlink(missing_ok=True)
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (scratch / name).replace(folder / name)
