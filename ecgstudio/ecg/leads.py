"""The twelve standard leads, further ECG leads, and the ways in which files spell them."""

import re
import unicodedata
from functools import lru_cache

LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
STANDARD_LEADS = LIMB_LEADS + CHEST_LEADS
# The Cabrera sequence shows aVR upside down.
INVERTED_AVR = "-aVR"

# Each limb lead as a multiple of I plus a multiple of II (Einthoven, Goldberger).
LIMB_LEAD_WEIGHTS = {
    "I": (1.0, 0.0),
    "II": (0.0, 1.0),
    "III": (-1.0, 1.0),
    "aVR": (-0.5, -0.5),
    "aVL": (1.0, -0.5),
    "aVF": (-0.5, 1.0),
}

_FURTHER_LEADS = (
    *("V7", "V8", "V9", "V1R", "V2R", "V3R", "V4R", "V5R", "V6R", "V7R", "V8R", "V9R"),
    *("X", "Y", "Z", INVERTED_AVR, "MLI", "MLII", "MLIII"),
)
_STANDARD_BY_KEY = {lead.upper(): lead for lead in STANDARD_LEADS}
# Romance languages write DI, DII and DIII.
_STANDARD_BY_KEY |= {f"D{lead}": lead for lead in LIMB_LEADS[:3]}
_FURTHER_BY_KEY = {lead.upper(): lead for lead in _FURTHER_LEADS}
_INVERTED = re.compile(r"(NEG|INV|MINUS)[A-Z]*[_.]?AVR|AVR[_(]?(NEG[A-Z]*|INV[A-Z]*|-)\)?|\(-\)AVR")
_DASHES = str.maketrans("\u2212\u2010\u2013\u2014", "----")
_PREFIX = re.compile(
    r"^((MDC_ECG_LEAD|MDC_ECG_ELEC_POTL|LEAD|E[CK]G|ЭКГ|ABLEITUNG|D[EÉ]RIVA[TC]I[OÓ]N)[\s_:.-]*)+"
)
_SUFFIX = re.compile(r"[\s_-]*(\((EINTHOVEN|GOLDBERGER|WILSON|[\d.,\s-]+HZ)\)|LEAD|E[CK]G|-REF)$")
_ECG_WORDS = re.compile(
    r"(?<![A-Z])E[CK]G|ЭКГ|^LEAD(\d|[\s_:-]+\w{1,4}$)|^NEHB"
    r"|^(V|V[XYZ]|MV\d|MCL\d?|ML\d|C[BCMS]\d|D[1-4]|A[IS]|ES|MOD\.V\d)$"
)
_OTHER_WORDS = re.compile(
    r"(?<![A-Z])(EEG|EOG|EMG|ERG|EDA|GSR|PCG|SCG|PPG|ABP|ART|[NI]?I?BP|CVP|PAP|ICP|S[AP]O2|CO2|HR"
    r"|RR|RRI|ACC[A-Z]*|GYRO[A-Z]*|RESP[A-Z]*|PLETH[A-Z]*|TEMP[A-Z]*|PULSE|FLOW|AIRFLOW|SNORE"
    r"|THORAX|PRESSURE|MARKERS?|EVENTS?|STATUS|TRIGGER|ANNOTATIONS?|LABELS?|PACE[A-Z]*"
    # Pressures, pulse waves and breathing.
    r"|PRESS|[A-Z]*DRUCK|PRESSION|MMHG|ARTERIAL|AORT[A-Z]*|AO|AOB?P|[LR][AV]P|PA|PAWP|PCWP?|UAP"
    r"|BVP|ETCO2|ICG|RSP|BREATH[A-Z]*|ATMUNG|NASAL|THOR|ABDO|PES|PPL|FORCE|IMPEDANCE"
    # What programs derive from an ECG.
    r"|E[CK]G[ _-]?([PQRST][ _-])?(RATE|QUALITY|PEAKS?|ONSETS?|OFFSETS?|PHASE)"
    r"|R-R|R[ _-]WAVE|SQI|LEADS?[ _-]?OFF"
    # Catheters in the heart, whose poles are distal, middle or proximal.
    r"|I?EGM|STIM|LASSO|HALO|PENTARAY|(HIS|HBE?|HRA|RVA|RVOT|ABL|ABLATION|MAP)(D|M|P|DIST?|PROX)?"
    # CS5 and RV4 are leads on the chest, and RA and LA electrodes on the arms.
    r"|(CS(?!\d$)|RV(?![3-6]$)|LV)(D|M|P|DIST?|PROX|OS)?|[LR]A[ _]?(D|DIST?|PROX|\d+[-,]\d+)"
    r")(?![A-Z])"
)
_EEG_SITE = re.compile(r"EEG|(FP|AF|F[CT]?|CP?|TP?|PO?|O)(\d{1,2}|Z)(?![A-Z\d])")


@lru_cache(256)
def standard_lead_name(label: str) -> str | None:
    """Return the standard lead that `label` spells (`avr`, `EKG II`), or None."""
    return _STANDARD_BY_KEY.get(_key(label))


def lead_name(label: str) -> str:
    """Return the usual spelling of a known lead (`Lead v4r` is `V4R`), or else the label."""
    key = _key(label)
    return _STANDARD_BY_KEY.get(key) or _FURTHER_BY_KEY.get(key) or " ".join(label.split())


def names_ecg_lead(label: str) -> bool:
    """Say whether the label itself shows that its channel is an ECG lead."""
    key, text = _key(label), label.strip().upper()
    known = key in _STANDARD_BY_KEY or key in _FURTHER_BY_KEY or _ECG_WORDS.search(text)
    return bool(known) and not names_other_signal(label)


def names_other_signal(label: str) -> bool:
    """Say whether the label names something that is not an ECG, such as `EEG C3` or `Resp`."""
    # EEG machines put their own prefix before the ECG channel too.
    return bool(_OTHER_WORDS.search(re.sub(r"^EEG(?= E[CK]G)", "", label.upper())))


def names_eeg_site(label: str) -> bool:
    """Say whether the label begins like an electrode on the scalp, such as `Fp1` or `C3-A2`."""
    return bool(_EEG_SITE.match(label.strip().upper()))


def _key(label: str) -> str:
    # NFKC turns the one-character Roman numerals and full-width letters into plain ones.
    text = " ".join(unicodedata.normalize("NFKC", label).translate(_DASHES).upper().split())
    # The dash of "ECG-aVR" and "ECG - aVR" only joins the words.
    if re.search(r"^- AVR$|(?<![^\W\d_])-AVR$", _SUFFIX.sub("", text)):
        return "-AVR"
    key = _SUFFIX.sub("", _PREFIX.sub("", text)).replace(" ", "")
    if _INVERTED.fullmatch(key):
        return "-AVR"
    return re.sub(r"^(V(?=.\d)|AV|A(?=.V)|D(?=.I))[_.-]", r"\1", key)
