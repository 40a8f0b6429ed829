"""A Bland–Altman plot: two readers' differences against their means."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt

from ecgstudio.gui.plots import Plot
from ecgstudio.gui.theme import Theme, faded
from ecgstudio.gui.wording import number
from ecgstudio.study.readers.agreement import PairedValues

_MOST_POINTS = 3000
_HOVER_REACH_PX = 12


class BlandAltman(Plot):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, self._nearest_point)
        self.points_ms = np.zeros((0, 2))
        self._names: list[str] = []

    def show_pairs(self, name: str, axis: str, pairs: PairedValues) -> None:
        self.clear()
        self.name_axes(f"{name} (Bland–Altman)", axis, "B − A, ms")
        self.points_ms = np.column_stack([pairs.means_ms, pairs.differences_ms])
        self._names = pairs.names
        if not len(self.points_ms):
            return
        x, y = self.points_ms[:: len(self.points_ms) // _MOST_POINTS + 1].T
        brush = faded(self.theme.accent, 0.5)
        self.addItem(pg.ScatterPlotItem(x, y, size=7, pen=None, brush=brush))
        low, high = pairs.limits_ms or (0.0, 0.0)
        reach = 1.25 * max(np.abs(y).max(), -low, high, 10)
        # Limits that lie closer would overprint the bias's label. The table has their values.
        has_room = high - low > reach / 2
        self._add_level("bias", pairs.bias_ms or 0.0, Qt.PenStyle.SolidLine)
        if pairs.limits_ms:
            self._add_level("−1.96 SD" if has_room else "", low, Qt.PenStyle.DashLine)
            self._add_level("+1.96 SD" if has_room else "", high, Qt.PenStyle.DashLine)
        self.setRange(xRange=(x.min() - 10, x.max() + 20), yRange=(-reach, reach), padding=0)

    def _add_level(self, name: str, level_ms: float, style: Qt.PenStyle) -> None:
        where = {"position": 0.93, "color": self.theme.text, "anchors": [(0.5, 1), (0.5, 1)]}
        label = f"{name} {number(level_ms, signed=True)}" if name else None
        pen = pg.mkPen(self.theme.text, style=style)
        self.addItem(pg.InfiniteLine(level_ms, 0, pen, label=label, labelOpts=where))

    def _nearest_point(self, point: QPointF) -> str:
        apart_px = np.hypot(
            *((self.points_ms - point.toTuple()) / self.plotItem.vb.viewPixelSize()).T
        )
        if apart_px.min(initial=np.inf) > _HOVER_REACH_PX:
            return ""
        nearest = int(apart_px.argmin())
        name, (mean_ms, apart_ms) = self._names[nearest], self.points_ms[nearest]
        return f"{name} · mean {mean_ms:.0f} · B − A {number(apart_ms, 'ms', signed=True)}"
