"""The shipped default detector, against generated records whose waves are known."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgstudio.core.scoring import score
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.record import Record, load
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind, Origin, Source
from ecgstudio.formats.model_file import shipped_model
from ecgstudio.formats.readers.opening import open_ecg
from ecgstudio.methods.lssvm import METHOD

SINUS = synthetic_example(seed=1)


def detect(record, signal_mv=None):
    record = record if signal_mv is None else replace(record, signal_mv=signal_mv)
    found = METHOD.detect(shipped_model("lssvm"), record)
    assert_well_formed(found, record)
    return found


def assert_well_formed(found, record):
    origin = Origin(Source.MODEL, shipped_model("lssvm").id)
    assert (found.leads, found.fs_hz) == (record.leads, record.fs_hz)
    assert found.waves or found.notes
    for wave in found.waves:
        assert len(wave.marks) == len(record.leads)
        assert wave.present
        for mark in wave.present:
            assert {type(sample) for sample in mark[:3]} == {int}
            assert 0 <= mark.onset <= mark.peak <= mark.offset < record.n_samples
            assert mark.onset < mark.offset
            assert 0 <= mark.confidence <= 1
            assert mark[4:] == (origin, origin)
    for kind in Kind:
        assert all(a.extent.stop <= b.extent.start for a, b in pairwise(found.of_kind(kind)))


def assert_finds(found, example, kinds=Kind):
    """Every wave clear of the record's ends is found, and nothing else there."""
    record, truth = example.record, example.labels.delineation
    for kind in kinds:
        true_s, found_s = (
            np.array([(mark.onset + mark.offset) / 2 for mark in one.marks(kind)]) / one.fs_hz
            for one in (truth, found)
        )
        for these, those in ((true_s, found_s), (found_s, true_s)):
            for time_s in these[(these > 0.3) & (these < record.duration_s - 0.3)]:
                assert np.abs(those - time_s).min(initial=1) < 0.04, (kind, time_s)


def boundaries_s(found, lead="II"):
    return np.array([mark[:3:2] for kind in Kind for mark in found.marks(kind, lead)]) / found.fs_hz


@pytest.mark.parametrize("bpm", [30, 60, 100, 150, 180])
def test_finds_every_wave_from_slow_to_fast(bpm):
    example = synthetic_example(heart_rate_bpm=bpm)
    assert_finds(detect(example.record), example)


def test_finds_every_beat_at_220_a_minute():
    example = synthetic_example(heart_rate_bpm=220)
    assert_finds(detect(example.record), example, [Kind.QRS, Kind.T])


@pytest.mark.parametrize("rhythm", ["bigeminy", "av-block", "bundle-branch-block", "fibrillation"])
def test_finds_the_waves_of_other_rhythms_and_no_p_in_fibrillation(rhythm):
    example = synthetic_example(rhythm)
    assert_finds(detect(example.record), example)


@pytest.mark.parametrize(("seed", "bpm"), [(1, 50), (2, 68), (3, 90)])
def test_finds_p_waves_that_no_qrs_follows(seed, bpm):
    example = synthetic_example("av-block", heart_rate_bpm=bpm, seed=seed)
    assert_finds(detect(example.record), example)


def test_boundaries_are_close_to_the_truth():
    scores = score([("sinus", detect(SINUS.record), SINUS.labels)])
    assert scores.sd5_ms < 10
    assert all(abs(boundary.mean_ms) < 20 for boundary in scores.boundaries.values())


def test_finds_a_t_before_the_first_qrs_and_a_p_after_the_last():
    beats = SINUS.labels.delineation.marks(Kind.QRS)
    found = detect(load(SINUS.record, Span(beats[0].offset + 5, beats[-1].onset - 2)))
    assert (found.waves[0].kind, found.waves[-1].kind) == (Kind.T, Kind.P)


def test_finds_inverted_waves_and_their_peaks():
    found = detect(SINUS.record, -SINUS.record.signal_mv)
    assert_finds(found, SINUS)
    true = np.array([mark.peak for mark in SINUS.labels.delineation.marks(Kind.T, "II")])
    assert all(np.abs(true - mark.peak).min() <= 8 for mark in found.marks(Kind.T, "II")[1:-1])


