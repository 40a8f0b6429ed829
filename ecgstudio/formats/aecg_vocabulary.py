"""The codes that the aECG reader and writer share."""

from ecgstudio.ecg.waves import Kind

WAVE_CODES = {
    Kind.P: "MDC_ECG_WAVC_PWAVE",
    Kind.QRS: "MDC_ECG_WAVC_QRSWAVE",
    Kind.T: "MDC_ECG_WAVC_TWAVE",
}
LEAD_PREFIX = "MDC_ECG_LEAD_"
# Our own codes say what the standard cannot: whether the waves were reviewed, and where.
OWN_CODE_SYSTEM = "ECG Studio"
REVIEWED, UNREVIEWED = "ECGSTUDIO_REVIEWED", "ECGSTUDIO_UNREVIEWED"
VALID_SPAN, COMPLETE_KIND = "ECGSTUDIO_VALID_SPAN", "ECGSTUDIO_COMPLETE_KIND"
# A T wave whose beat began before the recording did.
LEADING_WAVE = "ECGSTUDIO_LEADING_WAVE"
OTHER_LEAD = "ECGSTUDIO_LEAD_"
# The digit that stands for missing data, since a sequence cannot be empty in places.
GAP_DIGIT = -(2**31)
