"""What headers, structs and side files say of the channels, and what a layout says instead."""

import datetime
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ecgstudio import read
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.formats.interface import FileError, LayoutNeeded, OptionsNeeded, SignalLayout
from ecgstudio.formats.readers.common.timing import timing_of, unwrapped
from ecgstudio.formats.readers.table.one_cell import packed_recordings, unpacked_lines
from tests.formats import matrix_builders as make
from tests.formats.builders import COUNTS, PATIENT, SIGNAL_MV, mat
from tests.formats.matrix_builders import LEADS, PRESSURE, THREE_MV, THREE_UV, TIME_S, rows

FOUR = rows(PRESSURE, *THREE_UV, separator="\t")
COUNTED = rows(*THREE_UV / 5 + 1024)
RATE = "Sample rate: 500 Hz\n"
EEG_LABELS = {"labels": ["Fz", "ECG I", "ECG II", "ECG V1"]}
INFO = (
    "Source: record x\nval has 4 rows (signals) and 1000 columns (samples/signal)\n"
    "Sampling frequency: 500 Hz  Sampling interval: 0.002 sec\nRow\tSignal\tGain\tBase\tUnits\n"
    "1\tP 1\t12.8\t-1605\tmmHg\n2\tI\t200\t1024\tmV\n"
    "3\tECG II\t200\t1024\tmV\n4\tV1\t0.2\t1024\tuV\n\n"
    "To convert from raw units to the physical units shown\nabove, subtract 'base'.\n"
)


def clock(seconds, style="%H:%M:%S.%f"):
    start = datetime.datetime(2020, 12, 31, 23, 59, 59)
    return [(start + datetime.timedelta(seconds=one)).strftime(style) for one in seconds]


def cell(array):
    (holder := np.empty(1, object))[0] = array
    return holder


def channel_structs():
    channels = np.empty(4, [("label", object), ("data", object), ("fs", object)])
    for at, (label, row) in enumerate(zip(("HIS d", *LEADS), (PRESSURE, *THREE_MV), strict=True)):
        channels[at] = label, row, 500
    return mat({"channel": channels, "units": "mV"})