@pytest.mark.parametrize("fs_hz", [100, 128, 250, 257.3, 360, 1000, 4000])
def test_any_sampling_rate(fs_hz):
    example = synthetic_example(fs_hz=fs_hz)
    assert_finds(detect(example.record), example)


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ([1], ["II"]),
        ([1], ["ECG1"]),
        ([1, 6], ["MLII", "V1"]),
        ([0, 5, 7], ["X", "Y", "Z"]),
        ([*range(12), 0, 5, 7, 9], [*SINUS.record.leads, "vx", "vy", "vz", "V4R"]),
    ],
)
def test_any_leads(rows, names):
    found = detect(Record("leads", SINUS.record.signal_mv[rows], 500, names))
    assert_finds(found, SINUS)
    assert all(all(wave.marks) for wave in found.waves)


def test_lead_order_changes_nothing():
    record = SINUS.record
    backwards = detect(replace(record, signal_mv=record.signal_mv[::-1], leads=record.leads[::-1]))
    assert set(backwards.rows()) >= {row for row in detect(record).rows() if row[0] != "global"}


@pytest.mark.parametrize(("gain", "offset_mv"), [(0.001, 0), (0.5, 0), (1000, 0), (1, 300)])
def test_scale_and_offset_move_no_boundary_by_over_a_sample(gain, offset_mv):
    changed = detect(SINUS.record, SINUS.record.signal_mv * gain + offset_mv)
    np.testing.assert_allclose(
        boundaries_s(changed), boundaries_s(detect(SINUS.record)), atol=0.0021
    )


@pytest.mark.parametrize("hz", [50, 59.8])
def test_mains_hum_hardly_moves_a_boundary(hz):
    hum_mv = 0.5 * np.sin(2 * np.pi * hz * np.arange(5000) / 500)
    humming = detect(SINUS.record, SINUS.record.signal_mv + hum_mv)
    np.testing.assert_allclose(
        boundaries_s(humming), boundaries_s(detect(SINUS.record)), atol=0.0061
    )


@pytest.mark.parametrize("value", [0.0, 1.5, np.nan, np.inf])
def test_a_flat_record_has_no_waves_and_says_why(value):
    found = detect(SINUS.record, np.full((12, 5000), value))
    assert not found.waves
    assert "flat or missing" in found.notes[0]


@pytest.mark.parametrize("n_leads", [1, 2, 12])
@pytest.mark.parametrize("colour", ["white", "brown", "hum"])
def test_noise_has_no_waves_and_says_why(n_leads, colour):
    for seed in range(4):
        white = np.random.default_rng(seed).normal(0, 0.1, (n_leads, 5000))
        hum = np.sin(np.arange(5000) * np.pi / 5) + 0.3 * white
        signal_mv = {"white": white, "brown": white.cumsum(axis=1), "hum": hum}[colour]
        found = detect(Record("noise", signal_mv, 500, SINUS.record.leads[:n_leads]))
        assert not found.waves
        assert "noise" in found.notes[0]


@pytest.mark.parametrize("fault", [0.0, np.nan, np.random.default_rng(0).normal(0, 0.5, 5000)])
def test_a_bad_lead_gets_no_marks_and_spoils_no_other(fault):
    signal_mv = SINUS.record.signal_mv.copy()
    signal_mv[7] = fault
    found = detect(SINUS.record, signal_mv)
    assert_finds(found, SINUS)
    assert [wave.marks.index(None) for wave in found.waves] == [7] * len(found.waves)
    assert "V2" in found.notes[0]


@pytest.mark.parametrize("fault", [np.nan, 0.0])
def test_no_marks_in_a_gap_and_all_of_them_outside_it(fault):
    signal_mv, gap = SINUS.record.signal_mv.copy(), Span(1000, 3600)
    signal_mv[:, slice(*gap)] = fault
    found = detect(SINUS.record, signal_mv)
    assert not any(wave.extent.overlaps(gap) for wave in found.waves)
    for part in (Span(0, gap.start), Span(gap.stop, 5000)):
        labels = replace(SINUS.labels, delineation=SINUS.labels.delineation.excerpt(part))
        assert_finds(
            found.excerpt(part), replace(SINUS, record=load(SINUS.record, part), labels=labels)
        )


