"""The log of unexpected errors. It holds where the program was, never what it was working on."""

import platform
import traceback
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from ecgstudio.folders import app_folder

_ROLL_OVER_BYTES = 2**20


def log_path() -> Path:
    return app_folder() / "errors.log"


def log_exception(error: BaseException) -> Path:
    """Append an error's type and call stack. Its message may name a patient, so stays out."""
    lines = [
        f"{datetime.now(UTC).isoformat()} ECG Studio {version('ecgstudio')}, "
        f"Python {platform.python_version()}, {platform.system()}"
    ]
    cause: BaseException | None = error
    while cause and len(lines) < 200:
        lines.append(f"  {type(cause).__module__}.{type(cause).__qualname__}")
        for frame in traceback.extract_tb(cause.__traceback__):
            module = "/".join(Path(frame.filename).parts[-2:])
            lines.append(f"    {module}:{frame.lineno} in {frame.name}")
        cause = cause.__cause__ or cause.__context__
    path = log_path()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and path.stat().st_size > _ROLL_OVER_BYTES:
            path.replace(path.with_suffix(".old.log"))
        with path.open("a", encoding="utf-8") as file:
            file.write("\n".join(lines) + "\n\n")
    return path
