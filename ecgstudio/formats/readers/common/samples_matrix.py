"""Make a record from a table or an array, which may lack its rate, unit and lead names."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import CHEST_LEADS, LIMB_LEAD_WEIGHTS, LIMB_LEADS
from ecgstudio.ecg.record import Record
from ecgstudio.formats.interface import OptionsNeeded, ReadOptions
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.units import stated_mv_per_unit

_PREVIEW_SAMPLES = 5000
# A preview needs some rate. It is not a guess at the file's.
_PREVIEW_HZ = 500.0
_MISFIT = 0.1


def matrix_record(
    path: Path,
    values: Floats,
    labels: Sequence[str],
    fs_hz: float | None,
    scales: Sequence[float | None],
    options: ReadOptions,
    warnings: Sequence[str] = (),
) -> Record:
    """Return channels × samples as a record, or ask for what neither file nor user has said."""
    assembly.check_shape(len(values), values.shape[1], fs_hz or _PREVIEW_HZ)
    all_warnings = list(warnings)
    if not any(labels) and (standard := _standard_names(values)):
        labels = standard
        all_warnings.append(
            "The file does not name its leads. The limb leads were recognised from the signal, "
            "and the others are taken to be V1 to V6 in order."
        )
    fs_hz = fs_hz or options.fs_hz
    scales = [scale or stated_mv_per_unit(options) for scale in scales]
    if fs_hz is None or None in scales:
        names = tuple(assembly.channel_names(labels))
        shown = values[:, :_PREVIEW_SAMPLES].astype(np.float32)
        shown[np.isinf(shown)] = np.nan
        preview = Record(path.stem, shown, fs_hz or _PREVIEW_HZ, names)
        raise OptionsNeeded(path, fs_hz is None, None in scales, preview)
    return assembly.loaded_record(
        path, labels, fs_hz, values * np.array(scales)[:, None], all_warnings
    )


def counts_up(row: Floats) -> bool:
    """Say whether a row rises steadily, as times and sample numbers do and no lead does."""
    steps = np.diff(row[np.isfinite(row)][: 10 * _PREVIEW_SAMPLES])
    return bool(len(steps) > 10 and (steps >= 0).all() and (steps > 0).mean() > 0.9)


def _standard_names(values: Floats) -> list[str] | None:
    """Name twelve channels if the first six are related as limb leads are."""
    if len(values) != len(LIMB_LEADS + CHEST_LEADS):
        return None
    limb = values[:6, :_PREVIEW_SAMPLES].astype(np.float64)
    limb = limb[:, np.isfinite(limb).all(axis=0)]
    if limb.shape[1] < 10:
        return None
    limb -= limb.mean(axis=1, keepdims=True)
    expected = np.array(list(LIMB_LEAD_WEIGHTS.values())) @ limb[:2]
    misfit = np.abs(limb[:, None] - expected).mean(axis=2)
    best = misfit.argmin(axis=1).tolist()
    if len(set(best)) < 6 or misfit.min(axis=1).max() > _MISFIT * np.abs(limb[:2]).mean():
        return None
    return [LIMB_LEADS[index] for index in best] + list(CHEST_LEADS)
