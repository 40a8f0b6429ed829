"""Write a record as WFDB, with an annotation file for each lead as in LUDB."""

from pathlib import Path

import numpy as np

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.record import Recording
from ecgstudio.formats.readers.wfdb import convention, mit
from ecgstudio.formats.writers.output import chunks
from ecgstudio.formats.writers.quantising import quantiser_for


def write_wfdb(
    recording: Recording, labels: Labels, folder: Path, stem: str, progress: Progress
) -> list[str]:
    """Write into a scratch folder and return the files' names. `stem` is a valid record name."""
    quantiser = quantiser_for(recording, progress.part(0, 0.5))
    first = checksums = np.zeros(len(recording.leads), np.int64)
    with (folder / f"{stem}.dat").open("wb") as file:
        for start, signal_mv in chunks(recording, progress.part(0.5, 0.9)):
            counts = quantiser.counts(signal_mv)
            first = first if start else counts[:, 0].astype(np.int64)
            checksums = (checksums + counts.sum(axis=1, dtype=np.int64) + 2**15) % 2**16 - 2**15
            file.write(counts.T.tobytes())
    gain, bits = quantiser
    rate, gain_text = (np.format_float_positional(one, trim="-") for one in (recording.fs_hz, gain))
    lines = [f"{stem} {len(recording.leads)} {rate} {recording.n_samples}"]
    for lead, value, checksum in zip(recording.leads, first, checksums, strict=True):
        label = " ".join(lead.split())
        lines.append(f"{stem}.dat {bits} {gain_text}(0)/mV {bits} 0 {value} {checksum} 0 {label}")
    reviewed = any(labels.spans)
    status = "reviewed labels" if reviewed else "unreviewed machine output, not labels"
    lines.append(f"# Exported by ECG Studio. The annotations are {status}.")
    (folder / f"{stem}.hea").write_text("\n".join([*lines, ""]), "utf-8", "replace", newline="")
    extensions = convention.lead_extensions(recording.leads)
    for index in progress.part(0.9, 1).each(range(len(extensions))):
        waves = labels.delineation.waves
        marks = ((wave.kind, mark) for wave in waves if (mark := wave.marks[index]))
        coverage = convention.Coverage(labels.spans[index], labels.kinds, reviewed)
        content = mit.encode(convention.to_annotations(marks, coverage), recording.fs_hz)
        (folder / f"{stem}.{extensions[index]}").write_bytes(content)
    return [f"{stem}.{extension}" for extension in ("hea", "dat", *extensions)]
