"""A measuring protocol: which lead and beats give a record's figures, and by which QTc."""

from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

# Each takes QT in ms and RR in seconds.
QTC_FORMULAS: dict[str, Callable[[float, float], float]] = {
    "Bazett": lambda qt, rr: qt / rr ** (1 / 2),
    "Fridericia": lambda qt, rr: qt / rr ** (1 / 3),
    "Framingham": lambda qt, rr: qt + 154 * (1 - rr),
    "Hodges": lambda qt, rr: qt + 1.75 * (60 / rr - 60),
}


class BeatChoice(StrEnum):
    ALL = "all beats"
    MEDIAN = "median beat"
    THREE = "three consecutive beats"


class MeasuringProtocol(NamedTuple):
    """With no `lead`, intervals lie between the global boundaries."""

    lead: str | None = None
    fallback_lead: str | None = None
    beats: BeatChoice = BeatChoice.ALL
    qtc_formula: str = "Fridericia"

    @property
    def leads(self) -> list[str]:
        return [name for name in (self.lead, self.fallback_lead) if name and self.lead]

    @property
    def title(self) -> str:
        where = f"Lead {', or else '.join(self.leads)}" if self.lead else "Global"
        return f"{where}; {self.beats}; QTc {self.qtc_formula}"


DEFAULT_PROTOCOL = MeasuringProtocol()
