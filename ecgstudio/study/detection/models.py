"""The models of a study, and which one is in use."""

from ecgstudio.core.model import Model
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.formats.model_file import shipped_model
from ecgstudio.methods import DEFAULT_METHOD, GLOBAL_METHOD, METHODS
from ecgstudio.study.annotations.label_rules import knows_subject
from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.model_table import ModelEntry, ModelTable
from ecgstudio.study.storage.records import related_signals

_IN_USE = "model"
_GONE = "That model is no longer in the study: it was discarded, or a newer one replaced it."
_SHIPPED_TITLES = {DEFAULT_METHOD: "Standard model", GLOBAL_METHOD: "Standard global model"}


def title_of_model(model: Model) -> str:
    """Name a model outside a study: by its method, or by the set that it learned from."""
    if model.id == shipped_model(model.method).id:
        return _shipped_title(model.method)
    learned = model.scores.get("training_set")
    source = (
        f" of {learned.get('name')}, version {learned.get('version')}"
        if isinstance(learned, dict)
        else ""
    )
    return f"Own {model.method} model{source}"


def _shipped_title(method: str) -> str:
    return _SHIPPED_TITLES.get(method, f"Standard {method}")


class ModelStore(ModelTable):
    """The shipped models, and those trained in or imported into a study."""

    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self._loaded: dict[str, Model] = {}
        self._seen: dict[str, frozenset[str]] = {}

    def entries(self) -> list[ModelEntry]:
        """List the study's own models, newest first, then the shipped ones."""
        return self._stored_entries() + [
            ModelEntry(name, _shipped_title(name), name) for name in METHODS
        ]

    def titles(self) -> dict[str, str]:
        """Give the titles of the study's own models and of the shipped ones that it used, by id."""
        titles = {entry.key: entry.title for entry in self.entries()}
        methods = {DEFAULT_METHOD, self.in_use().method, *(key for _, key in self.changes())}
        return titles | {shipped_model(name).id: titles[name] for name in methods & {*METHODS}}

    def entry(self, key: str) -> ModelEntry:
        if entry := next((entry for entry in self.entries() if entry.key == key), None):
            return entry
        raise EcgStudioError(_GONE)

    def has(self, key: str) -> bool:
        return key in METHODS or self._is_stored(key)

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
            if (model := self._stored_model(key)) is None:
                raise EcgStudioError(_GONE)
            # Only the latest two stay in memory: the one in use and a candidate.
            self._loaded = dict([*self._loaded.items()][-1:]) | {key: model}
        return model

    def use(self, key: str) -> None:
        """Let this model serve the records that are not yet reviewed."""
        with self._database.transaction():
            if not self.has(key):
                raise EcgStudioError(_GONE)
            if key != self.key_in_use:
                self._note_change(key)
            self._end_candidacy(key)
            self._database.set_setting(_IN_USE, key)
