"""Keep a candidate up to date as records are approved. It stores nothing until it is asked for."""

import threading

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.training import can_adapt
from ecgstudio.study.storage.records import labelled_states
from ecgstudio.study.storage.set_tables import ALL_APPROVED
from ecgstudio.study.study import OpenStudy
from ecgstudio.study.training.comparison import MOST_HELD_OUT, held_out_from, try_unseen
from ecgstudio.study.training.members import Member
from ecgstudio.study.training.parts import Part
from ecgstudio.study.training.running_adaptation import RunningAdaptation
from ecgstudio.study.training.verdict import ENOUGH_SUBJECTS, HeldOut, Verdict, verdict_on
from ecgstudio.tasks.retraining import Candidate, RetrainPlan, adaptation_for, parent_for, retrain

# Each update tries this many records: the new ones, then those that were tried longest ago.
_TRIED_PER_UPDATE = 2


class OngoingLearning:
    def __init__(self, study: OpenStudy) -> None:
        self._study = study
        self._lock = threading.Lock()
        self._adaptation: RunningAdaptation | None = None
        self._states: dict[int, tuple[int, str, str | None]] = {}
        # In the order in which they were approved or last changed.
        self._members: dict[int, Member] = {}
        # In the order in which they were tried. None: a model knows the record's subject.
        self._tried: dict[int, HeldOut | None] = {}
        self._current_id = ""

    def update(self, progress: Progress = SILENT) -> Verdict:
        """Learn what has changed, and judge the candidate against the model in use."""
        with self._lock:
            current, models = self._study.models.in_use(), self._study.models
            if not can_adapt(current.method):
                return verdict_on([])
            if current.id != self._current_id:
                self._current_id, self._tried = current.id, {}
            self._read_changes(progress)
            parent = models.load(parent_for(models, ALL_APPROVED, current.method))
            adaptation = self._adaptation = adaptation_for(
                parent, TrainingOptions(), self._adaptation
            )
            learning = [one for one in self._members.values() if one.part is Part.TRAIN]
            adaptation.update(learning, progress)
            due = self._due() if learning else []
            n_tried = 0
            for record_id in due:
                if n_tried >= _TRIED_PER_UPDATE and len(self._held_out()) >= ENOUGH_SUBJECTS:
                    break
                progress.check()
                member = self._members[record_id]
                trials = try_unseen(member, current, adaptation, progress)
                self._tried.pop(record_id, None)
                self._tried[record_id] = held_out_from(member, trials) if trials else None
                n_tried += bool(trials)
            return verdict_on(self._held_out())

    def retrain(self, plan: RetrainPlan, progress: Progress = SILENT) -> Candidate:
        """Store a candidate, from the sums at hand if the plan is the usual one."""
        with self._lock:
            return retrain(
                self._study, plan, progress, self._adaptation if plan == RetrainPlan() else None
            )

    def _read_changes(self, progress: Progress) -> None:
        states = labelled_states(self._study.database)
        changed = [one for one, state in states.items() if self._states.get(one) != state]
        found = {m.record.id: m for m in self._study.sets.members(progress=progress, among=changed)}
        for record_id in [*changed, *self._states.keys() - states.keys()]:
            old, new = self._members.get(record_id), found.get(record_id)
            if (
                old
                and new
                and (old.packed, old.subject, old.part) == (new.packed, new.subject, new.part)
            ):
                continue
            # A record that joins a subject changes who may be tried on whom.
            if old and new and old.subject != new.subject:
                self._tried.clear()
            self._tried.pop(record_id, None)
            self._members.pop(record_id, None)
            self._members |= {record_id: new} if new else {}
        self._states = states

    def _recent(self) -> list[int]:
        """The latest records that may be tried, the latest first."""
        usable = (
            record_id
            for record_id, member in reversed(self._members.items())
            if member.part is not Part.TEST and self._tried.get(record_id, True)
        )
        return [record_id for record_id, _ in zip(usable, range(MOST_HELD_OUT), strict=False)]

    def _due(self) -> list[int]:
        if len(recent := self._recent()) < ENOUGH_SUBJECTS:
            return []
        return [one for one in recent if one not in self._tried] + [
            one for one in self._tried if one in recent
        ]

    def _held_out(self) -> list[HeldOut]:
        return [found for one in self._recent() if (found := self._tried.get(one))]
