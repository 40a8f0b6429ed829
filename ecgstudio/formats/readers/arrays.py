"""MATLAB, NumPy and HDF5 arrays, with whatever the file says about rate, unit and leads."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import names_ecg_lead, names_other_signal
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common import assembly, limits
from ecgstudio.formats.readers.common.damage import Unreadable, check_size
from ecgstudio.formats.readers.common.matrix import Column, Matrix, MatrixReader, counts_up
from ecgstudio.formats.readers.common.naming import ecg_leads_among
from ecgstudio.formats.readers.common.samples_matrix import matrix_record
from ecgstudio.formats.readers.common.side_files import json_description, physiobank_info
from ecgstudio.formats.readers.common.timing import contradictions
from ecgstudio.formats.readers.matlab import is_matlab, read_matlab
from ecgstudio.formats.readers.variables import stacks
from ecgstudio.formats.readers.variables.details import Details
from ecgstudio.formats.readers.variables.hdf5 import is_hdf5, read_hdf5
from ecgstudio.formats.readers.variables.numpy_files import NPY_MARK, is_npz, read_npy, read_npz
from ecgstudio.formats.readers.variables.signals import key_of, kind_of, signal_groups
from ecgstudio.formats.readers.variables.stored import Variables, long_axes, part_of, steps_of

_HEAD_BYTES = 2**14
_TIMES = re.compile(r"t|tm|time.*")
_EXAM_NUMBERS = re.compile(r"(exam|e[ck]g|record)ids?")


def recognises(head: bytes, path: Path) -> bool:
    return is_npz(head, path) or head.startswith(NPY_MARK) or is_matlab(head) or is_hdf5(head)


def read(path: Path, options: ReadOptions) -> EcgFile:
    """Read the first recording."""
    return EcgFile(matrix_record(path, next(iter(recordings(path).values()))(options), options))


def recordings(path: Path) -> dict[int, MatrixReader]:
    """Return a reader for each recording, by its exam's number or else by its place from 1."""
    file = _ArrayFile(path)
    readers = [partial(_from_first_row, one) for one in file.readers()]
    return dict(zip(file.numbers(len(readers)), readers, strict=True))


def _from_first_row(read_matrix: Callable[[], Matrix], options: ReadOptions) -> Matrix:
    return read_matrix().from_row(options.layout.first_row or 1)


def _variables(path: Path) -> Variables:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(NPY_MARK):
        return read_npy(path)
    if is_hdf5(head):
        return read_hdf5(path)
    check_size(path, limits.MAX_WHOLE_FILE_BYTES)
    return read_npz(path) if head.startswith(b"PK") else dict(read_matlab(path.read_bytes()))


