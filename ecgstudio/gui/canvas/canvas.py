"""The ECG on screen. It shows a tracing and reports gestures; it changes no marks itself."""

from dataclasses import replace

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal, Slot
from PySide6.QtGui import (
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QGraphicsView

from ecgstudio.ecg.selection import Selection
from ecgstudio.gui.canvas import highlights
from ecgstudio.gui.canvas.editing_tool import EditingTool
from ecgstudio.gui.canvas.items import PaperLayer, SceneLayer, StillLayer
from ecgstudio.gui.canvas.pointing import AWAY, Pointing
from ecgstudio.gui.canvas.tool import Move, Outcome, Tool
from ecgstudio.gui.canvas.view_box import PaperViewBox
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.paper.display import Display
from ecgstudio.gui.paper.geometry import Geometry, rhythm_lead
from ecgstudio.gui.paper.grid import draw_frame, draw_ruler, draw_screen_grid
from ecgstudio.gui.paper.masks import draw_lane, draw_legend, draw_masks
from ecgstudio.gui.paper.strokes import CENTRE, set_text
from ecgstudio.gui.paper.traces import draw_traces, paper_extent_mm
from ecgstudio.gui.paper.tracing import Tracing

_MARGIN_PX = 40


class Canvas(pg.GraphicsView):  # type: ignore[misc]
    picked = Signal(object)  # a Selection
    moved = Signal(object)  # a Move
    view_changed = Signal()
    gesture_began = Signal()
    gesture_ended = Signal()

    def __init__(self) -> None:
        # Qt sends events while the base class is still being built.
        self.box = PaperViewBox()
        self.tracing: Tracing | None = None
        self.display = Display()
        super().__init__(background=self.display.theme.paper)
        self.selection, self.placeholder = Selection(), ""
        self.baseline_share = Geometry.baseline_share
        self.pointer, self.is_pressed = AWAY, False
        self.tool: Tool = EditingTool()
        self._focus, self._is_previewing = "II", False
        self._geometry: Geometry | None = None
        self._paper = PaperLayer(self.paper_geometry, self._draw_paper)
        self._frame = StillLayer(self.paper_geometry, self._draw_frame)
        for layer in (self._paper, SceneLayer(self.paper_geometry, self._draw_dragged_masks)):
            self.box.addItem(layer, ignoreBounds=True)
        for item in (self.box, self._frame, SceneLayer(self.paper_geometry, self._draw_handles)):
            self.addItem(item)
        self.box.sigRangeChanged.connect(self._follow_box)
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.FullViewportUpdate)
        self.setCacheMode(QGraphicsView.CacheModeFlag.CacheNone)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)
        self.setMinimumSize(240, 140)

    def paper_geometry(self) -> Geometry | None:
        return self._geometry

    def show_tracing(self, tracing: Tracing | None) -> None:
        earlier, self.tracing = self.tracing, tracing
        if not (earlier and tracing and earlier.signal is tracing.signal):
            self._lay_out(self.box.corner_mm)
        self._redraw()

    def show_selection(self, selection: Selection) -> None:
        earlier, self.selection = self.selection, selection
        if self.tracing and selection.lead is not None:
            self._focus = self.tracing.signal.recording.leads[selection.lead]
        if selection.lead != earlier.lead:
            self._lay_out()
        self._show_tool()

    def set_display(self, display: Display) -> None:
        """Change the drawing, keeping the selection, or else the start, where it is on screen."""
        before, corner_mm = self._geometry, QPointF()
        if display == self.display:
            return
        if before and self.tracing:
            anchor = self.selection.position(self.tracing.markup.waves)
            sample = anchor if anchor is not None and before.view.holds(anchor) else before.start
            shift_mm = (before.x_of(sample) - before.left) / display.px_per_mm
            corner_mm.setX(sample / before.fs_hz * display.speed_mm_s - shift_mm)
            corner_mm.setY(self.box.corner_mm.y() if display.layout is self.display.layout else 0)
        self.display, self.box.zoom = display, display.zoom
        self.setBackground(display.theme.paper)
        self._lay_out(corner_mm)

    def set_tool(self, tool: Tool) -> None:
        self.tool.reset()
        self.tool = tool
        self.viewport().unsetCursor()
        self._show_tool()

    def scroll_to(self, start: float) -> None:
        if geometry := self._geometry:
            start_mm = start / geometry.fs_hz * self.display.speed_mm_s
            self.box.pan_to(QPointF(start_mm, self.box.corner_mm.y()))

    def zoom_to(self, zoom: float) -> None:
        """Zoom about the pointer or the keyboard's cursor, or else about the middle."""
        if geometry := self._geometry:
            about, sample = geometry.paper.center(), self.cursor_sample()
            if sample is not None and geometry.view.holds(sample):
                about.setX(geometry.x_of(sample))
            self.box.zoom_to(zoom, about if self.pointer == AWAY else self.pointer)

    def reveal(self, sample: int | None, lead: int | None) -> None:
        """Scroll only if a sample or a lead's row is out of view, or at its very edge."""
        if (geometry := self._geometry) is None:
            return
        inner = geometry.paper.adjusted(_MARGIN_PX, 0, -_MARGIN_PX, 0)
        rows_y = [panel.baseline_y for panel in geometry.panels if panel.lead == lead]
        if rows_y and not inner.top() <= rows_y[0] <= inner.bottom():
            self.box.pan_by(QPointF(0, rows_y[0] - inner.center().y()))
        if sample is not None and not inner.left() <= geometry.x_of(sample) <= inner.right():
            self.scroll_to(sample - geometry.samples_across / 2)

    def pointed_sample(self) -> int | None:
        geometry, x = self._geometry, self.pointer.x()
        is_on_record = geometry and geometry.left <= x <= geometry.x_of(geometry.n_samples)
        return geometry.sample_at(x) if geometry and is_on_record else None

    def cursor_sample(self) -> int | None:
        """The cursor follows the pointer, or else what the keyboard has selected."""
        if self.pointer != AWAY or self.tracing is None:
            return self.pointed_sample()
        is_a_moment = self.selection.edge or self.selection.span
        return self.selection.position(self.tracing.markup.waves) if is_a_moment else None

    def abandon_gesture(self) -> None:
        if self.is_pressed:
            self.tool.reset()
            self._end_gesture()

    @guarded
    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.pointer = event.position()
        if self.is_pressed or (at := self._pointing()) is None:
            return
        if event.button() is Qt.MouseButton.LeftButton and at.is_on_name:
            self.picked.emit(Selection(at._replace(picked=None).lead))
        elif event.button() is Qt.MouseButton.LeftButton:
            self.is_pressed = True
            self.gesture_began.emit()
            self._report(self.tool.press(at, event.modifiers()))
        elif event.button() is Qt.MouseButton.RightButton:
            # The context menu acts on what was clicked, or on the selected stretch around it.
            (lead, wave, edge), span = at.target, self.selection.span
            if not (span and span.holds(at.sample)):
                self._report(
                    Selection.of(wave, edge, lead) if wave else Selection.at(at.sample, lead)
                )

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    @guarded
    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        earlier, self.pointer = self.pointer, event.position()
        if (at := self._pointing()) is None:
            return
        if self.is_pressed:
            self.tool.drag(at, event.modifiers())
        elif Qt.MouseButton.MiddleButton in event.buttons():
            self.viewport().setCursor(Qt.CursorShape.ClosedHandCursor)
            self.box.pan_by(earlier - self.pointer)
        else:
            hand = Qt.CursorShape.PointingHandCursor
            self.viewport().setCursor(hand if at.is_on_name else self.tool.cursor(at))
        self._show_tool()

    @guarded
    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() is Qt.MouseButton.LeftButton and self.is_pressed:
            self._report(self.tool.release(event.modifiers()))
            self._end_gesture()

    @guarded
    def wheelEvent(self, event: QWheelEvent) -> None:
        if self._geometry and not self.is_pressed:
            self.box.turn_wheel(event, scrolls_rows=self._geometry.hidden_rows_px > 0)

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() is QEvent.Type.Leave:
            self.pointer = AWAY
            self._show_tool()
        elif (
            isinstance(event, QNativeGestureEvent)
            and event.gestureType() is Qt.NativeGestureType.ZoomNativeGesture
        ):
            if self._geometry and not self.is_pressed:
                self.box.zoom_to(self.box.zoom * (1 + event.value()), event.position())
            return True
        return bool(super().viewportEvent(event))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()

    keyReleaseEvent = keyPressEvent

    @guarded
    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self.tracing:
            self._lay_out()

    @guarded
    def drawForeground(self, painter: QPainter, area: QRectF) -> None:
        if self.tracing is None:
            set_text(painter, self.display.theme.muted, 14)
            painter.drawText(
                area.adjusted(12, 0, -12, 0), CENTRE | Qt.TextFlag.TextWordWrap, self.placeholder
            )

    def _lay_out(self, corner_mm: QPointF | None = None) -> None:
        """Fit the view box to the widget and the signal, and paint every layer anew."""
        self._geometry = None
        self._redraw()
        if self.tracing:
            geometry = self._geometry_at(QPointF())
            self.box.unzoomed_px_per_mm = self.display.px_per_mm / self.display.zoom
            self.box.extent_mm = paper_extent_mm(geometry, self.tracing.signal)
            self.box.blockSignals(True)
            self.box.setGeometry(geometry.paper)
            if corner_mm is None:
                self.box.pan_to(
                    self.box.corner_mm, self.box.corner_mm.x() if self.box.zoom > 1 else 0
                )
            else:
                self.box.pan_to(corner_mm)
            self.box.blockSignals(False)
        self._follow_box()

    @Slot()
    def _follow_box(self) -> None:
        self.display = replace(self.display, zoom=self.box.zoom)
        self._geometry = self._geometry_at(self.box.corner_mm) if self.tracing else None
        self._show_tool()
        self.view_changed.emit()

    def _geometry_at(self, corner_mm: QPointF) -> Geometry:
        assert self.tracing
        record, display = self.tracing.signal.recording, self.display
        leads = record.leads
        return Geometry(
            *(display, self.width(), self.height(), leads, record.fs_hz, record.n_samples),
            start=corner_mm.x() / display.speed_mm_s * record.fs_hz,
            top_px=round(corner_mm.y() * display.px_per_mm),
            focus=leads.index(self._focus) if self._focus in leads else rhythm_lead(leads),
            baseline_share=self.baseline_share,
            peaks_mv=self.tracing.signal.peaks_mv,
        )

    def _pointing(self) -> Pointing | None:
        if self.tracing is None or self._geometry is None:
            return None
        return Pointing(self._geometry, self.tracing, self.pointer, self.selection.lead)

    def _report(self, outcome: Outcome) -> None:
        if outcome:
            (self.moved if isinstance(outcome, Move) else self.picked).emit(outcome)

    def _end_gesture(self) -> None:
        self.is_pressed = False
        self.gesture_ended.emit()
        self._show_tool()

    def _redraw(self) -> None:
        self._paper.redraw()
        self._frame.redraw()
        self._show_tool()

    def _show_tool(self) -> None:
        """While a gesture changes the masks, they are drawn apart from the paper's picture."""
        is_previewing = bool(self.tracing and self.tool.preview(self.tracing) is not self.tracing)
        if is_previewing != self._is_previewing:
            self._is_previewing = is_previewing
            self._paper.redraw()
        self.viewport().update()

    def _draw_paper(self, painter: QPainter, geometry: Geometry) -> None:
        draw_screen_grid(painter, geometry)
        if tracing := self.tracing:
            if not self._is_previewing:
                draw_masks(painter, geometry, tracing, self.selection.lead)
            ratio = self.devicePixelRatioF()
            draw_traces(painter, geometry, tracing.signal, self.selection.lead, ratio)

    def _draw_dragged_masks(self, painter: QPainter, geometry: Geometry) -> None:
        if self.tracing and self._is_previewing:
            draw_masks(painter, geometry, self.tool.preview(self.tracing), self.selection.lead)

    def _draw_frame(self, painter: QPainter, geometry: Geometry) -> None:
        if self.tracing:
            draw_frame(painter, geometry, self.selection.lead)
            draw_legend(painter, geometry, self.tracing)

    def _draw_handles(self, painter: QPainter, geometry: Geometry) -> None:
        if self.tracing:
            shown = self.tool.preview(self.tracing)
            at = Pointing(geometry, shown, self.pointer, self.selection.lead)
            draw_ruler(painter, geometry)
            draw_lane(painter, geometry, shown)
            highlights.draw_highlights(painter, at, self.selection, self.cursor_sample())
            self.tool.paint(painter, at)
