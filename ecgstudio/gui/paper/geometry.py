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
_TALLEST_ROW_MM, _LOWEST_ROW_PX = 60, 21
_MOST_HEADROOM = 0.2
# A strip is drawn with this much beside it, so that lines carry on across its edges.
_STRIP_MARGIN_PX = 12


class Panel(NamedTuple):
    """The cell of one lead, or with None of all the leads superimposed."""

    lead: int | None
    area: QRectF
    baseline_y: float


@dataclass(frozen=True)
class Geometry:
    """`start` is the sample at the left edge, and the rows are scrolled up by `top_px`.

    One lead shows the lead `focus`. A lone panel's baseline lies `baseline_share` of the way down.
    The top row leaves room for its leads' `peaks_mv`.
    With `strip_px`, only what lies between those two x is to be drawn.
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
    top_px: float = 0.0
    peaks_mv: tuple[float, ...] = ()
    strip_px: tuple[float, float] | None = None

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

    @cached_property
    def drawn(self) -> tuple[float, float]:
        """The left and right x of what is to be drawn."""
        if self.strip_px is None:
            return self.left, self.paper.right()
        return self.strip_px[0] - _STRIP_MARGIN_PX, self.strip_px[1] + _STRIP_MARGIN_PX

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
        return ("−" if self.sign(lead) < 0 else "") + self.leads[lead]

    @cached_property
    def order(self) -> list[int]:
        first = [name for name in CABRERA_ORDER * self.display.cabrera if name in self.leads]
        return [self.leads.index(name) for name in dict.fromkeys([*first, *self.leads])]

    @property
    def n_columns(self) -> int:
        return math.ceil(len(self.leads) / self._leads_in_column)

    @property
    def rows_px(self) -> float:
        """The height of all rows. The spare half row keeps the outer leads' tall waves in view."""
        spare = 0 if self.display.layout.has_one_panel else 0.5
        return self._top_margin_px + (self._n_rows + spare) * self._row_px

    @property
    def hidden_rows_px(self) -> int:
        return max(round(self.rows_px - self.paper.height()), 0)

    @cached_property
    def panels(self) -> list[Panel]:
        layout, paper, row_px = self.display.layout, self.paper, self._row_px
        first_x, last_x = paper.left(), paper.right()
        top = paper.top() - self.top_px + self._top_margin_px
        if layout.has_one_panel:
            lead = self.focus if layout is Layout.ONE_LEAD else None
            area = QRectF(first_x, top, last_x - first_x, row_px)
            return [Panel(lead, area, self._on_grid(row_px * self.baseline_share))]
        n_rows, n_columns = self._leads_in_column, self.n_columns
        used_px = min(paper.width(), self.n_samples * self.px_per_sample)

        def panel(lead: int, row: int, column: int, columns: int) -> Panel:
            left = first_x + used_px * column / columns
            right = last_x if column == columns - 1 else left + used_px / columns
            area = QRectF(left, top + (row + 0.2) * row_px, right - left, row_px)
            return Panel(lead, area, self._on_grid(self._top_margin_px + (row + 0.8) * row_px))

        cells = [
            panel(lead, i % n_rows, i // n_rows, n_columns) for i, lead in enumerate(self.order)
        ]
        return cells + [panel(rhythm_lead(self.leads), n_rows, 0, 1)] * (self._n_rows - n_rows)

    def drawn_panels(self) -> list[Panel]:
        """Return the cells that are to be drawn, each cut to the strip."""
        strip = QRectF(QPointF(self.drawn[0], -1e6), QPointF(self.drawn[1], 1e6))
        cut = (panel._replace(area=panel.area & strip) for panel in self.panels)
        return [panel for panel in cut if not panel.area.isEmpty()]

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

    @property
    def _leads_in_column(self) -> int:
        return math.ceil(len(self.leads) / _COLUMNS.get(self.display.layout, 1))

    @property
    def _n_rows(self) -> int:
        layout = self.display.layout
        return (
            1 if layout.has_one_panel else self._leads_in_column + (layout is Layout.FOUR_COLUMNS)
        )

    @cached_property
    def _row_px(self) -> float:
        """The rows fill the paper, and spread beyond it as it is enlarged."""
        spread = max(self.display.zoom, 1)
        if self.display.layout.has_one_panel:
            return self.paper.height() * spread
        below_px = self.paper.height() - self._headroom_px / spread
        fitting_px = min(
            self.paper.height() / (self._n_rows + 0.5), below_px / (self._n_rows - 0.3)
        )
        return min(
            max(fitting_px, _LOWEST_ROW_PX) * spread, _TALLEST_ROW_MM * self.display.px_per_mm
        )

    @cached_property
    def _headroom_px(self) -> float:
        """The room above the top baseline, in steps of 0.5 mV so that most records share it."""
        if not self.peaks_mv or self.display.layout.has_one_panel:
            return 0.0
        peak_mv = max(self.peaks_mv[lead] for lead in self.order[:: self._leads_in_column])
        most_px = _MOST_HEADROOM * self.paper.height() * max(self.display.zoom, 1)
        return min(max(math.ceil(2 * peak_mv) / 2, 1) * self.px_per_mv, most_px)

    @property
    def _top_margin_px(self) -> float:
        return max(self._headroom_px - 0.8 * self._row_px, 0)

    def _on_grid(self, below_top_px: float) -> float:
        px_per_mm = self.display.px_per_mm
        return self.paper.top() - self.top_px + round(below_top_px / px_per_mm) * px_per_mm


def rhythm_lead(leads: tuple[str, ...]) -> int:
    return leads.index("II") if "II" in leads else 0
