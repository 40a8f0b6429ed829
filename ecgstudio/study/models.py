"""The models of a study, and which one is in use."""

from pathlib import Path
from typing import NamedTuple

from ecgstudio.core.model import Model
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.formats.interface import FileError
from ecgstudio.formats.model_file import load_model, model_from_bytes, model_to_bytes, shipped_model
from ecgstudio.methods import DEFAULT_METHOD, GLOBAL_METHOD, METHODS, get_method
from ecgstudio.study.label_rules import knows_subject
from ecgstudio.study.storage.database import Database, now
from ecgstudio.study.training.parts import related_signals

_IN_USE = "model"
_GONE = "That model is no longer in the study: it was discarded, or a newer one replaced it."
_SHIPPED_TITLES = {DEFAULT_METHOD: "Standard model", GLOBAL_METHOD: "Standard global model"}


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


def choose_model(method_name: str | None = None, given: Model | Path | None = None) -> Model:
    """Return the model given or in a file, or else the shipped model of a method."""
    get_method(method_name or DEFAULT_METHOD)
    if given is None:
        return shipped_model(method_name or DEFAULT_METHOD)
    model = given if isinstance(given, Model) else _checked(load_model(given), given)
    if method_name not in (None, model.method):
        name = given if isinstance(given, Path) else f"Model {model.id}"
        raise EcgStudioError(
            f"{name}: this model is of the method {model.method}, not {method_name}."
        )
    return model


def choose_parent(method_name: str | None, given: Model | Path | None) -> Model | None:
    """As `choose_model`, but "default" names the shipped model, and None no model at all."""
    get_method(method_name or DEFAULT_METHOD)
    if given is None:
        return None
    return choose_model(method_name, None if given == Path("default") else given)


class ModelShelf:
    """The shipped models, and those trained in or imported into a study."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._loaded: dict[str, Model] = {}
        self._seen: dict[str, frozenset[str]] = {}

    def entries(self) -> list[ModelEntry]:
        """List the study's own models, newest first, then the shipped ones."""
        rows = self._database.query(
            "SELECT models.id, 'Model ' || models.number, method, added_at,"
            " coalesce(name || ', version ' || set_versions.number, 'Imported'), set_id,"
            " parent_key, is_candidate FROM models"
            " LEFT JOIN set_versions ON set_versions.id = version_id"
            " LEFT JOIN training_sets ON training_sets.id = set_id ORDER BY models.number DESC"
        )
        own = list(map(ModelEntry._make, rows))
        return own + [
            ModelEntry(name, _SHIPPED_TITLES.get(name, f"Standard {name}"), name)
            for name in METHODS
        ]

    def titles(self) -> dict[str, str]:
        """Give the titles of the study's own models and of the method's shipped one, by id."""
        titles = {entry.key: entry.title for entry in self.entries()}
        shipped = self.in_use().method
        return titles | {shipped_model(shipped).id: titles[shipped]}

    def entry(self, key: str) -> ModelEntry:
        if entry := next((entry for entry in self.entries() if entry.key == key), None):
            return entry
        raise EcgStudioError(_GONE)

    def has(self, key: str) -> bool:
        sql = "SELECT 1 FROM models WHERE id = ?"
        return key in METHODS or bool(self._database.query(sql, [key]))

    @property
    def key_in_use(self) -> str:
        """The standard model stands in for one that is missing."""
        key = self._database.setting(_IN_USE) or DEFAULT_METHOD
        return key if self.has(key) else DEFAULT_METHOD

    def heal(self) -> bool:
        """Make the stand-in for a missing model the one in use, and say whether there was one."""
        is_missing = not self.has(self._database.setting(_IN_USE) or DEFAULT_METHOD)
        if is_missing and not self._database.is_read_only:
            self.use(DEFAULT_METHOD)
        return is_missing

    def key_for(self, record_id: int, blind: bool) -> str:
        """Return the model that marks a record for a reader.

        A blind reader gets the nearest ancestor of the one in use that learned from neither the
        record nor its subject. The line ends at a shipped model, whatever that learned from.
        """
        key = self.key_in_use
        while blind and key not in METHODS and self.knows_subject_of(key, record_id):
            entry = self.entry(key)
            parent = entry.parent_key
            key = parent if parent and self.has(parent) else entry.method
        return key

    def knows_subject_of(self, key: str, record_id: int) -> bool:
        if key not in self._seen:
            self._seen[key] = frozenset(self.load(key).seen)
        return knows_subject(self._seen[key], related_signals(self._database, record_id))

    def in_use(self) -> Model:
        return self.load(self.key_in_use)

    def load(self, key: str) -> Model:
        if key in METHODS:
            return shipped_model(key)
        if (model := self._loaded.get(key)) is None:
            content = self._database.value("SELECT content FROM models WHERE id = ?", [key])
            if content is None:
                raise EcgStudioError(_GONE)
            model = model_from_bytes(content, self._database.path)
            # Only the latest two stay in memory: the one in use and a candidate.
            self._loaded = dict([*self._loaded.items()][-1:]) | {key: model}
        return model

    def use(self, key: str) -> None:
        """Let this model serve the records that are not yet reviewed."""
        with self._database.transaction():
            if not self.has(key):
                raise EcgStudioError(_GONE)
            self._database.execute("UPDATE models SET is_candidate = 0 WHERE id = ?", [key])
            self._database.set_setting(_IN_USE, key)

    def add(
        self, model: Model, version_id: int | None = None, parent_key: str | None = None
    ) -> str:
        """Keep a model. One that was trained here is a candidate until it is used or discarded."""
        self._database.execute(
            "INSERT OR IGNORE INTO models"
            " (id, method, added_at, version_id, parent_key, is_candidate, content)"
            " VALUES (?, ?, ?, ?, ?, ?, ?)",
            [
                model.id,
                model.method,
                now(),
                version_id,
                parent_key,
                version_id is not None,
                model_to_bytes(model),
            ],
        )
        return model.id

    def add_file(self, path: Path) -> str:
        return self.add(choose_model(given=path))

    def discard(self, key: str) -> None:
        """Forget a candidate. A model that has ever been in use stays."""
        self._database.execute("DELETE FROM models WHERE id = ? AND is_candidate", [key])


def _checked(model: Model, path: Path) -> Model:
    """Try a model from outside once, so that a misfit fails here and by name."""
    if model.method not in METHODS:
        raise FileError(path, "this model uses a method that this ECG Studio lacks. Update it.")
    try:
        get_method(model.method).detect(model, synthetic_example(duration_s=3).record)
    except (EcgStudioError, LookupError, TypeError, ValueError) as error:
        raise FileError(path, "this model does not fit its method: it is damaged.") from error
    return model
