"""A pyqtgraph plot in the theme's colours, which names the values under the pointer."""

from collections.abc import Callable
from html import escape

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent, QWheelEvent

from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.theme import Theme, faded


class Plot(pg.PlotWidget):  # type: ignore[misc]
    """`describe` words the values at a point, which is given in the axes' units."""

    def __init__(self, theme: Theme, describe: Callable[[QPointF], str]) -> None:
        super().__init__(enableMenu=False)
        self._describe = describe
        self.hover_text = pg.TextItem(ensureInBounds=False)
        self.hover_text.setParentItem(self.plotItem)
        self.hover_text.setZValue(100)
        self.hover_text.hide()
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)
        self.set_theme(theme)

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.setBackground(theme.field)
        self.hover_text.setColor(theme.on_accent)
        self.hover_text.fill = pg.mkBrush(faded(theme.accent, 0.94))
        for side in ("left", "bottom", "right"):
            axis = self.getAxis(side)
            axis.setPen(faded(theme.muted, 0.6))
            axis.setTextPen(theme.muted)
            # A "k" or "m" before a unit such as ms would be misread.
            axis.enableAutoSIPrefix(False)

    def name_axes(self, title: str, bottom: str, left: str) -> None:
        self.setTitle(escape(title), color=self.theme.text, bold=True, size="9pt")
        for side, text in (("bottom", bottom), ("left", left)):
            if text:
                self.setLabel(side, escape(text), color=self.theme.muted)

    def value_at(self, event: QMouseEvent) -> QPointF:
        point: QPointF = self.plotItem.vb.mapSceneToView(event.position())
        return point

    @guarded
    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        is_inside = self.plotItem.vb.sceneBoundingRect().contains(event.position())
        text = self._describe(self.value_at(event)) if is_inside else ""
        self.hover_text.setText(text)
        self.hover_text.setVisible(bool(text))
        size = self.hover_text.textItem.boundingRect()
        x, y = event.position().x(), event.position().y()
        fits_right = x + 12 + size.width() < self.width()
        self.hover_text.setPos(
            x + 12 if fits_right else max(x - 12 - size.width(), 0),
            max(min(y, self.height() - size.height()), 0),
        )

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def leaveEvent(self, event: QEvent) -> None:
        self.hover_text.hide()