class _ArrayFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._variables = _variables(path)
        self._groups = signal_groups(self._variables)
        self._details = Details(self._variables, (name for one in self._groups for name in one))

    def readers(self) -> Iterator[Callable[[], Matrix]]:
        if channels := self._labelled_channels():
            yield partial(self._of_vectors, channels)
            return
        count = 0
        for names in self._groups:
            signal = self._variables[names[0]]
            if len(long_axes(signal)) > 3:
                raise Unreadable("its array has more than three dimensions.")
            n_labels = next(map(len, self._details.label_lists(names[0])), None)
            axes = stacks.stack_axes(signal, n_labels)
            count += signal.shape[axes.recordings] if axes else 1
            if count > limits.MAX_PARTS:
                raise Unreadable(f"it holds more than {limits.MAX_PARTS:,} recordings.")
            if axes:
                places = range(signal.shape[axes.recordings])
                yield from (partial(self._of_stack, names[0], axes, at) for at in places)
            elif len(names) > 1:
                yield partial(self._of_vectors, {name: steps_of(name)[-1] for name in names})
            else:
                yield partial(self._of_array, names[0])

    def numbers(self, count: int) -> list[int]:
        for name, value in self._variables.items() if len(self._groups) == 1 else ():
            is_list = value.dtype.kind in "iu" and value.size == count
            if is_list and _EXAM_NUMBERS.fullmatch(key_of(name)):
                numbers: list[int] = part_of(value).ravel().tolist()
                if len(set(numbers)) == count and min(numbers) >= 0:
                    return numbers
        return list(range(1, count + 1))

    def _labelled_channels(self) -> dict[str, str]:
        """Vectors with a different label each, as in `channel(2).data`, are one recording."""
        names = [name for group in self._groups for name in group]
        if not 1 < len(names) == len(self._groups) <= limits.MAX_CHANNELS:
            return {}
        vectors = [self._variables[name] for name in names]
        if any(len(long_axes(one)) > 1 or one.size != vectors[0].size for one in vectors):
            return {}
        lists = [next(iter(self._details.label_lists(name)), [""]) for name in names]
        if len(lists[0]) == len(names):
            return dict(zip(names, lists[0], strict=True))
        owners = [("", *steps_of(name))[-2] for name in names]
        labels = [
            one[0] or (owner if names_ecg_lead(re.sub(r"(?i)^e[ck]g\d*$", "", owner)) else "")
            for one, owner in zip(lists, owners, strict=True)
        ]
        named = [label for label in labels if label]
        return dict(zip(names, labels, strict=True)) if len(set(named)) == len(named) > 1 else {}

    def _of_vectors(self, labels: dict[str, str]) -> Matrix:
        rates_hz = {name: self._details.rate_hz(name) for name in labels}
        [(fs_hz, _)] = Counter(rates_hz.values()).most_common(1)
        columns = {
            name: self._details.columns(name, list(labels.values()))[at]
            for at, name in enumerate(labels)
            if rates_hz[name] == fs_hz
        }
        sizes = [self._variables[name].size for name in columns]
        assembly.check_fits_memory(len(sizes) * max(sizes))
        values = assembly.padded([part_of(self._variables[name]) for name in columns])
        warnings = self._doubts_of_rate(next(iter(columns)), values, fs_hz)
        if others := [label for name, label in labels.items() if name not in columns]:
            shown = ", ".join(assembly.channel_names(others))
            warnings.append(f"Left out because of another sampling rate: {shown}.")
        if min(sizes) < max(sizes):
            warnings.append(
                "The leads differ in length. They are shown from the same start and at the same "
                "rate: check that their beats line up."
            )
        named = [one if one.label else replace(one, label="?") for one in columns.values()]
        return Matrix(values, named, fs_hz, warnings)

    def _doubts_of_rate(self, name: str, values: Floats, fs_hz: float | None) -> list[str]:
        """Compare the rate with others in the file, and with times beside or in the signal."""
        times = [
            part_of(value).astype(np.float64)
            for other, value in self._variables.items()
            if _TIMES.fullmatch(key_of(other))
            and steps_of(other)[:-1] == steps_of(name)[:-1]
            and value.dtype.kind in "iuf"
            and value.size == values.shape[1]
            and len(long_axes(value)) == 1
        ] or [row for row in values[:1] if len(values) > 1 and counts_up(row)]
        by_times = contradictions(times[0], fs_hz) if times else []
        return self._details.rate_warnings(name) + by_times

    def _of_array(self, name: str) -> Matrix:
        values = np.atleast_2d(part_of(self._variables[name])).astype(np.float64)
        unclear = "The file has several arrays that may be the ECG. Each is read as a record."
        warnings = (
            []
            if kind_of(name) == kind_of(self._groups[0][0]) == kind_of(self._groups[-1][0])
            else [unclear]
        )
        return self._described(
            name, values.T if len(values) > values.shape[1] else values, warnings
        )

    def _of_stack(self, name: str, axes: stacks.StackAxes, index: int) -> Matrix:
        values, warnings = stacks.recording_of(self._variables[name], axes, index), []
        if stacks.blank_padding(values):
            warnings.append("The zeros that pad the recording are shown as missing data.")
        if axes.is_guess:
            count = self._variables[name].shape[axes.recordings]
            warnings.append(
                f"The array is read as {count} recordings of {len(values)} channels, "
                "though it might be the other way round."
            )
        return self._described(name, values, warnings)

    def _described(self, name: str, values: Floats, warnings: list[str]) -> Matrix:
        count, fs_hz = len(values), self._details.rate_hz(name)
        assembly.check_shape(count, values.shape[1], fs_hz or limits.MAX_FS_HZ)
        is_time = [count > 1 and counts_up(row) for row in values]
        if info := physiobank_info(self._path):
            return _with_info(values, info.columns, info.fs_hz, [*warnings, *info.warnings])
        side = json_description(self._path)
        beside = side.columns if side else []
        lists = self._details.label_lists(name)
        if beside:
            lists.append([one.label for one in beside])
        fitting = [
            [""] * (count - len(one)) + one for one in lists if count - len(one) in (0, is_time[0])
        ]
        own = steps_of(name)[-1]
        labels = next(iter(fitting), [own if count == 1 and _is_named_as_lead(own) else ""] * count)
        side_units = {one.label: one.unit for one in beside}
        columns = [
            replace(
                one,
                unit=one.unit or side_units.get(one.label, ""),
                is_auxiliary=is_time[at] and not one.label,
            )
            for at, one in enumerate(self._details.columns(name, labels))
        ]
        doubt = ""
        if lists and not fitting and _are_mostly_signals(lists[0]):
            doubt = f"it names {len(lists[0])} channels, but its array has {count}."
        fs_hz = fs_hz or (side.fs_hz if side else None)
        warnings += self._doubts_of_rate(name, values, fs_hz)
        return Matrix(values, columns, fs_hz, warnings, doubt=doubt)


def _is_named_as_lead(variable: str) -> bool:
    """Programmers call anything x or y."""
    return names_ecg_lead(variable) and variable.lower() not in ("v", "x", "y", "z")


def _are_mostly_signals(labels: list[str]) -> bool:
    """Tell a list of channels from a remark such as "ECG, at rest, supine"."""
    count = sum(ecg_leads_among(labels)) + sum(map(names_other_signal, labels))
    return len(labels) > 1 and 2 * count >= len(labels)


def _with_info(
    values: Floats, columns: list[Column], fs_hz: float | None, warnings: list[str]
) -> Matrix:
    if len(columns) != len(values):
        raise Unreadable(
            f"the .info file beside it lists {len(columns)} signals, but it holds {len(values)}."
        )
    # wfdb2mat marks a missing sample with the lowest 16-bit number.
    return Matrix(np.where(values == -(2**15), np.nan, values), columns, fs_hz, warnings)
