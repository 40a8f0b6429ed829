"""The records that paths name: ECG files, folders of them, and the records of studies."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from os.path import commonpath, realpath
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.protocol import DEFAULT_PROTOCOL
from ecgstudio.ecg.record import Recording
from ecgstudio.formats.interface import EcgFile, FileError, ReadOptions
from ecgstudio.formats.readers.finding import Search, search_ecgs
from ecgstudio.formats.readers.opening import open_ecg
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.readers.names import ALL_READERS, named_reviewer, reviewers_of
from ecgstudio.study.storage.database import is_study
from ecgstudio.study.storage.layers import RecordLayers
from ecgstudio.study.storage.records import UNFINISHED, half_imported, ids_by_name
from ecgstudio.study.storage.set_tables import ALL_APPROVED
from ecgstudio.study.storage.settings import stored_protocol
from ecgstudio.study.storage.signals import recording_fingerprint
from ecgstudio.study.study import OpenStudy
from ecgstudio.study.training.examples import Piece, cut_pieces
from ecgstudio.study.training.members import pieces_of
from ecgstudio.study.training.parts import Part
from ecgstudio.tasks.model_choice import choose_model
from ecgstudio.tasks.output_guards import refuse_to_replace_input, refuse_to_replace_study
from ecgstudio.tasks.readings import Reading, file_reading, stored_reading


class RecordSource(NamedTuple):
    """A file, or with `record_id` one record of a study. `name` is unique within a batch."""

    name: str
    path: Path
    record_id: int | None = None


@dataclass
class Labelled:
    """Labelled pieces, their records' warnings, and what gave no labels."""

    pieces: list[Piece] = field(default_factory=list)
    warnings: dict[str, tuple[str, ...]] = field(default_factory=dict)
    unlabelled: list[Path] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


Searched = Callable[[Search], None]


