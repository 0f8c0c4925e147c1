"""The comparisons in the prose of lesson 07."""

import numpy as np
import pytest

import afteach as af
from afteach.course.lesson07 import figures
from afteach.course.lesson07 import tasks as steps
from afteach.course.patient import patient
from afteach.extractors.bayes.posterior import FLOOR, WIDEN
from afteach.preprocessing import resample

pytestmark = pytest.mark.slow


def ingredients(ecg):
    """For each piece, the errors of the residual, the prior alone, the distrust alone, and both."""
    ecg = af.preprocess(ecg)
    pieces = figures.pieces(ecg, ecg.leads[0], af.detect_beats(ecg))
    truths = np.array_split(resample(ecg.truth[:, 0], ecg.fs, 50), len(pieces))
    for (r, place, quiet), truth in zip(pieces, truths, strict=True):
        K = figures.as_matrix([steps.covariance_at(r, quiet, lag) for lag in range(50)], len(r))
        distrust = np.full(len(r), K[0, 0])
        for _ in range(4):
            distrust = steps.learn_places(K, distrust, r, place)
        estimates = [
            r,
            steps.posterior_mean(K, np.full(len(r), distrust.mean()), r),
            steps.blend(r, K[0, 0], distrust)[0],
            steps.posterior_mean(K, distrust, r),
        ]
        yield np.std(estimates - truth, axis=1)


def test_on_the_running_patient_each_ingredient_helps_and_both_do_best():
    for residual, prior, distrust, both in ingredients(patient(1)):
        assert both < min(prior, distrust) and max(prior, distrust) < residual


def test_on_noisy_stretches_the_distrust_alone_can_win():
    errors = np.array([next(ingredients(x.recording)) for x in figures.twenty_results()])
    assert 0 < np.sum(errors[:, 2] < errors[:, 3]) < 20


def test_the_band_is_too_narrow_until_it_is_widened():
    own, widened = [], []
    for result in figures.twenty_results():
        variance = (result.uncertainty**2 - FLOOR * result.atrial.var()).clip(0) / WIDEN
        own.append(steps.coverage(result.truth, result.atrial, np.sqrt(variance)))
        widened.append(steps.coverage(result.truth, result.atrial, result.uncertainty))
    assert np.mean(own) < 0.88 and min(widened) < 0.92 < np.mean(widened) < 0.97


def test_twelve_leads():
    plain, ectopic = figures.errors(0.0), figures.errors(0.15)
    for table in (plain, ectopic):
        assert table.mean().idxmin() == "bayes"
        assert table.mean()["csad"] > 1.5 * table.mean()["bayes"]
        assert table["csad"].max() > 2.5 * table["csad"].min()
    assert (ectopic.mean() / plain.mean()).idxmax() == "abs"


def test_flutter_is_kept_and_a_tremor_is_believed():
    errors, doubts, held = [], [], []
    for seed in range(20):
        four, two, tremor = figures.hard_cases(seed).values()
        results = [figures.quietly(ecg) for ecg in (four, two, tremor)]
        errors.append([figures.error(x) for x in (results[0], figures.quietly(four, "abs"))])
        doubts.append([any("T wave" in note for note in x.notes) for x in results])
        held.append(
            np.mean(abs(results[1].atrial - results[1].truth) < 1.96 * results[1].uncertainty)
        )
        assert np.std(results[2].atrial) == pytest.approx(0.04 / np.sqrt(2), rel=0.15)
    assert np.mean(errors, axis=0)[0] < 10 < 30 < np.mean(errors, axis=0)[1]
    assert np.mean(doubts, axis=0) == pytest.approx([0, 1, 0], abs=0.11)
    assert np.mean(held) > 0.9