SAME = make.THREE_LEAD_FILES | {
    "biosppy": lambda: (
        "# Simple Text Format\n# Sampling Rate (Hz):= 500.00\n# Units:= uV\n"
        "# Labels:= PPG\tI\tII\tV1\n" + FOUR
    ),
    "list in a comment": lambda: (
        f"# ECG export\n# {RATE}# Unit: uV\n# Channels: CS 1-2, I, II, V1\n" + FOUR
    ),
    "a line for each channel": lambda: (
        f"Name: {PATIENT}\n{RATE}Channel 1: ABP\nChannel 2: I\n"
        "Channel 3: II\nChannel 4: V1\nUnit: uV\n" + FOUR
    ),
    "list without the times": lambda: (
        "Leads: P1, I, II, V1\nUnits: mmHg, uV, uV, uV\nSampling interval: 2 ms\n"
        + rows(TIME_S, PRESSURE, *THREE_UV)
    ),
    "list without a colon": lambda: (
        f"# {RATE}# Unit: uV\n# channels ABP, I, II, V1\n# made\tby\ttool\tx\n" + FOUR
    ),
    "headings far above": lambda: "ABP\tI\tII\tV1\n" + "note\n" * 9 + RATE + "Unit: uV\n" + FOUR,
    "numbered under Lead": lambda: RATE + "Unit: uV\nLead,I,II,V1\n" + rows(range(1000), *THREE_UV),
    "other unit in a heading": lambda: RATE + "Ch1 (mmHg)\tI (uV)\tII (uV)\tV1 (uV)\n" + FOUR,
    "acqknowledge": lambda: (
        "C:\\a.acq\n2 msec/sample\n4 channels\nPulse\nVolts\nECG I\nuV\nECG II\nuV\n"
        "V1\nuV\nCH1\tCH2\tCH3\tCH4\n" + FOUR
    ),
    "acqknowledge with lengths": lambda: (
        "a.acq\n2 msec/sample\n4 channels\nECG R-R\nsec\nLead I (.05 - 150 Hz)\nuV\nECG II\nuV\n"
        "V1\nuV\nsec\tCH1\tCH2\tCH3\tCH4\n\t1000\t1000\t1000\t1000\n"
        + rows(TIME_S, PRESSURE, *THREE_UV, separator="\t")
    ),
    "acqknowledge's matlab": lambda: mat(
        {"data": THREE_MV.T, "isi": 2.0, "isi_units": "ms", "labels": LEADS, "units": "mV"}
    ),
    "eeglab": lambda: mat(
        {"EEG": {"data": [PRESSURE, *THREE_MV], "srate": 500, "units": "mV"} | EEG_LABELS}
    ),
    "fieldtrip": lambda: mat(
        {
            "data": {"trial": cell(THREE_MV), "time": cell(TIME_S), "label": LEADS},
            "fsample": 500,
            "units": "mV",
        }
    ),
    "long form, lead after lead": lambda: make.long_form(by_lead=True),
    "long form with units and a footer": lambda: (
        "lead,fs,unit,value\n"
        + "".join(
            rows([lead] * 1000, [500] * 1000, [unit] * 1000, row)
            for lead, unit, row in zip(
                LEADS, ("mV", "mV", "uV"), (*THREE_MV[:2], THREE_UV[2]), strict=True
            )
        )
        + "# end\n"
    ),
    "long form in a workbook": lambda: make.workbook(
        ECG=[line.split(",") for line in make.long_form().splitlines()]
    ),
    "wide beside a channel and a value": lambda: (
        "time_s,channel,I,II,V1,value\n" + rows(TIME_S, [1] * 1000, *THREE_MV, [95] * 1000)
    ),
    "some rows longer": lambda: (
        "time_s,I,II,V1,hr,rr\n" + rows(TIME_S, *THREE_MV).replace("\n0.1,", ",62,968\n0.1,")
    ),
    "interval under its heading": lambda: (
        "'sample interval','i','ii','v1'\n'0.002 sec','mV','mV','mV'\n"
        + rows(range(1000), *THREE_MV)
    ),
    "a quoted rate": lambda: (
        'Messrate,"500,0 Hertz"\nUnit: uV\nI;II;V1\n' + rows(*THREE_UV, separator=";")
    ),
    "units per bit": lambda: RATE + "Unit: uV\nUnits per bit: 5\nI,II,V1\n" + rows(*THREE_UV / 5),
    "counts per mV": lambda: RATE + "Gain: 200 adu/mV\nBaseline: 1024\nI,II,V1\n" + COUNTED,
    "µV per count": lambda: RATE + "Resolution: 5 µV/LSB\nI,II,V1\n" + rows(*THREE_UV / 5),
    "a bare resolution": lambda: RATE + "Resolution: 5 µV\nI,II,V1\n" + rows(*THREE_UV / 5),
    "converted already": lambda: RATE + "Resolution: 5 µV/LSB\nI,II,V1\n" + rows(*THREE_UV),
    "a unit with a factor": lambda: RATE + "Unit: 5 uV\nI,II,V1\n" + rows(*THREE_UV / 5),
    "a display's gain": lambda: RATE + "Gain: 10 mm/mV\nUnit: uV\nI,II,V1\n" + rows(*THREE_UV),
    "a rate with an exponent": lambda: "Fs: 5.0E+02\nUnit: uV\nI,II,V1\n" + rows(*THREE_UV),
    "midnight": lambda: "Time,I (mV),II (mV),V1 (mV)\n" + rows(clock(TIME_S), *THREE_MV),
    "the full hour": lambda: (
        "Time,I (mV),II (mV),V1 (mV)\n" + rows(clock(TIME_S, "%M:%S.%f"), *THREE_MV)
    ),
    "new year": lambda: (
        "Time,I (mV),II (mV),V1 (mV)\n" + rows(clock(TIME_S, "%d/%m/%Y %H:%M:%S.%f"), *THREE_MV)
    ),
    "clock cells": lambda: make.workbook(
        ECG=[
            ["Time", "I (mV)", "II (mV)", "V1 (mV)"],
            *(
                [datetime.time.fromisoformat(at), *row]
                for at, row in zip(clock(TIME_S), THREE_MV.T.tolist(), strict=True)
            ),
        ]
    ),
    "a cell for each lead": lambda: (
        "fs;unit;I;II;V1\n500;uV;" + ";".join(rows(row, end=" ") for row in THREE_UV)
    ),
    "a row for each lead": lambda: (
        "lead,fs,unit,samples\n"
        + "".join(
            f'{lead},500,uV,"{rows(row, end=",")[:-1]}"\n'
            for lead, row in zip(LEADS, THREE_UV, strict=True)
        )
    ),
    "a struct for each channel": channel_structs,
}


