"""The model that a command or a call asks for: a method's shipped one, or one from a file."""

from pathlib import Path

from ecgstudio.core.model import Model
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.formats.interface import FileError
from ecgstudio.formats.model_file import load_model, shipped_model
from ecgstudio.methods import DEFAULT_METHOD, METHODS, get_method


def choose_model(method_name: str | None = None, given: Model | Path | None = None) -> Model:
    """Return the model given or in a file, or else the shipped model of a method."""
    get_method(method_name or DEFAULT_METHOD)
    if given is None:
        return shipped_model(method_name or DEFAULT_METHOD)
    model = given if isinstance(given, Model) else _checked(load_model(given), given)
    if method_name not in (None, model.method):
        name = given if isinstance(given, Path) else f"Model {model.id}"
        raise EcgStudioError(
            f"{name}: this model is of the method {model.method}, not {method_name}."
        )
    return model


def choose_parent(method_name: str | None, given: Model | Path | None) -> Model | None:
    """As `choose_model`, but "default" names the shipped model, and None no model at all."""
    get_method(method_name or DEFAULT_METHOD)
    if given is None:
        return None
    return choose_model(method_name, None if given == Path("default") else given)


def _checked(model: Model, path: Path) -> Model:
    """Try a model from outside once, so that a misfit fails here and by name."""
    if model.method not in METHODS:
        raise FileError(path, "this model uses a method that this ECG Studio lacks. Update it.")
    try:
        get_method(model.method).detect(model, synthetic_example(duration_s=3).record)
    except (EcgStudioError, LookupError, TypeError, ValueError) as error:
        raise FileError(path, "this model does not fit its method: it is damaged.") from error
    return model
