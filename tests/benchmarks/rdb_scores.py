"""Score a model on RDB's records, by their global boundaries."""

from typing import NamedTuple

import numpy as np

import ecgstudio
from ecgstudio.core.readiness import READY_WITHIN_MS, Readiness, readiness_of
from ecgstudio.ecg.measurements import Measurements
from ecgstudio.ecg.waves import Kind

ACTIVITY_OF_RHYTHM = {"sinus": "p_waves", "fibrillation": "fibrillation", "flutter": "flutter"}


class Result(NamedTuple):
    rhythm: str
    scored: Readiness
    measured: Measurements
    readers: Measurements

    @property
    def is_ready(self):
        return self.scored.is_ready


def results_on(model, examples):
    results = []
    for example in examples:
        record, name = example.record, example.group
        found = ecgstudio.detect(record, model=model)
        scored = readiness_of(found, example.labels, record.n_samples)
        measured = (ecgstudio.measure(record, of) for of in (found, example.labels.delineation))
        results.append(Result(name.rpartition("_")[0], scored, *measured))
    return results


def summary(results):
    scored = [one.scored for one in results]

    def f1(kind):
        found = sum(one.found[kind] for one in scored)
        faults = sum(one.missed[kind] + one.false[kind] for one in scored)
        return 200 * found / max(2 * found + faults, 1)

    errors_ms = [[e for one in scored for e in one.errors_ms.get(b, ())] for b in READY_WITHIN_MS]
    return {
        "records": len(scored),
        "f1": {kind.value: f1(kind) for kind in Kind},
        "sd5": np.mean([np.std(errors) for errors in errors_ms if errors]),
        "whole": 100 * np.mean([one.is_whole for one in scored]),
        "ready": 100 * np.mean([one.is_ready for one in scored]),
    }


def by_rhythm(results):
    rhythms = sorted({one.rhythm for one in results})
    return {rhythm: [one for one in results if one.rhythm == rhythm] for rhythm in rhythms}


def differences_ms(results, interval):
    """Each record's figure, less the same from its readers' marks."""
    pairs = ((getattr(one.measured, interval), getattr(one.readers, interval)) for one in results)
    return np.array([ours - theirs for ours, theirs in pairs if ours and theirs])


def atrial_activity_right(results):
    """In %, of the records named sinus, fibrillation or flutter."""
    named = [one for one in results if one.rhythm in ACTIVITY_OF_RHYTHM]
    right = [one.measured.atrial_activity == ACTIVITY_OF_RHYTHM[one.rhythm] for one in named]
    return 100 * np.mean(right)


def unready_in_doubtful_fifth(results):
    """Return how many of the records that are not ready it holds, and how many there are."""
    ranked = sorted(results, key=lambda one: -one.measured.doubt)
    unready = [not one.is_ready for one in ranked]
    return sum(unready[: len(ranked) // 5]), sum(unready)
