"""What every controller works with. Each is handed any further part that it needs."""

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from ecgstudio.gui.actions import Actions
from ecgstudio.gui.session import Session


class Controller(QObject):
    """Gives some of the actions their meaning. `window` serves only as the dialogs' parent."""

    def __init__(self, window: QWidget, session: Session, actions: Actions) -> None:
        super().__init__(window)
        self.window = window
        self.session = session
        self.view = session.view
        self.actions = actions
