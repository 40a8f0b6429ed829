"""The whole job, end to end, with real input events."""

import threading

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from ecgstudio.ecg.waves import Kind, Source
from ecgstudio.gui.dialogs.base import Message, Question
from ecgstudio.gui.dialogs.candidate.dialog import CandidateDialog
from ecgstudio.gui.dialogs.models import ModelsDialog
from ecgstudio.gui.preferences import Preferences
from ecgstudio.gui.session import RETRAINING
from ecgstudio.gui.theme import PAPER
from ecgstudio.study.storage.layers import Status
from ecgstudio.tasks import retraining
from ecgstudio.tasks.demo import REAL_RECORD_NAME
from ecgstudio.tasks.model_choice import choose_model
from tests.gui.desk import LEFT, PLAIN, SHIFT, looks_like


@pytest.fixture
def gate(monkeypatch):
    """Holds retraining at its start until set, so that a test can act while it is under way."""
    gate, train_model = threading.Event(), retraining.train_model

    def held(*arguments):
        while not gate.wait(0.005):
            arguments[-1].update(0)
        return train_model(*arguments)

    monkeypatch.setattr(retraining, "train_model", held)
    return gate


def drop(window, *paths):
    content, copy = QMimeData(), Qt.DropAction.CopyAction
    content.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    QApplication.sendEvent(window, QDragEnterEvent(QPointF(9, 9), copy, content, LEFT, PLAIN))
    QApplication.sendEvent(window, QDropEvent(QPointF(9, 9), copy, content, LEFT, PLAIN))


def test_the_whole_loop_on_real_records(new_desk, data, gate):
    desk = new_desk()
    drop(desk.window, *(data / "ptbxl" / f"0000{number}_hr.hea" for number in (2, 3, 1)))
    desk.settle()
    detected, wave = desk.editor.waves, desk.waves(Kind.T)[2]
    end, beyond = wave.overall.offset, wave.overall.offset + 14
    assert not looks_like(desk.mask_top_colour(wave, beyond), PAPER.waves[Kind.T])

    desk.drag(end, end + 30, keys=SHIFT)
    corrected = desk.editor.waves
    assert desk.waves(Kind.T)[2].overall.offset == pytest.approx(end + 30, abs=6)
    desk.press("Esc")
    assert looks_like(desk.mask_top_colour(wave, beyond), PAPER.waves[Kind.T])
    desk.press("Ctrl+Z")
    assert desk.editor.waves == detected
    desk.press("Ctrl+Shift+Z")
    assert desk.editor.waves == corrected

    desk.press("Return", "Ctrl+R")
    assert desk.editor.record.name == "00003_hr"
    desk.click(desk.waves(Kind.T)[1].overall.peak)
    desk.press("Del")
    assert RETRAINING in desk.session.jobs.running
    gate.set()
    desk.press("Right", "Shift+Right")
    edited = desk.editor.waves
    desk.settle()
    assert not desk.dialogs()
    QTest.mouseClick(desk.window.toolbar.widgetForAction(desk.window.commands["candidate"]), LEFT)
    desk.answer(desk.dialog(CandidateDialog), "Use the new model")
    desk.settle()
    model_id = desk.session.study.models.in_use().id
    assert desk.editor.waves == edited
    desk.window.close()

    desk = new_desk()
    desk.window.studies.resume()
    desk.settle()
    assert (desk.editor.record.name, desk.editor.waves, desk.editor.status) == (
        "00003_hr",
        edited,
        Status.IN_PROGRESS,
    )
    desk.press("PgUp")
    assert (desk.editor.waves, desk.editor.status) == (corrected, Status.APPROVED)
    desk.press("Ctrl+Z", "Ctrl+Z")
    assert desk.editor.status is Status.NEW
    desk.press("PgDown", "PgDown")
    assert {wave.overall.offset_origin for wave in desk.editor.waves} == {(Source.MODEL, model_id)}
    assert "Model 1" in desk.window.status.who.text()


def test_the_first_start_offers_the_demo_and_asks_the_readers_name_once(new_desk):
    Preferences().set("reader", None)
    desk = new_desk()
    QTest.mouseClick(desk.window.welcome.buttons["demo"], LEFT)
    question = desk.dialog(Question)
    QTest.keyClicks(question.answer, "Reader Z")
    desk.answer(question, "OK")
    desk.settle()
    names = desk.record_names()
    assert names[0] == desk.editor.record.name == REAL_RECORD_NAME
    assert all(name.startswith("Synthetic") for name in names[1:])
    assert len(desk.waves(Kind.QRS)) >= 9
    desk.window.close()
    desk = new_desk()
    desk.window.studies.resume()
    assert (desk.session.reviewer.reader, desk.dialogs()) == ("Reader Z", [])


@pytest.mark.parametrize("how", ["cancel", "close"])
def test_stopping_a_retraining_leaves_the_study_and_model_as_they_were(desk, new_desk, gate, how):
    desk.press("Ctrl+R")
    if how == "cancel":
        QTest.mouseClick(desk.window.status.job_bars[RETRAINING].cancel, LEFT)
        desk.settle()
        assert desk.said == "Retraining was cancelled."
        desk.window.close()
    else:
        desk.window.close()
        desk.answer(desk.dialog(Message), "Let it finish")
        assert desk.window.isVisible() and RETRAINING in desk.session.jobs.running
        desk.press("Ctrl+Q")
        QTest.mouseClick(desk.dialog(Message).buttons["Stop it and close"], LEFT)
    assert not desk.window.isVisible()
    again = new_desk()
    again.window.studies.resume()
    assert again.session.study.models.key_in_use == "lssvm"
    assert not again.window.commands["candidate"].isVisible()


def test_a_candidate_can_be_seen_discarded_or_adopted_and_taken_back(
    desk_with, will_choose, tmp_path
):
    desk = desk_with(*[{"labelled": True, "duration_s": 5}] * 6)
    models = desk.session.study.models
    desk.press("Ctrl+R")
    dialog = desk.dialog(CandidateDialog)
    assert "Too few" not in dialog.verdict.text()
    desk.wait_until(lambda: dialog.changes.canvas.tracing)
    tracing = dialog.changes.canvas.tracing
    assert tracing.markup.waves != tracing.compared.waves
    desk.answer(dialog, "Discard it")
    assert not any(entry.added_at for entry in models.entries())

    desk.press("Ctrl+R")
    desk.answer(desk.dialog(CandidateDialog), "Use the new model")
    adopted = models.key_in_use
    desk.press("Ctrl+M")
    dialog = desk.dialog(ModelsDialog)
    exported = will_choose(tmp_path / "own.ecgmodel")
    desk.answer(dialog, "Export…")
    dialog.table.selectRow(1)
    desk.answer(dialog, "Use this model")
    assert (models.key_in_use, models.add(choose_model(given=exported))) == ("lssvm", adopted)
