"""Find the variables of a file that hold ECGs, and which of them belong to one recording."""

import re
from collections import defaultdict

from ecgstudio.ecg.leads import names_ecg_lead, names_other_signal, standard_lead_name
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.naming import ecg_leads_among
from ecgstudio.formats.readers.common.side_files import LABELS_KEY, plain_key
from ecgstudio.formats.readers.variables.stored import Variables, long_axes, part_of, steps_of

_SIGNAL = re.compile(r"e[ck]g.*|signals?(mv|uv)?|sig|val|data|tracings?|waveforms?")
_NOT_SIGNAL = re.compile(r"t|tm|time.*|.*masks?|valid|waves|(exam|e[ck]g|record|patient)?ids?")
_ECG = re.compile(r"e[ck]g", re.I)
_CELL_OF_TIMES = re.compile(r"(^|\.)times?\.\d+$")
_CHANNEL = re.compile(r"(ch|chan|channel)\d+")
_SHORTEST = 20


def signal_groups(variables: Variables) -> list[list[str]]:
    """Return the names in each recording: one array, or a vector for each channel."""
    if {"datastart", "dataend"} <= variables.keys():
        raise Unreadable("LabChart's MATLAB export joins its channels end to end. Export as text.")
    numeric = [
        name
        for name, value in variables.items()
        if value.dtype.kind in "iuf"
        and value.size >= _SHORTEST
        and "@" not in name
        and not _NOT_SIGNAL.fullmatch(key_of(name))
        and not _CELL_OF_TIMES.search(name)
    ]
    if by_lead := _by_lead(variables, numeric):
        return by_lead
    numeric = [name for name in numeric if not _is_other_signal(name, variables)]
    if not numeric:
        raise Unreadable("it holds no array of numbers that could be an ECG.")
    most = max(variables[name].size for name in numeric)
    named = [
        name
        for name in numeric
        if _SIGNAL.fullmatch(key_of(name))
        or (variables[name].size == most and names_ecg_lead(steps_of(name)[-1]))
    ] or numeric
    largest = max(named, key=lambda name: variables[name].size)
    family = [
        name
        for name in named
        if kind_of(name) == kind_of(largest) or variables[name].size == variables[largest].size
    ]
    # Beside `ekg.v`, an `imp.v` is another signal, whatever it is called.
    in_ecg = [name for name in family if any(map(_ECG.match, steps_of(name)[:-1]))]
    family = sorted(in_ecg or family, key=_natural)
    if len(family) > 1 and all(_CHANNEL.fullmatch(key_of(name)) for name in family):
        return _by_owner(family)
    return [[name] for name in family]


def key_of(name: str) -> str:
    return plain_key(steps_of(name)[-1])


def kind_of(name: str) -> str:
    """Return what the names in a series, such as `ecg1` and `ecg2`, have in common."""
    return re.sub(r"\d+", "", key_of(name))


def _is_other_signal(name: str, variables: Variables) -> bool:
    """A matrix such as EEGLAB's `EEG.data` may still hold a channel that is labelled as an ECG."""
    if not any(map(names_other_signal, steps_of(name)[-2:])):
        return False
    if key_of(name) != "data" or len(long_axes(variables[name])) < 2:
        return True
    owner = steps_of(name)[:-1]
    return not any(
        _ECG.search(str(label))
        for other, value in variables.items()
        if steps_of(other)[: len(owner)] == owner
        and value.dtype.kind in "US"
        and LABELS_KEY.fullmatch(key_of(other))
        for label in part_of(value).ravel()
    )


def _natural(name: str) -> list[str | int]:
    # The first element of a struct array has no number.
    pieces = re.split(r"([0-9]{1,18})", name.replace(".", "0."))
    return [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)]


def _by_owner(names: list[str]) -> list[list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[steps_of(name)[:-1]].append(name)
    return list(groups.values())


def _by_lead(variables: Variables, numeric: list[str]) -> list[list[str]]:
    """Group the vectors that are named after leads. Only standard ones may be uneven."""
    groups = []
    for names in _by_owner([name for name in numeric if len(long_axes(variables[name])) == 1]):
        is_lead = ecg_leads_among([steps_of(name)[-1] for name in names])
        leads = [name for name, is_one in zip(names, is_lead, strict=True) if is_one]
        if len({variables[name].size for name in leads}) > 1:
            leads = [name for name in leads if standard_lead_name(steps_of(name)[-1])]
        if len(leads) > 1:
            groups.append(leads)
    return sorted(groups, key=lambda names: _natural(names[0]))
