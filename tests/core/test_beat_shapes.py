import numpy as np
import pytest

from ecgstudio import Record
from ecgstudio.core.families import BeatMatcher
from ecgstudio.core.filters import band_pass
from ecgstudio.core.median_beat import median_beat
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.core.tangent import t_wave_tangent
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind

TIME_S = np.arange(10_000) / 500


def families_of(example):
    matcher = BeatMatcher(example.record, Span(0, example.record.n_samples))
    return matcher.families(example.labels.delineation.of_kind(Kind.QRS))


@pytest.mark.parametrize(
    ("frequency_hz", "gain"), [(0.1, 0), (0.5, 0.707), (10, 1), (40, 0.707), (50, 0), (60, 0)]
)
def test_the_display_filter_has_the_response_that_it_names_and_no_delay(frequency_hz, gain):
    sine = np.sin(2 * np.pi * frequency_hz * TIME_S)[None]
    filtered = band_pass(sine, 500, 0.5, 40, (50, 60))
    np.testing.assert_allclose(filtered[:, 3000:7000], gain * sine[:, 3000:7000], atol=0.01)


def test_a_gap_stays_a_gap_and_does_not_spread():
    signal_mv = np.where(abs(TIME_S - 10) < 1, np.nan, 1.0)[None]
    np.testing.assert_array_equal(np.isnan(band_pass(signal_mv, 500, 0.5)), np.isnan(signal_mv))


def test_ectopic_beats_form_their_own_family():
    families = families_of(synthetic_example("bigeminy"))
    assert all(np.ptp([qrs.extent.length for qrs in family.complexes]) <= 1 for family in families)
    assert {family.premature for family in families[:2]} == {False, True}
    assert len(families_of(synthetic_example("fibrillation"))) == 1


def test_the_median_beat_is_aligned_quieter_and_keeps_the_intervals():
    example = synthetic_example(noise_mv=0.03)
    [family] = families_of(example)
    assert np.ptp(np.subtract(family.anchors, [q.overall.onset for q in family.complexes])) <= 1
    median = median_beat(example.record, family, example.labels.delineation.waves)
    p, qrs, _ = median.waves
    assert qrs.extent.length == pytest.approx(family.complexes[0].extent.length, abs=1)
    assert np.diff(median.record.signal_mv[6, : p.overall.onset]).std() < 0.5 * 0.03 * 2**0.5


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_tangent_of_a_gaussian_meets_the_baseline_two_sigma_after_its_peak(polarity):
    bump = np.exp(-(((TIME_S - 10) / 0.04) ** 2) / 2)
    record = Record("t", polarity * 0.4 * bump[None], 500, ("II",))
    tangent = t_wave_tangent(record, 0, Span(5000, 5100), qrs_onset=4860)
    assert tangent.touch == pytest.approx(5020, abs=2)
    assert tangent.crossing == pytest.approx(5040, abs=2)
