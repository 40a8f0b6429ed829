"""Calipers across all leads: time, rate and voltage, and marching."""

import math

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from ecgstudio.ecg.spans import Span
from ecgstudio.gui.canvas.pointing import REACH_PX, Pointing
from ecgstudio.gui.canvas.tool import Keys, Outcome, Tool
from ecgstudio.gui.paper.geometry import LANE_PX, RULER_PX, Geometry
from ecgstudio.gui.paper.strokes import clipped, draw_tag, pen
from ecgstudio.gui.paper.tracing import Tracing
from ecgstudio.gui.theme import faded
from ecgstudio.gui.wording import number

_SHORTEST_BEAT_MS = 150
_NARROWEST_MARCH_PX = 6


class CalipersTool(Tool):
    """Drag to set the legs. Drag a leg to adjust it, or the bar to carry both."""

    marching = False
    legs: tuple[int, int] | None = None
    _lead: int | None = None
    _bar_y = 0.0
    _held: tuple[bool, bool] = (False, False)
    _held_at = 0

    def cursor(self, at: Pointing) -> Qt.CursorShape:
        shape = Qt.CursorShape
        return (shape.CrossCursor, shape.SizeHorCursor, shape.SizeAllCursor)[sum(self._legs_at(at))]

    def press(self, at: Pointing, keys: Keys) -> Outcome:
        self._held, self._held_at = self._legs_at(at), at.sample
        if not any(self._held):
            self.legs, self._held = (at.sample, at.sample), (False, True)
            self._lead, self._bar_y = at.lead, at.point.y()
        return None

    def drag(self, at: Pointing, keys: Keys) -> None:
        if self.legs:
            shift = at.sample - self._held_at
            self.legs = self.legs[0] + shift * self._held[0], self.legs[1] + shift * self._held[1]
            self._held_at += shift

    def lay_on(self, span: Span, lead: int | None) -> None:
        self.legs, self._lead = (span.start, span.stop - 1), lead
        self._bar_y = RULER_PX + LANE_PX + 14

    def reset(self) -> None:
        self.legs = None

    def reading(self, geometry: Geometry, tracing: Tracing) -> str:
        if not self.legs:
            return ""
        time_ms = abs(self.legs[1] - self.legs[0]) * 1000 / geometry.fs_hz
        parts = [number(time_ms, "ms")]
        if time_ms >= _SHORTEST_BEAT_MS:
            parts.append(number(60_000 / time_ms, "/min"))
        if self._lead is not None:
            first, second = (tracing.signal.voltage_mv(self._lead, leg) for leg in self.legs)
            if first is not None and second is not None:
                change = number(geometry.sign(self._lead) * (second - first), "mV", 2, signed=True)
                parts.append(f"{change} in {geometry.name(self._lead)}")
        return " · ".join(parts)

    def paint(self, painter: QPainter, at: Pointing) -> None:
        geometry, tracing, *_ = at
        if not self.legs:
            return
        theme, area = geometry.display.theme, geometry.paper.united(geometry.lane)
        left, right = sorted(map(geometry.x_of, self.legs))
        with clipped(painter, area):
            if self.marching and (step := right - left) >= _NARROWEST_MARCH_PX:
                painter.setPen(pen(faded(theme.accent, 0.7), dashed=True))
                for n in range(
                    math.floor((area.left() - left) / step), math.ceil((area.right() - left) / step)
                ):
                    painter.drawLine(
                        QLineF(left + n * step, area.top(), left + n * step, area.bottom())
                    )
            if right < area.left() or left > area.right():
                return
            for x in (left, right):
                painter.fillRect(QRectF(x - 0.75, area.top(), 1.5, area.height()), theme.accent)
            painter.fillRect(QRectF(left, self._bar_y - 1, right - left, 2), theme.accent)
        draw_tag(
            painter,
            theme,
            self.reading(geometry, tracing),
            QPointF(min(right, area.right()), self._bar_y),
            area,
        )

    def _legs_at(self, at: Pointing) -> tuple[bool, bool]:
        geometry, _, point, _ = at
        if not self.legs:
            return False, False
        first, second = (geometry.x_of(leg) - point.x() for leg in self.legs)
        if min(abs(first), abs(second)) <= REACH_PX:
            return abs(first) < abs(second), abs(first) >= abs(second)
        on_bar = first * second < 0 and abs(point.y() - self._bar_y) <= REACH_PX
        return on_bar, on_bar
