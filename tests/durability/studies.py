"""Small synthetic studies, random gestures on them, and digests of what they hold."""

import hashlib
from contextlib import suppress
from dataclasses import replace

from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.formats.interface import EcgFile
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.detection.analysis import analyse_record
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.storage.history import record_history
from ecgstudio.study.storage.layers import Role, Status
from ecgstudio.tasks.importing import add_file

READER = "Ada"


def add_analysed(study, seed, duration_s=5):
    record = synthetic_example(seed=seed, duration_s=duration_s, fs_hz=250).record
    stored, _ = add_file(study.database, EcgFile(replace(record, name=f"record {seed}")))
    analyse_record(study.layers(stored.id), study.models.in_use())
    return editor_of(study, stored.id)


def editor_of(study, record_id, reader=READER):
    return Editor(study.layers(record_id), Reviewer(reader))


def move_t_end(editor, samples=2):
    wave = editor.excerpt.markup.of_kind(Kind.T)[1]
    editor.move(wave, Edge.OFFSET, None, wave.overall.offset + samples)


def random_gesture(editor, rng):
    wave, edge, lead = rng.choice(editor.waves), rng.choice(list(Edge)), rng.choice([None, 1, 7])
    editor.selection = Selection.of(wave, edge, lead)
    sample = wave.overall.at(edge) + rng.choice([-4, -2, 2, 4])
    gestures = [
        lambda: editor.move(wave, edge, lead, sample),
        lambda: editor.move(wave, edge, lead, sample, similar=True),
        lambda: editor.relabel(rng.choice(list(Kind))),
        lambda: editor.toggle_status(Status.FLAGGED),
        editor.delete,
        editor.split,
        editor.toggle_absent,
        editor.approve,
        editor.undo,
        editor.undo,
        editor.redo,
    ]
    with suppress(Refused):
        rng.choice(gestures)()


def digest(value):
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


def marks_of(markup):
    waves = [(wave.kind, [mark and mark[:3] for mark in wave.marks]) for wave in markup.waves]
    return digest([waves, markup.labelled, markup.unreadable])


def contents(study):
    """A digest of each part of a study that must change as a whole or not at all."""
    parts = {}
    for name in study.record_names():
        layers = study.layers(study.record_id(name))
        record, history = layers.record, record_history(layers)
        if record.stored_samples == record.n_samples:
            parts[f"signal of {name}"] = digest(record.read(0, record.n_samples).tobytes())
        for info in layers.infos():
            edits = [(one.edit.action, one.is_undone) for one in history if one.layer == info.key]
            marks = marks_of(layers.markup(info.key, layers.all_numbers))
            # Another process may round a model's output otherwise.
            marks = "readable" if info.key.role is Role.MACHINE else marks
            parts[f"{info.key.title} on {name}"] = digest([marks, info.status, info.note, edits])
    models = [entry for entry in study.models.entries() if entry.added_at]
    versions = [
        (version.fingerprint, [member.digest for member in study.sets.frozen_members(version.id)])
        for one in study.sets.all()
        for version in study.sets.versions(one.id)
    ]
    learned = [(study.models.load(entry.key).training_set, entry.is_candidate) for entry in models]
    parts["models"] = digest([versions, learned, study.models.entry(study.models.key_in_use).title])
    return parts
