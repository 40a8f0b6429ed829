"""What every controller works with."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

if TYPE_CHECKING:
    from ecgstudio.gui.window import MainWindow


class Controller(QObject):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)
        self.window = window
        self.session = window.session
        self.preferences = window.session.preferences
        self.actions = window.commands
        self.canvas = window.ecg.canvas
        self.set_up()

    def set_up(self) -> None:
        """Bind the actions, and connect to the session."""
        raise NotImplementedError

    def say(self, text: str) -> None:
        self.session.said.emit(text, False)
