# The self-contained application. Build it with `python3 packaging/bootstrap.py bundle`.

import shutil
import sys
from importlib.metadata import distribution
from importlib.util import find_spec
from pathlib import Path

sys.path.insert(0, SPECPATH)
import contents
import notices

ROOT = Path(SPECPATH).parent
ICON = str(ROOT / "resources" / "icons" / "ecgstudio.png")
TITLE = "ECG Studio"
project = distribution("ecgstudio")
pydicom = Path(find_spec("pydicom").origin).parent
# Only this file of the metadata: the others name the folder that it was built in.
metadata = next(file for file in project.files if file.name == "METADATA")

analysis = Analysis(
    [str(Path(SPECPATH) / "launcher.py")],
    pathex=[str(ROOT), SPECPATH],
    # Methods are imported by name, which PyInstaller cannot follow.
    hiddenimports=contents.modules_in(ROOT / "ecgstudio"),
    datas=[
        (str(ROOT / "resources"), "ecgstudio/resources"),
        (str(metadata.locate()), str(metadata.parent)),
        (str(pydicom.parent / contents.DEMO_ECG), str(Path(contents.DEMO_ECG).parent)),
    ],
    excludes=contents.UNUSED_MODULES,
)
binaries, datas = contents.trimmed(analysis.binaries, analysis.datas)
# This stops the build at a library whose licence is not known to allow bundling.
notices_text = notices.notices_for([*analysis.pure, *binaries, *datas])
archive = PYZ(analysis.pure)


def program(name, console):
    icon = None if sys.platform == "linux" else ICON
    return EXE(
        archive, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon
    )


# Outside Linux a program is made either for a terminal or for a double click, so there are two.
programs = [program("ecgstudio", console=True)]
if sys.platform != "linux":
    programs.append(program(TITLE, console=False))
folder = COLLECT(*programs, binaries, datas, name="ecgstudio")
documents = Path(DISTPATH) / "ecgstudio"

if sys.platform == "darwin":
    study = {
        "CFBundleTypeName": "ECG Studio study",
        "CFBundleTypeExtensions": ["ecgstudy"],
        "CFBundleTypeRole": "Editor",
        "LSHandlerRank": "Owner",
    }
    BUNDLE(
        folder,
        name=f"{TITLE}.app",
        icon=ICON,
        version=project.version,
        bundle_identifier="org.ecgstudio.ecgstudio",
        info_plist={
            "CFBundleExecutable": TITLE,
            "CFBundleDocumentTypes": [study],
            "LSBackgroundOnly": False,
        },
    )
    # A file added to the application now would break its signature.
    documents = Path(DISTPATH)

(documents / "THIRD-PARTY-NOTICES.txt").write_text(notices_text, "utf-8")
shutil.copy(ROOT / "docs" / "install.md", documents / "INSTALL.md")
