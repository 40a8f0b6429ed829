"""The ECG on screen. It shows a tracing and reports gestures; it changes nothing itself."""

from dataclasses import replace

from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from ecgstudio.ecg.selection import Selection
from ecgstudio.gui.canvas import highlights
from ecgstudio.gui.canvas.editing_tool import EditingTool
from ecgstudio.gui.canvas.picture import PaperPicture
from ecgstudio.gui.canvas.pointing import is_on_name, lead_at, target_at
from ecgstudio.gui.canvas.tool import Keys, Tool
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.paper.display import Display
from ecgstudio.gui.paper.geometry import Geometry, rhythm_lead
from ecgstudio.gui.paper.grid import draw_ruler
from ecgstudio.gui.paper.masks import draw_unreadable
from ecgstudio.gui.paper.strokes import CENTRE, set_text
from ecgstudio.gui.paper.tracing import Tracing

_WHEEL_STEP = 120
_MARGIN_PX = 40


class Canvas(QWidget):
    picked = Signal(object)  # a Selection
    moved = Signal(object, int, bool)  # a Target, its new sample, and whether in similar beats too
    view_changed = Signal()
    zoom_asked = Signal(int)
    gesture_began = Signal()
    gesture_ended = Signal()
    repainted = Signal()

    def __init__(self, parent: QWidget | None = None, moves_family: bool = False) -> None:
        super().__init__(parent)
        self.moves_family = moves_family
        self.display = Display()
        self.tracing: Tracing | None = None
        self.selection = Selection()
        self.placeholder = ""
        self.baseline_share = Geometry.baseline_share
        self.pointer: QPointF | None = None
        self.is_pressed = False
        self.tool: Tool = EditingTool(self)
        self._start = 0.0
        self._focus = "II"
        self._zoom_wheel = 0
        self._picture = PaperPicture()
        self.setMouseTracking(True)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(240, 200)

    def paper_geometry(self) -> Geometry | None:
        if self.tracing is None:
            return None
        record = self.tracing.signal.recording
        focus = (
            record.leads.index(self._focus)
            if self._focus in record.leads
            else rhythm_lead(record.leads)
        )
        geometry = Geometry(
            self.display,
            self.width(),
            self.height(),
            record.leads,
            record.fs_hz,
            record.n_samples,
            0.0,
            focus,
            self.baseline_share,
        )
        start = min(
            self._start, record.n_samples - geometry.samples_across + 4 / geometry.px_per_sample
        )
        # Whole pixels keep the traces from shimmering as they scroll.
        return replace(
            geometry, start=max(round(start * geometry.px_per_sample), 0) / geometry.px_per_sample
        )

    def show_tracing(self, tracing: Tracing | None) -> None:
        self.tracing = tracing
        self.update()

    def show_selection(self, selection: Selection) -> None:
        self.selection = selection
        if self.tracing and selection.lead is not None:
            self._focus = self.tracing.signal.recording.leads[selection.lead]
        self.update()

    def set_display(self, display: Display) -> None:
        """Change the drawing, keeping the selection where it is on the screen."""
        before, self.display = self.paper_geometry(), display
        after = self.paper_geometry()
        if self.tracing and before and after:
            anchor = self.selection.position(self.tracing.markup.waves)
            if anchor is not None and before.view.holds(anchor):
                self._start = anchor - (before.x_of(anchor) - before.left) / after.px_per_sample
        self.scroll_to(self._start)

    def set_tool(self, tool: Tool) -> None:
        self.tool.reset()
        self.tool = tool
        self.unsetCursor()
        self.update()

    def scroll_to(self, start: float) -> None:
        self._start = start
        if geometry := self.paper_geometry():
            self._start = geometry.start
        self.view_changed.emit()
        self.update()

    def reveal(self, sample: int) -> None:
        """Scroll only if a sample is out of view or at its very edge."""
        geometry = self.paper_geometry()
        if (
            geometry
            and not geometry.left + _MARGIN_PX <= geometry.x_of(sample) <= self.width() - _MARGIN_PX
        ):
            self.scroll_to(sample - geometry.samples_across / 2)

    def pointed_sample(self) -> int | None:
        geometry = self.paper_geometry()
        if (
            geometry
            and self.pointer is not None
            and geometry.left <= self.pointer.x() <= geometry.x_of(geometry.n_samples)
        ):
            return geometry.sample_at(self.pointer.x())
        return None

    @guarded
    def paintEvent(self, event: QPaintEvent) -> None:
        geometry, theme = self.paper_geometry(), self.display.theme
        with QPainter(self) as painter:
            if self.tracing is None or geometry is None:
                painter.fillRect(self.rect(), theme.paper)
                set_text(painter, theme.muted, 14)
                painter.drawText(
                    self.rect().adjusted(12, 0, -12, 0),
                    CENTRE | Qt.TextFlag.TextWordWrap,
                    self.placeholder,
                )
                return
            tracing, lead = self.tool.preview(self.tracing), self.selection.lead
            self._picture.draw(painter, geometry, tracing, lead, self.devicePixelRatioF())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            draw_ruler(painter, geometry)
            draw_unreadable(painter, geometry, tracing.markup.unreadable)
            highlights.draw_approved(painter, geometry, tracing.markup.covered)
            if tracing.notice:
                highlights.draw_notice(painter, geometry, tracing.notice)
            if wave := self.selection.wave_in(tracing.markup.waves):
                highlights.draw_picked_wave(
                    painter, geometry, tracing, wave, self.selection.edge, lead
                )
            elif self.selection.span:
                highlights.draw_picked_span(painter, geometry, self.selection.span, lead)
            if (sample := self.cursor_sample()) is not None:
                highlights.draw_cursor(painter, geometry, tracing, sample, lead)
            self.tool.paint(painter, geometry, tracing)
        self.repainted.emit()

    @guarded
    def mousePressEvent(self, event: QMouseEvent) -> None:
        geometry, self.pointer = self.paper_geometry(), event.position()
        if self.tracing is None or geometry is None:
            return
        if event.button() is Qt.MouseButton.LeftButton and is_on_name(geometry, self.pointer):
            self.picked.emit(Selection(lead_at(geometry, self.pointer, None)))
        elif event.button() is Qt.MouseButton.LeftButton:
            self.is_pressed = True
            self.gesture_began.emit()
            self.tool.press(geometry, self.tracing, self.pointer, event.modifiers())
        elif event.button() is Qt.MouseButton.RightButton and not self.is_pressed:
            # The context menu acts on what was clicked, or on the swept stretch around it.
            span = self.selection.span
            if not (span and span.holds(geometry.sample_at(self.pointer.x()))):
                lead, wave, edge = target_at(
                    geometry, self.tracing, self.pointer, self.selection.lead
                )
                spot = geometry.sample_at(self.pointer.x())
                self.picked.emit(
                    Selection.of(wave, edge, lead) if wave else Selection.at(spot, lead)
                )
        self.update()

    @guarded
    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        geometry, self.pointer = self.paper_geometry(), event.position()
        if self.tracing and geometry and self.is_pressed:
            self.tool.drag(geometry, self.tracing, self.pointer, event.modifiers())
        elif geometry and is_on_name(geometry, self.pointer):
            self.setCursor(Qt.CursorShape.PointingHandCursor)
        elif self.tracing and geometry:
            self.setCursor(self.tool.hover(geometry, self.tracing, self.pointer))
        self.update()

    @guarded
    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() is Qt.MouseButton.LeftButton and self.is_pressed:
            self.is_pressed = False
            if self.tracing and (geometry := self.paper_geometry()):
                self.tool.release(geometry, self.tracing, event.modifiers())
            self.gesture_ended.emit()
            self.update()

    def abandon_gesture(self) -> None:
        if self.is_pressed:
            self.is_pressed = False
            self.tool.reset()
            self.gesture_ended.emit()
            self.update()

    @guarded
    def wheelEvent(self, event: QWheelEvent) -> None:
        geometry, turn = self.paper_geometry(), event.angleDelta().x() or event.angleDelta().y()
        if geometry is None or self.is_pressed:
            return
        if Keys.ControlModifier in event.modifiers():
            steps = int((self._zoom_wheel + turn) / _WHEEL_STEP)
            self._zoom_wheel += turn - steps * _WHEEL_STEP
            if steps:
                self.zoom_asked.emit(steps)
        else:
            self.scroll_to(geometry.start - turn / geometry.px_per_sample)

    @guarded
    def leaveEvent(self, event: QEvent) -> None:
        self.pointer = None
        self.update()

    @guarded
    def resizeEvent(self, event: QResizeEvent) -> None:
        self.view_changed.emit()

    def cursor_sample(self) -> int | None:
        """The cursor follows the pointer, or else what the keyboard has selected."""
        if self.pointer is not None or self.tracing is None:
            return self.pointed_sample()
        selection = self.selection
        return (
            selection.position(self.tracing.markup.waves)
            if selection.edge or selection.span
            else None
        )
