"""Units of voltage as files and users spell them."""

import re

from ecgstudio.formats.interface import ReadOptions
from ecgstudio.formats.readers.common.damage import Unreadable

UNCALIBRATED = "The file gives no calibration, so amplitudes are not reliable. Times are."
# A "resolution" of one of these is a converter's bits, not the size of its step.
BIT_DEPTHS = (8, 10, 11, 12, 13, 14, 15, 16, 18, 20, 22, 24, 32)
_MV_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}
_SPELLINGS = {
    "milli": "m",
    "micro": "u",
    "mikro": "u",
    "nano": "n",
    "volts": "v",
    "volt": "v",
    "µ": "u",
    "μ": "u",
    "mcv": "uv",
    "мкв": "uv",
    "мв": "mv",
}
_SPELLING = re.compile("|".join(_SPELLINGS))
_COUNTS = re.compile(r"adus?|adc( ?(units?|counts?|values?))?|counts?|lsbs?|digits?|a\.?u\.?|nu")
_OTHER_UNITS = re.compile(
    r"mm ?hg|cm ?h2o|[kh]pa|mbar|%|bpm|(°|deg ?)[cf]|m?l/(min|s)|k?ohms?"
    r"|ms|m?sec|seconds|(micro|[uµμ])(siemens|mhos?)"
)


def mv_per_unit(unit: str) -> float | None:
    """Return the millivolts in one `unit` (`uV`, `MICROVOLTS`), or None if it is no voltage."""
    text = unit.strip().lower().replace(" ", "")
    return _MV_PER_UNIT.get(_SPELLING.sub(lambda found: _SPELLINGS[found[0]], text))


def means_counts(unit: str) -> bool:
    """Say whether a unit stands for a converter's steps, or is arbitrary."""
    return bool(_COUNTS.fullmatch(unit.strip().lower()))


def measures_other_signal(unit: str) -> bool:
    """Say whether a unit, such as mmHg, shows that its channel is no ECG."""
    return bool(_OTHER_UNITS.fullmatch(unit.strip().lower()))


def stated_mv_per_unit(options: ReadOptions) -> float | None:
    """Return the scale that the user gave, if any."""
    if options.layout.gain_per_mv:
        return 1 / options.layout.gain_per_mv
    if (unit := options.layout.units or options.units) is None:
        return None
    scale = mv_per_unit(unit)
    if scale is None:
        raise Unreadable(f"“{unit}” is not a unit of voltage. Use --units mV, uV or V.")
    return scale
