"""Small widgets that keep users' text plain, and keep the review keys out of text boxes."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import TypeVar

from PySide6.QtCore import QEvent, QObject, QSize, Qt, QTimer, Slot
from PySide6.QtGui import QAction, QKeyEvent, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import (
    QAbstractItemView,
    QLabel,
    QLineEdit,
    QListWidget,
    QProgressBar,
    QSizePolicy,
    QTableView,
    QTableWidget,
    QTableWidgetItem,
    QToolButton,
    QWidget,
)

from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.single_clicks import SingleClicks

Widget = TypeVar("Widget", bound=QWidget)
_COLUMN_GAP_PX, _WIDEST_COLUMN_PX = 10, 460
_LEAVING_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape)


def label(text: str = "", *, bold: bool = False, muted: bool = False, wrap: bool = False) -> QLabel:
    result = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    style_label(result, bold=bold, muted=muted)
    return result


def style_label(
    target: QLabel, *, bold: bool = False, muted: bool = False, scale: float = 1.0
) -> None:
    font = target.font()
    font.setBold(bold)
    font.setPointSizeF(font.pointSizeF() * scale)
    target.setFont(font)
    if muted:
        target.setForegroundRole(QPalette.ColorRole.PlaceholderText)


def tooltip(text: str) -> str:
    """Tooltips always read markup, so text is escaped for them."""
    return f"<p>{escape(text).replace(chr(10), '<br>')}</p>" if text else ""


def mouse_only(widget: Widget) -> Widget:
    """Keep the keyboard with the ECG when this is clicked."""
    widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return widget


def wrapping_list() -> QListWidget:
    result = mouse_only(QListWidget())
    result.setWordWrap(True)
    result.setSpacing(2)
    result.setAlternatingRowColors(True)
    result.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return result


def action_button(action: QAction, text: str) -> QToolButton:
    """A button for an action, under a shorter name."""
    action.setIconText(text)
    button = mouse_only(QToolButton())
    button.setDefaultAction(action)
    SingleClicks(button)
    return button


def as_plain_list(view: QTableView) -> None:
    view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
    view.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    view.setShowGrid(False)
    view.setWordWrap(False)
    view.setTabKeyNavigation(False)
    view.verticalHeader().hide()
    view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 8)
    view.horizontalHeader().setHighlightSections(False)
    view.horizontalHeader().setDefaultAlignment(
        Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
    )


class Table(QTableWidget):
    """Rows of read-only text."""

    def __init__(self, headings: Sequence[str]) -> None:
        super().__init__()
        as_plain_list(self)
        self.set_headings(headings)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultSectionSize(44)
        self.horizontalHeader().setResizeContentsPrecision(50)

    def set_headings(self, headings: Sequence[str]) -> None:
        self.setColumnCount(len(headings))
        self.setHorizontalHeaderLabels(list(headings))

    def fill(self, rows: Iterable[Sequence[str]]) -> None:
        listed = list(rows)
        self.setRowCount(len(listed))
        for row, cells in enumerate(listed):
            for column, text in enumerate(cells):
                self.setItem(row, column, item := QTableWidgetItem(text))
                item.setToolTip(tooltip(text) if len(text) > 24 else "")
        for column in range(self.columnCount() - 1):
            self.resizeColumnToContents(column)
            self.setColumnWidth(
                column, min(self.columnWidth(column) + _COLUMN_GAP_PX, _WIDEST_COLUMN_PX)
            )

    def fit_rows(self) -> None:
        """Be exactly as tall as the rows."""
        rows_px = self.verticalHeader().length() + self.horizontalHeader().sizeHint().height()
        self.setFixedHeight(rows_px + 2 * self.frameWidth())


class ElidedLabel(QLabel):
    """One line that shortens with an ellipsis rather than widen the window."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self._n_lines = 1
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)

    def show_text(self, text: str) -> None:
        if text != self.text():
            self._n_lines = text.count("\n") + 1
            self.setText(text.replace("\n", "   "))
            self.setToolTip(tooltip(text))

    def minimumSizeHint(self) -> QSize:
        return QSize(20, super().minimumSizeHint().height())

    @guarded
    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawText(self.contentsRect(), Qt.AlignmentFlag.AlignVCenter, self.shown_text())

    def shown_text(self) -> str:
        metrics, room_px = self.fontMetrics(), self.contentsRect().width() + 1
        is_cut = self._n_lines > 1 and metrics.horizontalAdvance(self.text()) > room_px
        hint = f"  (point for all {self._n_lines})" if is_cut else ""
        room_px -= metrics.horizontalAdvance(hint)
        return metrics.elidedText(self.text(), Qt.TextElideMode.ElideRight, room_px) + hint


class ProgressBar(QProgressBar):
    def __init__(self) -> None:
        super().__init__(textVisible=False)

    def show_progress(self, done: int, total: int) -> None:
        # Qt would paint the bar at once, and with it an ECG that is about to be replaced.
        self.setUpdatesEnabled(False)
        self.setRange(0, max(total, 1))
        self.setValue(done)
        self.setUpdatesEnabled(True)


class TextBox(QLineEdit):
    """While it has the keyboard, Enter ends the typing instead of approving the record."""

    def __init__(self, placeholder: str) -> None:
        super().__init__(placeholderText=placeholder)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.key() in _LEAVING_KEYS:
            if event.type() is QEvent.Type.KeyPress:
                super().event(event)
                self.clearFocus()
            event.accept()
            return True
        return super().event(event)


class Throttle(QObject):
    """Calls a slot once, a moment after the first of any number of requests."""

    def __init__(self, parent: QObject, slot: Callable[[], None], delay_ms: int) -> None:
        super().__init__(parent)
        self._timer = QTimer(self, singleShot=True, interval=delay_ms)
        self._timer.timeout.connect(slot)

    @Slot()
    def request(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    @Slot()
    def postpone(self) -> None:
        """As `request`, but wait for a pause in the requests."""
        self._timer.start()
