"""A signal as a table: `time_s`, then a column for each lead, in mV."""

from pathlib import Path

import numpy as np

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.leads import names_ecg_lead
from ecgstudio.ecg.record import Recording
from ecgstudio.formats.csv_units import JUDGED_SAMPLES, could_be_mv
from ecgstudio.formats.writers.csv_text import CsvWriter
from ecgstudio.formats.writers.output import chunks, is_source, text_output

_MOST_DECIMALS = 9


def write_signal_csv(recording: Recording, path: Path, progress: Progress = SILENT) -> None:
    """Write every sample so that it reads back exactly. Missing data is an empty cell."""
    # Bare lead names mean mV if the numbers bear that out. Anything else needs its unit.
    usual = could_be_mv(recording.read(0, min(recording.n_samples, JUDGED_SAMPLES)))
    names = [one if usual and names_ecg_lead(one) else f"{one} (mV)" for one in recording.leads]
    row = f"%.{_decimals(1 / recording.fs_hz)}f" + ",%.9g" * len(names) + "\r\n"
    with text_output(path, keep_tables=_may_be_source(path, recording)) as file:
        CsvWriter(file).writerow(["time_s", *names])
        for start, signal_mv in chunks(recording, progress):
            exact_mv = signal_mv.astype(np.float64)
            short_mv = exact_mv.round(7)
            exact_mv = np.where(short_mv.astype(np.float32) == signal_mv, short_mv, exact_mv) + 0.0
            time_s = np.arange(start, start + signal_mv.shape[1]) / recording.fs_hz
            cells = np.vstack([time_s, exact_mv]).T.ravel().tolist()
            file.write((row * len(time_s) % tuple(cells)).replace("nan", ""))


def _decimals(step_s: float) -> int:
    exact = (count for count in range(3, _MOST_DECIMALS) if round(step_s, count) == step_s)
    return next(exact, _MOST_DECIMALS)


def _may_be_source(path: Path, recording: Recording) -> bool:
    """Say whether a table must be kept: it is not in our layout, or is being converted."""
    try:
        with path.open("rb") as file:
            ours = file.read(7) == b"time_s,"
    except OSError:
        return True
    return not ours or is_source(path, recording)
