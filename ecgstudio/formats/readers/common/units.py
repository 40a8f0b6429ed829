"""Units of voltage as files and users spell them."""

import re

from ecgstudio.formats.interface import ReadOptions
from ecgstudio.formats.readers.common.damage import Unreadable

UNCALIBRATED = "The file gives no calibration, so amplitudes are not reliable. Times are."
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


def mv_per_unit(unit: str) -> float | None:
    """Return the millivolts in one `unit` (`uV`, `MICROVOLTS`), or None if it is no voltage."""
    text = unit.strip().lower().replace(" ", "")
    return _MV_PER_UNIT.get(_SPELLING.sub(lambda found: _SPELLINGS[found[0]], text))


def stated_mv_per_unit(options: ReadOptions) -> float | None:
    """Return the scale that the user gave, if any."""
    if options.units is None:
        return None
    scale = mv_per_unit(options.units)
    if scale is None:
        raise Unreadable(f"“{options.units}” is not a unit of voltage. Use --units mV, uV or V.")
    return scale
