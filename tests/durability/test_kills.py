"""A seeded subset of `python -m tests.benchmarks.kills`."""

import shutil
import sqlite3
from contextlib import closing
from functools import cache

import pytest

from ecgstudio import Study
from ecgstudio.core.progress import Cancelled, Progress
from ecgstudio.formats.interface import ReadOptions
from ecgstudio.tasks.importing import import_files
from tests.durability.activities import ACTIVITIES
from tests.durability.killing import Rehearsal

rehearsed = cache(Rehearsal)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("activity", ACTIVITIES)
def test_a_killed_process_loses_nothing_that_it_acknowledged(prepared, activity, seed):
    assert rehearsed(activity, prepared).kill(seed).faults == []


def test_the_check_catches_a_program_that_acknowledges_before_it_commits(prepared):
    outcome = rehearsed("editing", prepared).kill(0, sabotage="late-commit")
    assert any("not as acknowledged" in fault for fault in outcome.faults)


@pytest.mark.parametrize(
    "harm",
    [
        "DELETE FROM edits WHERE id = 1",
        "UPDATE edit_blocks SET edit_id = edit_id + 100",
        "INSERT INTO settings VALUES ('model', 'lost')",
        "UPDATE chunks SET samples = zeroblob(100)",
    ],
)
def test_the_check_catches_a_half_written_study(prepared, path, harm):
    rehearsal = rehearsed("editing", prepared)
    assert rehearsal.faults(shutil.copy(path, path.with_stem("sound")), []) == []
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(harm)
    assert rehearsal.faults(path, [])


def test_an_interrupted_import_resumes_where_it_stopped(prepared, tmp_path):
    files, stored = [prepared / "long.hea"], []
    with Study(tmp_path / "s.ecgstudy") as study:

        def note(record_id):
            stored.append(study.layers(record_id).record.stored_samples)

        with pytest.raises(Cancelled):
            stopping = Progress(cancelled=lambda: len(stored) == 2)
            import_files(study.database, files, ReadOptions(), stopping, note)
        report = import_files(study.database, files, ReadOptions(), readable=note)
        assert report.added == study.record_names() == ["long"]
        assert stored[0] < stored[1] == stored[2] < stored[-1] == study.read("long").n_samples
