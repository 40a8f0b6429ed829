"""Kinds of ECG that mislead a detector: the right value, or none and the reason."""

from dataclasses import replace

import numpy as np
import pytest

import ecgstudio
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import UNCERTAIN_BELOW, Kind
from tests.methods import strips
from tests.methods.strips import NARROW, SINUS, P, T, beats, every, irregular, plus, strip

TWO_LEADS = ("ECG1", "ECG2")


@pytest.fixture(params=["lssvm", "lssvm-global"])
def read(request):
    def read(record):
        found = ecgstudio.detect(record, method=request.param)
        return found, ecgstudio.measure(record, found)

    return read


def times_s(found, kind):
    return np.array([(mark.onset + mark.offset) / 2 for mark in found.marks(kind)]) / found.fs_hz


def assert_at(found, kind, expected_s):
    assert times_s(found, kind) == pytest.approx(np.sort(expected_s), abs=0.05)


@pytest.mark.parametrize(("rr_s", "t_mv"), [(1.25, 1.6), (0.9, 2.2), (0.7, 1.4)])
def test_a_t_taller_than_the_qrs_is_not_a_beat(read, rr_s, t_mv):
    found, _ = read(strip(beats(every(rr_s), (P, *NARROW, (0.27, 0.04, t_mv)))))
    assert_at(found, Kind.QRS, every(rr_s))


@pytest.mark.parametrize("bpm", [160, 180, 200, 220])
def test_no_p_is_marked_on_the_t_of_a_fast_rhythm(read, bpm):
    t_wave = (0.47 * 60 / bpm, 0.03, 0.25)
    found, measured = read(strip(beats(every(60 / bpm), (*NARROW, t_wave))))
    assert not found.marks(Kind.P)
    assert measured.hr_bpm == pytest.approx(bpm, rel=0.01)
    assert measured.pr_ms is None


def test_a_p_of_its_own_is_found_at_a_fast_rate(read):
    waves = ((-0.09, 0.014, 0.13), *NARROW, (0.16, 0.028, 0.28))
    found, measured = read(strip(beats(every(0.375), waves)))
    assert_at(found, Kind.P, every(0.375) - 0.09)
    assert measured.atrial_activity == "p_waves"


def long_pr_strip(pr_s, qrs):
    """Return the record, and the centre of its P waves from the R peak."""
    p_s = (-0.04 if qrs is NARROW else -0.07) - pr_s + 0.05
    waves = ((p_s, 0.022, 0.05), *qrs, (0.3, 0.045, 0.25))
    return strip(beats(every(1.0, 0.8), waves), leads=TWO_LEADS, fs_hz=250), p_s


def test_the_longest_pr_with_a_wide_qrs_is_found_or_called_uncertain(read):
    """The model card lists this as a known failure."""
    _, measured = read(long_pr_strip(0.4, strips.WIDE)[0])
    assert measured.pr_ms == pytest.approx(400, abs=30) or "atrial_activity" in measured.doubtful


@pytest.mark.parametrize(
    ("pr_s", "qrs"),
    [(0.28, NARROW), (0.34, NARROW), (0.4, NARROW), (0.28, strips.WIDE), (0.34, strips.WIDE)],
)
def test_small_p_waves_with_a_long_pr(read, pr_s, qrs):
    record, p_s = long_pr_strip(pr_s, qrs)
    found, measured = read(record)
    # In the silence after the last beat, noise may pass for the P that is due, but only doubtfully.
    beyond = [mark for mark in found.marks(Kind.P) if mark.onset > 9 * 250]
    assert all(mark.confidence < UNCERTAIN_BELOW for mark in beyond)
    assert_at(found.excerpt(Span(0, 9 * 250)), Kind.P, every(1.0, 0.8) + p_s)
    assert measured.pr_ms == pytest.approx(1000 * pr_s, abs=30)


@pytest.mark.parametrize("couplings_s", [(0.45,), (0.45, 0.87)])
def test_small_normal_beats_among_large_ectopic_ones(read, couplings_s):
    normal = every(couplings_s[-1] + 0.62, stop_s=8.6)
    ectopic = np.concatenate([normal + coupling_s for coupling_s in couplings_s])
    small = [(at_s, sd_s, 0.5 * mv) for at_s, sd_s, mv in SINUS]
    found, _ = read(strip(beats(normal, small) + beats(ectopic, strips.ECTOPIC), leads=TWO_LEADS))
    assert_at(found, Kind.QRS, np.r_[normal, ectopic])


