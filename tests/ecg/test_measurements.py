import math

import numpy as np
import pytest

from ecgstudio import Record
from ecgstudio.ecg.beats import premature
from ecgstudio.ecg.intervals import Intervals
from ecgstudio.ecg.leads import LIMB_LEAD_WEIGHTS, LIMB_LEADS
from ecgstudio.ecg.measurements import measure_waves
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import UNMARKED, Kind, Mark, Origin, Source, Wave

HAND = Origin(Source.READER)
FLAT = Record("flat", np.zeros((6, 10_000)), 1000, LIMB_LEADS)


def wave(kind, onset, offset, offset_origin=HAND):
    return Wave(kind, (Mark(onset, (onset + offset) // 2, offset, 1, HAND, offset_origin),) * 6)


def beat(at, pr=160, qrs=90, qt=400):
    p = [wave(Kind.P, at - pr, at - pr + 100)] if pr else []
    return [*p, wave(Kind.QRS, at, at + qrs), wave(Kind.T, at + 200, at + qt)]


def rhythm(times, **intervals):
    return [one for at in times for one in beat(at, **intervals)]


def test_intervals_of_a_regular_rhythm():
    measured = measure_waves(FLAT, rhythm(range(500, 9000, 800)))
    assert (measured.hr_bpm, measured.p_ms, measured.pr_ms, measured.qrs_ms, measured.qt_ms) == (
        75,
        100,
        160,
        90,
        400,
    )
    assert [one.rr_ms for one in measured.beats[:2]] == [None, 800]


@pytest.mark.parametrize(
    ("formula", "qtc_ms"),
    [("Bazett", 447.2), ("Fridericia", 430.9), ("Framingham", 430.8), ("Hodges", 426.25)],
)
def test_qtc_formulas(formula, qtc_ms):
    assert Intervals(rr_ms=800, qt_ms=400).qtc_ms(formula) == pytest.approx(qtc_ms, abs=0.05)


def test_what_cannot_be_measured_is_absent():
    nothing = measure_waves(FLAT, [])
    assert {
        nothing.hr_bpm,
        nothing.pr_ms,
        nothing.qt_ms,
        nothing.qtc_ms(),
        nothing.qrs_axis_deg,
    } == {None}
    one_stray_p = measure_waves(FLAT, beat(500) + rhythm([1300, 1900, 2900], pr=0))
    assert (one_stray_p.pr_ms, one_stray_p.qrs_ms, one_stray_p.qrs_axis_deg) == (None, 90, None)
    dissociated = [one for i in range(8) for one in beat(600 + 1100 * i, pr=120 + 50 * i)]
    assert measure_waves(FLAT, dissociated).pr_ms is None
    assert measure_waves(FLAT, [wave(Kind.QRS, 500, 540, UNMARKED)]).qrs_ms is None


def test_unreadable_and_missing_stretches_are_left_out():
    waves = rhythm([500, 1300, 6100, 6900]) + beat(3000, qt=700)
    measured = measure_waves(FLAT, waves, [[Span(2000, 5000)]] * 6)
    assert (measured.rr_ms, len(measured.beats)) == (800, 4)
    gapped = Record(
        "gap",
        np.where(abs(np.arange(10_000) - 4000) < 1500, np.nan, FLAT.signal_mv),
        1000,
        LIMB_LEADS,
    )
    pausing = rhythm([500, 1300, 6100, 6900])
    wavering = Record(
        "pause", np.random.default_rng(0).normal(0, 0.01, (6, 10_000)), 1000, LIMB_LEADS
    )
    assert measure_waves(gapped, pausing).rr_ms == measure_waves(FLAT, pausing).rr_ms == 800
    assert measure_waves(wavering, pausing).rr_ms == pytest.approx(6400 / 3)
    assert measure_waves(wavering, pausing, unlabelled=[Span(2000, 5000)]).rr_ms == 800


@pytest.mark.parametrize("axis_deg", [-150, -45, 0, 60, 110, 179])
def test_the_axis_of_a_known_vector(axis_deg):
    i, ii = (math.cos(math.radians(axis_deg - lead_deg)) for lead_deg in (0, 60))
    pulse = np.zeros(2000)
    pulse[501:590] = 1
    signal_mv = np.outer([a * i + b * ii for a, b in LIMB_LEAD_WEIGHTS.values()], pulse) + 0.3
    measured = measure_waves(Record("r", signal_mv, 1000, LIMB_LEADS), beat(500))
    assert measured.qrs_axis_deg == pytest.approx(axis_deg, abs=0.01)


@pytest.mark.parametrize(
    ("intervals", "early"),
    [
        ([800, 810, 550, 1000, 800, 790], [3]),
        ([500, 1100, 510, 1090, 500, 1100], [1, 3, 5]),
        ([500, 1100, 510, 1090, 500], [1, 3, 5]),
        ([620, 910, 480, 770, 1050, 560, 690], []),
    ],
)
def test_premature_beats_in_sinus_rhythm_bigeminy_and_fibrillation(intervals, early):
    complexes = [wave(Kind.QRS, at, at + 90) for at in np.cumsum([0, *intervals]).tolist()]
    assert np.flatnonzero(premature(complexes)).tolist() == early


def test_premature_beats_stay_out_of_the_median_intervals():
    usual = [one for n in range(5) for one in beat(300 + 2000 * n, qrs=86 + 2 * n, qt=380 + 10 * n)]
    early = rhythm(range(1000, 9000, 2000), pr=0, qrs=150, qt=480)
    measured = measure_waves(FLAT, usual + early)
    assert (len(measured.beats), measured.qrs_ms, measured.qt_ms) == (9, 90, 400)


def test_one_odd_beat_does_not_move_a_records_qt_and_a_very_long_qt_counts():
    waves = rhythm(range(500, 5000, 1000)) + beat(5500, qt=820)
    measured = measure_waves(FLAT, waves)
    assert (measured.qt_ms, measured.beats[-1].qt_ms) == (400, 820)


def test_a_beats_qt_ends_with_its_first_t():
    [only] = measure_waves(FLAT, [*beat(500), wave(Kind.T, 950, 1100)]).beats
    assert only.qt_ms == 400


def test_one_unreadable_lead_does_not_break_the_rate():
    unreadable = [[Span(0, 10_000)], *[[]] * 5]
    assert measure_waves(FLAT, rhythm(range(500, 9000, 1000)), unreadable).hr_bpm == 60
