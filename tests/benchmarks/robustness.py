"""The default detector on spoiled copies of LUDB records that its model has not seen."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.signal import resample_poly

from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.leads import CHEST_LEADS, LIMB_LEAD_WEIGHTS
from ecgstudio.ecg.spans import Span, difference
from ecgstudio.ecg.waves import Kind, Wave
from ecgstudio.methods.detection import detect_waves
from tests.benchmarks.datasets import recorded_noise_mv
from tests.benchmarks.folds import folds, headline, models_folder

ARTEFACT = Span(2250, 2750)


def with_signal(example, signal_mv):
    return replace(example.record, signal_mv=signal_mv), example.labels


def at_rate(fs_hz, example, rng):
    record = example.record
    signal_mv = resample_poly(record.signal_mv, fs_hz, round(record.fs_hz), axis=1, padtype="line")
    return replace(record, signal_mv=signal_mv, fs_hz=fs_hz), example.labels


def scaled(gain, example, rng):
    return with_signal(example, example.record.signal_mv * gain)


def with_mains(hz, example, rng):
    record = example.record
    phase = 2 * np.pi * (hz + rng.uniform(-0.1, 0.1)) * np.arange(record.n_samples) / record.fs_hz
    hum_mv = 0.2 * np.sin(phase + rng.uniform(0, 2 * np.pi, (len(record.leads), 1)))
    return with_signal(example, record.signal_mv + hum_mv)


def noise_mv(kind, n_samples, rng):
    """A different stretch of the recording for each of I, II and the chest leads."""
    source = recorded_noise_mv(kind)
    starts = rng.integers(source.shape[1] - n_samples, size=8)
    rows = np.array([source[i % 2, start : start + n_samples] for i, start in enumerate(starts)])
    rows -= rows.mean(axis=1, keepdims=True)
    return np.vstack([np.array(list(LIMB_LEAD_WEIGHTS.values())) @ rows[:2], rows[2:]])


def with_wander(example, rng):
    record = example.record
    return with_signal(example, record.signal_mv + noise_mv("BW", record.n_samples, rng))


def with_noise(kind, snr_db, example, rng):
    """The ratio is of the signal's variance to the noise's, in each lead."""
    signal_mv = example.record.signal_mv
    noise = noise_mv(kind, signal_mv.shape[1], rng)
    gains = signal_mv.std(axis=1) / noise.std(axis=1) / 10 ** (snr_db / 20)
    return with_signal(example, signal_mv + gains[:, None] * noise)


def labels_of(labels, leads):
    rows = [labels.delineation.leads.index(lead) for lead in leads]
    waves = (
        Wave(one.kind, tuple(one.marks[row] for row in rows)) for one in labels.delineation.waves
    )
    kept = tuple(wave for wave in waves if wave.present)
    delineation = replace(labels.delineation, leads=tuple(leads), waves=kept)
    return Labels(delineation, tuple(labels.spans[row] for row in rows), labels.kinds)


def with_bad_lead(fault, example, rng):
    record, signal_mv = example.record, example.record.signal_mv.copy()
    bad = rng.integers(len(record.leads))
    if fault == "white":
        signal_mv[bad] = rng.normal(0, 0.5, record.n_samples)
    elif fault == "EM":
        signal_mv[bad] = noise_mv("EM", record.n_samples, rng)[0]
    else:
        signal_mv[bad] = fault
    others = [lead for row, lead in enumerate(record.leads) if row != bad]
    return replace(record, signal_mv=signal_mv), labels_of(example.labels, others)


def only_leads(leads, example, rng):
    record = example.record
    signal_mv = record.signal_mv[[record.leads.index(lead) for lead in leads]]
    return replace(record, signal_mv=signal_mv, leads=leads), labels_of(example.labels, leads)


def with_artefact(example, rng):
    """Swings of about 10 mV for a second. Scored from half a second either side of them."""
    signal_mv, labels = example.record.signal_mv.copy(), example.labels
    swings = noise_mv("EM", ARTEFACT.length, rng) * np.hanning(ARTEFACT.length)
    signal_mv[:, slice(*ARTEFACT)] += 10 * swings / np.abs(swings).max()
    hole = Span(ARTEFACT.start - 250, ARTEFACT.stop + 250)
    waves = tuple(wave for wave in labels.delineation.waves if not wave.extent.overlaps(hole))
    cut = [wave.extent for wave in labels.delineation.waves if wave.extent.overlaps(hole)]
    spans = tuple(difference(lead, [hole, *cut]) for lead in labels.spans)
    record = replace(example.record, signal_mv=signal_mv)
    return record, Labels(replace(labels.delineation, waves=waves), spans)


CONDITIONS = {
    "clean": partial(scaled, 1),
    "250 Hz": partial(at_rate, 250),
    "1000 Hz": partial(at_rate, 1000),
    "half amplitude": partial(scaled, 0.5),
    "double amplitude": partial(scaled, 2),
    "50 Hz mains": partial(with_mains, 50),
    "60 Hz mains": partial(with_mains, 60),
    "baseline wander": with_wander,
    "one lead flat": partial(with_bad_lead, 0.0),
    "one lead missing": partial(with_bad_lead, np.nan),
    "one lead white noise": partial(with_bad_lead, "white"),
    "one lead motion noise": partial(with_bad_lead, "EM"),
    "8 leads": partial(only_leads, ("I", "II", *CHEST_LEADS)),
    "one large artefact": with_artefact,
    "lead II alone": partial(only_leads, ("II",)),
    "100 Hz": partial(at_rate, 100),
    **{
        f"{title} noise, {snr_db} dB": partial(with_noise, kind, snr_db)
        for title, kind in (("muscle", "MA"), ("electrode", "EM"))
        for snr_db in (24, 18, 12, 6)
    },
}


def on_labels_clock(detected, fs_hz):
    ratio = fs_hz / detected.fs_hz

    def moved(mark):
        onset, peak, offset = (round(sample * ratio) for sample in mark[:3])
        return mark._replace(onset=onset, peak=peak, offset=offset)

    waves = (
        Wave(one.kind, tuple(mark and moved(mark) for mark in one.marks)) for one in detected.waves
    )
    return detected if ratio == 1 else replace(detected, fs_hz=fs_hz, waves=tuple(waves))


def results_under(condition, pairs):
    results = []
    for model, examples in pairs:
        for example in examples:
            record, labels = CONDITIONS[condition](
                example, np.random.default_rng(int(example.group))
            )
            detected = on_labels_clock(detect_waves(model, record), example.record.fs_hz)
            results.append((example.group, detected, labels))
    return results


def report(pairs, conditions=CONDITIONS):
    for condition in conditions:
        results = results_under(condition, pairs)
        marks = (mark for _, found, _ in results for kind in Kind for mark in found.marks(kind))
        confidence = np.mean([mark.confidence for mark in marks])
        print(f"{condition:24}{headline(results)}  confidence {confidence:.2f}", flush=True)


if __name__ == "__main__":
    report(folds(models_folder(__doc__)))
