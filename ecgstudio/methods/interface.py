"""What every detection method provides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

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


class Stage(NamedTuple):
    """One step of a method's working: named curves that start at the record's first sample."""

    title: str
    fs_hz: float
    curves: dict[str, Floats]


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


@runtime_checkable
class Adaptable(Protocol):
    """A method that can refine a model without the data that the model learned from."""

    def adapt(
        self,
        parent: Model,
        examples: Sequence[Example],
        options: TrainingOptions,
        progress: Progress,
    ) -> Model: ...
