"""The detector's LS-SVMs, and how a model holds them."""

from dataclasses import asdict, dataclass, field
from functools import lru_cache

from ecgstudio.core.learner import Learner
from ecgstudio.core.model import Model
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.methods import DEFAULT_METHOD, GLOBAL_METHOD
from ecgstudio.methods.interface import TrainingOptions

# New features go after the old ones, under a new version, so that released models keep theirs.
FEATURES_VERSION = 3
_FORMAT_1_FEATURES = 2
# What a stretch can be. None has no distinct beats: it is noise, or ventricular fibrillation.
RHYTHM_CLASSES = (*AtrialActivity, None)
P_WAVES, NO_BEATS = RHYTHM_CLASSES.index(AtrialActivity.P_WAVES), RHYTHM_CLASSES.index(None)
CHOOSER_NAMES = ("p_chooser", "qrs_chooser")
BOUNDARY_NAMES = (("p_onset", "p_offset"), ("qrs_onset", "qrs_offset"), ("t_onset", "t_offset"))
BOUNDARIES = tuple(name for pair in BOUNDARY_NAMES for name in pair)
# A boundary regressor's outputs, in ms. Those of format 1 keep the correction in the shift.
SHIFT, EXPECTED_ERROR, CORRECTION = range(3)


@dataclass
class Machines:
    """The learners of one model, by name.

    The classifiers "first" and "second" score frames, "rhythm" stretches, and the choosers
    candidate waves. Each boundary has a regressor for the leads and, if readers of global
    boundaries taught it, one for the whole wave. "doubt" scores the result. A model of format 1
    has only the two classifiers and the regressors for the leads.

    `spreads` scales each boundary's differences between leads: at 0 all leads share one mark.
    """

    learners: dict[str, Learner] = field(default_factory=dict)
    spreads: dict[str, float] = field(default_factory=lambda: dict.fromkeys(BOUNDARIES, 1.0))
    is_global: bool = False
    is_format_1: bool = False


def global_name(boundary: str) -> str:
    return f"{boundary}_global"


def model_of(machines: Machines, options: TrainingOptions) -> Model:
    arrays = {
        key: array
        for name, learner in machines.learners.items()
        for key, array in learner.arrays(name).items()
    }
    version = _FORMAT_1_FEATURES if machines.is_format_1 else FEATURES_VERSION
    chosen = {name: value for name, value in asdict(options).items() if value is not None}
    method = GLOBAL_METHOD if machines.is_global else DEFAULT_METHOD
    return Model(method, arrays, {"features": version, "spreads": machines.spreads} | chosen)


@lru_cache(4)
def machines_of(model: Model) -> Machines:
    """Unpack a model's learners. The result is cached, so callers must not change it."""
    version = model.parameters.get("features")
    if version not in (_FORMAT_1_FEATURES, FEATURES_VERSION):
        raise EcgStudioError("This model was made by another version of ECG Studio. Retrain it.")
    names = ["first", "second", *BOUNDARIES]
    if version == FEATURES_VERSION:
        names += ["rhythm", *CHOOSER_NAMES, "doubt"]
        names += [name for name in map(global_name, BOUNDARIES) if f"{name}.bias" in model.arrays]
    try:
        learners = {name: Learner.from_arrays(model.arrays, name) for name in names}
        spreads = {name: float(model.parameters["spreads"][name]) for name in BOUNDARIES}
    except KeyError as error:
        raise EcgStudioError("This model is incomplete. Retrain it.") from error
    return Machines(learners, spreads, model.method == GLOBAL_METHOD, version == _FORMAT_1_FEATURES)
