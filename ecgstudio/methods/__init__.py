"""The detection methods. To add one, write a module with a `METHOD` and list it in `METHODS`."""

from importlib import import_module
from typing import NamedTuple

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.methods.interface import Method

DEFAULT_METHOD = "lssvm"
GLOBAL_METHOD = "lssvm-global"
_KERNEL = "published.kernel_methods"


class MethodEntry(NamedTuple):
    title: str
    module: str
    attribute: str = "METHOD"
    explanation: str = ""


METHODS = {
    DEFAULT_METHOD: MethodEntry(
        "Each lead has its own boundaries (standard)",
        "lssvm",
        explanation="A wave starts and ends where it is seen to in each lead. Choose this to "
        "measure single leads, or to compare them.",
    ),
    GLOBAL_METHOD: MethodEntry(
        "One boundary for all leads",
        "lssvm",
        "GLOBAL",
        "A wave starts and ends once, as if read from superimposed leads. Choose this if you "
        "report only global intervals: they read a little shorter, the QT by about 10 ms.",
    ),
    "flssvm-slope": MethodEntry(
        "Fuzzy LS-SVM on slope, QRS only (Nagal and Sharma)", _KERNEL, "FLSSVM_SLOPE"
    ),
    "flssvm-entropy": MethodEntry(
        "Fuzzy LS-SVM on entropy, QRS only (Nagal and Sharma)", _KERNEL, "FLSSVM_ENTROPY"
    ),
    "flssvm-combined": MethodEntry(
        "Fuzzy LS-SVM on combined entropy, QRS only (Nagal and Sharma)", _KERNEL, "FLSSVM_COMBINED"
    ),
    "lssvm-cascade": MethodEntry("LS-SVM cascade (Sharma)", _KERNEL, "LSSVM_CASCADE"),
    "svm-cascade": MethodEntry("SVM cascade (Mehta and Lingayat)", _KERNEL, "SVM_CASCADE"),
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
