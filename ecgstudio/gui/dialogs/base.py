"""What the dialogs share, and plain messages and questions."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QSize, Qt, Slot
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.gui.single_clicks import SecondClickGuard, SingleClicks
from ecgstudio.gui.widgets import label

Handler = Callable[[], object]
_FRAME_PX = QSize(16, 48)


class Dialog(QDialog):
    """A column of widgets over a row of buttons. It deletes itself when it closes."""

    def __init__(self, parent: QWidget, title: str, width_px: int = 480) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(min(width_px, self._room().width()))
        self.body, self._row = QVBoxLayout(), QDialogButtonBox()
        self.buttons: dict[str, QPushButton] = {}
        self._handlers: dict[str, tuple[Handler | None, bool]] = {}
        self._content = QWidget()
        self._content.setLayout(self.body)
        self.body.setContentsMargins(0, 0, 0, 0)
        layout = self._column = QVBoxLayout(self)
        layout.addWidget(self._content, 1)
        layout.addWidget(self._row)

    def setVisible(self, visible: bool) -> None:
        """Never outgrow the screen. What does not fit scrolls, and the answers stay in view."""
        if visible:
            room, least = self._room(), self.minimumSizeHint()
            if least.boundedTo(room) != least:
                scroller = QScrollArea(widgetResizable=True)
                scroller.setFrameShape(QScrollArea.Shape.NoFrame)
                self._column.replaceWidget(self._content, scroller)
                scroller.setWidget(self._content)
            if not self.testAttribute(Qt.WidgetAttribute.WA_Resized):
                self.adjustSize()
            self.resize(self.size().expandedTo(least).boundedTo(room))
        super().setVisible(visible)

    def button(
        self, text: str, handler: Handler | None = None, closes: bool = False
    ) -> QPushButton:
        """Make a button. If its handler fails, the dialog stays and says why."""
        button = self.buttons[text] = QPushButton(text, autoDefault=False)
        self._handlers[text] = handler, closes
        button.setObjectName(text)
        SingleClicks(button)
        button.clicked.connect(self._dispatch)
        return button

    def add_answer(self, text: str, handler: Handler | None = None, default: bool = False) -> None:
        roles = QDialogButtonBox.ButtonRole
        self._row.addButton(
            self.button(text, handler, closes=True),
            roles.AcceptRole if handler else roles.RejectRole,
        )
        if default:
            self.buttons[text].setDefault(True)

    def add_command(self, text: str, handler: Handler) -> None:
        """Add a button beside the answers that leaves the dialog open."""
        self._row.addButton(self.button(text, handler), QDialogButtonBox.ButtonRole.ActionRole)

    def attempt(self, handler: Handler) -> bool:
        try:
            handler()
        except EcgStudioError as error:
            Message(self, "That did not work", str(error)).open()
            return False
        return True

    def _room(self) -> QSize:
        return self.screen().availableSize() - _FRAME_PX

    @Slot()
    def _dispatch(self) -> None:
        handler, closes = self._handlers[self.sender().objectName()]
        beneath = self.parentWidget()
        if closes and beneath and (window := beneath.window().windowHandle()):
            SecondClickGuard(window)
        if handler is None:
            self.reject()
        elif self.attempt(handler) and closes:
            self.accept()


class Message(Dialog):
    def __init__(
        self,
        parent: QWidget,
        title: str,
        text: str,
        details: str = "",
        offers: Mapping[str, Handler] | None = None,
        dismissal: str = "Close",
    ) -> None:
        super().__init__(parent, title, 700 if details else 520)
        self.text, self.details = text, details
        body = label(text, wrap=True)
        body.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.body.addWidget(body)
        if details:
            self.body.addWidget(box := QPlainTextEdit(readOnly=True, tabChangesFocus=True))
            box.setPlainText(details)
        for offer, handler in (offers or {}).items():
            self.add_answer(offer, handler)
        self.add_answer(dismissal, default=True)
        self.buttons[dismissal].setFocus()


class Question(Dialog):
    """Asks for one line of text."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        text: str,
        initial: str,
        answered: Callable[[str], object],
    ) -> None:
        super().__init__(parent, title)
        self.answer = QLineEdit(initial)
        self.answer.selectAll()
        self.body.addWidget(label(text, wrap=True))
        self.body.addWidget(self.answer)
        self.add_answer("OK", lambda: answered(self.answer.text().strip()), default=True)
        self.add_answer("Cancel")
        self.answer.setFocus()
