"""Commands that use labels: train and evaluate."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Option

from ecgstudio.cli import options
from ecgstudio.cli.console import Remarks, progress_bar, tell
from ecgstudio.cli.destination import destination, title_of
from ecgstudio.core.progress import Progress
from ecgstudio.core.scoring import CSE_TOLERANCE_MS, Scores, boundary_key
from ecgstudio.ecg.labels import Example
from ecgstudio.ecg.waves import Kind
from ecgstudio.ecg.words import count
from ecgstudio.formats.interface import NO_LAYOUT, SignalLayout
from ecgstudio.formats.model_file import MODEL_SUFFIX, save_model
from ecgstudio.methods import DEFAULT_METHOD
from ecgstudio.methods.training import train_model
from ecgstudio.study.training import evaluation
from ecgstudio.study.training.examples import examples_of
from ecgstudio.study.training.parts import Part
from ecgstudio.tasks.model_choice import choose_model, choose_parent
from ecgstudio.tasks.output_guards import refuse_to_replace_data
from ecgstudio.tasks.sources import Sources

Parent = Annotated[
    Path | None,
    Option(
        "--from", metavar="default|FILE", help="Adapt this model instead of starting from scratch."
    ),
]


def train(
    paths: options.Paths,
    out: options.Out,
    method: options.Method = None,
    parent: Parent = None,
    set_name: options.SetName = None,
    part: options.PartName = None,
    records: options.Records = None,
    fs: options.Fs = None,
    units: options.Units = None,
    annotator: options.Annotator = None,
    layout: SignalLayout = NO_LAYOUT,
) -> None:
    """Train a model on a study's approved records, or on annotated WFDB records."""
    start, remarks = choose_parent(method, parent), Remarks()
    with (
        destination(out, parent, records, suffix=MODEL_SUFFIX, is_model=True) as target,
        options.open_sources(records, fs, units, annotator, layout) as sources,
        progress_bar("Reading") as progress,
    ):
        refuse_to_replace_data(target)
        examples = _examples(sources, paths, set_name, part, remarks, progress.part(0.0, 0.1))
        name = start.method if start else method or DEFAULT_METHOD
        model = train_model(examples, name, start, progress=progress.part(0.1, 1.0, "Learning"))
        save_model(model, target)
    origin = f"adapted from {start.id}" if start else "trained from scratch"
    remarks.finish(f"Wrote model {model.id} ({name}, {origin}) to {title_of(out)}")


def evaluate(
    paths: options.Paths,
    method: options.Method = None,
    model: options.ModelFile = None,
    as_json: Annotated[bool, Option("--json", help="Print the scores as JSON.")] = False,
    set_name: options.SetName = None,
    part: options.PartName = None,
    records: options.Records = None,
    fs: options.Fs = None,
    units: options.Units = None,
    annotator: options.Annotator = None,
    layout: SignalLayout = NO_LAYOUT,
) -> None:
    """Score a model against a study's approved records, or annotated WFDB records."""
    chosen, remarks = choose_model(method, model), Remarks()
    with (
        options.open_sources(records, fs, units, annotator, layout) as sources,
        progress_bar("Reading") as progress,
    ):
        examples = _examples(sources, paths, set_name, part, remarks, progress.part(0.0, 0.3))
        result = evaluation.evaluate(chosen, examples, progress.part(0.3, 1.0, "Scoring"))
    if as_json:
        about = {"model": chosen.id, "records_learned_from": len(result.learned_from)}
        print(json.dumps(result.scores.as_json() | about))
    else:
        print(_table(result.scores))
    if result.learned_from:
        tell(
            f"Note: the model learned from {len(result.learned_from)} of these records or "
            "their subjects, which flatters it."
        )
    remarks.finish()


def _examples(
    sources: Sources,
    paths: list[Path],
    set_name: str | None,
    part: Part | None,
    remarks: Remarks,
    progress: Progress,
) -> Sequence[Example]:
    labelled = sources.labelled(paths, set_name, part, progress, remarks.passed_over)
    for name, warnings in labelled.warnings.items():
        remarks.warn(name, warnings)
    for message in labelled.left_out:
        remarks.fail(message)
    if unlabelled := labelled.unlabelled:
        tell(
            f"Note: passed over {count(len(unlabelled), 'file')} with no annotations, "
            f"such as {unlabelled[0]}"
        )
    return examples_of(labelled.pieces)


def _table(scores: Scores) -> str:
    def shown(value: float, digits: int = 2) -> str:
        return "-" if math.isnan(value) else f"{value:.{digits}f}"

    rows = [["", "Se %", "PPV %", "F1 %", "mean ms", "SD ms", "within", "CSE"]]
    for boundary, score in scores.boundaries.items():
        figures = (
            score.sensitivity,
            score.ppv,
            score.f1,
            score.mean_ms,
            score.sd_ms,
            score.sd_within_ms,
        )
        tolerance = shown(CSE_TOLERANCE_MS.get(boundary, math.nan), 1)
        rows.append([boundary_key(boundary), *map(shown, figures), tolerance])
    lines = [f"{row[0]:8}" + "".join(f"{cell:>9}" for cell in row[1:]) for row in rows]
    f1 = " ".join(f"{kind} {shown(scores.f1(kind))}" for kind in Kind)
    summary = f"{count(len(scores.groups), 'record')}: F1 {f1}; sd5 {shown(scores.sd5_ms, 1)} ms"
    return "\n".join([*lines, summary])
