"""The window's speed: frames, the next record, a long list, launch, and stalls in retraining."""

import itertools
import os
import shutil
import subprocess
import sys
import time
from functools import partial

import numpy as np
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from ecgstudio import Study
from ecgstudio.ecg.protocol import DEFAULT_PROTOCOL
from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.background_learning import LEARNING
from ecgstudio.gui.dialogs.candidate.dialog import CandidateDialog
from ecgstudio.study.storage.listing import FigureFilter
from ecgstudio.study.storage.tags import add_tags
from ecgstudio.tasks.retraining import RetrainPlan
from tests.benchmarks.datasets import data_folder
from tests.benchmarks.screen import (
    longest_stall_ms,
    open_desk,
    peak_memory_mb,
    scratch_home,
    spread,
    timed_ms,
)
from tests.gui.desk import LEFT, SHIFT, wait
from tests.study.building import add_synthetic

# Ends the real program as soon as it has painted an ECG with its masks.
LAUNCH = """
import os, sys
from ecgstudio.cli import main
from ecgstudio.gui.canvas import canvas
canvas.draw_legend = lambda painter, geometry, tracing: tracing.markup.waves and os._exit(0)
main(sys.argv[1:])
"""


def frames(desk):
    desk.press("]")
    turns = itertools.cycle([-12] * 50 + [12] * 50)
    print(
        "Scrolling, 50 mm/s:",
        spread([timed_ms(partial(desk.wheel, next(turns))) for _ in range(300)]),
    )
    desk.press("Ctrl+2")
    print(
        "Scrolling in 6 × 2:",
        spread([timed_ms(partial(desk.wheel, next(turns))) for _ in range(300)]),
    )
    desk.press("Ctrl+1", "[")
    point = desk.point(desk.waves(Kind.T)[3].overall.offset)
    QTest.mousePress(desk.canvas.viewport(), LEFT, pos=point)
    moves = (
        partial(QTest.mouseMove, desk.canvas.viewport(), point + QPoint(4 + step % 12, 0))
        for step in range(300)
    )
    print("Dragging in all leads:", spread([timed_ms(move) for move in moves]))
    QTest.mouseRelease(desk.canvas.viewport(), LEFT, pos=point)
    print("A nudge, on disk and shown:", spread(paced(desk, ["Alt+Left", "Alt+Right"] * 20)))


def paced(desk, keys):
    times_ms = []
    for key in keys:
        times_ms.append(timed_ms(partial(desk.press, key)))
        wait(150)
    return times_ms


