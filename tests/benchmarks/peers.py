"""The default detector beside four other delineators, on LUDB's validation records, in one run.

Needs the `peers` group of optional dependencies. Each runs on one thread, from samples in memory
to waves. Ours marks each record with the fold's model that has not seen it. openecg's
training data includes LUDB, so its accuracy here is not on unseen records.
"""

import time
import warnings
from functools import cache

import numpy as np
from scipy.signal import resample_poly
from threadpoolctl import threadpool_limits

from ecgstudio.core.scoring import Scores
from ecgstudio.ecg.waves import Delineation, Kind, Mark, Origin, Source, Wave
from ecgstudio.methods.detection import detect_waves
from tests.benchmarks.datasets import ludb
from tests.benchmarks.folds import folds, models_folder

ORIGIN = Origin(Source.MODEL, "peer")
OURS = "ECG Studio"


def lead_by_lead(delineate):
    """A peer gives, for each lead, (onsets, offsets) of P, QRS and T. One that fails gives none."""

    def run(record):
        found = []
        for signal_mv in record.signal_mv.astype(float):
            try:
                found.append(delineate(signal_mv, round(record.fs_hz)))
            except (ValueError, IndexError, ZeroDivisionError):
                found.append([])
        return found

    return run


@lead_by_lead
def neurokit(signal_mv, fs_hz):
    import neurokit2

    clean = neurokit2.ecg_clean(signal_mv, fs_hz)
    _, peaks = neurokit2.ecg_peaks(clean, fs_hz)
    _, waves = neurokit2.ecg_delineate(clean, peaks, fs_hz, method="dwt")
    return [(waves[f"ECG_{wave}_Onsets"], waves[f"ECG_{wave}_Offsets"]) for wave in "PRT"]


@lead_by_lead
def prominence(signal_mv, fs_hz):
    from prominence_delineator import ProminenceDelineator

    delineator = ProminenceDelineator(sampling_frequency=fs_hz)
    peaks = delineator.find_rpeaks(signal_mv)
    waves = delineator.find_waves(delineator.clean_ecg(signal_mv), peaks, include_nodetections=True)
    return [(waves[f"{wave}_on"], waves[f"{wave}_off"]) for wave in "PRT"]


@cache
def openecg_network():
    from openecg.deploy import Inference

    return Inference()


@lead_by_lead
def openecg(signal_mv, fs_hz):
    (waves,) = openecg_network().predict(resample_poly(signal_mv, 250, fs_hz))
    edges = ([(one.start, one.end) for one in waves if one.name == kind] for kind in Kind)
    return [np.reshape(pairs, (-1, 2)).T * fs_hz / 250 for pairs in edges]


def ecgdeli(record):
    import ecgdeli

    filtered = ecgdeli.filter_ecg(record.signal_mv.T.astype(float), fs=record.fs_hz)
    return [
        [(lead.p_on, lead.p_off), (lead.qrs_on, lead.qrs_off), (lead.t_on, lead.t_off)]
        for lead in ecgdeli.annotate(filtered, fs=record.fs_hz).leads
    ]


def as_delineation(found, record):
    """Each mark becomes a wave of its own, which is all that scoring needs."""
    waves = []
    for row, kinds in enumerate(found):
        for kind, (onsets, offsets) in zip(Kind, kinds, strict=False):
            for onset, offset in zip(
                np.array(onsets, float), np.array(offsets, float), strict=False
            ):
                if 0 <= onset < offset:
                    marks = [None] * len(record.leads)
                    marks[row] = Mark(int(onset), int(onset), int(offset), 1.0, ORIGIN, ORIGIN)
                    waves.append(Wave(kind, tuple(marks)))
    return Delineation(record.leads, record.fs_hz, tuple(waves))


def measure(delineators, examples):
    """Take turns on each record, so that a change in the machine's load falls on all alike."""
    scores = {name: Scores() for name in delineators}
    times_ms = {name: [] for name in delineators}
    for delineate in delineators.values():
        delineate(examples[0].record)
    for example in examples:
        for name, delineate in delineators.items():
            started = time.perf_counter()
            found = delineate(example.record)
            times_ms[name].append(1000 * (time.perf_counter() - started))
            found = found if name == OURS else as_delineation(found, example.record)
            scores[name].add(example.group, found, example.labels)
    return scores, {name: np.median(times) for name, times in times_ms.items()}


def main():
    models = {one.group: model for model, unseen in folds(models_folder(__doc__)) for one in unseen}
    # One model at a time, as in use.
    examples = sorted(ludb("validation"), key=lambda one: models[one.group].id)
    delineators = {
        OURS: lambda record: detect_waves(models[record.name], record),
        "openecg": openecg,
        "ecgdeli": ecgdeli,
        "prominence-delineator": prominence,
        "NeuroKit2": neurokit,
    }
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        scores, times_ms = measure(delineators, examples)
    print(f"{'':22}{'F1 P':>7}{'QRS':>7}{'T':>7}{'sd5 ms':>8}{'× ours':>8}{'ms':>8}{'× ours':>8}")
    for name, one in scores.items():
        print(
            f"{name:22}{''.join(f'{one.f1(kind):7.2f}' for kind in Kind)}"
            f"{one.sd5_ms:8.1f}{one.sd5_ms / scores[OURS].sd5_ms:8.2f}"
            f"{times_ms[name]:8.1f}{times_ms[name] / times_ms[OURS]:8.1f}"
        )


if __name__ == "__main__":
    main()