class Sources:
    """Finds and opens records, and keeps the studies among them open until `close`."""

    def __init__(self, options: ReadOptions, names: Collection[str] | None = None) -> None:
        self.options = options
        self._names = names
        self._studies: dict[Path, OpenStudy] = {}
        self._last: tuple[RecordSource, Recording] | None = None

    def close(self) -> None:
        while self._studies:
            self._studies.popitem()[1].close()

    def find(
        self, paths: Sequence[Path], output: Path | None = None, searched: Searched | None = None
    ) -> list[RecordSource]:
        """List the records. A command's `output` may lie in a folder, but may not be an input.

        `searched` is told what else the folders hold.
        """
        if output:
            refuse_to_replace_input(output, paths)
            refuse_to_replace_study(output)
        studies, others = _split(paths)
        search = search_ecgs(others, self._names if others else None)
        if output:
            search.leave_out(output)
        if searched:
            searched(search)
        found = [RecordSource(file.stem, file) for file in search.files]
        for path in studies:
            rows = ids_by_name(self._study(path).database).items()
            found += [
                RecordSource(name, path, number) for name, number in rows if self._wants(name)
            ]
        if (
            studies
            and not others
            and (unknown := set(self._names or ()) - {one.name for one in found})
        ):
            raise FileError(studies[0], f"there is no record named {', '.join(sorted(unknown))}.")
        if not found:
            raise EcgStudioError(f"{', '.join(map(str, paths))}: no ECG records were found.")
        return _distinctly_named(found)

    def recording(self, source: RecordSource) -> Recording:
        if source.record_id is not None:
            return self._layers(source.path, source.record_id).record
        # The pieces of a long record come one after another.
        if self._last is None or self._last[0] != source:
            self._last = source, self._open_to_analyse(source).recording
        return self._last[1]

    def check_reader(self, found: Sequence[RecordSource], reader: str | None) -> None:
        """Refuse a reader's name that cannot be meant, before any work is done."""
        if reader is None:
            return
        if files := [source.path for source in found if source.record_id is None]:
            raise FileError(files[0], "only a study has readers. Leave out --reader.")
        for study in self._studies.values() if reader != ALL_READERS else ():
            named_reviewer(study.database, reader)

    def readings(
        self,
        source: RecordSource,
        model: Model | None,
        reader: str | None,
        progress: Progress = SILENT,
        overrides: Mapping[str, Any] = MappingProxyType({}),
    ) -> list[Reading]:
        """A study's record comes with its marks as they stand; a file is analysed by `model`.

        `overrides` replaces fields of the study's measuring protocol, or of the default one.
        """
        if source.record_id is None:
            file, annotated = self._open_to_analyse(source), self.options.annotator is not None
            protocol = DEFAULT_PROTOCOL._replace(**overrides)
            return [file_reading(file, model or choose_model(), annotated, protocol, progress)]
        if model:
            raise FileError(
                source.path,
                "a study's marks are used as they stand. Leave out --method and --model.",
            )
        study, layers = self._study(source.path), self._layers(source.path, source.record_id)
        reviewers: Sequence[Reviewer | None] = reviewers_of(layers) if reader == ALL_READERS else []
        if reader is not None and reader != ALL_READERS:
            reviewers = [named_reviewer(study.database, reader)]
        protocol = stored_protocol(study.database)._replace(**overrides)
        return [
            stored_reading(layers, study.models, progress, reviewer=reviewer, protocol=protocol)
            for reviewer in reviewers or [None]
        ]

    def labelled(
        self,
        paths: Sequence[Path],
        set_name: str | None = None,
        part: Part | None = None,
        progress: Progress = SILENT,
        searched: Searched | None = None,
    ) -> Labelled:
        studies, others = _split(paths)
        if others and (set_name or part):
            raise EcgStudioError(f"{others[0]}: only a study has training sets and parts.")
        found = Labelled()
        for path in studies:
            sets = self._study(path).sets
            members = sets.members(sets.named(set_name).id if set_name else ALL_APPROVED, progress)
            members = [m for m in members if part in (None, m.part) and self._wants(m.record.name)]
            found.pieces += pieces_of(members)
            found.warnings |= {member.record.name: member.record.warnings for member in members}
            if self._names is None and set_name is None:
                found.left_out += half_imported(self._study(path).database)
        for source in progress.each(self.find(others, None, searched) if others else []):
            file = open_ecg(source.path, self.options)
            found.warnings[source.name] = file.recording.warnings
            if file.reference and any(file.reference.labels.spans):
                found.pieces += cut_pieces(
                    partial(self.recording, source),
                    file.recording.n_samples,
                    file.reference.labels,
                    source.name,
                    recording_fingerprint(file.recording),
                )
            else:
                found.unlabelled.append(source.path)
        if not found.pieces:
            where = " in that part or set" if set_name or part else ""
            message = f"there are no approved or annotated records{where}."
            if others:
                message += " For WFDB annotations under another extension, give --annotator."
            raise EcgStudioError(f"{', '.join(map(str, paths))}: {message}")
        return found

    def _open_to_analyse(self, source: RecordSource) -> EcgFile:
        wants_marks = self.options.annotator is not None
        return open_ecg(source.path, replace(self.options, wants_marks=wants_marks))

    def _layers(self, path: Path, record_id: int) -> RecordLayers:
        layers = self._study(path).layers(record_id)
        if layers.record.stored_samples < layers.record.n_samples:
            raise FileError(path, UNFINISHED.format(layers.record.name))
        return layers

    def _wants(self, name: str) -> bool:
        return self._names is None or name in self._names

    def _study(self, path: Path) -> OpenStudy:
        if path not in self._studies:
            self._studies[path] = OpenStudy(path, create=False)
        return self._studies[path]


def _split(paths: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    studies = [path for path in paths if is_study(path)]
    return studies, [path for path in paths if path not in studies]


def _distinctly_named(sources: list[RecordSource]) -> list[RecordSource]:
    """Name records that share a stem by as much of their paths as tells them apart."""
    counts = Counter(source.name for source in sources)
    shared = [Path(realpath(source.path)) for source in sources if counts[source.name] > 1]
    if not shared:
        return sources
    root = (
        commonpath([path.parent for path in shared]) if len({p.anchor for p in shared}) == 1 else ""
    )

    def long_name(source: RecordSource) -> str:
        path = Path(realpath(source.path))
        name = (path.relative_to(root) if root else path).as_posix()
        return name if source.record_id is None else f"{name}/{source.name}"

    return [s._replace(name=long_name(s)) if counts[s.name] > 1 else s for s in sources]
