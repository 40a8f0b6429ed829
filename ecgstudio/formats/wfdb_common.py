"""What the WFDB reader and writer share: the wfdb package, and how waves are annotated.

A wave is `(`, its peak's symbol and `)`, in a file for each lead. Notes at sample 0 add where the
labels are complete, for which kinds of wave, and whether anyone has reviewed them.
"""

import re
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind

NORMAL_BEAT, NOTE, P_WAVE, T_WAVE, OPEN, CLOSE = 1, 22, 24, 27, 39, 40
RHYTHM_CHANGE = 28
BEAT_SYMBOLS = dict(
    zip([*range(1, 14), 25, 30, 34, 35, 38, 41], "NLRaVFJASEj/QB?enfr", strict=True)
)
BEATS = frozenset(BEAT_SYMBOLS)
EXPORT_COMMENT = "# Exported by ECG Studio."
# A header's comment that holds a record's tags, as a JSON list.
TAGS_COMMENT = "ECG Studio tags:"
# As in the QT Database, a bracket's `num` says which wave it belongs to: a P may lie on a T.
NUM_OF_KIND = {Kind.P: 0, Kind.QRS: 1, Kind.T: 2}
NOTE_PREFIX = "ecgstudio"
_TAKEN_EXTENSIONS = ("hea", "dat", "mat", "atr", "json")


class Annotation(NamedTuple):
    sample: int
    code: int
    num: int = 0
    channel: int = 0
    text: str = ""


class Coverage(NamedTuple):
    """The spans in which every wave of these kinds is marked."""

    spans: tuple[Span, ...]
    kinds: frozenset[Kind]
    reviewed: bool


@cache
def wfdb_io() -> Any:
    """Import `wfdb.io` on first use, because it loads pandas, which is slow."""
    warnings.filterwarnings("ignore", "The inplace keyword", module="wfdb")
    import wfdb.io

    return wfdb.io


def lead_extensions(leads: Sequence[str]) -> list[str]:
    """Return each lead's file extension: its name in lower case, made safe and distinct."""
    extensions: list[str] = []
    for number, lead in enumerate(leads, 1):
        extension = re.sub(r"[^a-z0-9]", "", lead.lower())[:20] or "lead"
        while extension in extensions or extension in _TAKEN_EXTENSIONS:
            extension += f"_{number}"
        extensions.append(extension)
    return extensions
