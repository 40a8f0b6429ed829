"""Small files of each format, written from the formats' descriptions and not by our readers."""

import base64
import binascii
import io
import struct
import zlib

import numpy as np
import scipy.io
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian

from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.leads import STANDARD_LEADS

PATIENT = "Quentin Zzyzx"
FS_HZ, STEP_MV = 500, 0.005
EIGHT = [0, 1, *range(6, 12)]
SCP_CODES = [1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8]
EXAMPLE = synthetic_example(duration_s=2.0)


def _counts():
    """Twelve leads in steps of 5 µV, whose limb leads are related exactly."""
    counts = 2 * np.round(EXAMPLE.record.signal_mv / STEP_MV / 2).astype(np.int64)
    one, two = counts[:2]
    counts[2:6] = two - one, -(one + two) // 2, one - two // 2, two - one // 2
    return counts


COUNTS = _counts()
SIGNAL_MV = COUNTS * STEP_MV


def _base64(content):
    return base64.encodebytes(content).decode()


def muse(beats="", lead_extra=lambda index: ""):
    def waveform(kind, counts):
        leads = ""
        for index in EIGHT:
            content = counts[index].astype("<i2").tobytes()
            leads += (
                f"<LeadData>{lead_extra(index)}<LeadID>{STANDARD_LEADS[index]}</LeadID>"
                "<LeadAmplitudeUnitsPerBit>5,0</LeadAmplitudeUnitsPerBit>"
                "<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
                f"<LeadDataCRC32>{zlib.crc32(content)}</LeadDataCRC32>"
                f"<WaveFormData>{_base64(content)}</WaveFormData></LeadData>"
            )
        rate = "<SampleBase>50</SampleBase><SampleExponent>1</SampleExponent>"
        return f"<Waveform><WaveformType>{kind}</WaveformType>{rate}{leads}</Waveform>"

    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">'
        f"<RestingECG><PatientLastName>{PATIENT} & Müller\x01</PatientLastName>{beats}"
        f"{waveform('Median', COUNTS[:, :50])}{waveform('Rhythm', COUNTS)}</RestingECG>"
    ).encode("latin-1")


def cardiosoft():
    leads = "".join(
        f'<WaveformData lead="{lead}">{",".join(map(str, row))}</WaveformData>'
        for lead, row in zip(STANDARD_LEADS, COUNTS, strict=True)
    )
    return (
        f'<CardiologyXML><Name>{PATIENT}</Name><StripData><SampleRate units="Hz">500</SampleRate>'
        f'<Resolution units="uVperLsb">5</Resolution>{leads}</StripData></CardiologyXML>'
    ).encode()


def _xli(row):
    steps = 2 * row[1:-1] - row[:-2] - row[2:]
    words = np.concatenate([row[:2], steps[1:] + 64, [64]]).astype(">i2")
    octets = np.frombuffer(words.tobytes(), np.uint8).reshape(-1, 2).T.tobytes()
    table, codes, run = {bytes([value]): value for value in range(256)}, [], b""
    for octet in octets:
        if (longer := run + bytes([octet])) not in table:
            codes.append(table[run])
            if len(table) < 1023:
                table[longer] = len(table)
            longer = bytes([octet])
        run = longer
    packed = _bytes_of("".join(f"{code:010b}" for code in [*codes, table[run], 1023]))
    return struct.pack("<ihh", len(packed), 1, steps[0]) + packed


def _bytes_of(bits):
    return np.packbits(np.array(list(bits), np.uint8)).tobytes()


