"""Notes, doubtful figures and atrial activity, from marks that are given."""

from dataclasses import replace

import numpy as np
import pytest

from ecgstudio.ecg.findings import (
    NO_DISTINCT_BEATS,
    AtrialActivity,
    AtrialStretch,
    Doubt,
    Findings,
    Remark,
)
from ecgstudio.ecg.measurements import measure_waves
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind, Origin, Source, Wave
from tests.ecg.test_measurements import FLAT, rhythm

MODEL, WHOLE = Origin(Source.MODEL), Span(0, FLAT.n_samples)
REGULAR = range(500, 9500, 800)
INTERRUPTED = [500, 1300, 2100, 2900, 6900, 7700, 8500, 9300]


def record_with_beats(times, noise_mv=0.005):
    signal_mv = np.random.default_rng(0).normal(0, noise_mv, FLAT.signal_mv.shape)
    for at in times:
        signal_mv[:, at + 30 : at + 50] += 1
    return replace(FLAT, signal_mv=signal_mv)


def doubted(waves, kind, count):
    chosen = [wave for wave in waves if wave.kind is kind][:count]
    unsure = {"confidence": 0.3, "onset_origin": MODEL, "offset_origin": MODEL}
    return [
        Wave(kind, tuple(mark._replace(**unsure) for mark in wave.marks))
        if wave in chosen
        else wave
        for wave in waves
    ]


@pytest.mark.parametrize(
    ("kind", "figures"),
    [
        (Kind.P, {"p_ms", "pr_ms"}),
        (Kind.QRS, {"rr_ms", "pr_ms", "qrs_ms", "qt_ms"}),
        (Kind.T, {"qt_ms"}),
    ],
)
def test_a_figure_is_doubtful_when_a_third_of_its_marks_are(kind, figures):
    few, third = (measure_waves(FLAT, doubted(rhythm(REGULAR), kind, n)) for n in (3, 4))
    assert (few.doubtful, few.notes) == (set(), ())
    assert third.doubtful == figures
    assert third.notes[0].startswith("Resting on doubtful marks: ")
    assert few.beats[1].doubtful >= figures
    assert not few.beats[5].doubtful


def test_approval_ends_the_doubt():
    waves, findings = doubted(rhythm(REGULAR), Kind.T, 12), Findings(doubts=(Doubt(WHOLE, 0.7),))
    assert measure_waves(FLAT, waves, findings=findings, approved=[Span(0, 2000)]).doubt == 0.7
    approved = measure_waves(FLAT, waves, findings=findings, approved=[WHOLE])
    assert (approved.doubtful, approved.doubt, approved.notes) == (set(), None, ())


def test_a_pause_is_named_and_counts_in_the_rate():
    measured = measure_waves(record_with_beats(INTERRUPTED), rhythm(INTERRUPTED))
    assert measured.notes == ("2.9 to 6.9 s: A pause of 4 s.",)
    assert measured.rr_ms == pytest.approx(8800 / 7)


def test_a_pause_that_the_record_ends_in_has_no_known_length():
    measured = measure_waves(record_with_beats(INTERRUPTED[:4]), rhythm(INTERRUPTED[:4]))
    assert measured.notes == ("2.9 to 10 s: A pause of at least 7.1 s.",)


def test_a_slow_rhythm_has_no_pauses():
    times = range(500, 9500, 2200)
    assert measure_waves(record_with_beats(times), rhythm(times)).notes == ()


def test_a_gap_is_no_pause_if_it_holds_unmarked_beats_or_is_unreadable():
    waves, unreadable = rhythm(INTERRUPTED), [[Span(3500, 6500)]] * 6
    assert measure_waves(record_with_beats(REGULAR), waves).notes == ()
    assert measure_waves(record_with_beats(INTERRUPTED), waves, unreadable).notes == ()


def test_a_pause_is_named_though_the_signal_then_goes_flat():
    record = record_with_beats(INTERRUPTED[:4])
    record.signal_mv[:, 8500:] = 0
    (note,) = measure_waves(record, rhythm(INTERRUPTED[:4])).notes
    assert note.startswith("2.9 to 8.7 s: A pause of at least 5.8 s.")


def test_a_block_that_took_a_pause_for_noise_is_overruled():
    findings = Findings((NO_DISTINCT_BEATS._replace(span=Span(4000, 6000)),))
    measured = measure_waves(record_with_beats(INTERRUPTED), rhythm(INTERRUPTED), findings=findings)
    assert measured.notes == ("2.9 to 6.9 s: A pause of 4 s.",)


def test_a_stretch_with_no_distinct_beats_is_left_out_until_a_reader_marks_them():
    record = record_with_beats(REGULAR)
    findings = Findings((NO_DISTINCT_BEATS._replace(span=Span(3400, 6600)),))
    measured = measure_waves(record, rhythm(INTERRUPTED), findings=findings)
    assert measured.hr_bpm == 75
    assert measured.notes[0].startswith("3.4 to 6.6 s: No beats could be made out")
    assert measure_waves(record, rhythm(REGULAR), findings=findings).notes == ()


@pytest.mark.parametrize(
    ("detected", "pr_ms", "expected"),
    [
        ("flutter", 0, "flutter"),
        ("flutter", 160, "p_waves"),
        ("p_waves", 0, None),
        (None, 160, "p_waves"),
        (None, 0, None),
    ],
)
def test_the_marks_have_the_last_word_on_p_waves(detected, pr_ms, expected):
    atrial = (AtrialStretch(WHOLE, AtrialActivity(detected), 0.9),) if detected else ()
    measured = measure_waves(FLAT, rhythm(REGULAR, pr=pr_ms), findings=Findings(atrial=atrial))
    assert measured.atrial_activity == expected


def test_the_activity_during_most_beats_stands_for_the_record_and_may_be_doubtful():
    atrial = (
        AtrialStretch(Span(0, 3000), AtrialActivity.FLUTTER, 0.9),
        AtrialStretch(Span(3000, 10_000), AtrialActivity.FIBRILLATION, 0.55),
    )
    measured = measure_waves(FLAT, rhythm(REGULAR, pr=0), findings=Findings(atrial=atrial))
    assert (measured.atrial_activity, measured.doubtful) == ("fibrillation", {"atrial_activity"})
    assert measured.notes == (
        "The atrial activity changes: flutter waves at 0 to 3 s; fibrillation waves at 3 to 10 s.",
        "The atrial activity is uncertain.",
    )


def test_a_remark_on_many_stretches_stays_short():
    remarks = tuple(Remark("Noise.", Span(at, at + 15)) for at in range(0, 9000, 100))
    assert Findings(remarks).notes(10) == (
        "0 to 1.5 s, 10 to 11.5 s, 20 to 21.5 s, 30 to 31.5 s, 40 to 41.5 s and 85 more: Noise.",
    )
