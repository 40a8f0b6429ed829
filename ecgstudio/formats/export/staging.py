"""Build an export out of sight, then move it into place without harming what is there."""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ecgstudio.core.progress import Progress
from ecgstudio.formats.interface import FileError

MANIFEST_MARK = "ecgstudio-export"
_BLOCK_BYTES = 2**22


@contextmanager
def scratch_folder(folder: Path, out: Path) -> Iterator[Path]:
    """Yield a hidden folder inside `folder`. Nothing is left of it, and errors name `out`."""
    scratch, existed = folder / f".{uuid.uuid4().hex}.part", True
    try:
        existed = folder.is_dir()
        if not existed and folder.exists():
            raise FileError(folder, "this is a file, but the export needs a folder.")
        scratch.mkdir(parents=True)
        yield scratch
    except OSError as error:
        raise FileError(out, f"cannot be written ({error.strerror or error}).") from error
    except FileError as error:
        raise FileError(out, error.cause) if scratch in error.path.parents else error from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if not existed:
            with suppress(OSError):
                folder.rmdir()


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
    folder, manifest = manifest_path.parent, read_manifest(manifest_path)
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
        with (scratch / name).open("rb+") as file:
            os.fsync(file.fileno())
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (scratch / name).replace(folder / name)
    for name in set(replaceable) - set(names):
        (folder / name).unlink(missing_ok=True)
