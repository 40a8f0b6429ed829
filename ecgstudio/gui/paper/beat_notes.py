"""Words along the foot of the paper: which beats are measured or excluded, and imported labels."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from ecgstudio.ecg.imported_labels import TimedLabel
from ecgstudio.ecg.measurements import Measurements
from ecgstudio.ecg.protocol import BeatChoice
from ecgstudio.ecg.spans import Span
from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.strokes import CENTRE, clipped, set_text
from ecgstudio.gui.theme import faded

_ROW_PX = 15


class BeatNote(NamedTuple):
    span: Span
    text: str
    kind: Literal["measured", "excluded", "beat", "rhythm"]


def beat_notes(measured: Measurements, labels: Iterable[TimedLabel] = ()) -> Iterator[BeatNote]:
    """Of imported beat types, all but the normal ones are shown."""
    is_three = measured.chosen is not None and measured.chosen.choice is BeatChoice.THREE
    n_used = 0
    for one in measured.beats:
        first, last = (wave.overall for wave in (one.beat.qrs, one.beat.t or one.beat.qrs))
        if one.is_excluded:
            yield BeatNote(Span(first.onset, last.offset), "excluded", "excluded")
        elif is_three and one.is_used:
            n_used += 1
            yield BeatNote(Span(first.onset, last.offset), f"{n_used} of 3", "measured")
    for sample, kind, text in labels:
        if (kind, text) != ("beat", "N"):
            yield BeatNote(
                Span(sample, sample + 1), text + (" ▸" if kind == "rhythm" else ""), kind
            )


def draw_beat_notes(painter: QPainter, geometry: Geometry, notes: Sequence[BeatNote]) -> None:
    theme, paper, view = geometry.display.theme, geometry.paper, geometry.view
    # The rhythm that holds at the left edge is named there.
    begun = [note for note in notes if note.kind == "rhythm" and note.span.start < view.start]
    shown = [*begun[-1:], *(note for note in notes if note.span.overlaps(view))]
    has_imported = any(note.kind in ("beat", "rhythm") for note in notes)
    with clipped(painter, paper):
        for span, text, kind in shown:
            row = {"beat": 1, "rhythm": 2}.get(kind, 1 + (2 if has_imported else 0))
            set_text(
                painter, theme.text if kind in ("beat", "rhythm") else theme.paper, 10, bold=True
            )
            left, right = geometry.x_of(span.start), geometry.x_of(span.stop)
            if kind == "measured" and painter.fontMetrics().horizontalAdvance(text) > right - left:
                text = text[0]
            width = max(painter.fontMetrics().horizontalAdvance(text) + 6, right - left)
            left = max(left, paper.left()) if kind == "rhythm" else (left + right - width) / 2
            box = QRectF(left, paper.bottom() - row * _ROW_PX, width, _ROW_PX - 1)
            colour = {"measured": theme.accent, "excluded": theme.muted}.get(kind, theme.window)
            painter.fillRect(box, faded(colour, 0.92))
            painter.drawText(box, CENTRE, text)
