"""What lesson 01 says, over twenty patients or more."""

import numpy as np
import pytest
from scipy.signal import find_peaks

import afteach as af
from afteach.course.lesson00 import figures as lesson00
from afteach.course.lesson01 import figures
from afteach.course.lesson01 import tasks as steps
from afteach.preprocessing import band_pass

pytestmark = pytest.mark.slow

SEEDS = range(20)


def rms(x):
    return np.sqrt(np.mean(x**2))


@pytest.fixture(scope="module")
def patients():
    return [figures.calm_patient(seed=seed) for seed in SEEDS]


def error(ecg, step=steps.subtract_average, marks=None):
    marks = ecg.annotations.samples if marks is None else marks
    return rms(step(ecg.lead(0), marks - 100, 500) - ecg.truth[:, 0])


def test_the_leak_follows_the_law_over_many_patients_and_strays_in_one():
    sizes = np.sqrt(np.mean(figures.leaks() ** 2, axis=2))
    law = figures.F_RMS / np.sqrt(np.arange(1, figures.MOST_BEATS + 1))
    assert np.sqrt(np.mean(sizes**2, axis=0)) == pytest.approx(law, rel=0.12)
    low, high = np.percentile(sizes[:, 15], [5, 95])
    assert high > 2 * low
    assert (np.diff(sizes, axis=1) > 0).any(axis=1).all()


def test_the_steps_add_up_to_the_packages_abs_and_beat_silence(patients):
    for ecg in patients:
        peaks = ecg.annotations.samples
        theirs = af.extract(ecg, "abs", beats=peaks, after=0.4, preprocess=False).atrial
        assert rms(steps.subtract_average(ecg.lead(0), peaks - 100, 500) - theirs) < 0.002
        assert error(ecg) < 0.5 * rms(ecg.truth)


def test_the_detector_finds_every_beat_and_alignment_mends_its_marks(patients):
    loses = 0
    for ecg in patients:
        hills = steps.steepness(band_pass(ecg.lead(0), ecg.fs, 5, 15), 151)
        found, _ = find_peaks(hills, height=0.3 * hills.max(), distance=250)
        assert found == pytest.approx(ecg.annotations.samples, abs=50)
        stack = steps.cut_beats(ecg.lead(0), found - 100, 500)
        aligned = found + [steps.best_shift(beat, stack.mean(axis=0), 30) for beat in stack]
        assert error(ecg, marks=aligned) < min(error(ecg, marks=found), 0.7 * rms(ecg.truth))
        loses += error(ecg, marks=found) > rms(ecg.truth)
    assert loses > 10


def test_four_milliseconds_leave_200_microvolts():
    assert abs(figures.qrst() - np.roll(figures.qrst(), 4)).max() == pytest.approx(0.2, rel=0.15)


@pytest.mark.parametrize("degrees", [-15, -10, -5, 5, 10, 15])
def test_no_gain_undoes_a_turn(degrees):
    h, beat = (figures.turned(d) @ lesson00.DIRECTIONS["V1"] for d in (0, degrees))
    assert rms(beat - beat @ h / (h @ h) * h) > 0.85 * rms(beat - h)


def test_the_gain_helps_in_deep_breathing_and_harms_in_calm(patients):
    calm = [error(ecg, steps.subtract_scaled) / error(ecg) for ecg in patients]
    breathing = (figures.calm_patient(4, seed) for seed in SEEDS)
    deep = [error(ecg, steps.subtract_scaled) / error(ecg) for ecg in breathing]
    assert np.sum(np.greater(calm, 1)) >= 18 and np.median(calm) < 1.4
    assert np.sum(np.less(deep, 1)) >= 17 and np.median(deep) < 0.75


def around(result, peaks):
    return np.asarray(peaks)[1:-1, None] + np.arange(
        round(-0.1 * result.fs), round(0.3 * result.fs)
    )


def test_the_median_spares_the_normal_beats_and_not_the_ectopics():
    for seed in SEEDS:
        left, case = {}, figures.HARD_CASES["ectopic beats"]
        made = af.simulate(60, leads="V1", seed=seed, **case).annotations
        for method in ("abs", "median"):
            result = figures.hard_case("ectopic beats", method, seed)
            for label in "NV":
                rows = around(result, made.samples[made.labels == label])
                left[method, label] = rms((result.atrial - result.truth)[rows])
        assert left["median", "N"] < left["abs", "N"]
        assert min(left["abs", "V"], left["median", "V"]) > 2 * rms(result.truth)


def test_waves_locked_to_the_beats_are_erased():
    for seed in SEEDS:
        flutter = figures.hard_case("flutter", "abs", seed)
        rows = around(flutter, flutter.beats.samples)
        assert rms(flutter.atrial[rows]) < 0.5 * rms(flutter.truth[rows])
        sinus = af.simulate(30, leads="II", rhythm="sinus", heart_rate=60, seed=seed)
        onsets, p_waves = sinus.annotations.samples[1:-1] - 65, sinus.truth[:, 0]
        kept = steps.cut_beats(steps.subtract_average(p_waves, onsets, 170), onsets, 65)
        assert rms(kept) < 0.3 * rms(steps.cut_beats(p_waves, onsets, 65))


def test_on_the_running_patient_one_template_loses_to_silence_and_two_do_better(running_error):
    def score(step, kinds):
        def method(ecg, beats):
            x = np.pad(ecg.lead(0), 125)
            for kind in kinds:
                x = step(x, beats.samples[np.isin(beats.labels, kind)] + 100, 125)
            return x[125:-125]

        return running_error(method)

    for step in (steps.subtract_average, steps.subtract_scaled):
        one = score(step, [["N", "V"]])
        assert one > 2 * running_error() and score(step, "NV") < 0.7 * one
    assert running_error("median") > 2 * running_error()
