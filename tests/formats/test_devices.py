import io
import pickle
import struct

import edfio
import numpy as np
import pytest
import sierraecg
from numpy.testing import assert_allclose
from pydicom import dcmread, uid
from pydicom.data import get_testdata_file

from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.ecg.waves import Edge
from ecgstudio.formats.interface import FileError, OptionsNeeded
from ecgstudio.formats.readers import biopac
from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.opening import open_ecg
from tests.formats import builders as make
from tests.formats.builders import COUNTS, SIGNAL_MV

SAME_ECG = make.ONE_FILE_FORMATS | {
    "muse utf-16": lambda: make.muse().decode("latin-1").encode("utf-16"),
    "philips 1.03": lambda: make.philips("1.03"),
    "philips 1.03 raw": lambda: make.philips("1.03", compressed=False),
    "philips raw": lambda: make.philips(compressed=False),
    "philips unpacked": lambda: make.philips(compressed=False, unpacked=True),
    "aecg after a long comment": lambda: b"<!--" + b"<a> " * 9000 + b"-->" + make.aecg(),
    "aecg with html entities": lambda: make.aecg().replace(b"Quentin", b"&eacute;&#x1;"),
    "philips utf-16": lambda: make.philips(encoding="utf-16"),
    "philips utf-16 unmarked": lambda: make.philips(encoding="utf-16-be"),
    "dicom implicit": lambda: make.dicom(syntax=uid.ImplicitVRLittleEndian),
    "dicom big-endian": lambda: make.dicom(syntax=uid.ExplicitVRBigEndian),
    "dicom no preamble": lambda: make.dicom()[132:],
    "scp raw": lambda: make.scp("raw", 0),
    "scp first differences": lambda: make.scp(differences=1),
    "scp own tables": lambda: make.scp("own"),
    "scp reference beat": lambda: make.scp(subtract=True),
    "scp from 0": lambda: make.scp(samples=(0, 999)),
    "scp from 0 to count": lambda: make.scp(samples=(0, 1000)),
    "scp overstated": lambda: make.scp("raw", samples=(1, 1010)),
    "ishne counting all leads": lambda: make.ishne(stated=COUNTS.size),
    "bard utf-16": lambda: make.bard().decode().encode("utf-16"),
    "bard with old line ends": lambda: make.bard().replace(b"\n", b""),
    "biopac compressed": lambda: make.biopac(compressed=True),
    "bdf": lambda: make.edf(bdf=True),
    "edf micro sign": lambda: make.edf(unit="µV"),
    "edf unfinished": lambda: make.edf(n_records=-1),
    "edf+d without gaps": lambda: make.edf(onsets_s=[0.25, 0.75, 1.25, 1.75]),
    "mat compressed": lambda: make.mat(do_compression=True),
    "mat level 4": lambda: make.mat(
        {"val": COUNTS * 5.0, "Fs": 500.0, "unit": "uV", "labels": STANDARD_LEADS}, format="4"
    ),
    "mat by lead": lambda: make.mat(
        {"fs": 500, "units": "mV", **dict(zip(STANDARD_LEADS, SIGNAL_MV, strict=True))}
    ),
}


@pytest.mark.parametrize("kind", SAME_ECG)
def test_every_format_gives_the_same_ecg_whatever_the_options(opened, kind):
    file = opened(SAME_ECG[kind](), fs_hz=123, units=None if kind == "table" else "V")
    record = file.recording
    assert (record.name, record.fs_hz, record.leads) == ("export 1.2", 500, STANDARD_LEADS)
    assert_allclose(record.signal_mv, SIGNAL_MV, atol=1e-6)
    assert record.warnings == ()
    assert file.reference is None
    assert b"Zzyzx" not in pickle.dumps(file)


def boundaries(file, kind, lead="global"):
    (layer,) = file.layers
    assert layer.from_device and not any(layer.labels.spans)
    marks = layer.labels.delineation.marks(kind, lead)
    return [(mark.known(Edge.ONSET), mark.known(Edge.OFFSET)) for mark in marks]


@pytest.mark.parametrize("times", [(400, 1200, 1700), (200, 600, 850)], ids=["ms", "samples"])
def test_muse_lays_the_median_beat_on_dominant_beats(opened, times):
    beats = "".join(
        f"<QRS><Type>{kind}</Type><Time>{time}</Time></QRS>"
        for kind, time in zip((0, 0, 1), times, strict=True)
    )
    file = opened(
        make.muse(
            "<RestingECGMeasurements><VentricularRate>92</VentricularRate><QOnset>230</QOnset>"
            "<QOffset>275</QOffset><TOffset>420</TOffset></RestingECGMeasurements>"
            f"<QRSTimesTypes>{beats}<QTRGGR>250</QTRGGR></QRSTimesTypes>"
        )
    )
    assert boundaries(file, "QRS") == [(180, 225), (580, 625), (None, None)]
    assert boundaries(file, "T") == [(None, 370), (None, 770)]
    assert boundaries(file, "P") == []


