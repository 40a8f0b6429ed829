"""Random actions through the real window: `python -m tests.benchmarks.soak [ACTIONS [SEED]]`.

It exits with 1 after any uncaught error or Qt warning, or if memory keeps growing.
"""

import gc
import sys
import traceback

import numpy as np
from PySide6.QtCore import qInstallMessageHandler

from ecgstudio import EcgStudioError
from ecgstudio.gui.session import RETRAINING
from tests.benchmarks.datasets import data_folder
from tests.benchmarks.screen import memory_mb, open_desk, scratch_home
from tests.gui.monkey import Monkey

ALLOWED_GROWTH_MB = 40


def main():
    actions, seed = (*map(int, sys.argv[1:]), *(5000, 0)[len(sys.argv) - 1 :])
    problems, jobs, memory, data = [], [], [], data_folder()
    with scratch_home():
        desk = open_desk()

        def note(error):
            if not isinstance(error, EcgStudioError):
                problems.append("".join(traceback.format_exception(error)))

        qInstallMessageHandler(lambda _, __, text: problems.append(f"Qt: {text}"))
        desk.session.failed.connect(note)
        desk.session.jobs.started.connect(lambda job: jobs.append(job.title))
        files = [
            *sorted((data / "ptbxl").glob("*.hea"))[:12],
            data / "ludb" / "1.hea",
            data / "qtdb" / "sel103.hea",
        ]
        desk.open(*files, data / "formats" / "aecg" / "fda_minimum_13_samples.xml")
        monkey = Monkey(desk, seed)
        for done in range(1, actions + 1):
            monkey.act()
            if done % (actions // 10) == 0:
                desk.settle()
                gc.collect()
                memory.append(memory_mb())
        edits = desk.session.study.database.value("SELECT count(*) FROM edits")
        desk.close()
    growth_mb = np.median(memory[7:]) - np.median(memory[2:5])
    print(f"{actions} actions, {edits} edits, {jobs.count(RETRAINING)} retrainings")
    print("Memory after each tenth, MB:", " ".join(f"{value:.0f}" for value in memory))
    print(
        *dict.fromkeys(problems + monkey.faults), f"{len(problems)} errors or Qt warnings", sep="\n"
    )
    sys.exit(bool(problems or monkey.faults or growth_mb > ALLOWED_GROWTH_MB))


if __name__ == "__main__":
    main()