@pytest.mark.parametrize("kind", SAME)
def test_each_source_gives_the_same_three_leads(opened, kind):
    record = opened(SAME[kind]()).recording
    assert (record.leads, record.fs_hz) == (LEADS, 500)
    assert_allclose(record.signal_mv, THREE_MV, atol=1e-6)
    assert "Zzyzx" not in str((record.name, record.warnings))


@pytest.mark.parametrize(
    "header",
    [
        "I,II,III,aVR,aVL,aVF,C1,C2,C3,C4,C5,C6",
        "D1,D2,D3,aVR,aVL,aVF,V_1,V_2,V_3,V_4,V_5,V_6",
        "Lead 1,Lead 2,Lead 3,aVR,aVL,aVF,C1 mV,C2 mV,C3 mV,C4 mV,C5 mV,C6 mV",
        ",".join(f"Lead {number}" for number in range(1, 13)),
    ],
)
def test_other_spellings_give_the_twelve_leads(opened, header):
    record = opened(f"{header}\n{rows(*SIGNAL_MV)}", fs_hz=500, units="mV").recording
    assert record.leads == STANDARD_LEADS
    assert_allclose(record.signal_mv, SIGNAL_MV, atol=1e-6)


@pytest.mark.parametrize("order", [range(12), (0, 1, 6, 7, 8, 9, 10, 11, 2, 3, 4, 5)])
def test_ge_rhythm_text_beside_its_median_beat(opened, order):
    body = rows(*np.round(SIGNAL_MV[list(order)] * 1000), separator=" ", end=" \r\n")
    text = f"\r\n\r\nRhythm signal: 1200 X 12 \r\n\r\n{body}\r\nMedian signal: 1000 X 12\r\n{body}"
    record = opened(text, fs_hz=500, units="uV").recording
    assert record.leads == STANDARD_LEADS and "ends after 1000 of 1200" in record.warnings[0]
    assert_allclose(record.signal_mv, SIGNAL_MV, atol=1e-6)


def test_opensignals_gives_its_ecg_sensor_in_mv(opened):
    record = opened(make.opensignals()).recording
    assert (record.leads, record.fs_hz) == (("ECG",), 500)
    assert_allclose(record.signal_mv, THREE_MV[:1], atol=0.002)
    with pytest.raises(OptionsNeeded, match="--gain"):
        opened(make.opensignals(name="another"))
    with pytest.raises(LayoutNeeded, match="no column holds an ECG"):
        opened(make.opensignals(("EDA", "XYZ")))


def test_physiobank_info_gives_names_gains_and_gaps(opened, tmp_path):
    (tmp_path / "xm.info").write_text(INFO)
    counts, expected_mv = np.vstack([PRESSURE, THREE_UV / 5 + 1024]).astype("i2"), THREE_MV.copy()
    counts[1, 5], expected_mv[0, 5] = -32768, np.nan
    record = opened(mat({"val": counts}, format="4"), "xm.mat", units="uV").recording
    assert (record.leads, record.fs_hz, record.warnings) == (LEADS, 500, ())
    assert_allclose(record.signal_mv, expected_mv, atol=1e-6)
    with pytest.raises(FileError, match="lists 4 signals, but it holds 3"):
        opened(mat({"val": counts[1:]}), "xm.mat")


