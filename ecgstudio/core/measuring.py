"""Measure a markup by a protocol."""

from collections.abc import Sequence
from functools import partial

from ecgstudio.core.families import BeatMatcher
from ecgstudio.core.median_beat import median_marks
from ecgstudio.ecg.beats import Beat
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.measurements import Measurements, measure_waves
from ecgstudio.ecg.protocol import DEFAULT_PROTOCOL, MeasuringProtocol
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span

# Of a longer stretch, the median beat is that of its start.
_LONGEST_FOR_MEDIAN_S = 60


def measure_markup(
    recording: Recording,
    markup: Markup,
    protocol: MeasuringProtocol = DEFAULT_PROTOCOL,
    unlabelled: Sequence[Span] = (),
    scope: Span | None = None,
    with_axes: bool = True,
) -> Measurements:
    """Measure the whole recording, or the waves that touch `scope`."""
    shown = markup.within(scope) if scope else markup
    return measure_waves(
        recording,
        shown.waves,
        markup.unreadable,
        unlabelled,
        findings=shown.findings,
        approved=markup.covered,
        scope=scope,
        decisions=shown.decisions,
        protocol=protocol,
        find_median=partial(_commonest_family, recording, scope or Span(0, recording.n_samples)),
        with_axes=with_axes,
    )


def _commonest_family(
    recording: Recording, scope: Span, beats: Sequence[Beat]
) -> tuple[Sequence[Beat], Beat | None]:
    longest = round(_LONGEST_FOR_MEDIAN_S * recording.fs_hz)
    if scope.length > longest:
        start = max(min(beats[0].qrs.extent.start, scope.stop - longest), scope.start)
        scope = Span(start, start + longest)
    by_qrs = {beat.qrs: beat for beat in beats if beat.qrs.extent.overlaps(scope)}
    # The beats are the usual ones, so an interval that looks short is only a neighbour of a hole.
    families = BeatMatcher(recording, scope).families(list(by_qrs), by_timing=False)
    if not families:
        return (), None
    members = [by_qrs[qrs] for qrs in families[0].complexes]
    return members, median_marks(members, families[0].anchors)
