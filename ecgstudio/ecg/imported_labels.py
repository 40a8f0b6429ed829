"""Labels that come with a file and are not waves: beat types, rhythm notes and diagnoses."""

from typing import Literal, NamedTuple

DIAGNOSIS_TAG, RHYTHM_TAG = "Dx: ", "Rhythm: "
# WFDB's beat symbols.
BEAT_TYPES = {
    "N": "normal",
    "L": "left bundle branch block",
    "R": "right bundle branch block",
    "B": "bundle branch block",
    "A": "atrial premature",
    "a": "aberrated atrial premature",
    "J": "junctional premature",
    "S": "supraventricular premature",
    "V": "ventricular premature",
    "r": "R on T",
    "F": "fusion",
    "e": "atrial escape",
    "j": "junctional escape",
    "n": "supraventricular escape",
    "E": "ventricular escape",
    "/": "paced",
    "f": "paced fusion",
    "Q": "unclassifiable",
    "?": "not classified",
}
# WFDB's rhythm notes.
_RHYTHMS = {
    "N": "sinus",
    "SBR": "sinus bradycardia",
    "AB": "atrial bigeminy",
    "AFIB": "atrial fibrillation",
    "AFL": "atrial flutter",
    "SVTA": "supraventricular tachyarrhythmia",
    "NOD": "junctional",
    "PREX": "pre-excitation",
    "BII": "second-degree block",
    "P": "paced",
    "B": "ventricular bigeminy",
    "T": "ventricular trigeminy",
    "IVR": "idioventricular",
    "VT": "ventricular tachycardia",
    "VFL": "ventricular flutter",
}
# The SNOMED CT codes that the PhysioNet Challenge of 2021 scored. Others show as numbers.
_DIAGNOSES = {
    "426783006": "sinus rhythm",
    "427393009": "sinus arrhythmia",
    "426177001": "sinus bradycardia",
    "427084000": "sinus tachycardia",
    "426627000": "bradycardia",
    "164889003": "atrial fibrillation",
    "164890007": "atrial flutter",
    "10370003": "paced rhythm",
    "284470004": "atrial premature beat",
    "63593006": "supraventricular premature beats",
    "427172004": "premature ventricular contractions",
    "17338001": "ventricular premature beats",
    "270492004": "first-degree AV block",
    "164947007": "long PR",
    "6374002": "bundle branch block",
    "164909002": "LBBB",
    "733534002": "complete LBBB",
    "59118001": "RBBB",
    "713427006": "complete RBBB",
    "713426002": "incomplete RBBB",
    "445118002": "left anterior fascicular block",
    "698252002": "nonspecific intraventricular conduction disorder",
    "39732003": "left axis deviation",
    "47665007": "right axis deviation",
    "251146004": "low QRS voltage",
    "365413008": "poor R progression",
    "164917005": "abnormal Q wave",
    "111975006": "long QT",
    "164934002": "abnormal T wave",
    "59931005": "inverted T wave",
}


class TimedLabel(NamedTuple):
    """A beat's type, such as V, or the start of a rhythm, such as AFIB."""

    sample: int
    kind: Literal["beat", "rhythm"]
    text: str


def tag_title(tag: str) -> str:
    """Name a diagnosis or a rhythm that is given by its code."""
    for prefix, names in ((DIAGNOSIS_TAG, _DIAGNOSES), (RHYTHM_TAG, _RHYTHMS)):
        if tag.startswith(prefix) and (name := names.get(tag.removeprefix(prefix))):
            return prefix + name
    return tag
