"""The rules for labels. `tests/study/test_label_rules.py` checks them in random sequences of work.

1. A boundary knows its origin, and an edit its reader, time and display scale (`Mark`, `Edit`).
2. An approval covers the marks and decisions as they were when it was given (`outdating_approval`).
3. Only approved or imported marks train (`training_sources`), and only on the kinds of wave that
   were looked for (`labelled_kinds`).
4. A flag stands until a later approval, and a rejection until a later adjudication (`holds_back`).
5. A model never overwrites a reader's work, and a reader is shown, exports and prints the same
   marks: all come from `reader_view`. Where nobody names a reader, `leading_layer` does.
6. A subject is never on both sides of a comparison, and a blind reader's model has not learned
   from the record's subject (`knows_subject`).
7. The rule that derives global boundaries from the leads (`Wave.overall`) is part of the stored
   data. Changing it would change approved measurements.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from ecgstudio.ecg.beats import find_beats
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.spans import Span, difference
from ecgstudio.ecg.waves import Edge, Kind, Source, Wave
from ecgstudio.study.storage.layers import ADJUDICATED, LayerInfo, Role, Status

SET_ASIDE = (Status.FLAGGED, Status.REJECTED)


def outdating_approval(before: Markup, after: Markup, is_long: bool) -> Markup:
    """Return `after` with no approval of what changed. A short record is approved only whole."""
    changed = [wave.extent for wave in set(before.waves) ^ set(after.waves)]
    for one in set(before.decisions) ^ set(after.decisions):
        # What is left of a decision that was cut short still stands.
        others = before.decisions if one in after.decisions else after.decisions
        changed += difference([one.span], (other.span for other in others if other[1:] == one[1:]))
    for old, new in zip(before.unreadable, after.unreadable, strict=True):
        changed += [*difference(old, new), *difference(new, old)]
    if not changed:
        return after
    lost: Sequence[Span] = changed if is_long else after.covered
    return replace(after, labelled=tuple(difference(spans, lost) for spans in after.labelled))


def holds_back(info: LayerInfo, infos: Sequence[LayerInfo]) -> bool:
    """Whether this reader's flag or rejection keeps the record out of training."""
    if info.status not in SET_ASIDE:
        return False
    later = [
        other.key
        for other in infos
        if other.status is Status.APPROVED and other.approved_at > info.set_aside_at
    ]
    return not (later if info.status is Status.FLAGGED else ADJUDICATED in later)


def starting_reference(infos: Sequence[LayerInfo]) -> LayerInfo | None:
    """The imported layer that readers start from. Beat labels without boundaries do not serve."""
    usable = (i for i in infos if i.key.role is Role.REFERENCE and i.kinds != {Kind.QRS})
    return next(usable, None)


def training_sources(infos: Sequence[LayerInfo]) -> list[LayerInfo]:
    """Return the layers whose approved or imported marks train, the most authoritative first.

    That is the adjudicated version, then the readers from the latest approval back, then the first
    reference. While a record is held back, only what was adjudicated since then trains.
    """
    adjudicated = [info for info in infos if info.key == ADJUDICATED]
    if any(info.status in SET_ASIDE for info in adjudicated):
        return []
    readers = [info for info in infos if info.key.role is Role.READER]
    references = [info for info in infos if info.key.role is Role.REFERENCE]
    if held_since := [info.set_aside_at for info in readers if holds_back(info, infos)]:
        sources = [info for info in adjudicated if info.approved_at > max(held_since)]
    else:
        readers.sort(key=lambda info: (info.approved_at, info.changed_at), reverse=True)
        sources = adjudicated + readers
        sources += [starting_reference(infos) or references[0]] if references else []
    return [info for info in sources if info.labelled_samples]


def leading_layer(infos: Sequence[LayerInfo]) -> LayerInfo | None:
    """The reading that stands for a record: adjudicated, holding back, approved, or the latest."""
    return max(
        (i for i in infos if i.key.role in (Role.READER, Role.ADJUDICATED) and i.is_begun),
        key=lambda info: (
            info.key == ADJUDICATED and info.status is not Status.IN_PROGRESS,
            holds_back(info, infos),
            info.status is Status.APPROVED,
            info.changed_at,
        ),
        default=None,
    )


def labelled_kinds(
    waves: Sequence[Wave], unsought: Collection[str], fs_hz: float
) -> frozenset[Kind]:
    """Return the kinds of wave whose absence from approved marks means that there is none.

    A kind that the detector did not seek counts once the reader has marked it in every beat.
    """
    beats = find_beats(waves, fs_hz)
    if not beats:
        return frozenset(Kind) - set(unsought)
    # The record's ends may cut off the first P and the last T.
    has_every = {
        Kind.P: all(beat.p for beat in beats[1:] or beats),
        Kind.T: all(beat.t for beat in beats[:-1] or beats),
    }
    silent = {kind for kind in Kind if kind in unsought and not has_every.get(kind)}
    if not any(wave.kind is Kind.T for wave in waves):
        # Every beat has a T, so nobody looked for them.
        silent |= set(Kind) - {wave.kind for wave in waves}
    elif 2 * sum(bool(beat.t) for beat in beats) < len(beats) and _only_qrs_came_marked(waves):
        # Blocks of format 1 do not say what was sought.
        silent |= {kind for kind, is_complete in has_every.items() if not is_complete}
    return frozenset(Kind) - silent


def knows_subject(seen: Collection[str], related_signals: Iterable[str]) -> bool:
    """Whether a model learned from a record, a copy of it, or another record of its subject."""
    return any(fingerprint in seen for fingerprint in related_signals)


def _only_qrs_came_marked(waves: Sequence[Wave]) -> bool:
    return not any(
        mark.origin(edge).source in (Source.MODEL, Source.FILE)
        for wave in waves
        if wave.kind is not Kind.QRS
        for mark in wave.present
        for edge in Edge
    )
