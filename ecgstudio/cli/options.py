"""The arguments and options that several commands share."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ecgstudio.formats import read_names
from ecgstudio.formats.interface import ReadOptions
from ecgstudio.methods import METHODS
from ecgstudio.study.sources import Sources
from ecgstudio.study.training.parts import Part

Paths = Annotated[list[Path], Argument(metavar="PATH...", help="ECG files, folders or studies.")]
OnePath = Annotated[Path, Argument(metavar="PATH", help="An ECG file, a folder or a study.")]
StudyPath = Annotated[Path, Argument(metavar="STUDY", help="The study file.")]
Out = Annotated[Path, Option("--out", help="Where to write the result.")]
Records = Annotated[
    Path | None,
    Option("--records", metavar="FILE", help="Only the records named here, one a line."),
]
Fs = Annotated[
    float | None, Option("--fs", metavar="HZ", help="The sampling rate, for files that give none.")
]
Units = Annotated[
    str | None, Option("--units", metavar="UNIT", help="mV, uV or V, for files that give no unit.")
]
Annotator = Annotated[
    str | None,
    Option("--annotator", metavar="EXT", help="The extension of the WFDB annotations to read."),
]
Method = Annotated[
    str | None, Option("--method", metavar="NAME", help=f"One of: {', '.join(METHODS)}.")
]
ModelFile = Annotated[
    Path | None,
    Option("--model", metavar="FILE", help="A model to use instead of the shipped one."),
]
SetName = Annotated[
    str | None, Option("--set", metavar="NAME", help="Only this training set of a study.")
]
PartName = Annotated[Part | None, Option("--part", help="Only this part of a study's records.")]


def names_in(records: Path | None) -> list[str] | None:
    return read_names(records) if records else None


def open_sources(
    records: Path | None, fs: float | None, units: str | None, annotator: str | None
) -> closing[Sources]:
    return closing(Sources(ReadOptions(fs, units, annotator), names_in(records)))
