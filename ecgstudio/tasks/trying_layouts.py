"""Try a layout on the start of a file, and find the files that one layout can serve."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.record import Record
from ecgstudio.formats.interface import NO_LEAD, FileError, OptionsNeeded, ReadOptions
from ecgstudio.formats.readers.common.damage import Unreadable, reading
from ecgstudio.formats.readers.common.lead_columns import lead_columns
from ecgstudio.formats.readers.common.naming import name_channels
from ecgstudio.formats.readers.common.samples_matrix import matrix_record
from ecgstudio.formats.readers.common.units import mv_per_unit, stated_mv_per_unit
from ecgstudio.formats.readers.previewing import FileStart
from ecgstudio.formats.readers.recordings import is_one_of_several
from ecgstudio.tasks.layouts import checked

_SIZES_OF_MV = (0.02, 40.0)


@dataclass
class LayoutTrial:
    """How far a file's start could be read. Without a `record`, `problem` says why.

    `leads` has an entry for each column. `fs_hz` and `has_unit` are what the file says itself.
    """

    rows: dict[int, list[str]] = field(default_factory=dict)
    first_row: int = 1
    leads: tuple[str, ...] = ()
    fs_hz: float | None = None
    has_unit: bool = False
    record: Record | None = None
    problem: str = ""


def try_layout(path: Path, start: FileStart, options: ReadOptions) -> LayoutTrial:
    layout, trial = options.layout, LayoutTrial(first_row=options.layout.first_row or 1)
    try:
        with reading(path), np.errstate(all="ignore"):
            trial.rows = start.cells(layout.first_row)
            matrix = start.matrix(options)
            trial.first_row, trial.fs_hz = matrix.first_row, matrix.fs_hz
            trial.leads = (NO_LEAD,) * len(matrix.columns)
            with suppress(Unreadable):
                labels = lead_columns(replace(matrix, faults={}), layout.leads).labels
                trial.leads = _names(labels, len(matrix.columns), is_given=bool(layout.leads))
                trial.has_unit = all(mv_per_unit(matrix.columns[at].unit) for at in labels)
            checked(layout)
            trial.record = matrix_record(path, matrix, options)
    except OptionsNeeded as error:
        trial.problem = _what_to_choose(error, error.needs_fs, error.needs_units)
    except FileError as error:
        trial.problem = error.cause[:1].upper() + error.cause[1:]
    return trial


def try_rate_and_unit(needed: OptionsNeeded, options: ReadOptions) -> LayoutTrial:
    """As `try_layout`, for a file that is no table but lacks its rate or unit."""
    shown = needed.preview
    trial = LayoutTrial(
        fs_hz=None if needed.needs_fs else shown.fs_hz, has_unit=not needed.needs_units
    )
    try:
        checked(options.layout)
    except EcgStudioError as error:
        return replace(trial, problem=str(error))
    fs_hz = trial.fs_hz or options.fs_hz
    scale = 1.0 if trial.has_unit else stated_mv_per_unit(options)
    if not (fs_hz and scale):
        return replace(trial, problem=_what_to_choose(needed, not fs_hz, not scale))
    return replace(trial, record=replace(shown, signal_mv=shown.signal_mv * scale, fs_hz=fs_hz))


def alike_files(files: Sequence[FileError]) -> list[list[FileError]]:
    """Group files that one answer can fit: of one type, with one lack and numbers of one size."""
    groups: dict[object, list[FileError]] = defaultdict(list)
    for file in files:
        kind: object = re.sub(r"\d+", "", file.cause)
        if is_one_of_several(file.path):
            kind = kind, file.path.parent
        elif isinstance(file, OptionsNeeded) and file.needs_units:
            kind = kind, np.searchsorted(_SIZES_OF_MV, _largest(file))
        groups[file.path.suffix.lower(), kind].append(file)
    return list(groups.values())


def _names(labels: dict[int, str], width: int, is_given: bool) -> tuple[str, ...]:
    """Return the leads as a layout would give them. A file's own headings are never among them."""
    naming = name_channels(list(labels.values()))
    own = (
        "ECG" if name.startswith("ECG") else f"-{name}" if sign < 0 else name
        for name, sign in zip(naming.names, naming.signs, strict=True)
    )
    names = labels if is_given else dict(zip(labels, own, strict=True))
    return tuple(names.get(at, NO_LEAD) for at in range(width))


def _what_to_choose(file: OptionsNeeded, needs_fs: bool, needs_units: bool) -> str:
    if not needs_units:
        return "Choose the sampling rate."
    what = "the sampling rate, and what the numbers are" if needs_fs else "what the numbers are"
    return (
        f"Choose {what}. The first ones reach {_largest(file):.5g}, "
        "and a QRS complex is about 1 mV, or 1000 µV."
    )


def _largest(file: OptionsNeeded) -> float:
    return float(np.nan_to_num(np.abs(file.preview.signal_mv)).max())
