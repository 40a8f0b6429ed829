"""A WFDB record's labels other than waves. Other comments may name someone, and are not kept."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ecgstudio.ecg.imported_labels import DIAGNOSIS_TAG, RHYTHM_TAG, TimedLabel
from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import read_whole
from ecgstudio.formats.readers.common.text import decode
from ecgstudio.formats.wfdb_common import BEAT_SYMBOLS, RHYTHM_CHANGE, TAGS_COMMENT, Annotation

_DIAGNOSES = re.compile(r"^\s*#\s*Dx\s*:(.*)$", re.IGNORECASE | re.MULTILINE)
_OUR_TAGS = re.compile(rf"^#\s*{TAGS_COMMENT}(.*)$", re.MULTILINE)
_RHYTHM = re.compile(r"\(([A-Za-z0-9]{1,8})[\s\0]*")
_LONGEST_DIAGNOSIS = 60


def timed_labels_of(annotations: Iterable[Annotation], n_samples: int) -> list[TimedLabel]:
    """Return the beat types and rhythm notes. Where every beat is N, the beats were not typed."""
    labels = []
    for sample, code, _, _, text in annotations:
        if code in BEAT_SYMBOLS:
            labels.append(TimedLabel(sample, "beat", BEAT_SYMBOLS[code]))
        elif code == RHYTHM_CHANGE and (found := _RHYTHM.fullmatch(text)):
            labels.append(TimedLabel(sample, "rhythm", found[1]))
    is_typed = any(label[1:] != ("beat", "N") for label in labels)
    return [label for label in labels if is_typed and 0 <= label.sample < n_samples]


def tags_of_record(header: Path, labels: Iterable[TimedLabel]) -> tuple[str, ...]:
    rhythms = (RHYTHM_TAG + label.text for label in labels if label.kind == "rhythm")
    text = decode(read_whole(header, limits.MAX_HEADER_BYTES))
    return tuple(dict.fromkeys([*_commented_tags(text), *rhythms]))


def _commented_tags(text: str) -> Iterator[str]:
    for line in _DIAGNOSES.findall(text):
        for name in map(str.strip, line.split(",")):
            if 0 < len(name) <= _LONGEST_DIAGNOSIS and name.isprintable() and name != "Unknown":
                yield DIAGNOSIS_TAG + name
    for line in _OUR_TAGS.findall(text):
        with suppress(RecursionError, TypeError, ValueError):
            yield from (
                tag for tag in json.loads(line) if isinstance(tag, str) and tag.isprintable()
            )
