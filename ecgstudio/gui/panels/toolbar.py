"""The toolbar: undo, the display's scale and layout, the masks, the tools, and Retrain."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QSize, Qt, Slot
from PySide6.QtGui import QAction, QIcon, QPainter, QPixmap, QResizeEvent
from PySide6.QtWidgets import QComboBox, QSizePolicy, QToolBar, QWidget

from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.paper.display import GAINS_MM_MV, SPEEDS_MM_S, Filter, Layout
from ecgstudio.gui.paper.strokes import pen
from ecgstudio.gui.theme import faded
from ecgstudio.gui.view_state import ViewState
from ecgstudio.gui.widgets import action_button, mouse_only

# For each field of the display: its values, how one is written, and the tooltip.
_BOXES: dict[str, tuple[Sequence[Any], str, str]] = {
    "layout": (list(Layout), "{}", "Layout (Ctrl+1 to Ctrl+5)"),
    "speed_mm_s": (SPEEDS_MM_S, "{:g} mm/s", "Paper speed ([ and ])"),
    "gain_mm_mv": (GAINS_MM_MV, "{:g} mm/mV", "Gain (− and +)"),
    "filter": (list(Filter), "{}", "Filter, for the display only (L)"),
}
_LEAST_NEEDED_FIRST = ("filter", "open_files", "redo", "undo", "show_median", "tangent", "calipers")


class Toolbar(QToolBar):
    def __init__(self, view: ViewState, actions: Actions) -> None:
        super().__init__("Tools", movable=False)
        self._view, self._actions = view, actions
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.setIconSize(QSize(14, 14))
        if layout := self.layout():
            layout.setSpacing(3)
        self.toggleViewAction().setVisible(False)
        self._placed: dict[str, QAction] = {}
        self._add(open_files="Open", undo="Undo", redo="Redo")
        self.boxes: dict[str, QComboBox] = {}
        for field, (values, pattern, tip) in _BOXES.items():
            box = self.boxes[field] = mouse_only(QComboBox())
            box.setObjectName(field)
            box.setToolTip(tip)
            box.addItems([pattern.format(value) for value in values])
            box.activated.connect(self._choose)
            self._placed[field] = self.addWidget(box)
        self.addSeparator()
        self._add(**{f"show_{kind}": kind.value for kind in Kind})
        self._add(calipers="Calipers", tangent="Tangent", show_median="Median beat")
        spacer = QWidget()
        spacer.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(spacer)
        self.addActions([actions["candidate"], actions["retrain"]])
        actions["retrain"].setToolTip("Learn from the approved records, in the background (Ctrl+R)")
        view.theme_changed.connect(self._show_theme)
        view.display_changed.connect(self._show_display)
        actions["candidate"].changed.connect(self._fit)
        self._show_theme()

    @guarded
    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    @Slot()
    def _fit(self) -> None:
        """Leave out what the menus also offer, until Retrain has room."""
        widths_px = {
            one: self.widgetForAction(one).sizeHint().width() + 4 for one in self.actions()
        }
        kept = [one for one in self.actions() if one.isVisible() or one in self._placed.values()]
        excess_px = sum(max(widths_px[one], 0) for one in kept) + 16 - self.width()
        for name in _LEAST_NEEDED_FIRST:
            self._placed[name].setVisible(excess_px <= 0)
            excess_px -= widths_px[self._placed[name]]

    @Slot()
    def _show_theme(self) -> None:
        button, beside = (self.widgetForAction(self._actions[n]) for n in ("candidate", "retrain"))
        button.setStyleSheet(self._view.display.theme.prominent_button)
        # If it were taller than its neighbours, the ECG would jump when it appears.
        button.setFixedHeight(beside.sizeHint().height())

    @Slot()
    def _show_display(self) -> None:
        display = self._view.display
        for field, (values, _, _) in _BOXES.items():
            self.boxes[field].setCurrentIndex(values.index(getattr(display, field)))
        for kind in Kind:
            self._actions[f"show_{kind}"].setIcon(_swatch(display.theme.waves[kind]))
            self._actions[f"show_{kind}"].setIconVisibleInMenu(False)

    def _add(self, **texts: str) -> None:
        for name, text in texts.items():
            button = action_button(self._actions[name], text)
            button.setAutoRaise(True)
            button.setToolButtonStyle(self.toolButtonStyle())
            button.setIconSize(self.iconSize())
            self._placed[name] = self.addWidget(button)
        self.addSeparator()

    @Slot(int)
    def _choose(self, index: int) -> None:
        field = self.sender().objectName()
        self._view.change_display(**{field: _BOXES[field][0][index]})


def _swatch(colour: str) -> QIcon:
    picture = QPixmap(28, 28)
    picture.fill(faded(colour, 0.45))
    with QPainter(picture) as painter:
        painter.setPen(pen(colour, 6))
        painter.drawRect(picture.rect())
    return QIcon(picture)
