from typing import get_args

import numpy as np
import pytest

from ecgstudio.core.synthetic import Rhythm, synthetic_example
from ecgstudio.ecg.waves import Kind


@pytest.mark.parametrize("rhythm", get_args(Rhythm))
def test_limb_leads_obey_einthoven(rhythm):
    one, two, three = synthetic_example(rhythm).record.signal_mv[:3]
    np.testing.assert_allclose(three, two - one, atol=1e-6)


@pytest.mark.parametrize("rhythm", ["sinus", "bigeminy", "av-block", "bundle-branch-block"])
def test_the_signal_moves_inside_the_labelled_waves_and_nowhere_else(rhythm):
    example = synthetic_example(rhythm, noise_mv=0)
    waves = example.labels.delineation.waves
    steps_mv = np.abs(np.diff(example.record.signal_mv)).max(axis=0)
    outside = np.zeros(len(steps_mv), bool)
    outside[waves[0].extent.start : waves[-1].extent.stop] = True
    for wave in waves:
        start, stop = wave.extent
        outside[start:stop] = False
        assert min(steps_mv[start : start + 5].max(), steps_mv[stop - 6 : stop - 1].max()) > 3e-4
    assert steps_mv[outside].max() < 3e-4


@pytest.mark.parametrize("bpm", [30, 72, 220])
def test_the_rate_is_the_one_asked_for(bpm):
    beats = synthetic_example(heart_rate_bpm=bpm).labels.delineation.marks(Kind.QRS)
    assert 60 * 500 / np.diff([mark.onset for mark in beats]).mean() == pytest.approx(bpm, rel=0.03)
