"""Any sequence of gestures keeps the invariants, is stored as shown, and undoes to the start."""

import shutil
import tempfile
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from ecgstudio import Study
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.study.editing.correction import Refused, swallows
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.storage.layers import Status
from tests.study.building import add_synthetic, editor_for

# Three blocks, so that edits cross seams.
FS_HZ, N_SAMPLES = 125, 3250
leads = st.none() | st.integers(0, 11)
samples = st.integers(-50, N_SAMPLES + 50) | st.integers(1200, 1300)
spans = st.builds(lambda start, length: Span(start, start + length), samples, st.integers(1, 400))
wave_gestures = st.sampled_from(
    [
        Editor.delete,
        Editor.split,
        Editor.merge,
        Editor.toggle_absent,
        Editor.apply_to_similar,
        Editor.revert,
        lambda editor: editor.end_t_at_tangent(1),
        *(lambda editor, kind=kind: editor.relabel(kind) for kind in Kind),
    ]
)
span_gestures = st.sampled_from([Editor.remove_p_waves, Editor.toggle_unreadable, Editor.revert])


class Editing(RuleBasedStateMachine):
    def __init__(self, template):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.study = Study(shutil.copy(template, self.folder))
        self.editor = editor_for(self.study, 1, view=Span(0, N_SAMPLES))
        self.states, self.position = [self.state()], 0

    def state(self):
        markup = self.editor.excerpt.markup
        return markup.waves, markup.labelled, markup.unreadable, self.editor.status

    def attempt(self, gesture):
        with suppress(Refused):
            gesture(self.editor)
        if self.state() != self.states[self.position]:
            # What changed is no longer approved.
            for wave in set(self.editor.waves) - set(self.states[self.position][0]):
                assert not any(map(wave.extent.overlaps, self.editor.excerpt.markup.covered))
            self.position += 1
            self.states[self.position :] = [self.state()]

    def select(self, index, edge, lead):
        waves = self.editor.waves
        self.editor.selection = (
            Selection.of(waves[index % len(waves)], edge, lead) if waves else Selection()
        )

    @rule(
        index=st.integers(0, 99),
        edge=st.sampled_from(Edge),
        lead=leads,
        by=st.integers(-300, 300),
        similar=st.booleans(),
    )
    def move(self, index, edge, lead, by, similar):
        self.select(index, edge, lead)
        if wave := self.editor.selected_wave:
            self.attempt(
                lambda editor: editor.move(wave, edge, lead, wave.overall.at(edge) + by, similar)
            )

    @rule(
        index=st.integers(0, 99),
        edge=st.none() | st.sampled_from(Edge),
        lead=leads,
        gesture=wave_gestures,
    )
    def change_a_wave(self, index, edge, lead, gesture):
        self.select(index, edge, lead)
        self.attempt(gesture)

    @rule(kind=st.sampled_from(Kind), span=spans, lead=leads)
    def add(self, kind, span, lead):
        self.editor.selection = Selection(lead)
        self.attempt(lambda editor: editor.add(kind, span))

    @rule(span=spans, lead=leads, gesture=span_gestures)
    def change_a_stretch(self, span, lead, gesture):
        self.editor.selection = Selection(lead, span=span)
        self.attempt(gesture)

    @rule()
    def repeat(self):
        self.attempt(Editor.apply_to_similar)

    @rule(span=st.none() | spans, approved=st.booleans())
    def approve(self, span, approved):
        self.attempt(lambda editor: editor.approve(span, approved))

    @rule(status=st.sampled_from([Status.FLAGGED, Status.REJECTED]))
    def set_aside(self, status):
        self.attempt(lambda editor: editor.toggle_status(status))

    @rule(back=st.booleans())
    def undo_or_redo(self, back):
        target = self.position + (-1 if back else 1)
        step = self.editor.undo if back else self.editor.redo
        if 0 <= target < len(self.states):
            step()
            self.position = target
            assert self.state() == self.states[target]
        else:
            with pytest.raises(Refused):
                step()

    @invariant()
    def waves_are_possible(self):
        for wave in self.editor.waves:
            assert wave.present
            assert all(0 <= m.onset <= m.peak <= m.offset < N_SAMPLES for m in wave.present)
            assert all(mark.onset < mark.offset for mark in wave.present)
        complexes = self.editor.excerpt.markup.of_kind(Kind.QRS)
        assert not any(swallows(wave, qrs) for wave in self.editor.waves for qrs in complexes)
        for kind in Kind:
            assert all(
                a.extent.stop <= b.extent.start
                for a, b in pairwise(self.editor.excerpt.markup.of_kind(kind))
            )

    @invariant()
    def what_is_shown_is_stored(self):
        shown = self.state()
        self.editor.reload()
        assert self.state() == shown

    def teardown(self):
        try:
            for _ in range(self.position):
                self.editor.undo()
            assert self.state() == self.states[0]
        finally:
            self.study.close()
            shutil.rmtree(self.folder)


def test_any_sequence_of_edits(study):
    add_synthetic(study, "bigeminy", duration_s=N_SAMPLES / FS_HZ, fs_hz=FS_HZ)
    run_state_machine_as_test(
        lambda: Editing(study.path), settings=settings(max_examples=15, stateful_step_count=20)
    )
