"""The shipped model on MIT-BIH and generated rhythms, and the folds' on the QT Database."""

from dataclasses import replace

from ecgstudio.core.scoring import match_nearest, score
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.waves import Kind, Wave
from ecgstudio.formats.model_file import shipped_model
from ecgstudio.methods.detection import detect_waves
from tests.benchmarks import datasets
from tests.benchmarks.folds import folds, headline, models_folder, print_boundaries, results_of

GENERATED = [
    *(("sinus", bpm) for bpm in (30, 45, 60, 90, 120, 150, 180, 200, 220)),
    ("av-block", 75),
    ("bigeminy", 70),
    ("bundle-branch-block", 70),
    ("fibrillation", 110),
]


def report_mitdb(model, records):
    hits = labelled = found = 0
    for record, beats in records:
        peaks = [mark.peak for mark in detect_waves(model, record).marks(Kind.QRS)]
        matched = len(match_nearest(peaks, beats, 0.15 * record.fs_hz))
        hits, labelled, found = hits + matched, labelled + len(beats), found + len(peaks)
        print(
            f"{record.name}: {len(beats) - matched} missed, {len(peaks) - matched} false", end="; "
        )
    print(
        f"\nMIT-BIH, {labelled} beats: Se {100 * hits / labelled:.2f}, PPV {100 * hits / found:.2f}"
    )


def with_global_marks(detected):
    """The QT Database's readers marked each wave once for both leads."""
    waves = (Wave(wave.kind, (wave.overall,) * len(wave.marks)) for wave in detected.waves)
    return replace(detected, waves=tuple(waves))


def report_qtdb(pairs):
    results = [one for pair in pairs for one in results_of(*pair)]
    records = {name for name, _, _ in results}
    print(f"QT Database, {len(records)} records, global boundaries against the first reader")
    print_boundaries(score((name, with_global_marks(found), true) for name, found, true in results))


def report_generated(model):
    for rhythm, bpm in GENERATED:
        examples = [synthetic_example(rhythm, heart_rate_bpm=bpm, seed=seed) for seed in range(5)]
        results = results_of(model, examples)
        p_waves = sum(len(found.of_kind(Kind.P)) for _, found, _ in results)
        print(f"{rhythm:20}{bpm:4} bpm  {headline(results)}  {p_waves} P waves")


if __name__ == "__main__":
    shipped = shipped_model("lssvm")
    report_mitdb(shipped, datasets.mitdb())
    report_qtdb(folds(models_folder(__doc__), "qtdb"))
    report_generated(shipped)
