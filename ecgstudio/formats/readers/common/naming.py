"""Name a file's channels together, as some labels mean a lead only beside certain others.

A label is free text, in which people write patients' names. It becomes a lead's name only if it is
made of words that describe a channel.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ecgstudio.ecg.leads import (
    CHEST_LEADS,
    INVERTED_AVR,
    LIMB_LEADS,
    STANDARD_LEADS,
    lead_name,
    names_ecg_lead,
    names_eeg_site,
    standard_lead_name,
)

_LONGEST_NAME = 64
_ELECTRODE = re.compile(r"(E[CK]G[\s_:.-]*)?C[\s_-]?(\d+)", re.I)
_NUMBERED = re.compile(
    r"(?:E[CK]G[\s_:.-]*(?=\D))?(D|L|LEAD|ABLEITUNG|D[EÉ]RIVA[TC]I[OÓ]N|)[\s_:.-]*(\d+)", re.I
)
_CHANNEL_WORD = re.compile(
    r"I{1,3}|IV|[VXYZ]|D?AV[RLF]|V[RLFXYZ]|ML?I{1,3}|DI{1,3}|DV|MCL|M[LV]|C[BCFHLMRS]|A[IS]|ES"
    r"|[LR][AL]|F[IECAMFH]|[FM]?E[CK]G|ЭКГ|LEADS?|ABLEITUNG|D[EÉ]RIVA[TC]I[OÓ]N|NEHB|EASI|EEG"
    r"|CH|CHAN|CHANNEL|KANAL|CANAL|SIG|SIGNAL|COL|COLUMN|DATA|VAL|VALUE|VOLTAGE|AMPLITUDE|TRACE"
    r"|MOD|MODIFIED|DERIVED|RAW|FILT|FILTERED|CLEAN|NOISE|NOISY|RHYTHM|LONG|STRIP|MEDIAN|GLOBAL"
    r"|CHEST|LIMB|LEFT|RIGHT|ARM|LEG|ABDOMEN|DIRECT|PATCH|HOLTER|SURFACE|BIPOLAR|UNIPOLAR|AUX"
    r"|REF|POL|EX|EXG|BIP|ADC|ANALOG|INPUT|UV|DEFIB|PADS|PACING"
)
_EPONYM = re.compile(r"FRANK|WILSON|LEWIS|EINTHOVEN|GOLDBERGER|FONTAINE")
# A lead such as CM5 or V4R, a word, or a number.
_TOKEN = re.compile(r"[A-Z]\d{1,2}R?(?![^\W_])|[^\W\d_]+|\d+")


class Naming(NamedTuple):
    """Each channel's lead, its sign (−1 if it is stored upside down), and what was assumed."""

    names: list[str]
    signs: list[float]
    warnings: list[str]


def name_channels(labels: Sequence[str]) -> Naming:
    """Return a distinct lead name for each channel, in the file's order."""
    spelled = [_spelling(label) for label in labels]
    guessed = _leads_in_context(spelled)
    bases = [guessed.get(at, label) for at, label in enumerate(spelled)]
    signs, warnings = [1.0] * len(bases), []
    if guessed:
        pairs = (f"{spelled[at]} as {lead}" for at, lead in sorted(guessed.items()))
        warnings.append(f"The leads' names are read thus: {', '.join(pairs)}.")
    if INVERTED_AVR in bases and "aVR" not in bases:
        at = bases.index(INVERTED_AVR)
        bases[at], signs[at] = "aVR", -1.0
        warnings.append("The file holds −aVR. It is turned over and shown as aVR.")
    hidden = [at for at, base in enumerate(bases) if not _describes_channel(base)]
    names = _distinct(
        [base if base and at not in hidden else f"ECG{at + 1}" for at, base in enumerate(bases)]
    )
    if twice := [lead for lead in STANDARD_LEADS if bases.count(lead) > 1]:
        warnings.append(f"The file has more than one lead {', '.join(twice)}. Check their names.")
    if hidden:
        warnings.append(
            "A label that is not a lead's name is not kept, as it may name the patient. "
            f"Named by position instead: {', '.join(names[at] for at in hidden)}. "
            "Check that each is an ECG."
        )
    return Naming(names, signs, warnings)


