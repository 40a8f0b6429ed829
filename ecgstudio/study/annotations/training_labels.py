"""Combine a record's approved and imported marks into the labels that train."""

from dataclasses import replace
from typing import NamedTuple

from ecgstudio.ecg.decisions import clipped_decisions
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.spans import difference
from ecgstudio.study.annotations.label_rules import labelled_kinds, training_sources
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.annotations.shown import starting_layer
from ecgstudio.study.storage.layers import ADJUDICATED, RecordLayers, Role


class TrainingLabels(NamedTuple):
    labels: Labels
    labelled_by: str


def training_labels(
    layers: RecordLayers, reviewer: Reviewer | None = None
) -> TrainingLabels | None:
    """Return the labels of a record, or None. Unreviewed machine output is never among them.

    With a `reviewer`, only what that reader is shown counts: their own work and what lies under it.
    """
    infos = layers.infos()
    if reviewer:
        start = starting_layer(layers, reviewer)
        infos = [info for info in infos if info == start or reviewer.is_shown(info.key)]
    sources = training_sources(infos)
    if not sources:
        return None
    markup, names = layers.markup(sources[0].key, layers.all_numbers), [sources[0].key.title]
    markup = _labelled_only(markup, layers)
    for info in sources[1:]:
        complete = markup.covered == (layers.span_of(layers.all_numbers),)
        if not complete and info.kinds == sources[0].kinds:
            below = _labelled_only(layers.markup(info.key, layers.all_numbers), layers)
            waves = markup.over(below, markup.covered).waves
            decisions = markup.decisions + tuple(
                one
                for span in difference(below.covered, markup.covered)
                for one in clipped_decisions(below.decisions, span)
            )
            markup = Markup.joined([markup, below], len(markup.labelled))
            markup = replace(markup, waves=waves, decisions=decisions)
            names.append(info.key.title)
    if reviewer:
        markup = _without_unapproved_changes(markup, layers, reviewer)
    if sources[0].key != ADJUDICATED:
        # A reader who finds a lead unreadable is heeded, whoever approved the record.
        readers = [info.key for info in infos if info.key.role is Role.READER]
        doubts = [layers.markup(key, layers.all_numbers) for key in readers]
        markup = replace(
            markup, unreadable=Markup.joined([markup, *doubts], len(markup.labelled)).unreadable
        )
    kinds = labelled_kinds(markup.waves, markup.findings.unsought, layers.record.fs_hz)
    labels = markup.labels(layers.record, sources[0].kinds & kinds)
    return TrainingLabels(labels, ", ".join(names)) if any(labels.spans) else None


def _without_unapproved_changes(markup: Markup, layers: RecordLayers, reviewer: Reviewer) -> Markup:
    """Where a reader is still at work, the imported marks are no longer what they are shown."""
    own = layers.markups(reviewer.key, layers.all_numbers)
    unapproved = [
        span for n, block in own.items() for span in difference([layers.blocks[n]], block.covered)
    ]
    return replace(
        markup, labelled=tuple(difference(spans, unapproved) for spans in markup.labelled)
    )


def _labelled_only(markup: Markup, layers: RecordLayers) -> Markup:
    if markup.covered == (layers.span_of(layers.all_numbers),):
        return markup
    labels = markup.labels(layers.record)
    return replace(markup, waves=labels.delineation.waves, decisions=labels.decisions)
