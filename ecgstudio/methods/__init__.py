"""The detection methods. To add one, write a module with a `METHOD` and list it in `METHODS`."""

from importlib import import_module
from typing import NamedTuple

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.methods.interface import Method

DEFAULT_METHOD = "lssvm"


class MethodEntry(NamedTuple):
    title: str
    module: str
    attribute: str = "METHOD"


METHODS = {
    "lssvm": MethodEntry("LS-SVM with time context", "lssvm"),
    "flssvm-slope": MethodEntry(
        "Fuzzy LS-SVM on slope, QRS only (Nagal and Sharma)",
        "published.kernel_methods",
        "FLSSVM_SLOPE",
    ),
    "flssvm-entropy": MethodEntry(
        "Fuzzy LS-SVM on entropy, QRS only (Nagal and Sharma)",
        "published.kernel_methods",
        "FLSSVM_ENTROPY",
    ),
    "flssvm-combined": MethodEntry(
        "Fuzzy LS-SVM on combined entropy, QRS only (Nagal and Sharma)",
        "published.kernel_methods",
        "FLSSVM_COMBINED",
    ),
    "lssvm-cascade": MethodEntry(
        "LS-SVM cascade (Sharma)", "published.kernel_methods", "LSSVM_CASCADE"
    ),
    "svm-cascade": MethodEntry(
        "SVM cascade (Mehta and Lingayat)", "published.kernel_methods", "SVM_CASCADE"
    ),
    "bayesian-network": MethodEntry(
        "Bayesian-regularised network (Parihar and Chouhan)", "published.network_method"
    ),
}


def get_method(name: str) -> Method:
    """Return a method by name, importing it on first use to keep start-up quick."""
    if name not in METHODS:
        raise EcgStudioError(f"There is no method '{name}'. Choose from: {', '.join(METHODS)}.")
    entry = METHODS[name]
    method: Method = getattr(import_module(f"{__name__}.{entry.module}"), entry.attribute)
    return method
