"""The last step of every reader: from a file's channels to a recording with checked leads."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import LIMB_LEAD_WEIGHTS, LIMB_LEADS, STANDARD_LEADS
from ecgstudio.ecg.record import Record, Recording
from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable, reading
from ecgstudio.formats.readers.common.naming import name_channels
from ecgstudio.formats.readers.common.signal_checks import signal_warnings
from ecgstudio.formats.readers.common.units import UNCALIBRATED

# Gives channels × samples in mV, from a start to a stop.
ChannelReader = Callable[[int, int], Floats]

WRONG_CHECKSUM = "The signal does not match its checksum: the file was edited or is damaged."
ONLY_MEDIAN_BEAT = "The file holds only a median beat, not the recording itself."

# Recordings with more values than this stay on disk.
_VALUES_TO_LOAD = 2_000_000
# A resting ECG stores at least its eight independent leads. Fewer is a choice of leads.
_LEADS_OF_RESTING_ECG = 8
_PROBES, _PROBE_S = 12, 10.0
# No voltage is this large, and squaring it would overflow.
_ABSURD_MV = 1e12
# In lengths of the lead itself.
_LATEST_START = 100


@dataclass(frozen=True)
class _LeadMapping:
    """Each lead as a weighted sum of the file's channels."""

    leads: tuple[str, ...]
    terms: tuple[tuple[tuple[int, float], ...], ...]
    warnings: tuple[str, ...]

    def arrange(self, channels_mv: Floats) -> Floats:
        signal_mv = np.empty((len(self.leads), channels_mv.shape[1]), np.float32)
        with np.errstate(all="ignore"):
            for row, terms in zip(signal_mv, self.terms, strict=True):
                if len(terms) == 1 and terms[0][1] == 1:
                    row[:] = channels_mv[terms[0][0]]
                else:
                    row[:] = sum(weight * channels_mv[channel] for channel, weight in terms)
                row[np.abs(row) > _ABSURD_MV] = np.nan
        return signal_mv


@dataclass(frozen=True, eq=False)
class SourcedRecord(Record):
    """A record in memory that knows its file, so that no writer replaces that file."""

    path: Path | None = None


@dataclass(frozen=True, eq=False)
class StoredRecording:
    """A long recording that is read from its file a stretch at a time, from any thread.

    `later_warnings` gives what only reading it to its end can show, such as a wrong checksum.
    """

    path: Path
    fs_hz: float
    n_samples: int
    first_warnings: tuple[str, ...]
    _mapping: _LeadMapping
    _read_channels: ChannelReader
    later_warnings: Callable[[], Sequence[str]] = tuple

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.later_warnings(), *self.first_warnings)

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def leads(self) -> tuple[str, ...]:
        return self._mapping.leads

    def read(self, start: int, stop: int) -> Floats:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        if stop <= start:
            return np.empty((len(self.leads), 0), np.float32)
        with reading(self.path), np.errstate(all="ignore"):
            return self._mapping.arrange(self._read_channels(start, stop))


def stored_recording(
    path: Path,
    labels: Sequence[str],
    fs_hz: float,
    n_samples: int,
    read_channels: ChannelReader,
    warnings: Iterable[str] = (),
) -> Recording:
    """Return a short recording in memory, and a long one as a view of its file."""
    check_shape(len(labels), n_samples, fs_hz)
    if len(labels) * n_samples <= _VALUES_TO_LOAD:
        return loaded_record(path, labels, fs_hz, read_channels(0, n_samples), warnings)
    mapping = _lead_mapping(labels)
    recording = StoredRecording(path, float(fs_hz), n_samples, (), mapping, read_channels)
    found = _all_warnings(recording, [*warnings, *mapping.warnings])
    return replace(recording, first_warnings=found)


def with_warnings(
    recording: Recording, more: Sequence[str], later: Callable[[], Sequence[str]]
) -> Recording:
    """Add warnings to a reader's recording. One that stays on disk asks `later` each time."""
    if isinstance(recording, StoredRecording):
        first = (*recording.first_warnings, *more)
        return replace(recording, first_warnings=first, later_warnings=later)
    assert isinstance(recording, Record)
    return replace(recording, warnings=(*later(), *recording.warnings, *more))


def loaded_record(
    path: Path,
    labels: Sequence[str],
    fs_hz: float,
    channels_mv: Floats | Sequence[Floats],
    warnings: Iterable[str] = (),
) -> Record:
    """Return a record from channels in mV. Channels that end early are missing from there on."""
    n_samples = max(map(len, channels_mv), default=0)
    check_shape(len(labels), n_samples, fs_hz)
    check_fits_memory(len(labels) * n_samples)
    if not isinstance(channels_mv, np.ndarray):
        channels_mv = padded(channels_mv)
    mapping = _lead_mapping(labels)
    signal_mv = mapping.arrange(channels_mv)
    record = SourcedRecord(path.stem, signal_mv, float(fs_hz), mapping.leads, path=path)
    return replace(record, warnings=_all_warnings(record, [*warnings, *mapping.warnings]))