@pytest.mark.parametrize("fs_hz", [250, 360, 500])
def test_paced_beats_among_the_hearts_own(read, fs_hz):
    own, paced = every(0.85)[[0, 1, 2, 6, 7, 10]], every(0.85)[[3, 4, 5, 8, 9]]
    record = strip(beats(own, SINUS) + beats(paced, strips.PACED), fs_hz=fs_hz, leads=TWO_LEADS)
    assert_at(read(record)[0], Kind.QRS, every(0.85))


@pytest.mark.parametrize(
    "t_wave",
    [
        ((0.3, 0.045, 0.18), (0.44, 0.04, 0.15)),
        ((0.31, 0.05, 0.12), (0.46, 0.04, 0.16)),
        ((0.42, 0.065, 0.07),),
    ],
)
def test_a_notched_or_flat_t_of_a_long_qt_is_marked_to_its_end(read, t_wave):
    found, _ = read(strip(beats(every(1.1, stop_s=9.2), (P, *NARROW, *t_wave)), noise_mv=0.004))
    ends_s = np.array([mark.offset for mark in found.marks(Kind.T)]) / found.fs_hz
    # The tangent to a Gaussian meets the baseline two SDs from its centre.
    centre_s, sd_s, _ = t_wave[-1]
    errors_s = ends_s - every(1.1, stop_s=9.2) - centre_s - 2 * sd_s
    assert np.median(errors_s) == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize("has_strip", [False, True])
@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_leads_recorded_in_turn_give_the_axes_of_simultaneous_ones(read, filler, has_strip):
    for seed, bpm in enumerate(range(44, 100, 7)):
        record = synthetic_example(heart_rate_bpm=bpm, seed=seed).record
        shown = np.arange(12)[:, None] // 3 == np.arange(5000) // 1250
        shown[1] |= has_strip
        offsets_mv = np.random.default_rng(seed).normal(0, 0.3, (12, 1))
        printed = replace(record, signal_mv=np.where(shown, record.signal_mv + offsets_mv, filler))
        (_, whole), (found, in_turn) = read(record), read(printed)
        assert in_turn.t_axis_deg == pytest.approx(whole.t_axis_deg, abs=6)
        assert in_turn.qrs_axis_deg == pytest.approx(whole.qrs_axis_deg, abs=6)
        # No T is marked in a lead that has no baseline for it.
        for beat in (one.beat for one in in_turn.beats if one.beat.t):
            marked = [mark is not None for mark in beat.t.marks]
            assert shown[marked, beat.qrs.overall.onset].all()
        assert "0 to 7.5 s: No waves in V4, V5, V6" in " ".join(found.notes)


@pytest.mark.parametrize("leads", [("II",), TWO_LEADS])
def test_each_kind_of_atrial_activity(read, leads):
    ventricles = (*NARROW, T)
    records = {
        "p_waves": strip(beats(every(0.8), SINUS), leads=leads),
        "none": strip(beats(every(1.2), ventricles), leads=leads),
        "fibrillation": strips.fibrillating(leads),
        "flutter": plus(strip(beats(every(0.84), ventricles), leads=leads), strips.flutter_waves),
    }
    for activity, record in records.items():
        found, measured = read(record)
        assert measured.atrial_activity == activity
        assert bool(found.marks(Kind.P)) == (activity == "p_waves")


@pytest.mark.parametrize("change_s", [5, 17])
def test_p_waves_stop_where_fibrillation_starts(read, change_s):
    sinus, duration_s = every(0.8, stop_s=change_s), 2 * change_s
    fibrillating = irregular(sinus[-1], duration_s - 0.4, 2)
    record = strip(beats(sinus, SINUS) + beats(fibrillating, (*NARROW, T)), duration_s)
    found, measured = read(plus(record, strips.f_waves, sinus[-1] + 0.3))
    assert_at(found, Kind.P, sinus - 0.16)
    (note,) = (note for note in measured.notes if "atrial activity" in note)
    assert note.startswith("The atrial activity changes: P waves at 0 to ")
    assert note.endswith(f"to {duration_s} s.")
    assert "fibrillation" in note


@pytest.mark.parametrize("hz", [3.5, 5, 7])
def test_ventricular_fibrillation_has_no_figures_and_says_why(read, hz):
    record = plus(strip([], fs_hz=250), lambda time_s: strips.ventricular_fibrillation(time_s, hz))
    _, measured = read(record)
    assert (measured.hr_bpm, measured.qt_ms, measured.atrial_activity) == (None, None, None)
    assert measured.doubt == 1
    assert "no distinct QRS" in measured.notes[0]


