"""Choose the columns of a table or matrix that are ECG leads, by its own labels or by a layout."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import (
    CHEST_LEADS,
    LIMB_LEAD_WEIGHTS,
    LIMB_LEADS,
    STANDARD_LEADS,
    lead_name,
    names_eeg_site,
    names_other_signal,
)
from ecgstudio.formats.interface import NO_LEAD
from ecgstudio.formats.readers.common.damage import NotUnderstood
from ecgstudio.formats.readers.common.matrix import JUDGED_ROWS, Column, Matrix, counts_up
from ecgstudio.formats.readers.common.naming import ecg_leads_among, name_channels
from ecgstudio.formats.readers.common.units import measures_other_signal, mv_per_unit

# Where the limb leads lie among twelve: first, or as GE stores them, with four derived ones last.
_LIMB_PLACES = ((0, 1, 2, 3, 4, 5), (0, 1, 8, 9, 10, 11))
_MISFIT = 0.1
_AXES, _LEADS_BESIDE_FRANK = ("X", "Y", "Z"), 8
# Columns with fewer different values are switches and markers.
_FEWEST_LEVELS = 20


class LeadColumns(NamedTuple):
    """The label of each column that is a lead, by its place, and what was assumed."""

    labels: dict[int, str]
    warnings: list[str]


def lead_columns(matrix: Matrix, leads: Sequence[str] | None) -> LeadColumns:
    chosen = _by_labels(matrix) if leads is None else _by_layout(matrix, leads)
    if not chosen.labels:
        raise NotUnderstood("no column holds an ECG lead.")
    if faults := [matrix.faults[at] for at in chosen.labels if at in matrix.faults]:
        raise NotUnderstood(faults[0])
    return chosen


def standard_names(values: Floats) -> list[str] | None:
    """Name twelve channels if six of them, in the usual places, are related as limb leads are."""
    if len(values) != len(STANDARD_LEADS):
        return None
    for places in _LIMB_PLACES:
        if limb := _limb_names(values[list(places), :JUDGED_ROWS].astype(np.float64)):
            chest = iter(CHEST_LEADS)
            return [limb[places.index(at)] if at in places else next(chest) for at in range(12)]
    return None


def _limb_names(limb: Floats) -> list[str] | None:
    limb = limb[:, np.isfinite(limb).all(axis=0)]
    if limb.shape[1] < 10:
        return None
    limb -= limb.mean(axis=1, keepdims=True)
    expected = np.array(list(LIMB_LEAD_WEIGHTS.values())) @ limb[:2]
    misfit = np.abs(limb[:, None] - expected).mean(axis=2)
    best = misfit.argmin(axis=1).tolist()
    if len(set(best)) < 6 or misfit.min(axis=1).max() > _MISFIT * np.abs(limb[:2]).mean():
        return None
    return [LIMB_LEADS[index] for index in best]


def _is_other_signal(column: Column) -> bool:
    return names_other_signal(column.label) or measures_other_signal(column.unit)


def named_as_leads(columns: Sequence[Column]) -> list[bool]:
    """A bare x, y and z beside a few leads are an accelerometer's axes, not Frank's leads."""
    is_lead = ecg_leads_among([column.label for column in columns])
    is_axis = [lead_name(one.label) in _AXES and not mv_per_unit(one.unit) for one in columns]
    others = [lead and not axis for lead, axis in zip(is_lead, is_axis, strict=True)]
    return others if 0 < sum(others) < _LEADS_BESIDE_FRANK else is_lead


def _by_labels(matrix: Matrix) -> LeadColumns:
    if matrix.doubt:
        raise NotUnderstood(matrix.doubt)
    columns, values = matrix.columns, matrix.values
    is_lead = named_as_leads(columns)
    possible = [
        at
        for at, column in enumerate(columns)
        if not (column.is_auxiliary or _is_other_signal(column))
        and (is_lead[at] or not names_eeg_site(column.label))
    ]
    named = [at for at in possible if is_lead[at] or columns[at].is_extra_lead]
    signals = [
        at
        for at in possible
        if at not in named and np.isfinite(values[at]).any() and not counts_up(values[at])
    ]
    warnings = []
    for at in signals if named else ():
        levels = len(np.unique(values[at, :JUDGED_ROWS]))
        if not columns[at].label and levels > 2:
            raise NotUnderstood(
                f"column {at + 1} has no heading, so the headings may not fit the columns."
            )
        if levels > _FEWEST_LEVELS:
            warnings.append(
                f"Column {at + 1} is left out: its heading is not the name of an ECG lead."
            )
    # Other text above a column may be anything, even the patient's name.
    labels = {at: columns[at].label for at in named} or dict.fromkeys(signals, "")
    names = name_channels(list(labels.values())).names
    if not set(names) & set(STANDARD_LEADS) and (standard := standard_names(values[list(labels)])):
        labels = dict(zip(labels, standard, strict=True))
        warnings.append(
            "The file does not name its leads. The limb leads were recognised from the signal, "
            "and the others are taken to be V1 to V6 in order."
        )
    elif len(labels) > 1 and not any(is_lead[at] for at in labels):
        warnings.append(
            f"The file does not say which channels are ECG leads, so all {len(labels)} are taken "
            "to be. If not, name them with --leads."
        )
    return LeadColumns(labels, warnings)


def _by_layout(matrix: Matrix, leads: Sequence[str]) -> LeadColumns:
    """The names are for all columns, or for all but the times and row numbers."""
    columns = matrix.columns
    places = [at for at, column in enumerate(columns) if not column.is_auxiliary]
    if len(leads) == len(columns):
        places = list(range(len(columns)))
    elif len(leads) != len(places):
        raise NotUnderstood(
            f"the layout or --leads names {len(leads)} columns, but the file has {len(columns)}. "
            f"Give {NO_LEAD} for a column to leave out."
        )
    labels = {at: lead for at, lead in zip(places, leads, strict=True) if lead != NO_LEAD}
    warnings = []
    for at, lead in labels.items():
        own = lead_name(columns[at].label)
        if _is_other_signal(columns[at]) or columns[at].is_auxiliary:
            warnings.append(f"Column {at + 1} is read as {lead}, though it seems to be no ECG.")
        elif own in STANDARD_LEADS and own != lead_name(lead):
            warnings.append(f"Column {at + 1} is read as {lead}, though the file calls it {own}.")
    return LeadColumns(labels, warnings)
