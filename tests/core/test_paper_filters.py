import numpy as np
import pytest
from scipy.signal import freqz

from ecgstudio.core import paper_filters as filters
from ecgstudio.core.synthetic import synthetic_example
from tests.benchmarks.method_choices import remove_baseline_adaptively

FS_HZ = 500.0
TIME_S = np.arange(20_000) / FS_HZ


def sine(hz, n_samples=None):
    return np.sin(2 * np.pi * hz * TIME_S[:n_samples] + 0.7)[None]


def gain(apply, hz):
    middle = slice(5000, 15_000)
    return apply(sine(hz))[0, middle].std() / sine(hz)[0, middle].std()


@pytest.mark.parametrize("fs_hz", [250.0, 500.0, 1000.0])
def test_the_baseline_fir_stops_drift_and_50_hz_with_few_taps(fs_hz):
    taps = filters.baseline_taps(fs_hz)

    def response(hz):
        return np.abs(freqz(taps, worN=np.asarray(hz, float), fs=fs_hz)[1])

    assert response(np.linspace(0, 0.5, 30)).max() < 0.04
    assert response([49.6, 50, 50.4, 100]).max() < 0.04
    assert response(np.linspace(1, 49, 500)) == pytest.approx(1, abs=0.04)
    assert np.count_nonzero(taps) <= len(taps) * 50 / fs_hz + 1


@pytest.mark.parametrize(
    "apply",
    [
        lambda signal: filters.remove_baseline(signal, FS_HZ),
        lambda signal: filters.kaiser_band_pass(signal, FS_HZ, 0.7, 35),
    ],
)
def test_the_fir_filters_remove_drift_without_delay(apply):
    filtered = apply(sine(10) + sine(0.1) + 3)
    assert filtered[:, 2000:-2000] == pytest.approx(sine(10)[:, 2000:-2000], abs=0.04)


@pytest.mark.parametrize(
    ("hz", "expected"), [(0.1, 0), (0.7, 0.5), (2, 1), (25, 1), (35, 0.5), (50, 0), (60, 0)]
)
def test_the_kaiser_band_pass_has_its_stated_response(hz, expected):
    measured = gain(lambda signal: filters.kaiser_band_pass(signal, FS_HZ, 0.7, 35), hz)
    assert measured == pytest.approx(expected, abs=0.015)


def test_the_adaptive_notch_has_the_papers_bandwidth():
    half_power_hz = 0.0025 / np.pi * FS_HZ

    def apply(signal):
        return remove_baseline_adaptively(signal, FS_HZ)

    assert gain(apply, half_power_hz) == pytest.approx(0.5**0.5, abs=0.01)
    assert gain(apply, 10) == pytest.approx(1, abs=0.01)


def test_the_adaptive_notch_is_the_lms_recursion():
    signal = np.random.default_rng(0).normal(2, 1, 800)
    weight, expected = np.median(signal[:500]), []
    for value in signal:
        expected.append(value - weight)
        weight += 2 * 0.0025 * expected[-1]
    assert remove_baseline_adaptively(signal[None], FS_HZ)[0] == pytest.approx(expected)


@pytest.mark.parametrize("mains_hz", [50.0, 60.0])
def test_the_learning_filter_removes_hum_from_the_first_sample_and_spares_the_qrs(mains_hz):
    clean_mv = synthetic_example(duration_s=4, noise_mv=0).record.signal_mv
    humming_mv = clean_mv + 0.1 * sine(mains_hz, clean_mv.shape[1])
    assert filters.stronger_mains_hz(humming_mv, FS_HZ) == mains_hz
    assert np.abs(filters.remove_mains(humming_mv, FS_HZ, mains_hz) - clean_mv).max() < 0.012
