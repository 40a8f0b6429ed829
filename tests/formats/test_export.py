import csv
import hashlib
import json
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ecgstudio.core.progress import Cancelled, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import UNMARKED, Delineation, Edge, Kind, Mark, Origin, Source, Wave
from ecgstudio.formats.interface import FileError
from ecgstudio.formats.readers.finding import search_ecgs
from ecgstudio.formats.readers.opening import open_ecg
from ecgstudio.formats.writers import output
from ecgstudio.formats.writers.csv_text import csv_writer
from ecgstudio.formats.writers.export import (
    EXPORT_FORMATS,
    ExportItem,
    export_records,
    export_warnings,
    npz,
)
from ecgstudio.formats.writers.signal_csv import write_signal_csv
from ecgstudio.formats.writers.waves_csv import WAVE_COLUMNS
from tests.formats import builders as make
from tests.formats.other_readers import IGNORE_ITS_DEPRECATIONS, wfdb

pytestmark = IGNORE_ITS_DEPRECATIONS

LEADS = ("II", "aVR", 'mod.V1 <"x">')
BY_HAND, BY_MODEL = Origin(Source.READER, "Dr <Ö>"), Origin(Source.MODEL, "m1")
NAMES = [
    '=cmd|"x" <b>&',
    "../../up",
    "心電図",
    "a.b c",
    "a.b c",
    "A.B C",
    "CON",
    "manifest",
    "",
    "x" * 300,
]


def mark(onset, peak, offset):
    origins = (UNMARKED if onset is None else BY_HAND, UNMARKED if offset is None else BY_MODEL)
    return Mark(peak if onset is None else onset, peak, offset or peak, 0.5, *origins)


def item(name="rec", reviewed=True, signal_mv=None, fs_hz=360):
    """A P on a T, touching waves, unmarked boundaries, a gap, and a lead with no labels."""
    if signal_mv is None:
        signal_mv = make.SIGNAL_MV[[1, 3, 6]]
        signal_mv[0, 900:910] = np.nan
    waves = (
        Wave(Kind.QRS, (mark(0, 0, 40), mark(5, 20, 45), None)),
        Wave(Kind.T, (mark(40, 150, 200), mark(None, 150, 205), None)),
        Wave(Kind.P, (mark(140, 160, 220), None, None)),
        Wave(Kind.QRS, (mark(None, 700, None), mark(690, 700, 999), None)),
    )
    spans = ((Span(0, 300), Span(600, 1000)), (Span(3, 500),), ()) if reviewed else ((),) * 3
    labels = Labels(Delineation(LEADS, fs_hz, waves), spans, frozenset([Kind.QRS, Kind.T]))
    return ExportItem(Record(name, signal_mv, fs_hz, LEADS), labels, {"reader": "Dr <Ö> & co"})


def points(labels):
    rows = labels.delineation.rows()
    return [
        (lead, kind, m.known(Edge.ONSET), m.peak, m.known(Edge.OFFSET)) for lead, kind, m in rows
    ]


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(output, "_CHUNK_VALUES", 1000)
    monkeypatch.setattr(npz, "_MASK_SAMPLES", 170)


@pytest.mark.parametrize("reviewed", [True, False])
@pytest.mark.parametrize("format_name", ["wfdb", "aecg"])
def test_an_export_reads_back_the_same(tmp_path, format_name, reviewed):
    sent = item(reviewed=reviewed)
    export_records([sent], tmp_path, format_name, {})
    (file,) = map(open_ecg, search_ecgs([tmp_path]).files)
    (layer,) = file.layers
    assert (file.recording.name, file.recording.fs_hz, file.recording.leads) == ("rec", 360, LEADS)
    assert_array_equal(file.recording.signal_mv, sent.recording.signal_mv)
    assert points(layer.labels) == points(sent.labels)
    assert (layer.labels.spans, layer.labels.kinds) == (sent.labels.spans, sent.labels.kinds)
    assert layer.from_device is not reviewed


@pytest.mark.parametrize("scale", [0.976, np.pi, 1e5])
@pytest.mark.parametrize("format_name", ["wfdb", "aecg"])
def test_signals_off_the_usual_steps_keep_their_precision(tmp_path, format_name, scale):
    sent = item(signal_mv=make.SIGNAL_MV[:3] * scale, fs_hz=499.99)
    export_records([sent], tmp_path, format_name, {})
    record = open_ecg(search_ecgs([tmp_path]).files[0]).recording
    assert record.fs_hz == 499.99
    assert_allclose(record.signal_mv, sent.recording.signal_mv, rtol=1e-7, atol=1e-8 * scale)


