"""Join marks that were made lead by lead into waves that span the leads."""

from collections.abc import Sequence
from itertools import pairwise

from ecgstudio.ecg.waves import Kind, Mark, Wave

# Marks in different leads that do not overlap are still one wave if their peaks are this close.
_SAME_WAVE_S = 0.1

_LeadMark = tuple[int, Mark]


def group_marks(kind: Kind, marks_by_lead: Sequence[Sequence[Mark]], fs_hz: float) -> list[Wave]:
    """Return waves that hold every mark, trimmed only where two waves would overlap."""
    found = [(lead, mark) for lead, marks in enumerate(marks_by_lead) for mark in marks]
    clusters: list[list[_LeadMark]] = []
    for lead, mark in sorted(found, key=lambda item: item[1].peak):
        if clusters and any(
            _belong_together(mark, other, fs_hz) for _, other in clusters[-1][-24:]
        ):
            clusters[-1].append((lead, mark))
        else:
            clusters.append([(lead, mark)])
    waves = []
    for cluster in clusters:
        for part in _one_mark_per_lead(cluster):
            by_lead = dict(part)
            waves.append(Wave(kind, tuple(map(by_lead.get, range(len(marks_by_lead))))))
    return separate(waves)


def separate(waves: Sequence[Wave]) -> list[Wave]:
    """Trim waves of one kind, given in time order, so that their extents do not overlap."""
    kept: list[Wave] = []
    for wave in waves:
        if kept and kept[-1].extent.stop > wave.extent.start:
            earlier = kept[-1]
            cut = (earlier.extent.stop + wave.extent.start) // 2
            # Cutting between the peaks, where that is possible, loses no mark.
            cut = min(cut, min(mark.peak for mark in wave.present))
            cut = max(cut, max(mark.peak for mark in earlier.present) + 1)
            kept[-1] = _clipped(earlier, earlier.extent.start, cut)
            wave = _clipped(wave, cut, wave.extent.stop)
        if wave.present:
            kept.append(wave)
    return kept


def _belong_together(later: Mark, earlier: Mark, fs_hz: float) -> bool:
    return later.onset <= earlier.offset or later.peak - earlier.peak <= _SAME_WAVE_S * fs_hz


def _one_mark_per_lead(cluster: list[_LeadMark]) -> list[list[_LeadMark]]:
    """Split a cluster at its widest gaps between peaks until no lead occurs twice in a part."""
    parts, pending = [], [cluster]
    while pending:
        part = pending.pop()
        if len({lead for lead, _ in part}) == len(part):
            parts.append(part)
            continue
        gaps = [later.peak - earlier.peak for (_, earlier), (_, later) in pairwise(part)]
        cut = gaps.index(max(gaps)) + 1
        pending += [part[cut:], part[:cut]]
    return parts


def _clipped(wave: Wave, start: int, stop: int) -> Wave:
    marks = (
        mark._replace(onset=max(mark.onset, start), offset=min(mark.offset, stop - 1))
        if mark and start <= mark.peak < stop
        else None
        for mark in wave.marks
    )
    return Wave(wave.kind, tuple(marks))
