"""The public data that the shipped models learn from, as examples."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.ecg.labels import Example, cut_examples
from ecgstudio.formats.readers.finding import search_ecgs
from ecgstudio.formats.readers.opening import open_ecg

CREDITS = {
    "ludb": "LUDB 1.0.1: Kalyakulina et al., IEEE Access 8:186181, 2020. ODC-By 1.0",
    "qtdb": "QT Database: Laguna et al., Computers in Cardiology 24:673, 1997. ODC-By 1.0",
    "rdb": "Resting ECG Segmentation Dataset. Labels: Liu et al., Expert Syst Appl 283:127955, "
    "2025. Signals: Zheng et al., Sci Data 7:48, 2020. CC BY 4.0",
}
# RDB gives the rhythm in a record's name, and LUDB in a comment of its header.
_ACTIVITY_OF_RDB_NAME = {
    "fibrillation": AtrialActivity.FIBRILLATION,
    "flutter": AtrialActivity.FLUTTER,
    "svt": AtrialActivity.NONE,
}
_ACTIVITY_OF_LUDB_COMMENT = {
    "rhythm: atrial fibrillation": AtrialActivity.FIBRILLATION,
    "rhythm: atrial flutter": AtrialActivity.FLUTTER,
}


def read_examples(folder: Path, parts: Sequence[str] = ()) -> list[Example]:
    """Read the records that these lists (`train` for train.txt) name, or else all of them."""
    names = [name for part in parts for name in (folder / f"{part}.txt").read_text().split()]
    examples = [
        one for path in search_ecgs([folder], names or None).files for one in _examples_in(path)
    ]
    if missing := set(names) - {example.group for example in examples}:
        raise EcgStudioError(f"{folder} has no labelled record {', '.join(sorted(missing))}.")
    return examples


def _examples_in(header: Path) -> Iterator[Example]:
    file, activity = open_ecg(header), _stated_activity(header)
    if file.reference:
        for example in cut_examples(file.recording, file.reference.labels, file.recording.name):
            yield replace(example, atrial_activity=activity)


def _stated_activity(header: Path) -> AtrialActivity | None:
    text = header.read_text().lower()
    commented = (one for words, one in _ACTIVITY_OF_LUDB_COMMENT.items() if words in text)
    return next(commented, _ACTIVITY_OF_RDB_NAME.get(header.stem.rpartition("_")[0]))
