"""Find what machines add to an ECG: calibration pulses, mains hum and pacing spikes."""

import numpy as np

from ecgstudio.ecg.arrays import Bools, Floats, Ints

_FLAT_S = 1.0
_PLATEAU_S = 0.06
_LONGEST_PULSE_S = 1.05
_MAINS_HZ = (50.0, 60.0, 100.0, 120.0)
_HUM_OVER_NEIGHBOURS = 15.0  # A spectral line's power over that within 8 Hz of it.
_HUM_BLOCK_S = 0.5
_SPIKE_HALF_S = 0.004
# A spike's curvature exceeds the record's median, and all that is beside it, by these factors.
_SPIKE_OVER_MEDIAN, _SPIKE_OVER_BESIDE = 10, 7
# Sharp deflections that come evenly and faster than this are the narrow QRS of a small heart.
_SHORTEST_PACED_RR_S, _EVEN_RATIO, _FEWEST_INTERVALS = 0.42, 0.75, 4
_ONE_COMPLEX_S = 0.06
_SLOWEST_FOR_SPIKES_HZ = 200.0


def runs(mask: Bools) -> tuple[Ints, Ints]:
    """Return the starts and stops of the runs of true values."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def flat_stretches(signal: Floats, fs_hz: float) -> Bools:
    """True where a lead holds one value for a second, or all leads do at the end."""
    flat = np.zeros(signal.shape, bool)
    still = signal[:, 1:] == signal[:, :-1]
    shortest = min(_FLAT_S * fs_hz, still.shape[1])
    # A flat second covers at least one of these pieces, and most leads have no such piece.
    pieces = np.arange(0, still.shape[1], max(int(shortest) // 2, 1))
    for lead in np.flatnonzero(np.logical_and.reduceat(still, pieces, axis=1).any(axis=1)):
        starts, stops = runs(still[lead])
        long = stops - starts >= shortest
        for start, stop in zip(starts[long], stops[long], strict=True):
            flat[lead, start : stop + 1] = True
    # Some files are padded to length with their last sample, or with zeros.
    if still[:, -1].all():
        start = runs(still.all(axis=0))[0][-1]
        flat[:, start:] |= still.shape[1] - start >= _PLATEAU_S * fs_hz
    return flat


def calibration_pulses(signal: Floats, fs_hz: float) -> Bools:
    """True for the samples of square pulses that the leads share, with their blank margins."""
    common = signal.mean(axis=0)
    n, rise, plateau = len(common), max(round(0.008 * fs_hz), 1), max(round(_PLATEAU_S * fs_hz), 2)
    pulses = np.zeros(n, bool)
    jumps = common[rise:] - common[:-rise]
    # An edge covers a fifth of the signal's range within 8 ms.
    steep = np.flatnonzero(np.abs(jumps) > 0.2 * np.ptp(common))
    before = common.take(steep[:, None] - np.arange(plateau), mode="clip")
    after = common.take(steep[:, None] + rise + np.arange(plateau), mode="clip")
    # The top must be level to a tenth of the jump. The foot need not: it may interrupt a wave.
    rising = steep[np.ptp(after, axis=1) < 0.1 * jumps[steep]]
    falling = steep[np.ptp(before, axis=1) < -0.1 * jumps[steep]]
    for start in rising:
        ends = falling[(falling > start + plateau) & (falling < start + _LONGEST_PULSE_S * fs_hz)]
        stop = ends[0] if len(ends) else n - 1
        top = common[start + rise : stop + 1]
        if len(top) > plateau and np.ptp(top) < 0.15 * jumps[start]:
            pulses[max(start - rise, 0) : stop + 2 * rise] = True
    if pulses.any():
        blank = pulses.copy()
        blank[1:] |= common[1:] == common[:-1]
        for start, stop in zip(*runs(blank), strict=True):
            if pulses[start:stop].any():
                pulses[max(start - 1, 0) : stop] = True
    return pulses


def remove_hum(signal: Floats, fs_hz: float) -> None:
    """Subtract mains hum where the spectrum shows it. A notch would ring around every QRS."""
    n = signal.shape[1]
    used = 2 ** (min(n, round(10 * fs_hz)).bit_length() - 1)  # A power of two, up to 10 s.
    if used < fs_hz / 2:
        return
    spectra = np.fft.rfft(np.diff(signal[:, :used]), used, norm="forward")
    power = np.square(np.abs(spectra)).sum(axis=0)
    hz = np.fft.rfftfreq(used, 1 / fs_hz)
    for mains_hz in (value for value in _MAINS_HZ if value < fs_hz / 2 - 2):
        distance = np.abs(hz - mains_hz)
        near = np.where(distance <= max(0.5, hz[1]), power, 0)
        around = np.sort(power[distance < 8])
        if near.max() > _HUM_OVER_NEIGHBOURS * around[len(around) * 2 // 3]:
            peak_hz = hz[near.argmax()]
            signal -= _hum(signal, mains_hz if abs(peak_hz - mains_hz) < hz[1] else peak_hz, fs_hz)


def _hum(signal: Floats, hum_hz: float, fs_hz: float) -> Floats:
    """Fit a sine whose amplitude and phase drift linearly between knots."""
    n = signal.shape[1]
    knots = max(round(n / fs_hz / _HUM_BLOCK_S / 2), 1)
    tents = np.maximum(1 - np.abs(np.linspace(0, knots, n) - np.arange(knots + 1)[:, None]), 0)
    phase = 2 * np.pi * hum_hz / fs_hz * np.arange(n)
    basis = np.vstack([tents * np.cos(phase), tents * np.sin(phase)]).astype(np.float32)
    # Fitting the differences keeps the baseline and the slow waves out of the estimate.
    steps = np.diff(basis)
    hum: Floats = np.linalg.solve(steps @ steps.T, steps @ np.diff(signal).T).T @ basis
    return hum


def remove_spikes(signal: Floats, fs_hz: float, spares_fast_beats: bool) -> None:
    """Bridge deflections of a few milliseconds, far sharper than anything beside them."""
    half, n = max(round(_SPIKE_HALF_S * fs_hz), 1), signal.shape[1]
    if fs_hz < _SLOWEST_FOR_SPIKES_HZ or n < 16 * half:
        return
    bends = 2 * signal[:, half:-half] - signal[:, : -2 * half] - signal[:, 2 * half :]
    sharpness = np.zeros(n, np.float32)
    sharpness[half:-half] = np.sqrt(np.einsum("ln,ln->n", bends, bends))
    sharp = np.flatnonzero(sharpness > _SPIKE_OVER_MEDIAN * np.sort(sharpness[::8])[n // 16])
    offsets = np.arange(-5 * half, 5 * half + 1)
    around = sharpness.take(sharp[:, None] + offsets, mode="clip")
    beside = around[:, np.abs(offsets) >= 3 * half].max(axis=1)
    is_peak = sharpness[sharp] >= around.max(axis=1)
    spikes = sharp[is_peak & (sharpness[sharp] > _SPIKE_OVER_BESIDE * beside)]
    if spares_fast_beats and len(spikes):
        as_sharp = sharp[is_peak & (2 * sharpness[sharp] > np.median(sharpness[spikes]))]
        if _are_fast_beats(as_sharp / fs_hz):
            return
    for spike in spikes:
        first, last = max(spike - 2 * half, 0), min(spike + 2 * half, n - 1)
        bridge = np.linspace(signal[:, first], signal[:, last], last - first + 1, axis=1)
        signal[:, first : last + 1] = bridge


def _are_fast_beats(times_s: Floats) -> bool:
    intervals_s = np.diff(times_s)
    intervals_s = intervals_s[intervals_s > _ONE_COMPLEX_S]
    if len(intervals_s) < _FEWEST_INTERVALS:
        return False
    short_s, long_s = np.quantile(intervals_s, (0.25, 0.75))
    return bool(long_s < _SHORTEST_PACED_RR_S and short_s > _EVEN_RATIO * long_s)
