"""The rules, targets and signal surgery that the published methods share."""

from dataclasses import replace

import numpy as np
import pytest

from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import UNMARKED, Kind, Wave
from ecgstudio.methods.published import pulses
from ecgstudio.methods.published.cascade import remove_waves
from ecgstudio.methods.published.features import Remainder, compute_features
from ecgstudio.methods.published.network_steps import threshold_pulses
from ecgstudio.methods.published.preparation import prepare
from ecgstudio.methods.published.recipes import RECIPES, Recipe, Step
from ecgstudio.methods.published.targets import lead_targets, shared_targets

EXAMPLE = synthetic_example(duration_s=4)
BEATS = [Span(start, start + 45) for start in range(300, 3000, 500)]


def scores_of(spans):
    return 2 * pulses.square_wave(spans, 3200) - 1


def test_the_duration_rule_joins_a_split_complex_and_drops_a_short_pulse():
    step = Step(Kind.QRS, join_ms=20, least_share=0.5)
    scores = scores_of([Span(100, 120), Span(125, 150), Span(300, 310), Span(600, 650)])
    assert pulses.find_pulses(scores, step, ()) == [Span(100, 150), Span(600, 650)]


def test_a_pulse_never_spans_a_removed_wave():
    scores = scores_of([Span(100, 200)])
    scores[148:150] = np.nan
    assert pulses.positive_runs(scores, 40, 20) == [Span(100, 148), Span(150, 200)]


def test_a_gentle_pulse_is_a_t_wave_only_if_it_comes_soon_after_a_beat():
    t_wave, ectopic, gentle_beat = Span(420, 470), Span(950, 1020), Span(1550, 1600)
    steep = sorted([*BEATS, ectopic])
    slope = pulses.square_wave(steep, 3200) + 0.3 * pulses.square_wave([t_wave, gentle_beat], 3200)
    found = sorted([*steep, t_wave, gentle_beat])
    assert set(found) - set(pulses.without_tall_t_waves(found, slope.cumsum()[None])) == {t_wave}


def test_each_beat_keeps_its_strongest_t_wave():
    found = [Span(360, 375), Span(400, 480), Span(700, 790)]
    assert pulses.one_per_beat(found, scores_of(found), Kind.T, BEATS) == [Span(400, 480)]


def test_a_blocked_p_wave_is_kept_but_a_weak_stray_pulse_is_not():
    conducted = [Span(beat.start - 80, beat.start - 30) for beat in BEATS]
    found = sorted([*conducted, Span(480, 530), Span(1000, 1020)])
    kept = pulses.one_per_beat(found, scores_of(found), Kind.P, BEATS)
    assert kept == sorted([*conducted, Span(480, 530)])


def test_fibrillation_needs_both_an_irregular_rhythm_and_a_wandering_pr():
    irregular = [Span(start, start + 45) for start in (300, 650, 1250, 1550, 2200, 2600)]

    def before(beats, distances):
        return [Span(b.start - d, b.start - d + 40) for b, d in zip(beats, distances, strict=True)]

    wandering = range(50, 170, 20)
    assert pulses.looks_like_fibrillation(before(irregular, wandering), irregular)
    assert not pulses.looks_like_fibrillation(before(irregular, [80] * 6), irregular)
    assert not pulses.looks_like_fibrillation(before(BEATS, wandering), BEATS)


def test_the_networks_thresholds_are_10_and_30_per_cent_of_r():
    def response(spans, heights):
        return sum(h * pulses.square_wave([s], 3200) for s, h in zip(spans, heights, strict=True))

    p_waves, t_waves = [Span(220, 270), Span(720, 770)], [Span(400, 480), Span(900, 980)]
    found = threshold_pulses(
        {
            Kind.QRS: response(BEATS[:2], [0.8, 0.8]),
            Kind.P: response(p_waves, [0.079, 0.081]),
            Kind.T: response(t_waves, [0.241, 0.239]),
        }
    )
    assert found == {Kind.QRS: BEATS[:2], Kind.P: p_waves[1:], Kind.T: t_waves[:1]}


def test_the_svm_cascade_holds_the_onset_level_and_the_step_leaves_no_slope():
    prepared, recipe = prepare(EXAMPLE.record), RECIPES["svm-cascade"]
    step_mv = np.tile(np.clip(np.arange(2000.0), 500, 550), (12, 1))
    whole = Remainder(prepared, step_mv, np.zeros(2000, bool))
    left = whole.without([Span(500, 551)], recipe)
    assert set(left.signal_mv[:, :551].ravel()) == {500}
    assert not compute_features(left, Step(Kind.T)).curves["Normalised slope"].any()
    trimmed = remove_waves(whole, recipe, Kind.T, [Span(700, 800)], 16.0)
    assert pulses.runs(trimmed.removed) == [Span(700, 808)]


def test_targets_are_known_only_where_the_labels_are_complete():
    prepared, truth = prepare(EXAMPLE.record), EXAMPLE.labels.delineation
    wave = truth.of_kind(Kind.T)[1]
    mark = wave.marks[0]._replace(onset_origin=UNMARKED)
    span = Span(mark.peak - 200, mark.offset + 50)
    only = replace(truth, waves=(Wave(Kind.T, (mark,) * 12),))
    labels = Labels(only, ((span,),) * 12, frozenset([Kind.T]))
    targets = shared_targets(prepared, labels, Kind.T)
    assert pulses.runs(targets > 0) == [Span(mark.peak, mark.offset + 1)]
    assert pulses.runs(targets < 0) == [
        Span(span.start, mark.peak - 120),
        Span(mark.offset + 1, span.stop),
    ]
    assert np.isnan(lead_targets(prepared, labels, Kind.P)).all()


@pytest.mark.parametrize("recipe", RECIPES.values())
def test_a_recipe_survives_its_json(recipe):
    assert Recipe.from_json(recipe.as_json()) == recipe
