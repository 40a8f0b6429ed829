"""The rules for labels hold in any sequence of work by several readers.

The machine keeps its own simple account of who approved what and when, and holds the study to it.
"""

import shutil
import tempfile
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import ClassVar, NamedTuple

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from ecgstudio import EcgStudioError, Study
from ecgstudio.core.model import examples_fingerprint, signal_fingerprint
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.waves import Edge, Kind, Source
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.lssvm import ContextLssvm
from ecgstudio.study.annotations.training_labels import training_labels
from ecgstudio.study.detection.analysis import analyse_record
from ecgstudio.study.editing.review import NOTHING_CHANGED
from ecgstudio.study.storage.history import record_history
from ecgstudio.study.storage.layers import Status
from ecgstudio.study.storage.records import move_to_part, set_subject
from ecgstudio.study.storage.set_tables import ALL_APPROVED
from ecgstudio.study.training.parts import Part
from ecgstudio.tasks.readings import stored_reading
from ecgstudio.tasks.retraining import RetrainPlan, retrain
from tests.study.building import add_synthetic, editor_for

RECORDS, READERS, IMPORTED = (1, 2, 3), "AB", 3
records = st.sampled_from((1, *RECORDS))
readers = st.sampled_from(READERS)


class State(NamedTuple):
    """One reader's work on one record. `waves` is None while it still follows the detection."""

    waves: tuple | None = None
    is_corrected: bool = False
    approved_at: int = 0
    set_aside: Status | None = None
    set_aside_at: int = 0

    @property
    def status(self):
        open_status = Status.IN_PROGRESS if self.waves else Status.NEW
        return self.set_aside or (Status.APPROVED if self.approved_at else open_status)


