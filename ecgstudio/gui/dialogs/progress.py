"""Whether the reader's work gets less: corrections and untouched records, in order of review."""

from bisect import bisect_left

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QWidget

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.words import count
from ecgstudio.gui.dialogs.base import Dialog
from ecgstudio.gui.plots import Plot
from ecgstudio.gui.session import Session
from ecgstudio.gui.theme import faded
from ecgstudio.gui.widgets import label
from ecgstudio.study.storage.history import reviewed_records

_WINDOW = 10
_EXPLAINED = (
    "A correction is one gesture that you did not undo. The lines are means over the last "
    f"{_WINDOW} records. Harder records need more corrections with any model, so the order in "
    "which you took them shows here too."
)


class ProgressDialog(Dialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, "Progress", 760)
        study, theme = session.need_study(), session.view.display.theme
        self._records = reviewed_records(study.database, session.reviewer.key)
        corrections = np.array([one.corrections for one in self._records], float)
        self._means, self._untouched = (
            _running_mean(corrections),
            100 * _running_mean(corrections == 0),
        )
        titles = {entry.key: entry.title for entry in study.models.entries()}
        times = [one.approved_at for one in self._records]
        # Of several changes between two records, the last one counted.
        self.changes = {
            bisect_left(times, at): titles.get(key, "") for at, key in study.models.changes()
        }
        self.summary = label(self._summary(corrections), bold=True, wrap=True)
        self.plots = Plot(theme, self._describe), Plot(theme, self._describe)
        self.body.addWidget(self.summary)
        self.add_answer("Close", default=True)
        if not self._records:
            return
        numbers, (upper, lower) = np.arange(1, len(corrections) + 1), self.plots
        upper.name_axes("Corrections per record", "", "corrections")
        lower.name_axes("Approved untouched", "records, in order of review", "%")
        brush, pen = faded(theme.muted, 0.35), pg.mkPen(theme.accent, width=2)
        upper.addItem(
            pg.BarGraphItem(
                x=numbers, height=corrections, width=0.8, brush=brush, pen=pg.mkPen(None)
            )
        )
        for plot, values, top in (
            (upper, self._means, max(corrections.max(), 2)),
            (lower, self._untouched, 100),
        ):
            plot.plot(
                numbers, values, pen=pen, antialias=True, symbol="o" if len(numbers) == 1 else None
            )
            plot.setRange(xRange=(0, len(numbers) + 1), yRange=(-0.03 * top, 1.15 * top), padding=0)
            plot.getAxis("left").setWidth(52)
            for side, most in (("bottom", len(numbers)), ("left", top)):
                step = next(s * 10**n for n in range(9) for s in (1, 2, 5) if most <= 6 * s * 10**n)
                plot.getAxis(side).setTicks(
                    [[(at, str(at)) for at in range(0, int(most) + 1, step)]]
                )
            plot.setMinimumHeight(130)
            self._mark_changes(plot, is_named=plot is upper)
            self.body.addWidget(plot, 1)
        self.body.addWidget(label(_EXPLAINED, muted=True, wrap=True))
        self.resize(860, 600)

    def _mark_changes(self, plot: Plot, is_named: bool) -> None:
        pen = pg.mkPen(plot.theme.text, style=Qt.PenStyle.DashLine)
        for number, (before, title) in enumerate(self.changes.items()):
            side = (int(2 * before > len(self._records)), 0.5)
            where = {
                "position": 0.94 - 0.11 * (number % 3),
                "color": plot.theme.text,
                "anchors": [side, side],
            }
            plot.addItem(
                pg.InfiniteLine(
                    before + 0.5, 90, pen, label=title if is_named else None, labelOpts=where
                )
            )

    def _summary(self, corrections: Floats) -> str:
        if not len(corrections):
            return "You have approved no record in this study yet."
        starts = [0, *sorted(at for at in self.changes if 0 < at < len(corrections))]
        parts = np.split(corrections, starts[1:])
        told = [("Before the first change of model", parts[0]), ("Since the last", parts[-1])]
        return "\n".join(
            f"{when}: {count(len(part), 'record')}, {np.mean(part == 0):.0%} untouched, "
            f"{part.mean():.1f} corrections a record."
            for when, part in (told if len(parts) > 1 else [("So far", corrections)])
        )

    def _describe(self, point: QPointF) -> str:
        if not 0 <= (index := round(point.x()) - 1) < len(self._records):
            return ""
        name, _, corrections = self._records[index]
        lately = f"lately {self._untouched[index]:.0f} % untouched"
        return f"{name}: {count(corrections, 'correction')} · {lately}"


def _running_mean(values: Floats) -> Floats:
    sums = np.r_[0, np.cumsum(values)]
    stops = np.arange(1, len(sums))
    starts = np.maximum(stops - _WINDOW, 0)
    means: Floats = (sums[stops] - sums[starts]) / (stops - starts)
    return means
