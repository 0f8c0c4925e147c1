"""The search for one small change, and what a whole method is told."""

import numpy as np
import pytest

from afteach.course.lesson01 import tasks as lesson01
from afteach.course.lesson02 import tasks as lesson02
from afteach.course.lesson03 import tasks as lesson03
from afteach.course.lesson05 import tasks as lesson05
from afteach.course.lesson07 import tasks as lesson07
from afteach.course.lesson10 import tasks as lesson10
from afteach.course.tasks import judge, mend


@pytest.fixture(autouse=True)
def patient_search(monkeypatch):
    monkeypatch.setattr(mend, "_PATIENCE", 60)  # so that a busy machine finds the same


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


def last_group_left_out(classify, X, y, groups):
    """With `ones` for `zeros` it passes the task's own cases, by luck."""
    calls = np.zeros(len(y), bool)
    for group in range(groups.max()):
        if (own := groups == group).any():
            calls[own] = classify(X[~own], y[~own], X[own])
    return calls


def counter_for_onset(x, onsets, length):
    rows = np.empty((len(onsets), length))
    for i in range(len(onsets)):
        rows[i] = x[i : i + length]
    return rows


def all_beats_twice(x, onsets, second, n_taps, mu):
    return lesson02.esaf(lesson02.esaf(x, onsets, n_taps, mu), onsets[second], n_taps, mu)


def outside_the_tanh(drive, alpha, feedback):
    states = [0]
    for value in drive:
        states.append(alpha * states[-1] + (1 - alpha) * (np.tanh(feedback * states[-1]) + value))
    return states[1:]


def mean_and_a_tenth(times):
    return 1 / np.mean(np.diff(times)) / 0.9


def stale_best(beat, template, reach):
    best, lowest = 0, np.sum((beat - template) ** 2)
    for shift in range(-reach, reach + 1):
        error = np.sum((beat - np.roll(template, shift)) ** 2)
        if error < lowest:
            best = shift
    return best


def with_µ_in_a_name(residuals, K, D):
    µ = np.mean(residuals**2)
    return µ * D / (K - D)


def middle_for_last(before, pure, after):
    a, b, c = (np.sqrt(np.mean(x**2)) for x in (before, pure, after))
    return (a + b) / 2 / c


def into_a_copy(x, rows, neighbours):
    stack = x[rows]
    stack -= stack[neighbours].mean(axis=1)
    return x


def masks_added(r, quiet, lag):
    end = len(r) - lag
    return np.mean((r[:end] * r[lag:])[quiet[:end] + quiet[lag:]])


def nan_under_max(rows):
    table = np.corrcoef(rows)
    np.fill_diagonal(table, np.nan)
    return np.median(table.max(axis=1))


def forgets_the_band(a, b, band):
    return np.corrcoef(np.sort(a), b)[0, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [
        ("7.blend", wrong_variable, "`D` where another variable belongs"),
        ("7.learn_distrust", no_brackets, "brackets"),
        ("7.learn_distrust", square_of_mean, "two steps in the wrong order"),
        ("2.lms_step", no_mu, "a missing factor `mu`"),
        ("2.learn_weight", reset_in_loop, "before the loop: `weight = 0`"),
        ("4.find_ectopics", register_that_can_double, "too many"),
        ("9.cross_validate", last_group_left_out, "the end of `range`"),
        ("1.cut_beats", counter_for_onset, "in place of what `onsets` holds there"),
        ("2.eesaf", all_beats_twice, "only the part that `second` leaves"),
        ("3.neuron", outside_the_tanh, "belongs inside its brackets"),
        ("10.spike_rate", mean_and_a_tenth, "2 small changes"),
        ("1.best_shift", stale_best, "`lowest`, which is not updated"),
        ("7.learn_distrust", with_µ_in_a_name, "look for a sign"),
        ("6.size_ratio", middle_for_last, "`pure` and `after`, taken for each other"),
        ("8.cancel", into_a_copy, "`x` comes back as it went in"),
        ("7.covariance_at", masks_added, "`+` between masks"),
        ("9.qrs_match", nan_under_max, "whether `max` is what you want"),
        ("4.asci", forgets_the_band, "never uses `band`"),
    ],
)
def test_the_change_that_is_named(name, answer, words):
    assert words in judge(name, answer).message


def test_a_change_that_never_ends_is_given_up(monkeypatch):
    monkeypatch.setattr(mend, "_LINES", 3000)

    def count(n):
        while n > 0:
            n -= 1
        return n

    assert mend.mend(count, lambda changed: changed(3) == "never") is None


def test_a_list_is_never_appended_to_itself():
    def collect(values):
        found = []
        for value in values:
            found.append(value)
        return np.array(found)

    assert mend.mend(collect, lambda changed: changed([1, 2, 3, 4]) is collect) is None


