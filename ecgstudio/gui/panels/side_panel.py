"""A panel that follows the record in view, and does no work while it is hidden."""

from PySide6.QtCore import Slot
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import Throttle

# Long enough for the ECG to be drawn first, and for a held key to repeat.
_AFTER_THE_ECG_MS = 60


class SidePanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.outdated = Throttle(self, self._refresh_if_shown, _AFTER_THE_ECG_MS)
        session.record_opened.connect(self.outdated.postpone)
        session.markup_changed.connect(self.outdated.postpone)

    def refresh(self) -> None:
        """Show the session as it is now."""
        raise NotImplementedError

    @guarded
    def showEvent(self, event: QShowEvent) -> None:
        self.outdated.request()

    @Slot()
    def _refresh_if_shown(self) -> None:
        if self.isVisible():
            self.refresh()
