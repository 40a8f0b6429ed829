"""A file's first rows, with a choice of lead above each column."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QEvent, QObject, Qt, Signal, Slot
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QAbstractItemView, QComboBox, QTableWidget, QTableWidgetItem

from ecgstudio.ecg.leads import INVERTED_AVR, STANDARD_LEADS
from ecgstudio.formats.interface import NO_LEAD
from ecgstudio.gui.widgets import as_plain_list, tooltip

_NONE, _ALL_TWELVE = "none", "twelve leads, I to V6, from here on"
_CHOICES = (
    _NONE,
    *STANDARD_LEADS,
    "ECG",
    INVERTED_AVR,
    "V7",
    "V8",
    "V9",
    "V3R",
    "V4R",
    "X",
    "Y",
    "Z",
)
_LONGEST_CELL = 300
_ROWS_ABOVE = 2
_NARROWEST_PX, _WIDEST_PX = 68, 170


class ColumnTable(QTableWidget):
    lead_chosen = Signal(int)  # the column
    row_picked = Signal(int)  # the row's number in the file

    def __init__(self) -> None:
        super().__init__()
        as_plain_list(self)
        self.boxes: list[QComboBox] = []
        self._numbers: list[int] = []
        self._widths_px: list[int] = []
        self._shown: object = None
        self.setShowGrid(True)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().show()
        self.verticalHeader().setMinimumSectionSize(self.fontMetrics().height())
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 3)
        self.horizontalHeader().setFixedHeight(QComboBox().sizeHint().height() + 2)
        self.horizontalHeader().sectionResized.connect(self._place_boxes)
        self.horizontalScrollBar().valueChanged.connect(self._place_boxes)
        self.cellClicked.connect(self._pick_row)
        self.verticalHeader().sectionClicked.connect(self._pick_row)

    @property
    def leads(self) -> tuple[str, ...]:
        texts = (box.currentText() for box in self.boxes)
        return tuple(NO_LEAD if text == _NONE else text for text in texts)

    def show_rows(self, rows: Mapping[int, Sequence[str]], first_row: int, width: int) -> None:
        """Show `width` columns. The rows above `first_row` are greyed."""
        if self._shown == (rows, first_row, width):
            return
        self._shown, self._numbers = (rows, first_row, width), list(rows)
        self.clear()
        self.setRowCount(len(rows))
        self.setColumnCount(width)
        self.setHorizontalHeaderLabels([""] * width)
        self.setVerticalHeaderLabels([str(number or "") for number in rows])
        self.clearSpans()
        for row, (number, cells) in enumerate(rows.items()):
            self._fill_row(row, cells, is_above=number < first_row)
        samples = [cells for number, cells in rows.items() if number >= first_row][:20]
        self._widths_px.clear()
        for column in range(width):
            texts = ("".join(cells[column : column + 1]) for cells in samples)
            text_px = max(map(self.fontMetrics().horizontalAdvance, texts), default=0)
            self._widths_px.append(min(max(text_px + 14, _NARROWEST_PX), _WIDEST_PX))
            self.setColumnWidth(column, self._widths_px[-1])
        # With few columns, the last one makes room for the text above them.
        self.horizontalHeader().setStretchLastSection(True)
        self._fit_boxes(width)
        self.updateGeometries()
        n_above = sum(number < first_row for number in rows)
        top = self.model().index(max(n_above - _ROWS_ABOVE, 0), 0)
        self.scrollTo(top, QAbstractItemView.ScrollHint.PositionAtTop)

    def show_leads(self, leads: Sequence[str]) -> None:
        for box, lead in zip(self.boxes, leads, strict=True):
            text = _NONE if lead == NO_LEAD else lead
            if box.findText(text) < 0:
                box.insertItem(len(_CHOICES), text)
            box.setCurrentText(text)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Tab brings a column that is out of view into it."""
        if event.type() is QEvent.Type.FocusIn and isinstance(watched, QComboBox):
            column = self.boxes.index(watched)
            self.scrollTo(self.model().index(max(self.rowAt(0), 0), column))
        return super().eventFilter(watched, event)

    def _fill_row(self, row: int, cells: Sequence[str], is_above: bool) -> None:
        width = self.columnCount()
        # A title or a remark is one text, however the separator cuts it up.
        is_short = len(cells) < max(width - 1, 2)
        is_text = is_above and width > 1 and (is_short or any(cells[width:]))
        if is_text or (width == 1 and len(cells) > 1):
            cells = [" ".join(cells)]
        if is_text:
            self.setSpan(row, 0, 1, width)
        for column, text in enumerate(cells[:width]):
            item = QTableWidgetItem(text[:_LONGEST_CELL])
            if is_above:
                item.setForeground(self.palette().brush(QPalette.ColorRole.PlaceholderText))
                item.setBackground(self.palette().brush(QPalette.ColorRole.Window))
                item.setToolTip(tooltip(text[:_LONGEST_CELL]))
            self.setItem(row, column, item)

    def _fit_boxes(self, width: int) -> None:
        while len(self.boxes) > width:
            self.boxes.pop().deleteLater()
        while len(self.boxes) < width:
            box = QComboBox(self.horizontalHeader().viewport(), maxVisibleItems=len(_CHOICES) + 1)
            box.addItems(_CHOICES)
            box.view().setMinimumWidth(self.fontMetrics().horizontalAdvance(_ALL_TWELVE) + 40)
            box.setAccessibleName(f"Lead in column {len(self.boxes) + 1}")
            box.setToolTip(f"The lead in column {len(self.boxes) + 1}")
            box.activated.connect(self._report_choice)
            box.installEventFilter(self)
            box.show()
            self.boxes.append(box)
        for column, box in enumerate(self.boxes):
            has_room, at = column + len(STANDARD_LEADS) <= width, box.findText(_ALL_TWELVE)
            if has_room and at < 0:
                # Last, so that the arrow keys do not pass over it on their way to a lead.
                box.addItem(_ALL_TWELVE)
            elif not has_room:
                box.removeItem(at)
        self._place_boxes()

    @Slot()
    def _place_boxes(self) -> None:
        header = self.horizontalHeader()
        for column, (box, width_px) in enumerate(zip(self.boxes, self._widths_px, strict=False)):
            box.setGeometry(
                header.sectionViewportPosition(column), 0, width_px, header.height() - 1
            )

    @Slot()
    def _report_choice(self) -> None:
        column = next(at for at, box in enumerate(self.boxes) if box is self.sender())
        if self.boxes[column].currentText() == _ALL_TWELVE:
            leads = [NO_LEAD] * len(self.boxes)
            leads[column : column + len(STANDARD_LEADS)] = STANDARD_LEADS
            self.show_leads(leads)
        self.lead_chosen.emit(column)

    @Slot(int)
    def _pick_row(self, row: int) -> None:
        self.row_picked.emit(max(self._numbers[row], 1))