def test_the_wfdb_package_reads_an_export(tmp_path):
    export_records([sent := item()], tmp_path, "wfdb", {})
    name = str(tmp_path / "rec")
    assert_allclose(wfdb.rdrecord(name).p_signal.T, sent.recording.signal_mv, atol=1e-6)
    stored = wfdb.rdrecord(name, physical=False)
    assert [value % 2**16 for value in stored.checksum] == stored.calc_checksum()
    marks = wfdb.rdann(name, "avr")
    assert ("".join(marks.symbol), marks.fs) == ("(N)t)(N)", 360)
    assert marks.sample.tolist() == [5, 20, 45, 150, 205, 690, 700, 999]
    assert wfdb.rdann(name, "modv1x").symbol == []


def test_aecg_has_the_standards_structure(tmp_path):
    export_records([item(NAMES[0])], tmp_path, "aecg", {})
    root = ElementTree.parse(search_ecgs([tmp_path]).files[0]).getroot()

    def children(path):
        return [child.tag.split("}")[1] for child in root.find(path, {"": "urn:hl7-org:v3"})]

    assert children(".") == ["id", "code", "text", "effectiveTime", "componentOf", "component"]
    assert children(".//subjectAssignment") == ["subject", "componentOf"]
    assert children("component/series") == ["code", "effectiveTime", "component", "subjectOf"]
    assert children(".//digits/..") == ["origin", "scale", "digits"]
    assert children(".//annotation/value/../support/..") == ["code", "value", "support"]
    assert [root.findtext(path) for path in ("{*}text", ".//{*}name")] == [NAMES[0], "Dr <Ö> & co"]


def standard_waves(path):
    """Return (wave, lead, times in ms) of the annotations that the FDA's reader takes."""
    found = []
    for one in ElementTree.parse(path).iterfind(".//{*}annotation"):
        assert one.find("{*}component") is None
        if "MDC_ECG_" in one.find("{*}code").get("code"):
            _, *lead = (code.get("code") for code in one.iterfind(".//{*}boundary/{*}code"))
            times = {
                part.tag.split("}")[1]: float(part.get("value"))
                for part in one.find(".//{*}boundary/{*}value").iter()
                if part.get("value")
            }
            found.append((one.find("{*}value").get("code").split("_")[-1], lead, times))
    return found


def test_aecg_gives_a_peak_beside_its_wave_and_not_in_it(tmp_path):
    export_records([item(fs_hz=500)], tmp_path, "aecg", {})
    waves = standard_waves(tmp_path / "rec.xml")
    at = waves.index(("QRSWAVE", ["MDC_ECG_LEAD_AVR"], {"low": 10, "high": 90}))
    assert waves[at + 1] == ("QRSWAVE", ["MDC_ECG_LEAD_AVR"], {"value": 40})
    assert {wave for wave, lead, times in waves if not lead and "high" in times} == {
        "PWAVE",
        "QRSWAVE",
        "TWAVE",
    }


def test_aecg_keeps_a_t_wave_before_the_first_qrs_from_other_readers(tmp_path):
    sent = item()
    waves = replace(sent.labels.delineation, waves=sent.labels.delineation.waves[1:])
    sent = replace(sent, labels=replace(sent.labels, delineation=waves))
    export_records([sent], tmp_path, "aecg", {})
    assert {wave for wave, *_ in standard_waves(tmp_path / "rec.xml")} == {"PWAVE", "QRSWAVE"}
    assert points(open_ecg(tmp_path / "rec.xml").reference.labels) == points(sent.labels)


def test_an_earlier_aecg_export_with_nested_peaks_gives_the_same_marks(tmp_path):
    export_records([sent := item()], tmp_path, "aecg", {})
    tree = ElementTree.parse(tmp_path / "rec.xml")
    annotations = tree.find(".//{*}annotationSet")
    for wave, peak in pairwise(list(annotations)):
        if wave.find(".//{*}value/../{*}support//{*}value/*") is not None:
            peak.find("*/{*}code").set("code", "MDC_ECG_WAVC_TYPE")
            peak.find("*/{*}value").set("code", "MDC_ECG_WAVC_PEAK")
            annotations.remove(peak)
            wave[0].append(peak)
    assert tree.find(".//{*}annotation/{*}component") is not None
    tree.write(tmp_path / "earlier.xml")
    assert points(open_ecg(tmp_path / "earlier.xml").reference.labels) == points(sent.labels)


