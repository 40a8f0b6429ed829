"""The numbers of a table or an array, with what the file says about each column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.formats.interface import ReadOptions
from ecgstudio.formats.readers.common.damage import NotUnderstood

JUDGED_ROWS = 5000


@dataclass(frozen=True)
class Column:
    """What a file says of one channel. `label` is free text, and may name the patient.

    A sample in `unit` is (number − `zero`) / `gain`. A gain that is not `is_gain_sure` may have
    been applied already, or mean something else. `is_counts` says that the numbers have no unit.
    `is_extra_lead` keeps a channel beside named leads though its own label names none.
    `is_auxiliary` marks times, row numbers and switches.
    """

    label: str = ""
    unit: str = ""
    gain: float | None = None
    zero: float | None = None
    is_gain_sure: bool = False
    is_counts: bool = False
    is_extra_lead: bool = False
    is_auxiliary: bool = False


@dataclass(frozen=True)
class Matrix:
    """`values` is columns × rows, as stored.

    `faults` says, by column, why it cannot be a lead. `doubt` says why the leads cannot be chosen
    without the user, and `why_no_rate` why the file's times give no rate.
    """

    values: Floats
    columns: Sequence[Column]
    fs_hz: float | None = None
    warnings: Sequence[str] = ()
    first_row: int = 1
    faults: dict[int, str] = field(default_factory=dict)
    doubt: str = ""
    why_no_rate: str = ""

    def from_row(self, first_row: int) -> "Matrix":
        if first_row > self.values.shape[1]:
            raise NotUnderstood(f"it ends before row {first_row}.")
        return replace(self, values=self.values[:, first_row - 1 :], first_row=first_row)


MatrixReader = Callable[[ReadOptions], Matrix]


def counts_up(row: Floats) -> bool:
    """Say whether a row rises steadily, as times and sample numbers do and no lead does."""
    steps = np.diff(row[np.isfinite(row)][: 10 * JUDGED_ROWS])
    if len(steps) <= 10 or (steps < 0).any():
        return False
    # Rounded times rise in equal stairs.
    rises = steps[steps > 0]
    return bool(len(rises) > 0.9 * len(steps) or (len(rises) > 3 and np.allclose(rises, rises[0])))


def are_whole(values: Floats) -> bool:
    judged = values[..., :JUDGED_ROWS]
    return not (judged[np.isfinite(judged)] % 1).any()


def smallest_step(row: Floats) -> float:
    """Return the least difference between two of a row's values, which is 1 in counts."""
    levels = np.unique(row[:JUDGED_ROWS][np.isfinite(row[:JUDGED_ROWS])])
    return float(np.diff(levels).min(initial=np.inf))
