"""The table of agreement: a row for each record and pair of readers."""

from collections.abc import Iterable
from pathlib import Path

from ecgstudio.formats.writers.csv_text import csv_writer
from ecgstudio.formats.writers.measurements_csv import Row, rounded
from ecgstudio.study.readers.agreement import FIGURES, Agreement, RecordAgreement
from ecgstudio.tasks.output_guards import refuse_to_replace_study

AGREEMENT_COLUMNS = (
    *("record", "reader_a", "reader_b"),
    *(
        f"{name.lower()}_{part}_ms"
        for name in FIGURES
        for part in ("a", "b", "diff", "adjudicated")
    ),
    *("disputed", "resolved", "disagreements", "protocol"),
)


def write_agreement(agreements: Iterable[Agreement], out: Path) -> int:
    """Write the table, and return how many rows it has."""
    refuse_to_replace_study(out)
    rows = [_row(agreement, record) for agreement in agreements for record in agreement.records]
    with csv_writer(out) as table:
        for row in (AGREEMENT_COLUMNS, *rows):
            table.writerow(row)
    return len(rows)


def _row(agreement: Agreement, one: RecordAgreement) -> Row:
    row: Row = [one.record.name, agreement.first.title, agreement.second.title]
    for name in FIGURES:
        a, b = one.first[name], one.second[name]
        apart = None if a is None or b is None else b - a
        row += map(rounded, (a, b, apart, one.adjudicated[name] if one.adjudicated else None))
    problems = "; ".join(disagreement.problem for disagreement in one.disagreements)
    resolved = int(not one.unresolved) if problems else None
    return [*row, int(bool(problems)), resolved, problems, agreement.protocol.title]
