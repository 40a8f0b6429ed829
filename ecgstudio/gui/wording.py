"""Numbers and times as the window and the report write them."""

from datetime import datetime

from ecgstudio.ecg.measurements import Intervals

ABSENT = "–"
DISCLAIMER = "For research and annotation, not diagnosis"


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


def interval_cells(intervals: Intervals, formula: str) -> dict[str, str]:
    return {
        "Rate": number(intervals.hr_bpm, "/min"),
        "RR": number(intervals.rr_ms, "ms"),
        "P": number(intervals.p_ms, "ms"),
        "PR": number(intervals.pr_ms, "ms"),
        "QRS": number(intervals.qrs_ms, "ms"),
        "QT": number(intervals.qt_ms, "ms"),
        f"QTc {formula}": number(intervals.qtc_ms(formula), "ms"),
    }


def axis_cells(*axes_deg: float | None) -> dict[str, str]:
    return {"Axes P / QRS / T": " / ".join(number(axis, "°") for axis in axes_deg)}
