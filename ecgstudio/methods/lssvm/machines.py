"""The detector's LS-SVMs, and how a model holds them."""

from dataclasses import asdict, dataclass, field
from functools import lru_cache

from ecgstudio.core.learner import Learner
from ecgstudio.core.model import Model
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.methods.interface import TrainingOptions

NAME = "lssvm"
# Raise this whenever the features change: older models then no longer fit them.
FEATURES_VERSION = 2
BOUNDARY_NAMES = (("p_onset", "p_offset"), ("qrs_onset", "qrs_offset"), ("t_onset", "t_offset"))
_REGRESSORS = tuple(name for pair in BOUNDARY_NAMES for name in pair)
# Regression draws the leads together, which would shorten every global interval.
_USUAL_SPREAD = 1.1


@dataclass
class Machines:
    """`learners` holds the classifiers "first" and "second", and a regressor for each boundary.

    `spreads` scales each boundary's differences between leads: at 0 all leads share one mark.
    """

    learners: dict[str, Learner] = field(default_factory=dict)
    spreads: dict[str, float] = field(
        default_factory=lambda: dict.fromkeys(_REGRESSORS, _USUAL_SPREAD)
    )


def model_of(machines: Machines, options: TrainingOptions) -> Model:
    arrays = {
        key: array
        for name, learner in machines.learners.items()
        for key, array in learner.arrays(name).items()
    }
    chosen = {name: value for name, value in asdict(options).items() if value is not None}
    return Model(NAME, arrays, {"features": FEATURES_VERSION, "spreads": machines.spreads} | chosen)


@lru_cache(4)
def machines_of(model: Model) -> Machines:
    """The result is shared between callers, who must not change it."""
    if model.parameters.get("features") != FEATURES_VERSION:
        raise EcgStudioError("This model was made by another version of ECG Studio. Retrain it.")
    try:
        names = ("first", "second", *_REGRESSORS)
        machines = Machines({name: Learner.from_arrays(model.arrays, name) for name in names})
    except KeyError as error:
        raise EcgStudioError("This model is incomplete. Retrain it.") from error
    machines.spreads.update(model.parameters.get("spreads", {}))
    return machines
