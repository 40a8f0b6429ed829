"""What every detection method provides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar, runtime_checkable

from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.labels import Example
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.waves import Delineation, Kind


@dataclass(frozen=True)
class TrainingOptions:
    """Overrides for advanced users. None leaves the choice to the method."""

    gamma: float | None = None
    sigma2: float | None = None
    fuzzy: bool | None = None


NO_SIGNAL = "The labelled parts of these records hold no signal to learn from."
# The unit of a square wave, which is 1 inside a detected wave and 0 outside.
IN_WAVE = "1 = in wave"


class Stage(NamedTuple):
    """One of the detector's stages on the way from the signal to the waves, as curves to plot.

    Each of the named `curves` starts at the record's first sample, has `fs_hz` values a second and
    is NaN where it is undefined. `unit` labels their common vertical axis.
    """

    title: str
    fs_hz: float
    curves: dict[str, Floats]
    unit: str = ""


class Method(Protocol):
    """A way to find waves. It holds no state, so one object serves every thread."""

    @property
    def kinds(self) -> frozenset[Kind]:
        """The kinds of wave that it looks for."""

    def fit(
        self, examples: Sequence[Example], options: TrainingOptions, progress: Progress
    ) -> Model:
        """Train from scratch. `examples` may load each item on demand: do not hold them all."""

    def detect(self, model: Model, record: Record) -> Delineation:
        """Find the waves of a record of up to about 20 s, at any rate and with any leads."""

    def explain(self, model: Model, record: Record, lead: str) -> list[Stage]:
        """Return the stages that lead to the waves found in one lead."""


ExampleShare = TypeVar("ExampleShare")


class Adaptation(Protocol[ExampleShare]):
    """The sums from which an adapted model is solved. No call's cost grows with their examples."""

    def share_of(self, example: Example) -> ExampleShare | None:
        """Return what an example adds to the sums, or None if its labelled part has no signal."""

    def add(self, share: ExampleShare, sign: int = 1) -> None:
        """Add a share, or with a `sign` of -1 take it out again."""

    def solve(self, progress: Progress, without: Sequence[ExampleShare] = ()) -> Model: ...


@runtime_checkable
class Adaptable(Protocol):
    """A method that can refine a model without the data that the model learned from."""

    def adaptation(self, parent: Model, options: TrainingOptions) -> Adaptation[Any]: ...
