"""Combine a record's layers into what a reader is shown."""

from dataclasses import replace

from ecgstudio.ecg.decisions import clipped_decisions
from ecgstudio.ecg.findings import Findings
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.spans import difference, union
from ecgstudio.ecg.waves import Kind
from ecgstudio.study.annotations.blind import without_imported
from ecgstudio.study.annotations.label_rules import starting_reference
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.storage.layers import LayerInfo, LayerKey, RecordLayers, Role


def starting_layer(layers: RecordLayers, reviewer: Reviewer) -> LayerInfo | None:
    """The marks, other than the detection, that lie under a reader's own."""
    if reviewer.adjudicating_from:
        labelling = [
            i
            for i in layers.infos()
            if i.labelled_samples and i.key.role in (Role.READER, Role.REFERENCE)
        ]
        return max(
            labelling,
            key=lambda i: (
                i.key == reviewer.adjudicating_from,
                i.key.role is Role.READER,
                i.changed_at,
            ),
            default=None,
        )
    return None if reviewer.blind else starting_reference(layers.infos())


def reader_view(layers: RecordLayers, reviewer: Reviewer, numbers: range) -> Markup:
    """Return a reader's blocks, on the imported reference, on the detection.

    The detection fills in what a reference leaves unlabelled, so that approving the record does
    not declare those beats empty.
    """
    record = layers.record
    # A detected wave may be filed under the neighbouring block.
    around = layers.numbers(layers.span_of(numbers), margin=1)
    own = layers.markups(reviewer.key, around)
    markup = Markup.joined(list(own.values()), len(record.leads))
    if own and reviewer.blind:
        markup = without_imported(markup, detection(layers, reviewer, around))
    if len(own) < len(around):
        below = detection(layers, reviewer, around)
        findings = Findings.joined(
            [
                own[n].findings if n in own else below.findings.within(layers.blocks[n])
                for n in around
            ]
        )
        if reference := starting_layer(layers, reviewer):
            imported = layers.markup(reference.key, around).completed_by(below)
            below = imported.over(below, imported.covered, reference.kinds)
        owned = union(layers.blocks[number] for number in own)
        inherited = (difference(spans, owned) for spans in below.unreadable)
        unreadable = tuple(
            union([*a, *b]) for a, b in zip(markup.unreadable, inherited, strict=True)
        )
        decisions = markup.decisions + tuple(
            one
            for number in around
            if number not in own
            for one in clipped_decisions(below.decisions, layers.blocks[number])
        )
        markup = markup.over(below, owned)
        markup = replace(markup, unreadable=unreadable, findings=findings, decisions=decisions)
    return markup.within(layers.span_of(numbers))


def detection(layers: RecordLayers, reviewer: Reviewer, numbers: range) -> Markup:
    """Return the stored detection. Blocks by different models may disagree at their seam."""
    joined = layers.markup(reviewer.detection, numbers)
    free_from = dict.fromkeys(Kind, 0)
    waves = []
    for wave in joined.waves:
        if wave.extent.start >= free_from[wave.kind]:
            waves.append(wave)
            free_from[wave.kind] = wave.extent.stop
    return replace(joined, waves=tuple(waves))


def first_unapproved(layers: RecordLayers, key: LayerKey) -> int:
    """Return the first sample that a layer does not label, or the record's length."""
    labelled = layers.labelled_samples(key)
    for number, block in enumerate(layers.blocks):
        if labelled.get(number, 0) < block.length:
            covered = layers.markup(key, range(number, number + 1)).covered
            return difference([block], covered)[0].start
    return layers.record.n_samples