@pytest.mark.parametrize("blanked", [True, False])
def test_a_calibration_pulse_is_not_a_beat(blanked):
    beats = SINUS.labels.delineation.marks(Kind.QRS)
    record = load(SINUS.record, Span(0, beats[-1].onset - 20))
    signal_mv = record.signal_mv.copy()
    signal_mv[:, -200:] *= 0 if blanked else 0.2
    signal_mv[:, -150:-50] += 1
    found = detect(record, signal_mv)
    assert len(found.of_kind(Kind.QRS)) == len(beats) - 1
    assert found.waves[-1].extent.stop < record.n_samples - 150


def test_the_pulse_that_ends_a_philips_strip_is_not_a_beat(data):
    for name in ("2020-5-18_1_04_01.xml", "129DYPRG_1_03.xml"):
        record = load(open_ecg(data / "formats" / "philips" / name).recording)
        found = detect(record)
        assert len(found.of_kind(Kind.QRS)) > 5
        assert found.waves[-1].extent.stop < record.n_samples - 0.3 * record.fs_hz


@pytest.mark.parametrize(("fs_hz", "width"), [(250, 1), (500, 1), (500, 2), (1000, 2)])
def test_pacing_spikes_that_capture_nothing_are_not_beats(fs_hz, width):
    example = synthetic_example(heart_rate_bpm=50, fs_hz=fs_hz)
    signal_mv = example.record.signal_mv.copy()
    for mark in example.labels.delineation.marks(Kind.T):
        start = mark.offset + fs_hz // 5
        signal_mv[:, start : start + width] += np.linspace(-3, 5, 12)[:, None]
    assert_finds(detect(example.record, signal_mv), example)


def test_one_second_is_enough_for_a_beat():
    beat = SINUS.labels.delineation.marks(Kind.QRS)[3]
    found = detect(load(SINUS.record, Span(beat.onset - 170, beat.onset + 330)))
    assert [wave.kind for wave in found.waves] == list(Kind)


@pytest.mark.parametrize("n_samples", [0, 1, 13])
def test_a_few_samples_are_too_short(n_samples):
    assert "too short" in detect(load(SINUS.record, Span(0, n_samples))).notes[0]


@given(
    st.integers(0, 2500),
    st.integers(1, 2500),
    st.sampled_from([1, 30, 90, 250, 500, 2000]),
    st.integers(1, 12),
    st.lists(st.tuples(st.integers(0, 2500), st.integers(1, 900), st.floats(width=32)), max_size=3),
)
def test_any_excerpt_with_any_damage_gives_well_formed_waves(start, length, fs_hz, n_leads, faults):
    signal_mv = SINUS.record.signal_mv[:n_leads, start : start + length].copy()
    for first, count, value in faults:
        signal_mv[:: count % 3 + 1, first : first + count] = value
    record = Record("damaged", signal_mv, fs_hz, SINUS.record.leads[:n_leads])
    assert_well_formed(METHOD.detect(shipped_model("lssvm"), record), record)


def test_confidence_falls_in_noise():
    def confidence(noise_mv):
        waves = detect(synthetic_example(noise_mv=noise_mv).record).waves
        return np.mean([wave.overall.confidence for wave in waves])

    assert confidence(0.15) < confidence(0.005) - 0.05


def test_the_stages_line_up_with_the_record_and_end_in_the_waves_found():
    record = SINUS.record
    stages = METHOD.explain(shipped_model("lssvm"), record, "II")
    assert stages[0].unit == "mV" and all(stage.unit for stage in stages)
    for stage in stages:
        for curve in stage.curves.values():
            assert len(curve) / stage.fs_hz == pytest.approx(record.duration_s, abs=0.01)
    assert np.ptp(stages[0].curves["II"]) == pytest.approx(np.ptp(record.signal_mv[1]), rel=0.1)
    beats = detect(record).marks(Kind.QRS, "II")
    expected = [sample for mark in beats for sample in range(mark.onset, mark.offset + 1)]
    assert np.flatnonzero(stages[-1].curves["QRS"]).tolist() == expected
    peaks = [round(mark.peak / record.fs_hz * stages[-2].fs_hz) for mark in beats]
    assert stages[-2].curves["QRS"][peaks].min() > 0.7


def test_a_model_of_other_features_is_refused():
    old = replace(shipped_model("lssvm"), parameters={"features": 0})
    with pytest.raises(EcgStudioError, match="another version"):
        METHOD.detect(old, SINUS.record)