def philips(version="1.04", compressed=True, unpacked=False, extra_leads=(), encoding="utf-8"):
    counts = np.vstack([COUNTS, COUNTS[6 : 6 + len(extra_leads)]])
    residuals = counts.copy()
    residuals[2:6] = 0
    plain = (residuals if unpacked else counts).astype("<i2").tobytes()
    content = b"".join(map(_xli, residuals)) if compressed else plain
    if version == "1.03":
        how = f'compressflag="{compressed}" compressmethod="XLI"'
    else:
        labels = " ".join([*STANDARD_LEADS, *extra_leads])
        how = f'numberofleads="{len(counts)}" leadlabels="{labels}" resolution="5"'
        how += ' compression="XLI"' * compressed
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>'
        '<restingecgdata xmlns="http://www3.medical.philips.com"><documentinfo>'
        f"<documenttype>PhilipsECG</documenttype><documentversion>{version}</documentversion>"
        f"</documentinfo><lastname>{PATIENT}</lastname><dataacquisition><signalcharacteristics>"
        "<samplingrate>500</samplingrate><signalresolution>5</signalresolution>"
        "<acquisitiontype>STD-12</acquisitiontype>"
        "<numberchannelsallocated>12</numberchannelsallocated></signalcharacteristics>"
        f'</dataacquisition><parsedwaveforms dataencoding="Base64" durationperchannel="2000" {how}>'
        f"{_base64(content)}</parsedwaveforms></restingecgdata>"
    ).encode(encoding)


def aecg_set(indices, start=0, stop=None):
    leads = "".join(
        f'<component><sequence><code code="MDC_ECG_LEAD_{STANDARD_LEADS[index].upper()}"/><value>'
        '<origin value="-50" unit="uV"/><scale value="0.005" unit="mV"/>'
        f"<digits>{' '.join(map(str, COUNTS[index, start:stop] + 10))}</digits>"
        "</value></sequence></component>"
        for index in indices
    )
    return (
        '<component><sequenceSet><component><sequence><code code="TIME_ABSOLUTE"/><value>'
        f'<head value="202001011200{start / FS_HZ:06.3f}"/><increment value="2" unit="ms"/>'
        f"</value></sequence></component>{leads}</sequenceSet></component>"
    )


def aecg(sets=None, annotations=""):
    return (
        f'<AnnotatedECG xmlns="urn:hl7-org:v3"><name>{PATIENT}</name><component><series>'
        f'<code code="RHYTHM"/>{sets or aecg_set(EIGHT[::-1])}<derivation><derivedSeries>'
        f'<code code="REPRESENTATIVE_BEAT"/>{aecg_set([0], 0, 30)}</derivedSeries></derivation>'
        f"<subjectOf><annotationSet>{annotations}</annotationSet></subjectOf>"
        "</series></component></AnnotatedECG>"
    ).encode()


def dicom_item(**elements):
    item = Dataset()
    for keyword, value in elements.items():
        setattr(item, keyword, value)
    return item


def dicom_channel(code, meaning="", unit="uV", sensitivity=5, **more):
    return dicom_item(
        ChannelSourceSequence=[dicom_item(CodeValue=code, CodeMeaning=meaning)],
        ChannelSensitivity=sensitivity,
        ChannelSensitivityUnitsSequence=[dicom_item(CodeValue=unit)],
        **more,
    )


def dicom_group(channels, counts, originality="ORIGINAL", dtype="<i2", **more):
    return dicom_item(
        WaveformOriginality=originality,
        NumberOfWaveformChannels=len(channels),
        NumberOfWaveformSamples=counts.shape[1],
        SamplingFrequency=FS_HZ,
        ChannelDefinitionSequence=channels,
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
        WaveformData=counts.T.astype(dtype).tobytes(),
        **more,
    )


def dicom(groups=None, storage_class="9.1.1", syntax=ExplicitVRLittleEndian, **more):
    if groups is None:
        channels = [dicom_channel(f"5.6.3-9-{code}") for code in SCP_CODES]
        channels[7] = dicom_channel("2:4", unit="mV", sensitivity=0.005)
        dtype = "<i2" if syntax.is_little_endian else ">i2"
        median = dicom_group(channels[:1], COUNTS[:1, :50], "DERIVED", dtype)
        groups = [median, dicom_group(channels, COUNTS, dtype=dtype)]
    dataset = dicom_item(
        SOPClassUID=f"1.2.840.10008.5.1.4.1.1.{storage_class}",
        SOPInstanceUID="1.2.3",
        PatientName=PATIENT,
        WaveformSequence=groups,
        **more,
    )
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(stream := io.BytesIO(), enforce_file_format=True)
    return stream.getvalue()


