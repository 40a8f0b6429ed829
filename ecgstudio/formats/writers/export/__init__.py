"""Export records and their waves, with a manifest of provenance and credits."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.formats.interface import FileError
from ecgstudio.formats.readers.opening import source_of
from ecgstudio.formats.writers.export import staging
from ecgstudio.formats.writers.export.descriptions import record_summary, to_json
from ecgstudio.formats.writers.export.format_table import WRITERS
from ecgstudio.formats.writers.export.item import DistinctNames, ExportItem, file_stem
from ecgstudio.formats.writers.output import is_source, refuse_to_replace_ecg

__all__ = ["EXPORT_FORMATS", "ExportItem", "export_records", "export_warnings"]

EXPORT_FORMATS = {name: writer.title for name, writer in WRITERS.items()}
_CREDITS = (
    "The signals and any imported annotations keep the licence and credit of their source.",
    "ECG Studio's shipped models learned from LUDB 1.0.1 (ODC-By 1.0): Kalyakulina et al., "
    "IEEE Access 8:186181, 2020; and the QT Database (ODC-By 1.0): Laguna et al., Computers in "
    "Cardiology 24:673, 1997; on PhysioNet: Goldberger et al., Circulation 101(23):e215, 2000.",
    "They also learned from the Resting ECG Segmentation Dataset (CC BY 4.0): Liu et al., Expert "
    "Syst Appl 283:127955, 2025; Zheng et al., Sci Data 7:48, 2020.",
)


def export_records(
    items: Sequence[ExportItem],
    out: Path,
    format_name: str,
    provenance: Mapping[str, Any],
    progress: Progress = SILENT,
) -> Path:
    """Write all of the export or none of it, and return the manifest's path.

    `out` is one file if it ends in the format's own suffix (csv, json, npz), and else a folder.
    Each item is asked for once, so `items` may load them on demand.
    """
    if format_name not in WRITERS:
        raise EcgStudioError(f"“{format_name}” is not an export format: use {', '.join(WRITERS)}.")
    if not len(items):
        raise EcgStudioError("There are no records to export.")
    writer = WRITERS[format_name]
    single = out.name if out.suffix.lower() == writer.single_suffix else None
    folder = out.parent if single else out
    checking = progress.part(0.95, 1)
    with staging.scratch_folder(folder, out) as scratch:
        manifest_path = _manifest_path(folder, single, format_name)
        replaceable = staging.unchanged_files(manifest_path, progress.part(0, 0))
        if single and single not in replaceable:
            refuse_to_replace_ecg(out)
            replaceable.add(single)
        records, names = [], DistinctNames()
        warnings: list[str] = []
        with writer.start(scratch, single, warnings) as add:
            for index in range(len(items)):
                part = progress.part(0.95 * index / len(items), 0.95 * (index + 1) / len(items))
                part.update(0)
                item = items[index]
                _check(item, folder, replaceable)
                name = item.recording.name
                if not single or format_name == "npz":
                    name = file_stem(name, ascii_only=format_name == "wfdb")
                record_id = names.distinct(name)
                records.append(
                    record_summary(item, record_id) | {"files": add(item, record_id, part)}
                )
        files = list(dict.fromkeys(name for record in records for name in record["files"]))
        checksums = {name: staging.digest(scratch / name, checking) for name in files}
        manifest = _manifest(format_name, provenance) | {"records": records, "sha256": checksums}
        manifest |= {"warnings": warnings} if warnings else {}
        (scratch / manifest_path.name).write_text(to_json(manifest, 1) + "\n", "utf-8")
        if staging.read_manifest(manifest_path):
            replaceable.add(manifest_path.name)
        staging.move_into_place(scratch, [*files, manifest_path.name], replaceable)
    return manifest_path


def export_warnings(manifest_path: Path) -> list[str]:
    """Return what the user should know about a finished export."""
    return list((staging.read_manifest(manifest_path) or {}).get("warnings", ()))


def _manifest_path(folder: Path, single: str | None, format_name: str) -> Path:
    """Return the manifest's path, which names the format if the folder holds another export."""
    if single:
        return folder / f"{single}.manifest.json"
    usual, own = folder / "manifest.json", folder / f"manifest.{format_name}.json"
    same_format = (staging.read_manifest(usual) or {}).get("format") == format_name
    return usual if same_format or not (usual.exists() or own.exists()) else own


def _check(item: ExportItem, folder: Path, replaceable: set[str]) -> None:
    recording = item.recording
    if tuple(item.labels.delineation.leads) != tuple(recording.leads):
        raise EcgStudioError(f"{recording.name}: its waves belong to other leads than its signal.")
    source = source_of(recording)
    for name in (source.name, f"signals/{source.name}") if source else ():
        if name in replaceable and is_source(folder / name, recording):
            raise FileError(
                folder / name, "a record is being read from this file. Export elsewhere."
            )


def _manifest(format_name: str, provenance: Mapping[str, Any]) -> dict[str, Any]:
    try:
        version = metadata.version("ecgstudio")
    except metadata.PackageNotFoundError:
        version = "unknown"
    given = provenance.get("credits") or ()
    return {
        "manifest": staging.MANIFEST_MARK,
        "version": 1,
        "format": format_name,
        "software": f"ECG Studio {version}",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "provenance": provenance,
        "credits": [*(given if isinstance(given, list | tuple) else [given]), *_CREDITS],
    }
