"""GE MUSE `<RestingECG>` XML."""

import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.record import Record
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.fiducials import Fiducial, device_layers, laid_on_beats
from ecgstudio.formats.readers.common.units import UNCALIBRATED, mv_per_unit, stated_mv_per_unit
from ecgstudio.formats.readers.common.xml_document import base64_bytes, number, parse_xml, root_name

_MEDIAN_POINTS = ("POnset", "POffset", "QOnset", "QOffset", "TOffset")


def recognises(head: bytes, path: Path) -> bool:
    return root_name(head, path) == "RestingECG"


def read(path: Path, options: ReadOptions) -> EcgFile:
    root = parse_xml(path)
    waveforms = [one for one in root.iter("Waveform") if one.find("LeadData") is not None]
    if not waveforms:
        raise Unreadable("this MUSE file was exported without its waveforms.")
    waveform = max(waveforms, key=lambda one: (not _is_median(one), _text_length(one)))
    fs_hz = _rate(waveform, "Sample") or options.fs_hz or 0.0
    assembly.check_rate(fs_hz)
    warnings = [assembly.ONLY_MEDIAN_BEAT] if _is_median(waveform) else []
    leads = waveform.findall("LeadData")
    rows_mv = [_lead_mv(lead, fs_hz, len(leads), options, warnings) for lead in leads]
    labels = [lead.findtext("LeadID") or "" for lead in leads]
    record = assembly.loaded_record(path, labels, fs_hz, rows_mv, warnings)
    fiducials = [] if _is_median(waveform) else _fiducials(root, waveforms, record)
    return EcgFile(record, device_layers(fiducials, record))


def _is_median(waveform: Element) -> bool:
    return "median" in (waveform.findtext("WaveformType") or "").lower()


def _text_length(waveform: Element) -> int:
    return sum(len(data.text or "") for data in waveform.iter("WaveFormData"))


def _rate(element: Element, prefix: str) -> float:
    base, exponent = (number(element.findtext(prefix + part)) or 0 for part in ("Base", "Exponent"))
    return float(base * 10.0 ** min(exponent, 9))


def _lead_mv(
    lead: Element, fs_hz: float, n_leads: int, options: ReadOptions, warnings: list[str]
) -> Floats:
    content = base64_bytes(lead.findtext("WaveFormData"))
    size = int(number(lead.findtext("LeadSampleSize")) or 2)
    if size not in (1, 2, 4):
        raise Unreadable(f"samples of {size} bytes are not supported.")
    checksum = number(lead.findtext("LeadDataCRC32"))
    if checksum and int(checksum) % 2**32 != zlib.crc32(content):
        warnings.append(assembly.WRONG_CHECKSUM)
    counts = np.frombuffer(content, f"<i{size}", len(content) // size)
    stated = int(number(lead.findtext("LeadSampleCountTotal")) or 0)
    warnings += assembly.cut_short(len(counts), stated, fs_hz)
    step = number(lead.findtext("LeadAmplitudeUnitsPerBit"))
    scale = mv_per_unit(lead.findtext("LeadAmplitudeUnits") or "") or stated_mv_per_unit(options)
    if not step:
        warnings.append(UNCALIBRATED)
    # MUSE's unit is the microvolt, and the lowest count marks a gap.
    row_mv = np.where(counts == -(2**15), np.nan, counts * (step or 1.0) * (scale or 1e-3))
    delay = (number(lead.findtext("LeadTimeOffset")) or 0) * fs_hz / 1000
    delay = delay or number(lead.findtext("LeadOffsetFirstSample")) or 0
    return assembly.delayed(row_mv, max(round(delay), 0), n_leads)


def _fiducials(root: Element, waveforms: list[Element], record: Record) -> list[Fiducial]:
    """Lay the median beat's boundaries on each beat of the dominant type."""
    beats = [
        (time, number(beat.findtext("Type")))
        for beat in root.iterfind("QRSTimesTypes/QRS")
        if (time := number(beat.findtext("Time"))) is not None
    ]
    per_tick = _samples_per_tick(root, [time for time, _ in beats], record)
    median_hz = next((_rate(one, "Sample") for one in waveforms if _is_median(one)), 0)
    trigger = number(root.findtext("QRSTimesTypes/QTRGGR"))
    median: list[float | None] = [None] * len(_MEDIAN_POINTS)
    measured = root.find("RestingECGMeasurements")
    if trigger and measured is not None:
        ratio = record.fs_hz / (_rate(measured, "ECGSample") or median_hz or record.fs_hz)
        points = (number(measured.findtext(name)) for name in _MEDIAN_POINTS)
        median = [(at - trigger) * ratio if at else None for at in points]
    return laid_on_beats(median, ((time * per_tick, not kind) for time, kind in beats))


def _samples_per_tick(root: Element, times: list[float], record: Record) -> float:
    """Return the samples per unit of the QRS times: ms, or samples if the heart rate says so."""
    per_ms = record.fs_hz / 1000
    rate_bpm = number(root.findtext("RestingECGMeasurements/VentricularRate"))
    if rate_bpm and len(times) > 1:
        interval = (max(times) - min(times)) / (len(times) - 1)
        expected = 60 * record.fs_hz / rate_bpm
        return min(per_ms, 1.0, key=lambda scale: abs(interval * scale - expected))
    return per_ms if max(times, default=0) > record.n_samples else max(per_ms, 1.0)
