"""Biopac AcqKnowledge files, decoded by bioread within our limits."""

import io
import logging
import math
import re
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import names_other_signal
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common import assembly, limits
from ecgstudio.formats.readers.common.damage import Unreadable, read_whole
from ecgstudio.formats.readers.common.naming import ecg_leads_among
from ecgstudio.formats.readers.common.units import mv_per_unit

_DAMAGED = "this Biopac file is damaged or cut short."
_AMPLIFIED = (
    "The file holds an amplifier's output in volts, and not its gain. A gain of 1000 is assumed, "
    "so amplitudes are not reliable. Times are."
)
# Revision, length of the header, channels, and ms per sample.
_START = "2xIih4xd"
_REVISIONS = range(30, 256)
# AcqKnowledge adds the filter or the module: "Lead II (.05 - 35 Hz)", "ECG, X, RSPEC-R".
_HARDWARE = re.compile(r"\([^()]*(Hz|calc)[^()]*\)|\s+-\s+\w+100\w*|(?<=E[CK]G)100\w*|,.*", re.I)
_COMPUTED = re.compile(r"RATE|R-R|R.?WAVE|R.?HEIGHT|DIGITAL", re.I)
_LARGEST_ECG_MV = 100.0
_LONGEST_PATTERN, _MOST_READS = 2**20, 50_000


class _LimitedStream(io.BytesIO):
    """Stops bioread where a damaged length sends it round and round the same header."""

    n_reads = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.n_reads += 1
        if self.n_reads > _MOST_READS:
            raise Unreadable(f"it is damaged, or has more than {_MOST_READS // 5:,} event markers.")
        return super().read(size)


def recognises(head: bytes, path: Path) -> bool:
    if len(head) < struct.calcsize("<" + _START):
        return False
    for byte_order in "<>":
        revision, length, n_channels, step_ms = struct.unpack_from(byte_order + _START, head)
        if (
            revision in _REVISIONS
            and 0 < length < 2**20
            and n_channels > 0
            and 1e-4 < step_ms < 1e6
        ):
            return True
    return False


def read(path: Path, options: ReadOptions) -> EcgFile:
    import bioread

    # Its messages go to the terminal, and may quote the journal, where people write of patients.
    logging.getLogger("bioread").disabled = True
    content = read_whole(path, limits.MAX_WHOLE_FILE_BYTES)
    file = bioread.read_headers(_LimitedStream(content))
    if file is None:
        raise Unreadable(_DAMAGED)
    _check_sizes(file, len(content))
    labels = [_HARDWARE.sub("", channel.name).strip() for channel in file.channels]
    chosen, warnings = _ecg_channels(file.channels, labels)
    fs_hz = float(f"{file.channels[chosen[0]].samples_per_second:.12g}")
    assembly.check_rate(fs_hz)
    assembly.check_fits_memory(sum(file.channels[at].point_count for at in chosen))
    if file.is_compressed:
        for at in chosen:
            _unpack(file.channels[at], file.channel_compression_headers[at], content)
    else:
        file = bioread.read(io.BytesIO(content), chosen)
    rows_mv = [_to_mv(file.channels[at], warnings) for at in chosen]
    kept = [labels[at] for at in chosen]
    return EcgFile(assembly.loaded_record(path, kept, fs_hz, rows_mv, warnings))


def _check_sizes(file: Any, n_bytes: int) -> None:
    """bioread allocates what the headers claim, and a pattern in which the rates interleave."""
    channels = file.channels
    if len(channels) > limits.MAX_CHANNELS:
        raise Unreadable(
            f"{len(channels)} channels are more than the limit of {limits.MAX_CHANNELS}."
        )
    dividers = [channel.frequency_divider for channel in channels]
    if min(dividers) < 1 or min(channel.point_count for channel in channels) < 0:
        raise Unreadable(_DAMAGED)
    if file.is_compressed:
        return
    too_long = sum(channel.data_length for channel in channels) > n_bytes
    if too_long or math.lcm(*dividers) * len(channels) > _LONGEST_PATTERN:
        raise Unreadable(_DAMAGED)


def _ecg_channels(channels: list[Any], labels: list[str]) -> tuple[list[int], list[str]]:
    """Return the fastest channels labelled as ECG, or else of all that may be, and any warnings."""
    possible = [
        at
        for at, channel in enumerate(channels)
        if mv_per_unit(channel.units)
        and not (names_other_signal(labels[at]) or _COMPUTED.search(channel.name))
    ]
    is_lead = ecg_leads_among(labels)
    ecg, warnings = [at for at in possible if is_lead[at]], []
    if not ecg:
        ecg = [at for at in possible if not names_other_signal(channels[at].name)]
        warnings.append("No channel is labelled as ECG. All that may be one are shown.")
    if not ecg:
        raise Unreadable("none of the file's channels is an ECG lead.")
    divider = min(channels[at].frequency_divider for at in ecg)
    fastest = [at for at in ecg if channels[at].frequency_divider == divider]
    names = zip(ecg, assembly.channel_names([labels[at] for at in ecg]), strict=True)
    if slower := [name for at, name in names if at not in fastest]:
        warnings.append(f"Left out because of a lower sampling rate: {', '.join(slower)}.")
    return fastest, warnings


def _unpack(channel: Any, header: Any, content: bytes) -> None:
    """bioread would unpack a channel to any size."""
    start, decompressor = header.compressed_data_offset, zlib.decompressobj()
    packed = content[start : start + header.compressed_data_len]
    unpacked = decompressor.decompress(packed, channel.data_length + 1)
    if not decompressor.eof:
        raise Unreadable(_DAMAGED)
    channel.raw_data = np.frombuffer(unpacked, channel.dtype)


def _to_mv(channel: Any, warnings: list[str]) -> Floats:
    row: Floats = np.asarray(channel.data, np.float64)
    scale = mv_per_unit(channel.units) or 1.0
    if scale > 1 and len(row) and np.ptp(row) * scale > _LARGEST_ECG_MV:
        warnings.append(_AMPLIFIED)
        return row
    return row * scale
