#!/usr/bin/env python3
"""Set up a checkout and run it: `bootstrap.py run [ARGS]`, `test [ARGS]` or `lint`.

It makes `.venv` in the checkout, installs everything there, and sees to Qt's Linux libraries.
"""

import hashlib
import os
import runpy
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))
OLDEST_PYTHON = (3, 11)
# The optional dependency group that each action needs.
EXTRAS = {"run": "", "test": "[test]", "lint": "[lint]"}
LINTERS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])


def ensure_system_libraries() -> bool:
    """Install what Qt lacks if that needs no password. Otherwise print the command."""
    qt = runpy.run_path(str(ROOT / "ecgstudio" / "cli" / "qt_libraries.py"))
    if not (missing := qt["missing_libraries"](with_font=True)):
        return True
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    if is_root or (shutil.which("sudo") and succeeds(["sudo", "-n", "true"])):
        print("Installing the system libraries that Qt needs…", flush=True)
        for command in qt["install_commands"](missing):
            subprocess.call(command if is_root else ["sudo", "-n", *command])
    if missing := qt["missing_libraries"](with_font=True):
        print(qt["missing_libraries_message"](missing), file=sys.stderr)
    return not missing


def ensure_environment(extra: str) -> None:
    if not succeeds([PYTHON, "-c", "import pip"]):
        print(f"Making {VENV}…", flush=True)
        if subprocess.call([sys.executable, "-m", "venv", "--clear", str(VENV)]):
            sys.exit(
                "Python's venv module is missing. On Debian or Ubuntu: "
                "sudo apt-get install python3-venv"
            )
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = VENV / f"installed{extra.strip('[]')}.txt"
    if stamp.is_file() and stamp.read_text() == wanted:
        return
    print(
        "Installing ECG Studio and what it needs. The first time takes a few minutes…", flush=True
    )
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f".{extra}"], cwd=ROOT):
        sys.exit("The installation failed. Check the network connection and run this again.")
    stamp.write_text(wanted)


def succeeds(command: Sequence[str]) -> bool:
    try:
        return subprocess.run(command, capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def main(arguments: Sequence[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("ECG Studio needs Python 3.11 or later.")
    if not arguments or arguments[0] not in EXTRAS:
        print(__doc__, file=sys.stderr)
        return 2
    action, *rest = arguments
    ensure_environment(EXTRAS[action])
    if action == "lint":
        return max(
            subprocess.call([str(SCRIPTS / tool), *words], cwd=ROOT) for tool, *words in LINTERS
        )
    # Commands other than the window run without Qt, and the window says what it lacks.
    if not ensure_system_libraries() and (action == "test" or not rest):
        return 1
    if action == "test":
        return subprocess.call([PYTHON, "-m", "pytest", *rest], cwd=ROOT)
    return subprocess.call([PYTHON, "-m", "ecgstudio", *rest])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
