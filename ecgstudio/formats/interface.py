"""What a file reader takes, gives and raises."""

from dataclasses import dataclass
from pathlib import Path

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.imported_labels import TimedLabel
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.record import Record, Recording

NO_LEAD = "-"


@dataclass(frozen=True)
class SignalLayout:
    """How to read a table or matrix, whatever it says itself. None leaves a point to the file.

    `first_row` counts from 1. `leads` has a name for each column, and `NO_LEAD` for one to leave
    out. A sample in mV is (number − `offset`) / `gain_per_mv`, or else is in `units`.
    """

    first_row: int | None = None
    leads: tuple[str, ...] | None = None
    fs_hz: float | None = None
    units: str | None = None
    gain_per_mv: float | None = None
    offset: float | None = None


NO_LAYOUT = SignalLayout()


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about files that do not say it themselves.

    Without `wants_marks` a reader may skip annotation files, which take longer than the signal.
    """

    fs_hz: float | None = None
    units: str | None = None
    annotator: str | None = None
    wants_marks: bool = True
    layout: SignalLayout = NO_LAYOUT


@dataclass(frozen=True)
class Layer:
    """Annotations that came with a file. A device's are for comparison and never train a model."""

    name: str
    labels: Labels
    from_device: bool = False


@dataclass(frozen=True)
class EcgFile:
    recording: Recording
    layers: tuple[Layer, ...] = ()
    tags: tuple[str, ...] = ()
    timed_labels: tuple[TimedLabel, ...] = ()

    @property
    def reference(self) -> Layer | None:
        """The first layer that people made."""
        return next((layer for layer in self.layers if not layer.from_device), None)


class FileError(EcgStudioError):
    """A file cannot be read or written."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(path, cause)
        self.path = path
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


class LayoutNeeded(FileError):
    """A table or matrix is not understood, but may open with a `SignalLayout`."""

    def __str__(self) -> str:
        return f"{super().__str__()} You can describe the file with --first-row and --leads."


class OptionsNeeded(FileError):
    """The file does not give its rate or unit. `preview` holds its first numbers, unscaled."""

    def __init__(self, path: Path, needs_fs: bool, needs_units: bool, preview: Record) -> None:
        gaps = [("sampling rate", "--fs HZ")] if needs_fs else []
        if needs_units:
            gaps.append(("unit", "--units mV|uV|V (or --gain COUNTS_PER_MV)"))
        missing, flags = (" and ".join(words) for words in zip(*gaps, strict=True))
        super().__init__(path, f"the file does not give its {missing}. Say so with {flags}.")
        # `args` must match the constructor for the error to cross between processes.
        self.args = (path, needs_fs, needs_units, preview)
        self.needs_fs = needs_fs
        self.needs_units = needs_units
        self.preview = preview
