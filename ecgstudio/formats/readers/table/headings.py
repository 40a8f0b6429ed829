"""What the rows above the numbers say: each column's name and unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from ecgstudio.ecg.leads import names_ecg_lead, names_other_signal, standard_lead_name
from ecgstudio.formats.readers.common.damage import NotUnderstood
from ecgstudio.formats.readers.common.naming import ecg_leads_among
from ecgstudio.formats.readers.common.units import means_counts, measures_other_signal, mv_per_unit

S_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "microseconds"), 1e-6),
    "ns": 1e-9,
    "min": 60.0,
}
# Further above the numbers than this, only a row that is mostly signals' names is of headings.
_NEAR_ROWS, _FARTHEST_ROW = 6, 100
_WITH_UNIT = re.compile(r"(.*?)(?:\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]|(?:\s+in\s+|\s*[/,_ ]\s*)(\w+))")
_TIME = re.compile(
    r"t|(elapsed|relative)?[ _]?time([ _]?stamp)?|elapsed|zeit|temps|tiempo|tempo|время"
)
_INDEX = re.compile(
    r"#|n|nseq|no\.?|nr\.?|id|idx|index|row|samples?([ _]?(#|no\.?|number|index))?|unnamed: 0"
)
_UNIT = re.compile(r"\b(?:units?|einheit)[\s:=,;]+([^\s,;]+)", re.I)
_ELECTRODE = re.compile(r"[CL]\d")
_LEAD = re.compile(r"^lead[\s:=,;]+(.+)", re.I)


@dataclass(frozen=True)
class Heading:
    name: str = ""
    unit: str = ""

    @property
    def is_time(self) -> bool:
        return bool(_TIME.fullmatch(self.name.lower())) or self.name.lower() in S_PER_UNIT

    @property
    def is_index(self) -> bool:
        return bool(_INDEX.fullmatch(self.name.lower())) and self.mv_per_unit is None

    @property
    def is_lead(self) -> bool:
        fits = not self.unit or self.mv_per_unit is not None or means_counts(self.unit)
        return names_ecg_lead(self.name) and fits

    @property
    def mv_per_unit(self) -> float | None:
        return mv_per_unit(self.unit)

    @property
    def s_per_unit(self) -> float | None:
        return S_PER_UNIT.get((self.unit or self.name).lower())


def heading(cell: str) -> Heading:
    """Split `II (uV)`, `time_s` or `V1 / mV` into name and unit."""
    cell = cell.lstrip("#% ") or cell
    found = _WITH_UNIT.fullmatch(cell)
    if not found or not _is_unit(unit := found[2] or found[3] or ""):
        return Heading(cell)
    split = Heading(found[1].strip(), unit)
    # After a mere space, the V of "Lead V" or "Henry V" is no unit.
    loose = found[3] and cell[-len(unit) - 1] in " ,"
    is_known = split.is_lead or split.is_time or _ELECTRODE.fullmatch(split.name)
    return Heading(cell) if loose and not is_known else split


def headings(above: Sequence[Sequence[str]], width: int, n_counting: int) -> list[Heading]:
    """Take names from the row that names most leads, and units from it or a row beside it."""
    far = [row for row in above[-_FARTHEST_ROW:-_NEAR_ROWS] if _names_signals(row, width)]
    candidates = (row for row in [*far, *above[-_NEAR_ROWS:]] if not _states_lead(row))
    rows = [[heading(cell[:200]) for cell in _aligned(row, width)] for row in candidates]
    too_wide = [row for row in rows if any(one.name or one.unit for one in row[width:])]
    rows = [row for row in rows if row not in too_wide]
    if any(count_known(row) > width for row in too_wide):
        raise NotUnderstood("the table has more headings than columns.")
    if not rows:
        return [Heading()] * width
    unit_rows = [row for row in rows if _is_row_of_units(row)]
    names = max(
        reversed([row for row in rows if row not in unit_rows] or [[]]),
        key=lambda row: count_known(row) + (_count_others(row) if len(row) == width else 0),
    )
    units = [(one.unit or one.name).strip("()[] ") for one in unit_rows[-1]] if unit_rows else []
    if len(names) == width - 1 > 0 and n_counting > (names[0].is_time or names[0].is_index):
        # R and pandas print no heading above the numbers of the rows.
        names = [Heading("index"), *names]
    found = []
    for name, unit in zip_longest(names[:width], units[:width]):
        name, unit = name or Heading(), unit if unit and _is_unit(unit) else ""
        if not name.name and unit in S_PER_UNIT:
            name = Heading("time")
        found.append(Heading(name.name, name.unit or unit))
    return found + [Heading()] * (width - len(found))


def count_known(row: Sequence[Heading]) -> int:
    """Count the headings that name a lead or the time."""
    leads = ecg_leads_among([one.name for one in row])
    return sum(is_lead or one.is_time for one, is_lead in zip(row, leads, strict=True))


def stated_unit(above: Sequence[Sequence[str]]) -> str:
    """Return the unit that a line such as `Unit: µV` gives for the whole table."""
    found = _search(_UNIT, above)
    return found[1] if found and (mv_per_unit(found[1]) or means_counts(found[1])) else ""


def stated_lead(above: Sequence[Sequence[str]]) -> str:
    """Return the lead that a line such as `Lead,Lead I` gives for a table of one column."""
    found = _search(_LEAD, above)
    return found[1].strip() if found and standard_lead_name(found[1]) else ""


def _count_others(row: Sequence[Heading]) -> int:
    return sum(names_other_signal(one.name) for one in row)


def _names_signals(row: Sequence[str], width: int) -> bool:
    names = [heading(cell[:200]) for cell in _aligned(row, width)]
    return len(names) == width > 1 and 2 * (count_known(names) + _count_others(names)) > width


def _states_lead(row: Sequence[str]) -> bool:
    is_pair = row[0].lower() == "lead" and sum(map(bool, row)) <= 2
    return is_pair and bool(stated_lead([row]))


def _search(pattern: re.Pattern[str], above: Sequence[Sequence[str]]) -> re.Match[str] | None:
    return next(filter(None, (pattern.search(" ".join(row)[:500]) for row in above)), None)


def _aligned(row: Sequence[str], width: int) -> Sequence[str]:
    """Line a row up with the columns, dropping the `#` that NumPy writes before a header."""
    return row[1:] if row[0] in ("#", "%") and len(row) == width + 1 and row[-1] else row


def _is_unit(text: str) -> bool:
    is_other = means_counts(text) or measures_other_signal(text)
    return text.lower() in S_PER_UNIT or mv_per_unit(text) is not None or is_other


def _is_row_of_units(row: Sequence[Heading]) -> bool:
    cells = [one for one in row if one.name or one.unit]
    units = sum(_is_unit((one.name or one.unit).strip("()[] ")) for one in cells)
    return (
        units > 0
        and not any(one.is_lead and one.name != "V" for one in cells)
        and 2 * units >= len(cells)
    )
