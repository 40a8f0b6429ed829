import re
import subprocess
import sys
from pathlib import Path

import PySide6
import pytest

from ecgstudio.cli import qt_libraries

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="about Linux libraries")
# No Linux that runs Python and pip lacks these.
_ALWAYS_THERE = re.compile(r"lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+|z|zstd)\.so")


def system_libraries(*binaries):
    """Return where the loader finds what these need, directly or not, apart from Qt's own."""
    listing = subprocess.check_output(["ldd", *binaries], text=True)
    found = dict(re.findall(r"(\S+) => (\S+)", listing))
    return {
        name: path
        for name, path in found.items()
        if not re.search("PySide6|shiboken", name + path, re.I)
    }


@pytest.fixture
def only_installer(monkeypatch):
    def choose(name):
        monkeypatch.setattr(qt_libraries.shutil, "which", lambda wanted: wanted == name)

    return choose


def test_the_list_covers_all_that_qt_links_to_and_nothing_else(monkeypatch):
    qt = Path(PySide6.__file__).parent / "Qt"
    plugins = [qt / "plugins" / "platforms" / f"libq{name}.so" for name in ("xcb", "offscreen")]
    needed = system_libraries(qt / "lib" / "libQt6Widgets.so.6", *plugins)
    monkeypatch.setattr(qt_libraries, "_loads", lambda _name: False)
    listed = set(qt_libraries.missing_libraries())
    assert listed <= set(needed)
    brought_along = system_libraries(*(needed[name] for name in listed))
    assert [
        n for n in needed.keys() - listed - set(brought_along) if not _ALWAYS_THERE.match(n)
    ] == []


@pytest.mark.parametrize(
    ("installer", "advice"),
    [
        ("apt-get", "sudo apt-get install -y --no-install-recommends libegl1 libxcb-cursor0\n"),
        ("dnf", "sudo dnf install -y libglvnd-egl xcb-util-cursor\n"),
        ("pacman", "sudo pacman -S --needed --noconfirm libglvnd xcb-util-cursor\n"),
        ("another", "libEGL.so.1, libxcb-cursor.so.0. Install them and try again."),
    ],
)
def test_the_message_gives_the_command(only_installer, installer, advice):
    only_installer(installer)
    message = qt_libraries.missing_libraries_message(["libEGL.so.1", "libxcb-cursor.so.0"])
    assert message.endswith(advice)
