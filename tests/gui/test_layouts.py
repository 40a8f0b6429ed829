"""Describing a table or matrix in the window."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PySide6.QtCore import QSize, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QScrollArea

from ecgstudio.formats.interface import SignalLayout
from ecgstudio.gui.dialogs.base import Dialog, Message, Question
from ecgstudio.gui.dialogs.read_options import ReadOptionsDialog
from ecgstudio.tasks.layouts import load_layout, save_layout
from tests.formats import matrix_builders as make
from tests.formats.builders import COUNTS, PATIENT, SIGNAL_MV, dicom, edf
from tests.gui.desk import LEFT, pixels, wait
from tests.gui.test_screens import SCREENS, hidden_buttons

LAYOUT = SignalLayout(
    3,
    ("-", "I", "II", "III", "aVR", "aVL", "aVF", *(f"V{n}" for n in range(1, 7))),
    500,
    None,
    200,
    1024,
)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "lab").mkdir()
    for number in (1, 2):
        header = f"ECG of <b>{PATIENT}</b>\n" + "\t".join("7" * 13) + "\n"
        body = make.rows(make.PRESSURE, *COUNTS * number + 1024, separator="\t")
        (tmp_path / "lab" / f"{number}.txt").write_text(header + body)
    return tmp_path / "lab"


def trace_height_px(dialog):
    """How far the rendered trace spreads, clear of the ruler, the names and the caption."""
    wait(20)
    paper = dialog.canvas.paper_geometry().paper.toRect().adjusted(10, 2, -2, -2)
    inked = (pixels(dialog.canvas.grab(paper).toImage()).max(axis=2) < 110).any(axis=1)
    return int(np.ptp(np.flatnonzero(inked)))


def asked(desk):
    dialog = desk.dialog(ReadOptionsDialog)
    dialog.activateWindow()
    assert QTest.qWaitForWindowActive(dialog)
    return dialog


def test_a_table_is_described_saved_and_applied_to_its_folder(new_desk, folder):
    desk = new_desk()
    desk.open(folder / "1.txt")
    dialog, table = asked(desk), desk.dialog(ReadOptionsDialog).table
    assert dialog.canvas.tracing is None and not dialog.buttons["Import"].isEnabled()
    assert f"<b>{PATIENT}</b>" in table.item(0, 0).text()
    QTest.mouseClick(table.viewport(), LEFT, pos=table.visualItemRect(table.item(2, 1)).center())
    for text in ("500", "c", "200", "1024"):
        QTest.keyClicks(QApplication.focusWidget(), text)
        desk.press("Tab")
    desk.press("Tab", "End")
    assert_allclose(dialog.canvas.tracing.signal.recording.signal_mv[0], SIGNAL_MV[0], atol=1e-6)
    desk.answer(dialog, "Save the layout…")
    QTest.keyClicks((question := desk.dialog(Question)).answer, "Ward 3")
    desk.answer(question, "OK")
    assert load_layout("Ward 3") == LAYOUT
    QTest.keyClick(dialog.scope, Qt.Key.Key_End)
    desk.answer(dialog, "Import")
    desk.settle()
    assert desk.record_names() == ["1", "2"]
    assert_allclose(desk.signal_mv("2"), 2 * SIGNAL_MV, atol=1e-6)


def test_a_saved_layout_serves_one_file_and_the_next_is_asked_about(new_desk, folder):
    save_layout("Ward 3", LAYOUT)
    desk = new_desk()
    desk.open(folder)
    dialog = asked(desk)
    QTest.keyClick(dialog.saved, Qt.Key.Key_Down)
    QTest.keyClick(dialog.scope, Qt.Key.Key_Down)
    desk.answer(dialog, "Import")
    desk.settle()
    desk.answer(desk.dialog(ReadOptionsDialog), "Cancel")
    assert desk.record_names() == ["1"]
    assert_allclose(desk.signal_mv("1"), SIGNAL_MV, atol=1e-6)


def test_the_trace_follows_the_gain_of_a_table_that_was_understood(new_desk, will_choose, tmp_path):
    path = will_choose(tmp_path / "a.csv")
    path.write_text("time_s,II (uV)\n" + make.rows(make.TIME_S, make.THREE_UV[1]))
    desk = new_desk()
    desk.choose("open_table")
    dialog = asked(desk)
    expected_px = np.ptp(SIGNAL_MV[1]) * dialog.canvas.paper_geometry().px_per_mv
    assert dialog.table.leads == ("-", "II")
    assert trace_height_px(dialog) == pytest.approx(expected_px, abs=4)
    QTest.keyClick(dialog.fields.unit, Qt.Key.Key_C)
    assert not dialog.buttons["Import"].isEnabled()
    QTest.keyClicks(dialog.fields.gain, "500")
    assert trace_height_px(dialog) == pytest.approx(2 * expected_px, abs=4)
    assert "instead of the file's own" in dialog.trace.remarks.text()
    QTest.keyClicks(dialog.fields.gain, "x")
    assert dialog.canvas.tracing is None and "gain is a number" in dialog.canvas.placeholder
    desk.press("Escape")
    assert not desk.dialogs()


def test_one_answer_serves_all_recordings_of_a_file(new_desk, tmp_path):
    np.save(tmp_path / "set.npy", [SIGNAL_MV * scale for scale in (1, 2, 100)])
    desk = new_desk()
    desk.open(tmp_path / "set.npy")
    dialog = asked(desk)
    QTest.keyClicks(dialog.fields.rate, "500")
    QTest.keyClick(dialog.fields.unit, Qt.Key.Key_M)
    desk.answer(dialog, "Import")
    desk.settle()
    assert desk.record_names() == ["set-1", "set-2", "set-3"]
    [about_the_huge_one] = desk.dialogs()
    assert "1 record of the 3" in about_the_huge_one.text
    about_the_huge_one.close()


def test_another_format_is_asked_only_for_its_unit(new_desk, will_choose, tmp_path):
    (tmp_path / "a.edf").write_bytes(
        edf().replace(b"uV      ", b" " * 8).replace(b"mV      ", b" " * 8)
    )
    desk = new_desk()
    desk.open(tmp_path / "a.edf")
    dialog = asked(desk)
    assert not dialog.table.isVisible() and dialog.canvas.tracing is None
    QTest.keyClick(dialog.fields.unit, Qt.Key.Key_M)
    desk.answer(dialog, "Import")
    desk.settle()
    assert desk.record_names() == ["a"]
    will_choose(tmp_path / "b.dcm").write_bytes(dicom())
    desk.choose("open_table")
    assert "no table or matrix" in desk.dialog(Message).text
    desk.answer(desk.dialog(Message), "Close")


@pytest.mark.parametrize("size", SCREENS)
def test_the_dialog_fits_without_scrolling(new_desk, folder, monkeypatch, size):
    monkeypatch.setattr(Dialog, "_room", lambda _: QSize(*size))
    save_layout("Ward 3", LAYOUT)
    desk = new_desk()
    desk.open(folder)
    dialog = asked(desk)
    QTest.keyClick(dialog.saved, Qt.Key.Key_Down)
    assert trace_height_px(dialog) > 20
    assert dialog.size().boundedTo(QSize(*size)) == dialog.size()
    assert not hidden_buttons(dialog) and not dialog.findChildren(QScrollArea)
    desk.answer(dialog, "Cancel")


def test_a_layout_that_overrules_another_file_in_the_folder_is_reported(new_desk, tmp_path):
    (folder := tmp_path / "lab").mkdir()
    for name, line in (("a", "Exported"), ("b", "Sample rate: 250 Hz")):
        samples = make.rows(*SIGNAL_MV[:2] * len(line) / 10, separator="\t")
        (folder / f"{name}.txt").write_text(f"{line}\nI (mV)\tII (mV)\n{samples}")
    desk = new_desk()
    desk.open(folder / "a.txt")
    dialog = asked(desk)
    assert dialog.table.columnSpan(0, 0) == 2
    QTest.keyClicks(QApplication.focusWidget(), "500")
    QTest.keyClick(dialog.scope, Qt.Key.Key_End)
    wait(300)
    desk.answer(dialog, "Import")
    desk.settle()
    message = desk.dialog(Message)
    assert "1 record of the 2" in message.text
    message.close()
