"""Open a DICOM file with pydicom, and make a record of its waveform and annotations."""

import io
import warnings
from pathlib import Path
from typing import Any

from ecgstudio.ecg.waves import Kind
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common import assembly, limits
from ecgstudio.formats.readers.common.damage import Unreadable, read_whole
from ecgstudio.formats.readers.common.fiducials import device_layers
from ecgstudio.formats.readers.dicom.annotations import fiducials_of
from ecgstudio.formats.readers.dicom.groups import group_of, lay_out, rhythm_groups

_ECG_CLASSES = "1.2.840.10008.5.1.4.1.1.9.1."
_TAGS = ["SOPClassUID", "WaveformSequence", "WaveformAnnotationSequence"]


def recognises(head: bytes, path: Path) -> bool:
    # Without the preamble, a data set starts with an element of group 2 or 8.
    bare = head[:2] in (b"\2\0", b"\x08\0") and head[3:4] == b"\0" and b"1.2.840.10008." in head
    return head[128:132] == b"DICM" or bare


def read(path: Path, options: ReadOptions) -> EcgFile:
    import pydicom

    # From memory, a length that the file overstates allocates nothing.
    stream = io.BytesIO(read_whole(path, limits.MAX_WHOLE_FILE_BYTES))
    with warnings.catch_warnings():
        # Devices break rules of form that do not matter here, and pydicom quotes the values.
        warnings.filterwarnings("ignore", module="pydicom")
        # The patient's elements are never parsed.
        dataset = pydicom.dcmread(stream, force=True, specific_tags=list(_TAGS))
        return _read_dataset(path, dataset, options)


def _read_dataset(path: Path, dataset: Any, options: ReadOptions) -> EcgFile:
    items = list(dataset.get("WaveformSequence") or ())
    if not items:
        raise Unreadable(
            "this DICOM file holds no waveform. It may be a picture or PDF of an ECG, or cut short."
        )
    ecg_class = str(dataset.get("SOPClassUID", _ECG_CLASSES)).startswith(_ECG_CLASSES)
    groups = [group_of(number, item, ecg_class, options) for number, item in enumerate(items, 1)]
    if not any(group.channels for group in groups):
        raise Unreadable("this DICOM waveform holds no ECG lead.")
    chosen, left_out = rhythm_groups(groups)
    assembly.check_rate(fs_hz := chosen[0].fs_hz)
    byte_order = ">" if dataset.original_encoding[1] is False else "<"
    rows_mv, placement, remarks = lay_out(chosen, byte_order, options)
    labels = list(rows_mv)
    record = assembly.loaded_record(path, labels, fs_hz, list(rows_mv.values()), remarks + left_out)
    lead_of_label = dict(zip(labels, assembly.channel_names(labels), strict=True))
    placement = {key: (lead_of_label[label], start) for key, (label, start) in placement.items()}
    fiducials = fiducials_of(dataset.get("WaveformAnnotationSequence") or (), placement, fs_hz)
    beats = {one.offset or one.peak for one in fiducials if one.kind is Kind.QRS and not one.lead}
    if len(beats) == 1 and chosen[0].is_original and not all(one.is_original for one in groups):
        # Writers attach the median beat's boundaries to the rhythm strip, where they mean nothing.
        fiducials = []
    return EcgFile(record, device_layers(fiducials, record))
