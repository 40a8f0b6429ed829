"""Small screens and other keyboards."""

import pytest
from PySide6.QtCore import QEvent, QPoint, QRect, QSize, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractButton, QApplication

from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.dialogs.base import Dialog
from tests.gui.desk import CTRL, PLAIN, wait

# What is left of 1366 × 768, and of 1920 × 1080 at double size, beside a task bar and a title.
SCREENS = [(1366, 690), (960, 490)]
DIALOGS = (
    *("retrain", "retrain_options", "sets", "models", "export", "shortcuts", "calibrate"),
    *("protocol", "filter", "progress", "qt_unmeasurable", "agreement"),
)


def hidden_buttons(window):
    def area(button):
        return QRect(button.mapTo(window, QPoint()), button.size())

    buttons = [one for one in window.findChildren(QAbstractButton) if one.window() is window]
    return [
        one.text()
        for one in buttons
        if one.isVisible()
        and (not window.rect().contains(area(one)) or one.objectName() == "qt_toolbar_ext_button")
    ]


@pytest.mark.parametrize("size", SCREENS)
def test_the_window_fits_with_the_median_beat_open(desk, size):
    desk.press("M", "Ctrl+R", "Right")
    desk.settle()
    desk.window.resize(*size)
    wait(50)
    assert desk.window.size().toTuple() == size
    assert not hidden_buttons(desk.window)
    for name in ("retrain", "candidate"):
        assert desk.window.toolbar.widgetForAction(desk.window.commands[name]).isVisible()


@pytest.mark.parametrize("size", SCREENS)
def test_every_dialog_fits_with_its_answers_in_view(desk, monkeypatch, size):
    monkeypatch.setattr(Dialog, "_room", lambda _: QSize(*size))
    desk.press("Return")
    for name in DIALOGS:
        desk.choose(name)
        dialog = desk.dialog(Dialog)
        desk.settle()
        assert dialog.size().boundedTo(QSize(*size)) == dialog.size(), name
        assert not hidden_buttons(dialog), name
        dialog.close()


def press(desk, letter, scan_code, keys=PLAIN):
    for kind in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress, QEvent.Type.KeyRelease):
        event = QKeyEvent(kind, ord(letter), keys, scan_code, 0, 0, letter.lower())
        QApplication.sendEvent(QApplication.focusWidget(), event)


@pytest.mark.parametrize(("p", "z"), [("З", "Я"), ("Π", "Ζ"), ("פ", "ז")])
def test_shortcuts_go_by_the_keys_place_in_other_scripts(desk, monkeypatch, p, z):
    monkeypatch.setattr("sys.platform", "linux")
    press(desk, p, 33, Qt.KeyboardModifier.ShiftModifier)
    assert not desk.waves(Kind.P)
    press(desk, z, 52, CTRL)
    assert desk.waves(Kind.P)


def test_other_scripts_are_still_text_in_a_note(desk):
    desk.press("Ctrl+Return")
    press(desk, "А", 41)
    assert (desk.window.records.note.text(), desk.editor.record.id) == ("а", 1)
