"""What a study sets for all its readers: the measuring protocol and the limits of agreement."""

import json
from typing import Any, NamedTuple

from ecgstudio.ecg.protocol import DEFAULT_PROTOCOL, QTC_FORMULAS, BeatChoice, MeasuringProtocol
from ecgstudio.study.storage.database import DAMAGED, Database, StudyError

_PROTOCOL, _LIMITS = "protocol", "agreement limits"


class AgreementLimits(NamedTuple):
    """Two readers dispute a record if they differ by more. A limit of 0 is not applied.

    With `single_waves` they also do if only one marked a wave, or one mark lies far off.
    """

    qt_ms: float = 20
    pr_ms: float = 0
    qrs_ms: float = 0
    single_waves: bool = True


def stored_protocol(database: Database) -> MeasuringProtocol:
    """A protocol that cannot be read is an error, as another would give other figures."""
    if not (text := database.setting(_PROTOCOL)):
        return DEFAULT_PROTOCOL
    try:
        lead, fallback, beats, formula = json.loads(text)
        if formula not in QTC_FORMULAS or not all(
            isinstance(n or "", str) for n in (lead, fallback)
        ):
            raise ValueError(text)
        return MeasuringProtocol(lead, fallback, BeatChoice(beats), formula)
    except (TypeError, ValueError) as error:
        raise StudyError(database.path, DAMAGED) from error


def store_protocol(database: Database, protocol: MeasuringProtocol) -> None:
    database.set_setting(_PROTOCOL, json.dumps(protocol))


def settle_protocol(database: Database, usual: MeasuringProtocol) -> MeasuringProtocol:
    """Give a study that has no protocol yet the `usual` one for good, and return the study's."""
    if not (database.setting(_PROTOCOL) or database.is_read_only):
        store_protocol(database, usual)
    return stored_protocol(database)


def stored_limits(database: Database) -> AgreementLimits:
    try:
        values: list[Any] = json.loads(database.setting(_LIMITS) or json.dumps(AgreementLimits()))
        qt_ms, pr_ms, qrs_ms = map(float, values[:3])
        return AgreementLimits(qt_ms, pr_ms, qrs_ms, bool(values[3]))
    except (LookupError, TypeError, ValueError) as error:
        raise StudyError(database.path, DAMAGED) from error


def store_limits(database: Database, limits: AgreementLimits) -> None:
    database.set_setting(_LIMITS, json.dumps(limits))
