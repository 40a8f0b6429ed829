"""Kill a process at a random moment of an activity, and compare its study with an unbroken run."""

import json
import random
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

from ecgstudio import Study
from ecgstudio.ecg.errors import EcgStudioError
from tests.durability.activities import ACTIVITIES, START
from tests.durability.studies import contents, editor_of, marks_of, move_t_end

ROOT = Path(__file__).resolve().parents[2]
RESUMABLE = ("importing", "merging")


class Outcome(NamedTuple):
    faults: list[str]
    acknowledged: int
    in_transaction: bool


class Rehearsal:
    """An unbroken run: the study's contents before and after each step, and each step's time."""

    def __init__(self, activity, folder):
        self.activity, self.folder = activity, folder
        self.steps_s = []
        with Study(shutil.copy(folder / START, folder / f"{activity}.ecgstudy")) as study:
            self.states = [contents(study)]
            started = time.perf_counter()
            for _ in ACTIVITIES[activity](study, folder):
                self.steps_s.append(time.perf_counter() - started)
                self.states.append(contents(study))
                started = time.perf_counter()
        assert self.states[0] != self.states[-1]

    def kill(self, seed, sabotage=None):
        """Even seeds strike at any moment. Odd ones wait for a write, since writes are brief."""
        rng = random.Random(f"{self.activity} {seed}")
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            path = Path(shutil.copy(self.folder / START, scratch))
            journal = Path(f"{path}-journal")
            command = [sys.executable, "-m", "tests.durability.activities", self.activity]
            command += [path, self.folder, *([sabotage] if sabotage else [])]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            with subprocess.Popen(command, cwd=ROOT, **pipes) as child:
                try:
                    assert child.stdout.readline() == "ready\n"
                    [step] = rng.choices(range(len(self.steps_s)), self.steps_s)
                    lines = [child.stdout.readline() for _ in range(step)]
                    reader = threading.Thread(target=lambda: lines.extend(child.stdout))
                    reader.start()
                    time.sleep(rng.uniform(0, self.steps_s[step]))
                    while seed % 2 and len(lines) < len(self.steps_s) and child.poll() is None:
                        time.sleep(rng.uniform(0, 0.002))
                        if journal.exists():
                            break
                    assert child.poll() is None, "the process ended by itself"
                finally:
                    child.kill()
                child.wait()
                reader.join()
            shown = [json.loads(line) for line in lines if line.endswith("\n")]
            in_transaction = journal.exists()
            return Outcome(self.faults(path, shown), len(shown), in_transaction)

    def faults(self, path, shown):
        """Say what is wrong with a study whose process acknowledged these steps."""
        try:
            with Study(path, create=False) as study:
                return list(self._faults(study, shown))
        except EcgStudioError as error:
            return [str(error)]

    def _faults(self, study, shown):
        if (found := study.database.column("PRAGMA integrity_check")) != ["ok"]:
            yield f"integrity: {found}"
        if found := study.database.query("PRAGMA foreign_key_check"):
            yield f"foreign keys: {found}"
        study.models.in_use()
        if study.had_lost_model:
            yield "the model in use is missing"
        # The step that was under way may or may not have got there.
        allowed, found = self.states[len(shown) : len(shown) + 2], contents(study)
        for part in sorted({*found, *allowed[0]}):
            if found.get(part) not in [state.get(part) for state in allowed]:
                yield f"{part}: not as acknowledged"
        if found == allowed[0]:
            for record_id, marks in dict(filter(None, shown)).items():
                if marks_of(editor_of(study, record_id).excerpt.markup) != marks:
                    yield f"record {record_id}: not as shown"
        if self.activity in RESUMABLE:
            list(ACTIVITIES[self.activity](study, self.folder))
            if contents(study) != self.states[-1]:
                yield "doing it again does not finish the work"
        move_t_end(editor_of(study, 1, "The next reader"))
