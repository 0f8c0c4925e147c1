"""What lesson 06 says, over twenty patients. Its real records are in studies/test_xi.py."""

import numpy as np
import pytest
from scipy.signal import find_peaks

import afteach as af
from afteach.course.lesson06 import figures
from afteach.course.lesson06 import tasks as steps
from afteach.preprocessing import band_pass
from afteach.studies import xi

SEEDS = range(20)
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::afteach.SignalWarning")]


def remainders(pause):
    return [part.remainder for part in (pause.before, pause.pure, pause.after)]


def gap(three):
    before, pure, after = (steps.peak_per_second(x, 250).mean() for x in three)
    return abs((before + after) / 2 - pure)


@pytest.fixture(scope="module")
def cohort():
    return xi.simulated_cohort(patients=40, fs=250)


def test_the_steps_add_up_to_the_packages_test():
    for seed in SEEDS:
        ecg = figures.paced_patient(seed)
        x, peaks = ecg.lead(0), ecg.annotations.samples
        [pause] = af.pure_vs_cancelled(ecg, beats=peaks)
        start, stop = steps.pure_segment(peaks, 1000)
        assert start / 1000 == pytest.approx(pause.pure.start, abs=0.05)
        onsets = peaks[(peaks - 120 >= stop) & (peaks - 120 <= stop + 7500)] - 120
        after = steps.subtract_median(band_pass(x, 1000, 1, 50), onsets[:-1])[stop : onsets[-1]]
        assert np.corrcoef(after, pause.after.remainder)[0, 1] > 0.98
        theirs = pause.indices().loc["after", "peak_frequency"]
        assert steps.peak_frequency(pause.after.remainder, 1000, 3, 10) == pytest.approx(theirs)


@pytest.mark.parametrize("padding", [1, 20, 30])
def test_length_parts_two_tones_and_padding_does_not(padding):
    for length, humps in ((1.5, 1), (6, 2)):
        assert len(find_peaks(figures.two_tones(length, padding)[2], height=0.3)[0]) == humps


def test_a_perfect_method_differs_as_the_af_does_and_no_method_differs_more():
    gaps = []
    for seed in SEEDS:
        steady, moving = (figures.pause_of(seed=seed, f_variation=sd) for sd in (0, 0.5))
        parts = [(pause.before, pause.pure, pause.after) for pause in (steady, moving)]
        perfect = [gap([part.truth for part in three]) for three in parts]
        gaps.append([*perfect, gap([part.ecg for part in parts[1]])])
    steady, moving, uncancelled = np.median(gaps, axis=0)
    assert 3 * steady < moving < uncancelled / 3


def test_only_the_amplitude_sees_size_and_nothing_sees_sign_or_direction():
    def scaled(gain, step=1):
        return lambda ecg: gain * ecg.lead(0)[::step]

    for seed in SEEDS:
        whole, tenth, backwards = (
            figures.pause_of(method, seed).indices().loc["cancelled"]
            for method in (scaled(1), scaled(-0.1), scaled(1, -1))
        )
        assert list(tenth / whole) == pytest.approx([1, 1, 1, 1, 1, 0.1])
        steady = whole.index.drop(["stft_peak_mean", "stft_peak_sd"])  # the windows shift a little
        assert list(backwards[steady]) == pytest.approx(list(whole[steady]))
        assert backwards.stft_peak_mean == pytest.approx(whole.stft_peak_mean, abs=0.15)


def test_f_waves_locked_to_the_pacemaker_are_lost():
    at_60, at_66, at_72 = (
        [steps.size_ratio(*remainders(figures.locked_pause(rate, seed))) for seed in SEEDS]
        for rate in (60, 66, 72)
    )
    assert max(at_60 + at_72) < min(at_66) and np.median(at_60 + at_72) < 0.5
    assert np.median(at_66) == pytest.approx(1, abs=0.15)


def test_r_squared_rises_with_the_patients_spread_and_with_exaggeration():
    for seed in SEEDS:
        studies = [figures.made_up(*setting, seed) for setting in ((1, 1), (1, 5), (2, 5))]
        fits = [np.corrcoef(*study)[0, 1] ** 2 for study in studies]
        narrow, wide, steep = (steps.limits(*study)[1] for study in studies)
        assert fits == sorted(fits) and narrow == pytest.approx(wide) and steep > 2 * wide


def test_frequencies_differ_through_the_af_and_the_share_through_residue(cohort):
    causes = xi.split(cohort)
    ratio = causes.af_change / causes.cancellation
    assert min(ratio["peak_frequency"], ratio["stft_peak_mean"]) > 1.5 and ratio["band_share"] < 0.5
    assert xi.agreement(xi.pairs(cohort)).higher["band_share"] <= 4


def test_short_pauses_cost_little(cohort):
    short = xi.simulated_cohort(patients=40, fs=250, pure_seconds=(0.8, 1.5))
    usual, brief = (xi.agreement(xi.pairs(c)).loc["peak_frequency"] for c in (cohort, short))
    assert usual.r_squared > brief.r_squared > 0.5 and usual.limit < brief.limit < 1.3


@pytest.mark.parametrize("low", [2, 3, 4])
def test_small_f_waves_lose_the_peak_to_the_edge(low):
    residue, truth = figures.residue_and_truth()
    small, large = (
        np.median([steps.peak_frequency(x, 250, low, 10) for x in np.split(mixed, 15)])
        for mixed in (residue + size * truth / truth.std() for size in (0.01, 0.2))
    )
    assert small < low + 0.8 and large == pytest.approx(6.2, abs=0.4)


def test_a_sinus_control_gets_a_peak_and_has_less_power_in_the_band(cohort):
    controls = xi.pairs(xi.simulated_cohort(patients=20, rhythm="sinus", fs=250))
    assert controls["peak_frequency", "pure"].between(3, 10).all()
    assert controls["band_share", "pure"].median() < xi.pairs(cohort)["band_share", "pure"].min()


def test_the_median_beat_loses_to_silence_on_the_running_patient(running_error):
    def method(ecg, beats):
        padded = np.pad(band_pass(ecg.lead(0), ecg.fs, 1, 50), 250)
        return steps.subtract_median(padded, beats.samples + 220)[250:-250]

    assert running_error(method) > 2 * running_error()
