"""When things go wrong, the window says so and the work is kept."""

import sys
from dataclasses import replace
from html import unescape

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from ecgstudio import Study
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.waves import Kind
from ecgstudio.error_log import log_path
from ecgstudio.formats.interface import EcgFile
from ecgstudio.gui.dialogs.backups import BackupsDialog
from ecgstudio.gui.dialogs.base import Message, Question
from ecgstudio.gui.dialogs.training_sets import TrainingSetsDialog
from ecgstudio.tasks.importing import add_file

NASTY = '<b>O\'Hara</b> & "=1+1" ../心電図 [*] %1'


def nudge(desk):
    desk.press("Right", "Shift+Right")


def fill_disk(study):
    study.database.query("PRAGMA max_page_count = 1")


def make_read_only(study):
    study.database.query("PRAGMA query_only = ON")


@pytest.mark.parametrize(
    ("fail", "cause"),
    [
        (fill_disk, "full"),
        (make_read_only, "read-only"),
        (lambda study: study.path.unlink(), "deleted"),
    ],
)
def test_a_study_that_cannot_be_written_goes_on_in_a_copy(desk, will_choose, tmp_path, fail, cause):
    nudge(desk)
    fail(desk.session.study)
    while not desk.dialogs():
        shown = desk.editor.waves
        nudge(desk)
    message = desk.dialog(Message)
    assert cause in message.text
    assert desk.editor.waves == shown
    copy = will_choose(tmp_path / "elsewhere" / "copy.ecgstudy")
    desk.answer(message, "Go on in a copy…")
    desk.settle()
    assert (desk.session.study.path, desk.editor.waves) == (copy, shown)
    nudge(desk)
    assert desk.editor.waves != shown


def test_a_second_window_on_a_study_is_offered_a_copy(desk, new_desk, will_choose, tmp_path):
    nudge(desk)
    second = new_desk()
    second.open(desk.session.study.path)
    assert second.session.study is None
    will_choose(tmp_path / "copy.ecgstudy")
    second.answer(second.dialog(Message), "Work on a copy…")
    second.settle()
    assert second.editor.waves == desk.editor.waves


def test_a_damaged_study_is_left_alone_and_its_backup_restored(desk, new_desk):
    nudge(desk)
    waves, path = desk.editor.waves, desk.session.study.path
    desk.window.recovery.backup_timer.start(1)
    desk.settle()
    desk.window.close()
    path.write_bytes(damaged := path.read_bytes()[:9000])
    desk = new_desk()
    desk.window.studies.resume()
    message = desk.dialog(Message)
    assert f"{path}: this study is damaged" in message.text
    desk.answer(message, "Restore a backup…")
    desk.answer(desk.dialog(BackupsDialog), "Restore")
    desk.settle()
    assert (desk.editor.waves, path.read_bytes()) == (waves, damaged)


@pytest.mark.qt_no_exception_capture
@pytest.mark.parametrize(
    "where", ["study.editing.editor.Editor.nudge", "gui.canvas.canvas.draw_ruler"]
)
def test_a_fault_of_our_own_shows_one_dialog_logs_no_data_and_the_session_goes_on(
    desk, monkeypatch, where
):
    def fault(*_):
        raise KeyError("patient " + desk.editor.record.name)

    monkeypatch.setattr(sys, "excepthook", desk.session.report_uncaught)
    with monkeypatch.context() as broken:
        broken.setattr(f"ecgstudio.{where}", fault)
        nudge(desk)
        desk.canvas.repaint()
        desk.settle()
    [message] = desk.dialogs(Message)
    desk.answer(message, "Close")
    assert "KeyError" in log_path().read_text()
    assert desk.editor.record.name not in log_path().read_text()
    nudge(desk)
    assert desk.said.startswith("Moved")


def test_users_text_stays_text(new_desk, will_choose, tmp_path):
    with Study(tmp_path / "<i>s [*].ecgstudy") as study:
        add_file(study.database, EcgFile(replace(synthetic_example().record, name=NASTY)))
        study.sets.create(NASTY, [NASTY])
    desk = new_desk()
    desk.open(study.path)
    desk.choose("reader")
    desk.dialog(Question).answer.setText(NASTY)
    desk.answer(desk.dialog(Question), "OK")
    desk.press("H", "Ctrl+Return")
    desk.type(NASTY)
    desk.press("Return")
    desk.click(desk.waves(Kind.T)[1].overall.peak)
    desk.press("Del", "Return")
    desk.choose_in("Add the record or stretch to a set", NASTY.replace("&", "&&"))
    report = will_choose(tmp_path / "report.pdf")
    desk.press("Ctrl+P", "Ctrl+T")
    desk.dialog(TrainingSetsDialog).sets.setCurrentRow(1)
    desk.settle()
    labels = [label for label in desk.window.findChildren(QLabel) if NASTY in label.text()]
    assert len(labels) >= 5
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}
    model = desk.window.records.model
    tip = model.data(model.index(0, 0), Qt.ItemDataRole.ToolTipRole)
    assert "<b>" not in tip
    assert unescape(tip).count(NASTY) == 2
    assert desk.window.windowHandle().title().startswith("<i>s [*] ")
    assert report.exists()
