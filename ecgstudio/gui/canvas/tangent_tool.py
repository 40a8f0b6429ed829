"""The tangent tool: point at a T wave's last limb, and click to end the wave at the tangent."""

from PySide6.QtCore import QLineF, QPointF
from PySide6.QtGui import QPainter

from ecgstudio.ecg.waves import Edge
from ecgstudio.gui.canvas.pointing import Pointing
from ecgstudio.gui.canvas.tool import Keys, Move, Outcome, Tool
from ecgstudio.gui.paper.strokes import clipped, draw_tag, pen
from ecgstudio.gui.wording import number
from ecgstudio.study.editing.tangents import TangentAt, tangent_near


class TangentTool(Tool):
    """A click sets this lead's T end; with Ctrl the global one, with Shift in similar beats."""

    def press(self, at: Pointing, keys: Keys) -> Outcome:
        if (found := _tangent(at)) is None:
            return None
        lead = None if Keys.ControlModifier in keys else found.lead
        return Move(found.wave, Edge.OFFSET, lead, found.line.crossing, Keys.ShiftModifier in keys)

    def paint(self, painter: QPainter, at: Pointing) -> None:
        (geometry, tracing, point, _), theme = at, at.geometry.display.theme
        if at.is_on_name or (panel := geometry.panel_at(point)) is None:
            return
        text = "Point at the last limb of a T wave, in one lead"
        if found := _tangent(at):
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


def _tangent(at: Pointing) -> TangentAt | None:
    if (lead := at.lead) is None:
        return None
    return tangent_near(at.tracing.signal.recording, at.tracing.markup.waves, lead, at.sample)
