"""Write a record and its waves as HL7 aECG (message type PORT_MT020001).

The annotations follow what the FDA's reader (github.com/FDA/aecg-python) expects.
"""

import hashlib
import uuid
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.waves import GLOBAL, Edge, Kind
from ecgstudio.formats import aecg_vocabulary as vocabulary
from ecgstudio.formats.lead_codes import LEAD_OF_CODE
from ecgstudio.formats.writers.output import chunks
from ecgstudio.formats.writers.quantising import quantiser_for

# What still reads back within the limits on XML.
_MOST_VALUES, _MOST_MARKS = 16_000_000, 80_000
# The standard needs a date. The true one is a patient field, which we do not keep.
_START = datetime(2000, 1, 1)
_MDC = 'codeSystem="2.16.840.1.113883.6.24" codeSystemName="MDC"'
_ACT = 'codeSystem="2.16.840.1.113883.5.4"'
_OWN = f'codeSystemName="{vocabulary.OWN_CODE_SYSTEM}"'
_CODED_LEADS = {*STANDARD_LEADS, *(lead for lead in LEAD_OF_CODE.values() if lead[0] in "VXYZ")}


def fits_aecg(recording: Recording, labels: Labels) -> bool:
    n_marks = sum(len(wave.present) + 1 for wave in labels.delineation.waves)
    return len(recording.leads) * recording.n_samples <= _MOST_VALUES and n_marks <= _MOST_MARKS


def write_aecg(
    recording: Recording, labels: Labels, reader: str, path: Path, progress: Progress
) -> list[str]:
    """Write into a scratch folder, and give warnings. `reader` is the author of reviewed waves."""
    warnings: list[str] = []
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(_opening(recording))
        file.writelines(_sequences(recording, warnings.append, progress.part(0, 0.7)))
        file.write("</sequenceSet></component>\n<subjectOf><annotationSet>\n")
        file.write(_authorship(any(labels.spans), reader))
        file.writelines(_annotations(labels, progress.part(0.7, 1)))
        file.write("</annotationSet></subjectOf>\n</series></component>\n</AnnotatedECG>\n")
    return warnings


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _stamp(time_s: float) -> str:
    return (_START + timedelta(seconds=time_s)).strftime("%Y%m%d%H%M%S.%f")[:-3]


def _opening(recording: Recording) -> str:
    excerpt = recording.read(0, min(recording.n_samples, 10_000))
    seed = hashlib.sha256(excerpt.tobytes()).hexdigest()
    document, subject, trial = (
        uuid.uuid5(uuid.NAMESPACE_OID, part)
        for part in (str(uuid.uuid4()), seed, vocabulary.OWN_CODE_SYSTEM)
    )
    end = _stamp(recording.n_samples / recording.fs_hz)
    when = f'<effectiveTime><low value="{_stamp(0)}"/><high value="{end}"/></effectiveTime>'
    step_s = np.format_float_positional(1 / recording.fs_hz)
    return f"""<?xml version="1.0" encoding="utf-8"?>
<AnnotatedECG xmlns="urn:hl7-org:v3" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
<id root="{document}"/>
<code code="93000" codeSystem="2.16.840.1.113883.6.12" codeSystemName="CPT-4"/>
<text>{escape(_printable(recording.name))}</text>
{when}
<componentOf><timepointEvent><componentOf><subjectAssignment>
<subject><trialSubject><id root="{subject}"/></trialSubject></subject>
<componentOf><clinicalTrial><id root="{trial}"/></clinicalTrial></componentOf>
</subjectAssignment></componentOf></timepointEvent></componentOf>
<component><series>
<code code="RHYTHM" {_ACT}/>
{when}
<component><sequenceSet>
<component><sequence><code code="TIME_ABSOLUTE" {_ACT}/><value xsi:type="GLIST_TS">
<head value="{_stamp(0)}"/><increment value="{step_s}" unit="s"/>
</value></sequence></component>
"""


def _lead_code(lead: str, leads: tuple[str, ...]) -> str:
    if lead in _CODED_LEADS:
        return f'<code code="{vocabulary.LEAD_PREFIX}{lead.upper()}" {_MDC}/>'
    code = f"{vocabulary.OTHER_LEAD}{leads.index(lead) + 1}"
    return f'<code code="{code}" {_OWN} displayName={quoteattr(_printable(lead))}/>'


def _sequences(
    recording: Recording, warn: Callable[[str], None], progress: Progress
) -> Iterator[str]:
    share = 1 / (len(recording.leads) + 1)
    quantiser = quantiser_for(recording, progress.part(0, share))
    step_uv = np.format_float_positional(1000 / quantiser.counts_per_mv, trim="-")
    has_gaps = False
    for index, lead in enumerate(recording.leads):
        yield f"<component><sequence>{_lead_code(lead, recording.leads)}"
        yield '<value xsi:type="SLIST_PQ"><origin value="0" unit="uV"/>'
        yield f'<scale value="{step_uv}" unit="uV"/><digits>'
        part = progress.part((index + 1) * share, (index + 2) * share)
        for start, signal_mv in chunks(recording, part):
            has_gaps = has_gaps or not np.isfinite(signal_mv[index]).all()
            yield (" " if start else "") + " ".join(
                map(str, quantiser.counts(signal_mv[index]).tolist())
            )
        yield "</digits></value></sequence></component>\n"
    if has_gaps:
        gap_mv = 2 ** (quantiser.bits - 1) / quantiser.counts_per_mv
        warn(
            f"{recording.name} has gaps, which aECG cannot express. ECG Studio reads them back as "
            f"gaps, but to other programs they look like −{gap_mv:.7g} mV."
        )


def _authorship(reviewed: bool, reader: str) -> str:
    name = vocabulary.OWN_CODE_SYSTEM
    author = (
        f"<assignedPerson><name>{escape(_printable(reader))}</name></assignedPerson>"
        if reviewed
        else f"<assignedDevice><softwareName>{name}</softwareName><playedManufacturedDevice>"
        f"<manufacturerOrganization><name>{name}</name></manufacturerOrganization>"
        "</playedManufacturedDevice></assignedDevice>"
    )
    return (
        f'<code code="{vocabulary.REVIEWED if reviewed else vocabulary.UNREVIEWED}" {_OWN}/>\n'
        f"<author><assignedEntity><assignedAuthorType>{author}"
        "</assignedAuthorType></assignedEntity></author>\n"
    )


def _annotations(labels: Labels, progress: Progress) -> Iterator[str]:
    leads, fs_hz = labels.delineation.leads, labels.delineation.fs_hz

    def time(sample: int) -> str:
        ms = np.format_float_positional(1000 * sample / fs_hz, 6, trim="-")
        return f'value="{ms}" unit="ms"'

    def interval(low: int | None, high: int | None) -> str:
        ends = (("low", low), ("high", high))
        given = "".join(f"<{tag} {time(at)}/>" for tag, at in ends if at is not None)
        return given and f'<value xsi:type="IVL_PQ">{given}</value>'

    def support(value: str, lead: str) -> str:
        boundaries = [f'<code code="TIME_RELATIVE" {_ACT}/>{value}'] if value else []
        boundaries += [] if lead == GLOBAL else [_lead_code(lead, leads)]
        parts = "".join(f"<component><boundary>{one}</boundary></component>" for one in boundaries)
        region = (
            f'<supportingROI classCode="ROIBND"><code code="ROIPS" {_ACT}/>{parts}</supportingROI>'
        )
        return parts and f"<support>{region}</support>"

    def annotation(code: str, system: str, value: str, rest: str = "") -> str:
        value_system = _MDC if value in vocabulary.WAVE_CODES.values() else _OWN
        coded = value and f'<value xsi:type="CE" code="{value}" {value_system}/>'
        body = f'<code code="{code}" {system}/>{coded}{rest}'
        return f"<component><annotation>{body}</annotation></component>\n"

    for kind in Kind:
        if kind in labels.kinds:
            yield annotation(vocabulary.COMPLETE_KIND, _OWN, kind)
    for lead, spans in zip(leads, labels.spans, strict=True):
        for span in spans:
            yield annotation(vocabulary.VALID_SPAN, _OWN, "", support(interval(*span), lead))
    onsets = (mark.known(Edge.ONSET) for mark in labels.delineation.marks(Kind.QRS))
    first_qrs = next((onset for onset in onsets if onset is not None), -1)
    for lead, kind, mark in progress.each(list(labels.delineation.rows())):
        # The FDA's reader fails on a T offset that no QRS onset precedes, and skips our codes.
        is_leading = kind is Kind.T and mark.offset <= first_qrs
        code, system = (vocabulary.LEADING_WAVE, _OWN) if is_leading else ("MDC_ECG_WAVC", _MDC)
        # The peak is a sibling: of an annotation that holds another, it reads only the inner one.
        extent = interval(mark.known(Edge.ONSET), mark.known(Edge.OFFSET))
        for value in filter(None, (extent, f'<value xsi:type="PQ" {time(mark.peak)}/>')):
            yield annotation(code, system, vocabulary.WAVE_CODES[kind], support(value, lead))
