"""A candidate beside the model in use, on records that neither learned from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.core.scoring import BOUNDARIES, Scores
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.record import Record, load
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Delineation, Edge
from ecgstudio.methods.detection import analysis_blocks, detect_waves
from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.records import sample_ids
from ecgstudio.study.storage.signals import StoredRecord
from ecgstudio.study.training.evaluation import has_learned_from
from ecgstudio.study.training.examples import examples_of
from ecgstudio.study.training.members import Member

ENOUGH_RECORDS = 5
_OTHERS_EXAMINED = 50
_CHANGES_KEPT = 20
# In ranking changes, a wave that appears or vanishes weighs like this shift of every boundary.
_WAVE_AS_SHIFT_MS = 5.0


class Change(NamedTuple):
    """How the two models differ on one stretch of a record."""

    record: StoredRecord
    window: Span
    mean_shift_ms: float
    waves_changed: int


@dataclass
class Comparison:
    current: Scores = field(default_factory=Scores)
    candidate: Scores = field(default_factory=Scores)
    already_learned: int = 0
    n_examined: int = 0
    changes: list[Change] = field(default_factory=list)

    @property
    def n_records(self) -> int:
        return len(self.candidate.groups)

    @property
    def verdict(self) -> str:
        """Say in words what the figures allow."""
        left_out = ""
        if self.already_learned:
            left_out = (
                " Left out, because a model learned from them or their subjects: "
                f"{self.already_learned}."
            )
        if self.n_records < ENOUGH_RECORDS:
            return (
                f"Too few records to tell which model is better: {self.n_records} that neither "
                f"model learned from, where {ENOUGH_RECORDS} are needed.{left_out} Approve more, "
                "or judge by the records that changed most."
            )
        (error, faults), (new_error, new_faults) = map(_totals, (self.current, self.candidate))
        return (
            f"On {self.n_records} records that neither model learned from, the mean boundary error "
            f"goes from {error:.1f} to {new_error:.1f} ms, and missed or false boundaries from "
            f"{faults} to {new_faults}.{left_out}"
        )


def compare_models(
    database: Database,
    current: Model,
    candidate: Model,
    held_out: Sequence[Member],
    progress: Progress = SILENT,
) -> Comparison:
    """Score both on the held-out members, and see where they differ there and on new records."""
    comparison = Comparison()

    def detect_both(stored: StoredRecord, window: Span, record: Record) -> list[Delineation]:
        progress.check()
        both = [detect_waves(model, record) for model in (current, candidate)]
        comparison.changes.append(
            Change(stored, window, *_difference(both[0], both[1], record.n_samples))
        )
        return both

    for member in progress.part(0.0, 0.6).each(held_out):
        pieces = member.pieces()
        examples = examples_of(pieces)
        if any(has_learned_from(model, one) for one in examples for model in (current, candidate)):
            comparison.already_learned += 1
            continue
        for piece, example in zip(pieces, examples, strict=True):
            before, after = detect_both(member.record, piece.window, example.record)
            comparison.current.add(member.record.name, before, example.labels)
            comparison.candidate.add(member.record.name, after, example.labels)
    # Records without labels come first: those are the ones that the new model will serve.
    others = sample_ids(database, _OTHERS_EXAMINED)
    done = {change.record.id for change in comparison.changes}
    for record_id in progress.part(0.6, 1.0).each([one for one in others if one not in done]):
        stored = StoredRecord.fetch(database, record_id)
        window = analysis_blocks(stored.n_samples, stored.fs_hz)[0]
        detect_both(stored, window, load(stored, window))
    comparison.n_examined = len({change.record.id for change in comparison.changes})
    comparison.changes.sort(key=lambda c: -(c.mean_shift_ms + _WAVE_AS_SHIFT_MS * c.waves_changed))
    del comparison.changes[_CHANGES_KEPT:]
    return comparison


def _difference(before: Delineation, after: Delineation, n_samples: int) -> tuple[float, int]:
    scores = Scores()
    scores.add("", after, Labels.complete(before, n_samples))
    shifts_ms = [abs(error) for score in scores.boundaries.values() for error in score.errors_ms]
    ends = [score for (_, edge), score in scores.boundaries.items() if edge is Edge.OFFSET]
    marks_changed = sum(score.missed + score.false for score in ends)
    return fmean(shifts_ms or [0]), round(marks_changed / len(before.leads))


def _totals(scores: Scores) -> tuple[float, int]:
    by_boundary = [scores.boundaries[boundary] for boundary in BOUNDARIES]
    errors_ms = [abs(error) for score in by_boundary for error in score.errors_ms]
    return fmean(errors_ms or [0]), sum(score.missed + score.false for score in by_boundary)
