"""The table of commands, and the exit code for each kind of failure."""

import os
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version
from multiprocessing import freeze_support
from pathlib import Path
from typing import Annotated

import typer

from ecgstudio.cli import agreement, analysing, files, learning, window
from ecgstudio.cli.console import tell
from ecgstudio.cli.interrupts import is_interruption
from ecgstudio.cli.layout_options import with_layout_options
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.error_log import log_exception

app = typer.Typer(
    help=(
        "Review, correct and learn the P, QRS and T waves of ECGs. For research and annotation, "
        "not diagnosis.\n\nWith no command, `ecgstudio [PATH...]` opens the window on a study, "
        "ECG files or a folder."
    ),
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
COMMANDS: dict[str, Callable[..., None]] = {
    "open": window.open_window,
    "demo": window.demo,
    "detect": analysing.detect,
    "measure": analysing.measure,
    "report": analysing.report,
    "agreement": agreement.agreement,
    "train": learning.train,
    "evaluate": learning.evaluate,
    "import": files.import_files,
    "export": files.export,
    "convert": files.convert,
    "fetch": files.fetch,
}
for _name, _command in COMMANDS.items():
    app.command(_name)(with_layout_options(_command))


@app.callback(invoke_without_command=True)
def _options(
    show: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if show:
        print(f"ECG Studio {version('ecgstudio')}")
        raise typer.Exit


def run(arguments: Sequence[str] | None) -> None:
    freeze_support()
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or words[0] not in (*COMMANDS, "-h", "--help", "--version"):
        # A bare word that names no file is a mistyped command, and is reported as one.
        mistyped = words and words[0].isalpha() and not any(Path().glob(f"{words[0]}*"))
        words = words if mistyped else ["open", *words]
    try:
        try:
            app(words, prog_name="ecgstudio")
        finally:
            _flush_output()
    except BrokenPipeError:
        # Whatever was reading the output has had enough.
        sys.exit(1)
    except EcgStudioError as error:
        tell(f"Error: {error}")
        sys.exit(1)
    except OSError as error:
        tell(f"Error: {error.filename or 'the output'}: {error.strerror or error}.")
        sys.exit(1)
    except Exception as error:
        if not is_interruption(error):
            tell(f"Something unexpected went wrong ({type(error).__name__}: {error}).")
            tell(f"Details for a bug report, without patient data, are in {log_exception(error)}")
        sys.exit(3)


def _flush_output() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        # Python would fail again on leaving, with a message and an exit code of its own.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise
