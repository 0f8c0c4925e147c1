"""What lesson 09 says, over twenty clinics or patients, and on its named records."""

import re
from functools import partial

import numpy as np
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import afteach as af
from afteach.course.lesson09 import clinic, figures
from afteach.course.lesson09 import tasks as steps
from afteach.display.report import report_page
from afteach.metrics import peak_frequency
from afteach.rhythms import names_at
from afteach.studies import termination

pytestmark = pytest.mark.slow

SEEDS = range(20)


def features(strip):
    return [1, steps.irregularity(strip.rr, 0.04), steps.p_wave(strip.before)]


def table(strips):
    return np.array([features(strip) for strip in strips]), np.array([s.is_af for s in strips])


def yours(X, y, new):
    return new @ steps.fit(X, y, 2.0, 200) > 0


def rhythm_of(weights, strip, least_match=0.95):
    if len(strip.times) < 3 or steps.qrs_match(strip.qrs) < least_match:
        return "NOISE"
    return "AFIB" if weights @ features(strip) > 0 else "N"


@pytest.fixture(scope="module")
def clinics():
    return [clinic.clinic(seed, patients=20) for seed in SEEDS]


@pytest.fixture(scope="module")
def weights():
    return steps.fit(*table(clinic.clinic()[0]), 2.0, 500)


def test_the_steps_reach_scikit_learns_weights():
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(200), rng.normal(size=(200, 2))])
    y = rng.uniform(size=200) < expit(X @ [0.5, 1, -2])
    wanted = LogisticRegression(C=1e9, fit_intercept=False).fit(X, y).coef_[0]
    assert steps.fit(X, y, 2.0, 500) == pytest.approx(wanted, abs=0.01)


def test_ectopics_put_most_pairs_outside_the_band():
    for seed in SEEDS:
        beats = clinic.example("ventricular ectopics", 120, seed=seed).annotations
        assert steps.irregularity(np.diff(beats.positions), 0.04) > 0.5


def test_the_cuts_of_fast_af_begin_to_agree():
    def score(rate):
        parts = [clinic.strips(clinic.example("AF", 10, rate, seed))[0] for seed in SEEDS]
        return np.mean([steps.p_wave(strip.before) for strip in parts])

    assert score(150) > score(70) + 0.1


def test_a_split_by_strip_flatters_only_the_rival_and_ectopics_fool_you(clinics):
    scores, calls = [], []
    for strips, patients, _ in clinics:
        X, y = table(strips)
        shapes = np.array([np.median(strip.qrs, axis=0) for strip in strips])
        splits = (np.arange(len(y)) % 6, np.arange(len(y)), patients)
        copied = [steps.cross_validate(steps.nearest, shapes, y, groups) for groups in splits[1:]]
        called = [steps.cross_validate(yours, X, y, groups) for groups in splits[::2]]
        scores.append([np.mean(call == y) for call in copied + called])
        calls.append(called[1])
    by_strip, by_patient, yours_by_strip, yours_by_patient = np.mean(scores, axis=0)
    assert by_strip > 0.9 and 0.45 < by_patient < 0.65
    assert yours_by_patient > max(0.9, yours_by_strip - 0.03)
    share = {kind: np.array(calls)[:, clinics[0][2] == kind].mean() for kind in clinic.KINDS}
    assert share["AF"] > 0.9
    assert share["ventricular ectopics"] > max(0.15, 2 * share["early atrial beats"])
    assert max(share["deep breathing"], share["early atrial beats"]) < 0.1


def test_noise_drowns_the_p_wave_before_the_beats(weights):
    def row(seed, size):
        ecg = clinic.jostled(clinic.example("sinus rhythm", 30, seed=seed), size, 10, 20)
        return features(clinic.strips(ecg)[1])

    clean, noisy, worse = (np.array([row(seed, size) for seed in SEEDS]) for size in (0, 0.1, 0.2))
    assert np.median(noisy[:, 1] - clean[:, 1]) < 0.1
    assert clean[:, 2].min() > 0.8 and noisy[:, 2].mean() < 0.3
    assert expit(clean @ weights).max() < 0.01 and expit(worse @ weights).mean() > 0.25


def test_the_check_of_quality_removes_the_false_episode_and_keeps_the_true_ones(weights):
    restless, counts = slice(*np.array(clinic.RESTLESS) // clinic.SECONDS), []
    for seed in SEEDS:
        parts = clinic.strips(clinic.holter(seed))
        false = [[rhythm_of(weights, s, least) for s in parts[restless]] for least in (-1, 0.95)]
        found = np.mean([rhythm_of(weights, s) == "AFIB" for s in parts if s.is_af])
        counts.append([*(names.count("AFIB") for names in false), found])
    unchecked, checked, found = np.mean(counts, axis=0)
    assert unchecked > 4 and checked < 0.25 * unchecked and found > 0.95


def test_the_trend_follows_a_wandering_rate_better_than_one_number():
    for seed in SEEDS:
        result = af.extract(af.simulate(120, f_variation=0.6, f_memory=20, seed=seed), "abs")
        truth = figures.true_rates(result)
        assert np.mean(abs(result.trend().atrial_rate - truth)) < 0.3 * truth.std()


def test_noise_decides_the_peak_of_the_lessons_recording():
    result = af.extract(clinic.holter())
    noisy = names_at(result.recording.rhythms, result.time) == "NOISE"
    noisy |= (result.time >= clinic.RESTLESS[0]) & (result.time < clinic.RESTLESS[1])
    rates = figures.true_rates(result)
    without = peak_frequency(np.where(noisy, np.nan, result.atrial), result.fs)
    assert np.nanmin(rates) < without < np.nanmax(rates) < peak_frequency(result.atrial, result.fs)


def test_the_report_has_the_three_episodes_that_were_put_in():
    page = report_page(af.extract(clinic.holter()))
    assert "<dt>Episodes</dt><dd>3</dd>" in page
    minutes, seconds = re.search(r"Longest episode</dt><dd>0:(\d+):(\d+)", page).groups()
    assert 60 * int(minutes) + int(seconds) == pytest.approx(210, abs=6)


def test_real_holters(physionet, weights):
    counts = figures.real_patients(partial(rhythm_of, weights))
    counts.index = [name[6:9] for name in counts.index]
    in_af, other = counts["strips in AF"].sum(), counts["other strips"]
    assert min(in_af["you: AF"], in_af["package: AF"]) > 0.95 * in_af["all"]
    assert other["you: AF"]["209"] <= 3
    assert other["you: AF"]["106"] > 40 and other["package: AF"]["106"] <= 3
    assert other.loc["222"].min() > 20


def test_it_is_the_ectopics_that_fool_you_in_record_106(physionet, weights):
    parts = clinic.strips(af.load("mitdb/106"))
    called = np.array([rhythm_of(weights, strip) == "AFIB" for strip in parts])
    some = np.array([strip.ectopic.any() for strip in parts])
    assert called[some].mean() > 0.5 and called[~some].mean() < 0.1


def test_a_better_extractor_rescues_the_poor_lead(physionet):
    peaks = termination.frequencies(["abs", "bayes"])
    area = termination.summary(peaks).AUC
    assert area["abs", 1] < 0.6 and area["abs", 2] > 0.8 and area["bayes"].min() > 0.9
    rates = peaks.pivot(index="record", columns=["method", "lead"], values="peak_frequency")
    assert np.sum(rates["abs", 1] < 3.2) >= 5
    assert np.median(abs(rates["bayes", 1] - rates["bayes", 2])) < 0.3
