"""The table of models that were trained in a study or imported into it."""

from typing import NamedTuple

from ecgstudio.core.model import Model
from ecgstudio.formats.model_file import model_from_bytes, model_to_bytes
from ecgstudio.study.storage.database import Database, now


class ModelEntry(NamedTuple):
    """`key` is a method's name for its shipped model, and else the model's id."""

    key: str
    title: str
    method: str
    added_at: str = ""
    learned_from: str = ""
    set_id: int | None = None
    parent_key: str | None = None
    is_candidate: bool = False
    version_id: int | None = None


class ModelTable:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self, model: Model, version_id: int | None = None, parent_key: str | None = None
    ) -> str:
        """Keep a model. One that was trained here is a candidate until it is used or discarded."""
        about = [model.id, model.method, now(), version_id, parent_key, version_id is not None]
        self._database.execute(
            "INSERT OR IGNORE INTO models"
            " (id, method, added_at, version_id, parent_key, is_candidate, content)"
            " VALUES (?, ?, ?, ?, ?, ?, ?)",
            [*about, model_to_bytes(model)],
        )
        return model.id

    def discard(self, key: str) -> None:
        """Forget a candidate. A model that has ever been in use stays."""
        self._database.execute("DELETE FROM models WHERE id = ? AND is_candidate", [key])

    def changes(self) -> list[tuple[str, str]]:
        """Return when each model came into use, and its key."""
        return self._database.query("SELECT changed_at, key FROM model_changes ORDER BY rowid")

    def _note_change(self, key: str) -> None:
        self._database.execute("INSERT INTO model_changes VALUES (?, ?)", [now(), key])

    def _stored_entries(self) -> list[ModelEntry]:
        rows = self._database.query(
            "SELECT models.id, 'Model ' || models.number, method, added_at,"
            " coalesce(name || ', version ' || set_versions.number, 'Imported'), set_id,"
            " parent_key, is_candidate, version_id FROM models"
            " LEFT JOIN set_versions ON set_versions.id = version_id"
            " LEFT JOIN training_sets ON training_sets.id = set_id ORDER BY models.number DESC"
        )
        return list(map(ModelEntry._make, rows))

    def _is_stored(self, key: str) -> bool:
        return bool(self._database.query("SELECT 1 FROM models WHERE id = ?", [key]))

    def _stored_model(self, key: str) -> Model | None:
        content = self._database.value("SELECT content FROM models WHERE id = ?", [key])
        return None if content is None else model_from_bytes(content, self._database.path)

    def _end_candidacy(self, key: str) -> None:
        self._database.execute("UPDATE models SET is_candidate = 0 WHERE id = ?", [key])
