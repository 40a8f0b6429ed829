"""Each lead's intervals and amplitudes, over the beats that give the record's figures."""

from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.beats import Beat
from ecgstudio.ecg.intervals import Intervals
from ecgstudio.ecg.measurements import Measurements
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.waves import Edge, Mark

_MOST_BEATS = 32
# The level before a wave is the median over this time.
_LEVEL_S = 0.02
# A smaller deflection of the QRS is not counted as a wave.
_SMALLEST_WAVE_MV = 0.02
_ST_AFTER_J_S = 0.06
# The baseline's drift is known only if the next beat comes this soon.
_LONGEST_DRIFT_S = 2.0


class Amplitudes(NamedTuple):
    """Signed, from the level before the QRS; P from that before itself. A Q, R or S may be 0."""

    p_mv: float | None
    q_mv: float | None
    r_mv: float | None
    s_mv: float | None
    t_mv: float | None
    st_j_mv: float | None
    st_60_mv: float | None


class LeadFigures(NamedTuple):
    lead: str
    intervals: Intervals
    amplitudes: Amplitudes


def lead_table(recording: Recording, measured: Measurements) -> list[LeadFigures]:
    """Amplitudes are read beat by beat off the unfiltered signal, and averaged like intervals."""
    chosen, every = measured.chosen, [one.beat for one in measured.beats]
    assert chosen
    following = dict(zip((beat.qrs.extent for beat in every), every[1:], strict=False))
    sampled = chosen.beats[:: (len(chosen.beats) - 1) // _MOST_BEATS + 1 or 1]
    by_beat = [_amplitudes(recording, beat, following.get(beat.qrs.extent)) for beat in sampled]
    table = []
    for lead, name in enumerate(recording.leads):
        columns = ([beat[lead][i] for beat in by_beat] for i in range(len(Amplitudes._fields)))
        amplitudes = Amplitudes._make(map(chosen.typical, columns))
        amplitudes = amplitudes if chosen.has_p else amplitudes._replace(p_mv=None)
        table.append(LeadFigures(name, chosen.intervals(lead, measured.rr_ms), amplitudes))
    return table


def _amplitudes(recording: Recording, beat: Beat, following: Beat | None) -> list[Amplitudes]:
    fs_hz, qrs = recording.fs_hz, beat.qrs.overall
    n_level, st_60 = max(round(_LEVEL_S * fs_hz), 1), qrs.offset + round(_ST_AFTER_J_S * fs_hz)
    next_onset = following.qrs.overall.onset if following else None
    if next_onset and next_onset - qrs.onset > _LONGEST_DRIFT_S * fs_hz:
        next_onset = None
    waves = [wave for wave in beat if wave]
    start = min(wave.extent.start for wave in waves) - n_level
    stop = max(st_60, next_onset or 0, *(wave.extent.stop for wave in waves)) + 1
    signal_mv = np.full((len(recording.leads), stop - start), np.nan)
    held = recording.read(max(start, 0), min(stop, recording.n_samples))
    signal_mv[:, max(-start, 0) :][:, : held.shape[1]] = held

    def level_before(sample: int) -> Floats:
        level_mv: Floats = np.median(
            signal_mv[:, sample - n_level - start : sample - start], axis=1
        )
        return level_mv

    signal_mv -= level_before(qrs.onset)[:, None]
    if next_onset:
        drift_mv = np.nan_to_num(level_before(next_onset)) / (next_onset - qrs.onset)
        signal_mv -= np.outer(drift_mv, np.arange(start, stop) - qrs.onset + (n_level + 1) / 2)
    p_levels_mv = level_before(beat.p.overall.onset) if beat.p else np.zeros(len(signal_mv))
    has_ends = qrs.known(Edge.ONSET) is not None and qrs.known(Edge.OFFSET) is not None
    found = []
    for lead, row_mv in enumerate(signal_mv):
        p, own, t = (wave.marks[lead] if wave else None for wave in beat)
        values_mv = [np.nan] * len(Amplitudes._fields)
        if own and has_ends:
            values_mv = [
                _largest(_inside(row_mv - p_levels_mv[lead], p, start)),
                *_q_r_s(_inside(row_mv, own, start)),
                _largest(_inside(row_mv, t, start)),
                *row_mv[[qrs.offset - start, st_60 - start]],
            ]
        found.append(Amplitudes._make(float(v) if np.isfinite(v) else None for v in values_mv))
    return found


def _inside(row_mv: Floats, mark: Mark | None, start: int) -> Floats:
    return row_mv[mark.onset - start : mark.offset - start + 1] if mark else np.full(1, np.nan)


def _largest(wave_mv: Floats) -> float:
    return float(wave_mv[np.abs(wave_mv).argmax()])


def _q_r_s(complex_mv: Floats) -> list[float]:
    """Q lies before the first upward wave and S after it. A QS complex is all Q."""
    if not np.isfinite(complex_mv).all():
        return [np.nan] * 3
    upward = np.flatnonzero(complex_mv >= _SMALLEST_WAVE_MV)
    first = upward[0] if len(upward) else len(complex_mv)
    q_mv, s_mv = (part.min(initial=0) for part in np.split(complex_mv, [first]))
    r_mv = complex_mv.max(initial=0)
    return [float(v) if abs(v) >= _SMALLEST_WAVE_MV else 0.0 for v in (q_mv, r_mv, s_mv)]