def test_gaps_in_an_aecg_are_told_with_the_value_that_others_see(tmp_path):
    items = [item("whole", signal_mv=make.SIGNAL_MV[:3]), item("broken")]
    (warning,) = export_warnings(export_records(items, tmp_path, "aecg", {}))
    assert warning.startswith("broken has gaps") and "−32.768 mV" in warning
    assert export_warnings(export_records(items, tmp_path, "wfdb", {})) == []


@pytest.mark.parametrize("format_name", ["wfdb", "aecg"])
def test_marks_follow_leads_that_are_renamed_on_import(tmp_path, format_name):
    sent, leads = item(), ("-aVR", make.PATIENT, "V1")
    labels = replace(sent.labels, delineation=replace(sent.labels.delineation, leads=leads))
    export_records(
        [ExportItem(replace(sent.recording, leads=leads), labels)], tmp_path, format_name, {}
    )
    back = open_ecg(search_ecgs([tmp_path]).files[0]).reference.labels
    assert back.delineation.leads == ("aVR", "V1", "ECG2")
    names = {"-aVR": "aVR", make.PATIENT: "ECG2", "global": "global"}
    assert points(back) == [(names[lead], *rest) for lead, *rest in points(labels)]


@pytest.mark.parametrize(
    ("out", "file", "prefix"), [("s.npz", "s.npz", "rec/"), ("s", "s/rec.npz", "")]
)
def test_npz_holds_signal_masks_and_valid_span(tmp_path, out, file, prefix):
    export_records([sent := item()], tmp_path / out, "npz", {})
    expected = np.zeros((3, 3, 1000), bool)
    for lead, kind, one in sent.labels.delineation.rows():
        if lead != "global":
            expected[list(Kind).index(kind), LEADS.index(lead), one.onset : one.offset + 1] = True
    with np.load(tmp_path / file, allow_pickle=False) as arrays:
        assert_array_equal(arrays[prefix + "signal_mv"], sent.recording.signal_mv)
        assert_array_equal(arrays[prefix + "masks"], expected)
        assert_array_equal(arrays[prefix + "valid"], sent.labels.valid_mask(1000))
        assert [2, 1, -1, 150, 205] in arrays[prefix + "waves"].tolist()
    assert expected[[0, 2], 0, 160].all()
    assert_array_equal(open_ecg(tmp_path / file).recording.signal_mv, sent.recording.signal_mv)


def test_json_gives_each_boundarys_origin(tmp_path):
    export_records([item(), item(reviewed=False)], tmp_path / "set.json", "json", {})
    first, second = json.loads((tmp_path / "set.json").read_text())["records"]
    assert (second["record"], first["reviewed"], second["reviewed"]) == ("rec_2", True, False)
    t_wave = first["waves"][1]["leads"]
    assert t_wave["II"]["onset_origin"] == {"source": "reader", "name": "Dr <Ö>"}
    assert t_wave["aVR"]["onset_sample"] is None
    assert first["valid_spans"]["aVR"] == [[3, 500]]


def test_csv_has_the_wave_columns_and_no_formulas(tmp_path):
    export_records([item(NAMES[0])], tmp_path / "w.csv", "csv", {})
    header, *rows = csv.reader((tmp_path / "w.csv").read_text("utf-8").splitlines())
    assert tuple(header) == WAVE_COLUMNS
    assert ["'" + NAMES[0], "aVR", "T", "", "150", "205", "", "0.416667", "0.569444", "0.5"] in rows


def test_a_table_of_results_may_be_written_again(tmp_path):
    for value in (1.5, 2.5):
        with csv_writer(tmp_path / "t.csv") as table:
            for row in [["record", "hr_bpm", "qt_ms"], *[[7, value, 400]] * 300]:
                table.writerow(row)
    assert (tmp_path / "t.csv").read_text().endswith("7,2.5,400\n")
    assert search_ecgs([tmp_path]).files == []


