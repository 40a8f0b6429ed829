from dataclasses import replace

from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.waves import UNCERTAIN_BELOW, Kind, Wave
from ecgstudio.formats.model_file import shipped_model
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.doubt import estimated_doubt as doubt

SURE = synthetic_example().labels.delineation


def test_no_waves_is_the_most_doubtful_and_a_regular_sure_rhythm_hardly():
    assert doubt(replace(SURE, waves=())) == 1
    assert doubt(SURE) < 0.05


def test_one_unsure_wave_raises_doubt():
    first = SURE.waves[0]
    unsure = Wave(first.kind, tuple(mark._replace(confidence=0.2) for mark in first.marks))
    assert doubt(replace(SURE, waves=(unsure, *SURE.waves[1:]))) > doubt(SURE) + 0.04


def test_a_missed_wave_raises_doubt_though_all_the_others_are_sure():
    for kind in Kind:
        missed = SURE.of_kind(kind)[4]
        waves = tuple(wave for wave in SURE.waves if wave is not missed)
        assert doubt(replace(SURE, waves=waves)) > doubt(SURE) + 0.04


def test_a_clean_record_has_no_uncertain_wave_and_less_doubt_than_a_noisy_one():
    clean, noisy = (
        detect_waves(shipped_model("lssvm"), synthetic_example(noise_mv=noise_mv).record)
        for noise_mv in (0.005, 0.15)
    )
    assert all(wave.overall.confidence >= UNCERTAIN_BELOW for wave in clean.waves[1:-1])
    assert 0 <= clean.findings.doubt < noisy.findings.doubt <= 1
