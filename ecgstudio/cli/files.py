"""Commands that move data in and out: import, export, convert and fetch."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from ecgstudio.cli import options
from ecgstudio.cli.console import Remarks, progress_bar, tell
from ecgstudio.cli.destination import destination, is_stream, title_of
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.words import count
from ecgstudio.formats.interface import NO_LAYOUT, SignalLayout
from ecgstudio.formats.readers.finding import search_ecgs
from ecgstudio.formats.writers.signal_csv import write_signal_csv
from ecgstudio.study.readers.names import named_reviewer
from ecgstudio.study.storage.database import is_study
from ecgstudio.study.storage.records import id_of
from ecgstudio.study.study import OpenStudy
from ecgstudio.tasks import importing
from ecgstudio.tasks.layouts import read_options
from ecgstudio.tasks.merging import merge_study


class DataSet(StrEnum):
    LUDB = "ludb"


def _known_format(name: str) -> str:
    from ecgstudio.formats.writers.export import EXPORT_FORMATS

    if name not in EXPORT_FORMATS:
        raise BadParameter(f"“{name}” is not an export format: use {', '.join(EXPORT_FORMATS)}.")
    return name


def import_files(
    study_path: options.StudyPath,
    paths: options.Paths,
    records: options.Records = None,
    fs: options.Fs = None,
    units: options.Units = None,
    annotator: options.Annotator = None,
    layout: SignalLayout = NO_LAYOUT,
) -> None:
    """Add ECGs and their annotations to a study, or merge a colleague's study into it."""
    studies = [path for path in paths if is_study(path)]
    others = [path for path in paths if path not in studies]
    if studies and records:
        raise EcgStudioError(f"{studies[0]}: a study is merged whole. Leave out --records.")
    search, remarks = search_ecgs(others, options.names_in(records)), Remarks()
    remarks.passed_over(search)
    files = search.files
    if not files and not studies:
        raise EcgStudioError(f"{', '.join(map(str, paths))}: no ECG records were found.")
    with OpenStudy(study_path) as study, progress_bar("Importing") as progress:
        for path in studies:
            tell(f"{path}: {merge_study(study.database, path, progress).summary}")
        report = importing.import_files(
            study.database, files, read_options(fs, units, annotator, layout), progress
        )
        for name in report.added:
            remarks.warn(name, study.layers(id_of(study.database, name)).record.warnings)
    for failure in report.failures:
        remarks.fail(failure)
    if others:
        known = f"; {len(report.duplicates)} already there" if report.duplicates else ""
        remarks.finish(f"Added {count(len(report.added), 'record')} to {study_path}{known}")


def export(
    study_path: options.StudyPath,
    out: options.Out,
    format_name: Annotated[
        str,
        Option(
            "--format", metavar="wfdb|csv|json|npz|aecg", callback=_known_format, help="The format."
        ),
    ],
    set_name: options.SetName = None,
    version: Annotated[
        int | None,
        Option("--set-version", metavar="N", help="Only this frozen version of the set."),
    ] = None,
    detections: Annotated[
        bool, Option("--detections", help="Include the marks of records that nobody approved.")
    ] = False,
    reader: options.Reader = None,
) -> None:
    """Write a study's records and approved marks, with a manifest."""
    from ecgstudio.formats.writers.export.format_table import WRITERS
    from ecgstudio.tasks.exporting import export_study

    suffix, remarks = WRITERS[format_name].single_suffix, Remarks()
    if is_stream(out) and not suffix:
        raise BadParameter(f"An export as {format_name} is a folder.", param_hint="--out")
    if reader is not None and version is not None:
        raise BadParameter("A frozen version has one set of labels.", param_hint="--reader")
    with (
        destination(out, suffix=suffix or "") as target,
        OpenStudy(study_path, create=False) as study,
        progress_bar("Exporting") as progress,
    ):
        chosen = (
            study.sets.named(set_name or study.sets.all()[0].name) if set_name or version else None
        )
        frozen = {one.number: one for one in study.sets.versions(chosen.id)} if chosen else {}
        if version is not None and version not in frozen:
            raise EcgStudioError(f"{study_path}: that training set has no version {version}.")
        exported = export_study(
            study.database,
            target,
            format_name,
            training_set=chosen,
            version=frozen.get(version or 0),
            detections=detections,
            reviewer=None if reader is None else named_reviewer(study.database, reader),
            progress=progress,
        )
    for message in exported.left_out:
        remarks.fail(message)
    for message in exported.warnings:
        tell(f"Note: {message}")
    if exported.unreviewed:
        marks = (
            "unreviewed marks, which are not labels"
            if detections
            else "no marks; --detections adds them"
        )
        who = "nobody approved" if reader is None else f"{reader} did not approve"
        tell(f"Note: {who} {exported.unreviewed} of the records. They went with {marks}.")
    remarks.finish(f"Wrote {count(exported.total, 'record')} to {title_of(out)}")


def convert(
    path: options.OnePath,
    out: options.Out,
    records: options.Records = None,
    fs: options.Fs = None,
    units: options.Units = None,
    annotator: options.Annotator = None,
    layout: SignalLayout = NO_LAYOUT,
) -> None:
    """Write one record's signal as CSV: time_s, then each lead in mV."""
    remarks = Remarks()
    with (
        destination(out, records) as target,
        options.open_sources(records, fs, units, annotator, layout) as sources,
        progress_bar("Converting") as progress,
    ):
        found = sources.find(options.expanded([path]), target, remarks.passed_over)
        if len(found) > 1:
            raise EcgStudioError(
                f"{path}: this holds {len(found)} records. Name one file, "
                f"or one record with --records or by its path, such as {found[0].path}."
            )
        recording = sources.recording(found[0])
        write_signal_csv(recording, target, progress)
    remarks.warn(recording.name, recording.warnings)
    remarks.finish(
        f"Wrote {count(len(recording.leads), 'lead')} at {recording.fs_hz:g} Hz to {title_of(out)}"
    )


def fetch(
    data_set: Annotated[DataSet, Argument(metavar="ludb", help="The data set.")],
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Where to put it.")],
) -> None:
    """Download the public reference set from PhysioNet. A second run resumes."""
    from ecgstudio.tasks.download import fetch_ludb

    with progress_bar("Downloading") as progress:
        fetch_ludb(folder, progress)
    tell(f"{data_set.upper()} is in {folder}")
