"""Measuring by a protocol, with a reader's decisions, and each lead's amplitudes."""

from dataclasses import replace

import numpy as np
import pytest

from ecgstudio import Record
from ecgstudio.core.lead_table import lead_table
from ecgstudio.core.measuring import measure_markup
from ecgstudio.ecg.decisions import Decision, Topic
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.protocol import BeatChoice, MeasuringProtocol
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind, Mark, Origin, Source, Wave

LEADS, ONSETS = ("I", "II", "V5"), (300, 1300, 2300, 3320, 4300, 5340, 6300, 7300)
BY_MODEL = Origin(Source.MODEL)


def mark(onset, offset):
    return Mark(onset, (onset + offset) // 2, offset, 1.0, BY_MODEL, BY_MODEL)


def ecg(has_t_in_ii=True, drift_mv_s=0.0):
    """At 1000 Hz. Beat n has a QT of 380 + 2n in I, 20 more in II and 10 more in V5."""
    signal_mv, waves = np.zeros((3, 8200)), []
    for n, at in enumerate(ONSETS):
        ends = [at + 380 + 2 * n + extra for extra in (0, 20, 10)]
        t = [mark(at + 200, end) for end in ends]
        waves += [
            Wave(Kind.P, (mark(at - 160, at - 60),) * 3),
            Wave(Kind.QRS, (mark(at, at + 90),) * 3),
            Wave(Kind.T, (t[0], t[1] if has_t_in_ii else None, t[2])),
        ]
        times = np.array([-160, -110, -60, 0, 15, 45, 75, 90, 150, 200, 290, 380]) + at
        shapes_mv = (
            [0, 0.15, 0, 0, -0.1, 1.2, -0.3, 0.05, 0.1, 0.1, 0.4, 0],
            [0, -0.1, 0, 0, -0.4, -1.5, -0.4, 0, -0.2, -0.2, -0.5, 0],
            [0, 0.1, 0, 0, 0.3, -0.8, 0.9, 0, 0, 0, 0.2, 0],
        )
        signal_mv += [np.interp(np.arange(8200), times, shape) for shape in shapes_mv]
    signal_mv += 0.7 + drift_mv_s * np.arange(8200) / 1000
    return Record("made", signal_mv, 1000, LEADS), Markup.of(waves, 3)


def on_beat(topic, number):
    return Decision(Span(ONSETS[number] + 45, ONSETS[number] + 46), topic)


def measure(*decisions, has_t_in_ii=True, **protocol):
    record, markup = ecg(has_t_in_ii)
    return measure_markup(
        record, replace(markup, decisions=decisions), MeasuringProtocol(**protocol)
    )


@pytest.mark.parametrize(("lead", "qt_ms"), [(None, 407), ("I", 387), ("ii", 407), ("V5", 397)])
def test_a_named_lead_gives_its_own_intervals(lead, qt_ms):
    measured = measure(lead=lead)
    assert (measured.qt_ms, measured.beats[0].qt_ms, measured.rr_ms) == (qt_ms, qt_ms - 7, 1000)
    assert not measured.notes


def test_the_fallback_lead_is_used_and_named_only_where_the_first_shows_no_qt():
    assert measure(lead="II", fallback_lead="V5").lead == "II"
    measured = measure(has_t_in_ii=False, lead="II", fallback_lead="V5")
    assert (measured.lead, measured.qt_ms) == ("V5", 397)
    assert measured.notes == ("Measured in V5, as lead II shows no QT.",)
    alone = measure(has_t_in_ii=False, lead="II")
    assert (alone.lead, alone.qt_ms, alone.qrs_ms) == ("II", None, 90)


def test_a_missing_lead_gives_no_intervals_rather_than_other_ones():
    measured = measure(lead="V2")
    assert (measured.qt_ms, measured.beats[2].qt_ms, measured.hr_bpm) == (None, None, 60)
    assert "no lead V2" in measured.notes[0]


def test_three_beats_are_averaged_with_the_rr_before_each():
    measured = measure(lead="I", beats=BeatChoice.THREE)
    assert [one.is_used for one in measured.beats] == [0, 1, 1, 1, 0, 0, 0, 0]
    assert (measured.qt_ms, measured.rr_ms) == (384, pytest.approx(3020 / 3))
    chosen = measure(on_beat(Topic.FIRST_OF_THREE, 3), lead="I", beats=BeatChoice.THREE)
    assert (chosen.qt_ms, chosen.rr_ms) == (388, pytest.approx(3040 / 3))


def test_three_beats_avoid_an_excluded_beat_and_the_one_after_it():
    measured = measure(on_beat(Topic.EXCLUDED_BEAT, 2), beats=BeatChoice.THREE)
    assert [one.is_used for one in measured.beats] == [0, 0, 0, 0, 1, 1, 1, 0]
    none = measure(*(on_beat(Topic.EXCLUDED_BEAT, n) for n in (2, 5)), beats=BeatChoice.THREE)
    assert (none.qt_ms, none.qtc_ms()) == (None, None)
    assert "no three usual beats" in none.notes[-1]


def test_the_median_beat_is_that_of_the_commonest_shape():
    record, markup = ecg()
    signal_mv = record.signal_mv.copy()
    signal_mv[:, 5000:] = 1.4 - signal_mv[:, 5000:]
    protocol = MeasuringProtocol("I", beats=BeatChoice.MEDIAN)
    measured = measure_markup(replace(record, signal_mv=signal_mv), markup, protocol)
    assert [one.is_used for one in measured.beats] == [1, 1, 1, 1, 1, 0, 0, 0]
    assert (measured.qt_ms, measured.pr_ms, measured.rr_ms) == (384, 160, 1000)


def test_an_excluded_beat_takes_its_intervals_and_both_its_rr_along():
    measured = measure(on_beat(Topic.EXCLUDED_BEAT, 6), on_beat(Topic.EXCLUDED_BEAT, 7), lead="I")
    assert (measured.qt_ms, measured.rr_ms) == (385, 1008)
    assert measured.notes == ("The reader excluded 2 beats.",)


@pytest.mark.parametrize("beats", BeatChoice)
def test_an_unmeasurable_qt_is_empty_and_gives_the_reason(beats):
    measured = measure(Decision(Span(0, 8200), Topic.QT_UNMEASURABLE, "Flat T"), beats=beats)
    assert (measured.qt_ms, measured.qtc_ms(), measured.qrs_ms) == (None, None, 90)
    assert measured.notes == ("The reader finds the QT unmeasurable: Flat T.",)


@pytest.mark.parametrize("drift_mv_s", [0, 0.3])
def test_each_leads_amplitudes_are_from_the_level_before_the_qrs(drift_mv_s):
    record, markup = ecg(drift_mv_s=drift_mv_s)
    table = lead_table(record, measure_markup(record, markup))
    assert [one.intervals.qt_ms for one in table] == [387, 407, 397]
    expected_mv = [
        [0.15, -0.1, 1.2, -0.3, 0.4, 0.05, 0.1],
        [-0.1, -1.5, 0, 0, -0.5, 0, -0.2],
        [0.1, 0, 0.9, -0.8, 0.2, 0, 0],
    ]
    np.testing.assert_allclose([one.amplitudes for one in table], expected_mv, atol=0.004)


def test_a_lead_without_a_t_has_no_t_amplitude():
    record, markup = ecg(has_t_in_ii=False)
    row = lead_table(record, measure_markup(record, markup))[1]
    assert (row.amplitudes.t_mv, row.intervals.qt_ms) == (None, None)


@pytest.mark.parametrize(
    ("decisions", "words"),
    [
        ([on_beat(Topic.FIRST_OF_THREE, 0)], "rest on 2 of the three RR"),
        ([on_beat(Topic.FIRST_OF_THREE, 4), on_beat(Topic.EXCLUDED_BEAT, 5)], "three others"),
        ([on_beat(Topic.FIRST_OF_THREE, 4), on_beat(Topic.QT_UNMEASURABLE, 5)], "No QT: not all"),
    ],
)
def test_three_beats_that_fall_short_say_how(decisions, words):
    assert words in measure(*decisions, beats=BeatChoice.THREE).notes[-1]
    assert not measure(on_beat(Topic.FIRST_OF_THREE, 4), beats=BeatChoice.THREE).notes


def test_a_qt_that_is_unmeasurable_in_one_stretch_names_it():
    measured = measure(Decision(Span(0, 3000), Topic.QT_UNMEASURABLE, "Noise"))
    assert measured.qt_ms and measured.notes[0].startswith("0 to 3 s: The reader finds")