def test_a_run_of_ventricular_fibrillation_is_named_and_left_out(read):
    sinus = np.r_[every(0.8, stop_s=12), every(0.8, 18.5, 29.6)]
    record = plus(strip(beats(sinus, SINUS), 30), strips.ventricular_fibrillation, 12.2, 18)
    found, measured = read(record)
    assert not ((times_s(found, Kind.QRS) > 12.7) & (times_s(found, Kind.QRS) < 17.5)).any()
    assert measured.hr_bpm == pytest.approx(75, abs=3)
    (note,) = (note for note in measured.notes if "no distinct QRS" in note)
    start_s, _, stop_s, *_ = note.split()
    assert (float(start_s), float(stop_s)) == pytest.approx((12.2, 18), abs=0.8)
    assert not any("pause" in note for note in measured.notes)


@pytest.mark.parametrize("bpm", [160, 190])
def test_the_narrow_qrs_of_a_small_heart_is_not_taken_for_a_pacing_spike(read, bpm):
    waves = [(-0.07, 0.01, 0.12), (0, 0.003, 1.2), (0.012, 0.005, -0.1), (0.12, 0.022, 0.3)]
    _, measured = read(strip(beats(every(60 / bpm), waves), fs_hz=1000))
    assert measured.hr_bpm == pytest.approx(bpm, abs=2)


@pytest.mark.parametrize(("bpm", "fs_hz"), [(320, 1000), (400, 500), (600, 2000)])
def test_a_rodent_is_outside_the_range(read, bpm, fs_hz):
    rr_s = 60 / bpm
    waves = [(at_s * rr_s, sd_s * rr_s * 1.4, mv) for at_s, sd_s, mv in SINUS]
    jitter_s = np.random.default_rng(0).normal(0, 0.01 * rr_s, len(every(rr_s)))
    _, measured = read(strip(beats(every(rr_s) + jitter_s, waves), fs_hz=fs_hz))
    assert measured.hr_bpm is None
    assert f"about {bpm} times a minute, which is outside the detector's range" in measured.notes[0]


@pytest.mark.parametrize(
    ("length_s", "p_waves_go_on"),
    [(3.2, False), (3.2, True), (10.4, False), (10.4, True), (24.0, False)],
)
def test_a_standstill_is_named_as_a_pause(read, length_s, p_waves_go_on):
    due = every(0.8, stop_s=length_s + 14)
    blocked = (due > 7) & (due < 6.8 + length_s)
    waves = beats(due[~blocked], SINUS) + beats(due[blocked], (P,)) * p_waves_go_on
    found, measured = read(strip(waves, length_s + 14.5))
    assert_at(found, Kind.QRS, due[~blocked])
    assert f"s: A pause of {length_s:g} s." in measured.notes[0]
    assert ("leaves it out" in measured.notes[0]) == (length_s > 8)


@pytest.mark.parametrize("p_waves_go_on", [False, True])
def test_the_few_beats_before_a_standstill_that_fills_the_record_are_found(read, p_waves_go_on):
    waves = beats(every(0.8, stop_s=3), SINUS) + beats(every(0.8, 3.7), (P,)) * p_waves_go_on
    found, measured = read(strip(waves))
    assert_at(found, Kind.QRS, every(0.8, stop_s=3))
    assert measured.notes[0] == "2.9 to 10 s: A pause of at least 7.1 s."


def test_beats_lost_in_short_dropouts_do_not_lower_the_rate(read):
    record = strip(beats(every(0.8), SINUS))
    record.signal_mv[:, 1250:1650] = record.signal_mv[:, 2850:3250] = np.nan
    _, measured = read(record)
    assert measured.hr_bpm == pytest.approx(75, abs=0.5)
    assert measured.notes[0].startswith("2.5 to 3.3 s, 5.7 to 6.5 s: The signal is flat or missing")


def test_p_waves_with_no_qrs_in_sight_give_no_rate_or_a_warning(read):
    _, measured = read(strip(beats(every(0.8), (P,))))
    said = " ".join(measured.notes)
    assert "P waves in a pause" in said if measured.hr_bpm else "No beats" in said


def test_a_flat_start_is_named_by_its_stretch(read):
    record = strip(beats(every(0.8, stop_s=27), SINUS), 27.5)
    record.signal_mv[:, :7000] = 0
    found, measured = read(record)
    assert found.notes == (
        "0 to 14 s: The signal is flat or missing in every lead, as with a lead off or a pause.",
    )
    assert measured.notes[0] == found.notes[0]
    assert measured.hr_bpm == pytest.approx(75, abs=0.2)
