"""The lead numbers that SCP-ECG defines and that DICOM and ISO/IEEE 11073 share."""

_FROM_ONE = (
    *("I", "II", "V1", "V2", "V3", "V4", "V5", "V6", "V7"),
    *("V2R", "V3R", "V4R", "V5R", "V6R", "V7R", "X", "Y", "Z", "CC5", "CM5"),
    *("LA", "RA", "LL", "fI", "fE", "fC", "fA", "fM", "fF", "fH"),
)
_FROM_61 = (
    "III",
    "aVR",
    "aVL",
    "aVF",
    "-aVR",
    "V8",
    "V9",
    "V8R",
    "V9R",
    "Nehb D",
    "Nehb A",
    "Nehb J",
)

LEAD_OF_CODE = dict(enumerate(_FROM_ONE, 1)) | dict(enumerate(_FROM_61, 61))
