"""What the window remembers between runs."""

import getpass
import hashlib
import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from PySide6.QtCore import QByteArray, QSettings

from ecgstudio.ecg.protocol import QTC_FORMULAS
from ecgstudio.folders import app_folder
from ecgstudio.gui.paper.display import Display, Filter, Layout

_RECENT_KEPT, _POSITIONS_KEPT = 8, 500


class Preferences:
    """Values are stored as JSON, so that a name with a comma stays one string."""

    def __init__(self) -> None:
        self._settings = QSettings(str(app_folder() / "settings.ini"), QSettings.Format.IniFormat)

    def get(self, key: str, default: Any = None) -> Any:
        with suppress(TypeError, ValueError):
            value = json.loads(self._settings.value(key))
            return value if default is None or isinstance(value, type(default)) else default
        return default

    def set(self, key: str, value: Any) -> None:
        self._settings.setValue(key, json.dumps(value))

    def get_bytes(self, key: str) -> QByteArray:
        return QByteArray.fromHex(self.get(key, "").encode())

    def set_bytes(self, key: str, value: QByteArray) -> None:
        self.set(key, bytes(value.data()).hex())

    def flush(self) -> None:
        self._settings.sync()

    @property
    def reader(self) -> str:
        """The name that the reader gave, or until then the login name."""
        with suppress(KeyError, OSError):
            return str(self.get("reader") or getpass.getuser())
        return "Reader"

    @property
    def qtc_formula(self) -> str:
        formula: str = self.get("qtc", "")
        return formula if formula in QTC_FORMULAS else "Fridericia"

    @property
    def recent_studies(self) -> list[Path]:
        return [Path(text) for text in self.get("recent", [])]

    def note_study(self, path: Path) -> None:
        paths = dict.fromkeys([path.resolve(), *self.recent_studies])
        self.set("recent", [str(one) for one in paths][:_RECENT_KEPT])

    def position_in(self, study: Path) -> tuple[int, int] | None:
        """Return the record and the sample at which the reader stopped."""
        position = self.get(_position_key(study), [])
        return (position[0], position[1]) if len(position) == 2 else None

    def note_position(
        self, study: Path, record_id: int, sample: int, is_long: bool = False
    ) -> None:
        self.set(_position_key(study), [record_id, sample])
        if is_long:
            positions = self.positions_in_long_records(study)
            positions.pop(str(record_id), None)
            latest = [*positions.items(), (str(record_id), sample)][-_POSITIONS_KEPT:]
            self.set(f"{_position_key(study)}-long", dict(latest))

    def positions_in_long_records(self, study: Path) -> dict[str, int]:
        positions: dict[str, int] = self.get(f"{_position_key(study)}-long", {})
        return positions

    def display(self) -> Display:
        """Return the last display. Every mask starts visible, lest a hidden one be approved."""
        with suppress(KeyError, TypeError, ValueError):
            saved = self.get("display", {})
            saved |= {"layout": Layout(saved["layout"]), "filter": Filter(saved["filter"])}
            return Display(**saved)
        return Display()

    def note_display(self, display: Display) -> None:
        values = asdict(display)
        del values["hidden"], values["screen_px_per_mm"], values["enlargement"]
        self.set("display", values)


def _position_key(study: Path) -> str:
    return f"places/{hashlib.sha256(bytes(study.resolve())).hexdigest()[:16]}"
