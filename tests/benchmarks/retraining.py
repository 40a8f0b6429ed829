"""Does retraining learn from corrections? Simulated readers, on records new to the model."""

from dataclasses import replace

import numpy as np

from ecgstudio.core.scoring import BOUNDARIES, boundary_key, score
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.waves import Edge, Kind, Origin, Source, Wave
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.training import train_model
from tests.benchmarks.folds import folds, models_folder, results_of

CORRECTED = 5
SHIFTS_MS = (10, -20, 15, -10, 20, -15)
READER = Origin(Source.READER, "simulated")


def with_waves(example, waves):
    delineation = replace(example.labels.delineation, waves=tuple(waves))
    return replace(example, labels=replace(example.labels, delineation=delineation))


def shifted(example, boundary, shift_ms):
    """The labels of a simulated reader who puts one boundary later or earlier."""
    kind, edge = boundary
    shift = round(shift_ms * example.record.fs_hz / 1000)

    def moved(mark):
        if mark is None or mark.known(edge) is None:
            return mark
        mark = mark._replace(**{edge.value: mark.at(edge) + shift, f"{edge}_origin": READER})
        return mark._replace(peak=min(max(mark.peak, mark.onset), mark.offset))

    waves = example.labels.delineation.waves
    return with_waves(
        example,
        (Wave(kind, tuple(map(moved, one.marks))) if one.kind is kind else one for one in waves),
    )


def approved_as_detected(model, example):
    detected = detect_waves(model, example.record)
    return replace(example, labels=Labels.complete(detected, example.record.n_samples))


def draws(pairs, count):
    """Yield a model, five records to correct and the other records that it has not seen."""
    for number in range(count):
        model, examples = pairs[number % len(pairs)]
        order = np.random.default_rng(number).permutation(len(examples))
        yield (
            model,
            [examples[i] for i in order[:CORRECTED]],
            [examples[i] for i in order[CORRECTED:]],
        )


def mean_errors_ms(model, examples):
    return np.array([one.mean_ms for one in score(results_of(model, examples)).boundaries.values()])


def report_shifts(pairs, from_output, count):
    """The reader starts from the reference labels, or from the model's own output."""
    moves_ms = []
    for model, corrected, others in draws(pairs, count):
        before = mean_errors_ms(model, others)
        if from_output:
            corrected = [approved_as_detected(model, example) for example in corrected]
        shift_ms = SHIFTS_MS[len(moves_ms) % len(SHIFTS_MS)]
        lessons = ([shifted(one, edge, shift_ms) for one in corrected] for edge in BOUNDARIES)
        adapted = (train_model(lesson, parent=model) for lesson in lessons)
        moves_ms.append([mean_errors_ms(one, others) - before for one in adapted])
    # Shifts are whole samples.
    shifts_ms = 2 * np.round(np.resize(SHIFTS_MS, count) / 2)
    for row, boundary in enumerate(BOUNDARIES):
        moves = np.array(moves_ms)[:, row]
        removed, rest = 100 * moves[:, row] / shifts_ms, np.delete(moves, row, axis=1)
        print(
            f"{boundary_key(boundary):8} bias removed {removed.mean():4.0f} % "
            f"(SD {removed.std():2.0f}); "
            f"the other boundary that moves most: mean {np.abs(rest.mean(axis=0)).max():.1f} ms, "
            f"mean size {np.abs(rest).mean(axis=0).max():.1f} ms",
            flush=True,
        )


def report_agreeing_reader(pairs, count):
    changes = []
    for model, corrected, others in draws(pairs, count):
        models = model, train_model(corrected, parent=model)
        both = (score(results_of(one, others)) for one in models)
        before, after = (np.array([one.sd5_ms, *map(one.f1, Kind)]) for one in both)
        changes.append(after - before)
    sd5, *f1 = np.mean(changes, axis=0)
    print(f"Agreeing reader: sd5 {sd5:+.2f} ms; F1 of P, QRS, T", *(f"{one:+.2f}" for one in f1))


def report_detection(pairs):
    """A reader who marks no P waves, then one who puts them back."""
    rows = []
    for model, corrected, others in draws(pairs, len(pairs)):
        without = [
            with_waves(
                one, (wave for wave in one.labels.delineation.waves if wave.kind is not Kind.P)
            )
            for one in corrected
        ]
        blind = train_model(without, parent=model)
        models = (model, blind, train_model(corrected, parent=blind))
        scores = (score(results_of(one, others)) for one in models)
        rows.append([one.boundaries[Kind.P, Edge.ONSET].sensitivity for one in scores])
    print(
        "P found on other records, %: at first {:.1f}; deleted {:.1f}; added back {:.1f}".format(
            *np.mean(rows, axis=0)
        )
    )


if __name__ == "__main__":
    unseen = folds(models_folder(__doc__))
    print("Reference labels, with one boundary shifted by 10 to 20 ms:")
    report_shifts(unseen, from_output=False, count=18)
    print("The model's own output, with one boundary shifted by 10 to 20 ms:")
    report_shifts(unseen, from_output=True, count=6)
    report_agreeing_reader(unseen, count=20)
    report_detection(unseen)
