"""Commands that analyse records: detect, measure and report."""

from collections.abc import Iterator, Sequence
from typing import Annotated

import typer

from ecgstudio.cli import options
from ecgstudio.cli.console import Remarks, count, progress_bar
from ecgstudio.cli.window import needing_qt
from ecgstudio.core.model import Model
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.spans import Span
from ecgstudio.formats.csv_text import csv_writer
from ecgstudio.formats.measurements_csv import MEASUREMENT_COLUMNS, measurement_row
from ecgstudio.formats.waves_csv import WAVE_COLUMNS
from ecgstudio.study.batch import detect_sources
from ecgstudio.study.models import choose_model
from ecgstudio.study.readings import Reading
from ecgstudio.study.sources import Source, Sources

Jobs = Annotated[
    int | None,
    typer.Option("--jobs", min=1, metavar="N", help="Processes to use; all cores by default."),
]


def detect(
    paths: options.Paths,
    out: options.Out,
    method: options.Method = None,
    model: options.ModelFile = None,
    jobs: Jobs = None,
    records: options.Records = None,
    fs: options.Fs = None,
    units: options.Units = None,
    annotator: options.Annotator = None,
) -> None:
    """Find the P, QRS and T waves and write them as CSV."""
    chosen, remarks, failed = choose_model(method, model), Remarks(), set()
    with options.open_sources(records, fs, units, annotator) as sources:
        found = sources.find(paths, out)
    with csv_writer(out) as table, progress_bar("Detecting") as progress:
        table.writerow(WAVE_COLUMNS)
        for part in detect_sources(found, chosen, sources.options, jobs, progress):
            table.write_lines(part.lines)
            remarks.warn(part.source.name, part.messages)
            if part.error and part.source not in failed:
                failed.add(part.source)
                remarks.fail(part.error)
        _stop_if_all_failed(remarks, found)
    remarks.finish(f"Wrote the waves of {count(len(found) - len(failed), 'record')} to {out}")


def measure(
    paths: options.Paths,
    out: options.Out,
    method: options.Method = None,
    model: options.ModelFile = None,
    records: options.Records = None,
    fs: options.Fs = None,
    units: options.Units = None,
    annotator: options.Annotator = None,
) -> None:
    """Write each record's rate, intervals and axes as CSV."""
    chosen, remarks = choose_model(method, model) if method or model else None, Remarks()
    with options.open_sources(records, fs, units, annotator) as sources:
        found = sources.find(paths, out)
        with csv_writer(out) as table:
            table.writerow(MEASUREMENT_COLUMNS)
            for name, reading in _readings(sources, found, chosen, remarks):
                table.writerow(
                    measurement_row(name, reading.measure(), reading.status, reading.reader)
                )
    remarks.finish(f"Wrote {count(len(found) - remarks.failures, 'row')} to {out}")


def report(
    path: options.OnePath,
    out: options.Out,
    method: options.Method = None,
    model: options.ModelFile = None,
    records: options.Records = None,
    fs: options.Fs = None,
    units: options.Units = None,
    annotator: options.Annotator = None,
) -> None:
    """Print records at true scale, with masks and measurements, as a PDF."""
    chosen, remarks = choose_model(method, model) if method or model else None, Remarks()
    with needing_qt():
        from ecgstudio.gui.report import write_report_headless
    with options.open_sources(records, fs, units, annotator) as sources:
        readings = _readings(sources, sources.find([path], out), chosen, remarks)
        pages = write_report_headless((reading for _, reading in readings), out)
    remarks.finish(f"Wrote {count(pages, 'page')} to {out}")


def _readings(
    sources: Sources, found: Sequence[Source], model: Model | None, remarks: Remarks
) -> Iterator[tuple[str, Reading]]:
    with progress_bar("Analysing") as progress:
        for done, source in enumerate(found):
            step = progress.part(done / len(found), (done + 1) / len(found))
            try:
                reading = sources.reading(source, model, step)
            except EcgStudioError as error:
                remarks.fail(error)
                continue
            recording = reading.recording
            findings = reading.sheet.findings.of_whole(Span(0, recording.n_samples))
            remarks.warn(source.name, (*recording.warnings, *findings.notes(recording.fs_hz)))
            yield source.name, reading
    _stop_if_all_failed(remarks, found)


def _stop_if_all_failed(remarks: Remarks, found: Sequence[Source]) -> None:
    """Leave an earlier output as it is, rather than replace it by an empty one."""
    if remarks.failures == len(found):
        raise typer.Exit(1)
