"""Reading and writing files: one module or package for each format."""

from ecgstudio.formats.finding import find_ecgs, read_names
from ecgstudio.formats.opening import open_ecg

__all__ = ["find_ecgs", "open_ecg", "read_names"]
