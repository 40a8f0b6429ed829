"""The stored integers of a WFDB signal file, in each of the storage formats."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.formats.readers.common.assembly import check_fits_memory
from ecgstudio.formats.readers.common.damage import Unreadable, read_exactly
from ecgstudio.formats.readers.common.packing import int24, signed
from ecgstudio.formats.readers.wfdb.header import Header, Signal


class _Packing(NamedTuple):
    """`samples` values take `n_bytes`. The lowest value that `bits` can hold marks a gap."""

    samples: int
    n_bytes: int
    bits: int
    unpack: Callable[[bytes], Ints]


def _plain(dtype: str, zero: int = 0) -> Callable[[bytes], Ints]:
    if zero:
        return lambda content: np.frombuffer(content, dtype).astype(np.int32) - zero
    return lambda content: np.frombuffer(content, dtype)


def _unpack_212(content: bytes) -> Ints:
    low, shared, high = np.frombuffer(content, np.uint8).reshape(-1, 3).T.astype(np.int16)
    return signed(np.column_stack([low | shared << 8, high | shared >> 4 << 8]).ravel(), 12)


def _unpack_310(content: bytes) -> Ints:
    first, second = np.frombuffer(content, "<u2").reshape(-1, 2).T.astype(np.int32)
    third = first >> 11 | second >> 11 << 5
    return signed(np.column_stack([first >> 1, second >> 1, third]).ravel(), 10)


def _unpack_311(content: bytes) -> Ints:
    words = np.frombuffer(content, "<i4")
    return signed(np.column_stack([words, words >> 10, words >> 20]).ravel(), 10)


_DIFFERENCES = 8
_PACKINGS = {
    _DIFFERENCES: _Packing(1, 1, 32, _plain("i1")),
    16: _Packing(1, 2, 16, _plain("<i2")),
    24: _Packing(1, 3, 24, lambda content: int24(np.frombuffer(content, np.uint8))),
    32: _Packing(1, 4, 32, _plain("<i4")),
    61: _Packing(1, 2, 16, _plain(">i2")),
    80: _Packing(1, 1, 8, _plain("u1", 2**7)),
    160: _Packing(1, 2, 16, _plain("<u2", 2**15)),
    212: _Packing(2, 3, 12, _unpack_212),
    310: _Packing(3, 4, 10, _unpack_310),
    311: _Packing(3, 4, 10, _unpack_311),
}
_FLAC_BITS = {508: 8, 516: 16, 524: 24}


@dataclass(frozen=True)
class SignalFile:
    """One file and all the signals that are interleaved in it."""

    path: Path
    signals: tuple[Signal, ...]
    n_frames: int
    size_bytes: int

    @classmethod
    def open(cls, header: Header, signals: tuple[Signal, ...]) -> "SignalFile":
        first, path = signals[0], header.signal_path(signals[0])
        if not path.is_file():
            raise Unreadable(f"its signal file {path.name} is missing.")
        if any(signal.format != first.format for signal in signals):
            raise Unreadable(f"the header gives more than one storage format for {path.name}.")
        size_bytes = path.stat().st_size
        if first.format in _FLAC_BITS:
            try:
                import soundfile
            except ImportError as error:
                raise Unreadable(
                    "FLAC signals need one more package: pip install soundfile"
                ) from error

            n_frames = (soundfile.info(path).frames - first.offset_bytes) // first.per_frame
        elif packing := _PACKINGS.get(first.format):
            n_values = (size_bytes - first.offset_bytes) * packing.samples // packing.n_bytes
            n_frames = n_values // sum(signal.per_frame for signal in signals)
        else:
            raise Unreadable(f"WFDB storage format {first.format} is not supported.")
        return cls(path, signals, max(n_frames, 0), size_bytes)

    def read(self, wanted: list[int], start: int, stop: int) -> list[Floats]:
        """Return the counts of some signals over these frames, with NaN for gaps."""
        storage = self.signals[0].format
        gap = -(1 << (_FLAC_BITS.get(storage) or _PACKINGS[storage].bits) - 1)
        columns = np.cumsum([0, *(signal.per_frame for signal in self.signals)])
        frames_by_skew: dict[int, Ints] = {}
        rows = []
        for index in wanted:
            signal = self.signals[index]
            if signal.skew not in frames_by_skew:
                first, last = (min(at + signal.skew, self.n_frames) for at in (start, stop))
                frames_by_skew[signal.skew] = self._frames(first, last, int(columns[-1]))
            counts = frames_by_skew[signal.skew][:, columns[index] : columns[index + 1]].ravel()
            row = np.full((stop - start) * signal.per_frame, np.nan)
            row[: len(counts)] = counts
            row[: len(counts)][counts == gap] = np.nan
            rows.append(row)
        return rows

    def _frames(self, start: int, stop: int, width: int) -> Ints:
        storage = self.signals[0].format
        if start == stop:
            return np.empty((0, width), np.int32)
        if storage in _FLAC_BITS:
            return self._flac_frames(start, stop)
        if storage != _DIFFERENCES:
            return self._values(start * width, stop * width).reshape(-1, width)
        check_fits_memory(stop * width)
        steps = self._values(0, stop * width).reshape(-1, width)
        edges = np.cumsum([signal.per_frame for signal in self.signals])[:-1]
        sums = (
            (part.cumsum(dtype=np.int32) + signal.first_value).reshape(part.shape)[start:]
            for signal, part in zip(self.signals, np.hsplit(steps, edges), strict=True)
        )
        return np.hstack(list(sums))

    def _values(self, start: int, stop: int) -> Ints:
        packing = _PACKINGS[self.signals[0].format]
        first, last = start // packing.samples, -(-stop // packing.samples)
        offset = self.signals[0].offset_bytes + first * packing.n_bytes
        n_bytes = (last - first) * packing.n_bytes
        # The last group of a packed file may be incomplete.
        content = read_exactly(self.path, offset, min(n_bytes, self.size_bytes - offset))
        skipped = start - first * packing.samples
        return packing.unpack(content.ljust(n_bytes, b"\0"))[skipped : skipped + stop - start]

    def _flac_frames(self, start: int, stop: int) -> Ints:
        import soundfile

        first = self.signals[0]
        span = [first.offset_bytes + at * first.per_frame for at in (start, stop)]
        values = soundfile.read(self.path, -1, *span, dtype="int32", always_2d=True)[0]
        by_frame = values.reshape(stop - start, first.per_frame, len(self.signals))
        frames: Ints = by_frame.transpose(0, 2, 1).reshape(stop - start, -1)
        return frames >> 32 - _FLAC_BITS[first.format]
