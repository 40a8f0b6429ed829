"""The ECG curves."""

from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from ecgstudio.ecg.arrays import Floats
from ecgstudio.gui.paper.geometry import Geometry, Panel
from ecgstudio.gui.paper.strokes import clipped, polylines
from ecgstudio.gui.paper.tracing import DisplayedSignal
from ecgstudio.gui.theme import faded

_PRINT_WIDTH_PX = 0.85
_END_MARGIN_PX = 4
# Anything larger is an artefact, which need not be reachable by panning.
_MOST_MV = 10.0
# Far outside the paper, yet safe for the rasteriser's fixed-point arithmetic.
_FARTHEST_PX = 20_000


def draw_traces(
    painter: QPainter,
    geometry: Geometry,
    trace: DisplayedSignal,
    picked: int | None,
    pixel_ratio: float | None,
) -> None:
    """Draw for a screen with this device pixel ratio, or with None every sample as a vector."""
    colour = geometry.display.theme.trace
    for panel in geometry.drawn_panels():
        leads = geometry.order if panel.lead is None else [panel.lead]
        with clipped(painter, QRectF(panel.area.left(), 0, panel.area.width(), geometry.height)):
            for lead in leads:
                dimmed = panel.lead is None and lead != picked
                ink = faded(colour, (0.7 if picked is None else 0.3) if dimmed else 1.0)
                for line in _curve(geometry, trace, panel, lead, pixel_ratio):
                    _stroke(painter, line, ink, pixel_ratio, thin=dimmed)


def paper_extent_mm(geometry: Geometry, trace: DisplayedSignal) -> QRectF:
    """Return the paper that holds the rows, and any of their waves that reach beyond them."""
    px_per_mm, top = geometry.display.px_per_mm, geometry.paper.top()
    extremes_mv = [np.nan_to_num(one.reduce(trace.signal_mv, axis=1)) for one in (np.fmin, np.fmax)]
    ys = [top, top + geometry.rows_px] + [
        geometry.y_of(panel, lead, float(np.clip(voltages_mv[lead], -_MOST_MV, _MOST_MV)))
        for panel in geometry.panels
        for lead in (geometry.order if panel.lead is None else [panel.lead])
        for voltages_mv in extremes_mv
    ]
    width_px = geometry.n_samples * geometry.px_per_sample + _END_MARGIN_PX
    return QRectF(
        0, (min(ys) - top) / px_per_mm, width_px / px_per_mm, (max(ys) - min(ys)) / px_per_mm
    )


def _curve(
    geometry: Geometry, trace: DisplayedSignal, panel: Panel, lead: int, pixel_ratio: float | None
) -> Iterator[QPolygonF]:
    # Two samples in each device pixel's width are all that a screen can show.
    bucket = int(1 / (geometry.px_per_sample * pixel_ratio)) if pixel_ratio else 1
    bucket = bucket if bucket > 2 else 1
    first = max((geometry.sample_at(panel.area.left()) // bucket - 1) * bucket, trace.span.start)
    last = min(geometry.sample_at(panel.area.right()) + 2 * bucket, trace.span.stop)
    if last <= first:
        return
    voltage_mv = trace.signal_mv[lead, first - trace.span.start : last - trace.span.start]
    kept = _extremes(voltage_mv, bucket) if bucket > 1 else np.arange(len(voltage_mv))
    x = geometry.x_of(first) + kept * geometry.px_per_sample
    y = panel.baseline_y - geometry.sign(lead) * geometry.px_per_mv * voltage_mv[kept]
    yield from polylines(x, np.clip(y, -_FARTHEST_PX, _FARTHEST_PX))


def _extremes(voltage_mv: Floats, bucket: int) -> np.ndarray:
    """The lowest and highest sample of each bucket, in order, so that no spike is lost."""
    whole = len(voltage_mv) // bucket * bucket
    buckets = voltage_mv[:whole].reshape(-1, bucket)
    low, high = buckets.argmin(axis=1), buckets.argmax(axis=1)
    pairs = np.stack([np.minimum(low, high), np.maximum(low, high)], axis=1)
    pairs += np.arange(0, whole, bucket)[:, None]
    return np.concatenate([pairs.ravel(), np.arange(whole, len(voltage_mv))])


def _stroke(
    painter: QPainter, line: QPolygonF, ink: QColor, pixel_ratio: float | None, thin: bool
) -> None:
    if pixel_ratio is None:
        painter.setPen(QPen(ink, _PRINT_WIDTH_PX, j=Qt.PenJoinStyle.RoundJoin))
        painter.drawPolyline(line)
        return
    # A wide pen is many times slower than a hairline, so weight comes from offset hairlines.
    painter.setPen(QPen(ink, 0))
    if thin:
        offsets = [(0.0, 0.0)]
    elif pixel_ratio < 1.4:
        offsets = [(-0.1, -0.1), (0.1, 0.1)]
    else:
        offsets = [(-0.25, -0.25), (0.25, -0.1), (0.0, 0.3)]
    for offset in offsets:
        painter.drawPolyline(line.translated(QPointF(*offset)))
