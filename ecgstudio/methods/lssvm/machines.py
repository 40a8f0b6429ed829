"""The detector's LS-SVMs, and how a model holds them."""

from dataclasses import asdict
from functools import lru_cache

from ecgstudio.core.learner import Learner
from ecgstudio.core.model import Model
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.methods.interface import TrainingOptions

NAME = "lssvm"
# Raise this whenever the features change: older models then no longer fit them.
FEATURES_VERSION = 2
BOUNDARY_NAMES = (("p_onset", "p_offset"), ("qrs_onset", "qrs_offset"), ("t_onset", "t_offset"))
MACHINE_NAMES = ("first", "second", *(name for pair in BOUNDARY_NAMES for name in pair))

Machines = dict[str, Learner]


def model_of(machines: Machines, options: TrainingOptions) -> Model:
    arrays = {
        key: array for name in MACHINE_NAMES for key, array in machines[name].arrays(name).items()
    }
    chosen = {name: value for name, value in asdict(options).items() if value is not None}
    return Model(NAME, arrays, {"features": FEATURES_VERSION, **chosen})


@lru_cache(4)
def machines_of(model: Model) -> Machines:
    if model.parameters.get("features") != FEATURES_VERSION:
        raise EcgStudioError("This model was made by another version of ECG Studio. Retrain it.")
    try:
        return {name: Learner.from_arrays(model.arrays, name) for name in MACHINE_NAMES}
    except KeyError as error:
        raise EcgStudioError("This model is incomplete. Retrain it.") from error
