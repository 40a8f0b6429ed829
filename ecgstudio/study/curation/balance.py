"""How a training set's records divide by atrial activity, rate and QRS width."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ecgstudio.core.measuring import measure_markup
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.spans import difference
from ecgstudio.study.annotations.reviewer import leading_reviewer
from ecgstudio.study.annotations.shown import reader_view
from ecgstudio.study.curation.list_figures import MOST_BLOCKS_MEASURED
from ecgstudio.study.storage.layers import RecordLayers
from ecgstudio.study.training.members import Member

# The lowest rounded value of each class.
RATE_CLASSES = {0: "under 50", 50: "50 to 100", 101: "101 to 150", 151: "over 150"}
QRS_CLASSES = {0: "under 110", 110: "110 to 119", 120: "120 to 149", 150: "150 or more"}


class Balance(NamedTuple):
    """Counts of records. None counts those in which the figure cannot be told."""

    atrial: Counter[AtrialActivity | None]
    rate: Counter[str | None]
    qrs: Counter[str | None]


def balance_of(members: Sequence[Member], progress: Progress = SILENT) -> Balance:
    """Go by each record's labels, and in a long one by the first labelled minute."""
    balance = Balance(Counter(), Counter(), Counter())
    for member in progress.each(members):
        layers, markup = RecordLayers(member.record), Markup.from_labels(member.labels)
        first = layers.numbers(markup.covered[0])[0]
        numbers = layers.all_numbers[first : first + MOST_BLOCKS_MEASURED]
        # What is there in place of P waves is the detector's suggestion, until a reader says.
        findings = reader_view(layers, leading_reviewer(layers.infos()), numbers).findings
        scope = layers.span_of(numbers)
        measured = measure_markup(
            member.record,
            replace(markup, findings=findings),
            unlabelled=difference([scope], markup.covered),
            scope=scope,
            with_axes=False,
        )
        balance.atrial[measured.atrial_activity] += 1
        balance.rate[_class_of(measured.hr_bpm, RATE_CLASSES)] += 1
        balance.qrs[_class_of(measured.qrs_ms, QRS_CLASSES)] += 1
    return balance


def _class_of(value: float | None, classes: dict[int, str]) -> str | None:
    return (
        None
        if value is None
        else list(classes.values())[bisect_right(list(classes), round(value)) - 1]
    )
