import configparser
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ecgstudio.folders import STUDY_SUFFIX
from ecgstudio.formats.resources import resource_path

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="would change the real desktop")


def test_registering_ties_studies_to_the_program_and_can_be_taken_back(
    script, tmp_path, monkeypatch
):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    desktop = script("desktop")
    desktop.register(Path("/opt/100% $ECG/ecgstudio"), resource_path("icons"))
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(tmp_path / "applications" / "ecgstudio.desktop")
    entry = parser["Desktop Entry"]
    assert entry["Exec"] == r'"/opt/100%% \\$ECG/ecgstudio" open %F'
    [mime_type] = ElementTree.parse(tmp_path / "mime" / "packages" / "ecgstudio.xml").getroot()
    assert entry["MimeType"] == f"{mime_type.get('type')};"
    assert mime_type.find("{*}glob").get("pattern") == f"*{STUDY_SUFFIX}"
    assert len(list(tmp_path.glob(f"icons/hicolor/*/apps/{entry['Icon']}.*"))) == 2
    desktop.unregister()
    assert list(tmp_path.rglob("ecgstudio.*")) == []
