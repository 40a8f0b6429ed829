"""Hide the imported marks that lie in a blind reader's own blocks."""

from dataclasses import replace

from ecgstudio.ecg.grouping import separate
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.waves import UNMARKED, Edge, Kind, Mark, Source, Wave, in_time_order


def without_imported(own: Markup, detected: Markup) -> Markup:
    """Put the detection's boundaries in place of imported ones that are not yet approved."""
    waves = []
    for kind in Kind:
        candidates, kept = detected.of_kind(kind), []
        for wave in own.of_kind(kind):
            sources = {mark.origin(edge).source for mark in wave.present for edge in Edge}
            twin = next((one for one in candidates if one.extent.overlaps(wave.extent)), None)
            if Source.FILE not in sources or any(s.holds(wave.overall.peak) for s in own.covered):
                kept.append(wave)
            elif sources & {Source.READER, Source.PROPAGATED}:
                found = twin.marks if twin else (None,) * len(wave.marks)
                kept.append(Wave(kind, tuple(map(_unimported, wave.marks, found))))
            elif twin and twin not in kept:
                kept.append(twin)
        waves += separate([wave for wave in kept if wave.present])
    return replace(own, waves=in_time_order(waves))


def _unimported(mark: Mark | None, found: Mark | None) -> Mark | None:
    if mark is None or mark.onset_origin.source is mark.offset_origin.source is Source.FILE:
        return mark and found
    if mark.onset_origin.source is Source.FILE:
        mark = mark._replace(onset=mark.offset - 1, onset_origin=UNMARKED)
        if found and found.onset < mark.offset:
            mark = mark._replace(onset=found.onset, onset_origin=found.onset_origin)
    elif mark.offset_origin.source is Source.FILE:
        mark = mark._replace(offset=mark.onset + 1, offset_origin=UNMARKED)
        if found and found.offset > mark.onset:
            mark = mark._replace(offset=found.offset, offset_origin=found.offset_origin)
    return mark._replace(peak=min(max(mark.peak, mark.onset), mark.offset))
