"""The usual tool: drag a boundary, click a wave, or sweep a stretch."""

from dataclasses import dataclass, replace

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter

from ecgstudio.ecg.beats import find_beats
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.selection import Selection, boundary_name
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind, Wave
from ecgstudio.gui.canvas.highlights import draw_picked_span, draw_picked_wave
from ecgstudio.gui.canvas.pointing import Target, target_at
from ecgstudio.gui.canvas.tool import Keys, Tool
from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.strokes import draw_tag
from ecgstudio.gui.paper.tracing import Tracing
from ecgstudio.gui.wording import number
from ecgstudio.study.editing.correction import Correction

# A hand that only means to click moves the pointer by less than this.
_DRAG_FROM_PX = 3


@dataclass
class _Gesture:
    target: Target
    pressed_x: float
    pressed_sample: int
    sample: int | None = None
    moved: Wave | None = None
    markup: Markup | None = None
    similar: bool = False

    @property
    def swept(self) -> Span | None:
        if self.sample is None or self.target.edge:
            return None
        return Span(
            min(self.pressed_sample, self.sample), max(self.pressed_sample, self.sample) + 1
        )


class EditingTool(Tool):
    _gesture: _Gesture | None = None

    def hover(self, geometry: Geometry, tracing: Tracing, point: QPointF) -> Qt.CursorShape:
        on_edge = self._target(geometry, tracing, point).edge
        return Qt.CursorShape.SizeHorCursor if on_edge else Qt.CursorShape.ArrowCursor

    def press(self, geometry: Geometry, tracing: Tracing, point: QPointF, keys: Keys) -> None:
        target = self._target(geometry, tracing, point)
        if Keys.ControlModifier in keys:
            target = Target(target.lead)
        self._gesture = _Gesture(target, point.x(), geometry.sample_at(point.x()))
        lead, wave, edge = target
        self.canvas.picked.emit(Selection.of(wave, edge, lead) if wave else Selection(lead))

    def drag(self, geometry: Geometry, tracing: Tracing, point: QPointF, keys: Keys) -> None:
        gesture = self._gesture
        if not gesture or (
            gesture.sample is None and abs(point.x() - gesture.pressed_x) < _DRAG_FROM_PX
        ):
            return
        gesture.sample, gesture.similar = geometry.sample_at(point.x()), Keys.ShiftModifier in keys
        lead, wave, edge = gesture.target
        if wave and edge:
            # The boundary keeps its distance from the pointer, so it does not jump when taken.
            gesture.sample += (wave.mark(lead) or wave.overall).at(edge) - gesture.pressed_sample
            correction = Correction(
                tracing.markup, tracing.signal.recording, tracing.signal.span, ""
            )
            gesture.moved, gesture.markup = (
                correction.move(wave, edge, lead, gesture.sample),
                correction.markup,
            )

    def release(self, geometry: Geometry, tracing: Tracing, keys: Keys) -> None:
        gesture, self._gesture = self._gesture, None
        if gesture is None or gesture.sample is None:
            return
        if gesture.swept:
            self.canvas.picked.emit(Selection(gesture.target.lead, span=gesture.swept))
        else:
            self.canvas.moved.emit(gesture.target, gesture.sample, Keys.ShiftModifier in keys)

    def reset(self) -> None:
        self._gesture = None

    def preview(self, tracing: Tracing) -> Tracing:
        return (
            replace(tracing, markup=self._gesture.markup)
            if self._gesture and self._gesture.markup
            else tracing
        )

    def paint(self, painter: QPainter, geometry: Geometry, tracing: Tracing) -> None:
        gesture, point = self._gesture, self.canvas.pointer
        if point is None:
            return
        if gesture and (span := gesture.swept):
            draw_picked_span(painter, geometry, span, gesture.target.lead)
            text = number((span.length - 1) * 1000 / geometry.fs_hz, "ms")
            draw_tag(painter, geometry.display.theme, text, point + QPointF(0, 28), geometry.paper)
            return
        lead, wave, edge = gesture.target if gesture else self._target(geometry, tracing, point)
        if not (wave and edge):
            return
        parts = [
            boundary_name(wave.kind, edge),
            "all leads" if lead is None else f"{geometry.name(lead)} only",
        ]
        if self.canvas.moves_family or (gesture and gesture.similar):
            parts.append("all similar beats")
        if gesture and gesture.moved:
            old, new = ((one.mark(lead) or one.overall).at(edge) for one in (wave, gesture.moved))
            parts.append(number((new - old) * 1000 / geometry.fs_hz, "ms", signed=True))
            wave = gesture.moved
            parts += _interval(tracing, wave, edge, lead)
        draw_picked_wave(painter, geometry, tracing, wave, edge, lead)
        draw_tag(
            painter,
            geometry.display.theme,
            " · ".join(parts),
            point + QPointF(0, 28),
            geometry.paper,
        )

    def _target(self, geometry: Geometry, tracing: Tracing, point: QPointF) -> Target:
        return target_at(geometry, tracing, point, self.canvas.selection.lead)


def _interval(tracing: Tracing, wave: Wave, edge: Edge, lead: int | None) -> list[str]:
    """The interval that a clinician watches while moving this boundary."""
    fs_hz = tracing.signal.recording.fs_hz
    beat = next((beat for beat in find_beats(tracing.markup.waves, fs_hz) if wave in beat), None)
    name, first, last, last_edge = wave.kind.value, wave, wave, Edge.OFFSET
    if beat and (wave.kind, edge) == (Kind.T, Edge.OFFSET):
        name, first = "QT", beat.qrs
    elif beat and (wave.kind, edge) == (Kind.P, Edge.ONSET):
        name, last, last_edge = "PR", beat.qrs, Edge.ONSET
    start, stop = first.mark(lead), last.mark(lead)
    return (
        [f"{name} {number((stop.at(last_edge) - start.onset) * 1000 / fs_hz, 'ms')}"]
        if start and stop
        else []
    )
