"""Commands that analyse records: detect, measure and report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

import typer

from ecgstudio.cli import options
from ecgstudio.cli.console import Remarks, progress_bar
from ecgstudio.cli.destination import destination, title_of
from ecgstudio.cli.window import needing_qt
from ecgstudio.core.model import Model
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.words import count
from ecgstudio.formats.interface import NO_LAYOUT, SignalLayout
from ecgstudio.formats.writers.csv_text import csv_writer
from ecgstudio.formats.writers.measurements_csv import LEAD_COLUMNS, MEASUREMENT_COLUMNS
from ecgstudio.formats.writers.waves_csv import WAVE_COLUMNS
from ecgstudio.tasks.batch import detect_sources
from ecgstudio.tasks.model_choice import choose_model
from ecgstudio.tasks.readings import Reading
from ecgstudio.tasks.sources import RecordSource, Sources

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
    layout: SignalLayout = NO_LAYOUT,
) -> None:
    """Find the P, QRS and T waves and write them as CSV."""
    chosen, remarks, failed = choose_model(method, model), Remarks(), set()
    with destination(out, model, records) as target:
        with options.open_sources(records, fs, units, annotator, layout) as sources:
            found = sources.find(paths, target, remarks.passed_over)
        with csv_writer(target) as table, progress_bar("Detecting") as progress:
            table.writerow(WAVE_COLUMNS)
            for part in detect_sources(found, chosen, sources.options, jobs, progress):
                table.write_lines(part.lines)
                remarks.warn(part.source.name, part.messages)
                if part.error and part.source not in failed:
                    failed.add(part.source)
                    remarks.fail(part.error)
            _stop_if_none_done(len(found) - len(failed))
    done = count(len(found) - len(failed), "record")
    remarks.finish(f"Wrote the waves of {done} to {title_of(out)}")


def measure(
    paths: options.Paths,
    out: options.Out,
    method: options.Method = None,
    model: options.ModelFile = None,
    records: options.Records = None,
    fs: options.Fs = None,
    units: options.Units = None,
    annotator: options.Annotator = None,
    layout: SignalLayout = NO_LAYOUT,
    reader: Annotated[
        str | None,
        typer.Option(
            "--reader",
            metavar="NAME|all",
            help="A study's marks as this reader is shown them; with all, a row for each reader.",
        ),
    ] = None,
    lead: options.Lead = None,
    beats: options.Beats = None,
    per_lead: Annotated[
        bool, typer.Option("--per-lead", help="A row of intervals and amplitudes for each lead.")
    ] = False,
) -> None:
    """Write each record's rate, intervals and axes as CSV."""
    overrides = options.protocol_overrides(lead, beats)
    chosen, remarks = choose_model(method, model) if method or model else None, Remarks()
    with (
        destination(out, model, records) as target,
        options.open_sources(records, fs, units, annotator, layout) as sources,
    ):
        found, rows = sources.find(paths, target, remarks.passed_over), 0
        with csv_writer(target) as table:
            table.writerow(LEAD_COLUMNS if per_lead else MEASUREMENT_COLUMNS)
            for name, reading in _readings(sources, found, chosen, reader, remarks, overrides):
                for row in reading.rows(name, per_lead):
                    table.writerow(row)
                    rows += 1
    remarks.finish(f"Wrote {count(rows, 'row')} to {title_of(out)}")


def report(
    path: options.OnePath,
    out: options.Out,
    method: options.Method = None,
    model: options.ModelFile = None,
    records: options.Records = None,
    fs: options.Fs = None,
    units: options.Units = None,
    annotator: options.Annotator = None,
    layout: SignalLayout = NO_LAYOUT,
    reader: options.Reader = None,
    lead: options.Lead = None,
    beats: options.Beats = None,
    notes: Annotated[bool, typer.Option("--notes", help="Print the reader's note too.")] = False,
) -> None:
    """Print records at true scale, with masks and measurements, as a PDF."""
    chosen, remarks = choose_model(method, model) if method or model else None, Remarks()
    with needing_qt():
        from ecgstudio.gui.report.pages import write_report_headless
    with (
        destination(out, model, records, suffix=".pdf") as target,
        options.open_sources(records, fs, units, annotator, layout) as sources,
    ):
        found = sources.find(options.expanded([path]), target, remarks.passed_over)
        overrides = options.protocol_overrides(lead, beats)
        readings = _readings(sources, found, chosen, reader, remarks, overrides)
        printed = write_report_headless((reading for _, reading in readings), target, notes)
    for message in printed.left_out:
        remarks.fail(message)
    remarks.finish(f"Wrote {count(printed.pages, 'page')} to {title_of(out)}")


def _readings(
    sources: Sources,
    found: Sequence[RecordSource],
    model: Model | None,
    reader: str | None,
    remarks: Remarks,
    overrides: Mapping[str, Any],
) -> Iterator[tuple[str, Reading]]:
    sources.check_reader(found, reader)
    n_done = 0
    with progress_bar("Analysing") as progress:
        for number, source in enumerate(found):
            step = progress.part(number / len(found), (number + 1) / len(found))
            try:
                readings = sources.readings(source, model, reader, step, overrides)
            except EcgStudioError as error:
                remarks.fail(error)
                continue
            n_done += 1
            for reading in readings:
                recording = reading.recording
                findings = reading.markup.findings.of_whole(Span(0, recording.n_samples))
                remarks.warn(source.name, (*recording.warnings, *findings.notes(recording.fs_hz)))
                if (leads := reading.protocol.leads) and not _has_any(recording.leads, leads):
                    remarks.warn(
                        source.name, [f"No intervals: there is no lead {' or '.join(leads)}."]
                    )
                yield source.name, reading
    _stop_if_none_done(n_done)


def _has_any(leads: Sequence[str], wanted: Sequence[str]) -> bool:
    return not set(map(str.casefold, leads)).isdisjoint(map(str.casefold, wanted))


def _stop_if_none_done(n_done: int) -> None:
    """Leave an earlier output as it is, rather than replace it by an empty one."""
    if not n_done:
        raise typer.Exit(1)
