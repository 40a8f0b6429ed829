"""Schiller SEMA XML (`SchillerEDI`)."""

from pathlib import Path
from xml.etree.ElementTree import Element

from ecgstudio.ecg.leads import names_other_signal
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.units import UNCALIBRATED, mv_per_unit, stated_mv_per_unit
from ecgstudio.formats.readers.common.xml_document import number, numbers, parse_xml, root_name


def recognises(head: bytes, path: Path) -> bool:
    return (root_name(head, path) or "").lower().endswith("schilleredi")


def read(path: Path, options: ReadOptions) -> EcgFile:
    blocks = [block for block in parse_xml(path).iter("wavedata") if _channels(block)]
    rhythms = [block for block in blocks if _word(block, "type").startswith("ECG_RHYTHM")]
    averages = [block for block in blocks if _word(block, "type").startswith("ECG_AVERAGE")]
    if not (rhythms or averages):
        raise Unreadable("this Schiller file holds no ECG waveform.")
    block, warnings = (rhythms or averages)[0], [] if rhythms else [assembly.ONLY_MEDIAN_BEAT]
    if len(rhythms) > 1:
        warnings.append(f"The file holds {len(rhythms)} recordings. This is the first.")
    channels = _channels(block)
    if any(_word(channel, "datastype") not in ("", "COMMASEPARATE") for channel in channels):
        raise Unreadable("its samples are not written as plain numbers, which is not supported.")
    fs_hz = _rate_hz(block, options)
    step = _quantity(block, "resolution/yres", "unitperbit")
    unit_mv = mv_per_unit(_word(block, "resolution/yres/units")) or stated_mv_per_unit(options)
    if not (step and unit_mv):
        warnings.append(UNCALIBRATED)
    rows_mv = [numbers(one.findtext("data")) * (step or 1) * (unit_mv or 1e-3) for one in channels]
    stated = min(number(channel.findtext("samplecount")) or 0 for channel in channels)
    warnings += assembly.cut_short(min(map(len, rows_mv)), round(stated), fs_hz)
    labels = [channel.findtext("name") or "" for channel in channels]
    return EcgFile(assembly.loaded_record(path, labels, fs_hz, rows_mv, warnings))


def _word(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip().upper()


def _quantity(block: Element, path: str, child: str) -> float | None:
    return number(block.findtext(f"{path}/{child}")) or number(block.findtext(path))


def _channels(block: Element) -> list[Element]:
    return [
        channel
        for channel in block.iterfind("channel")
        if (channel.findtext("data") or "").strip()
        and not names_other_signal(_word(channel, "name"))
    ]


def _rate_hz(block: Element, options: ReadOptions) -> float:
    # Known files give the rate in Hz, with an exponent of 1. What another one means is not known.
    is_plain = number(block.findtext("resolution/samplerate/exponent")) in (None, 0, 1)
    stated_hz = _quantity(block, "resolution/samplerate", "value") if is_plain else None
    if not (fs_hz := stated_hz or options.fs_hz):
        raise Unreadable("the file does not give its sampling rate plainly. Say so with --fs HZ.")
    return fs_hz
