"""Choose the multiplex groups that make up the recording, and lay their leads out in time."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import LIMB_LEADS
from ecgstudio.formats.interface import ReadOptions
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.dicom.channels import Channel, ecg_channels, samples_mv

_LONGEST_MEDIAN_BEAT_S = 2.0
_MEDIAN_LABEL = re.compile(r"MEDIAN|AVERAGE|REPRESENT|TEMPLATE", re.I)
# After a longer pause, a group is another recording.
_LONGEST_PAUSE_S = 60.0
_SAME_MV = 0.02


class Group(NamedTuple):
    """A multiplex group. `number` counts from 1, as annotations do."""

    number: int
    item: Any
    fs_hz: float
    start_s: float
    duration_s: float
    is_original: bool
    channels: list[Channel]

    @property
    def is_long(self) -> bool:
        return self.duration_s > _LONGEST_MEDIAN_BEAT_S

    @property
    def labels(self) -> set[str]:
        return {channel.label for channel in self.channels}


class PlacedChannels(NamedTuple):
    """The samples by label, and the label and first sample of each (group, channel)."""

    rows_mv: dict[str, Floats]
    placement: dict[tuple[int, int], tuple[str, int]]
    warnings: list[str]


def group_of(number: int, item: Any, ecg_class: bool, options: ReadOptions) -> Group:
    fs_hz = float(item.get("SamplingFrequency") or options.fs_hz or 0)
    return Group(
        number,
        item,
        fs_hz,
        float(item.get("MultiplexGroupTimeOffset") or 0) / 1000,
        int(item.get("NumberOfWaveformSamples") or 0) / (fs_hz or 1),
        str(item.get("WaveformOriginality") or "ORIGINAL").upper() == "ORIGINAL",
        ecg_channels(item, fs_hz, ecg_class),
    )


def rhythm_groups(groups: Sequence[Group]) -> tuple[list[Group], list[str]]:
    """Return the recording's groups, the main one first, and warnings about those left out."""
    best, *others = sorted((one for one in groups if one.channels), key=_rank, reverse=True)
    strips = [best, *(one for one in others if _adds_to(one, best))]

    def n_leads(fs_hz: float) -> int:
        return len({label for one in strips if one.fs_hz == fs_hz for label in one.labels})

    fs_hz = max(dict.fromkeys(one.fs_hz for one in strips), key=n_leads)
    same_rate = [one for one in strips if one.fs_hz == fs_hz]
    runs, end_s = list[set[int]](), -np.inf
    for one in sorted(same_rate, key=lambda one: one.start_s):
        if not runs or one.start_s > end_s + _LONGEST_PAUSE_S:
            runs.append(set())
        runs[-1].add(one.number)
        end_s = max(end_s, one.start_s + one.duration_s)
    run = next(run for run in runs if same_rate[0].number in run)
    shown = {label for one in strips for label in one.labels}
    left_out = {
        "they hold only one beat": [
            one for one in others if one.is_original and one.labels - shown
        ],
        "of another sampling rate": [one for one in strips if one.fs_hz != fs_hz],
        "they were recorded at another time": [one for one in same_rate if one.number not in run],
    }
    warnings = [
        f"Strips of {_listed(c.label for one in found for c in one.channels)} are left out "
        f"because {cause}."
        for cause, found in left_out.items()
        if found
    ]
    if not (best.is_original or best.is_long):
        warnings.append(assembly.ONLY_MEDIAN_BEAT)
    return [one for one in same_rate if one.number in run], warnings


def lay_out(groups: Sequence[Group], byte_order: str, options: ReadOptions) -> PlacedChannels:
    """Place each channel in time, in whole samples. Of two for one time, the first wins."""
    fs_hz = groups[0].fs_hz
    if any(not abs(one.delay_s) <= _LONGEST_PAUSE_S for group in groups for one in group.channels):
        raise Unreadable("a lead is said to start long after the others, which cannot be right.")
    first_s = min(group.start_s for group in groups)

    def first_sample(group: Group, delay_s: float) -> int:
        # A multiplexer's skew stays under one sample, and must not move some leads by one.
        return round((group.start_s - first_s) * fs_hz) + int(round(delay_s * fs_hz, 2))

    zero = min(first_sample(group, one.delay_s) for group in groups for one in group.channels)
    layout, repeated, derived = PlacedChannels({}, {}, []), [], []
    for group in groups:
        rows_mv, remarks = samples_mv(group.item, group.channels, fs_hz, byte_order, options)
        layout.warnings.extend(remarks)
        for (column, label, delay_s, is_derived), row_mv in zip(
            group.channels, rows_mv, strict=True
        ):
            if label in layout.rows_mv and (is_derived or not group.is_original):
                continue
            start = first_sample(group, delay_s) - zero
            layout.placement[group.number, column + 1] = label, start
            if not _merge(layout.rows_mv, label, row_mv, start):
                repeated.append(label)
            if is_derived and label not in LIMB_LEADS[2:]:
                derived.append(label)
    if repeated:
        layout.warnings.append(
            f"The file holds different strips of {_listed(repeated)} for the same time. "
            "Only one is shown there, and the other is left out."
        )
    if len(groups) > 1 and all(one.item.get("MultiplexGroupTimeOffset") is None for one in groups):
        layout.warnings.append(
            "The file does not say when each of its strips begins, so all are shown from the "
            "start. If they were recorded in turn, the beats of different leads do not line up."
        )
    if derived:
        layout.warnings.append(f"Derived by the device, and not recorded: {_listed(derived)}.")
    return layout


def _rank(group: Group) -> tuple[bool, bool, float]:
    return group.is_long, group.is_original, len(group.channels) * group.duration_s * group.fs_hz


def _adds_to(group: Group, best: Group) -> bool:
    """Tell a further strip from a median beat, and from a filtered copy of the best group."""
    if not group.is_original:
        return group.is_long and bool(group.labels - best.labels)
    if group.is_long:
        return True
    # Some devices call their median beats original. A column of a printout has fewer leads.
    all_leads = len(group.channels) > len(LIMB_LEADS) and group.start_s == best.start_s
    named = _MEDIAN_LABEL.search(str(group.item.get("MultiplexGroupLabel") or ""))
    return not (named or (all_leads and best.is_long))


def _merge(rows_mv: dict[str, Floats], label: str, row_mv: Floats, start: int) -> bool:
    """Fill a lead's gaps with a stretch, and say whether it agrees with what was there."""
    known_mv, stop = rows_mv.get(label, np.empty(0)), start + len(row_mv)
    assembly.check_fits_memory((len(rows_mv) + 1) * stop)
    if stop > len(known_mv):
        known_mv = np.concatenate([known_mv, np.full(stop - len(known_mv), np.nan)])
    rows_mv[label], part_mv = known_mv, known_mv[start:stop]
    agrees = not (np.abs(part_mv - row_mv) > _SAME_MV).any()
    np.copyto(part_mv, row_mv, where=np.isnan(part_mv))
    return agrees


def _listed(labels: Iterable[str]) -> str:
    return ", ".join(assembly.channel_names(list(dict.fromkeys(labels))))
