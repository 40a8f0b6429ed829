"""Tables and matrices described on the command line and through the API."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecgstudio
from ecgstudio.formats.interface import SignalLayout
from ecgstudio.tasks.layouts import load_layout, save_layout, saved_names
from tests.formats.builders import PATIENT, SIGNAL_MV
from tests.formats.matrix_builders import LEADS, PRESSURE, THREE_MV, THREE_UV, rows, zipped

LAYOUT = SignalLayout(3, ("-", *LEADS), 500, gain_per_mv=200, offset=1024)
FLAGS = ("--first-row", 3, "--leads", "-,i,II,V1", "--fs", 500, "--gain", 200, "--offset", 1024)


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "lab.txt"
    path.write_text(f"{PATIENT}\n4,500,12,1\n" + rows(PRESSURE, *THREE_UV / 5 + 1024))
    return path


def test_flags_a_saved_name_and_a_file_give_the_same_signal(run, table, tmp_path, private_home):
    save_layout("Our lab", LAYOUT)
    file, out = private_home / "layouts" / "Our lab.json", tmp_path / "out.csv"
    for flags in (FLAGS, ("--layout", "Our lab"), ("--layout", file)):
        run("convert", table, "--out", out, *flags)
        record = ecgstudio.read(out)
        assert (record.leads, record.fs_hz) == (LEADS, 500)
        assert_allclose(record.signal_mv, THREE_MV, atol=1e-6)
    assert "at 250 Hz" in run("convert", table, "--out", out, "--layout", file, "--fs", 250).err


def test_the_api_takes_the_same(table, study):
    given = {"first_row": 3, "leads": [None, *LEADS], "fs": 500, "gain": 200, "offset": 1024}
    assert_allclose(ecgstudio.read(table, **given).signal_mv, THREE_MV, atol=1e-6)
    save_layout("lab", LAYOUT)
    assert study.import_files(table, layout="lab", gain=100).added == ["lab"]
    assert_allclose(study.read("lab").signal_mv, 2 * THREE_MV, atol=1e-6)


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        (("--leads", f"I,{PATIENT}"), 2, "Name 2 of the leads"),
        (("--leads", "II,ii"), 2, "both given as II"),
        (("--leads", "-,-"), 2, "at least one"),
        (("--gain", "0"), 2, "above 0"),
        (("--offset", "nan"), 2, "offset is a number"),
        (("--first-row", "0"), 2, "whole number"),
        (("--first-row", "5000"), 1, "no rows of numbers"),
        (("--gain", "5", "--units", "uV"), 1, "not both"),
        (("--layout", "absent"), 1, "no such layout"),
        (("--leads", "I,II"), 1, "names 2 columns"),
    ],
)
def test_a_wrong_layout_is_refused(run, table, flags, code, cause):
    told = run("convert", table, "--out", "-", *flags, code=code).err
    assert cause in " ".join(told.split()) and "Zzyzx" not in told


@pytest.mark.parametrize("content", ["[1]", '{"gain": 2}', '{"fs_hz": "x"}', '{"leads": 3}', "{"])
def test_a_bad_layout_file_is_named(tmp_path, content):
    (path := tmp_path / "bad.json").write_text(content)
    with pytest.raises(ecgstudio.EcgStudioError, match=r"bad\.json: "):
        load_layout(path)


@pytest.mark.parametrize("name", ["", "../up", ".hidden", "NUL", "a" * 61])
def test_a_layouts_name_stays_in_its_folder(name):
    with pytest.raises(ecgstudio.EcgStudioError, match="Give the layout a name"):
        save_layout(name, LAYOUT)
    assert not saved_names()


def test_recordings_in_an_archive_reach_worker_processes(run, tmp_path):
    np.save(tmp_path / "set.npy", [np.tile(SIGNAL_MV, 3) * 200] * 2)
    (path := tmp_path / "a.zip").write_bytes(
        zipped({"set.npy": (tmp_path / "set.npy").read_bytes()})
    )
    printed = run("detect", path, "--out", "-", "--fs", 500, "--gain", 200, "--jobs", 2).out
    assert {line.partition(",")[0] for line in printed.splitlines()} == {"record", "set-1", "set-2"}
    flags = ("--out", path, "--fs", 500, "--gain", 200)
    assert "never overwritten" in run("convert", path / "set.npy" / "1", *flags, code=1).err
