"""Repeat a correction in the beats that look like the corrected one."""

from collections.abc import Callable, Sequence

from ecgstudio.core.families import BeatMatcher
from ecgstudio.ecg.beats import nearest_complex
from ecgstudio.ecg.waves import Edge, Kind, Mark, Origin, Source, Wave
from ecgstudio.study.editing.correction import Correction, Refused

# A misplaced wave still counts as the same wave if it is at most this far from where expected.
_SLACK_S = 0.04


def similar_shifts(
    matcher: BeatMatcher, complexes: Sequence[Wave], wave: Wave, fs_hz: float
) -> list[int]:
    """Return the samples from a wave's beat to each similar beat.

    A wave with no QRS of its own, as a missed beat or a blocked P, is matched by its own shape.
    """
    qrs = nearest_complex(wave, complexes, fs_hz)
    if qrs is None or (wave.kind is Kind.QRS and not qrs.extent.overlaps(wave.extent)):
        return matcher.shifts_to_lookalikes(wave)
    families = matcher.families(complexes)
    return next((family.shifts_from(qrs) for family in families if qrs in family.complexes), [])


def copy_boundary(
    correction: Correction, wave: Wave, edge: Edge, lead: int | None, shifts: Sequence[int]
) -> int:
    """Give each shifted beat exactly this boundary, and return how many beats took it."""

    def copy(shift: int) -> None:
        targets = {
            index: mark.at(edge) + shift
            for index, mark in enumerate(wave.marks)
            if mark and lead in (None, index) and mark.known(edge) is not None
        }
        correction.place(
            _counterpart(correction, wave, shift), edge, targets, _propagated(correction)
        )

    return _in_each(correction, shifts, copy)


def copy_lead(correction: Correction, wave: Wave, lead: int, shifts: Sequence[int]) -> int:
    """Give each shifted beat this wave's mark in one lead, or its absence there."""

    def copy(shift: int) -> None:
        mark = _copied(correction, wave.marks[lead], shift)
        correction.set_mark(_counterpart(correction, wave, shift), lead, mark)

    return _in_each(correction, shifts, copy)


def copy_waves(
    correction: Correction, removed: Sequence[Wave], added: Sequence[Wave], shifts: Sequence[int]
) -> int:
    """Repeat an addition, a deletion, or both at once, as in a relabelling."""

    def copy(shift: int) -> None:
        for wave in (*removed, *added):
            correction.delete(*correction.overlapping(wave.kind, wave.shifted(shift).extent))
        for wave in added:
            correction.insert(
                Wave(wave.kind, tuple(_copied(correction, mark, shift) for mark in wave.marks))
            )

    return _in_each(correction, shifts, copy)


def _in_each(correction: Correction, shifts: Sequence[int], change: Callable[[int], None]) -> int:
    """A beat that cannot take the change, as one cut off by the record's end, stays as it was."""
    changed = 0
    for shift in shifts:
        before = correction.markup
        try:
            change(shift)
        except Refused:
            correction.markup = before
        changed += correction.markup != before
    return changed


def _counterpart(correction: Correction, wave: Wave, shift: int) -> Wave:
    slack = round(_SLACK_S * correction.recording.fs_hz)
    expected = wave.shifted(shift)
    near = correction.overlapping(
        wave.kind,
        expected.extent._replace(
            start=expected.extent.start - slack, stop=expected.extent.stop + slack
        ),
    )
    if not near:
        raise Refused("This beat has no such wave.")
    return min(near, key=lambda other: abs(other.overall.peak - expected.overall.peak))


def _propagated(correction: Correction) -> Origin:
    return Origin(Source.PROPAGATED, correction.origin.name)


def _copied(correction: Correction, mark: Mark | None, shift: int) -> Mark | None:
    if mark is None:
        return None
    first, last = (
        mark.origin(e) if mark.known(e) is None else _propagated(correction) for e in Edge
    )
    return mark.shifted(shift)._replace(confidence=1.0, onset_origin=first, offset_origin=last)
