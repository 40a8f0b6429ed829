"""WFDB signals, in mV."""

from pathlib import Path

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import standard_lead_name
from ecgstudio.ecg.record import Record
from ecgstudio.formats.interface import EcgFile, FileError, ReadOptions
from ecgstudio.formats.wfdb.annotations import read_layers

_NORMALISED_GAINS = (
    "The header scales every lead to 1 mV, which is not a calibration. "
    "The stored values are shown as microvolts."
)


def read(path: Path, options: ReadOptions) -> EcgFile:
    import wfdb

    try:
        stored = wfdb.rdrecord(str(path.with_suffix("")), physical=False)
    except Exception as error:
        raise FileError(path, f"this is not a readable WFDB record ({error}).") from error
    leads = tuple(standard_lead_name(name) or name for name in stored.sig_name)
    counts = stored.d_signal.T.astype(np.float64)
    gains = np.array(stored.adc_gain)
    if _gains_are_normalised(counts, gains):
        record = Record(path.stem, counts / 1000, stored.fs, leads, (_NORMALISED_GAINS,))
    else:
        record = Record(path.stem, stored.dac().T, stored.fs, leads)
    return EcgFile(record, read_layers(path, record, options.annotator))


def _gains_are_normalised(counts: Floats, gains: Floats) -> bool:
    return len(set(gains)) > 1 and bool(np.allclose(np.ptp(counts, axis=1), gains, atol=1))