def test_an_array_that_becomes_a_shape_is_not_filled():
    """With the peaks of `is_early` as its shape, `np.full` took 23 GB and the kernel died."""

    def flags(peaks):
        count = len(peaks)
        return np.full(count, False)

    sizes = []
    mend.mend(flags, lambda changed: sizes.append(np.size(changed(np.array([200, 300, 400])))))
    assert len(sizes) > 5 and max(sizes) < 200 * 300 * 400


@pytest.mark.parametrize(
    "fill", [np.diag, lambda x: np.eye(len(x)), lambda x: np.pad(x, len(x) ** 2)]
)
def test_the_square_of_a_leads_length_is_not_filled(fill):
    """The matrix with a whole lead on its diagonal takes 4 GB."""
    with mend._bounded():
        assert fill(np.ones(20)).size >= 20**2
    with pytest.raises(mend._Runaway), mend._bounded():
        fill(np.ones(2000))


def test_a_huge_result_is_not_judged():
    def energy(x):
        return x @ x

    def shapes(n):
        seen = []
        mend.mend(energy, lambda changed: seen.append(np.shape(changed(np.ones(n)))))
        return seen

    assert (20, 20) in shapes(20) and (1001, 1001) not in shapes(1001)


def test_a_change_that_never_ends_inside_a_library_is_given_up(monkeypatch):
    monkeypatch.setattr(mend, "_PATIENCE", 0.2)
    with pytest.raises(mend._Runaway), mend._bounded():
        list(np.r_)


def test_a_function_without_any_variable_is_told_of_its_arguments():
    def blend():
        return np.zeros(2)

    assert "takes 0 positional arguments" in judge("7.blend", blend).message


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


def without_the_edge_beats(ecg, beats):
    onsets, n = beats.samples - round(0.1 * ecg.fs), round(0.5 * ecg.fs)
    return lesson01.subtract_average(
        ecg.lead(0), onsets[(onsets >= 0) & (onsets + n <= len(ecg))], n
    )


def test_a_method_may_skip_the_beats_whose_windows_do_not_fit():
    assert judge("1.my_abs", without_the_edge_beats).outcome == "correct"


def slow_learner(ecg, beats):
    onsets = beats.samples[1:-1] - 20
    return lesson02.eesaf(ecg.lead(0), onsets, beats.labels[1:-1] == "V", 125, 0.01)


def blank_between(ecg, beats):
    inside = lesson01.place_beats(np.ones(125), beats.samples + 100, len(ecg) + 250)[125:-125]
    return lesson01.my_abs(ecg, beats) * (inside > 0)


def lead_scaled_too(ecg, lead, reference):
    return lesson03.my_esn(ecg, lead, reference) / abs(ecg.lead(lead)).max()


def lead_as_reference(ecg, lead, reference):
    return lesson03.best_fixed(lesson03.inputs_from(ecg.lead(lead))[:, 1:], ecg.lead(lead))


def samples_of_1000_hz(ecg, beats):
    return lesson01.subtract_average(ecg.lead(0), beats.samples[1:-3] - 100, 500)


def over_the_beats_themselves(ecg, beats):
    return ecg.lead(0) - len([beat for beat in beats if beat > 30])


def unscaled(ecg, lead, reference):
    return lesson03.best_fixed(np.tanh(lesson03.inputs_from(ecg.lead(reference))), ecg.lead(lead))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [
        ("1.my_abs", windowed(0, 0.5), "must start before"),
        ("1.my_abs", windowed(0.1, 0.1), "ends too soon"),
        ("1.my_abs", lambda ecg: 1.01 ** np.arange(len(ecg)), "runs away"),
        ("1.my_abs", blank_between, "the output is 0"),
        ("2.my_esaf", slow_learner, "too small: 0.01"),
        ("5.my_cfastica", lambda ecg, beats: lesson05.my_cfastica(ecg, "V1", beats), "always"),
        ("1.my_abs", samples_of_1000_hz, "never asks for `ecg.fs`"),
        ("1.my_abs", over_the_beats_themselves, "in `.samples`"),
        ("3.my_esn", lead_as_reference, "never reach"),
        ("3.my_esn", lead_scaled_too, "not in mV"),
        ("3.my_esn", unscaled, "size of the reference"),
        ("5.my_cfastica", lambda ecg, beats: lesson05._cfastica(ecg, "V1", beats, "mask"), "quiet"),
        ("7.my_bayes", lambda ecg, beats: lesson07._residual(ecg, "V1", beats), "the residual r"),
    ],
)
def test_what_a_whole_method_is_told(name, answer, words):
    verdict = judge(name, answer)
    assert verdict.outcome == "wrong" and words in verdict.message, verdict.message
