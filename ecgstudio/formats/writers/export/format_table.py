"""One writer for each export format. Each fills a scratch folder, a record at a time."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.formats.writers.aecg import fits_aecg, write_aecg
from ecgstudio.formats.writers.csv_text import csv_writer
from ecgstudio.formats.writers.export.descriptions import record_json
from ecgstudio.formats.writers.export.item import ExportItem
from ecgstudio.formats.writers.export.npz import write_arrays
from ecgstudio.formats.writers.signal_csv import write_signal_csv
from ecgstudio.formats.writers.waves_csv import WAVE_COLUMNS, wave_lines
from ecgstudio.formats.writers.wfdb import write_record_labels, write_wfdb

# Writes an item under its distinct id, and returns the files that hold it.
AddRecord = Callable[[ExportItem, str, Progress], list[str]]


class Writer(NamedTuple):
    """An export format.

    `start` takes the folder, the file's name if all goes into one, and a list to add warnings to.
    """

    title: str
    start: Callable[[Path, str | None, list[str]], AbstractContextManager[AddRecord]]
    single_suffix: str | None = None


@contextmanager
def _wfdb(folder: Path, single: str | None, warnings: list[str]) -> Iterator[AddRecord]:
    def add(item: ExportItem, stem: str, progress: Progress) -> list[str]:
        files = write_wfdb(item.recording, item.labels, folder, stem, progress)
        fs_hz = item.recording.fs_hz
        return files + write_record_labels(folder, stem, fs_hz, item.tags, item.timed_labels)

    yield add


@contextmanager
def _aecg(folder: Path, single: str | None, warnings: list[str]) -> Iterator[AddRecord]:
    def add(item: ExportItem, stem: str, progress: Progress) -> list[str]:
        if not fits_aecg(item.recording, item.labels):
            raise EcgStudioError(f"{item.recording.name} is too long for aECG. Export it as WFDB.")
        reader = str(item.details.get("reader") or "")
        path = folder / f"{stem}.xml"
        warnings.extend(write_aecg(item.recording, item.labels, reader, path, progress))
        return [path.name]

    yield add


@contextmanager
def _csv(folder: Path, single: str | None, warnings: list[str]) -> Iterator[AddRecord]:
    name = single or "waves.csv"
    with csv_writer(folder / name) as table:
        table.writerow(WAVE_COLUMNS)

        def add(item: ExportItem, record_id: str, progress: Progress) -> list[str]:
            for line in wave_lines(record_id, item.labels.delineation):
                progress.update(0)
                table.write_lines(line)
            if single:
                return [name]
            write_signal_csv(item.recording, folder / "signals" / f"{record_id}.csv", progress)
            return [name, f"signals/{record_id}.csv"]

        yield add


@contextmanager
def _json(folder: Path, single: str | None, warnings: list[str]) -> Iterator[AddRecord]:
    def add_file(item: ExportItem, stem: str, progress: Progress) -> list[str]:
        with (folder / f"{stem}.json").open("w", encoding="utf-8") as own:
            own.writelines(record_json(item, stem, progress))
        return [f"{stem}.json"]

    if single is None:
        yield add_file
        return
    with (folder / single).open("w", encoding="utf-8") as file:
        opening = file.write('{"records": [')

        def add(item: ExportItem, record_id: str, progress: Progress) -> list[str]:
            file.write(",\n" if file.tell() > opening else "\n")
            file.writelines(record_json(item, record_id, progress))
            return [single]

        yield add
        file.write("\n]}\n")


@contextmanager
def _npz(folder: Path, single: str | None, warnings: list[str]) -> Iterator[AddRecord]:
    def create(name: str) -> zipfile.ZipFile:
        return zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED, compresslevel=1)

    with ExitStack() as stack:
        shared = stack.enter_context(create(single)) if single else None

        def add(item: ExportItem, stem: str, progress: Progress) -> list[str]:
            if shared:
                write_arrays(shared, f"{stem}/", item, progress)
            else:
                with create(f"{stem}.npz") as archive:
                    write_arrays(archive, "", item, progress)
            return [single or f"{stem}.npz"]

        yield add


WRITERS = {
    "wfdb": Writer("WFDB, with an annotation file for each lead", _wfdb),
    "csv": Writer("CSV table of waves", _csv, ".csv"),
    "json": Writer("JSON, with the origin of each boundary", _json, ".json"),
    "npz": Writer("NumPy arrays of signals and masks", _npz, ".npz"),
    "aecg": Writer("HL7 annotated ECG", _aecg),
}
