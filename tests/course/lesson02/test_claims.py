"""What lesson 02 says, over twenty patients. Its real records are in studies/test_lee.py."""

import numpy as np
import pytest

import afteach as af
from afteach.course.lesson02 import figures
from afteach.course.lesson02.tasks import eesaf, esaf, is_early, learn_weight, lms_step, residue
from afteach.course.patient import patient
from afteach.studies import lee

pytestmark = pytest.mark.slow

SEEDS = range(20)


def rms(x):
    return np.sqrt(np.mean(x**2))


@pytest.fixture(scope="module")
def patients():
    made = [figures.steady_patient(seed) for seed in SEEDS]
    return [(ecg, ecg.annotations.samples[ecg.annotations.samples > 150]) for ecg in made]


def error(ecg, peaks, n_taps=500, mu=0.2, delay=50):
    return esaf(ecg.lead(0), peaks - delay, n_taps, mu) - ecg.truth[:, 0]


def two_filters(ecg, beats, second):
    n_taps, delay = round(0.5 * ecg.fs), round(0.05 * ecg.fs)
    padded, onsets = np.pad(ecg.lead(0), n_taps), beats.samples + n_taps - delay
    return eesaf(padded, onsets, second, n_taps, 0.2)[n_taps:-n_taps]


def test_large_steps_rattle_and_run_away_above_two():
    for seed in SEEDS:
        values = np.random.default_rng(seed).normal(200, 50, 400)
        spread = [learn_weight(values, mu)[200:].std() for mu in (0.05, 1, 1.8, 2.1)]
        assert spread == sorted(spread) and spread[2] < 500 and spread[3] > 1e6


def test_the_filter_is_worth_so_many_beats():
    leak = learn_weight(np.random.default_rng(0).normal(size=50_000), 0.2).var()
    assert 1 / leak == pytest.approx((2 - 0.2) / 0.2, rel=0.05)


@pytest.mark.parametrize("mu", [0.05, 0.3, 0.95])
def test_impulses_make_a_staircase_and_wide_pulses_drag_a_weight_astray(mu):
    assert (np.diff(figures.descent(lms_step, mu, 1), axis=0) != 0).sum(axis=1).max() == 1
    if mu < 0.4:
        assert figures.descent(lms_step, mu, 6)[:, 1].max() > 0 > figures.TWO_SAMPLE_BEAT[1]


def test_a_beat_at_a_time_is_the_packages_filter_or_close(patients):
    for ecg, peaks in patients:
        for n_taps, allowed in ((120, 1e-9), (500, 0.003)):
            theirs = af.extract(ecg, "esaf", beats=peaks, preprocess=False, window=n_taps / 1000)
            assert rms(esaf(ecg.lead(0), peaks - 50, n_taps, 0.2) - theirs.atrial) < allowed


def test_the_learning_rate_trades_speed_against_calm(patients):
    calm, after = slice(20_000, 30_000), slice(30_000, 35_000)
    gains = []
    for ecg, peaks in patients:
        slow, usual, fast = (error(figures.turned_over(ecg), peaks, mu=m) for m in (0.04, 0.2, 1))
        assert rms(usual[calm]) < min(rms(slow[calm]), rms(fast[calm]))
        gains.append(rms(fast[after]) / rms(usual[after]))
    assert np.median(gains) < 0.95 and np.mean(np.less(gains, 1)) >= 0.75, gains


def test_a_long_window_is_better_and_vr_prefers_the_short_one(patients):
    for ecg, peaks in patients:
        short, long, late = (
            error(ecg, peaks, n_taps, delay=delay)[15_000:]
            for n_taps, delay in ((120, 50), (500, 50), (500, 0))
        )
        assert rms(long) < 0.6 * min(rms(short), rms(late))
        truth, marks = ecg.truth[15_000:, 0], peaks[peaks > 15_050] - 15_000
        vr = [np.mean([residue(truth + e, m, 50) for m in marks]) for e in (short, long, 0)]
        assert vr[0] < min(vr[1:])


def test_in_af_shape_sorts_better_than_timing():
    shape_wins = 0
    for seed in SEEDS:
        ecg, beats, ectopic = figures.mixed_patient(seed)
        early = is_early(beats.samples, 0.8)
        assert early[ectopic].mean() > 0.9 and np.sum(early & ~ectopic) >= 10
        assert all((is_early(beats.samples, t) != ectopic).any() for t in np.arange(0.4, 1.2, 0.02))
        one, timing, shape = (
            rms((two_filters(ecg, beats, second) - ecg.truth[:, 0])[ecg.time >= 60])
            for second in (0 * early > 0, early, beats.labels == "V")
        )
        assert timing < one
        shape_wins += shape < timing
    assert shape_wins >= 19


def test_the_order_on_the_running_patient_and_why_silence_wins(running_error):
    one = running_error(lambda ecg, beats: two_filters(ecg, beats, beats.labels == ""))
    timing = running_error(lambda ecg, beats: two_filters(ecg, beats, is_early(beats.samples, 0.8)))
    shape = running_error(lambda ecg, beats: two_filters(ecg, beats, beats.labels == "V"))
    assert one > timing > shape > running_error()

    ecg = patient(1)
    beats = ecg.annotations
    rows = beats.samples[:, None] + np.arange(-12, 100)
    pure = (ecg.lead(0) - ecg.truth[:, 0]).take(rows, mode="clip")
    for label in "NV":  # each kind of beat strays from its own mean by more than the f-waves
        assert rms(pure[beats.labels == label].std(axis=0)) > ecg.truth.std()


def test_flutter_waves_are_erased_at_any_learning_rate():
    for seed in SEEDS:
        ecg = af.simulate(120, leads=1, rhythm="flutter", f_amplitude=0.1, wander=0, seed=seed)
        onsets = ecg.annotations.samples[1:-2] - 12
        settled = onsets[80:, None] + np.arange(100)
        for mu in (0.05, 0.2):
            kept = esaf(ecg.truth[:, 0], onsets, 100, mu)
            assert rms(kept[settled]) < 0.5 * rms(ecg.truth[settled, 0])


def test_leftover_t_waves_take_the_peak_in_lead_ii():
    found = lee.rates_found()
    assert found.loc["II", "esaf"] < 10
    assert found.loc["V1"].min() >= 19 and found.loc["II"].drop("esaf").min() >= 19
