"""A simulated reader who does random things to the real window."""

import random

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QMenu

from ecgstudio.ecg.waves import Edge
from ecgstudio.gui.dialogs.base import Message
from tests.gui.desk import CTRL, LEFT, PLAIN, SHIFT, wait

# These open the system's file chooser, use the network, or end the session.
AVOIDED = {
    "open_files",
    "open_folder",
    "open_table",
    "new_study",
    "open_study",
    "demo",
    "fetch",
    "report",
    "measurements",
    "lead_table",
    "save_copy",
    "merge_study",
    "quit",
}
AVOIDED_BUTTONS = {"Export…", "Import…", "Choose a folder…", "Save the table…", "Restore", "Remove"}


class Monkey:
    def __init__(self, desk, seed):
        self.desk, self.rng = desk, random.Random(seed)
        self.entries = [
            entry for name, entry in desk.window.commands.entries.items() if name not in AVOIDED
        ]
        self.faults = []

    def act(self):
        if dialogs := self.desk.dialogs(QDialog):
            self.answer(dialogs[-1])
        else:
            if not self.desk.window.isActiveWindow():
                self.desk.activate()
            self.desk.canvas.setFocus()
            moves = {
                self.command: 60,
                self.drag_boundary: 15,
                self.drag_anywhere: 12,
                self.drag_median: 3,
                self.scroll: 4,
                self.change_record: 5,
                self.retrain: 0.5,
                self.resize: 0.5,
            }
            self.rng.choices(list(moves), list(moves.values()))[0]()
        wait(1)

    def answer(self, dialog):
        if isinstance(dialog, Message) and dialog.windowTitle() in (
            "Something went wrong",
            "The study cannot be used",
        ):
            self.faults.append(dialog.text)
        usable = [
            b for text, b in dialog.buttons.items() if b.isEnabled() and text not in AVOIDED_BUTTONS
        ]
        QTest.mouseClick(self.rng.choice(usable), LEFT)

    def command(self):
        entry = self.rng.choice(self.entries)
        if entry.keys:
            self.desk.press(entry.keys[0])
        elif self.rng.random() < 0.3:
            self.desk.choose(entry.name)
        elif self.rng.random() < 0.1:
            menu = next(
                m for m in self.desk.window.findChildren(QMenu) if m.title() == "Compare with"
            )
            menu.aboutToShow.emit()
            self.rng.choice(menu.actions()).trigger()

    def drag_boundary(self, canvas=None):
        canvas = canvas or self.desk.canvas
        geometry = canvas.paper_geometry()
        waves = (
            [w for w in canvas.tracing.markup.waves if geometry.view.holds(w.overall.peak)]
            if geometry
            else []
        )
        if waves:
            x = geometry.x_of(self.rng.choice(waves).overall.at(self.rng.choice(list(Edge))))
            y = self.rng.choice([geometry.lane.center().y(), self.rng.randrange(canvas.height())])
            self.drag(canvas, QPoint(round(x), round(y)), self.rng.randint(-30, 30))

    def drag_median(self):
        if self.desk.window.side.median.isVisible():
            self.drag_boundary(self.desk.window.side.median.canvas)

    def drag_anywhere(self):
        canvas = self.desk.canvas
        self.drag(
            canvas,
            QPoint(self.rng.randrange(1, canvas.width()), self.rng.randrange(canvas.height())),
            self.rng.randint(-200, 200),
        )

    def drag(self, canvas, start, by):
        keys = self.rng.choice([PLAIN, PLAIN, SHIFT, CTRL])
        QTest.mousePress(canvas.viewport(), LEFT, keys, start)
        QTest.mouseMove(canvas.viewport(), start + QPoint(by, 3))
        QApplication.processEvents()
        if self.rng.random() < 0.1:
            self.desk.press(self.rng.choice(["Ctrl+Z", "Del", "PgDown", "Esc", "Space"]))
        QTest.mouseRelease(
            canvas.viewport(), Qt.MouseButton.LeftButton, keys, start + QPoint(by, 3)
        )

    def scroll(self):
        self.desk.wheel(self.rng.randint(-1500, 1500))

    def change_record(self):
        table = self.desk.window.records.table
        row = self.rng.randrange(max(table.model().rowCount(), 1))
        QTest.mouseClick(
            table.viewport(), LEFT, pos=table.visualRect(table.model().index(row, 0)).center()
        )

    def retrain(self):
        self.desk.press("Ctrl+R")

    def resize(self):
        self.desk.window.resize(self.rng.randint(900, 1900), self.rng.randint(600, 1050))
