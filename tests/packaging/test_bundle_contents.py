import sys
from importlib.metadata import PathDistribution, distribution
from pathlib import Path

import pytest

import ecgstudio
from ecgstudio.methods import METHODS
from ecgstudio.tasks.demo import pydicom_sample_path


def test_every_method_and_the_demo_go_in(script):
    contents = script("contents")
    modules = contents.modules_in(Path(ecgstudio.__file__).parent)
    assert {f"ecgstudio.methods.{entry.module}" for entry in METHODS.values()} <= set(modules)
    assert pydicom_sample_path().as_posix().endswith(contents.DEMO_ECG)
    datas = [(place, place, "DATA") for place in (contents.DEMO_ECG, "pydicom/data/test_files/x")]
    assert contents.trimmed([], datas) == ([], datas[:1])


def test_only_linked_libraries_go_in_and_not_the_desktops(script):
    needs = {
        "QtGui.abi3.so": ["libQt6Gui.so.6"],
        "Qt/libQt6Gui.so.6": ["libxkbcommon.so.0", "libdbus-1.so.3"],
        "libxkbcommon.so.0": [],
        "libdbus-1.so.3": ["libsystemd.so.0"],
        "libsystemd.so.0": [],
        "libreadline.so.8": [],
    }
    binaries = [(place, place, "BINARY") for place in needs]
    assert script("contents").linked(binaries, needs.__getitem__) == binaries[:3]


def package(folder, licence_lines):
    (folder / "METADATA").write_text(f"Name: example\nVersion: 1\n{licence_lines}\n")
    return PathDistribution(folder)


@pytest.mark.parametrize(
    "lines",
    [
        "License-Expression: GPL-3.0-only",
        "License-Expression: MIT AND AGPL-3.0-only",
        "Classifier: License :: OSI Approved :: GNU General Public License v2 (GPLv2)",
        "License: GNU General Public License",
        "Summary: it names no licence",
    ],
)
def test_a_gpl_package_stops_the_build(script, tmp_path, lines):
    notices = script("notices")
    with pytest.raises(notices.LicenceError, match="example"):
        notices.licence_of(package(tmp_path, lines))


def test_a_choice_of_the_lgpl_does_not(script, tmp_path):
    choice = "LGPL-3.0-only OR GPL-2.0-only"
    assert (
        script("notices").licence_of(package(tmp_path, f"License-Expression: {choice}")) == choice
    )


@pytest.mark.parametrize("name", ["bioread", "h5py", "openpyxl"])
def test_the_readers_libraries_may_be_bundled(script, name):
    assert script("notices").licence_of(distribution(name)).startswith(("MIT", "BSD"))


def test_a_gpl_library_stops_the_build(script):
    notices = script("notices")
    with pytest.raises(notices.LicenceError, match="readline"):
        notices.system_licence("libreadline.so.8")
    with pytest.raises(notices.LicenceError, match="VirtualKeyboard"):
        notices.check_qt(["Qt/lib/libQt6Core.so.6", "Qt/lib/libQt6VirtualKeyboard.so.6"])


def test_notices_cover_the_packages_that_went_in_and_no_others(script):
    sample = str(pydicom_sample_path())
    [found] = script("notices").packages_of({Path(sample).resolve()})
    assert found.name == "pydicom"
    assert "Permission is hereby granted" in script("notices").licence_text(found)


def test_the_launcher_works_without_streams(script, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["ecgstudio", "convert", "missing.hea", "--out", "x.csv"])
    with monkeypatch.context() as windowed:
        for stream in ("stdout", "stderr"):
            windowed.setattr(sys, stream, None)
        with pytest.raises(SystemExit, match="1"):
            script("launcher").main()
        assert not sys.stderr.isatty()
        sys.stdout.close()
        sys.stderr.close()
