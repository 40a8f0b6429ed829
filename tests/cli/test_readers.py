"""Each reader's own marks, from the commands."""

import pytest

from ecgstudio.study.storage.layers import Status
from tests.cli.tables import rows
from tests.study.building import add_synthetic, editor_for, move_t_ends


@pytest.fixture
def read_twice(study):
    """Ann and then Bo have approved the first record, whose QT Bo reads 50 ms longer."""
    for seed in range(2):
        add_synthetic(study, seed=seed, duration_s=5)
    for reader, samples in (("Ann", -5), ("Bo", 20)):
        editor = editor_for(study, 1, reader)
        move_t_ends(editor, samples)
        editor.approve()
    return study.path


def test_measure_gives_a_readers_own_figures_or_everyones(run, read_twice, tmp_path):
    def measured(*words):
        run("measure", read_twice, "--out", out := tmp_path / "m.csv", *words)
        return [(row["reader"], row["status"], float(row["qt_ms"])) for row in rows(out)]

    ann, bo, unread = measured("--reader", "all")
    assert (ann[:2], bo[:2], unread[:2]) == (
        ("Ann", "approved"),
        ("Bo", "approved"),
        ("", "not reviewed"),
    )
    assert bo[2] - ann[2] == pytest.approx(50, abs=4)
    assert (measured("--reader", "Ann"), measured()) == ([ann, unread], [bo, unread])


def test_export_gives_a_readers_own_marks_whatever_others_did(run, study, read_twice, tmp_path):
    def t_ends(*words):
        run("export", read_twice, "--format", "csv", "--out", out := tmp_path / "w.csv", *words)
        own = [row for row in rows(out) if (row["lead"], row["wave"]) == ("global", "T")]
        return [int(row["offset_sample"]) for row in own]

    def shown(reader):
        return [t.overall.offset for t in editor_for(study, 1, reader).waves if t.kind == "T"]

    assert t_ends() == shown("Bo") != shown("Ann")
    editor_for(study, 1, "Bo").toggle_status(Status.REJECTED)
    assert (t_ends("--reader", "Ann"), t_ends("--reader", "Bo")) == (shown("Ann"), [])


def test_report_prints_a_readers_own_marks(run, read_twice, tmp_path, qapp, monkeypatch):
    printed = []
    monkeypatch.setattr(
        "ecgstudio.gui.report.pages.facts_of", lambda reading: printed.append(reading.reader) or ""
    )
    run("report", read_twice, "--reader", "Ann", "--out", tmp_path / "r.pdf")
    assert printed == ["Ann", ""]


def test_an_unknown_reader_is_refused_by_name(run, read_twice, folder, tmp_path):
    out = tmp_path / "m.csv"
    assert (
        "It has: Ann, Bo" in run("measure", read_twice, "--reader", "ann", "--out", out, code=1).err
    )
    assert "only a study" in run("measure", folder, "--reader", "Ann", "--out", out, code=1).err
    assert not out.exists()


def test_measure_says_when_two_readings_are_not_adjudicated(run, read_twice, tmp_path):
    def notes(*words):
        run("measure", read_twice, "--out", out := tmp_path / "m.csv", *words)
        return rows(out)[0]["notes"]

    assert "not adjudicated" in notes()
    assert "adjudicated" not in notes("--reader", "Ann")
