"""The gains and zeros that lines such as `Gain: 200 adu/mV` above a table state."""

import re
from dataclasses import replace

from ecgstudio.formats.readers.common.matrix import Column
from ecgstudio.formats.readers.common.side_files import plain_key
from ecgstudio.formats.readers.common.units import BIT_DEPTHS, mv_per_unit

_CHANNEL = r"(?:(?:channel|chan|ch|signal|lead)\d+)?"
_GAIN_KEY = re.compile(rf"{_CHANNEL}(adc|amplitude|signal|ecg)?gains?")
# These give the size of one count.
_STEP_KEY = re.compile(
    rf"{_CHANNEL}(adc|amplitude|signal|ecg)?"
    r"(resolution|scal(e|ing)(factor)?|sensitivity|lsb|avm|(value)?multiplier"
    r"|(conversion)?factor|(leadamplitude)?units?per(bit|count|lsb))"
)
_BITS_KEY = re.compile(r"(adc)?(resolution)?bits?|bitdepth")
_OTHER_KEY = re.compile(r"units?|(adc|amplitude|signal)?calibration")
_ZERO_KEY = re.compile(rf"{_CHANNEL}(adc)?(zero|baseline|offset)")
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_COUNT = r"(?:adus?|adc(?: ?units?)?|counts?|lsbs?|bits?|digits?|units?|steps?)"
_COUNTS_PER_UNIT = re.compile(rf"({_NUMBER})\s*{_COUNT}?\s*(?:/|per)\s*(\w+)", re.I)
_UNITS_PER_COUNT = re.compile(rf"({_NUMBER})\s*([^\W\d]+)\s*((?:/|per)\s*{_COUNT})?", re.I)
# "Resolution (uV)", or a unit alone, as "uV per bit".
_UNIT_IN_KEY = re.compile(r"(.*?)\s*[(\[](.+)[)\]]|()(\w+\s*(?:/|\sper\s)\s*\w+)")


class StatedScales:
    def __init__(self) -> None:
        self._gains: dict[str, list[Column]] = {}
        self._zeros: list[float] = []
        self._is_counts = False

    def read(self, name: str, value: str) -> bool:
        """Note what a line says of the scale, and return whether that was a gain."""
        unit = ""
        if (in_key := _UNIT_IN_KEY.fullmatch(name)) and not _STEP_KEY.fullmatch(plain_key(name)):
            name, unit = in_key[1] or in_key[3] or "unit", in_key[2] or in_key[4]
        key = plain_key(name)
        if _ZERO_KEY.fullmatch(key) and re.fullmatch(r"-?\d+", value):
            self._zeros.append(float(value))
        # A comma lists values unless it is the one decimal mark.
        items = re.split(r"\s*[;\t]\s*|,\s+" if value.count(",") < 2 else r"\s*[,;\t]\s*", value)
        gains = [gain for item in items if (gain := _gain(key, f"{item} {unit}".strip()))]
        if len(gains) == len(items):
            self._gains.setdefault(re.sub(r"\d", "", key), []).extend(gains)
            return True
        self._is_counts |= bool(_BITS_KEY.fullmatch(key)) or key.endswith("resolution")
        return False

    def columns(self) -> list[Column]:
        """Return one scale for all channels, or one for each if they differ."""
        # Of several kinds of statement, the surest counts.
        gains = max(
            self._gains.values(), key=lambda of: (of[0].is_gain_sure, bool(of[0].unit)), default=[]
        )
        if not gains:
            return [Column(is_counts=self._is_counts)]
        zeros: list[float | None] = [*self._zeros] or [None]
        if len(set(zeros)) > 1 and len(set(gains)) == 1:
            gains = gains[:1] * len(zeros)
        zeros = zeros if len(zeros) == len(gains) else zeros[-1:] * len(gains)
        scales = [
            replace(gain, zero=zero, is_counts=self._is_counts)
            for gain, zero in zip(gains, zeros, strict=True)
        ]
        return scales if len(set(scales)) > 1 else scales[:1]


def _gain(key: str, value: str) -> Column | None:
    is_gain, is_step = _GAIN_KEY.fullmatch(key), _STEP_KEY.fullmatch(key)
    if not (is_gain or is_step or _OTHER_KEY.fullmatch(key)):
        return None
    if (found := _COUNTS_PER_UNIT.fullmatch(value)) and mv_per_unit(found[2]):
        gain = _number(found[1])
        return Column(unit=found[2], gain=gain, is_gain_sure=True) if gain else None
    if (found := _UNITS_PER_COUNT.fullmatch(value)) and mv_per_unit(found[2]):
        step, is_sure = _number(found[1]), bool(found[3]) or key.startswith("unit")
        # "Calibration: 1 mV" is the height of a pulse.
        if step and (is_sure or is_step):
            return Column(unit=found[2], gain=1 / step, is_gain_sure=is_sure)
    elif re.fullmatch(_NUMBER, value) and (number := _number(value)):
        if is_gain:
            return Column(gain=number)
        if is_step and not (key.endswith("resolution") and number in BIT_DEPTHS):
            return Column(gain=1 / number)
    return None


def _number(text: str) -> float:
    return float(text.replace(",", "."))
