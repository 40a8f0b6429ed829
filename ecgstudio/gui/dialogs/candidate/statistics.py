"""Both models' errors at each boundary, lead by lead."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from ecgstudio.core.scoring import BOUNDARIES, CSE_TOLERANCE_MS, Boundary, BoundaryScore
from ecgstudio.ecg.selection import boundary_name
from ecgstudio.gui.plots import Plot
from ecgstudio.gui.theme import Theme, faded
from ecgstudio.gui.widgets import Table, label
from ecgstudio.gui.wording import number
from ecgstudio.study.training.comparison import Comparison


def statistics_page(comparison: Comparison, theme: Theme) -> QWidget:
    page = QWidget()
    table = Table(
        ["Boundary", "Sensitivity, %", "PPV, %", "Mean error, ms", "SD, ms", "CSE limit on the SD"]
    )
    pairs = {
        b: (comparison.current.boundaries[b], comparison.candidate.boundaries[b])
        for b in BOUNDARIES
    }
    table.fill(_row(boundary, *pair) for boundary, pair in pairs.items())
    table.fit_rows()
    grid = QGridLayout(page)
    caption = (
        "Each cell reads: model in use → new model. In the plots the model in use is dashed, "
        "and the CSE limit is shaded."
    )
    grid.addWidget(label(caption, muted=True, wrap=True), 0, 0, 1, 3)
    grid.addWidget(table, 1, 0, 1, 3)
    for index, (boundary, pair) in enumerate(pairs.items()):
        grid.addWidget(_histograms(boundary, *pair, theme), 2 + index % 2, index // 2)
        grid.setRowStretch(2 + index % 2, 1)
    return page


def _row(boundary: Boundary, old: BoundaryScore, new: BoundaryScore) -> list[str]:
    def both(figure: str) -> str:
        values = (getattr(score, figure) for score in (old, new))
        return (
            " → ".join(
                number(None if np.isnan(v) else v, digits=1, signed=figure == "mean_ms")
                for v in values
            )
            + "   "
        )

    limit = CSE_TOLERANCE_MS.get(boundary)
    return [
        boundary_name(*boundary),
        *map(both, ("sensitivity", "ppv", "mean_ms", "sd_ms")),
        number(limit, "ms", 1),
    ]


def _histograms(boundary: Boundary, old: BoundaryScore, new: BoundaryScore, theme: Theme) -> Plot:
    edges_ms = np.arange(-62.0, 63, 4)
    before, after = (np.histogram(score.errors_ms, edges_ms)[0] for score in (old, new))

    def values_at(point: QPointF) -> str:
        at = int(np.searchsorted(edges_ms[1:-1], point.x()))
        return f"{number(edges_ms[at] + 2, 'ms', signed=True)}: {before[at]} → {after[at]} marks"

    plot = Plot(theme, values_at)
    plot.name_axes(boundary_name(*boundary), "model minus reader, ms", "marks")
    if limit := CSE_TOLERANCE_MS.get(boundary):
        shade = faded(theme.muted, 0.14)
        plot.addItem(pg.LinearRegionItem((-limit, limit), brush=shade, pen=shade, movable=False))
    plot.plot(edges_ms[:-1] + 2, before, pen=pg.mkPen(theme.muted, style=Qt.PenStyle.DashLine))
    plot.plot(edges_ms[:-1] + 2, after, pen=pg.mkPen(theme.accent, width=2), antialias=True)
    plot.setMinimumHeight(120)
    return plot
