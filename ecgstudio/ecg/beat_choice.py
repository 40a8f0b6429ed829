"""Which beats and which lead a protocol measures."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ecgstudio.ecg.beats import Beat
from ecgstudio.ecg.decisions import Decision, Topic, decided
from ecgstudio.ecg.intervals import ChosenBeats, beat_intervals
from ecgstudio.ecg.protocol import MeasuringProtocol


class TimedBeat(NamedTuple):
    """`rr_ms` is the interval from the beat before."""

    beat: Beat
    rr_ms: float | None
    is_premature: bool
    is_excluded: bool

    @property
    def is_usual(self) -> bool:
        return not (self.is_premature or self.is_excluded)


class ChosenLead(NamedTuple):
    """`row` is None for the global boundaries, and if no lead of the protocol will do."""

    row: int | None
    note: str = ""


def three_beats(timed: Sequence[TimedBeat], decisions: Sequence[Decision]) -> Sequence[TimedBeat]:
    """Return the reader's three, or else the first three that are usual and follow a usual beat.

    Of those, three with every wave come first. The choice does not heed the detector's doubt,
    or approving the record could change its figures.
    """
    runs = [timed[first : first + 3] for first in range(len(timed) - 2)]
    for run in runs:
        is_chosen = decided(decisions, Topic.FIRST_OF_THREE, run[0].beat.qrs.extent)
        if is_chosen and not any(one.is_excluded for one in run):
            return run
    usual = [
        run
        for before, run in zip(timed, runs[1:], strict=False)
        if before.is_usual and all(one.is_usual and one.rr_ms for one in run)
    ]
    return max(usual, key=_completeness, default=())


def three_beat_notes(
    three: Sequence[TimedBeat], decisions: Sequence[Decision], chosen: ChosenBeats, lead: int | None
) -> Iterator[str]:
    """Say where the three beats are not the reader's, or do not give what three usual ones do."""
    if not three:
        yield "There are no three usual beats in a row to measure. Choose three yourself."
        return
    has_choice = any(one.topic is Topic.FIRST_OF_THREE for one in decisions)
    if has_choice and not decided(decisions, Topic.FIRST_OF_THREE, three[0].beat.qrs.extent):
        yield "One of the three chosen beats is excluded or gone, so three others are measured."
    if any(one.is_premature for one in three):
        yield "The three beats include a premature one."
    if (n_intervals := sum(one.rr_ms is not None for one in three)) < len(three):
        yield f"The rate and the QTc rest on {n_intervals} of the three RR intervals."
    each = [beat_intervals(beat, lead, chosen.fs_hz) for beat in chosen.beats]
    for name, attribute in (("PR", "pr_ms"), ("QRS", "qrs_ms"), ("QT", "qt_ms")):
        if len({getattr(one, attribute) is None for one in each}) > 1:
            yield f"No {name}: not all of the three beats have one."


def choose_lead(
    protocol: MeasuringProtocol, leads: Sequence[str], chosen: ChosenBeats
) -> ChosenLead:
    """Take the first of the protocol's leads that shows the QT, or else that has any marks."""
    if not protocol.lead:
        return ChosenLead(None)
    by_name = {name.casefold(): index for index, name in enumerate(leads)}
    own = [by_name[name.casefold()] for name in protocol.leads if name.casefold() in by_name]
    marked = [lead for lead in own if any(beat.qrs.marks[lead] for beat in chosen.beats)]
    lead = next(filter(chosen.shows_qt, marked), marked[0] if marked else None)
    if lead is None:
        fault = "has no marks in" if own else "has no"
        return ChosenLead(
            None, f"No intervals: the record {fault} lead {' or '.join(protocol.leads)}."
        )
    if leads[lead].casefold() == protocol.lead.casefold():
        return ChosenLead(lead)
    fault = "shows no QT" if protocol.lead.casefold() in by_name else "is missing"
    return ChosenLead(lead, f"Measured in {leads[lead]}, as lead {protocol.lead} {fault}.")


def _completeness(run: Sequence[TimedBeat]) -> tuple[bool, bool]:
    return all(one.beat.t for one in run), all(one.beat.p for one in run)
