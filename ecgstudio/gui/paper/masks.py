"""The square-wave masks. Height tells the kinds apart, and line style tells their origin."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import Enum
from functools import cache
from typing import NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetrics, QPainter

from ecgstudio.ecg.assessment import is_doubted
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind, Mark, Source, Wave
from ecgstudio.gui.paper.geometry import FOOTER_PX, Geometry
from ecgstudio.gui.paper.strokes import CENTRE, LEFT, clipped, pen, set_text
from ecgstudio.gui.paper.tracing import Tracing
from ecgstudio.gui.theme import Theme, faded

_HEIGHT = {Kind.P: 0.55, Kind.QRS: 1.0, Kind.T: 0.75}
_TALLEST_MM, _BELOW_BASELINE_MM = 10.0, 2.0
_FILL = 0.1
_INITIAL = {Kind.P: "P", Kind.QRS: "R", Kind.T: "T"}


class Style(Enum):
    DETECTED = "detected"
    UNCERTAIN = "uncertain"
    CORRECTED = "corrected"
    IMPORTED = "imported"


class Track(NamedTuple):
    """A row of masks for one lead, or with None the global ones, rising from `low_y`."""

    lead: int | None
    left: float
    right: float
    low_y: float
    height: float
    is_lane: bool = False

    def box(self, geometry: Geometry, kind: Kind, mark: Mark) -> QRectF:
        height = self.height * _HEIGHT[kind]
        width = (mark.offset - mark.onset) * geometry.px_per_sample
        return QRectF(geometry.x_of(mark.onset), self.low_y - height, width, height)


def lane_track(geometry: Geometry, tracing: Tracing) -> Track:
    lane, below_px = geometry.lane, 9 if tracing.compared else 2
    low_y = lane.bottom() - below_px
    return Track(None, lane.left(), lane.right(), low_y, low_y - lane.top() - 3, is_lane=True)


def lead_tracks(geometry: Geometry, tracing: Tracing, picked: int | None) -> list[Track]:
    """Return a track for each panel. Superimposed leads show the picked lead's masks."""
    px_per_mm, rows = geometry.display.px_per_mm, []
    for lead, area, baseline_y in geometry.panels:
        height = min(area.height() * (0.5 if tracing.compared else 0.68), _TALLEST_MM * px_per_mm)
        low_y = baseline_y + min(_BELOW_BASELINE_MM * px_per_mm, height * 0.25)
        own = picked if lead is None else lead
        rows.append(Track(own, area.left(), area.right(), low_y, height))
    return rows


def shown(geometry: Geometry, waves: Iterable[Wave]) -> list[Wave]:
    left, right = map(geometry.sample_at, geometry.drawn)
    drawn, hidden = Span(left, right + 1), geometry.display.hidden
    return [wave for wave in waves if wave.kind not in hidden and wave.extent.overlaps(drawn)]


def draw_masks(painter: QPainter, geometry: Geometry, tracing: Tracing, picked: int | None) -> None:
    columns: dict[tuple[float, float], list[Track]] = defaultdict(list)
    for track in lead_tracks(geometry, tracing, picked):
        if track.left < geometry.drawn[1] and track.right > geometry.drawn[0]:
            columns[track.left, track.right].append(track)
    for (left, right), rows in columns.items():
        with clipped(painter, QRectF(left, 0, right - left, geometry.height)):
            _draw_tracks(painter, geometry, tracing, rows)


def draw_lane(painter: QPainter, geometry: Geometry, tracing: Tracing) -> None:
    """Draw the global masks, each with as much of its name as there is room for."""
    lane, approved = lane_track(geometry, tracing), tracing.markup.covered
    with clipped(painter, geometry.lane.adjusted(0, -4, 0, 0)):
        _draw_tracks(painter, geometry, tracing, [lane])
        set_text(painter, geometry.display.theme.text, 10, bold=True)
        for text, box in lane_labels(
            painter.fontMetrics(), geometry, lane, tracing.markup.waves, approved
        ):
            painter.drawText(box, CENTRE | Qt.TextFlag.TextDontClip, text)


