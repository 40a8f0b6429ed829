"""Add up a signal file's samples as they are read, and compare the sums with the header's."""

from collections.abc import Mapping, Sequence

import numpy as np

from ecgstudio.ecg.arrays import Ints

_MODULUS = 2**16


class Tally:
    """The sums of the first `n_frames` of some signals. `expected` holds their checksums by row."""

    def __init__(self, expected: Mapping[int, int], n_frames: int) -> None:
        self._expected = {row: value % _MODULUS for row, value in expected.items()}
        self.n_frames = n_frames if expected else 0
        # One value, replaced whole, so that threads can at worst repeat each other's work.
        self._state = 0, dict.fromkeys(expected, 0)

    @property
    def frames_added(self) -> int:
        return self._state[0]

    @property
    def matches(self) -> bool | None:
        """None if there is no checksum, or until every frame has been added."""
        n_added, sums = self._state
        return sums == self._expected if 0 < self.n_frames == n_added else None

    def add(self, start: int, stop: int, rows: Sequence[Ints]) -> None:
        """Take what follows the frames added so far from these, which are all the signals'."""
        first, sums = self._state
        last = min(stop, self.n_frames)
        if not start <= first < last:
            return
        new_sums = {}
        for row, total in sums.items():
            per_frame = len(rows[row]) // (stop - start)
            part = rows[row][(first - start) * per_frame : (last - start) * per_frame]
            new_sums[row] = (total + int(part.sum(dtype=np.int64))) % _MODULUS
        self._state = last, new_sums