def test_muse_leads_that_start_late_are_missing_until_then(opened):
    content = make.muse(
        lead_extra=lambda index: f"<LeadTimeOffset>{(index > 8) * 500}</LeadTimeOffset>"
    )
    signal_mv = opened(content).recording.signal_mv
    assert np.isnan(signal_mv[11, :250]).all() and np.isnan(signal_mv[0, 1000:]).all()
    assert_allclose(signal_mv[11, 250:], SIGNAL_MV[11], atol=1e-6)


def test_philips_agrees_with_sierraecg_and_keeps_extra_leads(opened, tmp_path):
    record = opened(make.philips(extra_leads=("V3R", "V4R", "V7")), "p.xml").recording
    theirs = sierraecg.read_file(str(tmp_path / "p.xml")).leads
    assert record.leads == (*STANDARD_LEADS, "V3R", "V4R", "V7")
    assert_allclose(record.signal_mv, [lead.samples * 0.005 for lead in theirs], atol=1e-6)


def test_aecg_places_sequence_sets_in_time(opened):
    sets = make.aecg_set([0, 1], 0, 400) + make.aecg_set([6], 500) + make.aecg_set([1], 300)
    record = opened(make.aecg(sets)).recording
    expected_mv = SIGNAL_MV[[0, 1, 6]]
    expected_mv[0, 400:] = expected_mv[2, :500] = np.nan
    assert record.leads == ("I", "II", "V1")
    assert_allclose(record.signal_mv, expected_mv, atol=1e-6)


def test_aecg_annotations_in_absolute_and_relative_time(opened):
    def wave(code, time, interval):
        return (
            f'<component><annotation><code code="MDC_ECG_WAVC"/><value code="MDC_ECG_WAVC_{code}"/>'
            f'<support><supportingROI><component><boundary><code code="TIME_{time}"/>'
            f"<value>{interval}</value></boundary></component></supportingROI></support>"
            "</annotation></component>"
        )

    stamps = '<low value="20200101120000.300"/><high value="20200101120000.4"/>'
    waves = wave("QRSWAVE", "ABSOLUTE", stamps)
    waves += wave("TWAVE", "RELATIVE", '<high value="700" unit="ms"/>')
    file = opened(make.aecg(annotations=waves))
    assert boundaries(file, "QRS") + boundaries(file, "T") == [(150, 200), (None, 350)]


def aecg_wave(code, value):
    return (
        f'<component><annotation><code code="MDC_ECG_WAVC"/><value code="MDC_ECG_WAVC_{code}"/>'
        '<support><supportingROI><component><boundary><code code="TIME_RELATIVE"/>'
        f"{value}</boundary></component></supportingROI></support></annotation></component>"
    )


@pytest.mark.parametrize("whole_qrs", [False, True])
def test_aecg_q_wave_and_j_point_bound_a_qrs_that_is_not_marked_itself(opened, whole_qrs):
    interval = '<value><low value="{}" unit="ms"/><high value="{}" unit="ms"/></value>'
    waves = aecg_wave("QWAVE", interval.format(300, 320))
    waves += aecg_wave("STJ", '<value value="400" unit="ms"/>')
    waves += aecg_wave("QRSWAVE", interval.format(296, 404)) * whole_qrs
    expected = (148, 202) if whole_qrs else (150, 200)
    assert boundaries(opened(make.aecg(annotations=waves)), "QRS") == [expected]


@pytest.mark.parametrize("suffix", [".txt", ".inf"])
def test_either_file_of_a_cardiolab_export_gives_its_surface_leads(tmp_path, suffix):
    path = make.cardiolab_record(tmp_path)
    file = open_ecg(path.with_suffix(suffix))
    record = file.recording
    assert (record.fs_hz, record.leads, record.warnings) == (500, STANDARD_LEADS, ())
    assert_allclose(record.signal_mv, SIGNAL_MV, atol=1e-6)
    assert b"Zzyzx" not in pickle.dumps(file)


