"""Philips Sierra `<restingecgdata>` XML, versions 1.03 and 1.04.

sierraecg is not used: it parses XML without our limits, and always rebuilds the limb leads.
"""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import LIMB_LEADS, STANDARD_LEADS, lead_name
from ecgstudio.ecg.waves import Kind
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers import xli
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.fiducials import Fiducial, device_layers
from ecgstudio.formats.readers.common.units import UNCALIBRATED
from ecgstudio.formats.readers.common.xml_document import (
    base64_bytes,
    number,
    numbers,
    parse_xml,
    root_name,
)

_TWELVE_LEAD_SETS = ("STD-12", "10-WIRE", "MASON-LIKAR", "EASI")
_PADDING = (2**15 - 1, -(2**15))
_USUAL_STEP_UV = 5.0
_LONGEST_STRIP_S = 1800


def recognises(head: bytes, path: Path) -> bool:
    return root_name(head, path) == "restingecgdata"


def read(path: Path, options: ReadOptions) -> EcgFile:
    root = parse_xml(path)
    strip = root.find(".//parsedwaveforms")
    if strip is None or not (strip.text or "").strip():
        raise Unreadable("this Philips file was exported without its waveforms.")

    def setting(attribute: str, *tags: str) -> float | None:
        texts = (root.findtext(f".//signalcharacteristics/{tag}") for tag in tags)
        return next(filter(None, map(number, (strip.get(attribute), *texts))), None)

    fs_hz = setting("samplespersecond", "samplingrate") or options.fs_hz or 0.0
    assembly.check_rate(fs_hz)
    # Version 1.03 may allocate 16 channels for 12 or 15 leads.
    valid = max(setting("", "numberchannelsvalid") or 0, len(STANDARD_LEADS))
    n_leads = setting("numberofleads") or min(
        setting("", "numberchannelsallocated") or valid, valid
    )
    n_samples = round((setting("durationperchannel") or 0) * fs_hz / 1000)
    assembly.check_shape(max(int(n_leads), 0), n_samples or 1, fs_hz)
    labels = _labels(root, strip, int(n_leads))
    counts = _counts(strip, labels, n_samples, fs_hz)
    step_uv = setting("resolution", "resolution", "signalresolution")
    warnings = [] if step_uv else [UNCALIBRATED]
    warnings += assembly.cut_short(min(map(len, counts), default=0), n_samples, fs_hz)
    zero = setting("signaloffset", "signaloffset") or 0
    rows_mv = [
        np.where(np.isin(row, _PADDING), np.nan, (row - zero) * (step_uv or _USUAL_STEP_UV) / 1000)
        for row in counts
    ]
    record = assembly.loaded_record(path, labels, fs_hz, rows_mv, warnings)
    return EcgFile(record, device_layers(_fiducials(root, fs_hz), record))


def _labels(root: Element, strip: Element, n_leads: int) -> list[str]:
    labels = strip.get("leadlabels", "").split()
    if not labels:
        tags = ("acquisitiontype", "leadset")
        kinds = [(root.findtext(f".//signalcharacteristics/{tag}") or "").upper() for tag in tags]
        if n_leads >= len(STANDARD_LEADS) or set(kinds) & set(_TWELVE_LEAD_SETS):
            labels = list(STANDARD_LEADS)
    return [lead_name(label) for label in labels[:n_leads]] + [""] * (n_leads - len(labels))


def _counts(strip: Element, labels: list[str], n_samples: int, fs_hz: float) -> list[Floats]:
    encoding = strip.get("dataencoding", "Base64").lower()
    method = (strip.get("compression") or strip.get("compressmethod") or "").upper()
    if strip.get("compressflag", "").lower() == "false" or method in ("NONE", "UNCOMPRESSED"):
        method = ""
    if encoding not in ("base64", "plain") or method not in ("", "XLI"):
        name = "".join(filter(str.isalnum, method or encoding))[:12]
        raise Unreadable(f"its waveform is coded as {name}, which is not supported.")
    has_limb_leads = tuple(labels[:6]) == LIMB_LEADS
    if method:
        most_samples = 2 * n_samples or round(_LONGEST_STRIP_S * fs_hz)
        assembly.check_fits_memory(most_samples * len(labels))
        rows = xli.decompress(base64_bytes(strip.text), len(labels), most_samples)
        rows = [row[: n_samples or None] for row in rows]
        if len(rows) < len(labels) or len({len(row) for row in rows}) > 1:
            raise Unreadable("its compressed waveform is damaged or incomplete.")
        counts = np.array(rows, np.float64)
        return list(_restore_limb_leads(counts) if has_limb_leads else counts)
    if encoding == "plain":
        values = numbers(strip.text)
    else:
        content = base64_bytes(strip.text)
        values = np.frombuffer(content, "<i2", len(content) // 2).astype(np.float64)
    length = n_samples or len(values) // len(labels)
    if len(values) < length * len(labels) or (length and len(values) % length):
        raise Unreadable("its waveform is not as long as the file says.")
    stored = values[: length * len(labels)].reshape(len(labels), length)
    # A file that another program unpacked may still hold what XLI stored.
    residual = has_limb_leads and 4 * np.abs(stored[2:6]).sum() < np.abs(stored[:2]).sum()
    return list(_restore_limb_leads(stored) if residual else stored)


def _restore_limb_leads(counts: Floats) -> Floats:
    """Rebuild III, aVR, aVL and aVF, which XLI stores as residuals against I and II."""
    one, two = counts[:2]
    counts[2] = two - one - counts[2]
    counts[3] = -((one + two) // 2) - counts[3]
    counts[4] = (one - counts[2]) // 2 - counts[4]
    counts[5] = (two + counts[2]) // 2 - counts[5]
    return (counts + 2**15) % 2**16 - 2**15


def _fiducials(root: Element, fs_hz: float) -> list[Fiducial]:
    """Return the boundaries of the one beat that version 1.03 measures. 1.04 gives none."""
    times_ms = (
        number(root.findtext(f"measurements/globalmeasurements/{tag}"))
        for tag in ("pon", "qrson", "qrsoff", "ton", "toff")
    )
    p_on, q_on, q_off, t_on, t_off = (at * fs_hz / 1000 if at else None for at in times_ms)
    return [
        Fiducial(Kind.P, p_on, None, None),
        Fiducial(Kind.QRS, q_on, None, q_off),
        Fiducial(Kind.T, t_on, None, t_off),
    ]
