"""Make a record from a table or an array, which may lack its rate, unit and lead names."""

from pathlib import Path

import numpy as np

from ecgstudio.ecg.record import Record
from ecgstudio.formats.interface import OptionsNeeded, ReadOptions
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.damage import NotUnderstood
from ecgstudio.formats.readers.common.lead_columns import lead_columns
from ecgstudio.formats.readers.common.matrix import Matrix
from ecgstudio.formats.readers.common.scaling import scaling_of

_PREVIEW_SAMPLES = 5000
# A preview needs some rate. It is not a guess at the file's.
_PREVIEW_HZ = 500.0


def matrix_record(path: Path, matrix: Matrix, options: ReadOptions) -> Record:
    """Return a matrix's leads as a record, or ask for what neither file nor user has said."""
    fs_hz = options.layout.fs_hz or matrix.fs_hz or options.fs_hz
    assembly.check_shape(len(matrix.values), matrix.values.shape[1], fs_hz or _PREVIEW_HZ)
    chosen = lead_columns(matrix, options.layout.leads)
    values, labels = matrix.values[list(chosen.labels)], list(chosen.labels.values())
    scaling = scaling_of(values, [matrix.columns[at] for at in chosen.labels], options)
    if fs_hz is None and matrix.why_no_rate:
        raise NotUnderstood(matrix.why_no_rate)
    if fs_hz is None or None in scaling.scales_mv:
        names = tuple(assembly.channel_names(labels))
        shown = values[:, :_PREVIEW_SAMPLES].astype(np.float32)
        shown[np.isinf(shown)] = np.nan
        preview = Record(path.stem, shown, fs_hz or _PREVIEW_HZ, names)
        raise OptionsNeeded(path, fs_hz is None, None in scaling.scales_mv, preview)
    warnings = [*matrix.warnings, *chosen.warnings, *scaling.warnings]
    if matrix.fs_hz and matrix.fs_hz != fs_hz:
        warnings.append(f"It is read at {fs_hz:g} Hz, though the file gives {matrix.fs_hz:g} Hz.")
    signal_mv = values - np.array(scaling.zeros)[:, None]
    signal_mv *= np.array(scaling.scales_mv)[:, None]
    return assembly.loaded_record(path, labels, fs_hz, signal_mv, warnings)
