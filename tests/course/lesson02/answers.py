"""Right and wrong answers to the tasks of lesson 02, as students write them."""

import numpy as np
from scipy.signal import lfilter

import afteach as af
from afteach.course.tasks import tasks


def weight_by(rule, start=0.0):
    def answer(values, mu):
        h, out = start, []
        for x in values:
            h = rule(h, x, mu)
            out.append(h)
        return out

    return answer


def lms_by_loop(weights, recent, sample, mu):
    error = sample - sum(h * c for h, c in zip(weights, recent, strict=True))
    return error, [h + mu * error * c for h, c in zip(weights, recent, strict=True)]


def lms_in_place(weights, recent, sample, mu):
    error = sample - weights @ recent
    weights += mu * error * recent
    return error, weights


def esaf_by_samples(x, onsets, n_taps, mu):
    h, out = [0.0] * n_taps, list(x)
    for onset in onsets:
        for i in range(n_taps):
            out[onset + i] -= h[i]
            h[i] += mu * out[onset + i]
    return np.array(out)


def esaf_with(start=np.copy, learn_first=False, forget=False, shift=0):
    def answer(x, onsets, n_taps, mu):
        h, out = np.zeros(n_taps), start(x)
        for onset in np.maximum(onsets - shift, 0):
            beat = x[onset : onset + n_taps].copy()
            old = 0 * h if forget else h
            h = (1 - mu) * old + mu * beat
            out[onset : onset + n_taps] = beat - (h if learn_first else old)
        return out

    return answer


def residue_with(window=lambda a, p, h: a[p - h : p + h + 1], top=lambda q: max(*q, *-q)):
    def answer(atrial, peak, half):
        qrs = window(atrial, peak, half)
        return np.linalg.norm(qrs) / len(qrs) ** 0.5 * top(qrs) / np.mean(atrial**2)

    return answer


def early_by_loop(peaks, threshold):
    mean = (peaks[-1] - peaks[0]) / (len(peaks) - 1)
    return [i > 0 and peaks[i] - peaks[i - 1] < threshold * mean for i in range(len(peaks))]


def eesaf_by_templates(x, onsets, second, n_taps, mu):
    templates, out = np.zeros((2, n_taps)), x.copy()
    for onset, which in zip(onsets, second.astype(int), strict=True):
        out[onset : onset + n_taps] -= templates[which]
        templates[which] += mu * out[onset : onset + n_taps]
    return out


esaf = esaf_with()

RIGHT = {
    "2.learn_weight": [
        weight_by(lambda h, x, mu: (1 - mu) * h + mu * x),
        lambda values, mu: lfilter([mu], [1, mu - 1], values),
    ],
    "2.lms_step": [
        lms_by_loop,
        lambda w, c, x, mu: (x - np.dot(c, w), w - mu * c * (np.dot(c, w) - x)),
    ],
    "2.esaf": [esaf_by_samples, esaf],
    "2.residue": [
        residue_with(),
        residue_with(window=lambda a, p, h: a[abs(np.arange(len(a)) - p) <= h]),
    ],
    "2.is_early": [early_by_loop, lambda p, t: np.r_[np.inf, np.diff(p)] / np.diff(p).mean() <= t],
    "2.eesaf": [
        eesaf_by_templates,
        lambda x, at, second, n, mu: esaf(esaf(x, at[second], n, mu), at[~second], n, mu),
    ],
}
WRONG = {
    "2.learn_weight": [
        (weight_by(lambda h, x, mu: h + mu * x), "never stops growing"),
        (weight_by(lambda h, x, mu: h + mu * (h - x)), "sign"),
        (weight_by(lambda h, x, mu: mu * h + (1 - mu) * x), "share of the new value"),
        (weight_by(lambda h, x, mu: h + 0.25 * (x - h)), "expected"),
        (lambda values, mu: np.cumsum(values) / np.arange(1, len(values) + 1), "expected"),
    ],
    "2.lms_step": [
        (lambda w, c, x, mu: (x - c @ w, w + mu * (x - c @ w)), "own input"),
        (lambda w, c, x, mu: (x - c * w, w + mu * c * (x - c * w)), "use @"),
        (lambda w, c, x, mu: (x - c @ w, w + mu * (x - c @ w) * c / (c @ c)), "the input's power"),
        (lms_in_place, "alters the `weights`"),
    ],
    "2.esaf": [
        (esaf_with(learn_first=True), "Subtract first"),
        (esaf_with(start=np.zeros_like), "copy of x"),
        (esaf_with(forget=True), "Nothing is cancelled"),
        (esaf_with(start=lambda x: x), "alters the `x`"),
        (esaf_with(shift=1), "values differ"),
    ],
    "2.residue": [
        (residue_with(window=lambda a, p, h: a[p - h : p + h]), "one sample short"),
        (residue_with(window=lambda a, p, h: a[p - 3 : p + 4]), "half=5"),
        (residue_with(top=np.max), "absolute"),
        (residue_with(top=lambda q: abs(q[len(q) // 2])), "whole window"),
    ],
    "2.is_early": [
        (lambda p, t: np.diff(p) < t * np.diff(p).mean(), "False in front"),
        (lambda p, t: np.append(np.diff(p) < t * np.diff(p).mean(), False), "comes after"),
        (lambda p, t: early_by_loop(p, 0.8), "threshold that is given"),
        (lambda p, t: np.append(False, np.diff(p) < t * np.median(np.diff(p))), "median"),
    ],
    "2.eesaf": [
        (lambda x, at, second, n, mu: esaf(x, at, n, mu), "share one template"),
        (lambda x, at, second, n, mu: esaf(x, at[second], n, mu), "output of the other"),
        (
            lambda x, at, second, n, mu: esaf(x, at[~second], n, mu) + esaf(x, at[second], n, mu),
            "once too often",
        ),
    ],
}


# The method itself. Its worked answer is tried in the notebook.
RIGHT["2.my_esaf"] = [
    lambda ecg, beats: tasks(2)["2.my_esaf"].step(ecg, beats),
    lambda ecg, beats: tasks(2)["2.esaf"].step(
        np.pad(ecg.lead(0), 400),
        beats.samples + 400 - round(0.08 * ecg.fs),
        round(0.52 * ecg.fs),
        0.25,
    )[400:-400],
]
WRONG["2.my_esaf"] = [
    (lambda ecg: ecg.lead(0), "nothing is subtracted"),
    (lambda ecg, beats: ecg.lead(0) - tasks(2)["2.my_esaf"].step(ecg, beats), "is the beats"),
    (lambda ecg, beats: 1000 * tasks(2)["2.my_esaf"].step(ecg, beats), "1000 times what"),
    (lambda ecg: af.extract(ecg).atrial, "your own steps"),
    (
        lambda ecg, beats: tasks(2)["2.esaf"].step(
            np.pad(ecg.lead(0), 200), beats.samples + 188, 30, 0.2
        )[200:-200],
        "≠ each window ends",
    ),
]
