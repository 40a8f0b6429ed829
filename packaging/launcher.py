"""The application's entry point: the `ecgstudio` command, and `--register` for the desktop."""

import os
import sys
from multiprocessing import freeze_support
from pathlib import Path

import desktop


def main() -> None:
    # A program that Windows starts without a console has no streams.
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
    # A worker process is this same program, and turns off here.
    freeze_support()
    from ecgstudio import cli
    from ecgstudio.formats.resources import resource_path

    try:
        if sys.argv[1:] == ["--register"]:
            return print(desktop.register(Path(sys.executable), resource_path("icons")))
        if sys.argv[1:] == ["--unregister"]:
            return print(desktop.unregister())
    except OSError as error:
        sys.exit(f"Error: {error}")
    return cli.main()


if __name__ == "__main__":
    main()
