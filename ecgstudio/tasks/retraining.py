"""Retrain on a snapshot of a training set. The study changes only once, at the very end."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np

from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.training import can_adapt, train_model
from ecgstudio.study.detection.models import ModelStore
from ecgstudio.study.storage.set_tables import ALL_APPROVED
from ecgstudio.study.study import OpenStudy
from ecgstudio.study.training.comparison import Comparison, compare_models
from ecgstudio.study.training.examples import examples_of
from ecgstudio.study.training.members import Member, pieces_of
from ecgstudio.study.training.parts import Part
from ecgstudio.study.training.running_adaptation import RunningAdaptation

_COMPARING = "Comparing the models"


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


def retrain(
    study: OpenStudy,
    plan: RetrainPlan,
    progress: Progress = SILENT,
    kept: RunningAdaptation | None = None,
) -> Candidate:
    """Learn from the set's train part, and compare on all but its test part.

    The sums that were `kept` from earlier are brought up to date and used, if they fit the plan.
    """
    study.database.refuse_if_read_only()
    if plan.version_id:
        members = study.sets.frozen_members(plan.version_id)
    else:
        members = study.sets.members(plan.set_id, progress.part(0.0, 0.05, "Collecting records"))
    if not (learning := _in_parts(members, Part.TRAIN)):
        raise EcgStudioError(
            "There is nothing to learn from yet. Correct and approve a few records first."
            if not members
            else "All the records of this set are held back for validation or testing."
        )
    current, adaptation, parent_key = study.models.in_use(), None, None
    method = plan.method or current.method
    if plan.from_scratch or not can_adapt(method):
        examples = examples_of(pieces_of(learning, progress.part(0.05, 0.08)))
        model = train_model(
            examples, method, None, plan.options, progress.part(0.08, 0.9, "Learning")
        )
        scored, comparing = _in_parts(members, Part.VALIDATION), progress.part(0.9, 1.0, _COMPARING)
    else:
        parent_key = parent_for(study.models, plan.set_id, method)
        adaptation = adaptation_for(study.models.load(parent_key), plan.options, kept)
        adaptation.update(learning, progress.part(0.05, 0.4, "Learning"))
        model = adaptation.model(progress.part(0.4, 0.45, "Learning"))
        model = current if _is_alike(model, current) else model
        scored = _in_parts(members, Part.TRAIN, Part.VALIDATION)
        comparing = progress.part(0.45, 1.0, _COMPARING)
    comparison = compare_models(study.database, current, model, scored, comparing, adaptation)
    progress.check()
    if model is current:
        return Candidate(study.models.key_in_use, comparison)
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


def adaptation_for(
    parent: Model, options: TrainingOptions, kept: RunningAdaptation | None
) -> RunningAdaptation:
    fits = kept and (kept.parent.id, kept.options) == (parent.id, options)
    return kept if kept and fits else RunningAdaptation(parent, options)


def compare_with_current(
    study: OpenStudy, key: str, part: Part, progress: Progress = SILENT
) -> Candidate:
    """Compare any model of the study with the one in use, on one part of the approved records.

    For the validation part, a candidate that was adapted here is compared as it was when trained.
    """
    members = study.sets.members(ALL_APPROVED, progress.part(0.0, 0.1, "Collecting records"))
    entry, model, parts, adaptation = study.models.entry(key), study.models.load(key), [part], None
    if (
        part is Part.VALIDATION
        and entry.is_candidate
        and entry.version_id
        and entry.parent_key
        and study.models.has(entry.parent_key)
        and (parent := study.models.load(entry.parent_key)).id == model.parent
    ):
        given = {one.name: model.parameters.get(one.name) for one in fields(TrainingOptions)}
        adaptation = RunningAdaptation(parent, TrainingOptions(**given))
        learned = _in_parts(study.sets.frozen_members(entry.version_id), Part.TRAIN)
        adaptation.update(learned, progress.part(0.1, 0.4, _COMPARING))
        # An earlier release adapted in another way, and its candidate cannot be made again.
        adaptation = adaptation if _is_alike(adaptation.model(SILENT), model) else None
        parts += [Part.TRAIN] if adaptation else []
    scored, comparing = _in_parts(members, *parts), progress.part(0.4, 1.0, _COMPARING)
    current = study.models.in_use()
    return Candidate(
        key, compare_models(study.database, current, model, scored, comparing, adaptation)
    )


def parent_for(models: ModelStore, set_id: int, method: str) -> str:
    """Return the model to adapt: the one in use, less what it learned from this same set.

    Starting afresh each time lets a label that was since corrected or withdrawn be forgotten.
    """
    entry = models.entry(models.key_in_use)
    while entry.set_id == set_id and entry.parent_key and models.has(entry.parent_key):
        entry = models.entry(entry.parent_key)
    return entry.key if entry.method == method else method


def _in_parts(members: Sequence[Member], *parts: Part) -> list[Member]:
    return [member for member in members if member.part in parts]


def _is_alike(first: Model, second: Model) -> bool:
    """Whether two models learned the same. Sums that grew in another order differ by rounding."""
    return (first.parameters, first.seen) == (second.parameters, second.seen) and all(
        name in second.arrays
        and array.shape == second.arrays[name].shape
        and np.allclose(array, second.arrays[name], rtol=1e-4, atol=1e-3)
        for name, array in first.arrays.items()
    )
