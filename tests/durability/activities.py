"""The work that gets killed. Run as a program, it acknowledges each step once the step returns.

Each activity is a generator of steps, and does the same every time.
"""

import json
import random
import shutil
import sys
from dataclasses import replace
from pathlib import Path

from ecgstudio import Study
from ecgstudio.core.progress import SILENT
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.formats.writers.wfdb import write_wfdb
from ecgstudio.study.detection.analysis import analyse_record
from ecgstudio.tasks.merging import merge_study
from ecgstudio.tasks.retraining import RetrainPlan, retrain
from tests.durability.studies import (
    READER,
    add_analysed,
    editor_of,
    marks_of,
    move_t_end,
    random_gesture,
)

START = "start.ecgstudy"
FILES = ("short_1", "long", "short_2")
COLLEAGUES = ("Bo", "Cy")
RECORD_IDS = (1, 2, 3)
# Four transactions of an import.
LONG_S, LONG_FS_HZ = 100, 2000


def prepare(folder):
    """Make the study to start from, the files to import, and the colleagues' copies."""
    for seed, stem in enumerate(FILES, 10):
        size = {"duration_s": LONG_S, "fs_hz": LONG_FS_HZ} if stem == "long" else {"duration_s": 5}
        example = synthetic_example(seed=seed, **size)
        write_wfdb(replace(example.record, name=stem), example.labels, folder, stem, SILENT)
    with Study(folder / START) as study:
        for seed in RECORD_IDS:
            move_t_end(editor := add_analysed(study, seed))
            editor.approve()
    for seed, colleague in enumerate(COLLEAGUES, 20):
        rng = random.Random(seed)
        with Study(shutil.copy(folder / START, folder / f"{colleague}.ecgstudy")) as study:
            new_id = add_analysed(study, seed).record.id
            for record_id in (*RECORD_IDS, new_id):
                for reader in (READER, colleague):
                    move_t_end(editor := editor_of(study, record_id, reader))
                    random_gesture(editor, rng)


def editing(study, _folder):
    """Each step tells what the window would now show."""
    rng, editors = random.Random(0), [editor_of(study, record_id) for record_id in RECORD_IDS]
    for _ in range(40):
        random_gesture(editor := rng.choice(editors), rng)
        yield [editor.record.id, marks_of(editor.excerpt.markup)]


def importing(study, folder):
    for stem in FILES:
        assert not study.import_files(folder / f"{stem}.hea").failures
        yield


def merging(study, folder):
    for colleague in COLLEAGUES:
        merge_study(study.database, folder / f"{colleague}.ecgstudy")
        yield


def retraining(study, _folder):
    candidate = retrain(study, RetrainPlan())
    yield
    study.models.use(candidate.key)
    yield
    for record_id in RECORD_IDS:
        analyse_record(study.layers(record_id), study.models.in_use())
    yield


ACTIVITIES = {one.__name__: one for one in (editing, importing, merging, retraining)}
# Ways to break the promise on purpose, which show that the check can fail.
SABOTAGE = {
    "late-commit": ["BEGIN"],
    "no-journal": ["PRAGMA journal_mode = OFF", "PRAGMA cache_size = 1"],
}


def main(activity, study_path, folder, sabotage=None):
    study = Study(study_path, create=False)
    for statement in SABOTAGE.get(sabotage, []):
        study.database.query(statement)
    print("ready", flush=True)
    for shown in ACTIVITIES[activity](study, Path(folder)):
        print(json.dumps(shown), flush=True)
    # Only the kill ends this process, or else the end of its parent.
    sys.stdin.read()


if __name__ == "__main__":
    main(*sys.argv[1:])
