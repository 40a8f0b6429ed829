"""What the dialogs share, and plain messages and questions."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.gui.repeats import SingleClicks
from ecgstudio.gui.widgets import label

Handler = Callable[[], object]


class Dialog(QDialog):
    """A column of widgets over a row of buttons. It deletes itself when it closes."""

    def __init__(self, parent: QWidget, title: str, width_px: int = 480) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(width_px)
        self.body, self._row = QVBoxLayout(), QDialogButtonBox()
        self.buttons: dict[str, QPushButton] = {}
        self._handlers: dict[str, tuple[Handler | None, bool]] = {}
        layout = QVBoxLayout(self)
        layout.addLayout(self.body, 1)
        layout.addWidget(self._row)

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
        self.buttons[text].setDefault(default)

    def attempt(self, handler: Handler) -> bool:
        try:
            handler()
        except EcgStudioError as error:
            Message(self, "That did not work", str(error)).open()
            return False
        return True

    @Slot()
    def _dispatch(self) -> None:
        handler, closes = self._handlers[self.sender().objectName()]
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