def lane_labels(
    metrics: QFontMetrics,
    geometry: Geometry,
    lane: Track,
    waves: Iterable[Wave],
    approved: Sequence[Span],
) -> list[tuple[str, QRectF]]:
    """Return labels that do not overlap. Question marks come first, and then the complexes."""
    width_px, labels = cache(metrics.horizontalAdvance), list[tuple[str, QRectF]]()
    doubted = [(is_doubted(wave, approved), wave) for wave in shown(geometry, waves)]
    for is_unsure, wave in sorted(doubted, key=lambda one: (not one[0], one[1].kind != Kind.QRS)):
        mask = lane.box(geometry, wave.kind, wave.overall)
        for text in (f"{wave.kind}?", "?") if is_unsure else (wave.kind.value, _INITIAL[wave.kind]):
            box = QRectF(
                mask.center().x() - width_px(text) / 2,
                mask.top(),
                width_px(text),
                mask.height() + 1,
            )
            fits = text == "?" or box.width() < mask.width() + 1
            if fits and not any(box.intersects(other) for _, other in labels):
                labels.append((text, box))
                break
    return labels


def _draw_tracks(
    painter: QPainter, geometry: Geometry, tracing: Tracing, rows: list[Track]
) -> None:
    waves, approved = shown(geometry, tracing.markup.waves), tracing.markup.covered
    doubted = [is_doubted(wave, approved) for wave in waves]
    compared = shown(geometry, tracing.compared.waves) if tracing.compared else []
    batch = _Batch(geometry.display.theme)
    for track in rows:
        if len(geometry.display.hidden) < len(Kind):
            left, right = (
                max(track.left, geometry.x_of(0)),
                min(track.right, geometry.x_of(geometry.n_samples - 1)),
            )
            batch.lows.append(QLineF(left, track.low_y, max(right, left), track.low_y))
        batch.add_row(geometry, track, waves, doubted)
        for wave in compared:
            if mark := wave.mark(track.lead):
                batch.add_below(wave.kind, track.box(geometry, wave.kind, mark), track)
    batch.draw(painter)


def draw_legend(painter: QPainter, geometry: Geometry, tracing: Tracing) -> None:
    """Explain the line styles in the footer, as far as there is room beside the caption."""
    if not tracing.markup.waves:
        return
    theme, middle_y = geometry.display.theme, geometry.height - FOOTER_PX / 2
    set_text(painter, theme.text, 12)
    free_from = painter.fontMetrics().horizontalAdvance(geometry.display.caption) + 24
    entries: list[tuple[Style | None, str]] = [(style, style.value) for style in reversed(Style)]
    if tracing.compared:
        entries.insert(0, (None, f"below the line: {tracing.compared.title}"))
    right, batch = geometry.width - 6, _Batch(theme, theme.muted)
    set_text(painter, theme.muted, 11)
    styles_px = sum(painter.fontMetrics().horizontalAdvance(style.value) + 34 for style in Style)
    for style, text in entries:
        set_text(painter, theme.muted if style else theme.text, 11, bold=style is None)
        left = right - painter.fontMetrics().horizontalAdvance(text)
        # A part of the legend, such as "imported" alone, would seem to describe the record.
        is_first_style = style is list(Style)[-1]
        if left - 22 < free_from or (is_first_style and right - styles_px < free_from):
            break
        painter.drawText(QRectF(left, middle_y - 8, right - left + 4, 16), LEFT, text)
        if style:
            batch.add_styled(Kind.P, QRectF(left - 20, middle_y - 4, 14, 10), style, style)
        right = left - 34 + (18 if style is None else 0)
    batch.draw(painter)