@pytest.mark.parametrize(
    "content", [FOUR, mat({"x": np.vstack([PRESSURE, THREE_UV])})], ids=range(2)
)
def test_a_json_file_beside_it_names_the_channels(opened, tmp_path, content):
    side = {"SamplingFrequency": 500, "Columns": ["pleth", *LEADS], "Units": "uV"}
    (tmp_path / "a.json").write_text(json.dumps(side))
    record = opened(content, "a.tsv").recording
    assert (record.leads, record.fs_hz) == (LEADS, 500)
    assert_allclose(record.signal_mv, THREE_MV, atol=1e-6)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("I,II,V1\n" + COUNTED, "converter's counts"),
        ("# Resolution:= 12\n# Labels:= ECG\n" + rows(THREE_UV[0]), "converter's counts"),
        ("II (adu)\n" + rows(THREE_UV[0]), "converter's counts"),
        ("Gain: 2\nII\n" + rows(THREE_UV[0]), "gives a gain"),
        (FOUR, "all 4 are taken"),
        ("Sample rate: 250\ntime_s,II\n" + rows(TIME_S, THREE_UV[0]), "header says 250 Hz"),
        (
            "time_s,II\n" + rows(np.floor(np.arange(1000) / 51.2) / 10, THREE_UV[0]),
            "512 Hz is an estimate",
        ),
    ],
    ids=range(7),
)
def test_a_guess_is_told(opened, content, warning):
    assert warning in " ".join(opened(content, fs_hz=500, units="uV").recording.warnings)


def test_small_counts_beside_times_are_not_taken_for_mv(opened):
    with pytest.raises(OptionsNeeded):
        opened("time_s,II\n" + rows(TIME_S, THREE_UV[0] // 40))


@pytest.mark.parametrize(
    "content",
    [
        "Channels: ABP, II\n" + FOUR,
        f"ECG of {PATIENT}\n" + FOUR,
        "ABP,Pleth\n" + rows(PRESSURE, PRESSURE),
        mat({"data": THREE_MV, "labels": ["ABP", "II "]}),
        "1,2,3\n4,5,7\n",
    ],
    ids=range(5),
)
def test_names_that_do_not_fit_the_columns_are_asked_about(opened, content):
    with pytest.raises(LayoutNeeded, match="--leads") as caught:
        opened(content, fs_hz=500, units="uV")
    assert "Zzyzx" not in str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        make.one_cell(),
        make.one_cell().replace('"[', "").replace(']"', ""),
        f'signal,frequency\n"{rows(THREE_UV[0], end=" ")}",500\n',
        "Name: Art Smith\n" + RATE + rows(THREE_UV[0]),
    ],
    ids=["in one cell", "running on", "in the first cell", "under a name like a pressure's"],
)
def test_one_unnamed_lead(opened, content):
    record = opened(content, units="uV").recording
    assert (record.leads, record.fs_hz) == (("ECG1",), 500)
    assert_allclose(record.signal_mv, THREE_MV[:1], atol=1e-6)


@pytest.mark.parametrize(
    ("content", "first_row"),
    [
        ("12,0,0,7\n" * 3 + "\n" + rows(THREE_UV[2] / 5 + 99, PRESSURE, *THREE_UV[:2] / 5 + 99), 5),
        (
            f"{PATIENT}\n" * 2000 + rows(THREE_UV[2] / 5 + 99, PRESSURE, *THREE_UV[:2] / 5 + 99),
            2001,
        ),
        (mat({"x": np.pad([THREE_UV[2], PRESSURE, *THREE_UV[:2]], ((0, 0), (2, 0))) / 5 + 99}), 3),
    ],
    ids=range(3),
)
def test_a_layout_opens_any_table_or_matrix(opened, content, first_row):
    layout = SignalLayout(first_row, ("V1", "-", "I", "II"), 500, gain_per_mv=200, offset=99)
    record = opened(content, layout=layout).recording
    assert (record.leads, record.fs_hz, record.warnings) == (LEADS, 500, ())
    assert_allclose(record.signal_mv, THREE_MV, atol=1e-6)


