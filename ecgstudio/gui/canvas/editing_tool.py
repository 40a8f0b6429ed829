"""The usual tool: drag a boundary, click a wave, or sweep a stretch."""

from contextlib import suppress
from dataclasses import dataclass, replace

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter

from ecgstudio.ecg.beats import find_beats
from ecgstudio.ecg.selection import Selection, boundary_name
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind, Wave
from ecgstudio.gui.canvas.highlights import draw_picked_span, draw_picked_wave
from ecgstudio.gui.canvas.pointing import Pointing, Target
from ecgstudio.gui.canvas.tool import Keys, Move, Outcome, Tool
from ecgstudio.gui.paper.strokes import draw_tag
from ecgstudio.gui.paper.tracing import Tracing
from ecgstudio.gui.wording import number
from ecgstudio.study.editing.correction import Correction, Refused

# A hand that only means to click moves the pointer by less than this.
_DRAG_FROM_PX = 3
_TAG_SHIFT = QPointF(0, 28)


@dataclass
class _Gesture:
    target: Target
    pressed_x: float
    pressed_sample: int
    sample: int | None = None
    moved: Wave | None = None
    tracing: Tracing | None = None
    similar: bool = False

    @property
    def swept(self) -> Span | None:
        if self.sample is None or self.target.edge:
            return None
        return Span(
            min(self.pressed_sample, self.sample), max(self.pressed_sample, self.sample) + 1
        )


class EditingTool(Tool):
    """`moves_family` says that the view is a median beat, whose boundaries move in many beats."""

    def __init__(self, moves_family: bool = False) -> None:
        self._moves_family = moves_family
        self._gesture: _Gesture | None = None

    def cursor(self, at: Pointing) -> Qt.CursorShape:
        return Qt.CursorShape.SizeHorCursor if at.target.edge else Qt.CursorShape.ArrowCursor

    def press(self, at: Pointing, keys: Keys) -> Outcome:
        lead, wave, edge = target = Target(at.lead) if Keys.ControlModifier in keys else at.target
        self._gesture = _Gesture(target, at.point.x(), at.sample)
        return Selection.of(wave, edge, lead) if wave else Selection(lead)

    def drag(self, at: Pointing, keys: Keys) -> None:
        gesture, tracing = self._gesture, at.tracing
        if not gesture or (
            gesture.sample is None and abs(at.point.x() - gesture.pressed_x) < _DRAG_FROM_PX
        ):
            return
        gesture.sample, gesture.similar = at.sample, Keys.ShiftModifier in keys
        lead, wave, edge = gesture.target
        if wave and edge:
            # The boundary keeps its distance from the pointer, so it does not jump when taken.
            gesture.sample += (wave.mark(lead) or wave.overall).at(edge) - gesture.pressed_sample
            trial = Correction(tracing.markup, tracing.signal.recording, tracing.signal.span, "")
            with suppress(Refused):
                gesture.moved = trial.move(wave, edge, lead, gesture.sample)
                gesture.tracing = replace(tracing, markup=trial.markup)

    def release(self, keys: Keys) -> Outcome:
        gesture, self._gesture = self._gesture, None
        if gesture is None or gesture.sample is None:
            return None
        lead, wave, edge = gesture.target
        if wave and edge:
            return Move(wave, edge, lead, gesture.sample, Keys.ShiftModifier in keys)
        return Selection(lead, span=gesture.swept)

    def reset(self) -> None:
        self._gesture = None

    def preview(self, tracing: Tracing) -> Tracing:
        return (self._gesture and self._gesture.tracing) or tracing

    def paint(self, painter: QPainter, at: Pointing) -> None:
        (geometry, tracing, point, _), gesture = at, self._gesture
        if gesture and (span := gesture.swept):
            draw_picked_span(painter, geometry, span, gesture.target.lead)
            text = number((span.length - 1) * 1000 / geometry.fs_hz, "ms")
            draw_tag(painter, geometry.display.theme, text, point + _TAG_SHIFT, geometry.paper)
            return
        lead, wave, edge = gesture.target if gesture else at.target
        if not (wave and edge):
            return
        parts = [
            boundary_name(wave.kind, edge),
            "all leads" if lead is None else f"{geometry.name(lead)} only",
        ]
        if self._moves_family or (gesture and gesture.similar):
            parts.append("all similar beats")
        if gesture and gesture.moved:
            old, new = ((one.mark(lead) or one.overall).at(edge) for one in (wave, gesture.moved))
            parts.append(number((new - old) * 1000 / geometry.fs_hz, "ms", signed=True))
            wave = gesture.moved
            parts += _interval(tracing, wave, edge, lead)
        draw_picked_wave(painter, at, wave, edge, lead)
        text = " · ".join(parts)
        draw_tag(painter, geometry.display.theme, text, point + _TAG_SHIFT, geometry.paper)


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
