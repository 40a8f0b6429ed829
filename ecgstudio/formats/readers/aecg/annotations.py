"""The wave annotations of an aECG series: a layer for each annotation set."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.leads import lead_name
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span, union
from ecgstudio.ecg.waves import Kind
from ecgstudio.formats import aecg_vocabulary as vocabulary
from ecgstudio.formats.interface import Layer
from ecgstudio.formats.readers.aecg.values import code_of, duration_s, lead_label, moment_s
from ecgstudio.formats.readers.common.fiducials import (
    DEVICE_LAYER,
    Fiducial,
    WavePoint,
    delineation_of,
    device_layers,
    join_points,
)

_P, _QRS, _T = Kind
# The points that the start and the end of a wave component's interval stand for.
_ENDS = {
    "PWAVE": ((_P, "onset"), (_P, "offset")),
    "QRSWAVE": ((_QRS, "onset"), (_QRS, "offset")),
    "TWAVE": ((_T, "onset"), (_T, "offset")),
    "QRSTWAVE": ((_QRS, "onset"), (_T, "offset")),
    "PRSEG": ((_P, "offset"), (_QRS, "onset")),
}
# Parts of the QRS complex, and the end of it that each marks where nothing else does.
_QRS_ENDS = {"QWAVE": ("onset",), "QSWAVE": ("onset", "offset"), "STJ": ("offset",)}
_KIND_OF_PEAK = {"PWAVE": _P, "QRSWAVE": _QRS, "RWAVE": _QRS, "TWAVE": _T}
_PREFIX = "MDC_ECG_WAVC_"


class TimeBase(NamedTuple):
    """The time of sample 0, as a time stamp and as an offset."""

    moment_s: float | None
    offset_s: float
    fs_hz: float

    def sample(self, time: Element | None, relative: bool) -> float | None:
        at_s, zero_s = (
            (duration_s(time), self.offset_s) if relative else (moment_s(time), self.moment_s)
        )
        return None if at_s is None or zero_s is None else round((at_s - zero_s) * self.fs_hz, 3)


class _Region(NamedTuple):
    low: float | None = None
    point: float | None = None
    high: float | None = None
    leads: tuple[str | None, ...] = (None,)


def read_layers(
    series: Element, recording: Recording, time_base: TimeBase, lead_of_label: Mapping[str, str]
) -> tuple[Layer, ...]:
    """Return a layer for each set. Only our own can train: others state no valid spans."""
    layers: list[Layer] = []
    for annotations in series.iterfind("subjectOf/annotationSet"):
        status = code_of(annotations)
        if status in (vocabulary.REVIEWED, vocabulary.UNREVIEWED):
            layers.append(_own_layer(annotations, recording, time_base, lead_of_label))
            continue
        by_person = annotations.find("author//assignedPerson") is not None
        name = "over-read" if by_person else DEVICE_LAYER
        if count := sum(layer.name.startswith(name) for layer in layers):
            name += f" {count + 1}"
        points = (
            point._replace(lead=point.lead and lead_of_label.get(point.lead, point.lead))
            for point in _points(annotations, "", (None,), time_base)
        )
        layers += device_layers(join_points(points, time_base.fs_hz), recording, name)
    return tuple(layers)


def _points(
    parent: Element, component: str, leads: tuple[str | None, ...], time_base: TimeBase
) -> Iterator[WavePoint]:
    """Yield the onsets, peaks and offsets in an element's annotations, nested ones too."""
    for annotation in parent.iterfind("component/annotation"):
        codes = (code_of(annotation, tag).upper() for tag in ("code", "value"))
        words = [code.removeprefix(_PREFIX) for code in codes if code.startswith(_PREFIX)]
        place = next((word.lower() for word in words if word in ("PEAK", "ONSET", "OFFSET")), None)
        named = [word for word in words if word not in ("PEAK", "ONSET", "OFFSET", "TYPE")]
        own = named[-1] if named else component if place else ""
        region = _region(annotation, time_base)
        own_leads = leads if region.leads == (None,) else region.leads
        found: list[tuple[tuple[Kind, str], float | None]] = []
        if own in _ENDS and place != "peak":
            found += zip(_ENDS[own], (region.low, region.high), strict=True)
        if own in _ENDS and place in ("onset", "offset"):
            found.append((_ENDS[own][place == "offset"], region.point))
        elif own in _KIND_OF_PEAK:
            found.append(((_KIND_OF_PEAK[own], "peak"), region.point))
        if own in _QRS_ENDS:
            found += [((_QRS, end), _qrs_end(own, end, place, region)) for end in _QRS_ENDS[own]]
        for (kind, name), sample in found:
            if sample is not None:
                yield from (
                    WavePoint(kind, name, sample, one, own in _QRS_ENDS) for one in own_leads
                )
        yield from _points(annotation, own, own_leads, time_base)


