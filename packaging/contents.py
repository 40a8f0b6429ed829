"""What goes into the self-contained application, and what stays out."""

import re
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path, PurePath

# As PyInstaller lists a file: its place in the application, its source, and its kind.
Entry = tuple[str, str, str]

DEMO_ECG = "pydicom/data/test_files/waveform_ecg.dcm"
UNUSED_MODULES = [
    # These link GPL libraries.
    *("readline", "_dbm", "_gdbm"),
    # Libraries mention these, in code that the product never runs.
    *("_curses", "_curses_panel", "curses", "tkinter", "PIL", "matplotlib", "pytest"),
    *("setuptools", "pkg_resources", "_distutils_hack", "pydoc_data", "PySide6.QtNetwork"),
    # wfdb and fsspec reach the network only through these.
    *("aiohttp", "requests", "urllib3"),
]
# Every Linux desktop has these, and they must match its own graphics drivers and settings.
FROM_THE_DESKTOP = re.compile(
    r"lib(E?GL|X11|X11-xcb|xcb|wayland-\w+|dbus-1|fontconfig|freetype|glib-2\.0|gthread-2\.0"
    r"|stdc\+\+|gcc_s|mvec|z|zstd)\.so"
)
_LOADED_BY_NAME = re.compile(r"/plugins/|^libpython|^_soundfile_data/|\.(abi3|cpython-.*)\.so$")
_QT_PLUGINS = re.compile(
    r"platforms/(lib)?q(xcb|wayland|offscreen|windows|cocoa)|platformthemes/libqxdgdesktopportal"
    r"|platforminputcontexts/lib(compose|ibus)|wayland-shell-integration/libxdg-shell"
    r"|wayland-decoration-client/libbradient"
)
_UNUSED_DATA = re.compile(
    r"PySide6/(Qt/)?translations/|pydicom/data/\w+/|sklearn/datasets/(data|descr|images|tests)/"
    r"|pandas/io/formats/templates/"
    r"|.*\.(pyx|pxd|pxi|tp|pyi|c|cpp|h)$|.*\.dist-info/(RECORD|direct_url\.json)"
)


def modules_in(package: Path) -> list[str]:
    names = (path.relative_to(package.parent).with_suffix("") for path in package.rglob("*.py"))
    return sorted(".".join(name.parts).removesuffix(".__init__") for name in names)


def needed_libraries(binary: str) -> list[str]:
    headers = subprocess.check_output(["objdump", "-p", binary], text=True)
    return re.findall(r"NEEDED\s+(\S+)", headers)


def trimmed(binaries: Sequence[Entry], datas: Sequence[Entry]) -> tuple[list[Entry], list[Entry]]:
    """Drop the data and Qt plug-ins that nothing uses, and the libraries that only they need."""
    files = [entry for entry in binaries if entry[2] != "SYMLINK" and _is_used(entry)]
    if sys.platform == "linux":
        files = linked(files)
    data = [entry for entry in datas if entry[2] != "SYMLINK" and _is_used(entry)]
    links = [entry for entry in (*binaries, *datas) if entry[2] == "SYMLINK"]
    if sys.platform == "linux":
        places = {place for place, _, _ in files}
        links = [link for link in links if link[1] in places]
    return files, data + links


def linked(
    binaries: Sequence[Entry], needs: Callable[[str], list[str]] = needed_libraries
) -> list[Entry]:
    """Keep what is loaded by name, and what that links to, short of the desktop's libraries."""
    waiting = [one for one in binaries if one[2] == "EXTENSION" or _LOADED_BY_NAME.search(one[0])]
    kept = set(waiting)
    while waiting:
        names = {name for name in needs(waiting.pop()[1]) if not FROM_THE_DESKTOP.match(name)}
        found = {entry for entry in binaries if PurePath(entry[0]).name in names} - kept
        kept |= found
        waiting += found
    return [entry for entry in binaries if entry in kept]


def _is_used(entry: Entry) -> bool:
    place = PurePath(entry[0]).as_posix()
    if place.startswith("PySide6/") and "/plugins/" in place:
        return bool(_QT_PLUGINS.search(place))
    return place == DEMO_ECG or not _UNUSED_DATA.match(place)
