from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from ecgstudio.ecg.grouping import group_marks
from ecgstudio.ecg.waves import Kind, Mark, Origin, Source

ORIGIN = Origin(Source.FILE)


def mark(peak, before=20, after=20):
    return Mark(peak - before, peak, peak + after, 1.0, ORIGIN, ORIGIN)


def test_marks_of_one_beat_become_one_wave():
    waves = group_marks(Kind.P, [[mark(100), mark(500)], [mark(145, 3, 3)], [mark(510)]], 500)
    assert [wave.marks for wave in waves] == [
        (mark(100), mark(145, 3, 3), None),
        (mark(500), None, mark(510)),
    ]


def test_a_wide_mark_does_not_fuse_two_waves():
    first, second = group_marks(Kind.T, [[mark(100), mark(200)], [mark(110, 20, 85)]], 500)
    assert [one.peak for one in first.present] == [100, 110]
    assert first.extent.stop <= second.extent.start


MARKS = st.builds(mark, st.integers(100, 1000), st.integers(0, 90), st.integers(0, 90))


@given(st.lists(st.lists(MARKS, max_size=8), min_size=1, max_size=4))
def test_waves_never_overlap_whatever_the_marks(marks_by_lead):
    waves = group_marks(Kind.QRS, marks_by_lead, 500)
    assert all(a.extent.stop <= b.extent.start for a, b in pairwise(waves))
    assert all(m.onset <= m.peak <= m.offset for wave in waves for m in wave.present)
    peaks = {one.peak for marks in marks_by_lead for one in marks}
    assert {one.peak for wave in waves for one in wave.present} == peaks
