import math
from dataclasses import replace

import pytest

from ecgstudio.core.readiness import readiness_of
from ecgstudio.core.scoring import match_nearest, score
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import UNMARKED, Delineation, Edge, Kind, Mark, Origin, Source, Wave

FILE = Origin(Source.FILE)
ONSET, OFFSET = (Kind.T, Edge.ONSET), (Kind.T, Edge.OFFSET)


def t_waves(*edges, onset_origin=FILE):
    marks = (Mark(onset, onset, offset, 1, onset_origin, FILE) for onset, offset in edges)
    return Delineation(("II",), 500, tuple(Wave(Kind.T, (mark,)) for mark in marks))


def test_the_nearest_pair_is_matched_first_and_each_only_once():
    assert match_nearest([90, 104, 400], [100, 160], 75) == {1: 0, 0: 1}
    assert match_nearest([175, 1076], [100, 1000], 75) == {0: 0}


def test_counts_and_errors_worked_by_hand():
    truth = t_waves((500, 600), (1000, 1100), (1500, 1600))
    found = t_waves((100, 200), (505, 600), (750, 800), (995, 1110))
    scores = score([("a", found, Labels(truth, ((Span(400, 2000),),)))])
    onset = scores.boundaries[ONSET]
    # The wave at 100 lies outside the labelled span, so it is not false.
    assert (onset.hits, onset.missed, onset.false) == (2, 1, 1)
    assert (onset.mean_ms, onset.sd_ms, scores.boundaries[OFFSET].mean_ms) == (0, 10, 10)
    assert scores.f1(Kind.T) == pytest.approx(200 / 3)


def test_a_records_own_bias_is_not_in_the_sd_within():
    labels = Labels.complete(t_waves((500, 600), (1000, 1100)), 2000)
    late = t_waves((510, 600), (1010, 1100))
    onset = score([("a", labels.delineation, labels), ("b", late, labels)]).boundaries[ONSET]
    assert (onset.sd_ms, onset.sd_within_ms) == (10, 0)


def test_unmarked_boundaries_and_unlabelled_kinds_are_not_scored():
    labels = Labels.complete(t_waves((560, 600), onset_origin=UNMARKED), 2000)
    scores = score([("a", t_waves((500, 600)), labels)])
    assert math.isnan(scores.boundaries[ONSET].f1)
    assert scores.f1(Kind.T) == 100
    beats_only = replace(labels, kinds=frozenset({Kind.QRS}))
    assert score([("a", t_waves((900, 990)), beats_only)]).as_json()["f1"]["T"] is None


def test_a_record_is_ready_only_with_every_wave_and_small_median_errors():
    example = synthetic_example(heart_rate_bpm=60)
    truth, n_samples = example.labels.delineation, example.record.n_samples

    def judged(waves):
        return readiness_of(replace(truth, waves=tuple(waves)), example.labels, n_samples)

    def later(kind, samples):
        return judged(wave.shifted(samples * (wave.kind is kind)) for wave in truth.waves)

    assert [later(Kind.T, samples).is_ready for samples in (15, 16)] == [True, False]
    assert [later(Kind.QRS, samples).is_ready for samples in (-7, -8)] == [True, False]
    assert set(later(Kind.T, 16).errors_ms[Kind.T, Edge.OFFSET]) == {32}
    p = truth.of_kind(Kind.P)[4]
    missed = judged(wave for wave in truth.waves if wave != p)
    invented = judged([*truth.waves, p.shifted(-200)])
    assert (missed.missed[Kind.P], missed.false.total(), missed.is_whole) == (1, 0, False)
    assert (invented.false[Kind.P], invented.missed.total(), invented.is_ready) == (1, 0, False)
    assert judged([*truth.waves, p.shifted(5 - p.extent.start)]).is_ready
