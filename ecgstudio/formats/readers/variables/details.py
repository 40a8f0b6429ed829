"""What the other variables of a file say of a signal: its rate, names, units, gains and zeros."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ecgstudio.ecg.leads import names_other_signal
from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.matrix import Column
from ecgstudio.formats.readers.common.naming import ecg_leads_among, name_channels
from ecgstudio.formats.readers.common.side_files import LABELS_KEY, RATE_KEY, UNITS_KEY, plain_key
from ecgstudio.formats.readers.common.units import BIT_DEPTHS, mv_per_unit
from ecgstudio.formats.readers.variables.signals import key_of
from ecgstudio.formats.readers.variables.stored import Variable, Variables, part_of, steps_of

_GAIN = re.compile(r"(adc)?gains?")
_STEP = re.compile(
    r"(scal(e|ing)|conversion)(factor)?|factor|lsb|multiplier|sensitivity|avm"
    r"|((lead)?(amplitude)?units?|[mun]v)per(bit|count|lsb|adu)"
)
_RESOLUTION = re.compile(r"(adc|amplitude)?resolution")
_BASELINE = re.compile(r"base(lines?)?")
_ZERO = re.compile(r"(adc)?zeros?")
# The rate of something in particular, as in `fs_raw`, `ecg_fs` or `fsECG`.
_RATE = r"(?i:fs|srate|sfreq|sampl(?:e|ing)_?(?:rate|freq|frequency))"
_RATE_OF = re.compile(rf"{_RATE}(?:_|(?=[A-Z]))(?!(?i:hz)$)(\w+)|(\w+)_{_RATE}")
_PATTERNS = (RATE_KEY, LABELS_KEY, UNITS_KEY, _GAIN, _STEP, _RESOLUTION, _BASELINE, _ZERO)


class Details:
    """A detail holds for the signals beside it, and for those further in that have none nearer."""

    def __init__(self, variables: Variables, signals: Iterable[str]) -> None:
        owners = {steps[:at] for steps in map(steps_of, signals) for at in range(len(steps) + 1)}
        self._biopac_hz = _biopac_rate_hz(variables)
        self._found: dict[object, dict[str, list[Variable]]] = defaultdict(dict)
        for name, value in variables.items():
            steps, key = steps_of(name), key_of(name)
            pattern = next((one for one in _PATTERNS if one.fullmatch(key)), None)
            if pattern is None and (named := _RATE_OF.fullmatch(steps[-1])):
                pattern, key = _RATE_OF, plain_key(named[1] or named[2])
            if pattern is None or not 0 < value.size <= limits.MAX_CHANNELS:
                continue
            owner = next(steps[:at] for at in reversed(range(len(steps))) if steps[:at] in owners)
            if not any(map(names_other_signal, steps[len(owner) : -1])):
                self._found[owner, pattern].setdefault(key, []).append(value)

    def rate_hz(self, signal: str) -> float | None:
        """A rate that is named after the signal goes before a plain one."""
        named = self._named_rates_hz(signal)
        if own := [of for of in named if of in key_of(signal) or of in ("ecg", "ekg")]:
            return named[max(own, key=lambda of: (of not in ("ecg", "ekg"), len(of)))]
        rates = next((one for one in self._lists(signal, RATE_KEY, "iuf")), [])
        return float(rates[0]) if len(set(rates)) == 1 else self._biopac_hz

    def rate_warnings(self, signal: str) -> list[str]:
        """Say so if the file has another rate that might be the signal's."""
        named, fs_hz = self._named_rates_hz(signal), self.rate_hz(signal)
        rivals = [hz for of, hz in named.items() if not names_other_signal(of)]
        if not fs_hz or not rivals or fs_hz in rivals:
            return []
        return [f"It is read at {fs_hz:g} Hz, but the file also gives {rivals[0]:g} Hz."]

    def _named_rates_hz(self, signal: str) -> dict[str, float]:
        steps = steps_of(signal)
        return {
            of: float(part_of(values[0]))
            for at in range(len(steps) + 1)
            for of, values in self._found.get((steps[:at], _RATE_OF), {}).items()
            if values[0].size == 1 and values[0].dtype.kind in "iuf"
        }

    def label_lists(self, signal: str) -> list[list[str]]:
        """Names may be people's, so at least one in a list must be a signal's."""
        lists = (_split(texts) for texts in self._lists(signal, LABELS_KEY, "US"))
        return [
            labels
            for labels in lists
            if any(ecg_leads_among(labels)) or any(map(names_other_signal, labels))
        ]

    def columns(self, signal: str, labels: Sequence[str]) -> list[Column]:
        """Describe the channels of `signal`, which have these labels."""
        count, key = len(labels), steps_of(signal)[-1]
        in_name = key.rpartition("_")[2] if "_" in key else ""
        units = self._each(signal, UNITS_KEY, "US", count)
        gains, steps, resolutions, baselines, zeros = (
            self._each(signal, one, "iuf", count)
            for one in (_GAIN, _STEP, _RESOLUTION, _BASELINE, _ZERO)
        )
        columns = []
        for at, label in enumerate(labels):
            step = steps[at] or (None if resolutions[at] in BIT_DEPTHS else resolutions[at])
            gain = gains[at] or (1 / step if step else None)
            zero = zeros[at] if baselines[at] is None else baselines[at]
            unit = units[at] or (in_name if mv_per_unit(in_name) else "")
            # A label that describes a channel, such as "Channel 13", is kept beside the leads.
            is_extra = bool(label) and not name_channels([label]).warnings
            columns.append(
                Column(label, unit, gain, zero if gain else None, is_extra_lead=is_extra)
            )
        return columns

    def _each(self, signal: str, pattern: re.Pattern[str], kinds: str, count: int) -> list[Any]:
        for items in self._lists(signal, pattern, kinds):
            items = _split(items) if kinds == "US" else items
            if len(items) == count:
                return items
            if len(set(items)) == 1:
                return items[:1] * count
        return [None] * count

    def _lists(self, signal: str, pattern: re.Pattern[str], kinds: str) -> Iterator[list[Any]]:
        """Yield each field's items, nearest first. A struct array has one item in each element."""
        steps = steps_of(signal)
        for at in range(len(steps), -1, -1):
            for values in self._found.get((steps[:at], pattern), {}).values():
                lists = [part_of(one).ravel().tolist() for one in values if one.dtype.kind in kinds]
                if lists and all(len(items) == 1 for items in lists):
                    lists = [[items[0] for items in lists]]
                yield from lists


def _biopac_rate_hz(variables: Variables) -> float | None:
    """AcqKnowledge's MATLAB export gives the interval between samples, as `isi`."""
    step, unit = variables.get("isi"), variables.get("isi_units")
    if step is None or unit is None or step.size * unit.size != 1 or step.dtype.kind not in "iuf":
        return None
    step_ms = float(part_of(step))
    return round(1000 / step_ms, 4) if step_ms > 0 and str(part_of(unit)) == "ms" else None


def _split(texts: Sequence[str | bytes]) -> list[str]:
    """One text may list all the channels, as in "I, II, V1"."""
    decoded = [one.decode(errors="replace") if isinstance(one, bytes) else one for one in texts]
    items = re.split(r"[,;|\t]", decoded[0]) if len(decoded) == 1 else decoded
    return [item.strip(" []'\"") for item in items]
