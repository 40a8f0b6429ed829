"""The command that compares readers."""

from itertools import combinations
from typing import Annotated

import typer

from ecgstudio.cli import options
from ecgstudio.cli.console import progress_bar, tell
from ecgstudio.cli.destination import destination, title_of
from ecgstudio.ecg.words import count
from ecgstudio.formats.interface import FileError
from ecgstudio.study.readers.agreement import Agreement, comparable_layers, measure_agreement
from ecgstudio.study.storage.layers import LayerKey
from ecgstudio.study.storage.settings import stored_limits, stored_protocol
from ecgstudio.study.study import OpenStudy
from ecgstudio.tasks.agreement_table import write_agreement


def agreement(
    study_path: options.StudyPath,
    out: options.Out,
    readers: Annotated[
        list[str] | None,
        typer.Option(
            "--reader", metavar="NAME", help="Give it twice, for A and B. By default, every pair."
        ),
    ] = None,
    lead: options.Lead = None,
    beats: options.Beats = None,
    limit: Annotated[
        float | None,
        typer.Option(
            "--limit",
            metavar="MS",
            min=0,
            help="The QT difference above which a record is disputed.",
        ),
    ] = None,
) -> None:
    """Write two readers' PR, QRS, QT and QTc side by side, for each record that both approved."""
    overrides = options.protocol_overrides(lead, beats)
    with destination(out, study_path) as target, OpenStudy(study_path, create=False) as study:
        database = study.database
        protocol, limits = stored_protocol(database)._replace(**overrides), stored_limits(database)
        limits = limits if limit is None else limits._replace(qt_ms=limit)
        with progress_bar("Comparing readers") as progress:
            pairs = _pairs(study, readers or [])
            found = [
                measure_agreement(database, *pair, progress, protocol, limits) for pair in pairs
            ]
        if not (found := [one for one in found if one.records]):
            raise FileError(study_path, "no record has been approved by two of these readers.")
        n_rows = write_agreement(found, target)
    for one in found:
        _summarise(one)
    tell(f"Wrote {count(n_rows, 'row')} to {title_of(out)}")


def _pairs(study: OpenStudy, names: list[str]) -> list[tuple[LayerKey, LayerKey]]:
    """With one name, pair that reader with each of the others."""
    keys = comparable_layers(study.database)
    by_name = {key.name: key for key in reversed(keys)} | {key.title: key for key in keys}
    if unknown := [name for name in names if name not in by_name]:
        known = ", ".join(key.title for key in keys) or "nobody"
        raise FileError(study.path, f"'{unknown[0]}' has approved nothing. These have: {known}.")
    chosen = list(dict.fromkeys(by_name[name] for name in names))
    if len(chosen) == 1:
        return [(chosen[0], other) for other in keys if other != chosen[0]]
    return list(combinations(chosen or keys, 2))


def _summarise(one: Agreement) -> None:
    disputed = sum(bool(record.disagreements) for record in one.records)
    tell(
        f"{one.second.title} minus {one.first.title}: {count(len(one.records), 'record')}, "
        f"{disputed} disputed"
    )
    for name, pairs in one.figures.items():
        if limits_ms := pairs.limits_ms:
            tell(
                f"  {name}: bias {pairs.bias_ms:+.1f} ms, 95 % limits {limits_ms[0]:+.1f} to "
                f"{limits_ms[1]:+.1f}"
            )