class Work(RuleBasedStateMachine):
    scored: ClassVar = []

    def __init__(self, template):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.study = Study(shutil.copy(template, self.folder))
        self.study.database.query("PRAGMA synchronous = OFF")
        self.clock, self.subjects, self.frozen = count(1), {}, {}
        self.done, self.undone = defaultdict(lambda: [State()]), defaultdict(list)
        self.learned = defaultdict(set)

    def teardown(self):
        self.study.close()
        shutil.rmtree(self.folder)

    def editor(self, record, reader):
        return editor_for(self.study, record, reader)

    def note(self, record, reader, **changes):
        state = self.done[record, reader][-1]
        self.done[record, reader].append(state._replace(**changes))
        self.undone[record, reader].clear()

    def kin(self, record):
        subject = self.subjects.get(record)
        return {record} | {one for one in RECORDS if subject and self.subjects.get(one) == subject}

    @rule(record=records, reader=readers, samples=st.sampled_from([-2, 3]), delete=st.booleans())
    def correct(self, record, reader, samples, delete):
        editor = self.editor(record, reader)
        if delete and (p_waves := editor.excerpt.markup.of_kind(Kind.P)):
            editor.selection = Selection.of(p_waves[0])
            editor.delete()
        else:
            wave = editor.excerpt.markup.of_kind(Kind.T)[0]
            editor.move(wave, Edge.OFFSET, None, wave.overall.offset + samples)
            assert editor.selected_wave.overall.offset_origin == (Source.READER, reader)
        assert record_history(editor.layers)[0].edit.reader == reader
        self.note(record, reader, waves=editor.waves, is_corrected=True, approved_at=0)

    @rule(record=records, reader=readers)
    def approve(self, record, reader):
        editor = self.editor(record, reader)
        own = self.done[record, reader][-1]
        if editor.approve() == NOTHING_CHANGED:
            others = (self.done[record, other][-1] for other in READERS)
            assert all(own.approved_at >= max(o.approved_at, o.set_aside_at) for o in others)
        else:
            now = next(self.clock)
            self.note(record, reader, waves=editor.waves, approved_at=now, set_aside=None)

    @rule(record=records, reader=readers)
    def withdraw(self, record, reader):
        own = self.done[record, reader][-1]
        self.editor(record, reader).approve(approved=False)
        if own.approved_at:
            self.note(record, reader, approved_at=0, waves=own.waves if own.is_corrected else None)

    @rule(record=records, reader=readers, status=st.sampled_from(["flagged"] * 3 + ["rejected"]))
    def set_aside(self, record, reader, status):
        self.editor(record, reader).toggle_status(Status(status))
        if self.done[record, reader][-1].set_aside == status:
            self.note(record, reader, set_aside=None)
        else:
            self.note(record, reader, set_aside=Status(status), set_aside_at=next(self.clock))

    @rule(record=records, reader=readers, redo=st.booleans())
    def undo(self, record, reader, redo):
        done, undone = self.done[record, reader], self.undone[record, reader]
        if redo and undone:
            self.editor(record, reader).redo()
            done.append(undone.pop())
        elif len(done) > 1:
            self.editor(record, reader).undo()
            undone.append(done.pop())

    @rule(record=records, subject=st.sampled_from(["", "S1", "S1", "S2"]))
    def name_the_subject(self, record, subject):
        set_subject(self.study.database, record, subject)
        self.subjects[record] = subject

    @rule(record=records, part=st.sampled_from(Part))
    def move(self, record, part):
        move_to_part(self.study.database, record, part)

    @rule()
    def freeze(self):
        if members := self.study.sets.members():
            self.frozen[self.study.sets.freeze(ALL_APPROVED, members).id] = described(members)

    @rule(version=st.integers(0, 3), use=st.booleans())
    def retrain(self, version, use):
        version_id = version if version in self.frozen else None
        sets, models = self.study.sets, self.study.models
        members = sets.frozen_members(version_id) if version_id else sets.members()
        training = {member.record.id for member in members if member.part is Part.TRAIN}
        if not training:
            return
        self.scored.clear()
        key, comparison = retrain(self.study, RetrainPlan(version_id=version_id))
        seen = models.load(key).seen
        assert {r for r in RECORDS if self.study.layers(r).record.fingerprint in seen} == training
        self.learned[key] = training
        ids = {self.study.layers(r).record.fingerprint: r for r in RECORDS}
        assert len(self.scored) == 2 * comparison.n_records
        for model, signal in self.scored:
            lessons = {ids[source] for source, _ in model.parameters.get("lessons", ())}
            assert not self.kin(ids[signal]) & lessons
        if use:
            self.use(key)

    @rule(index=st.integers(0, 9), discard=st.booleans())
    def choose_a_model(self, index, discard):
        keys = ["lssvm", "lssvm-global", *(key for key, own in self.learned.items() if own)]
        key = keys[index % len(keys)]
        if discard:
            self.study.models.discard(key)
        with suppress(EcgStudioError):
            self.use(key)

    def use(self, key):
        self.study.models.use(key)
        for record in RECORDS:
            analyse_record(self.study.layers(record), self.study.models.in_use())

    @invariant()
    def readers_keep_their_marks_and_get_what_they_are_shown(self):
        for record in RECORDS:
            for reader in READERS:
                editor, state = self.editor(record, reader), self.done[record, reader][-1]
                assert editor.status == state.status
                assert editor.waves == (state.waves or self.editor(record, "nobody").waves)
                saved = stored_reading(editor.layers, self.study.models, reviewer=editor.reviewer)
                assert saved.markup.waves == editor.waves
                if exported := training_labels(editor.layers, editor.reviewer):
                    assert set(exported.labels.delineation.waves) <= set(editor.waves)

    @invariant()
    def the_latest_approval_trains_unless_a_flag_is_later(self):
        for record in RECORDS:
            states = {reader: self.done[record, reader][-1] for reader in READERS}
            approved = {r: s for r, s in states.items() if s.status is Status.APPROVED}
            lifted_at = max((state.approved_at for state in approved.values()), default=0)
            is_held = any(
                state.set_aside is Status.REJECTED
                or (state.set_aside and state.set_aside_at > lifted_at)
                for state in states.values()
            )
            layers = self.study.layers(record)
            version = training_labels(layers)
            if is_held or not (approved or record == IMPORTED):
                assert version is None
            elif approved:
                reader = max(approved, key=lambda name: approved[name].approved_at)
                assert version.labelled_by == reader
                assert version.labels.delineation.waves == approved[reader].waves
                assert stored_reading(layers, self.study.models).reader == reader
            else:
                assert version.labelled_by == "Imported: truth"

    @invariant()
    def subjects_stay_together_and_unknown_to_a_blind_readers_model(self):
        parts = {member.record.id: member.part for member in self.study.sets.members()}
        for record in RECORDS:
            assert len({parts[one] for one in self.kin(record) if one in parts}) <= 1
            assert not self.kin(record) & self.learned[self.study.models.key_for(record, True)]

    @invariant()
    def frozen_versions_and_the_model_in_use_last(self):
        for version_id, members in self.frozen.items():
            assert described(self.study.sets.frozen_members(version_id)) == members
        assert not self.study.models.heal()


class NamedLessons:
    """What a model learns is tested elsewhere. Here it only says which signals it learned from."""

    def __init__(self, parent):
        self.parent, self.shares = parent, Counter()

    def share_of(self, example):
        return example.source, examples_fingerprint([example])

    def add(self, share, sign=1):
        self.shares[share] += sign

    def solve(self, _progress, without=()):
        lessons = [list(share) for share in sorted(self.shares - Counter(without))]
        return replace(self.parent, parameters={**self.parent.parameters, "lessons": lessons})


def described(members):
    return [(one.record.id, one.part, one.subject, one.digest) for one in members]


def test_any_sequence_of_work(study, monkeypatch):
    def detect_and_note(model, record):
        Work.scored.append((model, signal_fingerprint(record.signal_mv)))
        return detect_waves(model, record)

    monkeypatch.setattr(ContextLssvm, "adaptation", lambda _, parent, __: NamedLessons(parent))
    monkeypatch.setattr("ecgstudio.study.training.comparison.detect_waves", detect_and_note)
    monkeypatch.setattr("ecgstudio.study.training.comparison.sample_ids", lambda *_: [])
    for record in RECORDS:
        add_synthetic(study, seed=record, duration_s=2.5, fs_hz=250, labelled=record == IMPORTED)
    run_state_machine_as_test(
        lambda: Work(study.path), settings=settings(max_examples=25, stateful_step_count=30)
    )
