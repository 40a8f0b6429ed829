"""Arrays of three dimensions, which hold many recordings: their axes, and their padding."""

from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.formats.readers.common.lead_columns import standard_names
from ecgstudio.formats.readers.variables.stored import Variable, long_axes, part_of

_FEWEST_SAMPLES = 100
_MOST_LEADS = 16
_PROBE = 32
_SHORTEST_PADDING = 16


class StackAxes(NamedTuple):
    """`is_guess` says that the recordings and the leads might be the other way round."""

    recordings: int
    samples: int
    is_guess: bool = False


def stack_axes(stack: Variable, n_labels: int | None) -> StackAxes | None:
    """Return None for an array of one recording. Python puts recordings first, and MATLAB last."""
    shape, axes = stack.shape, long_axes(stack)
    if len(axes) == 2 and shape[2:] == (1,) and min(shape[:2]) > _MOST_LEADS:
        return StackAxes(0, 1)
    if len(axes) < 3:
        return None
    samples = _sample_axis(stack, axes)
    first, last = (axis for axis in axes if axis != samples)
    usual, other = StackAxes(first, samples), StackAxes(last, samples)
    if (shape[first] == n_labels) != (shape[last] == n_labels):
        return other if shape[first] == n_labels else usual
    if max(shape[first], shape[last]) > _MOST_LEADS:
        return usual if shape[last] <= shape[first] else other
    for axes_tried in (usual, other):
        if standard_names(recording_of(stack, axes_tried, 0)):
            return axes_tried
    is_reversed = shape[first] == len(STANDARD_LEADS) != shape[last]
    return (other if is_reversed else usual)._replace(is_guess=True)


def recording_of(stack: Variable, axes: StackAxes, index: int) -> Floats:
    """Return one recording as channels × samples."""
    part = tuple(index if at == axes.recordings else slice(None) for at in range(len(stack.shape)))
    values = np.atleast_2d(part_of(stack, part)).astype(np.float64)
    others = [axis for axis in long_axes(stack) if axis != axes.recordings]
    return values.T if len(others) > 1 and others[0] == axes.samples else values


def blank_padding(values: Floats) -> bool:
    """Make the zeros that pad a recording to the common length missing. Say if there are any."""
    live = np.flatnonzero(values.any(axis=0))
    if not len(live):
        return False
    ends = (values[:, : live[0]], values[:, live[-1] + 1 :])
    padding = [end for end in ends if end.shape[1] >= _SHORTEST_PADDING]
    for end in padding:
        end[:] = np.nan
    return bool(padding)


def _sample_axis(stack: Variable, axes: list[int]) -> int:
    """Of several long axes, time is the one along which neighbours differ least."""
    long = [axis for axis in axes if stack.shape[axis] >= _FEWEST_SAMPLES]
    if len(long) < 2:
        return max(axes, key=stack.shape.__getitem__)
    starts = (max(length // 2 - _PROBE, 0) for length in stack.shape)
    middle = part_of(stack, tuple(slice(start, start + _PROBE) for start in starts))
    middle = np.nan_to_num(middle.astype(np.float64))
    # Copies of one recording do not differ at all.
    return min(
        reversed(long),
        key=lambda axis: np.abs(np.diff(middle, axis=axes.index(axis))).mean() or np.inf,
    )
