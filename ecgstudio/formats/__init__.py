"""Reading and writing files: one module or package for each format."""

from ecgstudio.formats.finding import read_names, search_ecgs
from ecgstudio.formats.opening import open_ecg

__all__ = ["open_ecg", "read_names", "search_ecgs"]
