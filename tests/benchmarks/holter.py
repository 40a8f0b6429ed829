"""A generated 12-lead, 500 Hz recording: `python -m tests.benchmarks.holter [HOURS]`."""

import random
import sys
import time
from functools import partial

import numpy as np

from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.ecg.waves import Kind
from ecgstudio.study.storage.detections import block_models
from ecgstudio.study.storage.layers import MACHINE
from tests.benchmarks.screen import (
    longest_stall_ms,
    open_desk,
    peak_memory_mb,
    scratch_home,
    spread,
    timed_ms,
)
from tests.benchmarks.window import paced

FS_HZ = 500


def write_recording(folder, name, seconds):
    """A WFDB record of generated minutes at a rate that drifts."""
    minutes = [
        synthetic_example(heart_rate_bpm=rate, duration_s=min(seconds, 60)).record.signal_mv
        for rate in range(52, 112, 5)
    ]
    with (folder / f"{name}.dat").open("wb") as file:
        for minute in range(max(seconds // 60, 1)):
            signal_mv = minutes[round(5.5 + 5.4 * np.sin(minute / 40))]
            file.write(np.rint(signal_mv.T * 1000).astype("<i2").tobytes())
    lines = [
        f"{name} 12 {FS_HZ} {seconds * FS_HZ}",
        *(f"{name}.dat 16 1000/mV 16 0 0 0 0 {lead}" for lead in STANDARD_LEADS),
    ]
    (folder / f"{name}.hea").write_text("\n".join(lines) + "\n")
    return folder / f"{name}.hea"


def until_masks_ms(desk, action):
    start = time.perf_counter()
    shown_ms = timed_ms(action)
    longest_stall_ms(lambda: desk.editor and not desk.editor.excerpt.is_pending)
    return shown_ms, 1000 * (time.perf_counter() - start)


def nudges(desk):
    view = desk.canvas.paper_geometry().view
    desk.click(
        next(t.overall.offset for t in desk.waves(Kind.T) if t.overall.onset > view.start + 500)
    )
    return spread(paced(desk, ["Alt+Left", "Alt+Right"] * 15))


def jumps(desk, rng):
    places = [rng.randrange(desk.editor.record.n_samples) for _ in range(30)]
    shown, marked = zip(
        *(until_masks_ms(desk, partial(desk.canvas.scroll_to, place)) for place in places),
        strict=True,
    )
    return f"trace {spread(shown)}; with masks {spread(marked)}"


def main():
    hours, rng = float(sys.argv[1]) if sys.argv[1:] else 24, random.Random(0)
    with scratch_home() as home:
        short, long = (
            write_recording(home, "short", 10),
            write_recording(home, "long", round(hours * 3600)),
        )
        desk = open_desk()
        start = time.perf_counter()
        print(
            "First screen with masks: "
            f"{until_masks_ms(desk, partial(desk.window.imports.open_paths, [long]))[1]:.0f} ms"
        )
        print("A nudge during the import:", nudges(desk))
        longest_stall_ms(lambda: "Importing" not in desk.session.jobs.running)
        print(f"Import of {hours:g} h: {time.perf_counter() - start:.0f} s")
        print("A jump during the analysis:", jumps(desk, rng))
        layers, quarters_s = desk.editor.layers, []
        done = len(block_models(layers, MACHINE, layers.all_numbers))
        for quarter in range(1, 5):
            start, goal = time.perf_counter(), done + (len(layers.blocks) - done) * quarter // 4
            while len(block_models(layers, MACHINE, layers.all_numbers)) < goal:
                longest_stall_ms(
                    partial(lambda until: time.perf_counter() > until, time.perf_counter() + 0.5)
                )
            quarters_s.append(f"{time.perf_counter() - start:.0f}")
        print(
            f"Analysis of the remaining {len(layers.blocks) - done} blocks, by quarter: "
            f"{', '.join(quarters_s)} s"
        )
        print("A jump afterwards:", jumps(desk, rng))
        print("A nudge afterwards:", nudges(desk))
        desk.open(short)
        print("A nudge in a 10 s record:", nudges(desk))
        print(
            f"Peak memory {peak_memory_mb():.0f} MB; "
            f"study {desk.session.study.path.stat().st_size / 1e6:.0f} MB"
        )
        desk.close()


if __name__ == "__main__":
    main()
