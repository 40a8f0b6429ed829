"""A candidate beside the model in use: what it changes, and how both do on unseen subjects."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import NamedTuple

from ecgstudio.core.measuring import measure_markup
from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.core.scoring import MATCH_TOLERANCE_MS, Scores, match_nearest
from ecgstudio.ecg.labels import Example
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.record import Record, load
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Delineation, Kind
from ecgstudio.methods.detection import analysis_blocks, detect_waves
from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.records import related_signals, sample_ids
from ecgstudio.study.storage.settings import stored_protocol
from ecgstudio.study.storage.signals import StoredRecord
from ecgstudio.study.training.evaluation import has_learned_from
from ecgstudio.study.training.members import Member
from ecgstudio.study.training.running_adaptation import RunningAdaptation
from ecgstudio.study.training.verdict import (
    WAVE_MS,
    HeldOut,
    Verdict,
    Workload,
    verdict_on,
    workload_of,
)

INTERVALS = {"PR": "pr_ms", "QRS": "qrs_ms", "QT": "qt_ms"}
# Each record that is left out costs a solution of its own.
MOST_HELD_OUT = 40
_MOST_PIECES = 3
_OTHERS_EXAMINED = 50


class Change(NamedTuple):
    """How the candidate differs from the model in use on one stretch of a record."""

    record: StoredRecord
    window: Span
    waves_gained: int
    waves_lost: int
    intervals_ms: dict[str, float]

    @property
    def size_ms(self) -> float:
        n_waves = self.waves_gained + self.waves_lost
        return sum(map(abs, self.intervals_ms.values())) + WAVE_MS * n_waves


class Trial(NamedTuple):
    """Both models' waves on one labelled piece of a record."""

    example: Example
    window: Span
    current: Delineation
    candidate: Delineation


@dataclass
class Comparison:
    """`errors_ms` holds each model's intervals minus the reader's, for each held-out record."""

    current: Scores = field(default_factory=Scores)
    candidate: Scores = field(default_factory=Scores)
    held_out: list[HeldOut] = field(default_factory=list)
    errors_ms: list[tuple[dict[str, float], dict[str, float]]] = field(default_factory=list)
    labelled_by: set[str] = field(default_factory=set)
    already_learned: int = 0
    changes: list[Change] = field(default_factory=list)

    @property
    def n_records(self) -> int:
        return len(self.held_out)

    @property
    def verdict(self) -> Verdict:
        return verdict_on(self.held_out)


def try_unseen(
    member: Member, current: Model, candidate: Model | RunningAdaptation, progress: Progress
) -> list[Trial]:
    """Try both on a record, unless one knows its subject. An adaptation leaves the subject out."""
    fixed = (current, candidate if isinstance(candidate, Model) else candidate.parent)
    related = set(related_signals(member.record.database, member.record.id))
    if any(related.intersection(model.seen) for model in fixed):
        return []
    pieces = member.pieces()
    pieces = pieces[:: (len(pieces) - 1) // _MOST_PIECES + 1 or 1]
    examples = [piece.load() for piece in pieces]
    if not isinstance(candidate, Model):
        candidate = candidate.model_without(related, progress)
    if any(has_learned_from(model, one) for one in examples for model in (current, candidate)):
        return []
    return [
        Trial(
            one,
            piece.window,
            detect_waves(current, one.record),
            detect_waves(candidate, one.record),
        )
        for piece, one in zip(pieces, examples, strict=True)
    ]


def held_out_from(member: Member, trials: Sequence[Trial]) -> HeldOut:
    def workload(detections: Sequence[Delineation]) -> Workload:
        each = [
            workload_of(found, trial.example.labels, trial.window.length)
            for found, trial in zip(detections, trials, strict=True)
        ]
        return Workload(all(one.is_ready for one in each), fmean(one.correction_ms for one in each))

    subject = min(related_signals(member.record.database, member.record.id), default="")
    return HeldOut(
        subject,
        workload([one.current for one in trials]),
        workload([one.candidate for one in trials]),
    )


def compare_models(
    database: Database,
    current: Model,
    candidate: Model,
    members: Sequence[Member],
    progress: Progress = SILENT,
    adaptation: RunningAdaptation | None = None,
) -> Comparison:
    """Score both on the members, and see where they differ there and on other records.

    With the candidate's `adaptation`, members that it learned from are left out one subject at a
    time. Without, they cannot be scored.
    """
    comparison, protocol = Comparison(), stored_protocol(database)

    def intervals_ms(record: Record, markup: Markup) -> dict[str, float]:
        measured = measure_markup(record, markup, protocol, with_axes=False)
        return {n: v for n, name in INTERVALS.items() if (v := getattr(measured, name)) is not None}

    def note_change(stored: StoredRecord, window: Span, record: Record, *both: Delineation) -> None:
        before, after = (intervals_ms(record, Markup.from_detection(one)) for one in both)
        comparison.changes.append(
            Change(stored, window, *_gained_and_lost(*both), _minus(after, before))
        )

    most = MOST_HELD_OUT if adaptation else len(members)
    for done, member in enumerate(reversed(members)):
        progress.part(0.0, 0.7).update(max(done / len(members), comparison.n_records / most))
        if comparison.n_records == most:
            break
        checks = Progress(cancelled=progress.cancelled)
        if not (trials := try_unseen(member, current, adaptation or candidate, checks)):
            comparison.already_learned += 1
            continue
        comparison.held_out.append(held_out_from(member, trials))
        comparison.labelled_by.add(member.labelled_by)
        for example, _, before, after in trials:
            comparison.current.add(member.record.name, before, example.labels)
            comparison.candidate.add(member.record.name, after, example.labels)
        example, window, before, after = trials[0]
        note_change(member.record, window, example.record, before, after)
        labelled = Markup.from_labels(example.labels)
        own = intervals_ms(example.record, labelled)
        old, new = (
            _minus(intervals_ms(example.record, replace(labelled, waves=found.waves)), own)
            for found in (before, after)
        )
        comparison.errors_ms.append((old, new))
    # Records without labels come first: those are the ones that the new model will serve.
    done_ids = {change.record.id for change in comparison.changes}
    others = [one for one in sample_ids(database, _OTHERS_EXAMINED) if one not in done_ids]
    for record_id in progress.part(0.7, 1.0).each(others):
        stored = StoredRecord.fetch(database, record_id)
        record = load(stored, window := analysis_blocks(stored.n_samples, stored.fs_hz)[0])
        note_change(
            stored, window, record, *(detect_waves(m, record) for m in (current, candidate))
        )
    comparison.changes.sort(key=lambda change: -change.size_ms)
    return comparison


def _minus(first: dict[str, float], second: dict[str, float]) -> dict[str, float]:
    return {name: value - second[name] for name, value in first.items() if name in second}


def _gained_and_lost(before: Delineation, after: Delineation) -> tuple[int, int]:
    n_kept = 0
    for kind in Kind:
        old, new = ([(m.onset + m.offset) // 2 for m in one.marks(kind)] for one in (before, after))
        n_kept += len(match_nearest(new, old, MATCH_TOLERANCE_MS * before.fs_hz / 1000))
    return len(after.waves) - n_kept, len(before.waves) - n_kept
