"""The columns of the tables of measurements. What cannot be measured is an empty cell."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ecgstudio.core.lead_table import Amplitudes, LeadFigures
from ecgstudio.ecg.measurements import Measurements
from ecgstudio.ecg.protocol import QTC_FORMULAS, MeasuringProtocol

Row = list[str | float | None]
_LEADING = ("hr_bpm", "pr_ms", "qrs_ms", "qt_ms")
_TRAILING = ("rr_ms", "p_ms", "p_axis_deg", "qrs_axis_deg", "t_axis_deg")
MEASUREMENT_COLUMNS = (
    "record",
    *_LEADING,
    *(f"qtc_{formula.lower()}_ms" for formula in QTC_FORMULAS),
    *_TRAILING,
    *("beats", "status", "reader", "atrial_activity", "doubt", "notes"),
    *("qtc_ms", "protocol", "lead", "beats_used", "atrial_confirmed", "tags"),
)
_OF_A_LEAD = ("p_ms", "pr_ms", "qrs_ms", "qt_ms")
LEAD_COLUMNS = (
    *("record", "lead", *_OF_A_LEAD, "qtc_ms", *Amplitudes._fields),
    *("beats_used", "status", "reader", "protocol", "notes"),
)


class RowContext(NamedTuple):
    """Whose figures a row holds, and how they were measured."""

    name: str
    status: str
    reader: str
    protocol: MeasuringProtocol
    tags: Sequence[str] = ()


def measurement_row(about: RowContext, measured: Measurements) -> Row:
    values = [
        *(getattr(measured, column) for column in _LEADING),
        *map(measured.qtc_ms, QTC_FORMULAS),
        *(getattr(measured, column) for column in _TRAILING),
    ]
    return [
        *(about.name, *map(rounded, values), len(measured.beats), about.status, about.reader),
        *(measured.atrial_activity, measured.doubt, " ".join(measured.notes)),
        *(rounded(measured.qtc_ms(about.protocol.qtc_formula)), about.protocol.title),
        *(measured.lead, _n_used(measured), int(measured.is_atrial_confirmed)),
        "; ".join(about.tags),
    ]


def lead_rows(
    about: RowContext, measured: Measurements, table: Sequence[LeadFigures]
) -> Iterator[Row]:
    protocol = about.protocol
    for lead, intervals, amplitudes in table:
        times_ms = [getattr(intervals, column) for column in _OF_A_LEAD]
        yield [
            *(about.name, lead, *map(rounded, [*times_ms, intervals.qtc_ms(protocol.qtc_formula)])),
            *(rounded(value_mv, 3) for value_mv in amplitudes),
            *(_n_used(measured), about.status, about.reader),
            protocol._replace(lead=lead, fallback_lead=None).title,
            " ".join(measured.notes),
        ]


def rounded(value: float | None, digits: int = 1) -> float | None:
    return None if value is None else round(value, digits) + 0.0


def _n_used(measured: Measurements) -> int:
    return sum(beat.is_used for beat in measured.beats)
