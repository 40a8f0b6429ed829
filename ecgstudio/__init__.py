"""ECG Studio: review, correct and learn the P, QRS and T waves of ECGs.

For research and annotation, not diagnosis. The public API is `__all__`; docs/python.md lists it.
"""

from ecgstudio.api import detect, measure, read, train
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.record import Record
from ecgstudio.study.study import Study

__all__ = ["EcgStudioError", "Record", "Study", "detect", "measure", "read", "train"]
