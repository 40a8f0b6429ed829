"""The demo study: one real ECG that pydicom installs, and generated ones."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.core.synthetic import Rhythm, synthetic_example
from ecgstudio.ecg.record import load
from ecgstudio.formats.interface import EcgFile, Layer
from ecgstudio.formats.readers.opening import open_ecg
from ecgstudio.study.storage.database import Database
from ecgstudio.tasks.importing import Readable, add_file, unwatched

REAL_RECORD_NAME = "Real ECG (pydicom sample)"
_GENERATED: dict[str, tuple[Rhythm, float]] = {
    "sinus rhythm": ("sinus", 64),
    "atrial fibrillation": ("fibrillation", 88),
    "bigeminy": ("bigeminy", 72),
    "bundle branch block": ("bundle-branch-block", 70),
    "AV block": ("av-block", 76),
    "tachycardia": ("sinus", 118),
    "bradycardia": ("sinus", 46),
}
_GENERATED_WARNING = "This record is synthetic: it was generated, not recorded from a person."


def pydicom_sample_path() -> Path:
    """Find the file directly: pydicom's own look-up would download a missing one."""
    spec = find_spec("pydicom")
    package = Path(spec.origin).parent if spec and spec.origin else Path("pydicom")
    return package / "data" / "test_files" / "waveform_ecg.dcm"


def fill_demo(
    database: Database, progress: Progress = SILENT, readable: Readable = unwatched
) -> None:
    """Add the demo records that the study lacks. Known boundaries come as a comparison layer."""
    real = open_ecg(pydicom_sample_path())
    named = replace(load(real.recording), name=REAL_RECORD_NAME)
    add_file(database, replace(real, recording=named), readable=readable)
    for seed, (title, (rhythm, rate_bpm)) in enumerate(progress.each(list(_GENERATED.items()))):
        example = synthetic_example(rhythm, heart_rate_bpm=rate_bpm, seed=seed)
        record = replace(example.record, name=f"Synthetic {title}", warnings=(_GENERATED_WARNING,))
        truth = Layer("true boundaries", example.labels, from_device=True)
        add_file(database, EcgFile(record, (truth,)), readable=readable)