def long_list(desk, template, home):
    """Pad a study's list with rows that have no signal, and work at its top."""
    for total in (20, 20_000):
        with (
            Study(shutil.copy(template, home / f"{total}.ecgstudy")) as study,
            study.database.transaction(),
        ):
            study.database.execute("DELETE FROM records WHERE id > 20")
            for number in range(20, total):
                study.database.execute(
                    "INSERT INTO records (name, fingerprint, fs_hz, n_samples, leads, "
                    "warnings, analysed_by, doubt)"
                    " SELECT ?, ?, fs_hz, n_samples, leads, warnings, analysed_by, "
                    "? FROM records WHERE id = 1",
                    [f"row {number}", str(number), number * 7919 % 1000 / 1000],
                )
            study.database.execute(
                "INSERT OR IGNORE INTO figures SELECT id, 0, revision, ?, 40 + id * 31 "
                "% 120, 160, 90,"
                " 350 + id * 7919 % 200, 'p_waves', x'' FROM records WHERE id > 20",
                [DEFAULT_PROTOCOL.title],
            )
        opening_ms = timed_ms(partial(desk.window.studies.open_study, study.path))
        desk.settle()
        records = desk.window.records
        approving = spread(paced(desk, ["Return"] * 15))
        bar = records.table.verticalScrollBar()
        scrolling = spread(
            [timed_ms(partial(bar.setValue, row * total // 20)) for row in range(20)]
        )
        sorting_ms = timed_ms(partial(records.order.setCurrentIndex, 3))
        by_qtc_ms = timed_ms(partial(records.order.setCurrentText, "Longest QTc"))
        filtering_ms = timed_ms(partial(records.set_filter, FigureFilter({"qtc_ms": (450, None)})))
        records.set_filter(FigureFilter())
        records.order.setCurrentIndex(0)
        selecting_ms = timed_ms(partial(desk.press, "Ctrl+A"))
        tag_all = partial(add_tags, record_ids=records.table.selected_ids, tags=["all"])
        tagging_ms = timed_ms(partial(desk.session.change_tags, tag_all))
        print(
            f"{total} records: open {opening_ms:.0f} ms; sort {sorting_ms:.0f} ms; "
            f"by QTc {by_qtc_ms:.0f} ms; filter {filtering_ms:.0f} ms; "
            f"select all {selecting_ms:.0f} ms; tag them {tagging_ms:.0f} ms; "
            f"approve and next {approving}; list scroll {scrolling}"
        )


def retraining(desk, home):
    ludb = data_folder() / "ludb"
    for count, plan in ((28, RetrainPlan()), (160, RetrainPlan(from_scratch=True))):
        with Study(home / f"ludb{count}.ecgstudy") as study:
            study.import_files(sorted(ludb.glob("*.hea"))[:count])
            study.sets.members()
            if plan.from_scratch:
                study.database.execute("UPDATE records SET part = 'train'")
            learning = sum(member.part == "train" for member in study.sets.members())
        desk.open(study.path)
        start, pointer = time.perf_counter(), itertools.cycle(range(200, 900))
        desk.window.training.retrain(plan)
        desk.press("Right")
        stall_ms = longest_stall_ms(
            lambda: not desk.session.jobs.running,
            lambda pointer=pointer: (
                (x := next(pointer)) % 8 or QTest.mouseMove(desk.canvas.viewport(), QPoint(x, 300))
            ),
        )
        assert desk.window.commands["candidate"].isVisible()
        assert not desk.dialogs(CandidateDialog)
        print(
            f"{'From scratch' if plan.from_scratch else 'Adapting'} on {learning} records, "
            "with the comparison: "
            f"{time.perf_counter() - start:.1f} s; longest stall {stall_ms:.0f} ms; "
            f"peak memory {peak_memory_mb():.0f} MB"
        )


def learning_as_one_goes(desk, home):
    """Approve records in studies that have few and many labelled ones, and time the learning."""
    headers = sorted((data_folder() / "ptbxl").rglob("*.hea"))
    for n_labelled in (5, 500):
        with Study(home / f"learning{n_labelled}.ecgstudy") as study:
            study.import_files(headers[:11])
            for seed in range(n_labelled):
                add_synthetic(study, seed=seed, heart_rate_bpm=50 + seed % 60, labelled=True)
        desk.open(study.path)
        jobs, times_s, stalls_ms = desk.session.jobs, [], []
        for _ in range(11):
            end = desk.waves(Kind.T)[2].overall.offset
            desk.drag(end, end - 12, keys=SHIFT)
            desk.press("Return")
            desk.wait_until(lambda jobs=jobs: LEARNING in jobs.running)
            start = time.perf_counter()
            stalls_ms.append(longest_stall_ms(lambda jobs=jobs: LEARNING not in jobs.running))
            times_s.append(time.perf_counter() - start)
            desk.settle()
        print(
            f"Learning beside {n_labelled} labelled records: the first approval "
            f"{times_s[0]:.1f} s; "
            f"each later one {np.median(times_s[1:]):.2f} s, at most {max(times_s[1:]):.2f}; "
            f"longest stall {max(stalls_ms):.0f} ms; peak memory {peak_memory_mb():.0f} MB"
        )


def launch(path):
    """An installed program has its bytecode, so a first launch that is not timed writes it."""
    settings = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(path.parent / "bytecode")}
    times_ms = []
    for _ in range(6):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-c", LAUNCH, path], check=True, timeout=60, env=os.environ | settings
        )
        times_ms.append(1000 * (time.perf_counter() - start))
    print("Launch to the first ECG with its masks:", spread(times_ms[1:]))


def main():
    with scratch_home() as home:
        desk = open_desk()
        desk.open(data_folder() / "ptbxl")
        desk.session.close_study()
        template = shutil.copy(next(home.glob("*.ecgstudy")), home / "template")
        launch(shutil.copy(template, home / "launch.ecgstudy"))
        desk.open(home / "launch.ecgstudy")
        desk.activate()
        frames(desk)
        print("Next record:", spread(paced(desk, ["PgDown"] * 40)))
        long_list(desk, template, home)
        if "--no-retraining" not in sys.argv:
            learning_as_one_goes(desk, home)
            retraining(desk, home)
        desk.close()


if __name__ == "__main__":
    main()
