"""The tangent tool: point at a T wave's last limb, and click to end the wave at the tangent."""

from PySide6.QtCore import QLineF, QPointF
from PySide6.QtGui import QPainter

from ecgstudio.ecg.waves import Edge
from ecgstudio.gui.canvas.pointing import Target, lead_at
from ecgstudio.gui.canvas.tool import Keys, Tool
from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.strokes import clipped, draw_tag, pen
from ecgstudio.gui.paper.tracing import Tracing
from ecgstudio.gui.wording import number
from ecgstudio.study.editing.tangents import TangentAt, tangent_near


class TangentTool(Tool):
    """A click sets this lead's T end; with Ctrl every lead's, and with Shift in similar beats."""

    def press(self, geometry: Geometry, tracing: Tracing, point: QPointF, keys: Keys) -> None:
        if found := self._tangent(geometry, tracing, point):
            lead = None if Keys.ControlModifier in keys else found.lead
            target = Target(lead, found.wave, Edge.OFFSET)
            self.canvas.moved.emit(target, found.line.crossing, Keys.ShiftModifier in keys)

    def paint(self, painter: QPainter, geometry: Geometry, tracing: Tracing) -> None:
        point, theme = self.canvas.pointer, geometry.display.theme
        if point is None or (panel := geometry.panel_at(point)) is None:
            return
        text = "Point at the last limb of a T wave, in one lead"
        if found := self._tangent(geometry, tracing, point):
            line = found.line

            def on_trace(sample: int) -> QPointF:
                voltage_mv = tracing.signal.voltage_mv(found.lead, sample) or 0.0
                return QPointF(geometry.x_of(sample), geometry.y_of(panel, found.lead, voltage_mv))

            touch, level = on_trace(line.touch), on_trace(line.baseline)
            crossing = QPointF(geometry.x_of(line.crossing), level.y())
            with clipped(painter, geometry.paper):
                painter.setPen(pen(theme.accent, dashed=True))
                painter.drawLine(QLineF(level, crossing + QPointF(24, 0)))
                painter.setPen(pen(theme.accent, 1.5))
                painter.drawLine(
                    QLineF(touch + (touch - crossing) * 1.5, crossing + (crossing - touch) * 0.8)
                )
                painter.drawEllipse(crossing, 3, 3)
            qt_ms = (line.crossing - found.qrs_onset) * 1000 / geometry.fs_hz
            text = f"Click: T end in {geometry.name(found.lead)} · QT {number(qt_ms, 'ms')}"
        draw_tag(painter, theme, text, point + QPointF(14, 34), geometry.paper)

    def _tangent(self, geometry: Geometry, tracing: Tracing, point: QPointF) -> TangentAt | None:
        lead = lead_at(geometry, point, self.canvas.selection.lead)
        if lead is None or point.x() < geometry.left:
            return None
        return tangent_near(
            tracing.signal.recording, tracing.markup.waves, lead, geometry.sample_at(point.x())
        )
