import math
import runpy
from dataclasses import replace

import numpy as np
import pytest

from ecgstudio.core.scoring import match_nearest, score
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import UNMARKED, Delineation, Edge, Kind, Mark, Origin, Source, Wave
from tests.benchmarks.datasets import named_examples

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


# The scorer reads with the wfdb package, whose use of pandas is deprecated.
@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_agrees_with_the_independent_scorer(data, tmp_path):
    rng, results = np.random.default_rng(0), []
    rows = ["record,lead,wave,onset_sample,offset_sample"]
    # Spoiled copies of the labels give misses, false waves and errors in plenty.
    for example in named_examples(data / "ludb", ["1", "7", "8", "38", "111"]):
        truth = example.labels.delineation
        waves = (wave.shifted(int(rng.normal(0, 45))) for wave in truth.waves if rng.random() < 0.9)
        found = replace(truth, waves=tuple(waves))
        results.append((example.group, found, example.labels))
        for lead, kind, mark in found.rows():
            rows.append(f"{example.group},{lead},{kind},{mark.onset},{mark.offset}")
    (tmp_path / "waves.csv").write_text("\n".join(rows))
    scorer = data.parent / "tools" / "score_ludb.py"
    if not scorer.is_file():
        pytest.skip("needs tools/score_ludb.py beside the data folder")
    names = [name for name, _, _ in results]
    theirs = runpy.run_path(str(scorer))["score"](tmp_path / "waves.csv", data / "ludb", names)
    ours = score(results).as_json()
    assert ours["sd5"] == pytest.approx(theirs["sd5"])
    assert ours["f1"] == pytest.approx(theirs["f1"])
    for name, figures in theirs["points"].items():
        assert ours["points"][name] == pytest.approx(figures)
