"""A cache of each record's figures, by which the list is sorted and filtered."""

from typing import NamedTuple

from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.layers import LayerKey

# Joins a reader's layer and the figures that they are shown. Its parameters are a `Viewer`'s.
WITH_FIGURES = (
    "FROM records LEFT JOIN layers own ON own.record_id = records.id AND role = ?1 "
    "AND own.name = ?2"
    " LEFT JOIN figures ON figures.record_id = records.id AND layer_id ="
    " CASE WHEN status != 'new' THEN own.id WHEN ?3 THEN 0 END AND protocol = ?4"
)
# Approved marks need no detection, and others' figures wait for it.
_DUE = (
    "figures.revision IS NOT records.revision AND stored_samples = n_samples"
    " AND (status != 'new' OR ?3) AND (status = 'approved' OR analysed_by IS NOT NULL)"
)


class Viewer(NamedTuple):
    """Whose figures. A blind reader or an adjudicator sees none of a record until they begin it."""

    key: LayerKey
    sees_untouched: bool
    protocol_title: str

    @property
    def parameters(self) -> list[object]:
        return [*self.key, self.sees_untouched, self.protocol_title]


class ListedFigures(NamedTuple):
    hr_bpm: float | None = None
    pr_ms: float | None = None
    qrs_ms: float | None = None
    qtc_ms: float | None = None
    atrial_activity: str | None = None


class DueFigures(NamedTuple):
    record_id: int
    layer_id: int
    revision: int


def due_figures(
    database: Database, viewer: Viewer, record_id: int | None = None
) -> list[DueFigures]:
    """List the records, or the one record, whose figures are missing or out of date."""
    rows = database.query(
        "SELECT records.id, CASE WHEN status != 'new' THEN own.id ELSE 0 END, records.revision"
        f" {WITH_FIGURES} WHERE {_DUE}" + (" AND records.id = ?5" if record_id is not None else ""),
        viewer.parameters + ([record_id] if record_id is not None else []),
    )
    return list(map(DueFigures._make, rows))


def store_figures(
    database: Database, due: DueFigures, viewer: Viewer, figures: ListedFigures, profile: bytes
) -> None:
    with database.transaction(is_derived=True):
        database.execute(
            "INSERT OR REPLACE INTO figures SELECT id, ?, ?, ?, ?, ?, ?, ?, ?, ? FROM records"
            " WHERE id = ?",
            [due.layer_id, due.revision, viewer.protocol_title, *figures, profile, due.record_id],
        )


class ProfiledRecord(NamedTuple):
    id: int
    status: str
    doubt: float | None
    profile: bytes


def profiled_records(database: Database, viewer: Viewer) -> list[ProfiledRecord]:
    columns = "records.id, coalesce(status, 'new'), doubt, profile"
    sql = f"SELECT {columns} {WITH_FIGURES} WHERE profile NOT NULL"
    return list(map(ProfiledRecord._make, database.query(sql, viewer.parameters)))
