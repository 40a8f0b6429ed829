"""Split lines into cells, and cells into numbers."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from ecgstudio.ecg.leads import names_ecg_lead
from ecgstudio.formats.readers.common.damage import Unreadable

SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_MISSING = re.compile(r"|[-+]?(nan|inf|infinity|∞)|n/?a|null|none|-+|\.|\?|#[\w/]+[!?]?", re.I)
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.A)
# The order of day and month is not known, so a local date beside the time is passed over.
_DAY = r"\d{1,4}[./]\d\d?[./]\d{1,4}"
_CLOCK = re.compile(
    rf"\[?(?:{_DAY},? |\d+ days?,? )?"
    rf"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d*)?)(?: ?[AaPp][Mm])?(?: {_DAY})?\]?"
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d")
_SPACED_DIGITS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_WORD = re.compile(r"""(?:(?i:lead|e[ck]g) (?=[IVa]))?(?:"[^"]*"|'[^']*'|\S+)""")
_BRACKETED_WORD = re.compile(r"[(\[][^\d]*[)\]]")
_SAMPLE_CHARS = 2000


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal_mark: str = "."

    def split(self, line: str) -> list[str]:
        if self.separator == SPACES:
            cells = _words(line)
        elif '"' in line:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [_tidy(cell) for cell in cells]

    def number(self, cell: str) -> float | None:
        """Return the cell's value, NaN if it says that there is none, or None if it is text."""
        if self.decimal_mark == "." and _PLAIN.fullmatch(cell):
            return float(cell)
        if _MISSING.fullmatch(cell):
            return math.nan
        if ":" in cell:
            return _clock_s(cell)
        text = _SPACED_DIGITS.sub("", cell)
        # Accountants' negative numbers.
        if text[0] + text[-1] == "()" or text[-1] == "-":
            text = "-" + text.strip("()-")
        whole, mark, fraction = text.partition(self.decimal_mark)
        grouping = "," if self.decimal_mark == "." else "."
        if _GROUPED[grouping].fullmatch(whole):
            whole = whole.replace(grouping, "")
        text = whole + ("." if mark else "") + fraction
        return float(text) if grouping not in whole and _PLAIN.fullmatch(text) else None


def is_clock(cell: str) -> bool:
    return ":" in cell and _clock_s(cell) is not None


def is_blank(line: str) -> bool:
    """Say whether a line is empty, only separators, or the fence of a pasted code block."""
    return not line.strip(' \t\r\n,;|"\x1a\0\ufeff\xa0') or line.startswith("```")


def sniff(lines: Sequence[str]) -> Dialect:
    """Choose the separator and decimal mark under which most cells are numbers."""
    # The end of a long line may be cut anywhere.
    sample = [line[:_SAMPLE_CHARS] for line in lines[len(lines) // 2 :][-40:]]
    scored = []
    for rank, separator in enumerate(_SEPARATORS):
        rows = [Dialect(separator).split(line) for line in sample]
        cells = [cell for row in rows for cell in row if cell]
        dialect = Dialect(separator, _decimal_mark(cells))
        count = sum(dialect.number(cell) is not None for cell in cells)
        scored.append((count, -rank, dialect))
    best = max(scored, key=lambda entry: entry[:2])[2]
    if best.separator == "," and _is_one_column_with_commas(lines, sample):
        return Dialect(";", ",")
    if best.separator == "\t" and not any("\t" in line for line in sample):
        # One column. Its header and any details above it have a separator of their own.
        other = ";" if any("," in line for line in sample) else ","
        return Dialect(other, best.decimal_mark)
    return best


def check_unambiguous(cells: Sequence[str]) -> None:
    """Refuse numbers such as 1,234 beside 987, where nothing shows what the mark means."""
    marked = [cell for cell in cells if ("." in cell or "," in cell) and cell[-1].isdigit()]
    grouped = all(any(one.fullmatch(cell) for one in _GROUPED.values()) for cell in marked)
    if marked and grouped and any(re.fullmatch(r"-?\d{3}", cell) for cell in cells):
        raise Unreadable(
            f"{marked[0]} may have a decimal mark or a thousands separator. "
            "Save the table without thousands separators."
        )


def _decimal_mark(cells: Sequence[str]) -> str:
    votes = {".": 0, ",": 0}
    for cell in cells:
        found = re.fullmatch(r"[-+(]?[\d., ]*([.,])\d+(?:[eE][-+]?\d+)?[-)]?", cell)
        if found and cell.count(found[1]) == 1:
            # What could be a thousands separator counts only where nothing is surer.
            votes[found[1]] += 1 if _GROUPED[found[1]].fullmatch(cell) else len(cells)
    return "," if votes[","] > votes["."] else "."


def _is_one_column_with_commas(lines: Sequence[str], sample: Sequence[str]) -> bool:
    """Tell 0,012 from two columns of integers: by a header, or else by its zeros and signs."""
    if not all(re.fullmatch(r"\s*[-−]?\d+(,\d+([eE][-+]?\d+)?)?\s*", line) for line in sample):
        return False
    body = lines[len(lines) // 2 :]
    if any(re.search(r",0\d|^-0,|^[^,]*$", line) for line in body):
        return True
    above = [line.split(",") for line in lines[:50] if re.search(r"[A-DF-Za-df-z]", line)]
    names = (
        [names_ecg_lead(_tidy(re.split(r"[(\[]", cell)[0])) for cell in above[-1]] if above else []
    )
    if any(names) and above[-1][0].strip().lower() != "lead":
        return len(names) == 1
    # Of two leads, the second would be negative at times too.
    return any(line.lstrip().startswith(("-", "−")) for line in body) or len(names) == 1 == len(
        above
    )


def _words(line: str) -> list[str]:
    """Split at spaces, but keep `Lead II (mV)` together."""
    words: list[str] = []
    for word in _WORD.findall(line):
        if words and _BRACKETED_WORD.fullmatch(word) and not _BRACKETED_WORD.search(words[-1]):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    return cell.strip().strip("\"'\ufeff").strip()


def _clock_s(cell: str) -> float | None:
    if found := _CLOCK.fullmatch(cell):
        return (int(found[1] or 0) * 60 + int(found[2])) * 60 + float(found[3].replace(",", "."))
    try:
        moment = datetime.fromisoformat(cell) if _DATE.match(cell) else None
    except ValueError:
        return None
    if moment is None:
        return None
    return (moment.replace(tzinfo=None) - datetime(2000, 1, 1)).total_seconds()
