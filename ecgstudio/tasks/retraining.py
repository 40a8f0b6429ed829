"""Retrain on a snapshot of a training set. The study changes only once, at the very end."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.training import can_adapt, train_model
from ecgstudio.study.detection.models import ModelStore
from ecgstudio.study.storage.set_tables import ALL_APPROVED
from ecgstudio.study.study import OpenStudy
from ecgstudio.study.training.comparison import Comparison, compare_models
from ecgstudio.study.training.examples import examples_of
from ecgstudio.study.training.members import pieces_of
from ecgstudio.study.training.parts import Part


@dataclass(frozen=True)
class RetrainPlan:
    """The defaults adapt the model in use to everything that is approved."""

    set_id: int = ALL_APPROVED
    version_id: int | None = None
    method: str | None = None
    from_scratch: bool = False
    options: TrainingOptions = field(default_factory=TrainingOptions)


class Candidate(NamedTuple):
    key: str
    comparison: Comparison


def retrain(study: OpenStudy, plan: RetrainPlan, progress: Progress = SILENT) -> Candidate:
    """Learn from the set's train part, and compare on its validation part."""
    study.database.refuse_if_read_only()
    if plan.version_id:
        members = study.sets.frozen_members(plan.version_id)
    else:
        members = study.sets.members(plan.set_id, progress.part(0.0, 0.05, "Collecting records"))
    learning = [member for member in members if member.part is Part.TRAIN]
    if not learning:
        raise EcgStudioError(
            "There is nothing to learn from yet. Correct and approve a few records first."
            if not members
            else "All the records of this set are held back for validation or testing."
        )
    current = study.models.in_use()
    method = plan.method or current.method
    adapting = not plan.from_scratch and can_adapt(method)
    parent_key = parent_for(study.models, plan.set_id, method) if adapting else None
    examples = examples_of(pieces_of(learning, progress.part(0.05, 0.08)))
    parent = study.models.load(parent_key) if parent_key else None
    model = train_model(
        examples, method, parent, plan.options, progress.part(0.08, 0.8, "Learning")
    )
    held_out = [member for member in members if member.part is Part.VALIDATION]
    comparing = progress.part(0.8, 1.0, "Comparing the models")
    comparison = compare_models(study.database, current, model, held_out, comparing)
    with study.database.transaction():
        name = next((one.name for one in study.sets.all() if one.id == plan.set_id), None)
        if name is None or not all(study.has_record(member.record.id) for member in members):
            raise EcgStudioError(
                "The set, or one of its records, was removed meanwhile. Retrain again."
            )
        version = study.sets.freeze(plan.set_id, members)
        scores = {
            "training_set": {"name": name, "version": version.number},
            "validation": comparison.candidate.as_json(),
        }
        model = replace(model, training_set=version.fingerprint, scores=scores)
        return Candidate(study.models.add(model, version.id, parent_key), comparison)


def compare_with_current(
    study: OpenStudy, key: str, part: Part, progress: Progress = SILENT
) -> Candidate:
    """Compare any model of the study with the one in use, on one part of the approved records."""
    members = study.sets.members(ALL_APPROVED, progress.part(0.0, 0.1, "Collecting records"))
    held_out = [member for member in members if member.part is part]
    models = study.models.in_use(), study.models.load(key)
    comparing = progress.part(0.1, 1.0, "Comparing the models")
    return Candidate(key, compare_models(study.database, *models, held_out, comparing))


def parent_for(models: ModelStore, set_id: int, method: str) -> str:
    """Return the model to adapt: the one in use, less what it learned from this same set.

    Starting afresh each time lets a label that was since corrected or withdrawn be forgotten.
    """
    entry = models.entry(models.key_in_use)
    while entry.set_id == set_id and entry.parent_key and models.has(entry.parent_key):
        entry = models.entry(entry.parent_key)
    return entry.key if entry.method == method else method
