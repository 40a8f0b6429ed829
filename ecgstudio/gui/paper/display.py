"""The reader's choices of how an ECG is drawn."""

from dataclasses import dataclass
from enum import StrEnum

from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.theme import DARK, PAPER, Theme

SPEEDS_MM_S = (12.5, 25.0, 50.0, 100.0)
GAINS_MM_MV = (2.5, 5.0, 10.0, 20.0)
ZOOMS = (0.75, 1.0, 1.25, 1.5, 2.0, 3.0)
NOMINAL_PX_PER_MM = 96 / 25.4
ZOOM_LIMITS = (0.3, 6.0)
_ONE_PANEL_ENLARGEMENT = 3.0


class Layout(StrEnum):
    STACKED = "12 × 1"
    TWO_COLUMNS = "6 × 2"
    FOUR_COLUMNS = "3 × 4 + rhythm"
    ONE_LEAD = "One lead"
    SUPERIMPOSED = "Superimposed"

    @property
    def has_one_panel(self) -> bool:
        return self in (Layout.ONE_LEAD, Layout.SUPERIMPOSED)


class Filter(StrEnum):
    RAW = "Unfiltered"
    BASELINE = "0.5 Hz high-pass"
    SMOOTH = "0.5–40 Hz, mains notch"


@dataclass(frozen=True)
class Display:
    """Zoom enlarges the paper with its grid, so the squares keep their meaning.

    `enlargement` is applied before the zoom. By default, layouts of one panel have one.
    """

    layout: Layout = Layout.STACKED
    cabrera: bool = False
    speed_mm_s: float = 25.0
    gain_mm_mv: float = 10.0
    zoom: float = 1.0
    screen_px_per_mm: float = NOMINAL_PX_PER_MM
    filter: Filter = Filter.BASELINE
    dark: bool = False
    hidden: frozenset[Kind] = frozenset()
    enlargement: float | None = None

    @property
    def theme(self) -> Theme:
        return DARK if self.dark else PAPER

    @property
    def magnification(self) -> float:
        usual = _ONE_PANEL_ENLARGEMENT if self.layout.has_one_panel else 1
        return self.zoom * (self.enlargement or usual)

    @property
    def px_per_mm(self) -> float:
        return self.screen_px_per_mm * self.magnification

    @property
    def caption(self) -> str:
        parts = [f"{self.speed_mm_s:g} mm/s", f"{self.gain_mm_mv:g} mm/mV", self.filter.value]
        if self.magnification != 1:
            parts.insert(2, f"paper at {self.magnification:.0%}")
        return "  ·  ".join(parts)
