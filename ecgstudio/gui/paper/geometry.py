"""Where each lead lies on the paper, and the mapping between pixels, samples and millivolts.

Time runs across the whole width in every layout. As on a printed ECG, the columns of 6 × 2 and
3 × 4 show successive stretches of it.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF

from ecgstudio.ecg.spans import Span
from ecgstudio.gui.paper.display import Display, Layout

CABRERA_ORDER = ("aVL", "I", "aVR", "II", "aVF", "III")
RULER_PX, LANE_PX, FOOTER_PX = 16, 30, 22
NAMES_PX = 46
PULSE_MM = 7.0
_COLUMNS = {Layout.STACKED: 1, Layout.TWO_COLUMNS: 2, Layout.FOUR_COLUMNS: 4}
_TALLEST_ROW_MM = 60


class Panel(NamedTuple):
    """The cell of one lead, or with None of all the leads superimposed."""

    lead: int | None
    area: QRectF
    baseline_y: float


@dataclass(frozen=True)
class Geometry:
    """`start` is the sample at the left edge.

    One lead shows the lead `focus`. A lone panel's baseline lies `baseline_share` of the way down.
    """

    display: Display
    width: float
    height: float
    leads: tuple[str, ...]
    fs_hz: float
    n_samples: int
    start: float = 0.0
    focus: int = 0
    baseline_share: float = 0.55

    @cached_property
    def px_per_sample(self) -> float:
        return self.display.px_per_mm * self.display.speed_mm_s / self.fs_hz

    @cached_property
    def px_per_mv(self) -> float:
        return self.display.px_per_mm * self.display.gain_mm_mv

    @cached_property
    def left(self) -> float:
        """Where time starts: right of the lead names and the calibration pulse."""
        pulse_px = PULSE_MM * self.display.screen_px_per_mm
        return round(NAMES_PX + pulse_px)

    @property
    def lane(self) -> QRectF:
        return QRectF(self.left, RULER_PX, self.width - self.left, LANE_PX)

    @cached_property
    def paper(self) -> QRectF:
        top = RULER_PX + LANE_PX
        return QRectF(
            self.left, top, max(self.width - self.left, 1), max(self.height - top - FOOTER_PX, 1)
        )

    @property
    def samples_across(self) -> float:
        return self.paper.width() / self.px_per_sample

    @cached_property
    def view(self) -> Span:
        stop = min(math.ceil(self.start + self.samples_across), self.n_samples)
        return Span(min(math.floor(self.start), stop - 1), stop)

    def x_of(self, sample: float) -> float:
        return self.left + (sample - self.start) * self.px_per_sample

    def sample_at(self, x: float) -> int:
        sample = round(self.start + (x - self.left) / self.px_per_sample)
        return min(max(sample, 0), self.n_samples - 1)

    def y_of(self, panel: Panel, lead: int, voltage_mv: float) -> float:
        return panel.baseline_y - self.sign(lead) * voltage_mv * self.px_per_mv

    def sign(self, lead: int) -> int:
        return -1 if self.display.cabrera and self.leads[lead] == "aVR" else 1

    def name(self, lead: int) -> str:
        return "−" * (self.sign(lead) < 0) + self.leads[lead]

    @cached_property
    def order(self) -> list[int]:
        first = [name for name in CABRERA_ORDER * self.display.cabrera if name in self.leads]
        return [self.leads.index(name) for name in dict.fromkeys([*first, *self.leads])]

    @cached_property
    def panels(self) -> list[Panel]:
        layout, paper = self.display.layout, self.paper
        if layout.has_one_panel:
            lead = self.focus if layout is Layout.ONE_LEAD else None
            return [Panel(lead, paper, self._on_grid(paper.height() * self.baseline_share))]
        n_rows = math.ceil(len(self.leads) / _COLUMNS[layout])
        n_columns = math.ceil(len(self.leads) / n_rows)
        has_rhythm = layout is Layout.FOUR_COLUMNS
        # The spare half row keeps the outer leads' tall waves on the paper.
        row_px = min(
            paper.height() / (n_rows + has_rhythm + 0.5), _TALLEST_ROW_MM * self.display.px_per_mm
        )
        used_px = min(paper.width(), self.n_samples * self.px_per_sample)

        def panel(lead: int, row: int, column: int, columns: int) -> Panel:
            left = paper.left() + used_px * column / columns
            right = paper.right() if column == columns - 1 else left + used_px / columns
            area = QRectF(left, paper.top() + (row + 0.2) * row_px, right - left, row_px)
            return Panel(lead, area, self._on_grid((row + 0.8) * row_px))

        cells = [
            panel(lead, i % n_rows, i // n_rows, n_columns) for i, lead in enumerate(self.order)
        ]
        return cells + [panel(rhythm_lead(self.leads), n_rows, 0, 1)] * has_rhythm

    def panel_at(self, point: QPointF) -> Panel | None:
        """Return the cell under a point, the names at its left included."""
        if not self.paper.top() <= point.y() < self.paper.bottom():
            return None
        x = max(point.x(), self.left)
        in_column = [panel for panel in self.panels if panel.area.left() <= x <= panel.area.right()]
        return min(
            in_column, key=lambda panel: abs(panel.area.center().y() - point.y()), default=None
        )

    def panels_at(self, sample: float) -> list[Panel]:
        """Return the cells that show a moment, from the top down."""
        x = min(max(self.x_of(sample), self.left), self.paper.right() - 1)
        return [panel for panel in self.panels if panel.area.left() <= x < panel.area.right()]

    def name_box(self, panel: Panel) -> QRectF:
        """Where a cell's lead is named: in the margin, or above the trace in a later column."""
        box = QRectF(2, panel.baseline_y - 16, NAMES_PX - 4, 18)
        if panel.area.left() > self.left:
            box.moveTo(panel.area.left() + 2, max(panel.area.top(), panel.baseline_y - 72))
        return box

    def name_boxes(self) -> dict[int, QRectF]:
        """Where the one-panel layouts list the leads to pick from."""
        row_px = min(self.paper.height() / len(self.leads), 24)
        return {
            lead: QRectF(2, self.paper.top() + row * row_px, NAMES_PX - 4, row_px)
            for row, lead in enumerate(self.order)
        }

    def _on_grid(self, below_top_px: float) -> float:
        px_per_mm = self.display.px_per_mm
        return self.paper.top() + round(below_top_px / px_per_mm) * px_per_mm


def rhythm_lead(leads: tuple[str, ...]) -> int:
    return leads.index("II") if "II" in leads else 0
