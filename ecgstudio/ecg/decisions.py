"""What a reader says about beats and stretches, besides where the waves are."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from ecgstudio.ecg.spans import Span


class Topic(StrEnum):
    """A decision on a beat spans one sample, its QRS peak."""

    EXCLUDED_BEAT = "excluded beat"
    FIRST_OF_THREE = "first of three beats"
    QT_UNMEASURABLE = "QT unmeasurable"
    ATRIAL_ACTIVITY = "atrial activity"


class Decision(NamedTuple):
    """`text` is the reason why the QT cannot be measured, or an `AtrialActivity`."""

    span: Span
    topic: Topic
    text: str = ""


def decided(decisions: Iterable[Decision], topic: Topic, span: Span) -> list[Decision]:
    """Return the decisions on a topic that touch a span."""
    return [one for one in decisions if one.topic is topic and one.span.overlaps(span)]


def clipped_decisions(decisions: Iterable[Decision], limits: Span) -> tuple[Decision, ...]:
    touching = (one for one in decisions if one.span.overlaps(limits))
    return tuple(sorted(one._replace(span=one.span.clipped(limits)) for one in touching))