def padded(channels: Sequence[Floats]) -> Floats:
    """Return channels × samples, with missing data after each channel that ends early."""
    values = np.full((len(channels), max(map(len, channels))), np.nan)
    for row, channel in zip(values, channels, strict=True):
        row[: len(channel)] = channel
    return values


def delayed(row_mv: Floats, n_samples: int, n_rows: int) -> Floats:
    """Return one of `n_rows` channels with missing data before it, as it began late."""
    check_fits_memory(n_rows * (n_samples + len(row_mv)))
    if n_samples > _LATEST_START * max(len(row_mv), 1):
        raise Unreadable("a lead is said to start long after the others, which cannot be right.")
    return np.concatenate([np.full(n_samples, np.nan), row_mv])


def check_shape(n_channels: int, n_samples: int, fs_hz: float) -> None:
    if not n_channels:
        raise Unreadable("the file holds no ECG lead.")
    if n_samples <= 0:
        raise Unreadable("the file holds no samples.")
    if n_channels > limits.MAX_CHANNELS:
        raise Unreadable(f"{n_channels} channels are more than the limit of {limits.MAX_CHANNELS}.")
    check_rate(fs_hz)
    if n_samples > limits.MAX_DURATION_S * fs_hz:
        days = limits.MAX_DURATION_S // 86_400
        raise Unreadable(f"the recording is longer than the limit of {days} days.")


def check_rate(fs_hz: float) -> None:
    if not limits.MIN_FS_HZ <= fs_hz <= limits.MAX_FS_HZ:
        raise Unreadable(
            f"a sampling rate of {fs_hz:g} Hz is outside the range for an ECG "
            f"({limits.MIN_FS_HZ:g} to {limits.MAX_FS_HZ:g} Hz)."
        )


def check_fits_memory(n_values: int) -> None:
    if n_values > limits.MAX_VALUES_IN_MEMORY:
        raise Unreadable(
            f"the file has more than {limits.MAX_VALUES_IN_MEMORY:,} values, the limit for its "
            "format. Long recordings open as WFDB, EDF or ISHNE."
        )


def cut_short(held_samples: int, stated_samples: int, fs_hz: float) -> list[str]:
    """Return the warning for a file that holds less than its header says, if this one does."""
    if held_samples >= stated_samples or not fs_hz > 0:
        return []
    return [
        f"The file ends after {held_samples / fs_hz:.6g} s, though its header promises "
        f"{stated_samples / fs_hz:.6g} s. It may be incomplete."
    ]


def channel_names(labels: Sequence[str]) -> list[str]:
    """Return a distinct lead name for each channel, in the file's order, and never a patient's."""
    return name_channels(labels).names


def _lead_mapping(labels: Sequence[str]) -> _LeadMapping:
    names, signs, warnings = name_channels(labels)
    terms: dict[str, tuple[tuple[int, float], ...]]
    terms = {name: ((channel, signs[channel]),) for channel, name in enumerate(names)}
    pair = [lead for lead in LIMB_LEADS if lead in terms][:2]
    if len(pair) == 2 and len(names) >= _LEADS_OF_RESTING_ECG:
        to_pair = np.linalg.inv([LIMB_LEAD_WEIGHTS[lead] for lead in pair])
        channels = [names.index(lead) for lead in pair]
        for lead in LIMB_LEADS:
            weights = np.array(LIMB_LEAD_WEIGHTS[lead]) @ to_pair * np.take(signs, channels)
            terms.setdefault(lead, tuple(zip(channels, weights.tolist(), strict=True)))
    leads = [lead for lead in STANDARD_LEADS if lead in terms]
    leads += [name for name in names if name not in STANDARD_LEADS]
    return _LeadMapping(tuple(leads), tuple(terms[lead] for lead in leads), tuple(warnings))


def _all_warnings(recording: Recording, of_reader: Iterable[str]) -> tuple[str, ...]:
    n_samples, n_leads = recording.n_samples, len(recording.leads)
    if n_leads * n_samples <= _VALUES_TO_LOAD:
        stretches = [recording.read(0, n_samples)]
    else:
        length = min(round(_PROBE_S * recording.fs_hz), _VALUES_TO_LOAD // (_PROBES * n_leads))
        starts = np.linspace(0, n_samples - length, _PROBES).astype(int).tolist()
        stretches = [recording.read(start, start + length) for start in starts]
    stated = list(of_reader)
    found = signal_warnings(stretches, recording.leads, recording.fs_hz, UNCALIBRATED not in stated)
    return tuple(dict.fromkeys([*stated, *found]))
