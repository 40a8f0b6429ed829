"""What a detector says about a record besides its waves: remarks, atrial activity and doubt."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from operator import itemgetter
from statistics import fmean
from typing import NamedTuple

from ecgstudio.ecg.spans import Span, union

_MOST_STRETCHES_NAMED = 5


class AtrialActivity(StrEnum):
    """What the trace shows between the ventricles' waves. It is a description, not a diagnosis."""

    P_WAVES = "p_waves"
    FIBRILLATION = "fibrillation"
    FLUTTER = "flutter"
    NONE = "none"


class AtrialStretch(NamedTuple):
    span: Span
    activity: AtrialActivity
    confidence: float


class Doubt(NamedTuple):
    """From 0 to 1: how likely a stretch's marks are to need correction."""

    span: Span
    level: float


class Remark(NamedTuple):
    """A sentence for the reader. With no `span` it is about all that was analysed.

    `hides_beats` is set where the heart may well be beating, but the detector cannot tell how.
    """

    text: str
    span: Span | None = None
    hides_beats: bool = False


NO_DISTINCT_BEATS = Remark(
    "No beats could be made out: this is noise, or a rhythm with no distinct QRS.", hides_beats=True
)


@dataclass(frozen=True)
class Findings:
    """`unsought` names the kinds of wave that the method does not look for."""

    remarks: tuple[Remark, ...] = ()
    atrial: tuple[AtrialStretch, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    unsought: frozenset[str] = frozenset()

    @property
    def doubt(self) -> float | None:
        """The mean over the blocks, or None if nothing has given one."""
        return round(fmean(one.level for one in self.doubts), 3) if self.doubts else None

    @classmethod
    def saying(cls, *texts: str) -> "Findings":
        return cls(tuple(map(Remark, texts)))

    @classmethod
    def joined(cls, parts: Sequence["Findings"]) -> "Findings":
        """Join the findings of neighbouring blocks."""
        return cls(
            tuple(dict.fromkeys(remark for part in parts for remark in part.remarks)),
            tuple(stretch for part in parts for stretch in part.atrial),
            tuple(doubt for part in parts for doubt in part.doubts),
            frozenset(kind for part in parts for kind in part.unsought),
        )

    def shifted(self, samples: int) -> "Findings":
        return Findings(
            tuple(
                one._replace(span=one.span and one.span.shifted(samples)) for one in self.remarks
            ),
            tuple(one._replace(span=one.span.shifted(samples)) for one in self.atrial),
            tuple(one._replace(span=one.span.shifted(samples)) for one in self.doubts),
            self.unsought,
        )

    def within(self, limits: Span) -> "Findings":
        """Cut every stretch to `limits`, which a remark with no span takes as its own."""
        return Findings(
            tuple(
                one._replace(span=(one.span or limits).clipped(limits))
                for one in self.remarks
                if one.span is None or one.span.overlaps(limits)
            ),
            tuple(
                one._replace(span=one.span.clipped(limits))
                for one in self.atrial
                if one.span.overlaps(limits)
            ),
            tuple(
                one._replace(span=one.span.clipped(limits))
                for one in self.doubts
                if one.span.overlaps(limits)
            ),
            self.unsought,
        )

    def of_whole(self, whole: Span) -> "Findings":
        """Unite each remark's stretches. One that holds throughout needs none."""
        remarks = (
            remark._replace(span=None if span == whole else span)
            for remark, spans in self._spans_by_remark().items()
            for span in spans or [whole]
        )
        return replace(self, remarks=tuple(remarks))

    def notes(self, fs_hz: float) -> tuple[str, ...]:
        """Word each remark once, after the stretches that it is about."""
        return tuple(
            f"{stretches_text(spans, fs_hz)}: {remark.text}" if spans else remark.text
            for remark, spans in self._spans_by_remark().items()
        )

    def _spans_by_remark(self) -> dict[Remark, tuple[Span, ...]]:
        spans: dict[Remark, list[Span]] = {}
        for remark in self.remarks:
            own = spans.setdefault(remark._replace(span=None), [])
            own += [remark.span] if remark.span else []
        return dict(sorted(((one, union(own)) for one, own in spans.items()), key=itemgetter(1)))


def stretches_text(spans: Sequence[Span], fs_hz: float) -> str:
    """Write "0 to 14 s, 20.5 to 22 s", and count those that are too many to read."""
    named = (
        f"{seconds_text(start / fs_hz)} to {seconds_text(stop / fs_hz)} s"
        for start, stop in spans[:_MOST_STRETCHES_NAMED]
    )
    more = len(spans) - _MOST_STRETCHES_NAMED
    return ", ".join(named) + (f" and {more} more" if more > 0 else "")


def seconds_text(seconds: float) -> str:
    return f"{seconds:.1f}".removesuffix(".0")