def test_cardiolab_with_decimal_commas_cut_short_numbered_or_of_another_width(tmp_path):
    path = make.cardiolab_record(tmp_path)
    lines = path.read_text().replace(".", ",").splitlines()
    path.write_text("\n".join(lines[:501])[:-3])
    record = open_ecg(path).recording
    assert_allclose(record.signal_mv, SIGNAL_MV[:, :500], atol=1e-6)
    assert "ends after 1 s" in record.warnings[0]
    path.write_text("\n".join(f"{number} {line}" for number, line in enumerate(lines)))
    assert_allclose(open_ecg(path).recording.signal_mv, SIGNAL_MV, atol=1e-6)
    path.write_text("\n".join(f"0 {line}" for line in lines))
    with pytest.raises(FileError, match="line 1 does not hold 14"):
        open_ecg(path)
    path.unlink()
    with pytest.raises(FileError, match=r"X001\.txt, are missing"):
        open_ecg(path.with_suffix(".inf"))


def test_a_biopac_marker_that_leads_back_to_itself_does_not_hang_the_reader(opened, monkeypatch):
    monkeypatch.setattr(biopac, "_MOST_READS", 200)
    samples = make.biopac().rpartition(bytes(8) + b"\x44\x33")[0]
    with pytest.raises(FileError, match="event markers"):
        opened(samples + struct.pack("<iii3hh", 0, 2**31 - 1, 0, 0, 0, 0, -13) + bytes(20))


def test_dicom_hemodynamic_class_gives_only_its_ecg_leads_with_padding_missing(opened):
    channels = [
        make.dicom_channel("G-DB22", "Aortic pressure waveform", "mm[Hg]"),
        make.dicom_channel("5.6.3-9-2", sensitivity=10, ChannelSensitivityCorrectionFactor=0.5),
        make.dicom_channel("x", "Lead V1", ChannelBaseline=100),
    ]
    counts = COUNTS[[0, 1, 6]]
    counts[1, :10] = -32768
    group = make.dicom_group(channels, counts)
    group.add_new("WaveformPaddingValue", "OW", struct.pack("<h", -32768))
    record = opened(make.dicom([group], "9.2.1")).recording
    expected_mv = SIGNAL_MV[[1, 6]] + [[0], [0.1]]
    expected_mv[0, :10] = np.nan
    assert record.leads == ("II", "V1")
    assert_allclose(record.signal_mv, expected_mv, atol=1e-6)


def test_the_ecg_that_pydicom_installs():
    path = get_testdata_file("waveform_ecg.dcm", download=False)
    file = open_ecg(path)
    assert_allclose(file.recording.signal_mv, dcmread(path).waveform_array(0).T / 1000, atol=1e-6)
    assert (file.recording.fs_hz, file.recording.leads) == (1000, STANDARD_LEADS)
    assert boundaries(file, "QRS")[0] == (485, 560)
    assert len(boundaries(file, "QRS")) == 10


def test_scp_fiducials_follow_the_reference_beat(opened):
    file = opened(make.scp(subtract=True))
    assert boundaries(file, "QRS") == [(180, 230), (630, 680), (None, None)]
    assert boundaries(file, "P") == [(110, 160), (560, 610)]


def test_edf_gaps_are_missing_data(opened):
    signal_mv = opened(make.edf(onsets_s=[0, 0.5, 3, 3.5])).recording.signal_mv
    assert signal_mv.shape == (12, 2000) and np.isnan(signal_mv[:, 500:1500]).all()
    assert_allclose(signal_mv[:, 1500:], SIGNAL_MV[:, 500:], atol=1e-6)


def test_edf_written_by_edfio(opened):
    signals = [
        edfio.EdfSignal(SIGNAL_MV[1], 500, label=label, physical_dimension="mV")
        for label in ("EEG Fpz-Cz", "ECG", "C3")
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "x")]).write(
        stream := io.BytesIO()
    )
    record = opened(stream.getvalue()).recording
    assert record.leads == ("ECG",)
    assert_allclose(record.signal_mv[0], SIGNAL_MV[1], atol=1e-4)


def test_edf_without_a_unit_asks_for_one(opened):
    with pytest.raises(OptionsNeeded, match="--units") as caught:
        opened(make.edf(unit=""))
    assert not caught.value.needs_fs
    assert_allclose(opened(make.edf(unit=""), units="uV").recording.signal_mv, SIGNAL_MV, atol=1e-6)


def test_a_bare_array_asks_and_then_recognises_its_limb_leads(opened):
    np.save(stream := io.BytesIO(), 5 * COUNTS[[0, 1, 2, 3, 5, 4, *range(6, 12)]].T)
    with pytest.raises(OptionsNeeded, match=r"--fs.*--units") as caught:
        opened(stream.getvalue())
    assert_allclose(pickle.loads(pickle.dumps(caught.value)).preview.signal_mv[1], 5 * COUNTS[1])
    record = opened(stream.getvalue(), fs_hz=500, units="µV").recording
    assert_allclose(record.signal_mv, SIGNAL_MV, atol=1e-6)
    assert "does not name its leads" in record.warnings[0]


