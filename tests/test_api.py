import pytest

import ecgstudio
from ecgstudio.core.synthetic import synthetic_example
from tests.study.building import add_synthetic


def test_the_public_names():
    assert ecgstudio.__all__ == [
        "EcgStudioError",
        "Record",
        "Study",
        "detect",
        "measure",
        "read",
        "train",
    ]


def test_an_array_is_detected_and_measured():
    generated = synthetic_example(heart_rate_bpm=75).record
    record = ecgstudio.Record("mine", generated.signal_mv[:2].tolist(), 500, ["I", "II"])
    measured = ecgstudio.measure(record)
    assert 73 < measured.hr_bpm < 77
    assert measured == ecgstudio.measure(record, ecgstudio.detect(record))


def test_a_model_trained_from_a_study_serves_from_its_file(study, tmp_path):
    add_synthetic(study, labelled=True, analysed=False)
    model = ecgstudio.train(study.path, path := tmp_path / "own.ecgmodel", parent="default")
    record = synthetic_example(seed=7).record
    found = ecgstudio.detect(record, model=str(path))
    assert found == ecgstudio.detect(record, model=model)
    assert found.marks("QRS")[0].onset_origin.name == model.id


def test_mistakes_raise_our_error_and_overwrite_nothing(study):
    add_synthetic(study, labelled=True)
    waves = study.waves(study.record_names()[0])
    for mistake in (
        lambda: ecgstudio.train(study.path, study.path, parent="default"),
        lambda: waves.marks("T", "V9"),
        lambda: waves.marks("U"),
        lambda: study.read("missing"),
    ):
        with pytest.raises(ecgstudio.EcgStudioError):
            mistake()
