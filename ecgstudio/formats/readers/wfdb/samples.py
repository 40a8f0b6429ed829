"""Read stretches of a WFDB signal file with wfdb, and correct the cases that it gets wrong."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.formats.readers.common.assembly import check_fits_memory
from ecgstudio.formats.readers.common.damage import SHORTENED, Unreadable
from ecgstudio.formats.readers.wfdb.checksums import Tally
from ecgstudio.formats.readers.wfdb.header import SignalSpec
from ecgstudio.formats.wfdb_common import wfdb_io

_VALUES_AT_ONCE = 2**20


@dataclass(frozen=True)
class SignalFile:
    """One file and all the signals that are interleaved in it."""

    path: Path
    signals: tuple[SignalSpec, ...]
    n_frames: int
    size_bytes: int
    tally: Tally

    @classmethod
    def open(
        cls, path: Path, signals: tuple[SignalSpec, ...], wanted: list[int], stated_frames: int
    ) -> "SignalFile":
        """Count the frames that the file holds. wfdb would allocate what the header claims."""
        first, library = signals[0], wfdb_io()._signal
        if not path.is_file():
            raise Unreadable(f"its signal file {path.name} is missing.")
        if any(signal.format != first.format for signal in signals):
            raise Unreadable(f"the header gives more than one storage format for {path.name}.")
        if first.format not in library.DAT_FMTS:
            raise Unreadable(f"WFDB storage format {first.format} is not supported.")
        size_bytes = path.stat().st_size
        if first.format in library.COMPRESSED_FMTS:
            import soundfile

            n_frames = max(soundfile.info(path).frames - first.offset_bytes, 0) // first.per_frame
        else:
            n_bytes = max(size_bytes - first.offset_bytes, 0)
            n_values = int(n_bytes / library.BYTES_PER_SAMPLE[first.format])
            n_frames = n_values // sum(signal.per_frame for signal in signals)
        # Writers that compute no checksum put 0. A file that is cut short has its own warning.
        checksums = {at: signals[at].checksum for at in wanted if signals[at].checksum}
        tally = Tally(checksums, stated_frames if stated_frames <= n_frames else 0)
        return cls(path, signals, n_frames, size_bytes, tally)

    @property
    def frame_size(self) -> int:
        return sum(signal.per_frame for signal in self.signals)

    def add_up(self, stop: int) -> None:
        """Read the frames before `stop` that the checksums still lack."""
        stop = min(stop, self.tally.n_frames)
        # Format 8 can only be read from its start.
        step = stop if self.signals[0].format == "8" else _VALUES_AT_ONCE // self.frame_size
        for start in range(self.tally.frames_added, stop, step + 1):
            self._counts(start, min(start + step + 1, stop))

    def read(self, wanted: list[int], start: int, stop: int) -> list[Floats]:
        """Return the counts of some signals over these frames, with NaN for gaps."""
        gap = wfdb_io()._signal.INVALID_SAMPLE_VALUE[self.signals[0].format]
        counts_by_skew: dict[int, list[Ints]] = {}
        rows = []
        for index in wanted:
            signal = self.signals[index]
            row = np.full((stop - start) * signal.per_frame, np.nan)
            # wfdb's own skew fails on FLAC, and leaves zeros after signals of several per frame.
            first, last = (min(at + signal.skew, self.n_frames) for at in (start, stop))
            if first < last:
                if signal.skew not in counts_by_skew:
                    counts_by_skew[signal.skew] = self._counts(first, last)
                counts = counts_by_skew[signal.skew][index]
                row[: len(counts)] = counts
                if gap is not None:
                    row[row == gap] = np.nan
            rows.append(row)
        return rows

    def _counts(self, start: int, stop: int) -> list[Ints]:
        storage, sizes = self.signals[0].format, [signal.per_frame for signal in self.signals]
        # Format 8 holds differences, which wfdb sums from wherever it is told to start.
        first = 0 if storage == "8" else start
        if first < start:
            check_fits_memory(stop * sum(sizes))
        if self.path.stat().st_size < self.size_bytes:
            raise Unreadable(SHORTENED)
        with self.path.open("rb") as file:
            padded = None
            if storage == "310":
                # wfdb fails on a file that is cut inside a group: three samples in four bytes.
                file.seek(self.signals[0].offset_bytes + first * sum(sizes) // 3 * 4)
                n_bytes = ((stop - first) * sum(sizes) // 3 + 2) * 4
                padded = np.frombuffer(file.read(n_bytes).ljust(n_bytes, b"\0"), np.uint8)
            # wfdb opens files with fsspec, to which a path with "::" is a chain of URLs.
            # Windows allows no such name, and no other absolute path can pass for a URL.
            name = str(self.path.absolute())
            # `rdrecord` calls this too, but only with what its own parser makes of the header.
            rows: list[Ints] = wfdb_io()._signal._rd_dat_signals(
                file_name=f"/dev/fd/{file.fileno()}" if "::" in name else name,
                dir_name="",
                pn_dir=None,
                fmt=storage,
                n_sig=len(sizes),
                sig_len=self.n_frames,
                byte_offset=self.signals[0].offset_bytes,
                samps_per_frame=sizes,
                skew=[0] * len(sizes),
                init_value=[signal.first_value for signal in self.signals],
                sampfrom=first,
                sampto=stop,
                no_file=padded is not None,
                sig_data=padded,
            )
        if storage == "311":
            # wfdb takes an unused bit for the eleventh of a 10-bit sample.
            rows = [(row + 512) % 1024 - 512 for row in rows]
        self.tally.add(first, stop, rows)
        return [row[(start - first) * size :] for row, size in zip(rows, sizes, strict=True)]
