"""Turn the boundaries that a file stores into waves and layers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ecgstudio.ecg.grouping import group_marks, separate
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.waves import UNMARKED, Delineation, Kind, Mark, Origin, Source, Wave
from ecgstudio.formats.interface import Layer

DEVICE_LAYER = "device"
_PLACES = ("onset", "peak", "offset")
_LONGEST_WAVE_S = 0.5
_SAME_POINT_S = 0.06


class Fiducial(NamedTuple):
    """One wave in samples, with None for a point that is not given. No `lead` means all."""

    kind: Kind
    onset: float | None
    peak: float | None
    offset: float | None
    lead: str | None = None

    def shifted(self, samples: float) -> "Fiducial":
        onset, peak, offset = (None if at is None else at + samples for at in self[1:4])
        return Fiducial(self.kind, onset, peak, offset, self.lead)


class WavePoint(NamedTuple):
    """The `onset`, `peak` or `offset` of a wave, where a file lists these one by one.

    A point `is_implied` if it marks something else that lies there, as the J point does.
    """

    kind: Kind
    place: str
    sample: float
    lead: str | None = None
    is_implied: bool = False


def join_points(points: Iterable[WavePoint], fs_hz: float) -> list[Fiducial]:
    """Join each onset with the peak and the offset that follow it."""
    by_lane: defaultdict[tuple[Kind, str | None], set[tuple[float, int]]] = defaultdict(set)
    for point in _without_repeats(points, fs_hz):
        by_lane[point.kind, point.lead].add((point.sample, _PLACES.index(point.place)))
    fiducials = []
    for (kind, lead), found in by_lane.items():
        waves: list[dict[int, float]] = []
        for sample, place in sorted(found):
            late = waves and sample - min(waves[-1].values()) > _LONGEST_WAVE_S * fs_hz
            if not waves or late or place <= max(waves[-1]):
                waves.append({})
            waves[-1][place] = sample
        fiducials += [Fiducial(kind, at.get(0), at.get(1), at.get(2), lead) for at in waves]
    return fiducials


def _without_repeats(points: Iterable[WavePoint], fs_hz: float) -> Iterator[WavePoint]:
    """Drop each implied point that lies near another like it, in its lead or in all leads."""
    taken: set[tuple[Kind, str, str | None, float]] = set()
    for point in sorted(points, key=lambda one: one.is_implied):
        kind, place, sample, lead, is_implied = point
        slot = sample // (_SAME_POINT_S * fs_hz)
        near = ((kind, place, lane, slot + step) for lane in (lead, None) for step in (-1, 0, 1))
        if not is_implied or taken.isdisjoint(near):
            taken.add((kind, place, lead, slot))
            yield point


def laid_on_beats(
    median: Sequence[float | None], beats: Iterable[tuple[float, bool]]
) -> list[Fiducial]:
    """Give each (sample, is dominant) beat its peak, and the dominant ones the median's waves.

    `median` is P onset and offset, QRS onset and offset and T offset, counted from the trigger.
    """
    p_on, p_off, q_on, q_off, t_off = median
    other = [Fiducial(Kind.QRS, None, 0, None)]
    dominant = [
        Fiducial(Kind.P, p_on, None, p_off),
        Fiducial(Kind.QRS, q_on, 0 if (q_on or 0) <= 0 <= (q_off or 0) else None, q_off),
        Fiducial(Kind.T, None, None, t_off),
    ]
    return [wave.shifted(at) for at, usual in beats for wave in (dominant if usual else other)]


def device_layers(
    fiducials: Iterable[Fiducial], recording: Recording, name: str = DEVICE_LAYER
) -> tuple[Layer, ...]:
    """Return the device's marks as a layer that covers no span, so it can never be a label."""
    delineation = delineation_of(fiducials, recording, name)
    if not delineation.waves:
        return ()
    kinds = frozenset(wave.kind for wave in delineation.waves)
    labels = Labels(delineation, ((),) * len(recording.leads), kinds)
    return (Layer(name, labels, from_device=True),)


def delineation_of(fiducials: Iterable[Fiducial], recording: Recording, name: str) -> Delineation:
    """Waves outside the record, or with their points out of order, are left out."""
    origin, leads = Origin(Source.FILE, name), recording.leads
    marks: defaultdict[tuple[Kind, str | None], list[Mark]] = defaultdict(list)
    for fiducial in dict.fromkeys(fiducials):
        if mark := _mark(fiducial, origin, recording.n_samples):
            marks[fiducial.kind, fiducial.lead].append(mark)
    waves: list[Wave] = []
    for kind in Kind:
        shared = sorted(marks[kind, None], key=lambda mark: mark.peak)
        if any(marks[kind, lead] for lead in leads):
            by_lead = [marks[kind, lead] or shared for lead in leads]
            waves += group_marks(kind, by_lead, recording.fs_hz)
        else:
            waves += separate([Wave(kind, (mark,) * len(leads)) for mark in shared])
    return Delineation(leads, recording.fs_hz, tuple(waves))


def _mark(fiducial: Fiducial, origin: Origin, n_samples: int) -> Mark | None:
    _, onset, peak, offset, _ = fiducial
    given = [at for at in (onset, peak, offset) if at is not None]
    if not given or given != sorted(given) or not all(-0.5 < at < n_samples - 0.5 for at in given):
        return None
    return Mark(
        round(given[0]),
        round((given[0] + given[-1]) / 2 if peak is None else peak),
        round(given[-1]),
        1.0,
        UNMARKED if onset is None else origin,
        UNMARKED if offset is None else origin,
    )
