"""The table of the record list: its columns, and the selection of several records."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QTableView

from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.panels.record_model import COLUMNS, RecordModel
from ecgstudio.gui.preferences import Preferences
from ecgstudio.gui.widgets import as_plain_list
from ecgstudio.study.storage.listing import Order

# More columns than fit this are scrolled to, so that the ECG keeps the window.
_WIDEST_PX, _WIDEST_SHARE_OF_SCREEN = 440, 0.27


class RecordTable(QTableView):
    def __init__(self, model: RecordModel, preferences: Preferences) -> None:
        super().__init__()
        self._model, self._preferences = model, preferences
        self.setModel(model)
        as_plain_list(self)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for widget in (self, self.horizontalHeader()):
            widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        shown = preferences.get("columns", ["status", "doubt"])
        for key in COLUMNS:
            self.show_column(key, key == "name" or key in shown)

    @property
    def selected_ids(self) -> list[int]:
        """By ranges, since a list of indexes would take a second for a large study."""
        ranges = self.selectionModel().selection()
        parts = (ranges.at(number) for number in range(ranges.count()))
        return list(
            dict.fromkeys(
                i for part in parts for i in self._model.ids[part.top() : part.bottom() + 1]
            )
        )

    def shows(self, key: Order) -> bool:
        return not self.isColumnHidden(list(COLUMNS).index(key))

    def show_column(self, key: Order, is_shown: bool) -> None:
        self.setColumnHidden(list(COLUMNS).index(key), not is_shown)
        self._preferences.set("columns", [one for one in COLUMNS if self.shows(one)])
        room_px = round(_WIDEST_SHARE_OF_SCREEN * self.screen().availableGeometry().width())
        self.setMinimumWidth(min(sum(self._widths_px().values()), _WIDEST_PX, room_px))
        self._fit()

    @guarded
    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _widths_px(self) -> dict[int, int]:
        return {
            index: self.fontMetrics().horizontalAdvance(column.widest) + 12
            for index, column in enumerate(COLUMNS.values())
            if not self.isColumnHidden(index)
        }

    def _fit(self) -> None:
        widths_px = self._widths_px()
        spare_px = max(self.viewport().width() - sum(widths_px.values()), 0)
        for index, width_px in widths_px.items():
            self.setColumnWidth(index, width_px + (spare_px if index == 0 else 0))
