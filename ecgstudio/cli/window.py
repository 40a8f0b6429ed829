"""Commands that open the window."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from ecgstudio.cli import options
from ecgstudio.cli.interrupts import exiting_at_once
from ecgstudio.cli.qt_libraries import missing_libraries, missing_libraries_message
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.formats.interface import NO_LAYOUT, ReadOptions, SignalLayout
from ecgstudio.tasks.layouts import read_options


@contextmanager
def needing_qt() -> Iterator[None]:
    """Turn a failure to load Qt into the command that installs what it lacks."""
    try:
        with exiting_at_once():
            yield
    except ImportError as error:
        raise EcgStudioError(missing_libraries_message(missing_libraries(), str(error))) from error


def open_window(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[PATH...]", callback=options.expanded, help="A study, ECG files or a folder."
        ),
    ] = None,
    records: options.Records = None,
    fs: options.Fs = None,
    units: options.Units = None,
    annotator: options.Annotator = None,
    layout: SignalLayout = NO_LAYOUT,
) -> None:
    """Open the window. The word `open` may be left out."""
    _run(
        paths or [],
        read_options(fs, units, annotator, layout),
        options.names_in(records),
        demo=False,
    )


def demo() -> None:
    """Open the window on a demo study."""
    _run([], ReadOptions(), None, demo=True)


def _run(paths: list[Path], given: ReadOptions, names: list[str] | None, demo: bool) -> None:
    # Qt aborts the whole process if it finds no screen or cannot load its plug-in for one.
    if sys.platform == "linux" and "QT_QPA_PLATFORM" not in os.environ:
        if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            raise EcgStudioError(
                "There is no screen to open the window on. "
                "See `ecgstudio --help` for the other commands."
            )
        if not os.environ.get("WAYLAND_DISPLAY") and (missing := missing_libraries()):
            raise EcgStudioError(missing_libraries_message(missing))
    with needing_qt():
        from ecgstudio.gui.application import run
    with exiting_at_once():
        raise typer.Exit(run(paths, given, names, demo))
