"""The gestures with which a reader decides what is measured, and what the atria do."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ecgstudio.ecg.assessment import ATRIAL_WORDS
from ecgstudio.ecg.beats import Beat, find_beats
from ecgstudio.ecg.decisions import Decision, Topic, decided
from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span, difference, intersection, union
from ecgstudio.ecg.waves import Kind
from ecgstudio.study.annotations.shown import detection
from ecgstudio.study.editing.correction import Correction, Refused
from ecgstudio.study.editing.review import Review
from ecgstudio.study.storage.layers import EditKind


class Decisions(Review):
    @property
    def selected_beat(self) -> Beat | None:
        wave = self.selected_wave
        beats = find_beats(self.waves, self.record.fs_hz) if wave else ()
        return next((beat for beat in beats if wave in beat), None)

    def decided(self, topic: Topic, span: Span | None = None) -> list[Decision]:
        """Return the decisions on a topic in a span, or else in all that is in view."""
        return decided(self.excerpt.markup.decisions, topic, span or self.excerpt.scope)

    def toggle_excluded(self) -> str:
        qrs, correction = self._beat().qrs, self.correction()
        if is_back := bool(self.decided(Topic.EXCLUDED_BEAT, qrs.extent)):
            _decide(correction, Topic.EXCLUDED_BEAT, qrs.extent)
        else:
            _decide(correction, Topic.EXCLUDED_BEAT, qrs.extent, _peak(self._beat()))
        action = "Included the beat again" if is_back else "Excluded the beat from the measurements"
        return self._commit(correction, action, self.selection, EditKind.DECISION)

    def choose_three_beats(self) -> str:
        """Measure the selected beat and the next two. On the same beat, take the choice back."""
        beats, correction = find_beats(self.waves, self.record.fs_hz), self.correction()
        three = beats[beats.index(self._beat()) :][:3]
        if self.decided(Topic.FIRST_OF_THREE, three[0].qrs.extent):
            _decide(correction, Topic.FIRST_OF_THREE, self.excerpt.bounds)
            return self._commit(
                correction,
                "Left the choice of beats to the protocol",
                self.selection,
                EditKind.DECISION,
            )
        if len(three) < 3 or not three[-1].qrs.extent.overlaps(self.excerpt.scope):
            raise Refused("Two more beats must follow this one.")
        if any(self.decided(Topic.EXCLUDED_BEAT, beat.qrs.extent) for beat in three):
            raise Refused("One of these three beats is excluded.")
        _decide(correction, Topic.FIRST_OF_THREE, self.excerpt.bounds, _peak(three[0]))
        return self._commit(
            correction, "Chose three beats to measure", self.selection, EditKind.DECISION
        )

    def set_qt_unmeasurable(self, reason: str | None) -> str:
        """Declare the QT of all that is in view unmeasurable, or with None measurable again."""
        correction, scope = self.correction(), self.reach
        if reason is None:
            _decide(correction, Topic.QT_UNMEASURABLE, scope)
            return self._commit(
                correction, "Declared the QT measurable again", self.selection, EditKind.DECISION
            )
        if not (reason := " ".join(reason.split())):
            raise Refused("Give a reason.")
        _decide(correction, Topic.QT_UNMEASURABLE, scope, scope, reason)
        return self._commit(
            correction, "Declared the QT unmeasurable", self.selection, EditKind.DECISION
        )

    def step_atrial_activity(self, shown: AtrialActivity | None) -> str:
        """Confirm the activity that is shown, or if it is confirmed go on to the next."""
        kinds, shown = list(AtrialActivity), shown or AtrialActivity.NONE
        stated, scope = self.decided(Topic.ATRIAL_ACTIVITY), self.reach
        for kind, following in pairwise([*kinds, kinds[0]]):
            if not difference([scope], (one.span for one in stated if one.text == kind)):
                return self.set_atrial_activity(following)
        return self.set_atrial_activity(shown, is_suggested=True)

    def set_atrial_activity(self, activity: AtrialActivity, is_suggested: bool = False) -> str:
        """State the activity of all that is in view. The P marks follow it."""
        correction, scope = self.correction(), self.reach
        marked, action = (
            correction.peaking_in(scope, Kind.P),
            f"{'Confirmed' if is_suggested else 'Stated'} {ATRIAL_WORDS[activity]}",
        )
        if activity is not AtrialActivity.P_WAVES and marked:
            correction.delete(*marked)
            action += ", and removed the P marks"
        elif activity is AtrialActivity.P_WAVES:
            denied = [d.span for d in self.decided(Topic.ATRIAL_ACTIVITY) if d.text != activity]
            spans = intersection(union(denied), [scope]) if marked else [scope]
            if bare := [span for span in spans if not correction.peaking_in(span, Kind.P)]:
                action += self._restore_p_marks(correction, bare)
        _decide(correction, Topic.ATRIAL_ACTIVITY, scope, scope, activity.value)
        is_kept = is_suggested and correction.markup.waves == self.waves
        kind = EditKind.DECISION if is_kept else EditKind.CORRECTION
        return self._commit(correction, action, Selection(self.selection.lead), kind)

    def _restore_p_marks(self, correction: Correction, spans: Sequence[Span]) -> str:
        """Bring back each block's last P marks, or else the detected ones, and say which."""
        detected = detection(self.layers, self.reviewer, self.excerpt.loaded).waves
        whose = "the detected"
        for number in self.excerpt.numbers:
            block = self.layers.blocks[number]
            earlier = (
                [wave for wave in markup.of_kind(Kind.P) if block.holds(wave.overall.peak)]
                for markup in self.layers.earlier_markups(self.reviewer.key, number)
            )
            own = next(filter(None, earlier), None)
            for span in intersection(spans, [block]):
                correction.take_from(own or detected, span, Kind.P)
                whose = "your earlier" if own else whose
        has_p = correction.peaking_in(self.reach, Kind.P)
        return f", with {whose} P marks" if has_p else ", which are still to be marked"

    def _beat(self) -> Beat:
        if (beat := self.selected_beat) is None:
            raise Refused("Select a wave of the beat first.")
        return beat


def take_decisions(
    correction: Correction, theirs: Sequence[Decision], span: Span, topics: Sequence[Topic]
) -> None:
    """Replace the decisions on these topics in a span by another layer's."""
    for topic in topics:
        _decide(correction, topic, span)
    for one in theirs:
        if one.topic in topics and one.span.overlaps(span):
            _decide(correction, one.topic, one.span.clipped(span), one.span.clipped(span), one.text)


def _decide(
    correction: Correction, topic: Topic, cleared: Span, span: Span | None = None, text: str = ""
) -> None:
    """Drop what was decided on a topic in the `cleared` span, and decide anew for `span`."""
    kept = [
        one._replace(span=part)
        for one in correction.markup.decisions
        for part in (difference([one.span], [cleared]) if one.topic is topic else [one.span])
    ]
    kept += [Decision(span, topic, text)] if span else []
    correction.markup = replace(correction.markup, decisions=tuple(sorted(kept)))


def _peak(beat: Beat) -> Span:
    return Span(beat.qrs.overall.peak, beat.qrs.overall.peak + 1)
