"""What is exported, and the names under which it is written."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ecgstudio.ecg.imported_labels import TimedLabel
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.record import Recording

_LONGEST_STEM = 50
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d|manifest.*|waves", re.I)


@dataclass(frozen=True)
class ExportItem:
    """A record and its waves. `details` are JSON values for the manifest.

    Labels that cover no span are unreviewed machine output, and are exported as such.
    """

    recording: Recording
    labels: Labels
    details: Mapping[str, Any] = field(default_factory=dict)
    tags: Sequence[str] = ()
    timed_labels: Sequence[TimedLabel] = ()

    @property
    def reviewed(self) -> bool:
        return any(self.labels.spans)


class DistinctNames:
    """Hands out names that differ even where the file system ignores case."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def distinct(self, name: str) -> str:
        candidate, count = name, 1
        while (key := unicodedata.normalize("NFC", candidate).casefold()) in self._taken:
            count += 1
            candidate = f"{name}_{count}"
        self._taken.add(key)
        return candidate


def file_stem(name: str, ascii_only: bool) -> str:
    """Return a stem that is safe on any system. WFDB allows only ASCII letters, digits, - and _."""
    if ascii_only:
        plain = "".join(
            c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
        )
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", plain)
    else:
        kept = (c if c in "-_ ()." or unicodedata.category(c)[0] in "LMN" else "_" for c in name)
        stem = "".join(kept)
    stem = stem.lstrip("-_. ")[:_LONGEST_STEM].rstrip("_. ") or "record"
    return f"record_{stem}" if _RESERVED.fullmatch(stem.partition(".")[0]) else stem
