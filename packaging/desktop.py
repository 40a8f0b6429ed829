"""Tell the desktop of the application and its studies. This is per user, and needs no password."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

_MIME_TYPE = "application/x-ecgstudio-study"
_ENTRY = """[Desktop Entry]
Type=Application
Name=ECG Studio
Comment=Review, correct and learn the waves of ECGs
Exec={program} open %F
Icon=ecgstudio
Terminal=false
Categories=Science;MedicalSoftware;
MimeType={mime_type};
StartupWMClass=ECG Studio
"""
_MIME_PACKAGE = f"""<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="{_MIME_TYPE}">
    <comment>ECG Studio study</comment>
    <icon name="ecgstudio"/>
    <glob pattern="*.ecgstudy"/>
  </mime-type>
</mime-info>
"""
_ENTRY_PLACE = "applications/ecgstudio.desktop"
_MIME_PLACE = "mime/packages/ecgstudio.xml"
_ICON_PLACES = (
    "icons/hicolor/256x256/apps/ecgstudio.png",
    "icons/hicolor/scalable/apps/ecgstudio.svg",
)
_WINDOWS_CLASS = "ECGStudio.Study"
_MACOS = "macOS does this itself, for as long as ECG Studio is in Applications."


def register(program: Path, icons: Path) -> str:
    """Return a sentence that says what was done."""
    if sys.platform == "darwin":
        return _MACOS
    if sys.platform == "win32":
        import winreg

        for key, value in _windows_keys(program.with_name("ECG Studio.exe")).items():
            winreg.SetValue(winreg.HKEY_CURRENT_USER, key, winreg.REG_SZ, value)
        return "Studies now open in ECG Studio with a double click."
    contents = {
        _ENTRY_PLACE: _ENTRY.format(program=_quoted(program), mime_type=_MIME_TYPE).encode(),
        _MIME_PLACE: _MIME_PACKAGE.encode(),
        **{place: (icons / Path(place).name).read_bytes() for place in _ICON_PLACES},
    }
    for place, content in contents.items():
        (path := _data_home() / place).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    _refresh_caches()
    return "ECG Studio is now in the applications menu, and opens studies with a double click."


def unregister() -> str:
    if sys.platform == "darwin":
        return _MACOS
    if sys.platform == "win32":
        import winreg

        for key in reversed(_windows_keys(Path())):
            with suppress(FileNotFoundError):
                winreg.DeleteKey(winreg.HKEY_CURRENT_USER, key)
    else:
        for place in (_ENTRY_PLACE, _MIME_PLACE, *_ICON_PLACES):
            with suppress(FileNotFoundError):
                (_data_home() / place).unlink()
        _refresh_caches()
    return "The desktop no longer lists ECG Studio. Your studies are untouched."


def _windows_keys(program: Path) -> dict[str, str]:
    """Parents come first, since a key can be deleted only after its children."""
    study = rf"Software\Classes\{_WINDOWS_CLASS}"
    return {
        r"Software\Classes\.ecgstudy": _WINDOWS_CLASS,
        study: "ECG Studio study",
        rf"{study}\DefaultIcon": f'"{program}",0',
        rf"{study}\shell": "open",
        rf"{study}\shell\open": "Open",
        rf"{study}\shell\open\command": f'"{program}" open "%1"',
    }


def _data_home() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")


def _quoted(program: Path) -> str:
    """A desktop entry escapes twice: once for the argument, and once for the line."""
    argument = re.sub(r'(["`$\\])', r"\\\1", str(program))
    return '"' + argument.replace("\\", "\\\\").replace("%", "%%") + '"'


def _refresh_caches() -> None:
    # The system's tools must load the system's libraries, not the application's.
    environment = {**os.environ, "LD_LIBRARY_PATH": os.environ.get("LD_LIBRARY_PATH_ORIG", "")}
    tools = {"update-mime-database": "mime", "update-desktop-database": "applications"}
    for tool, folder in tools.items():
        if shutil.which(tool):
            command = [tool, str(_data_home() / folder)]
            subprocess.run(command, env=environment, capture_output=True, check=False)
