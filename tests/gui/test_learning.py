"""Learning as the reader goes, the candidate's effect, and the study's progress."""

import pytest
from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest

from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.dialogs.candidate.dialog import CandidateDialog
from ecgstudio.gui.dialogs.progress import ProgressDialog
from ecgstudio.study.annotations.reviewer import Reviewer
from tests.gui.desk import LEFT, SHIFT, pixels, wait


@pytest.fixture
def desk(desk_with):
    return desk_with(*({"duration_s": 5, "heart_rate_bpm": 60 + n} for n in range(8)))


def shorten_qt(desk, n_records):
    for _ in range(n_records):
        desk.wait_until(lambda: not desk.editor.excerpt.is_pending)
        end = desk.waves(Kind.T)[2].overall.offset
        desk.drag(end, end - 15, keys=SHIFT)
        desk.press("Return")
    wait(300)
    desk.settle()
    wait(300)
    desk.settle()


def offer(desk):
    return desk.window.toolbar.widgetForAction(desk.window.commands["candidate"])


def test_a_better_model_is_offered_quietly_and_its_effect_comes_first(desk):
    shorten_qt(desk, 4)
    assert not offer(desk).isVisible()
    shorten_qt(desk, 1)
    assert (offer(desk).isVisible(), offer(desk).text()) == (True, "Better model ready")
    assert (desk.dialogs(), desk.session.study.models.key_in_use) == ([], "lssvm")
    QTest.mouseClick(offer(desk), LEFT)
    dialog = desk.dialog(CandidateDialog)
    assert dialog.verdict.text().startswith("The new model marks more as you do. It reads the QT")
    assert int(dialog.effect.table.item(2, 1).text().split()[0][1:]) == pytest.approx(30, abs=5)
    assert "left 0 ready to approve untouched, and the new one 5" in dialog.effect.work.text()
    assert "95 % confidence" in dialog.effect.work.text()
    desk.answer(dialog, "Use the new model")
    desk.settle()
    desk.press("Return", "Return")
    assert not offer(desk).isVisible()

    desk.choose("progress")
    dialog = desk.dialog(ProgressDialog)
    assert dialog.changes == {5: "Model 1"}
    assert "5 records, 0% untouched, 1.0 corrections" in dialog.summary.text()
    assert "2 records, 100% untouched" in dialog.summary.text()
    plot = dialog.plots[0]
    image = pixels(plot.grab().toImage())
    bars = [plot.plotItem.vb.mapViewToScene(QPointF(x, 0.3)) for x in (5, 6)]
    assert [image[round(at.y()), round(at.x())].max() < 230 for at in bars] == [True, False]


def test_learning_can_be_turned_off_and_a_discarded_model_is_not_offered_again_at_once(desk):
    desk.choose("learn")
    shorten_qt(desk, 5)
    assert not offer(desk).isVisible()
    desk.choose("learn")
    desk.wait_until(offer(desk).isVisible)
    desk.press("Ctrl+Shift+M")
    desk.answer(desk.dialog(CandidateDialog), "Discard it")
    shorten_qt(desk, 1)
    assert not offer(desk).isVisible()


def test_with_too_few_records_no_verdict_of_any_kind_is_shown(desk):
    shorten_qt(desk, 3)
    desk.press("Ctrl+R")
    dialog = desk.dialog(CandidateDialog)
    assert dialog.verdict.text().startswith("Too few records")
    assert (dialog.tabs.count(), dialog.effect.table.columnCount()) == (2, 3)
    assert "ready" not in dialog.effect.work.text()


def test_another_readers_marks_are_not_called_yours(desk):
    shorten_qt(desk, 5)
    desk.session.set_reviewer(Reviewer("Reader B"))
    desk.choose("candidate")
    desk.settle()
    dialog = desk.dialog(CandidateDialog)
    assert dialog.verdict.text().startswith("The new model is nearer to the approved marks.")
    assert dialog.effect.table.horizontalHeaderItem(4).text() == "New, minus approved"
