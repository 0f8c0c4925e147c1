"""The search for one small change, and what a whole method is told."""

import numpy as np
import pytest

from afteach.course.lesson01 import tasks as lesson01
from afteach.course.lesson03 import tasks as lesson03
from afteach.course.lesson05 import tasks as lesson05
from afteach.course.lesson07 import tasks as lesson07
from afteach.course.lesson10 import tasks as lesson10
from afteach.course.tasks import _mend, judge


@pytest.fixture(autouse=True)
def patient_search(monkeypatch):
    monkeypatch.setattr(_mend, "_PATIENCE", 60)  # so that a busy machine finds the same


def wrong_variable(r, K, D):
    gain = K / (K + D)
    return gain * r, D - gain * K


def no_brackets(residuals, K, D):
    return D * np.mean(residuals**2) / K + D


def square_of_mean(residuals, K, D):
    return D * np.mean(residuals) ** 2 / (K + D)


def no_mu(weights, recent, sample, mu):
    error = sample - weights @ recent
    return error, weights + error * recent


def reset_in_loop(values, mu):
    history = []
    for value in values:
        weight = 0
        weight += mu * (value - weight)
        history.append(weight)
    return history


def register_that_can_double(areas, threshold):
    """With `+=` for its last `=`, the list doubles at each of 300 beats."""
    register, flags = [np.median(areas)] * 5, []
    for value in areas:
        flags.append(value >= threshold * np.mean(register[-5:]) + 1e3 * (len(areas) > 100))
        if not flags[-1]:
            register = register[1:] + [value]
    return np.array(flags)


def shortest_interval(times):
    """With `//` for `/` it passes the task's own cases, by luck."""
    return 1 / np.min(np.diff(times))


@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [
        ("7.blend", wrong_variable, "`D` where another variable belongs"),
        ("7.learn_distrust", no_brackets, "brackets"),
        ("7.learn_distrust", square_of_mean, "two steps in the wrong order"),
        ("2.lms_step", no_mu, "a missing factor `mu`"),
        ("2.learn_weight", reset_in_loop, "before the loop: `weight = 0`"),
        ("4.find_ectopics", register_that_can_double, "too many"),
        ("10.spike_rate", shortest_interval, "whether `min` is what you want"),
    ],
)
def test_the_change_that_is_named(name, answer, words):
    assert words in judge(name, answer).message


def test_a_change_that_never_ends_is_given_up():
    def count(n):
        while n > 0:
            n -= 1
        return n

    assert _mend.mend(count, lambda changed: changed(3) == "never") is None


def test_a_list_is_never_appended_to_itself():
    def collect(values):
        found = []
        for value in values:
            found.append(value)
        return np.array(found)

    assert _mend.mend(collect, lambda changed: changed([1, 2, 3, 4]) is collect) is None


def test_a_factor_that_fits_one_case_only_is_not_named():
    verdict = judge(
        "9.irregularity", lambda rr, share: np.mean(abs(np.diff(rr)) > share * rr.mean())
    )
    assert verdict.outcome == "wrong" and "which is" not in verdict.message


def test_thresholds_must_follow_the_size_of_the_signal():
    def activations(x, fs):
        return lesson10.find_peaks(abs(x), height=0.3, distance=round(0.1 * fs))[0] / fs

    def fundamental(f, power):
        peak = f[np.argmax(power * (f >= 3) * (f <= 10))]
        return peak / 2 if peak >= 6 and np.interp(peak / 2, f, power) > 0.15 else peak

    assert "not 0.3 mV" in judge("10.activations", activations).message
    assert "no fixed scale" in judge("10.fundamental", fundamental).message


def windowed(before, after):
    def my_abs(ecg, beats):
        n, onsets = round((before + after) * ecg.fs), beats.samples - round(before * ecg.fs)
        return lesson01.subtract_average(np.pad(ecg.lead(0), n), onsets + n, n)[n:-n]

    return my_abs


def unscaled(ecg, lead, reference):
    return lesson03.best_fixed(np.tanh(lesson03.inputs_from(ecg.lead(reference))), ecg.lead(lead))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [
        ("1.my_abs", windowed(0, 0.5), "must start before"),
        ("1.my_abs", windowed(0.1, 0.1), "ends too soon"),
        ("1.my_abs", lambda ecg: 1.01 ** np.arange(len(ecg)), "runs away"),
        ("3.my_esn", unscaled, "size of the reference"),
        ("5.my_cfastica", lambda ecg, beats: lesson05._cfastica(ecg, "V1", beats, "mask"), "quiet"),
        ("7.my_bayes", lambda ecg, beats: lesson07._residual(ecg, "V1", beats), "the residual r"),
    ],
)
def test_what_a_whole_method_is_told(name, answer, words):
    verdict = judge(name, answer)
    assert verdict.outcome == "wrong" and words in verdict.message, verdict.message
