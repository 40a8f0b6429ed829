"""Turn the boundaries that a file stores into waves and layers."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ecgstudio.ecg.grouping import group_marks, separate
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.waves import UNMARKED, Delineation, Kind, Mark, Origin, Source, Wave
from ecgstudio.formats.interface import Layer

DEVICE_LAYER = "device"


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


def device_layers(fiducials: Iterable[Fiducial], recording: Recording) -> tuple[Layer, ...]:
    """Return the device's marks as a layer that covers no span, so it can never be a label."""
    delineation = delineation_of(fiducials, recording, DEVICE_LAYER)
    if not delineation.waves:
        return ()
    kinds = frozenset(wave.kind for wave in delineation.waves)
    labels = Labels(delineation, ((),) * len(recording.leads), kinds)
    return (Layer(DEVICE_LAYER, labels, from_device=True),)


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
