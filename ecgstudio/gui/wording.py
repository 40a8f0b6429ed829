"""Numbers and times as the window and the report write them."""

from collections.abc import Sequence
from datetime import datetime

from ecgstudio.core.lead_table import LeadFigures
from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.ecg.imported_labels import tag_title
from ecgstudio.ecg.intervals import Intervals
from ecgstudio.ecg.measurements import Measurements
from ecgstudio.ecg.protocol import BeatChoice, MeasuringProtocol
from ecgstudio.ecg.waves import GLOBAL
from ecgstudio.study.storage.listing import Figure, FigureFilter

LEAD_INTERVALS = ("P", "PR", "QRS", "QT", "QTc")
LEAD_AMPLITUDES = ("P", "Q", "R", "S", "T", "ST J", "ST 60")
FIGURE_TITLES: dict[Figure, str] = {
    "hr_bpm": "Rate",
    "pr_ms": "PR",
    "qrs_ms": "QRS",
    "qtc_ms": "QTc",
}
ABSENT = "–"
DISCLAIMER = "For research and annotation, not diagnosis"
DOUBT_MARK = "?"
ATRIAL_TITLES: dict[AtrialActivity | None, str] = {
    AtrialActivity.P_WAVES: "P waves",
    AtrialActivity.FIBRILLATION: "Fibrillation",
    AtrialActivity.FLUTTER: "Flutter",
    AtrialActivity.NONE: "None seen",
    None: ABSENT,
}


def number(value: float | None, unit: str = "", digits: int = 0, signed: bool = False) -> str:
    """What cannot be measured shows as a dash, never as 0."""
    if value is None:
        return ABSENT
    value = round(float(value), digits) + 0.0
    sign = "+" if signed and value else ""
    text = f"{value:{sign}.{digits}f}".replace("-", "−")
    return f"{text}{unit}" if unit in ("", "°") else f"{text} {unit}"


def clock(seconds: float, digits: int = 0) -> str:
    """Write a time into a recording: 7 s, 2:07 or 1:02:07."""
    minutes, rest = divmod(round(seconds, digits), 60)
    hours, minutes = divmod(int(minutes), 60)
    if not (hours or minutes):
        return f"{rest:.{digits}f} s"
    padded = f"{rest:0{2 + digits + bool(digits)}.{digits}f}"
    return f"{hours}:{minutes:02}:{padded}" if hours else f"{minutes}:{padded}"


def local_time(stamp: str) -> str:
    return f"{datetime.fromisoformat(stamp).astimezone():%Y-%m-%d %H:%M}" if stamp else ""


def figure(value: float | None, is_doubtful: bool, unit: str = "") -> str:
    """A figure that rests on doubtful marks has the question mark that they have."""
    return number(value, unit) + (DOUBT_MARK if is_doubtful and value is not None else "")


def interval_cells(intervals: Intervals, formula: str, units: bool = True) -> dict[str, str]:
    def cell(value: float | None, *rests_on: str, unit: str = "ms") -> str:
        return figure(value, not intervals.doubtful.isdisjoint(rests_on), unit if units else "")

    return {
        "Rate": cell(intervals.hr_bpm, "rr_ms", unit="/min"),
        "RR": cell(intervals.rr_ms, "rr_ms"),
        "P": cell(intervals.p_ms, "p_ms"),
        "PR": cell(intervals.pr_ms, "pr_ms"),
        "QRS": cell(intervals.qrs_ms, "qrs_ms"),
        "QT": cell(intervals.qt_ms, "qt_ms"),
        f"QTc {formula}": cell(intervals.qtc_ms(formula), "qt_ms", "rr_ms"),
    }


def basis_title(measured: Measurements, protocol: MeasuringProtocol) -> str:
    """Say briefly where figures come from: the lead that was in fact used, and the beats."""
    lead = measured.lead or protocol.lead
    beats = {BeatChoice.MEDIAN: ", median", BeatChoice.THREE: ", 3 beats"}.get(protocol.beats, "")
    return ("Global" if lead == GLOBAL else f"Lead {lead}") + beats


def lead_cells(figures: LeadFigures, formula: str) -> tuple[list[str], list[str]]:
    """Return the `LEAD_INTERVALS` in ms, and the `LEAD_AMPLITUDES` in mV."""
    intervals = interval_cells(figures.intervals, formula, units=False)
    return list(intervals.values())[2:], [number(mv, digits=2) for mv in figures.amplitudes]


def axis_cells(axes_deg: Sequence[float | None], doubtful: frozenset[str]) -> dict[str, str]:
    named = zip(axes_deg, ("p_axis_deg", "qrs_axis_deg", "t_axis_deg"), strict=True)
    return {"Axes P / QRS / T": " / ".join(figure(a, name in doubtful, "°") for a, name in named)}


def record_cells(
    measured: Measurements, formula: str, atrial_heading: str = "Atrial activity"
) -> dict[str, str]:
    axes_deg = (measured.p_axis_deg, measured.qrs_axis_deg, measured.t_axis_deg)
    atrial = ATRIAL_TITLES[measured.atrial_activity]
    if "atrial_activity" in measured.doubtful:
        atrial += DOUBT_MARK
    atrial += " ✓" if measured.is_atrial_confirmed else ""
    cells = interval_cells(measured, formula) | axis_cells(axes_deg, measured.doubtful)
    return cells | {atrial_heading: atrial}


def filter_title(chosen: FigureFilter) -> str:
    parts = []
    for name, (lowest, highest) in chosen.ranges.items():
        both = f"{lowest:g} to {highest:g}" if lowest and highest else ""
        parts.append(
            f"{FIGURE_TITLES[name]} {both or (f'≥ {lowest:g}' if lowest else f'≤ {highest:g}')}"
        )
    parts += (
        [ATRIAL_TITLES[AtrialActivity(chosen.atrial_activity)]] if chosen.atrial_activity else []
    )
    return ", ".join([*parts, tag_title(chosen.tag)] if chosen.tag else parts)