def _twos(value, bits):
    return f"{value % 2**bits:0{bits}b}"


def _default_code(value):
    if abs(value) <= 8:
        return "1" * abs(value) + "0" + (str(int(value < 0)) if value else "")
    return "1111111110" + _twos(value, 8) if abs(value) < 128 else "1111111111" + _twos(value, 16)


def _own_code(value):
    """Table 1 has 0 for zero and 10 to switch. Table 2 has 01 before 16 bits, and 1 to return."""
    return "10" + "01" + _twos(value, 16) + "1" if value else "0"


_OWN_TABLES = (
    struct.pack("<HH", 2, 2)
    + struct.pack("<BBBhI", 1, 1, 1, 0, 0)
    + struct.pack("<BBBhI", 2, 2, 0, 2, 0b01)
    + struct.pack("<H", 2)
    + struct.pack("<BBBhI", 2, 18, 1, 0, 0b10)
    + struct.pack("<BBBhI", 1, 1, 0, 1, 1)
)


def _scp_block(counts, coding, differences, step_nv=5000, bimodal=0):
    streams = []
    for row in counts:
        values = np.concatenate([row[:differences], np.diff(row, differences)])
        code = {"default": _default_code, "own": _own_code}.get(coding)
        plain = values.astype("<i2").tobytes()
        streams.append(_bytes_of("".join(map(code, values.tolist()))) if code else plain)
    head = struct.pack("<HHBB", step_nv, 8000 if bimodal else 2000, differences, bimodal)
    return head + struct.pack(f"<{len(streams)}H", *map(len, streams)) + b"".join(streams)


def scp(coding="default", differences=2, subtract=False, bimodal=0, samples=(1, 1000)):
    counts = COUNTS[EIGHT]
    leads = b"".join(struct.pack("<IIB", *samples, SCP_CODES[index]) for index in EIGHT)
    bodies = {1: b"\0" + PATIENT.encode(), 3: bytes([8, 0x44 | subtract]) + leads}
    if coding != "raw":
        bodies[2] = struct.pack("<H", 19999) if coding == "default" else _OWN_TABLES
    if subtract:
        # The reference beat's fiducial is its 101st sample, and its steps are half as large.
        beat = counts[:, 100:400].copy()
        counts[:, 110:400] -= beat[:, 10:]
        counts[:, 550:800] -= beat[:, :250]
        zones = [(0, 111, 201, 400), (0, 551, 651, 800), (1, 0, 901, 0)]
        bodies[4] = struct.pack("<3H", 600, 101, 3)
        bodies[4] += b"".join(struct.pack("<HIII", *zone) for zone in zones)
        bodies[5] = _scp_block(2 * beat, coding, 1, 2500)
        bodies[7] = struct.pack("<BBHH5H3h", 1, 0, 0, 0, 20, 120, 160, 260, 560, 0, 0, 0)
    bodies[6] = _scp_block(counts, coding, differences, bimodal=bimodal)

    def section(number, body):
        body += b"\0" * (len(body) % 2)
        rest = struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, b"SCPECG" * (not number))
        return struct.pack("<H", binascii.crc_hqx(rest + body, 0xFFFF)) + rest + body

    sections = {number: section(number, body) for number, body in sorted(bodies.items())}
    pointers, index = struct.pack("<HII", 0, 136, 7), 143
    for number in range(1, 12):
        length = len(sections.get(number, b""))
        pointers += struct.pack("<HII", number, length, index * bool(length))
        index += length
    record = struct.pack("<I", index - 1) + section(0, pointers) + b"".join(sections.values())
    return struct.pack("<H", binascii.crc_hqx(record, 0xFFFF)) + record