def ecg_leads_among(labels: Sequence[str]) -> list[bool]:
    """Say of each of a file's labels whether it shows that its channel is an ECG lead."""
    guessed = _leads_in_context([_spelling(label) for label in labels])
    return [at in guessed or names_ecg_lead(label) for at, label in enumerate(labels)]


def channel_keys(labels: Sequence[str]) -> list[str]:
    """Return a distinct key for each label, to find its channel in another part of the file.

    Keys serve as labels again. They may name the patient, and are never shown.
    """
    return _distinct([_spelling(label) or f"ECG{at}" for at, label in enumerate(labels, 1)])


def _spelling(label: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in label)
    return lead_name(printable)[:_LONGEST_NAME].strip()


def _distinct(bases: Sequence[str]) -> list[str]:
    names: list[str] = []
    for base in bases:
        name, count = base, 1
        # "global" names the lane that belongs to no lead.
        while name in names or name == "global":
            count += 1
            name = f"{base} ({count})"
        names.append(name)
    return names


def _leads_in_context(labels: Sequence[str]) -> dict[int, str]:
    """Return the standard leads that C1 to C6, D1 to D3 or Lead 1 to 3 stand for, by channel."""
    named = {lead for label in labels if (lead := standard_lead_name(label))}
    limb = _numbered_limb_leads(labels, named | set(_chest_electrodes(labels, named).values()))
    return limb | _chest_electrodes(labels, named | set(limb.values()))


def _numbered_limb_leads(labels: Sequence[str], named: set[str]) -> dict[int, str]:
    by_prefix: dict[str, dict[int, int]] = {}
    for at, label in enumerate(labels):
        if found := _NUMBERED.fullmatch(label):
            by_prefix.setdefault(found[1].upper(), {})[at] = int(found[2])
    for prefix, numbers in by_prefix.items():
        # A fourth shows that the channels are merely counted.
        if not set(numbers.values()) <= {1, 2, 3}:
            continue
        leads = {at: LIMB_LEADS[number - 1] for at, number in numbers.items()}
        # One such label beside a chest lead is a Holter's own lead, as in the QT Database.
        evident = named & set(LIMB_LEADS[3:]) or (len(leads) > 1 and (named or prefix == "D"))
        if evident and not named & set(leads.values()):
            return leads
    return {}


def _chest_electrodes(labels: Sequence[str], named: set[str]) -> dict[int, str]:
    """IEC 60601 calls the chest electrodes C1 to C6. An EEG has electrodes of those names too."""
    found = {at: match for at, label in enumerate(labels) if (match := _ELECTRODE.fullmatch(label))}
    numbers = {at: int(match[2]) for at, match in found.items()}
    if not set(numbers.values()) <= set(range(1, 7)):
        return {}
    leads = {at: CHEST_LEADS[number - 1] for at, number in numbers.items()}
    has_eeg = any(names_eeg_site(label) for at, label in enumerate(labels) if at not in found)
    only_eeg_sites = set(numbers.values()) == {3, 4}
    evident = len(set(leads.values())) == 6 or (named & set(LIMB_LEADS) and not only_eeg_sites)
    if named & set(leads.values()):
        return {}
    return {at: lead for at, lead in leads.items() if found[at][1] or (evident and not has_eeg)}


def _describes_channel(label: str) -> bool:
    """Allow known words, one letter or eponym beside them, and too few digits for a date or ID."""
    tokens = _TOKEN.findall(label.upper())
    numbers = [token for token in tokens if token.isdigit()]
    words = [token for token in tokens if token.isalpha()]
    unknown = [word for word in words if not _CHANNEL_WORD.fullmatch(word)]
    if len(tokens) - len(words) > 3 or len(numbers) > 2 or any(len(one) > 3 for one in numbers):
        return False
    if len(unknown) != 1:
        return not unknown
    is_letter = len(unknown[0]) == 1 and unknown[0].isascii()
    return is_letter or (len(tokens) > 1 and bool(_EPONYM.fullmatch(unknown[0])))
