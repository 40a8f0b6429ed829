"""A record as NumPy arrays in a ZIP archive, written a stretch at a time."""

import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.arrays import Bools, Ints
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.formats.writers.export.item import ExportItem
from ecgstudio.formats.writers.output import chunks

_MASK_SAMPLES = 2**17


def write_arrays(
    archive: zipfile.ZipFile, prefix: str, item: ExportItem, progress: Progress
) -> None:
    recording, labels = item.recording, item.labels
    n_leads, n_samples = len(recording.leads), recording.n_samples
    kinds = list(Kind)
    marks = [
        (kinds.index(wave.kind), lead, mark)
        for wave in labels.delineation.waves
        for lead, mark in enumerate(wave.marks)
        if mark
    ]
    covered = [(kind * n_leads + lead, mark.onset, mark.offset + 1) for kind, lead, mark in marks]
    valid = [(lead, *span) for lead, spans in enumerate(labels.spans) for span in spans]
    signal = (part.astype("<f4") for _, part in chunks(recording, progress.part(0, 0.7)))
    masks = _masks(covered, len(kinds) * n_leads, n_samples, progress.part(0.7, 0.9))
    _stream(archive, f"{prefix}signal_mv", "<f4", (n_leads, n_samples), signal)
    by_kind = (part.reshape(len(kinds), n_leads, -1) for part in masks)
    _stream(archive, f"{prefix}masks", "|b1", (len(kinds), n_leads, n_samples), by_kind)
    valid_parts = _masks(valid, n_leads, n_samples, progress.part(0.9, 1))
    _stream(archive, f"{prefix}valid", "|b1", (n_leads, n_samples), valid_parts)
    points = [
        [
            kind,
            lead,
            *(
                -1 if at is None else at
                for at in (mark.known(Edge.ONSET), mark.peak, mark.known(Edge.OFFSET))
            ),
        ]
        for kind, lead, mark in marks
    ]
    small: dict[str, Any] = {
        "waves": np.array(points, np.int64).reshape(-1, 5),
        "name": recording.name,
        "fs_hz": float(recording.fs_hz),
        "leads": recording.leads,
        "kinds": [kind.value for kind in kinds],
        "complete_kinds": [kind in labels.kinds for kind in kinds],
        "reviewed": item.reviewed,
    }
    for name, value in small.items():
        with archive.open(f"{prefix}{name}.npy", "w", force_zip64=True) as file:
            np.save(file, np.asarray(value), allow_pickle=False)


def _stream(
    archive: zipfile.ZipFile,
    name: str,
    dtype: str,
    shape: tuple[int, ...],
    parts: Iterable[NDArray[Any]],
) -> None:
    """Store in column order, in which stretches of time follow one another."""
    with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
        header = {"descr": dtype, "fortran_order": True, "shape": tuple(map(int, shape))}
        np.lib.format.write_array_header_1_0(file, header)
        for part in parts:
            file.write(part.tobytes("F"))


def _masks(
    runs: list[tuple[int, int, int]], n_rows: int, n_samples: int, progress: Progress
) -> Iterator[Bools]:
    """Yield rows × samples in stretches, true inside each (row, start, stop)."""
    table: Ints = np.array(runs, np.int64).reshape(-1, 3)
    for start in progress.each(range(0, n_samples, _MASK_SAMPLES)):
        mask = np.zeros((n_rows, min(_MASK_SAMPLES, n_samples - start)), bool)
        inside = table[(table[:, 2] > start) & (table[:, 1] < start + _MASK_SAMPLES)]
        for row, low, high in inside.tolist():
            mask[row, max(low - start, 0) : high - start] = True
        yield mask
