"""The columns of the measurements table. What cannot be measured is an empty cell."""

from ecgstudio.ecg.measurements import QTC_FORMULAS, Measurements

_LEADING = ("hr_bpm", "pr_ms", "qrs_ms", "qt_ms")
_TRAILING = ("rr_ms", "p_ms", "p_axis_deg", "qrs_axis_deg", "t_axis_deg")
MEASUREMENT_COLUMNS = (
    "record",
    *_LEADING,
    *(f"qtc_{formula.lower()}_ms" for formula in QTC_FORMULAS),
    *_TRAILING,
    "beats",
    "status",
    "reader",
    "atrial_activity",
    "doubt",
    "notes",
)


def measurement_row(
    name: str, measured: Measurements, status: str, reader: str
) -> list[str | float | None]:
    values = [
        *(getattr(measured, column) for column in _LEADING),
        *map(measured.qtc_ms, QTC_FORMULAS),
        *(getattr(measured, column) for column in _TRAILING),
    ]
    rounded = [None if value is None else round(value, 1) for value in values]
    assessed = [measured.atrial_activity, measured.doubt, " ".join(measured.notes)]
    return [name, *rounded, len(measured.beats), status, reader, *assessed]
