"""The table of records: their names, subjects and parts."""

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.layers import LayerKey

UNFINISHED = "the import of {} did not finish, so it is left out. Import its file again."
# A record, its copies and its subject's other records, and in turn theirs.
_RELATED = """WITH RECURSIVE related (id, subject, fingerprint) AS (
    SELECT id, subject, fingerprint FROM records WHERE id = ?
    UNION SELECT r.id, r.subject, r.fingerprint FROM related JOIN records r USING (fingerprint)
    UNION SELECT r.id, r.subject, r.fingerprint FROM related JOIN records r USING (subject)
        WHERE subject != ''
) SELECT id FROM related"""
_IMPORTED = "SELECT id FROM records WHERE stored_samples = n_samples"


def ids_by_name(database: Database) -> dict[str, int]:
    return dict(database.query("SELECT name, id FROM records ORDER BY id"))


def id_of(database: Database, name: str) -> int:
    record_id: int | None = database.value("SELECT id FROM records WHERE name = ?", [name])
    if record_id is None:
        raise EcgStudioError(f"{database.path}: there is no record '{name}'.")
    return record_id


def has_record(database: Database, record_id: int) -> bool:
    return bool(database.query("SELECT 1 FROM records WHERE id = ?", [record_id]))


def remove_record(database: Database, record_id: int) -> None:
    """Delete a record with every reader's marks, unless a frozen training set holds it."""
    with database.transaction():
        if database.query("SELECT 1 FROM version_members WHERE record_id = ?", [record_id]):
            raise EcgStudioError(
                "A frozen training set holds this record, so it stays. Reject it instead."
            )
        database.execute("DELETE FROM records WHERE id = ?", [record_id])


def imported_ids(database: Database) -> list[int]:
    return database.column(f"{_IMPORTED} ORDER BY id")


def labelled_ids(database: Database) -> list[int]:
    """List the wholly imported records that have approved or imported marks."""
    return database.column(
        f"{_IMPORTED} AND id IN (SELECT record_id FROM layers WHERE vouched_samples) ORDER BY id"
    )


def labelled_states(database: Database) -> dict[int, tuple[int, str, str | None]]:
    """Give the revision, subject and part of each record that `labelled_ids` lists."""
    rows = database.query(
        "SELECT id, revision, subject, part FROM records WHERE stored_samples = n_samples"
        " AND id IN (SELECT record_id FROM layers WHERE vouched_samples) ORDER BY id"
    )
    return {record_id: (revision, subject, part) for record_id, revision, subject, part in rows}


def unrejected_ids(database: Database, reader: LayerKey | None) -> list[int]:
    """List the wholly imported records that this reader, or with None nobody, has rejected."""
    return database.column(
        f"{_IMPORTED} AND id NOT IN (SELECT record_id FROM layers WHERE status = 'rejected'"
        " AND role = coalesce(?, role) AND name = coalesce(?, name))",
        reader or (None, None),
    )


def sample_ids(database: Database, count: int) -> list[int]:
    """Pick records as if at random, by their fingerprints, and those without labels first."""
    return database.column(f"{_IMPORTED} ORDER BY part IS NOT NULL, fingerprint LIMIT ?", [count])


def lead_names(database: Database) -> list[str]:
    """Return every lead that any record has."""
    sql = "SELECT DISTINCT value FROM (SELECT DISTINCT leads FROM records), json_each(leads)"
    return database.column(sql)


def half_imported(database: Database) -> tuple[str, ...]:
    """Return a message for each record whose signal is not all there."""
    names = database.column("SELECT name FROM records WHERE stored_samples < n_samples ORDER BY id")
    return tuple(f"{database.path}: {UNFINISHED.format(name)}" for name in names)


def subject_of(database: Database, record_id: int) -> str:
    return str(database.value("SELECT subject FROM records WHERE id = ?", [record_id]))


def subject_number(database: Database, record_id: int) -> int | None:
    """Return a number that the records of one subject share, and that identifies nobody."""
    sql = "SELECT min(id) FROM records WHERE subject = ? AND subject != ''"
    number: int | None = database.value(sql, [subject_of(database, record_id)])
    return number


def set_subject(database: Database, record_id: int, subject: str) -> None:
    """Say whose record this is. It joins the part of that subject's other records."""
    with database.transaction():
        sql = "UPDATE records SET subject = ? WHERE id = ?"
        database.execute(sql, [subject.strip(), record_id])
        if part := related_part(database, record_id):
            move_to_part(database, record_id, part)


def related_signals(database: Database, record_id: int) -> list[str]:
    """Return the fingerprints of a record, of its copies and of its subject's records."""
    return database.column(f"SELECT fingerprint FROM records WHERE id IN ({_RELATED})", [record_id])


def related_part(database: Database, record_id: int) -> str | None:
    """Return the part of a related record, or else this record's own."""
    part: str | None = database.value(
        f"SELECT part FROM records WHERE part NOT NULL AND id IN ({_RELATED}) ORDER BY id = ?, id",
        [record_id, record_id],
    )
    return part


def stored_parts(database: Database) -> dict[int, str]:
    return dict(database.query("SELECT id, part FROM records WHERE part IS NOT NULL"))


def set_part(database: Database, record_id: int, part: str) -> None:
    database.execute("UPDATE records SET part = ? WHERE id = ?", [part, record_id])


def move_to_part(database: Database, record_id: int, part: str) -> None:
    """Move a record, and its related records with it."""
    database.execute(f"UPDATE records SET part = ? WHERE id IN ({_RELATED})", [part, record_id])
