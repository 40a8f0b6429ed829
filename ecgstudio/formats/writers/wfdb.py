"""Write a record as WFDB, with an annotation file for each lead as in LUDB."""

import errno
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.arrays import Ints
from ecgstudio.ecg.imported_labels import DIAGNOSIS_TAG, TimedLabel
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.waves import Edge, Kind, Mark
from ecgstudio.formats import wfdb_common as mit
from ecgstudio.formats.wfdb_common import Annotation, Coverage, lead_extensions, wfdb_io
from ecgstudio.formats.writers.output import chunks
from ecgstudio.formats.writers.quantising import quantiser_for

_CODE_OF_KIND = {Kind.P: mit.P_WAVE, Kind.QRS: mit.NORMAL_BEAT, Kind.T: mit.T_WAVE}


def write_wfdb(
    recording: Recording, labels: Labels, folder: Path, stem: str, progress: Progress
) -> list[str]:
    """Write into a scratch folder and return the files' names. `stem` is a valid record name."""
    quantiser = quantiser_for(recording, progress.part(0, 0.5))
    first = checksums = np.zeros(len(recording.leads), np.int64)
    with (folder / f"{stem}.dat").open("wb") as file:
        for start, signal_mv in chunks(recording, progress.part(0.5, 0.9)):
            counts = quantiser.counts(signal_mv)
            first = first if start else counts[:, 0].astype(np.int64)
            checksums = (checksums + counts.sum(axis=1, dtype=np.int64) + 2**15) % 2**16 - 2**15
            file.write(_encode_signal(counts, folder / f"{stem}.dat.part"))
    # `wrsamp` would write the header too, but needs the whole signal in memory.
    gain, bits = quantiser
    rate, gain_text = (np.format_float_positional(one, trim="-") for one in (recording.fs_hz, gain))
    lines = [f"{stem} {len(recording.leads)} {rate} {recording.n_samples}"]
    for lead, value, checksum in zip(recording.leads, first, checksums, strict=True):
        label = " ".join(lead.split())
        lines.append(f"{stem}.dat {bits} {gain_text}(0)/mV {bits} 0 {value} {checksum} 0 {label}")
    reviewed = any(labels.spans)
    status = "reviewed labels" if reviewed else "unreviewed machine output, not labels"
    lines.append(f"{mit.EXPORT_COMMENT} The annotations are {status}.")
    (folder / f"{stem}.hea").write_text("\n".join([*lines, ""]), "utf-8", "replace", newline="")
    extensions = lead_extensions(recording.leads)
    for index in progress.part(0.9, 1).each(range(len(extensions))):
        waves = labels.delineation.waves
        marks = ((wave.kind, mark) for wave in waves if (mark := wave.marks[index]))
        coverage = Coverage(labels.spans[index], labels.kinds, reviewed)
        content = encode_annotations(_annotations(marks, coverage), recording.fs_hz)
        (folder / f"{stem}.{extensions[index]}").write_bytes(content)
    return [f"{stem}.{extension}" for extension in ("hea", "dat", *extensions)]


def write_record_labels(
    folder: Path, stem: str, fs_hz: float, tags: Sequence[str], labels: Sequence[TimedLabel]
) -> list[str]:
    """Add tags to a header just written, and beat types and rhythms in a file of their own."""
    codes = [tag.removeprefix(DIAGNOSIS_TAG) for tag in tags if tag.startswith(DIAGNOSIS_TAG)]
    with (folder / f"{stem}.hea").open(
        "a", encoding="utf-8", errors="replace", newline=""
    ) as header:
        header.write(f"# Dx: {','.join(codes)}\n" if codes else "")
        header.write(f"# {mit.TAGS_COMMENT} {json.dumps(list(tags))}\n" if tags else "")
    if not labels:
        return []
    code_of = {symbol: code for code, symbol in mit.BEAT_SYMBOLS.items()}
    annotations = (
        Annotation(sample, code_of[text])
        if kind == "beat"
        else Annotation(sample, mit.RHYTHM_CHANGE, text=f"({text}")
        for sample, kind, text in labels
    )
    (folder / f"{stem}.atr").write_bytes(encode_annotations(annotations, fs_hz))
    return [f"{stem}.atr"]


def _encode_signal(counts: Ints, scratch: Path) -> bytes:
    """Encode leads × samples with wfdb, which cannot append to a file and so is given its own."""
    # Its write gives no reason for a failure, and may not notice one. The size shows it.
    try:
        wfdb_io().wr_dat_file(str(scratch), str(8 * counts.itemsize), counts.T, 0)
    except OSError as error:
        if error.errno:
            raise
    content = scratch.read_bytes()
    scratch.unlink()
    if len(content) < counts.nbytes:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    return content


def _annotations(marks: Iterable[tuple[Kind, Mark]], coverage: Coverage) -> list[Annotation]:
    notes = ["reviewed" if coverage.reviewed else "unreviewed"]
    notes.append(" ".join(["kinds", *(kind for kind in Kind if kind in coverage.kinds)]))
    notes += [f"valid {span.start} {span.stop}" for span in coverage.spans]
    found = [Annotation(0, mit.NOTE, text=f"{mit.NOTE_PREFIX} {note}") for note in notes]
    for kind, mark in marks:
        if mark.known(Edge.ONSET) is not None:
            found.append(Annotation(mark.onset, mit.OPEN, mit.NUM_OF_KIND[kind]))
        found.append(Annotation(mark.peak, _CODE_OF_KIND[kind]))
        if mark.known(Edge.OFFSET) is not None:
            found.append(Annotation(mark.offset, mit.CLOSE, mit.NUM_OF_KIND[kind]))
    return sorted(found, key=lambda annotation: annotation.sample)


def encode_annotations(annotations: Iterable[Annotation], fs_hz: float) -> bytes:
    """Encode annotations in time order. `wfdb.wrann` refuses extensions such as `v1`."""
    encode = wfdb_io().annotation.field2bytes
    resolution = Annotation(0, mit.NOTE, text=f"## time resolution: {fs_hz:.12g}")
    content, previous = bytearray(), resolution
    for one in (resolution, *annotations):
        step = one.sample - previous.sample
        content.extend(encode("samptype", (step, one.code), {one.code: one.code}))
        if one.num != previous.num:
            content.extend(encode("num", one.num, None))
        if one.text:
            content.extend(encode("aux_note", one.text, None))
        previous = one
    return bytes(content + b"\0\0")
