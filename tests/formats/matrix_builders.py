"""Tables, matrices and archives as other programs write them. Each holds `THREE_MV`."""

import gzip
import io
import json
import zipfile

import h5py
import numpy as np
import openpyxl

from tests.formats.builders import COUNTS, PATIENT, mat

LEADS = ("I", "II", "V1")
THREE_UV = COUNTS[[0, 1, 6]] * 5
THREE_MV = THREE_UV / 1000
TIME_S = np.arange(THREE_UV.shape[1]) / 500
PRESSURE = np.round(90 + 30 * np.sin(7 * TIME_S))


def rows(*columns, separator=",", end="\n"):
    cells = (
        [one if isinstance(one, str) else f"{one:.10g}" for one in row]
        for row in zip(*columns, strict=True)
    )
    return "".join(separator.join(row) + end for row in cells)


def plain_table():
    return "time_s,I,II,V1\n" + rows(TIME_S, *THREE_MV)


def labchart(signal_mv=THREE_MV):
    header = (
        "Interval=\t0.002 s\nExcelDateTime=\t4.37e+04\t10/11/19 11:08:37.485584\n"
        "TimeFormat=\tStartOfBlock\nDateFormat=\t\n"
        "ChannelTitle=\tLead I\tChannel 2\tLead II\tV1\n"
        "Range=\t2.000 mV\t10.000 V\t2.000 V\t2.000 V\n"
        "UnitName=\t*\tmmHg\t*\tµV\nTopValue=\t*\t180.8\t*\t2\nBottomValue=\t*\t-0.96\t*\t-2\n"
    )
    one, two, three = signal_mv
    lines = rows(TIME_S, one, PRESSURE, two / 1000, three * 1000, separator="\t").splitlines()
    lines[700] += f"\t#* {PATIENT} coughs "
    return header + "\n".join(lines) + "\n"


def opensignals(sensors=("EDA", "ECG"), name="bitalino_rev"):
    device = {
        "sensor": sensors,
        "device name": PATIENT,
        "column": ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2"],
        "device": name,
        "sampling rate": 500,
        "label": ["A1", "A2"],
        "resolution": [4, 1, 1, 1, 1, 10, 10],
    }
    counts, off = np.round(THREE_MV[0] / 3 * 1024 + 512), 0 * TIME_S
    header = f"# OpenSignals Text File Format\n# {json.dumps({'20:16': device})}\n# EndOfHeader\n"
    columns = (np.arange(len(off)) % 16, off + 1, off, off, off, PRESSURE, counts)
    return header + rows(*columns, separator="\t", end="\t\n")


def one_cell(signals=THREE_UV[:1]):
    lines = (
        f'"2020-01-01 10:00:00",500,{PATIENT},"[{rows(row, end=",")[:-1]}]"\n' for row in signals
    )
    return "date,frequency,name,signal\n" + "".join(lines)


def long_form(by_lead=False, labels=("ABP", *LEADS)):
    """A row for each sample of each channel, in order of time or channel after channel."""
    values = np.vstack([PRESSURE, THREE_MV])
    columns = np.broadcast_arrays(TIME_S, np.array(labels)[:, None], values)
    flat = (one.ravel("C" if by_lead else "F").tolist() for one in columns)
    return "time_s,channel,value_mV\n" + rows(*flat)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.active.append(["Patient", PATIENT])
    usual = [
        ["Time (ms)", "I (uV)", "II (uV)", "V1 (uV)"],
        *np.vstack([TIME_S * 1000, THREE_UV]).T.tolist(),
    ]
    for title, table in (sheets or {"ECG": usual}).items():
        sheet = book.create_sheet(title)
        for row in table:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def hdf5(fill=None, **settings):
    with h5py.File(stream := io.BytesIO(), "w", **settings) as file:
        if fill:
            fill(file)
        else:
            file.attrs["name"] = np.bytes_(PATIENT)
            signal = file.create_dataset("a/signal", data=[PRESSURE, *THREE_UV], compression="gzip")
            signal.attrs.update(fs=500, units=np.bytes_("uV"), leads=np.array(["ABP", *LEADS], "S"))
    return stream.getvalue()


def matlab_73():
    """MATLAB reverses the axes, keeps text as 16-bit numbers, and a cell's items under #refs#."""

    def put(group, name, values, matlab_class):
        if matlab_class == "char":
            values = np.array([[ord(letter) for letter in values]], "u2")
        node = group.create_dataset(name, data=np.atleast_2d(values).T)
        node.attrs["MATLAB_class"] = np.bytes_(matlab_class)
        return node.ref

    def fill(file):
        struct, items = file.create_group("ECG"), file.create_group("#refs#")
        put(struct, "data", [*THREE_MV, PRESSURE], "double")
        put(struct, "fs", 500.0, "double")
        put(struct, "units", "mV", "char")
        put(struct, "name", PATIENT, "char")
        cell = [put(items, name, name, "char") for name in (*LEADS, "PLETH")]
        put(struct, "labels", np.array(cell, h5py.ref_dtype), "cell")

    return b"MATLAB 7.3 MAT-file".ljust(126) + b"IM" + hdf5(fill, userblock_size=512)[128:]


def struct_of_counts():
    header = {
        "desc": ["ABP", "I  ", "II ", "V1 "],
        "freq": 500,
        "gain": [1, 0.2, 0.2, 0.2],
        "adczero": [0, 1024, 1024, 1024],
        "units": ["mmHg", "uV", "uV", "uV"],
    }
    return mat({"signal": np.vstack([PRESSURE, THREE_UV / 5 + 1024]).T, "header": header})


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return stream.getvalue()


THREE_LEAD_FILES = {
    "long form": lambda: long_form().encode(),
    "labchart": lambda: labchart().encode("cp1252"),
    "workbook": workbook,
    "hdf5": hdf5,
    "matlab 7.3": matlab_73,
    "struct of counts": struct_of_counts,
    "zip": lambda: zipped({"export/ecg.csv": plain_table(), "README.txt": "An ECG."}),
    "gzip": lambda: gzip.compress(plain_table().encode(), mtime=0),
}
