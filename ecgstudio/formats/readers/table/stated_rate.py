"""The sampling rate that lines such as `Sample rate: 500 Hz` above a table state."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ecgstudio.ecg.leads import names_other_signal
from ecgstudio.formats.readers.table.cells import Dialect
from ecgstudio.formats.readers.table.headings import S_PER_UNIT

_RATE = re.compile(
    r"(?:\bsampl\w*[ _]?(?:rate|freq\w*)|\bfs|\b(?:abtast|mess)rate)"
    r"(?:[ _(\[]*hz[)\]]?)?[\s:=,;\"]*"
    # No ECG is sampled under 20 times a second, so "1,000" is a thousand.
    r"(?:(?P<grouped>1?\d[ ,.']\d{3})(?![\d.,]|e[-+\d]|\s*k)"
    r"|(?P<plain>\d+(?:[.,]\d+)?(?:e[-+]?\d{1,2})?))\s*(?P<kilo>k?)",
    re.I,
)
_INTERVAL = re.compile(
    r"(?:\bsampl\w*[ _]?(?:interval|period)|^interval)[\s:=,;]*(\d[\d.,]*(?:e-?\d+)?)\s*(\w+)", re.I
)
_OF_THE_ECG = re.compile(r"E[CK]G", re.I)


def stated_rates_hz(above: Sequence[Sequence[str]]) -> list[float]:
    """Return the rates that may be the ECG's. More than one leaves the rate unknown."""
    lines = [" ".join(row)[:500] for row in above]
    stated = [one for line in lines for one in _rates(line)]
    # PhysioBank puts the interval under its heading.
    lines += [f"{upper[0]} {lower[0]}"[:500] for upper, lower in pairwise(above)]
    stated = stated or [one for line in lines for one in _rates_by_interval(line)]
    of_ecg = [fs_hz for subject, fs_hz in stated if _OF_THE_ECG.search(subject)]
    possible = [fs_hz for subject, fs_hz in stated if not names_other_signal(subject)]
    return list(dict.fromkeys(of_ecg or possible))


def _rates(line: str) -> Iterator[tuple[str, float]]:
    for found in _RATE.finditer(line):
        text = re.sub(r"\D", "", found["grouped"] or "") or found["plain"].replace(",", ".")
        yield _word_before(found), float(text) * (1000 if found["kilo"] else 1)


def _rates_by_interval(line: str) -> Iterator[tuple[str, float]]:
    for found in _INTERVAL.finditer(line):
        step, unit = Dialect(";").number(found[1].replace(",", ".")), found[2].lower()
        if step and unit in S_PER_UNIT:
            yield _word_before(found), round(1 / (step * S_PER_UNIT[unit]), 4)


def _word_before(found: re.Match[str]) -> str:
    return "".join(found.string[: found.start()].split()[-1:])
