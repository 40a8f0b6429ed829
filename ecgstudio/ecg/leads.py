"""The twelve standard leads and their names."""

import re

LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
STANDARD_LEADS = LIMB_LEADS + CHEST_LEADS

# Each limb lead as a multiple of I plus a multiple of II (Einthoven, Goldberger).
LIMB_LEAD_WEIGHTS = {
    "I": (1.0, 0.0),
    "II": (0.0, 1.0),
    "III": (-1.0, 1.0),
    "aVR": (-0.5, -0.5),
    "aVL": (1.0, -0.5),
    "aVF": (-0.5, 1.0),
}

_STANDARD_BY_KEY = {lead.upper(): lead for lead in STANDARD_LEADS}
_PREFIX = re.compile(r"^(MDC_ECG_LEAD|LEAD|ECG|EKG)[\s_:-]*")


def standard_lead_name(label: str) -> str | None:
    """Return the standard lead that `label` spells (`avr`, `EKG II`), or None."""
    return _STANDARD_BY_KEY.get(_PREFIX.sub("", label.strip().upper()))
