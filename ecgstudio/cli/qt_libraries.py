"""The Linux libraries and fonts that Qt needs but does not bring, and how to install them.

The set-up script loads this file before anything is installed: it uses the standard library only.
"""

import ctypes
import shlex
import shutil
import sys
from pathlib import Path

_FONT = "a font"
_INSTALLERS = {
    "apt-get": ["install", "-y", "--no-install-recommends"],
    "dnf": ["install", "-y"],
    "pacman": ["-S", "--needed", "--noconfirm"],
}
# The package of each library, for each installer above in turn.
_PACKAGES = {
    "libGL.so.1": ("libgl1", "libglvnd-glx", "libglvnd"),
    "libEGL.so.1": ("libegl1", "libglvnd-egl", "libglvnd"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2", "glib2"),
    "libgthread-2.0.so.0": ("libglib2.0-0", "glib2", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig", "fontconfig"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb", "libx11"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon", "libxkbcommon"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb", "libxcb"),
    "libxcb-render-util.so.0": (
        "libxcb-render-util0",
        "xcb-util-renderutil",
        "xcb-util-renderutil",
    ),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb", "libxcb"),
    _FONT: ("fonts-dejavu-core", "dejavu-sans-fonts", "ttf-dejavu"),
}


def missing_libraries(with_font: bool = False) -> list[str]:
    if sys.platform != "linux":
        return []
    missing = [name for name in _PACKAGES if name != _FONT and not _loads(name)]
    fonts = Path("/usr/share/fonts").rglob("*.[to]t[fc]")
    return [*missing, _FONT] if with_font and not any(fonts) else missing


def install_commands(missing: list[str]) -> list[list[str]]:
    """Return what to run as root, or nothing on a system whose installer we do not know."""
    for column, (installer, words) in enumerate(_INSTALLERS.items()):
        if shutil.which(installer):
            packages = sorted({_PACKAGES[name][column] for name in missing})
            refresh = [[installer, "update"]] if installer == "apt-get" else []
            return [*refresh, [installer, *words, *packages]]
    return []


def missing_libraries_message(missing: list[str], cause: str = "") -> str:
    if not missing:
        return f"Qt cannot be loaded ({cause}). Install ECG Studio again."
    commands = " && ".join(shlex.join(["sudo", *words]) for words in install_commands(missing))
    advice = (
        f"Install them with:\n\n    {commands}\n" if commands else "Install them and try again."
    )
    return f"Qt needs system files that are missing: {', '.join(missing)}. {advice}"


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
