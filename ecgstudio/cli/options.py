"""The arguments and options that several commands share."""

import math
import os
from contextlib import closing
from glob import glob
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from ecgstudio.ecg.leads import lead_name
from ecgstudio.ecg.protocol import BeatChoice
from ecgstudio.ecg.waves import GLOBAL
from ecgstudio.formats.interface import NO_LAYOUT, SignalLayout
from ecgstudio.formats.readers.common.units import mv_per_unit
from ecgstudio.formats.readers.finding import read_names
from ecgstudio.methods import METHODS
from ecgstudio.study.training.parts import Part
from ecgstudio.tasks.layouts import read_options
from ecgstudio.tasks.sources import Sources


def expanded(paths: list[Path] | None) -> list[Path]:
    """Expand * and ? in what names no file, since the shells of Windows leave that to us."""
    found = []
    for path in paths or ():
        is_pattern = not os.path.lexists(path) and {"*", "?"} & set(str(path))
        # Brackets are common in names, and mean nothing to those shells.
        matches = glob(str(path).replace("[", "[[]")) if is_pattern else []  # noqa: PTH207
        found += sorted(map(Path, matches)) or [path]
    return found


def _known_method(name: str | None) -> str | None:
    if name is not None and name not in METHODS:
        raise BadParameter(f"There is no method '{name}'. Choose from: {', '.join(METHODS)}.")
    return name


def _known_beats(name: str | None) -> str | None:
    if name is not None and name.upper() not in BeatChoice.__members__:
        raise BadParameter("Choose all, median or three.")
    return name


def _known_unit(unit: str | None) -> str | None:
    if unit is not None and mv_per_unit(unit) is None:
        raise BadParameter(f"“{unit}” is not a unit of voltage. Use mV, uV or V.")
    return unit


def _possible_rate(fs_hz: float | None) -> float | None:
    if fs_hz is not None and not 0 < fs_hz < math.inf:
        raise BadParameter("A sampling rate is a number above 0.")
    return fs_hz


Paths = Annotated[
    list[Path],
    Argument(metavar="PATH...", callback=expanded, help="ECG files, folders or studies."),
]
OnePath = Annotated[Path, Argument(metavar="PATH", help="An ECG file, a folder or a study.")]
StudyPath = Annotated[Path, Argument(metavar="STUDY", help="The study file.")]
Out = Annotated[
    Path, Option("--out", readable=False, help="Where to write the result; - is standard output.")
]
Records = Annotated[
    Path | None,
    Option("--records", metavar="FILE", help="Only the records named here, one a line."),
]
Fs = Annotated[
    float | None,
    Option(
        "--fs",
        metavar="HZ",
        callback=_possible_rate,
        help="The sampling rate, for files that give none.",
    ),
]
Units = Annotated[
    str | None,
    Option(
        "--units",
        metavar="UNIT",
        callback=_known_unit,
        help="mV, uV or V, for files that give no unit.",
    ),
]
Annotator = Annotated[
    str | None,
    Option("--annotator", metavar="EXT", help="The extension of the WFDB annotations to read."),
]
Method = Annotated[
    str | None,
    Option(
        "--method", metavar="NAME", callback=_known_method, help=f"One of: {', '.join(METHODS)}."
    ),
]
ModelFile = Annotated[
    Path | None,
    Option("--model", metavar="FILE", help="A model to use instead of the shipped one."),
]
SetName = Annotated[
    str | None, Option("--set", metavar="NAME", help="Only this training set of a study.")
]
Reader = Annotated[
    str | None,
    Option("--reader", metavar="NAME", help="A study's marks as this reader is shown them."),
]
Lead = Annotated[
    str | None,
    Option(
        "--lead",
        metavar="NAME[,FALLBACK]",
        help="Measure in this lead, or with global over all leads. By default, as the study says.",
    ),
]
Beats = Annotated[
    str | None,
    Option(
        "--beats",
        metavar="all|median|three",
        callback=_known_beats,
        help="Measure all beats, the median beat, or three consecutive beats.",
    ),
]
PartName = Annotated[Part | None, Option("--part", help="Only this part of a study's records.")]


def protocol_overrides(lead: str | None, beats: str | None) -> dict[str, Any]:
    """Return the fields of a measuring protocol that the flags set."""
    fields: dict[str, Any] = {"beats": BeatChoice[beats.upper()]} if beats else {}
    if lead is not None:
        names = [lead_name(name) for name in lead.split(",") if name.strip()]
        if not 1 <= len(names) <= 2:
            raise BadParameter(
                "Name a lead, or a lead and its fallback: II,V5.", param_hint="--lead"
            )
        names = [] if names[0].casefold() == GLOBAL else names
        fields |= dict(zip(("lead", "fallback_lead"), [*names, None, None], strict=False))
    return fields


def names_in(records: Path | None) -> list[str] | None:
    return read_names(records) if records else None


def open_sources(
    records: Path | None,
    fs: float | None,
    units: str | None,
    annotator: str | None,
    layout: SignalLayout = NO_LAYOUT,
) -> closing[Sources]:
    return closing(Sources(read_options(fs, units, annotator, layout), names_in(records)))
