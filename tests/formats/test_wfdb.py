import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.formats.interface import FileError, ReadOptions
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.finding import search_ecgs
from ecgstudio.formats.readers.opening import open_ecg
from ecgstudio.formats.readers.wfdb.annotation_file import decode_annotations
from ecgstudio.formats.wfdb_common import NORMAL_BEAT, NOTE, Annotation, wfdb_io
from ecgstudio.formats.writers import output
from ecgstudio.formats.writers.export import ExportItem, export_records
from ecgstudio.formats.writers.wfdb import encode_annotations
from tests.formats.builders import COUNTS, EXAMPLE, SIGNAL_MV, edf, mat, table, wfdb_record
from tests.formats.other_readers import IGNORE_ITS_DEPRECATIONS, wfdb

pytestmark = IGNORE_ITS_DEPRECATIONS


def annotate(header, extension, samples, symbols, **more):
    folder = header.parent
    wfdb.wrann("scratch", "ann", np.array(samples), list(symbols), write_dir=str(folder), **more)
    (folder / "scratch.ann").rename(header.with_suffix(f".{extension}"))


@pytest.mark.parametrize("storage", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
def test_any_bytes_give_what_the_wfdb_package_reads(tmp_path, storage):
    content = np.random.default_rng(storage).integers(0, 256, 1203, np.uint8)
    if storage == 311:
        content[6::4] &= 0x3F
    content.tofile(tmp_path / "r.dat")
    lines = [f"r.dat {storage}+3 50(7)/uV 12 0 5 0 0 {lead}" for lead in ("I", "II", "V1")]
    (tmp_path / "r.hea").write_text("\n".join(["r 3 250/360 99", *lines]))
    expected_mv = wfdb.rdrecord(str(tmp_path / "r")).p_signal.T / 1000
    assert_allclose(open_ecg(tmp_path / "r.hea").recording.signal_mv, expected_mv, rtol=1e-6)


def flac_record(folder):
    wfdb.wrsamp(
        "r",
        500,
        ["mV"] * 2,
        ["I", "II"],
        d_signal=COUNTS[:2].T,
        fmt=["516"] * 2,
        adc_gain=[200] * 2,
        baseline=[0] * 2,
        write_dir=str(folder),
    )
    return folder / "r.hea"


def test_flac(tmp_path):
    assert_allclose(open_ecg(flac_record(tmp_path)).recording.signal_mv, SIGNAL_MV[:2], atol=1e-6)


def test_flac_with_a_skew(tmp_path):
    header = flac_record(tmp_path)
    header.write_text(header.read_text().replace(".dat 516", ".dat 516:3", 1))
    expected_mv = [[*SIGNAL_MV[0, 3:], *[np.nan] * 3], SIGNAL_MV[1]]
    assert_allclose(open_ecg(header).recording.signal_mv, expected_mv, atol=1e-6)


@pytest.mark.parametrize("storage", [8, 24, 80, 212, 310, 311])
@pytest.mark.parametrize("n_bytes", range(1200, 1204))
def test_a_stretch_of_a_packed_file_is_that_part_of_the_whole(
    tmp_path, monkeypatch, storage, n_bytes
):
    np.random.default_rng(0).integers(0, 256, n_bytes, np.uint8).tofile(tmp_path / "r.dat")
    (header := tmp_path / "r.hea").write_text(f"r 1 250\nr.dat {storage} 1 12 0 5 0 0 II")
    whole = open_ecg(header).recording
    monkeypatch.setattr(assembly, "_VALUES_TO_LOAD", 100)
    lazy, end = open_ecg(header).recording, whole.n_samples
    for span in [(1, 2), (2, 7), (100, 201), (end - 1, end), (end - 5, end)]:
        assert_array_equal(lazy.read(*span), whole.read(*span))


def test_the_unused_bits_of_format_311_are_ignored(tmp_path):
    np.array([3 << 30 | 3 << 20 | 2 << 10 | 1], "<u4").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 1 250\nr.dat 311 1")
    assert open_ecg(tmp_path / "r.hea").recording.signal_mv.tolist() == [[1, 2, 3]]


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such names")
@pytest.mark.parametrize("name", ["memory:", "a::memory::b", "data:,x", "[ab]*?", "~", "a\\b"])
@pytest.mark.parametrize("build", [flac_record, wfdb_record])
def test_a_folder_named_like_a_url_or_a_pattern_is_a_folder(tmp_path, monkeypatch, name, build):
    (tmp_path / "plain").mkdir()
    header = build(tmp_path / "plain")
    header.parent.rename(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    record = open_ecg(f"{name}//{header.name}").recording
    assert_allclose(record.signal_mv[:2], SIGNAL_MV[:2], atol=1e-6)


def test_a_url_in_a_header_names_a_file_beside_it(tmp_path):
    header = wfdb_record(tmp_path)
    header.write_text(header.read_text().replace("rec.dat", "memory://elsewhere/rec.dat"))
    assert_allclose(open_ecg(header).recording.signal_mv, SIGNAL_MV, atol=1e-6)


def test_only_a_wfdb_record_loads_wfdb(tmp_path):
    (tmp_path / "a.edf").write_bytes(edf())
    (tmp_path / "b.csv").write_bytes(table())
    wfdb_record(tmp_path, "c")
    script = """
import sys
from ecgstudio.formats.readers.finding import search_ecgs
from ecgstudio.formats.readers.opening import open_ecg
import ecgstudio.formats.writers.export
for path in search_ecgs(sys.argv[1:]).files:
    open_ecg(path)
    print(sorted({"matplotlib", "pandas", "requests", "wfdb"} & set(sys.modules)))
"""
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True)
    assert printed.splitlines() == ["[]", "[]", "['pandas', 'wfdb']"]


def test_an_export_in_many_stretches_is_one_signal_file(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "_CHUNK_VALUES", 12 * 300)
    record = open_ecg(source := wfdb_record(tmp_path)).recording
    export_records([ExportItem(record, EXAMPLE.labels)], tmp_path / "out", "wfdb", {})
    assert_allclose(wfdb.rdrecord(str(tmp_path / "out/rec")).p_signal.T, SIGNAL_MV, atol=1e-6)
    assert (tmp_path / "out/rec.dat").stat().st_size == source.with_suffix(".dat").stat().st_size
    assert not list(tmp_path.rglob("*.part"))


def test_a_write_that_wfdb_does_not_see_fail_stops_the_export(tmp_path, monkeypatch):
    write = wfdb_io().wr_dat_file

    def write_less(name, storage, counts, offset):
        write(name, storage, counts[:-1], offset)

    monkeypatch.setattr(wfdb_io(), "wr_dat_file", write_less)
    with pytest.raises(FileError, match="No space"):
        export_records([ExportItem(EXAMPLE.record, EXAMPLE.labels)], tmp_path / "out", "wfdb", {})
    assert not list(tmp_path.rglob("*.dat"))


@pytest.mark.parametrize("name", ["a b.é.hea", "a b.é.dat", "a b.é"])
def test_any_part_of_a_record_opens_it(tmp_path, name):
    wfdb_record(tmp_path, "a b.é")
    record = open_ecg(tmp_path / name).recording
    assert (record.name, record.warnings) == ("a b.é", ())
    assert_allclose(record.signal_mv, SIGNAL_MV, atol=1e-6)


def test_a_renamed_record_with_its_signal_in_a_mat_file(tmp_path):
    header = wfdb_record(tmp_path)
    (tmp_path / "new.hea").write_text(header.read_text().replace(".dat 16", ".mat 16x1+24"))
    (tmp_path / "new.mat").write_bytes(mat({"val": COUNTS.astype("<i2")}, format="4"))
    assert_allclose(open_ecg(tmp_path / "new.mat").recording.signal_mv, SIGNAL_MV, atol=1e-6)


def test_faster_skewed_and_other_signals(tmp_path):
    frames = np.column_stack([COUNTS[1].reshape(-1, 2), np.ones((500, 2))])
    frames.astype("<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(
        "r 3 250 500\nr.dat 16x2:1 200 16 0 0 0 0 II\n"
        "r.dat 16 1/mmHg 16 0 0 0 0 P1\nr.dat 16 1 16 0 0 0 0 RESP\n"
    )
    annotate(tmp_path / "r.hea", "atr", [100], "N")
    file = open_ecg(tmp_path / "r.hea")
    assert (file.recording.leads, file.recording.fs_hz) == (("II",), 500)
    assert_allclose(file.recording.signal_mv[0], [*SIGNAL_MV[1, 2:], np.nan, np.nan], atol=1e-6)
    assert file.reference.labels.delineation.marks("QRS")[0].peak == 200


def test_segments_with_a_gap_and_changing_leads_are_one_record(tmp_path):
    wfdb_record(tmp_path, "m_1", COUNTS[:2, :400])
    wfdb_record(tmp_path, "m_2", 2 * COUNTS[:1, 500:], [400])
    (tmp_path / "m_0.hea").write_text("m_0 2 500 0\n~ 0 200 16 0 0 0 0 i\n~ 0 200 16 0 0 0 0 ii\n")
    (tmp_path / "m.hea").write_text("m/4 2 500 1000\nm_0 0\nm_1 400\n~ 100\nm_2 500\n")
    expected_mv = SIGNAL_MV[:2].copy()
    expected_mv[0, 400:500] = expected_mv[1, 400:] = np.nan
    assert search_ecgs([tmp_path]).files == [tmp_path / "m.hea"]
    assert_allclose(open_ecg(tmp_path / "m.hea").recording.signal_mv, expected_mv, atol=1e-6)


def test_gains_that_only_normalise_are_recognised(tmp_path):
    microvolts = 5 * COUNTS
    record = open_ecg(
        wfdb_record(tmp_path, "n", microvolts, list(np.ptp(microvolts, axis=1)))
    ).recording
    assert_allclose(record.signal_mv, SIGNAL_MV, atol=1e-6)
    assert len(record.warnings) == 1 and "microvolts" in record.warnings[0]


def test_no_gain_and_a_short_signal_file_are_told(tmp_path):
    header = wfdb_record(tmp_path, gains=[0] * 12)
    header.write_text(header.read_text().replace("500 1000", f"500 {10**15}"))
    record = open_ecg(header).recording
    assert_allclose(record.signal_mv, SIGNAL_MV, atol=1e-6)
    assert "no calibration" in record.warnings[0] and "ends after 2 s" in record.warnings[1]
    header.with_suffix(".dat").unlink()
    with pytest.raises(FileError, match=r"rec\.dat is missing"):
        open_ecg(header)


@pytest.fixture
def annotated(tmp_path):
    header = wfdb_record(tmp_path)
    annotate(header, "ii", [100, 120, 140, 250, 300], "(N)t)", fs=500)
    annotate(header, "v1", [104, 122, 150], "(N)", fs=500)
    annotate(header, "q1c", [50, 60, 70], "(N)", fs=250)
    annotate(
        header, "pu", [98, 100, 120, 120, 140, 142, 520, 520], "((NN))NN", chan=np.arange(8) % 2
    )
    return header


def test_annotation_files_become_layers(annotated):
    per_lead, shared = open_ecg(annotated).layers
    qrs, t = per_lead.labels.delineation.waves
    assert [mark[:3] for mark in qrs.present] == [(100, 120, 140), (104, 122, 150)]
    assert (t.marks[1].known(Edge.ONSET), t.marks[1].offset) == (None, 300)
    assert per_lead.labels.spans[:2] == ((), (Span(100, 301),))
    assert shared.name == "q1c"
    assert shared.labels.delineation.marks("QRS", "V6")[0][:3] == (100, 120, 140)
    assert shared.labels.kinds == {Kind.P, Kind.QRS}


def test_naming_an_annotator(annotated):
    def read(annotator):
        return open_ecg(annotated, ReadOptions(annotator=annotator))

    (one_lead,) = read(".II").layers
    assert [bool(spans) for spans in one_lead.labels.spans] == [at == 1 for at in range(12)]
    assert read("xyz").layers == () and "no .xyz annotation" in read("xyz").recording.warnings[0]
    assert read("pu").reference is None
    assert [mark.onset for mark in read("pu").layers[0].labels.delineation.waves[0].present] == [
        98,
        100,
    ]
    with pytest.raises(FileError, match="not a WFDB annotation file"):
        read("dat")


def test_a_damaged_annotation_file_is_told_and_left_out(annotated):
    path = annotated.with_suffix(".ii")
    path.write_bytes(path.read_bytes()[:-4])
    file = open_ecg(annotated)
    assert file.reference.labels.spans[1] == ()
    assert ".ii file are left out" in file.recording.warnings[0]


def test_an_unknown_definition_does_not_hang_the_reader(annotated):
    found = [Annotation(0, NOTE, text="## made by hand"), Annotation(120, NORMAL_BEAT)]
    annotated.with_suffix(".atr").write_bytes(encode_annotations(found, 500) + bytes(100))
    assert open_ecg(annotated).layers[-1].labels.delineation.marks("QRS")[0].peak == 120


STEPS = st.one_of(st.integers(1, 1100), st.integers(1, 2**24))
ENTRIES = st.tuples(
    STEPS, st.sampled_from("Npt()V+"), st.integers(0, 2), st.text("abc(", max_size=5)
)


@given(st.lists(ENTRIES, min_size=1, max_size=12))
def test_annotations_agree_with_the_wfdb_package_both_ways(tmp_path_factory, entries):
    header = tmp_path_factory.mktemp("mit") / "r.hea"
    steps, symbols, nums, texts = map(list, zip(*entries, strict=True))
    samples = np.cumsum(steps).tolist()
    annotate(header, "a", samples, symbols, num=np.array(nums), aux_note=texts)
    ours = decode_annotations(header.with_suffix(".a").read_bytes())
    assert [(one.sample, one.text) for one in ours] == list(zip(samples, texts, strict=True))
    header.with_suffix(".b").write_bytes(
        encode_annotations(
            [one._replace(num=num) for one, num in zip(ours, nums, strict=True)], 360
        )
    )
    theirs = wfdb.rdann(str(header.with_suffix("")), "b")
    assert (theirs.sample.tolist(), theirs.symbol, theirs.fs) == (samples, symbols, 360)
    assert (theirs.num.tolist(), theirs.aux_note) == (nums, texts)