def _qrs_end(component: str, end: str, place: str | None, region: _Region) -> float | None:
    if component == "STJ":
        # The J point is an instant, which writers give in any of these ways.
        return next((at for at in (region.point, region.low, region.high) if at is not None), None)
    if place == end and region.point is not None:
        return region.point
    return None if place == "peak" else region.low if end == "onset" else region.high


def _region(annotation: Element | None, time_base: TimeBase) -> _Region:
    region, leads = _Region(), []
    if annotation is None:
        return region
    for boundary in annotation.iterfind("support/supportingROI/component/boundary"):
        code, value = code_of(boundary).upper(), boundary.find("value")
        if code.startswith("TIME") and value is not None:
            point = value if value.get("value") else value.find("center")
            times = (value.find("low"), point, value.find("high"))
            low, middle, high = (time_base.sample(time, "RELATIVE" in code) for time in times)
            region = _Region(low, middle, high)
        elif (label := lead_label(boundary)) is not None:
            leads.append(lead_name(label))
    return region._replace(leads=tuple(leads) or (None,))


def _own_layer(
    annotations: Element,
    recording: Recording,
    time_base: TimeBase,
    lead_of_label: Mapping[str, str],
) -> Layer:
    reviewed = code_of(annotations) == vocabulary.REVIEWED
    kind_of_code = {code: kind for kind, code in vocabulary.WAVE_CODES.items()}
    fiducials: list[Fiducial] = []
    kinds = set()
    spans: dict[str | None, list[Span]] = {lead: [] for lead in recording.leads}
    for annotation in annotations.iterfind("component/annotation"):
        code, kind = code_of(annotation), kind_of_code.get(code_of(annotation, "value"))
        low, peak, high, (label, *_) = _region(annotation, time_base)
        lead = label and lead_of_label.get(label, label)
        if code == vocabulary.COMPLETE_KIND:
            kinds.add(Kind(code_of(annotation, "value")))
        elif code == vocabulary.VALID_SPAN and lead in spans and low is not None and high:
            spans[lead].append(Span(max(round(low), 0), min(round(high), recording.n_samples)))
        # The global waves are written for other readers. Here they follow from the leads.
        elif kind and lead and peak is None:
            # A peak follows its wave's boundaries. Earlier exports nest it in them.
            peak = _region(annotation.find("component/annotation"), time_base).point
            fiducials.append(Fiducial(kind, low, peak, high, lead))
        elif kind and lead:
            last = fiducials[-1] if fiducials else None
            if last and (last.kind, last.peak, last.lead) == (kind, None, lead):
                fiducials[-1] = last._replace(peak=peak)
            else:
                fiducials.append(Fiducial(kind, None, peak, None, lead))
    name = "reference" if reviewed else "unreviewed"
    by_lead = tuple(union(found) if reviewed else () for found in spans.values())
    labels = Labels(delineation_of(fiducials, recording, name), by_lead, frozenset(kinds))
    return Layer(name, labels, from_device=not reviewed)
