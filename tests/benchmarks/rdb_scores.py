"""Score a model on RDB's records with the independent scorer, which lies beside the data."""

import importlib
import sys
from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

import ecgstudio
from ecgstudio.ecg.measurements import Measurements
from ecgstudio.ecg.waves import Kind
from tests.benchmarks.datasets import data_folder

ACTIVITY_OF_RHYTHM = {"sinus": "p_waves", "fibrillation": "fibrillation", "flutter": "flutter"}


@cache
def scorer():
    sys.path.append(str(data_folder().parent / "tools"))
    return importlib.import_module("score_rdb")


class Result(NamedTuple):
    rhythm: str
    scored: tuple
    measured: Measurements
    readers: Measurements

    @property
    def is_ready(self):
        return scorer().summary([self.scored])["ready"] == 100


def results_on(model, examples):
    results = []
    for example in examples:
        record, name = example.record, example.group
        found = ecgstudio.detect(record, model=model)
        spans = defaultdict(list)
        for kind in Kind:
            spans[name, "global", kind] = [(mark.onset, mark.offset) for mark in found.marks(kind)]
        scored = scorer().score_record(spans, data_folder() / "rdb" / name)
        measured = (ecgstudio.measure(record, of) for of in (found, example.labels.delineation))
        results.append(Result(name.rpartition("_")[0], scored, *measured))
    return results


def summary(results):
    return scorer().summary([one.scored for one in results])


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