def test_csv_cells(tmp_path):
    with csv_writer(tmp_path / "t.csv") as table:
        table.writerow(["=1", " @a", "-b", "-1.5", -2, None, "é\n,"])
    assert (tmp_path / "t.csv").read_bytes().decode() == "'=1,' @a,'-b,-1.5,-2,,\"é\n,\"\r\n"


@pytest.mark.parametrize("format_name", EXPORT_FORMATS)
def test_any_names_give_distinct_files_inside_the_folder(tmp_path, format_name):
    out = tmp_path / "a" / "b" / "out"
    provenance = {"study": tmp_path, "credits": ["Our clinic"]}
    path = export_records([item(name) for name in NAMES], out, format_name, provenance)
    manifest = json.loads(path.read_text())
    assert [record["name"] for record in manifest["records"]] == NAMES
    assert len({record["record"].lower() for record in manifest["records"]}) == len(NAMES)
    assert manifest["credits"][0] == "Our clinic" and "LUDB" in " ".join(manifest["credits"])
    assert manifest["provenance"]["study"] == str(tmp_path)
    written = {
        file: hashlib.sha256(content).hexdigest() for file, content in files_in(tmp_path).items()
    }
    del written[out / "manifest.json"]
    assert written == {out / name: checksum for name, checksum in manifest["sha256"].items()}
    assert len(search_ecgs([out]).files) == (0 if format_name == "json" else len(NAMES))
    for record in manifest["records"] if format_name == "wfdb" else ():
        assert wfdb.rdrecord(str(out / record["record"])).sig_len == 1000


@pytest.mark.parametrize("format_name", EXPORT_FORMATS)
def test_cancelling_leaves_the_earlier_export_whole(tmp_path, format_name):
    export_records([item("old")], tmp_path, format_name, {})
    before, seen = files_in(tmp_path), [0.0]
    progress = Progress(lambda done, _: seen.append(done), lambda: seen[-1] > 0.4)
    with pytest.raises(Cancelled):
        export_records([item("old"), item("new")], tmp_path, format_name, {}, progress)
    assert files_in(tmp_path) == before


def test_exporting_again_replaces_only_the_earlier_export(tmp_path):
    export_records([item("a"), item("b")], tmp_path, "wfdb", {})
    export_records([item("a")], tmp_path, "aecg", {})
    export_records([item("b")], tmp_path, "wfdb", {})
    assert [path.name for path in search_ecgs([tmp_path]).files] == ["a.xml", "b.hea"]
    file = open_ecg(tmp_path / "b.hea")
    with pytest.raises(FileError, match="being read"):
        export_records([ExportItem(file.recording, file.reference.labels)], tmp_path, "wfdb", {})


def test_source_files_are_never_overwritten(tmp_path):
    header = make.wfdb_record(tmp_path)
    (tmp_path / "theirs.csv").write_bytes(make.table())
    (tmp_path / "theirs.npz").write_bytes(make.npz())
    for _ in range(2):
        write_signal_csv(open_ecg(header).recording, tmp_path / "ours.csv")
    before, ours = files_in(tmp_path), open_ecg(tmp_path / "ours.csv").recording
    for out, format_name in [
        (".", "wfdb"),
        ("theirs.csv", "csv"),
        ("ours.csv", "csv"),
        ("theirs.npz", "npz"),
    ]:
        with pytest.raises(FileError, match="overwritten"):
            export_records([item()], tmp_path / out, format_name, {})
    for name in ("rec.hea", "rec.dat", "theirs.csv", "ours.csv"):
        with pytest.raises(FileError, match="overwritten"):
            write_signal_csv(ours, tmp_path / name)
    assert files_in(tmp_path) == before


def test_requests_that_cannot_be_met(tmp_path):
    (tmp_path / "file").touch()
    other_leads = replace(item(), labels=make.EXAMPLE.labels)
    for items, out, format_name, cause in [
        ([item()], "out", "xls", "not an export format"),
        ([], "out", "csv", "no records"),
        ([item()], "file", "wfdb", "needs a folder"),
        ([item()], "file/deeper/x.json", "json", "cannot be written"),
        ([other_leads], "out", "wfdb", "other leads"),
    ]:
        with pytest.raises(EcgStudioError, match=cause):
            export_records(items, tmp_path / out, format_name, {})
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
