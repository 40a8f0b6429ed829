from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from ecgstudio.core.progress import Cancelled, Progress
from ecgstudio.core.scoring import score
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.waves import Kind
from ecgstudio.formats.model_file import shipped_model
from ecgstudio.methods.detection import analysis_blocks, detect_blocks, detect_waves

MODEL = shipped_model("lssvm")
LONG = synthetic_example(heart_rate_bpm=97, duration_s=93, fs_hz=250)


@pytest.mark.parametrize("n_samples", [0, 13, 5000, 7500, 7501, 123_456])
def test_blocks_tile_the_recording(n_samples):
    blocks = analysis_blocks(n_samples, 500)
    assert (blocks[0].start, blocks[-1].stop) == (0, n_samples)
    assert all(a.stop == b.start for a, b in pairwise(blocks))
    assert all(min(2500, n_samples) <= block.length <= 7500 for block in blocks)


def test_no_wave_is_lost_or_doubled_at_a_seam():
    truth = LONG.labels.delineation
    seams = [block.start for block in analysis_blocks(LONG.record.n_samples, 250)]
    assert sum(wave.extent.holds(seam) for wave in truth.waves for seam in seams) >= 3
    found = detect_waves(MODEL, LONG.record)
    inner = replace(found, waves=found.waves[3:-3])
    for boundary in score([("long", inner, LONG.labels)]).boundaries.values():
        assert boundary.false == 0
    for kind in Kind:
        waves = inner.of_kind(kind)
        assert all(a.extent.stop <= b.extent.start for a, b in pairwise(waves))
        assert max(b.extent.start - a.extent.start for a, b in pairwise(waves)) < 0.8 * 250


def test_a_block_has_the_same_waves_wherever_the_run_begins():
    whole = list(detect_blocks(MODEL, LONG.record, range(6)))
    assert list(detect_blocks(MODEL, LONG.record, range(3, 5))) == whole[3:5]


def test_a_dead_stretch_is_named_once_though_it_spans_blocks():
    signal_mv = LONG.record.signal_mv.copy()
    signal_mv[:, 4000:12000] = 0
    found = detect_waves(MODEL, replace(LONG.record, signal_mv=signal_mv))
    assert not any(4000 < wave.overall.peak < 12000 for wave in found.waves)
    assert found.notes == (
        "16 to 48 s: The signal is flat or missing in every lead, as with a lead off or a pause.",
    )


def test_a_lead_that_is_off_for_a_while_is_named_with_its_stretch():
    signal_mv = LONG.record.signal_mv[:, :10_000].copy()
    signal_mv[6, 1750:5750] = np.nan
    found = detect_waves(MODEL, replace(LONG.record, signal_mv=signal_mv))
    assert found.notes == ("7 to 23 s: No waves in V1: the signal is flat or missing.",)


def test_a_note_that_holds_throughout_is_not_said_to_be_of_a_part():
    signal_mv = LONG.record.signal_mv[:, :7000].copy()
    signal_mv[6] = 0
    (note,) = detect_waves(MODEL, replace(LONG.record, signal_mv=signal_mv)).notes
    assert note.startswith("No waves in V1")


def test_cancel_stops_between_blocks():
    with pytest.raises(Cancelled):
        detect_waves(MODEL, LONG.record, Progress(cancelled=lambda: True))