def ishne(counts=COUNTS, stated=None):
    header = bytearray(522)
    header[:8], header[28 : 28 + len(PATIENT)] = b"ISHNE1.0", PATIENT.encode()
    struct.pack_into("<4i", header, 10, 10, stated or counts.shape[1], 522, 532)
    struct.pack_into("<13h", header, 156, 12, *range(5, 17))
    struct.pack_into("<12h", header, 206, *[5000] * 12)
    struct.pack_into("<h", header, 272, FS_HZ)
    return bytes(header) + b"free text." + counts.T.astype("<i2").tobytes()


def edf(bdf=False, onsets_s=None, unit="uV", n_records=4, labels=None):
    """Four data records of half a second, with a slower channel that is no ECG."""
    labels = labels or [f"EKG {lead}" for lead in STANDARD_LEADS]
    size = 3 if bdf else 2
    signals = [("Resp", "mV", 5), *((label, unit, 250) for label in labels)]
    signals += [("EDF Annotations", "", 16)] * bool(onsets_s)
    fields = [(PATIENT, 80), ("", 80), ("01.01.20", 8), ("12.00.00", 8)]
    fields += [(256 * (len(signals) + 1), 8), ("EDF+D" * bool(onsets_s), 44), (n_records, 8)]
    fields += [(0.5, 8), (len(signals), 4)]
    # Counts are stored 100 too high, and the ranges say so.
    rows = [(name, "", unit, -10500, 9500, -2000, 2000, "", n, "") for name, unit, n in signals]
    for column, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(row[column], width) for row in rows]
    content = b"\xffBIOSEMI" if bdf else b"0       "
    content += "".join(str(value).ljust(width) for value, width in fields).encode("latin-1")
    for record in range(4):
        counts = COUNTS[: len(labels), 250 * record :][:, :250] + 100
        content += bytes(5 * size)
        content += counts.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :size].tobytes()
        if onsets_s:
            content += f"+{onsets_s[record]}\x14\x14".encode().ljust(16 * size, b"\0")
    return content


def mat(variables=None, **options):
    leads = np.array(STANDARD_LEADS, object)
    whole = {"ECG": {"name": PATIENT, "data": SIGNAL_MV, "fs": 500, "units": "mV", "leads": leads}}
    scipy.io.savemat(stream := io.BytesIO(), variables or whole, **options)
    return stream.getvalue()


def npz():
    np.savez(stream := io.BytesIO(), signal_mv=SIGNAL_MV.T, fs=500, leads=STANDARD_LEADS)
    return stream.getvalue()


def table():
    rows = (
        f"{index / FS_HZ:.3f}," + ",".join(f"{value:.3f}" for value in row)
        for index, row in enumerate(SIGNAL_MV.T)
    )
    return "\n".join([f"Patient,{PATIENT}", ",".join(["time_s", *STANDARD_LEADS]), *rows]).encode()


def wfdb_record(folder, name="rec", counts=COUNTS, gains=None):
    lines = [f"{name} {len(counts)} {FS_HZ} {counts.shape[1]}"]
    for lead, gain, row in zip(STANDARD_LEADS, gains or [200] * 12, counts, strict=False):
        lines.append(f"{name}.dat 16 {gain}(0)/mV 16 0 0 {row.sum() % 2**16} 0 {lead.lower()}")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.dat").write_bytes(counts.T.astype("<i2").tobytes())
    (folder / f"{name}.hea").write_text("\n".join([*lines, f"# {PATIENT}\n"]), "utf-8")
    return folder / f"{name}.hea"


def schiller():
    def block(kind, counts):
        channels = "".join(
            f"<channel><name>{lead.upper()}</name><data>{','.join(map(str, 2 * row))},</data>"
            f"<datastype>COMMASEPARATE</datastype><samplecount>{len(row)}</samplecount></channel>"
            for lead, row in zip(STANDARD_LEADS, counts, strict=True)
        )
        return (
            f"<wavedata><type>{kind}</type><resolution><samplerate><exponent>1</exponent>"
            "<value>500</value></samplerate><yres><unitperbit>2.5</unitperbit><units>UV</units>"
            f"</yres></resolution>{channels}</wavedata>"
        )

    root = "com.xiriuz.sema.xml.schillerEDI.SchillerEDI"
    return (
        f"<{root}><patdata><lastname>{PATIENT}</lastname></patdata><eventdata><event>"
        f"{block('ECG_AVERAGES', COUNTS[:, :50])}{block('ECG_RHYTHMS', COUNTS)}"
        f"</event></eventdata></{root}>"
    ).encode()


