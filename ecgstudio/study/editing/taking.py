"""The gestures with which a reader takes the detection's marks, or another reader's."""

from collections.abc import Sequence

from ecgstudio.ecg.decisions import Decision, Topic
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.selection import Selection, boundary_name
from ecgstudio.ecg.spans import Span, intersection, union
from ecgstudio.ecg.waves import Kind, Wave
from ecgstudio.ecg.words import count
from ecgstudio.study.annotations.shown import detection
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.editing.decisions import Decisions, take_decisions
from ecgstudio.study.storage.layers import MACHINE, EditKind, LayerKey, Role

_DECISION_NAMES = {
    Topic.EXCLUDED_BEAT: "the excluded beats",
    Topic.FIRST_OF_THREE: "the choice of three beats",
    Topic.QT_UNMEASURABLE: "whether the QT is measurable",
    Topic.ATRIAL_ACTIVITY: "the atrial activity",
}


class Taking(Decisions):
    def revert(self) -> str:
        return self.take(MACHINE)

    def markup_of(self, key: LayerKey) -> Markup:
        """Return another layer's marks in the blocks that are loaded."""
        if key == MACHINE:
            return detection(self.layers, self.reviewer, self.excerpt.loaded)
        return self.layers.markup(key, self.excerpt.loaded)

    def take(self, key: LayerKey) -> str:
        """Take another layer's version of what is selected, or else of all that is in view.

        Where that layer labels nothing, its lack of a wave says nothing, and ours stays.
        """
        other = self.markup_of(key)
        marked = self._marked_by(key, other)
        if key.role is Role.REFERENCE:
            other = other.completed_by(self.excerpt.markup)
        if wave := self.selected_wave:
            return self._take_wave(wave, key, other, marked)
        return self._take_stretch(key, other, marked)

    def _marked_by(self, key: LayerKey, other: Markup) -> Sequence[Span]:
        if key == MACHINE:
            return [self.excerpt.bounds]
        if key.role in (Role.READER, Role.ADJUDICATED):
            return union(self.layers.blocks[n] for n in self.layers.block_numbers(key))
        return union([*other.covered, *(wave.extent for wave in other.waves)])

    def _take_stretch(self, key: LayerKey, other: Markup, marked: Sequence[Span]) -> str:
        correction, stretch, kinds = self.correction(), self._stretch(), self.layers.info(key).kinds
        if not (spans := intersection(marked, [stretch])):
            raise Refused(f"{key.title} has no marks here.")
        # Whether the QT can be measured is said of all that is in view, never of a part of it.
        is_all = stretch == self.reach
        topics = [one for one in Topic if is_all or one is not Topic.QT_UNMEASURABLE]
        for span in spans:
            for kind in [None] if kinds == set(Kind) else sorted(kinds):
                correction.take_from(other.waves, span, kind)
            take_decisions(correction, other.decisions, span, topics)
        replaced = [
            count(len(set(self.waves) - set(correction.markup.waves)), "wave"),
            *_changed_topics(self.excerpt.markup.decisions, correction.markup.decisions),
        ]
        action = (
            f"Took all the marks of {self._stretch_name()} from {_source_name(key)}, "
            f"replacing {' and '.join(replaced)}"
        )
        is_reversion = key == MACHINE and stretch.length >= self.record.n_samples
        edit_kind = EditKind.REVERSION if is_reversion else EditKind.CORRECTION
        return self._commit(correction, action, self.selection, edit_kind)

    def _take_wave(self, wave: Wave, key: LayerKey, other: Markup, marked: Sequence[Span]) -> str:
        correction, selection = self.correction(), self.selection
        theirs = [w for w in other.of_kind(wave.kind) if w.extent.overlaps(wave.extent)]
        is_marked = any(span.holds(wave.overall.peak) for span in marked)
        if not (theirs or (is_marked and wave.kind in self.layers.info(key).kinds)):
            raise Refused(f"{key.title} does not say whether there is a {wave.kind} here.")
        edge = selection.edge if len(theirs) == 1 else None
        if edge:
            wave = correction.take_boundary(wave, theirs[0], edge, selection.lead)
        else:
            correction.delete(wave)
            for wave in theirs:
                correction.take_from([wave], wave.extent, wave.kind)
        name = boundary_name(wave.kind, edge)
        action = f"Took the {name} from {_source_name(key)}"
        if not theirs:
            action = f"Deleted the {name}, which {_source_name(key)} does not have"
        return self._commit(correction, action, Selection.of(wave, edge, selection.lead))


def _source_name(key: LayerKey) -> str:
    return "the detection" if key == MACHINE else key.title


def _changed_topics(before: Sequence[Decision], after: Sequence[Decision]) -> list[str]:
    changed = {one.topic for one in set(before) ^ set(after)}
    return [name for topic, name in _DECISION_NAMES.items() if topic in changed]
