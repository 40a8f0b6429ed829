"""Whether a database is a sound study. Nothing here writes to it."""

import sqlite3
from contextlib import closing
from typing import Any

from ecgstudio.study.storage import schema

_COLUMNS = """SELECT t.name, c.name, c.type, c."notnull", c.dflt_value, c.pk, c.hidden
    FROM sqlite_master t, pragma_table_xinfo(t.name) c
    WHERE t.type = 'table' AND t.name NOT GLOB 'sqlite_*'"""
_REFERENCES = """SELECT t.name, k."from", k."table", k.on_delete
    FROM sqlite_master t, pragma_foreign_key_list(t.name) k WHERE t.type = 'table'"""

_CATALOGUE = (
    *("settings", "records", "layers", "blocks", "tags"),
    *("training_sets", "set_members", "set_versions", "version_members"),
)


def has_plain_tables(connection: sqlite3.Connection) -> bool:
    """A trigger, a view or a virtual table could run on our own queries."""
    sql = "SELECT 1 FROM sqlite_master WHERE type NOT IN ('table', 'index') OR NOT rootpage"
    return not connection.execute(sql).fetchall()


def has_our_tables(connection: sqlite3.Connection) -> bool:
    with closing(sqlite3.connect(":memory:")) as fresh:
        fresh.executescript(schema.SCHEMA)
        return _structure(connection) == _structure(fresh)


def is_sound(connection: sqlite3.Connection) -> bool:
    """Read every page, and check that indexes and references match their tables."""
    return connection.execute("PRAGMA integrity_check(1)").fetchall() == [("ok",)] and not (
        connection.execute("PRAGMA foreign_key_check").fetchall()
    )


def has_sound_catalogue(connection: sqlite3.Connection) -> bool:
    """As `is_sound`, without the bulky tables, whose contents have checksums of their own."""
    return all(
        connection.execute(f'PRAGMA integrity_check("{name}")').fetchone() == ("ok",)
        for name in _CATALOGUE
    )


def _structure(connection: sqlite3.Connection) -> set[Any]:
    return {*connection.execute(_COLUMNS), *connection.execute(_REFERENCES)}
