"""Every setting of the kernel methods. A model stores the recipe that it was trained with.

Values that no paper gives come from `python -m tests.benchmarks.method_choices`.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from ecgstudio.ecg.waves import Kind


@dataclass(frozen=True)
class Step:
    """How one kind of wave is found: a feature per lead, a classifier and a rule for its pulses."""

    kind: Kind
    feature: Literal["slope", "entropy", "combined"] = "slope"
    # Moving averages of the signal before differencing, and of the absolute slope after it.
    smoothing_ms: float = 0.0
    average_ms: float = 0.0
    # The slope is normalised to this percentile. For entropies it is in mV per sample × `unit`.
    ceiling_percentile: float = 100.0
    unit: float = 1.0
    # The classifier reads every lead's feature at these offsets, once in `every_ms`.
    offsets_ms: tuple[float, ...] = (0.0,)
    every_ms: float = 2.0

    machine: Literal["fuzzy", "lssvm", "csvm"] = "fuzzy"
    kernel: Literal["rbf", "linear", "polynomial"] = "rbf"
    # For the soft-margin SVM, gamma is its C.
    gamma: float = 10.0
    sigma2: float = 4.0
    standardise: bool = False
    instances: int = 9747

    # Positive runs closer than `join_ms` form one pulse. It must last `least_ms`, and
    # `least_share` of the record's mean pulse.
    threshold: float = 0.0
    join_ms: float = 0.0
    least_ms: float = 0.0
    least_share: float = 0.0
    one_per_beat: bool = False
    drop_tall_t: bool = False
    # Discard all the pulses if they look like the f waves of atrial fibrillation.
    veto_fibrillation: bool = False


@dataclass(frozen=True)
class Recipe:
    """The steps in order. Each sees the signal without the waves that those before it found."""

    steps: tuple[Step, ...]
    baseline: Literal["fir"] = "fir"  # The only filter, but model files name it.
    removal: Literal["line", "onset-level"] = "line"
    # A pulse is narrower than its QRS, whose remains would pass for a P or T wave.
    qrs_margin_ms: float = 20.0
    trim_t_edge: bool = True

    def as_json(self) -> dict[str, Any]:
        steps = [
            asdict(step) | {"kind": step.kind.value, "offsets_ms": list(step.offsets_ms)}
            for step in self.steps
        ]
        return asdict(self) | {"steps": steps}

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Recipe":
        steps = tuple(
            Step(**step | {"kind": Kind(step["kind"]), "offsets_ms": tuple(step["offsets_ms"])})
            for step in values["steps"]
        )
        return replace(cls(**values), steps=steps)


# The paper's σ² of 4, read as exp(−d²/σ²), is 2 in our kernel exp(−d²/2σ²).
_QRS = Step(
    Kind.QRS,
    sigma2=2.0,
    smoothing_ms=10,
    average_ms=20,
    every_ms=4,
    join_ms=20,
    least_share=0.5,
    drop_tall_t=True,
)
_QRS_BY_SLOPE = replace(_QRS, ceiling_percentile=96, least_ms=20)
_QRS_BY_ENTROPY = replace(_QRS, feature="entropy", least_ms=40)
_QRS_BY_COMBINED = replace(_QRS, feature="combined", least_ms=40)
_SLOW_WAVE = Step(Kind.T, average_ms=30, ceiling_percentile=98, every_ms=8)
_T = replace(
    _SLOW_WAVE, smoothing_ms=60, threshold=-0.3, join_ms=40, least_ms=20, one_per_beat=True
)
_P = replace(
    _SLOW_WAVE,
    kind=Kind.P,
    smoothing_ms=20,
    offsets_ms=(-140, -60, 0, 60, 140),
    join_ms=30,
    least_ms=40,
    one_per_beat=True,
    veto_fibrillation=True,
)

RECIPES = {
    "flssvm-slope": Recipe((_QRS_BY_SLOPE,)),
    "flssvm-entropy": Recipe((_QRS_BY_ENTROPY,)),
    "flssvm-combined": Recipe((_QRS_BY_COMBINED,)),
    "lssvm-cascade": Recipe(
        tuple(replace(step, machine="lssvm") for step in (_QRS_BY_COMBINED, _T, _P))
    ),
    "svm-cascade": Recipe(
        (
            replace(_QRS_BY_COMBINED, machine="csvm", gamma=1.0),
            replace(_T, machine="csvm"),
            replace(_P, machine="csvm", threshold=-0.15),
        ),
        removal="onset-level",
    ),
}
