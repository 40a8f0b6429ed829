"""Open an ECG file of any format, recognised by its content."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgstudio.ecg.record import Recording
from ecgstudio.formats.interface import NO_LAYOUT, EcgFile, ReadOptions
from ecgstudio.formats.readers.archives import is_archive
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.assembly import SourcedRecord, StoredRecording
from ecgstudio.formats.readers.common.damage import reading
from ecgstudio.formats.readers.common.samples_matrix import matrix_record
from ecgstudio.formats.readers.common.side_files import is_side_file
from ecgstudio.formats.readers.locating import Location, located
from ecgstudio.formats.readers.recordings import chosen_recording, holds_matrices
from ecgstudio.formats.readers.registry import TABLE, format_of, read_head
from ecgstudio.formats.readers.table.reader import looks_like_ecg
from ecgstudio.formats.readers.table.workbook import is_workbook
from ecgstudio.formats.readers.wfdb.files import header_of


def open_ecg(path: Path, options: ReadOptions | None = None) -> EcgFile:
    """Open an ECG file of any supported format, or raise `FileError`."""
    options = options or ReadOptions()
    is_described = options.layout != NO_LAYOUT
    # Damaged scale factors overflow. What is not finite becomes missing data.
    with located(Path(path), is_described) as where, np.errstate(all="ignore"):
        if holds_matrices(where.format):
            _, read_matrix = chosen_recording(where.file, where.format, where.recording)
            file = EcgFile(matrix_record(where.path, read_matrix(options), options))
        else:
            file = where.format.reader.read(where.file, options)
        if where.archive or where.recording:
            return replace(file, recording=_in_memory(file.recording, where))
        return file


def is_ecg_file(path: Path, count_tables: bool) -> bool:
    """Say whether a file is an ECG or a part of one, or may hold ECGs."""
    head = read_head(path)
    with reading(path):
        if is_archive(head, path) or is_workbook(head, path) or is_side_file(path):
            return True
        found = format_of(head, path)
        is_ecg = count_tables and looks_like_ecg(head) if found is TABLE else bool(found)
    return is_ecg or bool(header_of(path))


def source_of(recording: Recording) -> Path | None:
    """Return the file that a recording was read from, if it knows."""
    return recording.path if isinstance(recording, SourcedRecord | StoredRecording) else None


def _in_memory(recording: Recording, where: Location) -> SourcedRecord:
    """Read all of it now, so that no unpacked copy has to stay on disk."""
    assembly.check_fits_memory(len(recording.leads) * recording.n_samples)
    return SourcedRecord(
        where.path.stem,
        recording.read(0, recording.n_samples),
        recording.fs_hz,
        recording.leads,
        recording.warnings,
        where.archive or where.file,
    )