def _npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("build", "warning"),
    [
        (lambda: make.edf()[:-100], "ends after 1.5 s"),
        (lambda: make.ishne()[:-6000], "ends after 1.5 s"),
        (lambda: make.ishne(stated=COUNTS.size)[:-6001], "ends after 1.498 s"),
        (lambda: make.bard()[:-20], "ends after 1.998 s"),
        (lambda: make.schiller().replace(b"count>1000", b"count>5000"), "ends after 2 s"),
        (lambda: make.schiller().replace(b"UV", b""), "no calibration"),
        (lambda: make.schiller().replace(b"ECG_RHYTHMS", b"OTHER"), "median beat"),
        (lambda: make.biopac([("CH1", "mV", 1, COUNTS[1])]), "No channel is labelled"),
        (lambda: make.biopac([("ECG100C", "Volts", 1, COUNTS[1])]), "gain of 1000"),
        (
            lambda: make.biopac([("ECG", "mV", 1, COUNTS[1]), ("V1", "mV", 2, COUNTS[6, ::2])]),
            "lower sampling rate: V1",
        ),
        (lambda: make.edf(n_records=99999999), "ends after 2 s"),
        (lambda: make.scp("raw", samples=(1, 2**32 - 1)), "ends after 2 s"),
        (lambda: make.scp("raw", 0)[:-2] + b"\1\1", "checksum"),
        (
            lambda: make.muse().replace(b"CRC32>", b"CRC32>1").replace(b"CRC32>1<", b"CRC32><"),
            "checksum",
        ),
        (lambda: make.muse().replace(b"5,0", b""), "no calibration"),
        (lambda: make.muse().replace(b"Rhythm", b"Median"), "median beat"),
        (lambda: make.edf(labels=["ch1", "ch2"]), "No channel is labelled"),
    ],
)
def test_doubtful_files_open_with_a_warning(opened, build, warning):
    assert warning in opened(build()).recording.warnings[0]


DEPTH = limits.MAX_XML_DEPTH
REFUSED = {
    "bimodal compression": lambda: make.scp(subtract=True, bimodal=1),
    "cut short": lambda: make.scp()[:-50],
    "no waveform": lambda: make.dicom([]),
    "holds only annotations|none of": lambda: make.edf(labels=["EEG C3", "Fp1"]),
    "out of order": lambda: make.edf(onsets_s=[0, 2, 1, 3]),
    "coded as RLE": lambda: make.philips().replace(b'"XLI"', b'"RLE"'),
    "without its waveforms": lambda: b"<RestingECG/>",
    "nested deeper": lambda: b"<RestingECG>" + b"<a>" * DEPTH + b"</a>" * DEPTH + b"</RestingECG>",
    "entities": lambda: b'<!DOCTYPE a [<!ENTITY b "c">]><RestingECG>&b;</RestingECG>',
    "not a GE MUSE": lambda: b"<?xml version='1.0'?><svg/>",
    "long after": lambda: make.muse(lead_extra=lambda _: "<LeadTimeOffset>1e7</LeadTimeOffset>"),
    "outside the range": lambda: make.muse().replace(b"Exponent>1<", b"Exponent>7<"),
    "pickled": lambda: _npy(np.array([{}], object)),
    "larger array": lambda: _npy(SIGNAL_MV).replace(b"(12, 1000), }     ", b"(12, 100000000), }"),
    "limit of 512": lambda: _npy(np.zeros((513, 600))),
    "not written as plain numbers": lambda: make.schiller().replace(b"COMMASEPARATE", b"BASE64"),
    "rate plainly": lambda: make.schiller().replace(b"exponent>1<", b"exponent>3<"),
    "range of each lead": lambda: make.bard().replace(b"81.92mv", b"200mmHg"),
    "as many channels": lambda: make.bard().replace(b"exported: 14", b"exported: 13"),
    "line 66 does not hold 14": lambda: make.bard().replace(b"[Data]\r\n", b"[Data]\r\n1,"),
    "Biopac file is damaged": lambda: make.biopac()[:-5000],
    "none of the file's channels": lambda: make.biopac([("EDA100C", "mV", 1, COUNTS[0])]),
    "PDF": lambda: b"%PDF-1.7\n1 0 obj",
    "empty": lambda: b"",
    "known format": lambda: bytes(range(256)) * 4,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_file_and_the_cause(opened, cause):
    with pytest.raises(FileError, match=r"export 1\.2\.bin: .*" + f"({cause})"):
        opened(REFUSED[cause]())


@pytest.mark.parametrize(("name", "cause"), [("absent.xml", "no such file"), (".", "folder")])
def test_paths_that_are_no_file(tmp_path, name, cause):
    with pytest.raises(FileError, match=cause):
        open_ecg(tmp_path / name)