def test_a_layout_that_contradicts_the_file_wins_and_says_so(opened):
    record = opened(
        make.plain_table(), layout=SignalLayout(leads=("II", "I", "-"), fs_hz=250)
    ).recording
    assert record.fs_hz == 250
    assert_allclose(record.signal_mv, THREE_MV[[1, 0]], atol=1e-6)
    assert "Column 2 is read as II, though the file calls it I." in record.warnings
    assert "though the file gives 500 Hz" in record.warnings[-1]
    with pytest.raises(LayoutNeeded, match="names 2 columns, but the file has 4"):
        opened(make.plain_table(), layout=SignalLayout(leads=("I", "II")))


@given(
    st.sampled_from([128, 250, 256, 360, 500, 512, 1000, 1024]),
    st.sampled_from([0.01, 0.1, 1.0]),
    st.sampled_from([np.floor, np.round]),
    st.floats(86_380, 86_400),
)
def test_rounded_clock_times_show_the_true_rate(fs_hz, step_s, rounding, start_s):
    times_s = rounding((start_s + np.arange(12 * fs_hz) / fs_hz) / step_s) * step_s % 86_400
    timing = timing_of(unwrapped(times_s))
    assert (timing.rate_hz(1.0), timing.samples[-1]) == (fs_hz, 12 * fs_hz - 1)


@given(
    st.lists(st.integers(-9999, 9999), min_size=45, max_size=90),
    st.sampled_from(",;\t|"),
    st.sampled_from([",", ", ", " ", ";"]),
    st.sampled_from(['"{}"', "[{}]", '"[{}]"']),
)
def test_a_cell_of_samples_is_unpacked_exactly(samples, separator, inner, wrapping):
    cell = wrapping.format(inner.join(map(str, samples)))
    (row,) = packed_recordings([f"id{separator}ECG", f"7{separator}{cell}"])
    assert list(unpacked_lines(row)) == ["ECG", *map(str, samples)]


@given(
    st.lists(st.text('abGgain:=,;\t#/ 0123.-eEmuV[]"', max_size=30), max_size=4),
    st.sampled_from(["Gain: ", "Unit: ", "Labels:= ", "Interval=\t", ""]),
)
def test_any_header_gives_the_samples_or_a_clear_error(tmp_path_factory, lines, key):
    path = tmp_path_factory.mktemp("header") / "a.csv"
    path.write_text("".join(f"# {key}{line}\n" for line in lines) + make.plain_table())
    try:
        record = read(path)
    except FileError as error:
        assert "damaged" not in error.cause
    else:
        assert (record.leads, record.n_samples) == (LEADS, len(TIME_S))


def saved(path, **variables):
    np.savez(path := path / "a.npz", units="mV", **variables)
    return read(path)


@pytest.mark.parametrize(
    ("variables", "fs_hz"),
    [
        ({"ecg_raw": np.repeat(SIGNAL_MV[1], 2), "fs": 500, "fs_raw": 1000}, 1000),
        ({"abp": np.ones(250), "fs": 125, "fs_ecg": 500}, 500),
        ({"fs": 125, "fsECG": 500}, 500),
        ({"fs": 500, "abp_fs": 125}, 500),
        ({"fs": 500, "t": np.arange(1000) * 2}, 500),
        ({"fs": 500, "t": np.arange(1000)}, 500),
    ],
)
def test_the_rate_is_the_one_that_belongs_to_the_signal(tmp_path, variables, fs_hz):
    record = saved(tmp_path, ecg=SIGNAL_MV[1], **variables)
    assert (record.fs_hz, record.warnings) == (fs_hz, ())


@pytest.mark.parametrize("rival", [{"fs_new": 500}, {"time": np.arange(1000) / 500}])
def test_a_rate_that_the_file_contradicts_is_reported(tmp_path, rival):
    [warning] = saved(tmp_path, ecg=SIGNAL_MV[1], fs=1000, **rival).warnings
    assert "1000 Hz, but" in warning and "500 Hz" in warning


