"""What a clinician should be told about a signal before trusting it."""

from collections.abc import Sequence

import numpy as np

from ecgstudio.ecg.arrays import Floats

_FLAT_MV = 0.005
_SMALLEST_ECG_MV = 0.05
_LARGEST_ECG_MV = 25.0
# A lead is clipped if it rests on its extreme, far from the baseline, this long and this often.
_PLATEAU_S, _PLATEAU_SAMPLES, _PLATEAU_MV = 0.012, 4, 0.4
_PLATEAUS, _LONG_PLATEAU_S = 3, 0.3
_EINTHOVEN_MV, _EINTHOVEN_SHARE = 0.025, 0.15
_SHORTEST_S = 1.0


def signal_warnings(
    stretches_mv: Sequence[Floats], leads: Sequence[str], fs_hz: float, calibrated: bool = True
) -> list[str]:
    """Judge a whole record, or equal stretches from all over a long one (leads × samples)."""
    signal_mv = np.hstack(stretches_mv)
    if signal_mv.shape[1] < _SHORTEST_S * fs_hz:
        return []
    rows = {lead: row[np.isfinite(row)] for lead, row in zip(leads, signal_mv, strict=True)}
    sizes_mv = {lead: float(np.ptp(row)) if len(row) else 0.0 for lead, row in rows.items()}
    largest_mv = max(sizes_mv.values())
    # Relative too, so that a record in the wrong unit is called small and not flat.
    flat = [lead for lead, size in sizes_mv.items() if size <= min(_FLAT_MV, largest_mv / 50)]
    live = [lead for lead in leads if lead not in flat]
    if not live:
        return ["There is no signal in any lead."]
    warnings = []
    if flat:
        warnings.append(f"{_subject(flat)} flat: an electrode may have been off.")
    if clipped := [lead for lead in live if _is_clipped(rows[lead], fs_hz)]:
        warnings.append(f"{_subject(clipped)} clipped: peaks are cut off at the recorder's limit.")
    usual_mv = float(np.median([sizes_mv[lead] for lead in live]))
    if calibrated and (usual_mv > _LARGEST_ECG_MV or largest_mv < _SMALLEST_ECG_MV):
        size = "large" if usual_mv > _LARGEST_ECG_MV else "small"
        shown = np.format_float_positional(usual_mv, 2, fractional=False, trim="-")
        warnings.append(
            f"The amplitude is implausibly {size} for an ECG (about {shown} mV peak to peak). "
            "Check the unit."
        )
    if {"I", "II", "III"} <= set(live) and _breaks_einthoven(stretches_mv, leads):
        warnings.append(
            "The limb leads do not satisfy III = II − I: they may be mislabelled, "
            "scaled differently or not recorded at the same time."
        )
    return warnings


def _subject(leads: Sequence[str]) -> str:
    if len(leads) == 1:
        return f"Lead {leads[0]} is"
    return f"Leads {', '.join(leads[:-1])} and {leads[-1]} are"


def _is_clipped(row_mv: Floats, fs_hz: float) -> bool:
    shortest = max(_PLATEAU_S * fs_hz, _PLATEAU_SAMPLES)
    for extreme in (row_mv.min(), row_mv.max()):
        resting = row_mv == extreme
        if resting.sum() < shortest or abs(extreme - np.median(row_mv)) < _PLATEAU_MV:
            continue
        lengths = np.diff(np.flatnonzero(np.diff(resting, prepend=False, append=False)))[::2]
        if (lengths >= shortest).sum() >= _PLATEAUS or lengths.max() >= _LONG_PLATEAU_S * fs_hz:
            return True
    return False


def _breaks_einthoven(stretches_mv: Sequence[Floats], leads: Sequence[str]) -> bool:
    """Compare robust sizes, so that an offset or a calibration pulse breaks nothing."""
    rows = [leads.index(lead) for lead in ("I", "II", "III")]
    limb_mv = np.hstack([stretch[rows] for stretch in stretches_mv]).astype(np.float64)
    limb_mv = limb_mv[:, np.isfinite(limb_mv).all(axis=0)]
    if not limb_mv.size:
        return False
    errors_mv = limb_mv[1] - limb_mv[0] - limb_mv[2]
    # Nearly every record ends here, before the slow percentiles.
    if np.ptp(errors_mv) <= _EINTHOVEN_MV:
        return False
    curves_mv = np.vstack([limb_mv, errors_mv])
    centred_mv = curves_mv - np.median(curves_mv, axis=1, keepdims=True)
    *sizes_mv, error_mv = np.percentile(np.abs(centred_mv), 97, axis=1)
    return bool(error_mv > max(_EINTHOVEN_MV, _EINTHOVEN_SHARE * max(sizes_mv)))
