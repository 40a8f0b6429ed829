"""The record list's figures, tags and suggestions, and the events of a long recording."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from ecgstudio import Study
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.imported_labels import TimedLabel
from ecgstudio.ecg.waves import Kind
from ecgstudio.formats.interface import EcgFile
from ecgstudio.gui.dialogs.base import Question
from ecgstudio.gui.dialogs.list_filter import FilterDialog
from ecgstudio.gui.dialogs.training_sets import TrainingSetsDialog
from ecgstudio.study.storage.tags import tags_of
from ecgstudio.tasks.importing import add_file
from tests.gui.desk import CTRL, LEFT, PLAIN, SHIFT, pixels, wait


@pytest.fixture
def desk(desk_with):
    return desk_with(
        {"heart_rate_bpm": 70},
        {"rhythm": "fibrillation", "heart_rate_bpm": 115},
        {"heart_rate_bpm": 45},
        {"heart_rate_bpm": 71},
    )


def cell(desk, row, column):
    return desk.window.records.model.index(row, column).data()


def click_row(desk, row, keys=PLAIN):
    table = desk.window.records.table
    QTest.mouseClick(
        table.viewport(), LEFT, keys, table.visualRect(table.model().index(row, 0)).center()
    )


def type_answer(desk, text):
    question = desk.dialog(Question)
    QTest.keyClicks(question.answer, text)
    desk.answer(question, "OK")


def test_a_column_is_shown_sorts_on_a_click_and_follows_a_correction(desk, new_desk):
    desk.choose_in("Columns of the list", "QTc")
    desk.choose_in("Columns of the list", "Rate")
    records, header = desk.window.records, desk.window.records.table.horizontalHeader()
    wait(20)
    QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(header.sectionViewportPosition(3) + 15, 8))
    assert records.model.ids[::3] == [2, 3]
    row, end = records.model.ids.index(1), desk.waves(Kind.T)[2].overall.offset
    before = cell(desk, row, 6)
    desk.drag(end, end + 25, keys=SHIFT)
    desk.wait_until(lambda: cell(desk, row, 6) not in (before, ""))
    assert cell(desk, row, 6) == f"{desk.session.measurements().qtc_ms():.0f}"
    desk.window.close()
    assert new_desk().window.records.table.shows("qtc_ms")


def test_the_filter_says_what_it_hides(desk):
    desk.press("Ctrl+Shift+F")
    dialog, records = desk.dialog(FilterDialog), desk.window.records
    QTest.keyClicks(dialog.limits["hr_bpm"][0], "60")
    QTest.keyClicks(dialog.atrial, "P")
    desk.answer(dialog, "Filter")
    assert (records.model.ids, records.narrowed.text()) == ([1, 4], "Rate ≥ 60, P waves: 2 records")
    QTest.mouseClick(records.whole_list, LEFT)
    assert (len(records.model.ids), records.narrowed.isVisible()) == (4, False)


def test_several_records_are_selected_tagged_and_put_in_a_set(desk):
    click_row(desk, 2, CTRL)
    assert (desk.editor.record.id, desk.window.records.table.selected_ids) == (1, [1, 3])
    desk.press("Ctrl+G")
    type_answer(desk, "<i>placebo, slow")
    assert [cell(desk, row, 8) for row in range(3)] == ["<i>placebo, slow", "", "<i>placebo, slow"]
    assert desk.window.header.marks.text().startswith("<i>placebo")
    desk.choose_in("Add the selected records to a set", "A new set…")
    type_answer(desk, "QT")
    click_row(desk, 2)
    click_row(desk, 3, SHIFT)
    desk.choose_in("Remove a tag", "slow")
    study = desk.session.study
    assert [tags_of(study.database, [one]) for one in (1, 3)] == [
        ["<i>placebo", "slow"],
        ["<i>placebo"],
    ]
    desk.press("Z", "Home", "Return", "Return")
    assert [one.record.id for one in study.sets.members(study.sets.named("QT").id)] == [3]
    desk.press("Ctrl+A")
    assert len(desk.window.records.table.selected_ids) == 4


def test_suggested_records_become_the_list(desk):
    desk.press("Return")
    desk.choose("suggest")
    desk.settle()
    records = desk.window.records
    assert (records.model.ids[-1], records.narrowed.text()) == (4, "Suggested: 3 records")
    assert desk.editor.record.id == records.model.ids[0]
    desk.press("Return")
    assert desk.editor.record.id == records.model.ids[1]
    QTest.mouseClick(records.whole_list, LEFT)
    assert records.model.ids == [1, 2, 3, 4]


def test_a_sets_balance_is_drawn(desk):
    desk.press(*["Return"] * 4, "Ctrl+T")
    desk.settle()
    balance = desk.dialog(TrainingSetsDialog).balance
    assert list(balance.counts[0].values()) == [3, 1, 0, 0]
    image = pixels(balance.grab().toImage())[:, : balance.width() // 3]
    lengths_px = (image[..., 2] - image[..., 1] > 50).sum(axis=1)
    assert lengths_px.max() / np.median(lengths_px[lengths_px > 0][-5:]) == pytest.approx(
        3, abs=0.3
    )


@pytest.fixture
def holter(new_desk, tmp_path):
    example = synthetic_example(duration_s=100, fs_hz=250, heart_rate_bpm=60)
    signal_mv, beats = example.record.signal_mv.copy(), example.labels.delineation.marks(Kind.QRS)
    start, stop = beats[70].onset - 70, beats[73].onset - 70
    line_mv = np.linspace(signal_mv[:, start], signal_mv[:, stop], stop - start).T
    signal_mv[:, start:stop] = line_mv + np.random.default_rng(0).normal(0, 0.005, line_mv.shape)
    typed = (TimedLabel(beats[2].peak, "beat", "V"), TimedLabel(beats[3].peak, "beat", "N"))
    with Study(tmp_path / "holter.ecgstudy") as study:
        add_file(
            study.database,
            EcgFile(replace(example.record, signal_mv=signal_mv), timed_labels=typed),
        )
        add_file(study.database, EcgFile(synthetic_example(seed=5).record))
    desk = new_desk()
    desk.open(study.path)
    return desk, (start + stop) // 2


def test_a_pause_is_a_click_away_and_the_record_reopens_there(holter):
    desk, in_pause = holter
    desk.press("Shift+E")
    table = desk.window.side.events.table
    desk.wait_until(table.rowCount)
    row = next(row for row in range(table.rowCount()) if table.item(row, 2).text() == "Pause")
    QTest.mouseClick(table.viewport(), LEFT, pos=table.visualItemRect(table.item(row, 0)).center())
    view = desk.canvas.paper_geometry().view
    assert view.holds(in_pause)
    desk.press("PgDown")
    assert desk.canvas.paper_geometry().view.start == 0
    desk.press("PgUp")
    assert desk.canvas.paper_geometry().view.start == pytest.approx(view.start, abs=3)


def test_a_beats_type_is_written_under_it_except_for_a_blind_reader(holter):
    desk, _ = holter

    def has_letter(number):
        geometry = desk.canvas.paper_geometry()
        x, y = (
            round(geometry.x_of(desk.waves(Kind.QRS)[number].overall.peak)),
            round(geometry.paper.bottom()),
        )
        return (pixels(desk.picture())[y - 12 : y - 2, x - 5 : x + 5].max(axis=2) < 110).sum() > 5

    assert (has_letter(2), has_letter(3)) == (True, False)
    desk.click(desk.waves(Kind.QRS)[2].overall.peak)
    assert "ventricular premature" in desk.window.selection_bar.what.text()
    desk.choose("blind")
    desk.settle()
    assert not has_letter(2)


@pytest.mark.parametrize("keys", ["Ctrl+Return", "Ctrl+F"])
def test_a_click_on_a_record_gives_the_keys_back_to_the_ecg(desk, keys):
    desk.press(keys)
    assert QApplication.focusWidget() in (desk.window.records.note, desk.window.records.search)
    click_row(desk, 2)
    editor = desk.editor
    desk.press("F")
    assert (editor.record.id, editor.status) == (3, "flagged")


def test_undo_after_tagging_or_in_a_picked_record_withdraws_no_approval(desk):
    approved = desk.editor
    desk.press("Return", "Ctrl+G")
    type_answer(desk, "fast; odd")
    desk.activate()
    desk.press("Ctrl+Z")
    click_row(desk, 2)
    desk.press("Ctrl+Z")
    assert (desk.editor.record.id, approved.status) == (3, "approved")
    assert tags_of(desk.session.study.database, [2]) == ["fast", "odd"]


def test_a_right_click_opens_the_record_that_it_highlights(desk):
    table = desk.window.records.table
    at = table.visualRect(table.model().index(2, 0)).center()
    QTest.mouseClick(table.viewport(), Qt.MouseButton.RightButton, pos=at)
    QApplication.sendEvent(
        table.viewport(), QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, at)
    )
    QApplication.activePopupWidget().close()
    assert desk.editor.record.id == 3


def test_a_set_counts_its_members_that_are_not_approved(desk):
    desk.press("Return", "Ctrl+A")
    desk.choose_in("Add the selected records to a set", "A new set…")
    type_answer(desk, "All four")
    desk.choose("sets")
    dialog = desk.dialog(TrainingSetsDialog)
    dialog.sets.setCurrentRow(1)
    desk.wait_until(lambda: "3 more records will count" in dialog.summary.text())
