"""What people do by accident: double clicks, held keys, stray drags and stale dialogs."""

import threading

import pytest
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QCursor, QKeyEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from ecgstudio import EcgStudioError
from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.dialogs.base import Message
from ecgstudio.gui.dialogs.candidate.dialog import CandidateDialog
from ecgstudio.gui.paper.masks import lead_tracks
from ecgstudio.gui.session import RETRAINING
from tests.gui.desk import CTRL, LEFT, PLAIN, SHIFT, wait


def statuses(desk):
    study, key = desk.session.study, desk.session.reviewer.key
    return [study.layers(number).info(key).status.value for number in (1, 2, 3)]


@pytest.mark.parametrize(("button", "status"), [("approve", "approved"), ("flag", "flagged")])
def test_a_double_click_gives_one_verdict(desk, button, status):
    button = getattr(desk.window.selection_bar, button)
    spot = button.mapTo(desk.window, button.rect().center())
    QTest.mouseDClick(desk.window.windowHandle(), LEFT, PLAIN, spot)
    assert statuses(desk) == [status, "new", "new"]
    QTest.mouseClick(desk.window.windowHandle(), LEFT, PLAIN, spot)
    assert statuses(desk) == [status, status, "new"]


def test_a_held_enter_approves_once_even_where_qt_misses_the_repeat(desk):
    def send(kind, at_ms):
        event = QKeyEvent(kind, Qt.Key.Key_Return, PLAIN)
        event.setTimestamp(at_ms)
        event.ignore()
        QApplication.sendEvent(desk.canvas, event)

    def press(at_ms):
        send(QEvent.Type.ShortcutOverride, at_ms)
        desk.choose("approve")

    press(1000)
    # X11 repeats a key as a release and a press at the same moment.
    for at_ms in (1500, 1540):
        send(QEvent.Type.KeyRelease, at_ms)
        press(at_ms)
    assert statuses(desk) == ["approved", "new", "new"]
    send(QEvent.Type.KeyRelease, 1570)
    press(1700)
    assert statuses(desk) == ["approved", "approved", "new"]


def test_undo_and_redo_follow_the_work_from_record_to_record(desk, new_desk):
    desk.press("Return", "Right", "Shift+Right", "Return")
    desk.window.close()
    desk = new_desk()
    desk.window.studies.resume()
    steps = [
        (2, ["approved", "in progress", "new"]),
        (2, ["approved", "new", "new"]),
        (1, ["new", "new", "new"]),
    ]
    for step in steps:
        desk.press("Ctrl+Z")
        assert (desk.editor.record.id, statuses(desk)) == step
    desk.press(*["Ctrl+Shift+Z"] * 3)
    assert (desk.editor.record.id, statuses(desk)) == (2, ["approved", "approved", "new"])


def test_a_changed_record_shows_that_it_needs_approving_again(desk):
    desk.press("Return", "PgUp", "D")
    assert desk.said.startswith("Took all the marks of the whole record from the detection")
    assert desk.window.header.state.text().startswith("Changed since approval")
    assert desk.window.records.progress_text.text() == "0 of 3 approved"
    desk.press("Ctrl+Z")
    assert desk.window.header.state.text().startswith("Approved")


def test_a_t_end_stops_at_the_next_qrs(desk):
    wave, qrs = desk.waves(Kind.T)[2].overall, desk.waves(Kind.QRS)[3].overall
    desk.drag(wave.offset, qrs.offset + 30, keys=SHIFT)
    assert desk.waves(Kind.T)[2].overall.offset == qrs.onset


@pytest.mark.parametrize("where", ["between two leads", "in the ruler", "with Ctrl"])
def test_selecting_a_stretch_from_a_boundary_never_edits(desk, where):
    before, end = desk.editor.waves, desk.waves(Kind.T)[2].marks[4].offset
    geometry, start = desk.canvas.paper_geometry(), desk.point(end, 4)
    if where != "with Ctrl":
        below = lead_tracks(geometry, desk.canvas.tracing, None)[4].low_y + 9
        start.setY(round(below) if where == "between two leads" else 6)
    keys, stop = CTRL if where == "with Ctrl" else PLAIN, start + QPoint(50, 0)
    QTest.mousePress(desk.canvas.viewport(), LEFT, keys, start)
    QTest.mouseMove(desk.canvas.viewport(), stop)
    QTest.mouseRelease(desk.canvas.viewport(), LEFT, keys, stop)
    span = desk.editor.selection.span
    assert (desk.editor.waves, span.start) == (before, pytest.approx(end, abs=4))
    desk.press("U")
    assert {spans for spans in desk.editor.excerpt.markup.unreadable if spans} == {(span,)}


def test_u_after_a_drag_does_not_condemn_the_lead(desk):
    end = desk.waves(Kind.T)[2].marks[4].offset
    desk.drag(end, end + 20, lead=4)
    desk.press("U")
    assert not any(desk.editor.excerpt.markup.unreadable)
    assert desk.said.startswith("Select a stretch")


