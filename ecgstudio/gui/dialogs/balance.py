"""A training set's balance, as three small bar charts."""

from collections.abc import Mapping
from functools import partial

import pyqtgraph as pg
from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QHBoxLayout, QWidget

from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.ecg.words import count
from ecgstudio.gui.plots import Plot
from ecgstudio.gui.theme import Theme, faded
from ecgstudio.gui.wording import ATRIAL_TITLES
from ecgstudio.study.curation.balance import QRS_CLASSES, RATE_CLASSES, Balance

_TITLES = ("By atria", "By rate, /min", "By QRS, ms")


class BalanceBars(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.counts: list[dict[str, int]] = [{} for _ in _TITLES]
        self._plots = [Plot(theme, partial(self._describe, n)) for n in range(len(_TITLES))]
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for plot, title in zip(self._plots, _TITLES, strict=True):
            plot.name_axes(title, "", "")
            plot.hideAxis("bottom")
            plot.invertY()
            row.addWidget(plot)
        self.setFixedHeight(130)
        self.hide()

    def show_balance(self, balance: Balance) -> None:
        self.counts = [
            {ATRIAL_TITLES[one]: balance.atrial[one] for one in AtrialActivity},
            {name: balance.rate[name] for name in RATE_CLASSES.values()},
            {name: balance.qrs[name] for name in QRS_CLASSES.values()},
        ]
        unknown = balance.atrial[None], balance.rate[None], balance.qrs[None]
        for plot, counts, n_unknown in zip(self._plots, self.counts, unknown, strict=True):
            counts |= {"not known": n_unknown} if n_unknown else {}
            _draw(plot, counts)
        self.setVisible(bool(balance.rate))

    def _describe(self, number: int, point: QPointF) -> str:
        counts = list(self.counts[number].values())
        if not 0 <= (row := round(point.y())) < len(counts):
            return ""
        return f"{count(counts[row], 'record')}, {counts[row] / max(sum(counts), 1):.0%}"


def _draw(plot: Plot, counts: Mapping[str, int]) -> None:
    plot.clear()
    rows, values = range(len(counts)), list(counts.values())
    brush, no_pen = faded(plot.theme.accent, 0.6), pg.mkPen(None)
    plot.addItem(
        pg.BarGraphItem(x0=0, width=values, y=list(rows), height=0.7, brush=brush, pen=no_pen)
    )
    for row, value in enumerate(values):
        plot.addItem(text := pg.TextItem(f"{value:,}", plot.theme.text, anchor=(0, 0.5)))
        text.setPos(value, row)
    plot.getAxis("left").setTicks([list(zip(rows, counts, strict=True))])
    plot.getAxis("left").setWidth(92)
    # A tick before a count would read as a minus sign.
    plot.getAxis("left").setStyle(tickLength=0)
    plot.setRange(xRange=(0, 1.45 * max(*values, 1)), yRange=(-0.6, len(counts) - 0.4), padding=0)
