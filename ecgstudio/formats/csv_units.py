"""When a table without a unit is in mV. The writer leaves the unit out only where this holds."""

import numpy as np

from ecgstudio.ecg.arrays import Floats

JUDGED_SAMPLES = 100_000
# An ECG in mV is this large from peak to peak. In volts or microvolts it is far outside.
_SMALLEST_MV, _LARGEST_MV = 0.02, 50.0
# Fewer samples may be all baseline, so their being small says nothing about the unit.
_FEWEST_SAMPLES = 250


def could_be_mv(values: Floats) -> bool:
    # No ECG is stored in whole millivolts.
    finite = values[np.isfinite(values)]
    if values.shape[1] >= _FEWEST_SAMPLES and finite.any() and not (finite % 1).any():
        return False
    rows = (row[np.isfinite(row)] for row in values)
    sizes = [size for row in rows if len(row) and (size := np.ptp(row))]
    smallest = _SMALLEST_MV if values.shape[1] >= _FEWEST_SAMPLES else 0
    return not sizes or bool(smallest <= np.median(sizes) <= _LARGEST_MV)