class _Batch:
    """Collects shapes by pen, since a call for each mask would be too slow to scroll."""

    def __init__(self, theme: Theme, colour: str | None = None) -> None:
        self._theme = theme
        self._colours = dict.fromkeys(Kind, colour) if colour else theme.waves
        self.lows: list[QLineF] = []
        self._boxes: dict[tuple[Kind, bool], list[QRectF]] = defaultdict(list)
        self._solid: dict[Kind, list[QRectF]] = defaultdict(list)
        self._below: dict[Kind, list[QRectF]] = defaultdict(list)
        self._open: list[tuple[Kind, QRectF, Mark]] = []

    def add_row(
        self, geometry: Geometry, track: Track, waves: Sequence[Wave], doubted: Sequence[bool]
    ) -> None:
        # This runs for every mask of every frame, so `Track.box` is written out.
        zero_x, scale, lead, low_y = (
            geometry.x_of(0),
            geometry.px_per_sample,
            track.lead,
            track.low_y,
        )
        heights, detected = {kind: track.height * _HEIGHT[kind] for kind in Kind}, Source.MODEL
        for wave, is_unsure in zip(waves, doubted, strict=True):
            if mark := wave.overall if lead is None else wave.marks[lead]:
                onset, _, offset, _, first, last = mark
                height = heights[wave.kind]
                box = QRectF(
                    zero_x + onset * scale, low_y - height, (offset - onset) * scale, height
                )
                if first[0] is last[0] is detected:
                    self._boxes[wave.kind, is_unsure].append(box)
                else:
                    self._add_corrected(wave.kind, box, mark)

    def _add_corrected(self, kind: Kind, box: QRectF, mark: Mark) -> None:
        first, last = mark.onset_origin.source, mark.offset_origin.source
        if Source.UNMARKED in (first, last):
            self._open.append((kind, box, mark))
            self._decorate(kind, box, _style(first), _style(last))
        else:
            self.add_styled(kind, box, _style(first), _style(last))

    def add_styled(self, kind: Kind, box: QRectF, onset: Style, offset: Style) -> None:
        self._boxes[kind, onset is Style.UNCERTAIN].append(box)
        self._decorate(kind, box, onset, offset)

    def add_below(self, kind: Kind, box: QRectF, track: Track) -> None:
        depth = 7 if track.is_lane else box.height() * 0.45
        self._below[kind].append(QRectF(box.left(), track.low_y + 1, max(box.width(), 1), depth))

    def draw(self, painter: QPainter) -> None:
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(pen(faded(self._theme.muted, 0.3)))
        painter.drawLines(self.lows)
        for (kind, doubted), boxes in self._boxes.items():
            painter.setPen(pen(faded(self._colours[kind], 1 if doubted else 0.8), dashed=doubted))
            painter.setBrush(faded(self._colours[kind], 0 if doubted else _FILL))
            painter.drawRects(boxes)
        for kind, boxes in self._below.items():
            painter.setPen(pen(self._theme.muted))
            painter.setBrush(faded(self._colours[kind], 0.4))
            painter.drawRects(boxes)
        painter.setPen(Qt.PenStyle.NoPen)
        for kind, boxes in self._solid.items():
            painter.setBrush(QColor(self._colours[kind]))
            painter.drawRects(boxes)
        painter.restore()
        for kind, box, mark in self._open:
            # A boundary that nobody marked is a ramp, not a step.
            before, after = ((7 if mark.known(edge) is None else 0) for edge in Edge)
            foot, toe = box.bottomLeft() - QPointF(before, 0), box.bottomRight() + QPointF(after, 0)
            painter.setPen(pen(self._colours[kind]))
            painter.drawPolyline([foot, box.topLeft(), box.topRight(), toe])

    def _decorate(self, kind: Kind, box: QRectF, onset: Style, offset: Style) -> None:
        solid, top = self._solid[kind], box.top()
        for style, x in ((onset, box.left()), (offset, box.right())):
            if style is Style.CORRECTED:
                solid += QRectF(x - 0.5, top, 2, box.height()), QRectF(x - 2.5, top - 3, 6, 5)
        if Style.IMPORTED in (onset, offset):
            solid.append(QRectF(box.left(), top - 1, box.width() + 1, 2.5))


def _style(source: Source) -> Style:
    if source in (Source.READER, Source.PROPAGATED):
        return Style.CORRECTED
    return Style.IMPORTED if source is Source.FILE else Style.DETECTED


def draw_unreadable(
    painter: QPainter, geometry: Geometry, by_lead: Sequence[Sequence[Span]]
) -> None:
    theme = geometry.display.theme
    for lead, area, _ in geometry.panels if any(by_lead) else ():
        spans = by_lead[lead] if lead is not None else set.intersection(*map(set, by_lead))
        for span in spans:
            left, right = geometry.x_of(span.start), geometry.x_of(span.stop)
            box = QRectF(left, area.top(), right - left, area.height()).intersected(area)
            painter.fillRect(box, faded(theme.paper, 0.55))
            painter.fillRect(box, QBrush(faded(theme.muted, 0.5), Qt.BrushStyle.BDiagPattern))
            set_text(painter, theme.muted, 11, bold=True)
            if box.width() > 80:
                painter.drawText(box.adjusted(4, 0, 0, 0), Qt.AlignmentFlag.AlignTop, "unreadable")
