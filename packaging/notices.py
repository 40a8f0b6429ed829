"""The third-party notices of the application, from what is really in it. GPL code stops a build."""

import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from importlib.metadata import Distribution, distribution, distributions
from pathlib import Path

from contents import Entry

# The libraries that may come from the Linux system that builds, and their licences.
SYSTEM_LICENCES = {
    r"libxcb-|libxkbcommon|libffi|libexpat": "MIT",
    r"libssl|libcrypto": "Apache-2.0",
    r"libsqlite3|liblzma": "public domain",
    r"libbz2|libuuid|libmpdec": "BSD",
    r"libb2": "CC0-1.0",
}
# Other parts of Qt, such as its virtual keyboard, are offered only under the GPL.
_QT_UNDER_LGPL = {
    *("Core", "DBus", "Gui", "Network", "OpenGL", "OpenGLWidgets", "Svg", "Test", "Widgets"),
    *("WaylandClient", "WlShellIntegration", "XcbQpa"),
}
_GPL = r"\bA?GPL|GNU (Affero )?General Public"
_MIT_GRANT = "Permission is hereby granted, free of charge, to any person obtaining a copy"
_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
_PREFACE = """Third-party notices

ECG Studio includes the software below, unmodified.

Qt and PySide6 are used under the GNU Lesser General Public License, version 3. They are separate
shared libraries in this application's folder, and you may replace them. Their source is at
https://download.qt.io/official_releases/. Qt includes ICU and other parts whose notices are at
https://doc.qt.io/qt-6/licenses-used-in-qt.html.

soundfile brings libsndfile, which reads FLAC and is used under the GNU Lesser General Public
License, version 2.1. It too is a separate library that you may replace. Its source is at
https://github.com/libsndfile/libsndfile.

h5py brings the HDF5 library and libaec, which are under BSD licences. Their source and notices are
at https://github.com/HDFGroup/hdf5 and https://gitlab.dkrz.de/k202009/libaec.

NumPy, SciPy and scikit-learn bring GCC's run-time libraries, and PyInstaller brings the program
that starts the application. Their licences have exceptions for use in any program.
"""


class LicenceError(Exception):
    """Something that may not be bundled has got in."""


def notices_for(entries: Sequence[Entry]) -> str:
    sources = {
        Path(source).resolve() for _, source, kind in entries if kind != "SYMLINK" and source
    }
    check_qt([place for place, _, _ in entries])
    sections = {f"Python {platform.python_version()}": _python_licence()}
    for package in packages_of(sources):
        sections[f"{package.name} {package.version}: {licence_of(package)}"] = licence_text(package)
    sections["PyInstaller's bootloader"] = licence_text(distribution("pyinstaller"))
    for library in _system_libraries(entries):
        sections[f"{library.name}: {system_licence(library.name)}"] = _system_text(library)
    # PySide6 does not bring its licence. The LGPL is a set of permissions added to the GPL's text.
    for name in ("LGPL-3", "GPL-3"):
        path = Path("/usr/share/common-licenses", name)
        address = f"See https://www.gnu.org/licenses/{name.lower()}.0.txt"
        sections[f"Text of the {name}, for Qt"] = path.read_text() if path.exists() else address
    rule = "=" * 100
    parts = (f"{rule}\n{title}\n{rule}\n\n{text.strip()}\n" for title, text in sections.items())
    return "\n".join([_PREFACE, *parts])


def packages_of(sources: set[Path]) -> list[Distribution]:
    """Return the installed distributions that own any of these files."""
    owners = [
        package
        for package in distributions()
        if not package.name.startswith(("ecgstudio", "pyinstaller")) and _owns_any(package, sources)
    ]
    return sorted(owners, key=lambda package: package.name.lower())


def licence_of(package: Distribution) -> str:
    fields = package.metadata
    classified = [
        line.split(" :: ")[-1]
        for line in fields.get_all("Classifier", [])
        if line.startswith("License ::")
    ]
    stated = fields.get_all("License-Expression") or classified or fields.get_all("License", [""])
    licence = " OR ".join(stated).partition("\n")[0]
    # bioread names no licence in its metadata, but brings the text.
    if not licence and _MIT_GRANT in " ".join(licence_text(package).split()):
        licence = "MIT"
    if not licence or all(re.search(_GPL, choice) for choice in licence.split(" OR ")):
        raise LicenceError(f"{package.name} may not be bundled: its licence is '{licence}'.")
    return licence


def system_licence(library_name: str) -> str:
    for pattern, licence in SYSTEM_LICENCES.items():
        if re.match(pattern, library_name):
            return licence
    raise LicenceError(f"Leave {library_name} out, or add its licence to SYSTEM_LICENCES.")


def check_qt(places: Sequence[str]) -> None:
    modules = {name for place in places for name in re.findall(r"Qt6(\w+)\.(?:so|dll)", place)}
    if others := modules - _QT_UNDER_LGPL:
        raise LicenceError(f"These parts of Qt are not known to be LGPL: {sorted(others)}.")


def licence_text(package: Distribution) -> str:
    files = [
        file
        for file in package.files or ()
        if file.parts[0].endswith((".dist-info", "_soundfile_data"))
        and _LICENCE_FILE.search(str(file))
    ]
    texts = [Path(file.locate()).read_text("utf-8", "replace") for file in files]
    return "\n\n".join(texts or package.metadata.get_all("License", ["See the licence named."]))


def _owns_any(package: Distribution, sources: set[Path]) -> bool:
    folder = Path(str(package.locate_file(""))).resolve()
    return any(folder / file in sources for file in package.files or ())


def _python_licence() -> str:
    folders = (sysconfig.get_path("stdlib"), sys.base_prefix)
    paths = (Path(folder, "LICENSE.txt") for folder in folders)
    return next(path for path in paths if path.exists()).read_text("utf-8")


def _system_libraries(entries: Sequence[Entry]) -> list[Path]:
    foreign = [
        Path(source)
        for place, source, kind in sorted(entries)
        if kind == "BINARY"
        and not Path(source).is_relative_to(sys.prefix)
        and not place.startswith("libpython")
    ]
    return foreign if sys.platform == "linux" else []


def _system_text(library: Path) -> str:
    """Return the copyright file of the system's package that holds a library."""
    paths: list[Path] = []
    if shutil.which("dpkg"):
        owner = _output(["dpkg", "--search", f"*/{library.name}"]).partition(":")[0]
        paths = [Path("/usr/share/doc", owner, "copyright")]
    elif shutil.which("rpm"):
        paths = list(map(Path, _output(["rpm", "-qf", "--licensefiles", str(library)]).split()))
    texts = [path.read_text("utf-8", "replace") for path in paths if path.is_file()]
    return "\n\n".join(texts) or "See the licence named."


def _output(command: list[str]) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout
