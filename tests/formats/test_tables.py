import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from ecgstudio.ecg.record import Record
from ecgstudio.formats.interface import FileError, OptionsNeeded
from ecgstudio.formats.readers.opening import open_ecg
from ecgstudio.formats.writers.signal_csv import write_signal_csv
from tests.formats.builders import PATIENT, SIGNAL_MV

LEADS = ("I", "II", "V1")
CLEAN_MV = SIGNAL_MV[[0, 1, 6], :700]
TIME_S = np.arange(700) / 500


def text(header="time_s,I,II,V1", columns=(TIME_S, *CLEAN_MV), separator=",", style="{:.3f}"):
    rows = (separator.join(map(style.format, row)) for row in zip(*columns, strict=True))
    return "\n".join([header.replace(",", separator), *rows, ""]).lstrip("\n")


def as_rows(content, separator=","):
    rows = (line.split(",") for line in content.splitlines())
    return "\n".join(separator.join(row) for row in zip(*rows, strict=True))


def with_line(number, line):
    lines = text().splitlines()
    return "\n".join([*lines[:number], line, *lines[number:]])


MICROVOLTS = (TIME_S * 1000, *CLEAN_MV * 1000)
SAME = {
    "utf-8 mark": text().encode("utf-8-sig"),
    "utf-16 tabs": text(separator="\t").encode("utf-16"),
    "utf-16 unmarked": text().encode("utf-16-le"),
    "utf-32": text().encode("utf-32"),
    "cp1252": text("Zeit (ms),I (µV),II [µV],V1 / µV", MICROVOLTS).encode("cp1252"),
    "mac roman": text("t (ms),I (µV),II (µV),V1 (µV)", MICROVOLTS).encode("mac_roman"),
    "shift-jis": text("t (ms),I (μV),II (μV),V1 (μV)", MICROVOLTS).encode("shift_jis"),
    "old mac lines": text().replace("\n", "\r"),
    "decimal comma": "sep=;\n" + text(separator=";").replace(".", ","),
    "quoted decimal comma": text(style='"{:.3f}"').replace(".", ","),
    "tabs and decimal comma": text(separator="\t").replace(".", ","),
    "spaces": text("# time (s),Lead I (mV),Lead II (mV),V1 (mV)", separator="   "),
    "exponents": text(style="{:.4E}"),
    "minus signs": text().replace("-", "−"),
    "thousands": text("ms,I_uV,II_uV,V1_uV", MICROVOLTS, ";", "{:,.1f}"),
    "titles": f"Resting ECG\n2024\nName,{PATIENT}\nAge,61\n\n" + text(),
    "padded titles": f"Name,{PATIENT},,\nAge,61,,\n,,,\n" + text(),
    "units row": text("Time,I,II,V1\nms,uV,uV,uV", MICROVOLTS),
    "bracketed units row": text("'Elapsed time','I','II','V1'\n(s),(mV),(mV),(mV)"),
    "unit above": "Unit: µV\n" + text("time_ms,I,II,V1", MICROVOLTS),
    "rate above": "Sample rate,500 Hz\nUnits,mV\n" + text("I,II,V1", CLEAN_MV),
    "empty rows": with_line(9, ",,,\n\n") + "\n,,,\n",
    "empty columns": text()
    .replace(",", ",,")
    .replace("\n", ",\n,")
    .rstrip(",")
    .replace("t", ",t", 1),
    "comment": with_line(300, "# paused"),
    "footer": text() + "Total,1,2,3\nEnd of export\n",
    "lead order": text("v1,LEAD II,Time_S,i", (CLEAN_MV[2], CLEAN_MV[1], TIME_S, CLEAN_MV[0])),
    "index and others": text(
        ",time_s,I,II,V1,Resp", (np.arange(700), TIME_S, *CLEAN_MV, CLEAN_MV[0])
    ),
    "text column": text().replace("\n", ",ok\n"),
    "late remark": text().replace("\n", ",\n").replace("V1,", "V1,remark").rstrip() + "cough\n",
    "row numbers": text(columns=(np.arange(1, 701), TIME_S, *CLEAN_MV), separator=" "),
    "numbers as titles": "3\n500\n700\n" + text(),
    "late start": text(columns=(TIME_S + 1.7e9, *CLEAN_MV)),
    "clock": text("time,I (mV),II (mV),V1 (mV)")
    .replace("\n0.", "\n0:00.")
    .replace("\n1.", "\n0:01."),
    "leads as rows": as_rows(text()),
    "titled rows": "ECG export\n\n" + as_rows(text(), ";").replace(".", ","),
    "rows with units": as_rows(text("time,I,II,V1\nms,uV,uV,uV", MICROVOLTS)),
}


@pytest.mark.parametrize("kind", SAME)
def test_a_table_as_people_save_it_equals_the_clean_one(opened, kind):
    record = opened(SAME[kind], "table.txt").recording
    assert (record.leads, record.fs_hz, record.warnings) == (LEADS, 500, ())
    assert_allclose(record.signal_mv, CLEAN_MV, atol=1e-6)


@pytest.mark.parametrize(
    ("content", "needs_fs", "needs_units", "scale"),
    [
        (text("I,II,V1", CLEAN_MV), True, True, "mV"),
        (text("I (mV),II (mV),V1 (mV)", CLEAN_MV), True, False, "V"),
        (text("time_s,I,II,V1", (TIME_S, *CLEAN_MV * 1000)), False, True, "uV"),
        (text("time,I,II,V1"), False, True, "mV"),
        (text("time,I,II,V1", (np.arange(700), *CLEAN_MV)), True, True, "mV"),
        (text("0,1,2", CLEAN_MV * 1000, style="{:.0f}"), True, True, "uV"),
        (text(""), False, True, "mV"),
        (as_rows(text("", CLEAN_MV), " "), True, True, "mV"),
    ],
    ids=range(8),
)
def test_what_a_table_does_not_say_is_asked(opened, content, needs_fs, needs_units, scale):
    with pytest.raises(OptionsNeeded) as caught:
        opened(content)
    assert (caught.value.needs_fs, caught.value.needs_units) == (needs_fs, needs_units)
    assert caught.value.preview.signal_mv.shape == CLEAN_MV.shape
    record = opened(content, fs_hz=500, units=scale).recording
    assert_allclose(record.signal_mv, CLEAN_MV, atol=1e-6)


@pytest.mark.parametrize("mark", ".,")
def test_one_column_under_a_watchs_details(opened, mark):
    details = f"Name,{PATIENT}\nSample Rate,512 hertz\n\nLead,Lead I\nUnit,µV\n\n"
    column = text("", [CLEAN_MV[0] * 1000 + 0.25]).replace(".", mark)
    record = opened(details + column, "watch.csv").recording
    assert (record.leads, record.fs_hz) == (("I",), 512)
    assert_allclose(record.signal_mv[0], CLEAN_MV[0] + 0.00025, atol=1e-6)


@pytest.mark.parametrize("header", ["", "II", "ECG (uV)"])
def test_one_column_with_decimal_commas_is_not_two(opened, header):
    column = text(header, [CLEAN_MV[0] * 1000 + 0.25]).replace(".", ",")
    record = opened(column, fs_hz=500, units="uV").recording
    assert_allclose(record.signal_mv, CLEAN_MV[:1] + 0.00025, atol=1e-6)


@pytest.mark.parametrize(("header", "zero"), [("", 0), ("", 2000), ("I,II", 2000)])
def test_two_columns_of_integers_are_not_one(opened, header, zero):
    columns = text(header, CLEAN_MV[:2] * 1000 + zero, style="{:z.0f}")
    record = opened(columns, fs_hz=500, units="uV").recording
    assert_allclose(record.signal_mv, CLEAN_MV[:2] + zero / 1000, atol=1e-6)


def test_text_above_a_column_is_not_taken_for_a_lead_name(opened):
    record = opened(text(f"{PATIENT} V", CLEAN_MV[:1]), fs_hz=500, units="mV").recording
    assert (record.leads, record.warnings) == (("ECG1",), ())


@pytest.mark.parametrize(("fs_hz", "decimals"), [(360, 3), (128, 3), (500, 2), (900, 3)])
def test_rounded_times_give_the_true_rate(opened, fs_hz, decimals):
    times = (np.arange(3500) / fs_hz).round(decimals)
    record = opened(text(columns=(times, *np.tile(CLEAN_MV, 5)))).recording
    assert (record.fs_hz, record.n_samples) == (fs_hz, 3500)


def test_skipped_rows_and_empty_cells_are_missing_data(opened):
    lines = text().splitlines()
    lines[5] = "0.008,n/a,,#DIV/0!"
    expected_mv = CLEAN_MV.copy()
    expected_mv[:, [4, *range(99, 150), 399]] = np.nan
    record = opened("\n".join(lines[:100] + lines[151:400] + lines[401:])).recording
    assert record.fs_hz == 500
    assert_allclose(record.signal_mv, expected_mv, atol=1e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (with_line(50, f"0.1,{PATIENT},1,2"), "cell 2 of line 51 is not a number"),
        (with_line(50, "0.1,1,2,3,4"), "line 51 has 5 cells"),
        (with_line(50, "0.0,1,2,3"), "not evenly spaced.*--fs"),
        (text(separator=",").replace(".", ","), "heading"),
        (text("ms,I_uV,II_uV,V1_uV", MICROVOLTS, ";", "{:,.0f}"), "thousands separator"),
        ("I (uV);II (uV)\n" + "987;12\n-5;3\n" * 400 + "1.234;7\n", "thousands separators"),
        ("time_s,I,II\n", "no rows of numbers"),
    ],
    ids=range(7),
)
def test_what_cannot_be_read_safely_is_refused(opened, content, cause):
    with pytest.raises(FileError, match=cause) as caught:
        opened(content, "table.csv")
    assert "Zzyzx" not in str(caught.value)


@given(
    arrays(np.float32, (3, 60), elements=st.floats(-9000, 9000, width=32) | st.just(np.nan)),
    st.sampled_from([100, 128, 257, 360, 499.99, 500, 1000, 2048, 8000]),
    st.sampled_from(["V7", "vx", "CM5", "Channel 13", "=1+1", 'ch "1", a', "ЭКГ 2", "II (2)"]),
)
def test_a_converted_signal_reads_back_exactly(tmp_path_factory, signal_mv, fs_hz, extra):
    path = tmp_path_factory.mktemp("csv") / "out.csv"
    write_signal_csv(Record("r", signal_mv, fs_hz, ("I", "V1", extra)), path)
    record = open_ecg(path).recording
    assert (record.leads, record.fs_hz) == (("I", "V1", extra), fs_hz)
    assert_array_equal(record.signal_mv, signal_mv)


@pytest.mark.parametrize(
    ("lines", "fs_hz"),
    [
        ("Accelerometer sample rate: 100 Hz\nECG sample rate: 500 Hz", 500),
        ("Resp sample rate: 25 Hz\nSample rate: 500 Hz", 500),
        ("Sample rate: 500 Hz\nFs = 500", 500),
        *((f"Sampling rate: 1{mark}000 Hz", 1000) for mark in ", .'"),
        ("Sampling rate: 1.024 kHz", 1024),
        ("Sampling rate: 500.000 Hz", 500),
    ],
)
def test_the_stated_rate_is_the_ecgs(opened, lines, fs_hz):
    content = f"{lines}\nUnit: mV\n" + text("I,II,V1", CLEAN_MV, "\t")
    assert opened(content).recording.fs_hz == fs_hz


def test_of_two_stated_rates_neither_is_guessed(opened):
    content = "Original sampling rate: 1000 Hz\nExport sampling rate: 500 Hz\nUnit: mV\n"
    content += text("I,II,V1", CLEAN_MV, "\t")
    with pytest.raises(FileError, match="1000 and 500 Hz"):
        opened(content)
    assert opened(content, fs_hz=500).recording.fs_hz == 500


@pytest.mark.parametrize(
    "line",
    [
        *("Amplitude resolution (uV): 2.5", "uV per bit: 2.5", "Gain (adu/mV): 400"),
        *("Sensitivity: 2500 nV", "AVM: 2500 nV"),
        *(f"{key}: 2.5" for key in ("Scale", "LSB", "Resolution", "Multiplier", "Scale factor")),
    ],
)
def test_counts_under_a_unit_take_the_stated_step(opened, line):
    counts = np.rint(CLEAN_MV * 400) + np.arange(700) % 2
    content = f"Sample rate: 500 Hz\nUnit: uV\n{line}\n" + text("I,II,V1", counts, "\t", "{:.0f}")
    record = opened(content).recording
    assert_allclose(record.signal_mv, counts / 400, atol=1e-6)
    assert "read as counts" in record.warnings[0]


@pytest.mark.parametrize(
    "lines",
    [
        "\n".join(
            f"Channel {n}: {lead}\nGain: {200 * n} adu/mV" for n, lead in enumerate(LEADS, 1)
        ),
        "\n".join(f"Channel {n} gain: {200 * n} adu/mV" for n in (1, 2, 3)),
        "Gain (adu/mV): 200, 400, 600",
    ],
    ids=range(3),
)
def test_each_channel_takes_its_own_gain(opened, lines):
    gains = np.array([[200], [400], [600]])
    counts = np.rint(CLEAN_MV * gains)
    header = f"Sample rate: 500 Hz\n{lines}\n"
    record = opened(header + text("I,II,V1", counts, "\t", "{:.0f}")).recording
    assert_allclose(record.signal_mv, counts / gains, atol=1e-6)
    with pytest.raises(FileError, match="but it has 2 columns"):
        opened(header + text("I,II", counts[:2], "\t", "{:.0f}"))


@pytest.mark.parametrize("others", ["x,y,z", "ECG_Rate,ECG_Quality,ECG_R_Peaks"])
def test_movement_and_derived_columns_are_no_leads(opened, others):
    content = text(f"time_s,ECG (mV),{others}", (TIME_S, CLEAN_MV[1], *CLEAN_MV))
    assert opened(content).recording.leads == ("ECG",)


@pytest.mark.parametrize("header", ["time_s,X,Y,Z", "time_s,II (mV),X (mV),Y (mV)"])
def test_franks_leads_are_kept(opened, header):
    assert len(opened(text(header)).recording.leads) == 3


def test_a_lead_that_is_named_twice_is_reported(opened):
    assert "more than one lead II" in opened(text("time_s,II,II,V1")).recording.warnings[0]


def test_pandas_time_spans_give_the_rate(opened):
    rows = (f"0 days 00:00:{s:09.6f},{mv:.3f}" for s, mv in zip(TIME_S, CLEAN_MV[1], strict=True))
    assert opened("\n".join(["time,II (mV)", *rows])).recording.fs_hz == 500


def test_times_without_a_unit_that_contradict_the_rate_are_reported(opened):
    content = "Sample rate: 1000 Hz\nUnit: mV\n" + text("time,I,II,V1")
    assert "times suggest 500 Hz" in opened(content).recording.warnings[0]
