"""The protocol's flags, the table of leads, and the table of agreement."""

import pytest

from ecgstudio.ecg.protocol import BeatChoice, MeasuringProtocol
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.study.storage.settings import store_protocol
from tests.cli.tables import rows
from tests.study.building import add_synthetic, editor_for, move_t_ends


@pytest.fixture
def table(run, tmp_path):
    def table(*words):
        run(*words, "--out", tmp_path / "out.csv")
        return rows(tmp_path / "out.csv")

    return table


def test_a_lead_is_measured_as_the_flag_or_else_the_study_says(table, study):
    editor = editor_for(study, add_synthetic(study, labelled=True))
    wave = editor.excerpt.markup.of_kind(Kind.T)[2]
    editor.move(wave, Edge.OFFSET, 1, wave.marks[1].offset - 20, similar=True)
    [usual], [in_ii] = table("measure", study.path), table("measure", study.path, "--lead", "ii")
    assert float(usual["qt_ms"]) - float(in_ii["qt_ms"]) == pytest.approx(40, abs=3)
    assert (usual["lead"], in_ii["lead"]) == ("global", "II")
    store_protocol(study.database, MeasuringProtocol("II", "V5", BeatChoice.THREE, "Bazett"))
    [row] = table("measure", study.path)
    assert row["protocol"] == "Lead II, or else V5; three consecutive beats; QTc Bazett"
    assert (row["beats_used"], row["qtc_ms"]) == ("3", row["qtc_bazett_ms"])
    assert (
        table("measure", study.path, "--lead", "global", "--beats", "all")[0]["qt_ms"]
        == usual["qt_ms"]
    )


def test_the_table_of_leads_agrees_with_measuring_each_lead(table, folder):
    per_lead = table("measure", folder / "r0.hea", "--per-lead")
    assert len(per_lead) == 12
    for row in per_lead[1], per_lead[9]:
        [alone] = table("measure", folder / "r0.hea", "--lead", row["lead"])
        assert all(row[name] == alone[name] for name in ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms"))
    assert float(per_lead[1]["r_mv"]) > 0.5 > 0 > float(per_lead[3]["t_mv"])


def test_a_long_recording_is_measured_in_its_lead_to_the_end(table, study, monkeypatch):
    add_synthetic(study, duration_s=40, fs_hz=250)
    detailed = table("measure", study.path, "--lead", "aVL")
    monkeypatch.setattr("ecgstudio.tasks.readings.DETAILED_BLOCKS", 1)
    assert table("measure", study.path, "--lead", "aVL")[0]["qt_ms"] == detailed[0]["qt_ms"]
    assert detailed[0]["qt_ms"] != table("measure", study.path)[0]["qt_ms"]


def test_a_lead_that_is_not_there_is_told_of(run, folder, tmp_path):
    assert "no lead V9" in run("measure", folder, "--lead", "V9", "--out", tmp_path / "o.csv").err
    run("measure", folder, "--beats", "some", "--out", tmp_path / "o.csv", code=2)


def test_agreement_has_a_row_for_each_record_that_both_approved(run, table, study, tmp_path):
    assert (
        "two of these readers"
        in run("agreement", study.path, "--out", tmp_path / "a.csv", code=1).err
    )
    for seed, samples in enumerate((5, 25, None)):
        editor_for(study, add_synthetic(study, seed=seed), "Ann").approve()
        if samples:
            move_t_ends(second := editor_for(study, seed + 1, "=Bo"), samples)
            second.approve()
    found = table("agreement", study.path, "--reader", "Ann", "--reader", "=Bo")
    assert list(found[0])[:3] == ["record", "reader_a", "reader_b"]
    assert [(row["reader_b"], row["disputed"]) for row in found] == [("'=Bo", "0"), ("'=Bo", "1")]
    assert found[1]["qt_b_ms"] == table("measure", study.path, "--reader", "=Bo")[1]["qt_ms"]
    assert float(found[1]["qt_diff_ms"]) == pytest.approx(50, abs=2)
    assert {row["disputed"] for row in table("agreement", study.path, "--limit", "60")} == {"0"}
    assert "These have" in run("agreement", study.path, "--reader", "X", "--out", "-", code=1).err
    before = study.path.read_bytes()
    run("agreement", study.path, "--out", study.path, code=1)
    assert study.path.read_bytes() == before
