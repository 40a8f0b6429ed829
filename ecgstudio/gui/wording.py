"""Numbers and times as the window and the report write them."""

from collections.abc import Sequence
from datetime import datetime

from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.ecg.measurements import Intervals, Measurements

ABSENT = "–"
DISCLAIMER = "For research and annotation, not diagnosis"
DOUBT_MARK = "?"
_ATRIAL_TITLES = {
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
    text = f"{round(value, digits) + 0.0:{'+' * signed}.{digits}f}".replace("-", "−")
    return f"{text}{' ' * (unit not in ('', '°'))}{unit}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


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


def axis_cells(axes_deg: Sequence[float | None], doubtful: frozenset[str]) -> dict[str, str]:
    named = zip(axes_deg, ("p_axis_deg", "qrs_axis_deg", "t_axis_deg"), strict=True)
    return {"Axes P / QRS / T": " / ".join(figure(a, name in doubtful, "°") for a, name in named)}


def record_cells(
    measured: Measurements, formula: str, atrial_heading: str = "Atrial activity"
) -> dict[str, str]:
    axes_deg = (measured.p_axis_deg, measured.qrs_axis_deg, measured.t_axis_deg)
    atrial = _ATRIAL_TITLES[measured.atrial_activity]
    if "atrial_activity" in measured.doubtful:
        atrial += DOUBT_MARK
    cells = interval_cells(measured, formula) | axis_cells(axes_deg, measured.doubtful)
    return cells | {atrial_heading: atrial}
