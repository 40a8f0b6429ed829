"""Use the built application as a reader would, with no Python to be found, outside the checkout.

    python -m tests.benchmarks.bundle [dist/ecgstudio] [--screenshots FOLDER]

Linux only. It needs Xvfb, openbox and xdotool, and ImageMagick for screenshots.
"""

import argparse
import csv
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from ecgstudio.methods import METHODS
from tests.formats.builders import biopac, dicom
from tests.formats.matrix_builders import hdf5, workbook
from tests.formats.other_readers import wfdb

_PATIENCE_S = 60


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


class Trial:
    def __init__(self, folder, display, screenshots):
        self.folder, self.screenshots = folder, screenshots
        self.program = folder / "ECG Studio" / "ecgstudio"
        self.study = folder / "home" / "Demo.ecgstudy"
        self.screen = {**os.environ, "DISPLAY": display}
        self.bare = {
            "DISPLAY": display,
            "ECGSTUDIO_HOME": str(folder / "home"),
            "HOME": str(folder),
            "LANG": "C.UTF-8",
            "OPENBLAS_NUM_THREADS": "1",
            "PATH": str(folder / "nothing"),
        }

    def command(self, *words):
        subprocess.run([self.program, *words], env=self.bare, cwd=self.folder, check=True)

    def xdotool(self, *words):
        done = subprocess.run(["xdotool", *words], env=self.screen, capture_output=True, text=True)
        return done.stdout

    def press(self, *keys):
        self.xdotool("key", "--delay", "150", *keys)

    def answer(self, text):
        self.press("ctrl+a")
        self.xdotool("type", str(text))
        self.press("Return")

    def count(self, rows):
        with (
            suppress(sqlite3.OperationalError),
            closing(sqlite3.connect(f"{self.study.as_uri()}?mode=ro", uri=True)) as study,
        ):
            return study.execute(f"SELECT count(*) FROM {rows}").fetchone()[0]

    def wait(self, what, holds):
        deadline = time.monotonic() + _PATIENCE_S
        while not holds():
            if time.monotonic() > deadline:
                self.shoot("failure")
                sys.exit(f"FAILED: {what}")
            time.sleep(0.3)
        print(f"ok: {what}", flush=True)

    def wait_for_window(self, title):
        self.wait(
            f"window '{title}'", lambda: title in self.xdotool("getactivewindow", "getwindowname")
        )
        time.sleep(0.5)

    def shoot(self, name):
        if self.screenshots:
            path = self.screenshots / f"{name}.png"
            subprocess.run(["import", "-window", "root", path], env=self.screen, check=True)


def use_the_window(trial, window):
    trial.wait_for_window("Who is reading")
    trial.answer("Ada")
    trial.wait("demo analysed", lambda: trial.count("records WHERE analysed_by NOT NULL") == 8)
    trial.wait_for_window("Demo")
    trial.press("Right", "Right", "shift+Right")
    trial.wait("edit saved", lambda: trial.count("edits WHERE reader = 'Ada'") == 1)
    trial.shoot("edited")
    trial.press("Return")
    trial.wait("approved", lambda: trial.count("layers WHERE status = 'approved'") == 1)
    trial.press("ctrl+p")
    trial.wait_for_window("PDF")
    trial.answer(pdf := trial.folder / "window.pdf")
    trial.wait("PDF saved", lambda: pdf.exists() and b"/Font" in pdf.read_bytes())
    trial.press("ctrl+r")
    trial.wait_for_window("Model 1")
    trial.shoot("retrained")
    trial.press("Escape")
    trial.wait("model kept", lambda: trial.count("models") == 1)
    trial.wait_for_window("Demo")
    trial.press("ctrl+e")
    trial.wait_for_window("Export")
    trial.press("Return")
    trial.wait_for_window("Export into")
    (exported := trial.folder / "exported").mkdir()
    trial.answer(exported)
    trial.wait("exported", lambda: any(exported.glob("*.hea")))
    trial.wait_for_window("Demo")
    trial.shoot("exported")
    trial.press("ctrl+q")
    trial.wait("clean exit", lambda: window.poll() == 0)


def check_flac(trial):
    """FLAC needs a library that is loaded by name, which a build can miss."""
    name = str(min((trial.folder / "records").glob("*.hea")).with_suffix(""))
    lead = wfdb.rdrecord(name, channels=[0])
    wfdb.wrsamp(
        "flac", lead.fs, ["mV"], ["I"], lead.p_signal, fmt=["516"], write_dir=str(trial.folder)
    )
    trial.command("convert", "flac.hea", "--out", "flac.csv")
    assert len((trial.folder / "flac.csv").read_text().splitlines()) == lead.sig_len + 1


def check_other_libraries(trial):
    """These readers import their libraries on first use."""
    files = {"a.xlsx": workbook(), "a.h5": hdf5(), "a.acq": biopac(), "a.dcm": dicom()}
    for name, content in files.items():
        (trial.folder / name).write_bytes(content)
        trial.command("convert", name, "--out", "converted.csv")


def use_the_commands(trial):
    def waves(*words):
        trial.command("detect", "records", "--out", "waves.csv", *words)
        with (trial.folder / "waves.csv").open(encoding="utf-8-sig") as file:
            return [row for row in csv.DictReader(file) if row["wave"] == "QRS"]

    trial.command("--version")
    trial.command("export", trial.study, "--out", "records", "--format", "wfdb")
    assert waves("--jobs", "2") == waves("--jobs", "1") != []
    check_flac(trial)
    check_other_libraries(trial)
    for method in METHODS:
        assert waves("--method", method), method
    # The C-SVM is the one part that needs scikit-learn, and only to train.
    for method in ("lssvm", "svm-cascade"):
        trial.command("train", trial.study, "--out", "own.ecgmodel", "--method", method)
        assert waves("--model", "own.ecgmodel"), method
    trial.command("report", "records", "--out", "command.pdf")
    assert b"/Font" in (trial.folder / "command.pdf").read_bytes()
    trial.command("--register")
    entry = trial.folder / ".local" / "share" / "applications" / "ecgstudio.desktop"
    assert f'Exec="{trial.program}"' in entry.read_text()
    trial.command("--unregister")
    assert not entry.exists() and not (trial.folder / "home" / "errors.log").exists()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("application", type=Path, nargs="?", default="dist/ecgstudio")
    parser.add_argument("--screenshots", type=Path)
    parser.add_argument("--display", default=":21")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        trial = Trial(folder, arguments.display, arguments.screenshots)
        shutil.copytree(arguments.application, trial.program.parent, symlinks=True)
        xvfb = ["Xvfb", arguments.display, "-displayfd", "1", "-screen", "0", "1600x1000x24"]
        if not stack.enter_context(running(xvfb, stdout=subprocess.PIPE)).stdout.readline():
            sys.exit("Xvfb did not start. Choose another --display.")
        stack.enter_context(running(["openbox"], env=trial.screen, stderr=subprocess.DEVNULL))
        with running([trial.program, "demo"], env=trial.bare, cwd=folder) as window:
            use_the_window(trial, window)
        use_the_commands(trial)
    print("The application passed.")


if __name__ == "__main__":
    main()
