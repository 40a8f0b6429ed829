#!/usr/bin/env python3
"""Set up a checkout and run it: `bootstrap.py run [ARGS]`, `test [ARGS]`, `lint` or `bundle`.

It makes `.venv` in the checkout, installs everything there, and sees to Qt's Linux libraries.
`bundle` builds the self-contained application in dist/, from an environment of its own.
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
# PyInstaller would take in whatever the tests and linters had installed beside the product.
BUNDLE_VENV = ROOT / "build" / "venv"
OLDEST_PYTHON = (3, 11)
# The optional dependency group that each action needs.
EXTRAS = {"run": "", "test": "[test]", "lint": "[lint]", "bundle": "[bundle]"}
LINTERS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])


def program(venv: Path, name: str = "python") -> str:
    return str(venv / "Scripts" / f"{name}.exe" if os.name == "nt" else venv / "bin" / name)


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


def ensure_environment(venv: Path, extra: str) -> None:
    if not succeeds([program(venv), "-c", "import pip"]):
        print(f"Making {venv}…", flush=True)
        if subprocess.call([sys.executable, "-m", "venv", "--clear", str(venv)]):
            sys.exit(
                "Python's venv module is missing. On Debian or Ubuntu: "
                "sudo apt-get install python3-venv"
            )
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = venv / f"installed{extra.strip('[]')}.txt"
    if stamp.is_file() and stamp.read_text() == wanted:
        return
    print(
        "Installing ECG Studio and what it needs. The first time takes a few minutes…", flush=True
    )
    pip = [program(venv), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f".{extra}"], cwd=ROOT):
        sys.exit("The installation failed. Check the network connection and run this again.")
    stamp.write_text(wanted)


def build_bundle() -> int:
    if sys.platform == "linux" and not shutil.which("objdump"):
        sys.exit("PyInstaller needs objdump. On Debian or Ubuntu: sudo apt-get install binutils")
    words = ["--noconfirm", "--log-level", "WARN", str(Path("packaging", "ecgstudio.spec"))]
    print("Building the application. This takes a few minutes…", flush=True)
    if not (status := subprocess.call([program(BUNDLE_VENV, "pyinstaller"), *words], cwd=ROOT)):
        print(f"The application is in {ROOT / 'dist'}")
    return status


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
    ensure_environment(BUNDLE_VENV if action == "bundle" else VENV, EXTRAS[action])
    if action == "lint":
        return max(
            subprocess.call([program(VENV, tool), *words], cwd=ROOT) for tool, *words in LINTERS
        )
    # Commands other than the window run without Qt, and the window says what it lacks.
    if not ensure_system_libraries() and (action != "run" or rest in ([], ["demo"])):
        return 1
    if action == "bundle":
        return build_bundle()
    if action == "test":
        return subprocess.call([program(VENV), "-m", "pytest", *rest], cwd=ROOT)
    return subprocess.call([program(VENV), "-m", "ecgstudio", *rest])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
