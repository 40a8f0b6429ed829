from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.labels import cut_labels
from ecgstudio.ecg.spans import Span, difference, intersection, union
from ecgstudio.ecg.waves import UNMARKED, Kind, Mark, Origin, Source, Wave

HAND = Origin(Source.READER)
span_lists = st.lists(st.builds(Span, st.integers(0, 30), st.integers(0, 30)), max_size=5)


def wave(*ends):
    return Wave(Kind.T, tuple(pair and Mark(pair[0], 50, pair[1], 1, HAND, HAND) for pair in ends))


def test_the_global_boundary_passes_over_one_outlying_lead():
    assert wave((2, 70), (30, 72), None, (32, 99), (35, 75)).overall[:3] == (30, 50, 75)


def test_with_few_leads_the_extremes_stand():
    assert wave((2, 70), (30, 99), (35, 75)).overall[:3] == (2, 50, 99)


def test_a_boundary_that_nobody_marked_has_no_say():
    open_ended = Mark(2, 50, 99, 1, UNMARKED, UNMARKED)
    assert Wave(Kind.T, (open_ended, *wave((30, 70)).marks)).overall[:3] == (30, 50, 70)


@given(span_lists, span_lists)
def test_span_arithmetic_agrees_with_sets(first, second):
    def samples(spans):
        return {sample for span in spans for sample in range(*span)}

    assert samples(union(first + second)) == samples(first) | samples(second)
    assert samples(intersection(first, second)) == samples(first) & samples(second)
    assert samples(difference(first, second)) == samples(first) - samples(second)


def test_a_long_record_is_cut_into_pieces_that_hold_each_wave_once():
    example = synthetic_example(duration_s=65)
    labels = replace(example.labels, kinds=frozenset({Kind.QRS}))
    pieces = list(cut_labels(labels, example.record.n_samples))
    rejoined = [
        w.shifted(window.start) for window, piece in pieces for w in piece.delineation.waves
    ]
    assert [piece.kinds for _, piece in pieces] == [{Kind.QRS}] * 6
    assert tuple(rejoined) == example.labels.delineation.waves