# The twelve leads between two catheters, one of which has a name that only its lab knows.
LAB_LABELS = ["HIS d", *STANDARD_LEADS, "Orbiter 3"]
LAB_COUNTS = np.vstack([9 * COUNTS[:1], COUNTS, 7 * COUNTS[:1]])


def bard():
    """Lead I has half the range of the others, and so twice the counts."""
    lines = ["[Header]", "File Type: 1", "Version: 2", "Channels exported: 14"]
    lines += ["Samples per channel: 1000", "Data Format 1", "Sample Rate: 500Hz"]
    for number, label in enumerate(LAB_LABELS, 1):
        lines += [f"Channel #: {number:3}", f"Label: {label}"]
        lines += [f"Range: {81.92 if label == 'I' else 163.84}mv ", "Sample rate: 500Hz"]
    counts = LAB_COUNTS * np.array([1, 2, *[1] * 12])[:, None]
    return "\r\n".join(
        [*lines, "", "[Data]", *(",".join(map(str, r)) for r in counts.T), ""]
    ).encode()


def cardiolab_record(folder, name="X001"):
    lines = [f"Patient = {PATIENT}", "Number of Channel = 14", "Points for Each Channel = 1000"]
    lines += ["Data Sampling Rate = 500 points/second"]
    lines += ["Units: mmHg for pressure and mV for all others", "Channel Number  Channel Label"]
    lines += [f"{3 * at + 1}              {label}" for at, label in enumerate(LAB_LABELS)]
    (folder / f"{name}.inf").write_bytes("\r\n".join([*lines, ""]).encode())
    np.savetxt(folder / f"{name}.txt", LAB_COUNTS.T * STEP_MV, "%.3f", newline=" \n")
    return folder / f"{name}.txt"


def biopac(channels=None, compressed=False):
    """An AcqKnowledge 3.8.1 file. A channel is its name, unit, divider of the rate, and counts."""
    leads = zip(STANDARD_LEADS, COUNTS, strict=True)
    channels = channels or [
        ("RSP100C", "Volts", 2, COUNTS[0, ::2]),
        *((f"Lead {lead} (.05 - 150 Hz)", "mV", 1, row) for lead, row in leads),
        ("ECG Rate", "BPM", 1, COUNTS[0]),
    ]
    graph = bytearray(1944)
    struct.pack_into("<hiih4xd", graph, 0, 0, 41, len(graph), len(channels), 1000 / FS_HZ)
    struct.pack_into("<i", graph, 1936, compressed)
    content = bytes(graph)
    for number, (name, unit, divider, counts) in enumerate(channels):
        # Counts are stored 100 too high, and the offset says so.
        scaling = unit.encode(), len(counts), STEP_MV, -100 * STEP_MV
        content += struct.pack(
            "<ih40s22x20sidd142xh2x", 254, number, name.encode(), *scaling, divider
        )
    content += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(channels)
    rows = [(counts + 100).astype("<i2") for *_, counts in channels]
    if not compressed:
        times = [divider * np.arange(len(counts)) for *_, divider, counts in channels]
        content += np.concatenate(rows)[np.argsort(np.concatenate(times), kind="stable")].tobytes()
    journal = PATIENT.encode()
    content += bytes(8) + b"\x44\x33\x22\x11" + struct.pack("<hi", 0, len(journal)) + journal
    if compressed:
        content += bytes(38)
        for row in rows:
            packed = zlib.compress(row.tobytes())
            content += struct.pack("<44x4i", 0, 0, row.nbytes, len(packed)) + packed
    return content


ONE_FILE_FORMATS = {
    build.__name__: build
    for build in (
        *(muse, cardiosoft, philips, schiller, aecg, dicom, scp, ishne, edf),
        *(bard, biopac, mat, npz, table),
    )
}
