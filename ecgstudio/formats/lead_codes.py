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

# DICOM's CID 3001 has more. SCP-ECG 1 gave some of these numbers to calibration signals.
DERIVED_LEAD_OF_CODE = dict(enumerate(_FROM_ONE[:8], 31)) | dict(enumerate(_FROM_61[:4], 111))
_FROM_87 = (
    *("V", "VR", "VL", "VF", "MCL", "MCL1", "MCL2", "MCL3", "MCL4", "MCL5", "MCL6"),
    *("CC", "CC1", "CC2", "CC3", "CC4", "CC6", "CC7", "CM", "CM1", "CM2", "CM3", "CM4", "CM6"),
)
MONITOR_LEAD_OF_CODE = (
    dict(enumerate(_FROM_87, 87))
    | dict(enumerate(("CM7", "CH5", "CS5", "CB5", "CR5", "ML"), 121))
    | dict(enumerate(("ES", "AS", "AI"), 131))
)
