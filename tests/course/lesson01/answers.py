"""Right and wrong answers to the tasks of lesson 01, as students write them."""

import numpy as np
from scipy.ndimage import uniform_filter1d

import afteach as af
from afteach.course.tasks import tasks


def by_convolution(shape, onsets, n, mode="full"):
    train = np.zeros(n)
    train[onsets] = 1
    return np.convolve(train, shape, mode)[:n]


def placing(add=True, late=0):
    def answer(shape, onsets, n):
        v = [0.0] * (n + late)
        for onset in onsets:
            for i, value in enumerate(shape, onset + late):
                v[i] = add * v[i] + value
        return v[:n]

    return answer


def rows(x, onsets, length):
    return x[onsets[:, None] + np.arange(length)]


def subtracting(fitted, start=np.copy):
    """`fitted(beat, stack)` is what is taken from each beat."""

    def answer(x, onsets, length):
        stack, out = rows(x, onsets, length), start(x)
        for onset, beat in zip(onsets, stack, strict=True):
            out[onset : onset + length] = beat - fitted(beat, stack)
        return out

    return answer


def mean(_, stack):
    return stack.mean(axis=0)


def scaled(gain):
    return lambda beat, stack: gain(beat, stack.mean(axis=0)) * stack.mean(axis=0)


def all_gains_at_once(x, onsets, length):
    stack, out = rows(x, onsets, length), x.copy()
    h = stack.mean(axis=0)
    out[onsets[:, None] + np.arange(length)] -= np.outer(stack @ h, h) / np.sum(h**2)
    return out


def searching(shifts, cost=lambda beat, moved: np.linalg.norm(beat - moved)):
    return lambda beat, h, reach: min(shifts(reach), key=lambda s: cost(beat, np.roll(h, s)))


def both_ways(reach):
    return range(-reach, reach + 1)


RIGHT = {
    "1.place_beats": [by_convolution, placing()],
    "1.cut_beats": [rows, lambda x, onsets, n: [list(x[o : o + n]) for o in onsets]],
    "1.subtract_average": [
        subtracting(mean),
        lambda x, onsets, n: x - by_convolution(rows(x, onsets, n).mean(0), onsets, len(x)),
    ],
    "1.steepness": [
        lambda x, width: uniform_filter1d(np.gradient(x) ** 2, width),
        lambda x, w: np.convolve(np.square(np.gradient(x)), np.ones(w), "same") / w,
    ],
    "1.best_shift": [searching(both_ways), searching(both_ways, lambda beat, h: -beat @ h)],
    "1.subtract_scaled": [
        all_gains_at_once,
        subtracting(scaled(lambda beat, h: np.linalg.lstsq(h[:, None], beat, rcond=None)[0])),
    ],
}
WRONG = {
    "1.place_beats": [
        (placing(add=False), "+="),
        (placing(late=1), "one sample late"),
        (lambda *given: by_convolution(*given, "same"), "centred"),
    ],
    "1.cut_beats": [
        (lambda *given: rows(*given).T, "in columns"),
        (lambda x, onsets, n: rows(x, onsets, n - 1), "one sample too short"),
        (lambda x, onsets, n: rows(x, onsets - n // 2, n), "differ"),
    ],
    "1.subtract_average": [
        (subtracting(lambda _, stack: np.median(stack, axis=0)), "median"),
        (subtracting(lambda _, stack: stack.mean()), "axis=0"),
        (subtracting(mean, np.zeros_like), "output is 0"),
        (subtracting(mean, lambda x: x), "alters the `x`"),
    ],
    "1.steepness": [
        (lambda x, w: uniform_filter1d(np.gradient(x), w) ** 2, "before you average"),
        (lambda x, w: uniform_filter1d(x**2, w), "slope first"),
        (lambda x, w: uniform_filter1d(np.diff(x) ** 2, w), "np.diff"),
        (lambda x, _: uniform_filter1d(np.gradient(x) ** 2, 3), "differ"),
    ],
    "1.best_shift": [
        (searching(lambda reach: range(-reach, reach)), "+reach"),
        (searching(lambda reach: range(1 - reach, reach + 1)), "never try -reach"),
        (searching(lambda _: range(-20, 21)), "6 is expected"),
        (lambda beat, h, _: beat.argmin() - h.argmin(), "whole shapes"),
    ],
    "1.subtract_scaled": [
        (subtracting(mean), "plain ABS"),
        (subtracting(scaled(lambda beat, h: beat @ h / (beat @ beat))), "denominator"),
        (subtracting(scaled(lambda beat, h: beat.max() / h.max())), "ratio of peaks"),
        (subtracting(scaled(lambda beat, h: beat @ h / (h @ h)), lambda x: x), "alters the `x`"),
    ],
}


# The method itself. Its worked answer is tried in the notebook.
RIGHT["1.my_abs"] = [
    lambda ecg, beats: tasks(1)["1.my_abs"].step(ecg, beats),
    lambda ecg, beats: tasks(1)["1.subtract_average"].step(
        np.pad(ecg.lead(0), 400), beats.samples + 400 - round(0.12 * ecg.fs), round(0.56 * ecg.fs)
    )[400:-400],
]
WRONG["1.my_abs"] = [
    (lambda ecg: ecg.lead(0), "nothing is subtracted"),
    (lambda ecg, beats: ecg.lead(0) - tasks(1)["1.my_abs"].step(ecg, beats), "is the beats"),
    (lambda ecg, beats: 1000 * tasks(1)["1.my_abs"].step(ecg, beats), "1000 times what"),
    (lambda ecg: af.extract(ecg).atrial, "your own steps"),
    (
        lambda ecg, beats: tasks(1)["1.subtract_average"].step(
            np.pad(ecg.lead(0), 200), beats.samples + 180, 40
        )[200:-200],
        "≠ each window ends",
    ),
    (lambda ecg, onsets: ecg.lead(0), "`beats.samples`"),
]
