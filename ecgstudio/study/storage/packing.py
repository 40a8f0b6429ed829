"""A markup as compressed JSON."""

import json
import zlib
from pathlib import Path
from typing import Any

from ecgstudio.ecg.decisions import Decision, Topic
from ecgstudio.ecg.findings import AtrialActivity, AtrialStretch, Doubt, Findings, Remark
from ecgstudio.ecg.markup import LeadSpans, Markup
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind, Mark, Origin, Source, Wave
from ecgstudio.study.storage.database import DAMAGED, StudyError

_MAX_MARKUP_BYTES = 512 * 2**20


def pack(markup: Markup) -> bytes:
    origins: dict[Origin, int] = {}

    def row(mark: Mark) -> list[float]:
        first = origins.setdefault(mark.onset_origin, len(origins))
        last = origins.setdefault(mark.offset_origin, len(origins))
        lengths = mark.peak - mark.onset, mark.offset - mark.onset
        return [mark.onset, *lengths, round(mark.confidence * 1000), first, last]

    waves = [[wave.kind, [mark and row(mark) for mark in wave.marks]] for wave in markup.waves]
    # The empty list is where format 1 kept notes. A markup with no findings packs as it did then,
    # so that the same labels still give the same bytes.
    content: list[Any] = [waves, list(origins), markup.labelled, markup.unreadable, []]
    if (findings := markup.findings) != Findings() or markup.decisions:
        content += [findings.remarks, findings.atrial, findings.doubts, sorted(findings.unsought)]
    content += [markup.decisions] if markup.decisions else []
    return zlib.compress(json.dumps(content, separators=(",", ":"), default=int).encode(), 3)


def unpack(content: bytes, path: Path) -> Markup:
    """`path` names the study in errors."""
    try:
        inflater = zlib.decompressobj()
        text = inflater.decompress(content, _MAX_MARKUP_BYTES)
        if not inflater.eof:
            raise ValueError("cut short or too large")
        return _markup(*json.loads(text))
    except (zlib.error, LookupError, RecursionError, TypeError, ValueError) as error:
        raise StudyError(path, DAMAGED) from error


def _markup(
    waves: Any,
    origin_rows: Any,
    labelled: Any,
    unreadable: Any,
    notes: Any,
    remarks: Any = (),
    atrial: Any = (),
    doubts: Any = (),
    unsought: Any = (),
    decisions: Any = (),
) -> Markup:
    origins = [Origin(Source(source), name) for source, name in origin_rows]

    def mark(onset: int, peak: int, offset: int, per_mille: int, first: int, last: int) -> Mark:
        return Mark(
            onset, onset + peak, onset + offset, per_mille / 1000, origins[first], origins[last]
        )

    return Markup(
        tuple(Wave(Kind(kind), tuple(row and mark(*row) for row in rows)) for kind, rows in waves),
        _spans(labelled),
        _spans(unreadable),
        Findings(
            (
                *(Remark(str(text)) for text in notes),
                *(Remark(str(text), span and Span(*span), hides) for text, span, hides in remarks),
            ),
            tuple(
                AtrialStretch(Span(*at), AtrialActivity(kind), sure) for at, kind, sure in atrial
            ),
            tuple(Doubt(Span(*span), level) for span, level in doubts),
            frozenset(map(Kind, unsought)),
        ),
        tuple(_decision(*row) for row in decisions),
    )


def _decision(span: Any, topic: Any, text: Any) -> Decision:
    is_atrial = Topic(topic) is Topic.ATRIAL_ACTIVITY
    return Decision(Span(*span), Topic(topic), str(AtrialActivity(text) if is_atrial else text))


def _spans(by_lead: Any) -> LeadSpans:
    return tuple(tuple(Span(*ends) for ends in spans) for spans in by_lead)