@pytest.mark.parametrize("tool", ["G", "C"])
@pytest.mark.parametrize("layout_key", ["Ctrl+1", "Ctrl+4"])
def test_a_leads_name_picks_it_whatever_the_tool(desk, tool, layout_key):
    desk.press(layout_key, tool)
    geometry = desk.canvas.paper_geometry()
    is_listed = geometry.display.layout.has_one_panel
    box = geometry.name_boxes()[8] if is_listed else geometry.name_box(geometry.panels[8])
    QTest.mouseClick(desk.canvas.viewport(), LEFT, PLAIN, box.center().toPoint())
    assert desk.editor.selection.lead == desk.canvas.paper_geometry().focus == 8


def test_a_detection_that_arrives_during_a_drag_waits_for_it(desk_with):
    desk = desk_with({})
    shown, wave = desk.editor.waves, desk.waves(Kind.T)[2]
    end = wave.overall.offset
    desk.drag(end, end + 30, release=False)
    desk.session.use_model("lssvm-global")
    desk.settle()
    assert desk.editor.waves == shown
    QTest.mouseRelease(desk.canvas.viewport(), LEFT, PLAIN, desk.point(end + 30))
    moved = desk.editor.selected_wave
    assert moved.overall.offset == pytest.approx(end + 30, abs=6)
    assert set(desk.editor.waves) ^ set(shown) == {wave, moved}


def test_an_old_candidates_dialog_goes_when_a_new_one_replaces_it(desk):
    models = desk.session.study.models
    desk.press("Ctrl+R")
    desk.answer(desk.dialog(CandidateDialog), "Decide later")
    old_key = models.entries()[0].key
    end = desk.waves(Kind.T)[2].overall.offset
    desk.drag(end, end + 30, keys=SHIFT)
    desk.press("Return", "Ctrl+R", "Right", "Ctrl+Shift+M")
    assert desk.dialogs(CandidateDialog)
    desk.settle()
    assert not desk.dialogs(CandidateDialog)
    with pytest.raises(EcgStudioError, match="no longer in the study"):
        models.use(old_key)
    assert (models.key_in_use, desk.window.commands["candidate"].isVisible()) == ("lssvm", True)


def test_a_study_that_lost_its_model_says_so_once_and_works(desk, new_desk):
    desk.session.study.database.set_setting("model", "0123456789ab")
    desk.window.close()
    desk = new_desk()
    desk.window.studies.resume()
    desk.answer(desk.dialog(Message), "Close")
    desk.choose_in("Method", "One boundary for all leads")
    assert desk.session.study.models.key_in_use == "lssvm-global"


def test_no_verdict_is_given_during_a_drag(desk):
    end = desk.waves(Kind.T)[2].overall.offset
    desk.drag(end, end + 30, release=False)
    desk.press("Return")
    assert (statuses(desk), desk.said) == (["new"] * 3, "Let go of the mouse button first.")
    QTest.mouseRelease(desk.canvas.viewport(), LEFT, PLAIN, desk.point(end + 30))
    assert desk.waves(Kind.T)[2].overall.offset == pytest.approx(end + 30, abs=6)


def test_enter_meant_for_a_record_does_not_adopt_a_model(desk):
    desk.press("Ctrl+R")
    QTest.keyClick(desk.dialog(CandidateDialog), Qt.Key.Key_Return)
    assert desk.session.study.models.key_in_use == "lssvm"


def test_leads_that_were_never_shown_are_not_approved(desk):
    desk.press("Ctrl+4", "PgDown", "Return")
    assert (statuses(desk), len(desk.canvas.paper_geometry().panels)) == (["new"] * 3, 12)
    desk.press("Return")
    assert statuses(desk) == ["new", "approved", "new"]


def test_leads_that_zoom_has_pushed_out_of_view_are_shown_before_approval(desk):
    desk.press("Ctrl+=", "Ctrl+=", "PgDown", "End", "Home", "Return")
    assert desk.said.startswith("Not approved yet: here are leads")
    desk.press(*["Return"] * 2)
    assert statuses(desk)[1] == "approved"


def test_closing_goes_ahead_if_the_work_ends_while_the_reader_is_asked(desk):
    release = threading.Event()
    desk.session.jobs.start(RETRAINING, lambda _: release.wait(20), lambda _: None)
    desk.window.close()
    assert desk.window.isVisible() and desk.dialog(Message).windowTitle() == "Work is under way"
    release.set()
    desk.wait_until(lambda: not desk.window.isVisible())


def test_the_second_click_on_a_dialogs_button_does_not_reach_the_ecg(desk):
    wave = desk.waves(Kind.T)[2].overall
    at = desk.canvas.viewport().mapTo(desk.window, desk.point(wave.peak))
    (message := Message(desk.window, "Title", "Text")).open()
    button = message.buttons["Close"]
    QCursor.setPos(desk.window.mapToGlobal(at))
    QTest.mouseClick(button, LEFT)
    QTest.mouseClick(desk.window.windowHandle(), LEFT, pos=at)
    assert desk.editor.selected_wave is None
    wait(QApplication.doubleClickInterval() + 100)
    QTest.mouseClick(desk.window.windowHandle(), LEFT, pos=at)
    assert desk.editor.selected_wave.kind is Kind.T
