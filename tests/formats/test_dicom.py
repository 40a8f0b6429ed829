"""DICOM files of several multiplex groups, and the codes of CID 3001 and CID 3335."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecgstudio.ecg.leads import STANDARD_LEADS
from tests.formats import builders as make
from tests.formats.builders import COUNTS, SIGNAL_MV
from tests.formats.test_devices import boundaries


def group(rows, start=0, stop=None, counts=COUNTS, **changes):
    channels = [make.dicom_channel(f"2:{make.SCP_CODES[row]}") for row in rows]
    item = make.dicom_group(channels, counts[list(rows), start:stop])
    item.update({"MultiplexGroupTimeOffset": 2 * start, **changes})
    return item


def columns():
    return [group(range(3 * at, 3 * at + 3), 250 * at, 250 * at + 250) for at in range(4)]


@pytest.mark.parametrize("strips", [[6], [1, 6, 10]])
def test_four_columns_and_a_rhythm_strip(opened, strips):
    record = opened(make.dicom([*columns(), group(strips)])).recording
    shown = np.arange(12)[:, None] // 3 == np.arange(1000) // 250
    shown[strips] = True
    assert (record.leads, record.warnings) == (STANDARD_LEADS, ())
    assert_allclose(record.signal_mv, np.where(shown, SIGNAL_MV, np.nan), atol=1e-6)


def test_groups_that_follow_each_other_are_joined(opened):
    record = opened(make.dicom([group(range(12), 600), group(range(12), 0, 600)])).recording
    assert_allclose(record.signal_mv, SIGNAL_MV, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"SamplingFrequency": 1000}, "II are left out because of another sampling rate"),
        ({"MultiplexGroupTimeOffset": 3_600_000}, "II are left out because they were recorded at"),
        ({"counts": -COUNTS}, "different strips of II"),
    ],
)
def test_a_group_that_cannot_be_used_is_told(opened, changes, warning):
    record = opened(make.dicom([group(range(12)), group([1], **changes)])).recording
    assert_allclose(record.signal_mv, SIGNAL_MV, atol=1e-6)
    assert len(record.warnings) == 1 and warning in record.warnings[0]


def test_a_median_beat_called_original_adds_no_leads(opened):
    strip = group([1], counts=np.tile(COUNTS, 2))
    record = opened(make.dicom([group(range(12), 0, 300, -COUNTS), strip])).recording
    assert (record.leads, record.n_samples) == (("II",), 2000)
    assert "only one beat" in record.warnings[0]


@pytest.mark.parametrize(
    ("delays", "late"),
    [
        ({"ChannelOffset": 0.1}, 50),
        ({"ChannelTimeSkew": 0.01, "ChannelOffset": 0.1}, 55),
        ({"ChannelSampleSkew": 4}, 4),
        ({"ChannelSampleSkew": 0.75}, 0),
        ({"ChannelOffset": -0.02}, -10),
    ],
)
def test_a_channels_offset_and_skew_place_it_in_time(opened, delays, late):
    item = group([1, 6])
    item.ChannelDefinitionSequence[1].update(delays)
    signal_mv = opened(make.dicom([item])).recording.signal_mv
    assert signal_mv.shape == (2, 1000 + abs(late))
    assert_allclose(signal_mv[0, max(-late, 0) :][:1000], SIGNAL_MV[1], atol=1e-6)
    assert_allclose(signal_mv[1, max(late, 0) :][:1000], SIGNAL_MV[6], atol=1e-6)


def test_derived_leads_are_named_by_their_codes(opened):
    codes = [31, 32, 111, 112, 113, 114, 33, 34, 35, 36, 37, 38, 8, 92]
    channels = [make.dicom_channel(f"2:{code}") for code in codes]
    counts = np.vstack([COUNTS[:11], -COUNTS[11], COUNTS[11], COUNTS[0]])
    record = opened(make.dicom([make.dicom_group(channels, counts)])).recording
    assert record.leads == (*STANDARD_LEADS, "derived V6", "MCL1")
    assert_allclose(record.signal_mv[:12], SIGNAL_MV, atol=1e-6)
    assert "not recorded: I, II, V1" in record.warnings[0]


def annotation(code, kind, positions, channels=(1, 0), **more):
    return make.dicom_item(
        ConceptNameCodeSequence=[make.dicom_item(CodeValue=code)],
        TemporalRangeType=kind,
        ReferencedSamplePositions=[at + 1 for at in positions],
        ReferencedWaveformChannels=list(channels),
        **more,
    )


def test_waves_as_intervals_and_instants(opened):
    annotations = [
        annotation("10:256", "MULTISEGMENT", [100, 150, 500, 550]),
        annotation("10:1600", "SEGMENT", [180, 230]),
        annotation("10:448", "SEGMENT", [182, 190]),
        annotation("10:576", "MULTIPOINT", [200, 600]),
        annotation("10:1600", "BEGIN", [580]),
        annotation("10:2048", "POINT", [630]),
        annotation("10:1024", "END", [380]),
    ]
    file = opened(make.dicom([group(range(12))], WaveformAnnotationSequence=annotations))
    assert boundaries(file, "P") == [(100, 150), (500, 550)]
    assert boundaries(file, "QRS") == [(180, 230), (580, 630)]
    assert boundaries(file, "T") == [(None, 380)]
    assert [mark.peak for mark in file.layers[0].labels.delineation.marks("QRS")] == [200, 600]


def test_marks_move_with_their_group(opened):
    annotations = [annotation("10:1600", "SEGMENT", [50, 90], one) for one in ((1, 0), (3, 2))]
    file = opened(make.dicom(columns(), WaveformAnnotationSequence=annotations))
    found = [boundaries(file, "QRS", lead) for lead in ("III", "V1", "V2")]
    assert found == [[(50, 90)], [], [(550, 590)]]


def test_groups_that_do_not_say_when_they_begin_get_a_warning(opened):
    groups = columns()
    for item in groups:
        del item.MultiplexGroupTimeOffset
    assert "does not say when" in opened(make.dicom(groups)).recording.warnings[0]


def test_q_r_and_s_waves_make_one_complex(opened):
    parts = (("10:448", [180, 190]), ("10:576", [190, 215]), ("10:832", [215, 230]))
    annotations = [annotation(code, "SEGMENT", positions) for code, positions in parts]
    file = opened(make.dicom([group(range(12))], WaveformAnnotationSequence=annotations))
    [mark] = file.layers[0].labels.delineation.marks("QRS")
    assert (mark.onset, mark.offset) == (180, 230)
