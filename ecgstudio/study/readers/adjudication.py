"""Which two readers somebody is adjudicating between. The study remembers it for each person."""

import json
from contextlib import suppress

from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.layers import LayerKey, Role

Pair = tuple[LayerKey, LayerKey]


def adjudicated_pair(database: Database, adjudicator: str) -> Pair | None:
    with suppress(TypeError, ValueError):
        stored = json.loads(database.setting(_key(adjudicator)) or "")
        first, second = (LayerKey(Role(role), name) for role, name in stored)
        return first, second
    return None


def note_adjudicated_pair(database: Database, adjudicator: str, pair: Pair | None) -> None:
    if pair != adjudicated_pair(database, adjudicator) and not database.is_read_only:
        database.set_setting(_key(adjudicator), json.dumps(pair))


def _key(adjudicator: str) -> str:
    return f"adjudicating: {adjudicator}"