@pytest.mark.parametrize("key", ["uV_per_bit", "sensitivity", "conversion", "resolution"])
def test_a_step_under_any_usual_name_is_applied(tmp_path, key):
    variables = {"ecg": COUNTS[1::-1], "fs": 500, "units": "uV", "lead_order": "II,I", key: 5}
    np.savez(tmp_path / "a.npz", **variables)
    assert_allclose(read(tmp_path / "a.npz").signal_mv, SIGNAL_MV[:2], atol=1e-6)


def test_a_long_form_with_numbered_channels_is_not_one_lead_at_a_higher_rate(opened):
    record = opened(make.long_form(labels=list("0123"))).recording
    assert (len(record.leads), record.fs_hz) == (4, 500)
    assert_allclose(record.signal_mv[1:], THREE_MV, atol=1e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (make.long_form() + make.long_form().partition("\n")[2], "several recordings"),
        (make.long_form().replace("\n0.1,II,", "\n0.101,II,"), "times differ"),
        (
            "record,lead,mV\n" + rows(["a"] * 500 + ["b"] * 500, ["I", "II"] * 500, THREE_MV[0]),
            "several recordings",
        ),
        ("lead,fs,mV\n" + rows(["I", "II"] * 500, [500, 250] * 500, THREE_MV[0]), "sampling rate"),
    ],
    ids=range(4),
)
def test_a_long_form_that_is_not_one_even_recording_is_refused(opened, content, cause):
    with pytest.raises(FileError, match=cause):
        opened(content, fs_hz=500)


@pytest.mark.parametrize(
    ("title", "first", "rest"), [("label", "V", "N"), ("label", "X", "N"), ("lead", "0", "1")]
)
def test_a_column_of_classes_or_flags_does_not_make_a_long_form(opened, title, first, rest):
    labels = [first] * 600 + [rest] * 400
    for content in (
        f"time_s,ecg (mV),{title}\n" + rows(TIME_S, THREE_MV[0], labels),
        f"ecg (mV),{title}\n" + rows(THREE_MV[0], labels),
    ):
        assert_allclose(opened(content, fs_hz=500).recording.signal_mv, THREE_MV[:1], atol=1e-6)


def test_lead_vectors_of_different_lengths_are_all_kept_with_a_warning(opened):
    vectors = {"I": THREE_MV[0, :250], "II": THREE_MV[1], "V1": THREE_MV[2, :250]}
    record = opened(mat(vectors | {"fs": 500, "units": "mV"})).recording
    assert record.leads == LEADS and "differ in length" in record.warnings[0]
    assert_allclose(record.signal_mv[:, :250], THREE_MV[:, :250], atol=1e-6)
    assert np.isnan(record.signal_mv[:, 250:]).all(axis=1).tolist() == [True, False, True]


def test_a_row_or_a_struct_of_another_signal_is_no_recording(opened):
    pleth, ecg = (f'500,mV,"{rows(row, end=" ")}"\n' for row in (PRESSURE, THREE_MV[0]))
    with pytest.raises(FileError, match="no column holds an ECG"):
        opened(f"signal,fs,unit,values\nPLETH,{pleth}")
    structs = {"breath": {"v": PRESSURE}, "imp": {"v": PRESSURE}, "ekg": {"v": THREE_MV[0]}}
    for content in (f"signal,fs,unit,values\nPLETH,{pleth}ECG,{ecg}", mat({"data": structs})):
        record = opened(content, fs_hz=500, units="mV").recording
        assert_allclose(record.signal_mv, THREE_MV[:1], atol=1e-6)


@pytest.mark.parametrize("headings", [",0\n", "Lead,ECG\n"])
def test_numbered_rows_of_one_lead_give_just_its_samples(opened, headings):
    record = opened(headings + rows(range(1000), THREE_MV[0]), fs_hz=500, units="mV").recording
    assert_allclose(record.signal_mv, THREE_MV[:1], atol=1e-6)
