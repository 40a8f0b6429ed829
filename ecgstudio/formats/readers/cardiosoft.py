"""GE CardioSoft and MAC `<CardiologyXML>`."""

from pathlib import Path

from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.units import mv_per_unit
from ecgstudio.formats.readers.common.xml_document import number, numbers, parse_xml, root_name


def recognises(head: bytes, path: Path) -> bool:
    return root_name(head, path) == "CardiologyXML"


def read(path: Path, options: ReadOptions) -> EcgFile:
    root = parse_xml(path)
    strip = root.find(".//StripData[WaveformData]")
    block = root.find(".//MedianSamples[WaveformData]") if strip is None else strip
    if block is None:
        raise Unreadable("this CardioSoft file holds no resting ECG strip.")
    resolution = block.find("Resolution")
    if resolution is None or not (step := number(resolution.text)):
        raise Unreadable("the file does not give the resolution of its signal.")
    if not (scale := mv_per_unit(resolution.get("units", "uV").lower().removesuffix("perlsb"))):
        raise Unreadable("the unit of its signal is not a voltage.")
    leads = block.findall("WaveformData")
    record = assembly.loaded_record(
        path,
        [lead.get("lead", "") for lead in leads],
        number(block.findtext("SampleRate")) or options.fs_hz or 0.0,
        [numbers(lead.text) * step * scale for lead in leads],
        [assembly.ONLY_MEDIAN_BEAT] if strip is None else [],
    )
    return EcgFile(record)
