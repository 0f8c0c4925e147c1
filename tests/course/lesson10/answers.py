"""Right and wrong answers to the tasks of lesson 10, as students write them."""

import numpy as np
from scipy.signal import find_peaks


def peaks(x, fs, share=0.3, rest=0.1):
    return find_peaks(x, height=share * x.max(), distance=max(1, int(rest * fs)))[0]


def forgets_the_first(x, fs):
    return find_peaks(abs(x), height=0.3 * abs(x).max(), distance=0.1 * fs) / fs


def halving(share, lowest=3):
    def answer(f, p):
        band = (f >= 3) & (f <= 10)
        top = f[band][p[band].argmax()]
        near = p[abs(f - top / 2) < 0.2].max()
        return top / 2 if near > share * p[band].max() and top >= 2 * lowest else top

    return answer


def with_or(f, p, rate):
    near = abs(f - rate) <= 0.5 or abs(f - 2 * rate) <= 0.5
    return p[near].sum() / p[f >= 3].sum()


def sums(trusts, wrong, least):
    kept = trusts >= least
    return kept.sum(), wrong[kept].mean()


def share(f, p, *centres, low=3):
    near = [(abs(f - centre) <= 0.5) & (f >= low) for centre in centres]
    return sum(p[mask].sum() for mask in near) / p[f >= low].sum()


RIGHT = {
    "10.activations": [
        lambda x, fs: peaks(abs(x), fs) / fs,
        lambda x, fs: peaks(x**2, fs, 0.09) / fs,
    ],
    "10.spike_rate": [lambda t: 1 / np.median(t[1:] - t[:-1]), lambda t: np.median(1 / np.diff(t))],
    "10.agreement": [
        lambda a, b: (np.mean(abs(a - b) <= 0.5), np.mean(abs(a - b) > 1)),
        lambda a, b: [np.sum(abs(a - b) < 0.5) / len(a), np.sum(abs(b - a) > 1) / len(a)],
    ],
    "10.fundamental": [halving(0.08), halving(0.25)],
    "10.trust": [
        lambda f, p, r: share(f, p, r, 2 * r),
        lambda f, p, r: share(f, p, r, 2 * r, low=3.01),
    ],
    "10.trade": [
        lambda t, w, least: (np.mean(t >= least), np.mean(w[t >= least])),
        lambda t, w, least: [1 - np.mean(t < least), np.sum(w & (t >= least)) / np.sum(t >= least)],
    ],
}
WRONG = {
    "10.activations": [
        (lambda x, fs: peaks(abs(x), fs), "sample numbers"),
        (lambda x, fs: peaks(x, fs) / fs, "point down"),
        (forgets_the_first, "tuple of length 2"),
    ],
    "10.spike_rate": [
        (lambda t: (len(t) - 1) / (t[-1] - t[0]), "missed activation"),
        (lambda t: np.median(np.diff(t)), "one over it"),
        (lambda t: 60 / np.median(np.diff(t)), "per minute"),
    ],
    "10.agreement": [
        (
            lambda a, b: [
                np.sum(m) / np.isfinite(a).sum() for m in (abs(a - b) <= 0.5, abs(a - b) > 1)
            ],
            "all strips",
        ),
        (
            lambda a, b: (np.mean(abs(a - b) <= 0.5), 1 - np.mean(abs(a - b) <= 1)),
            "neither right nor wrong",
        ),
        (lambda a, b: (np.mean(a - b <= 0.5), np.mean(a - b > 1)), "absolute value"),
    ],
    "10.fundamental": [
        (halving(0.9), "never halve"),
        (halving(0.01), "a twentieth"),
        (halving(0.15, 0), "below 3 Hz"),
    ],
    "10.trust": [
        (lambda f, p, r: share(f, p, r), "overtone"),
        (lambda f, p, r: share(f, p, r, 2 * r, low=0), "below 3 Hz"),
        (with_or, "combined with `&`"),
    ],
    "10.trade": [
        (lambda t, w, least: (np.mean(t >= least), np.mean(w * (t >= least))), "answers given"),
        (lambda t, w, least: (np.mean(t > least), np.mean(w[t > least])), "equals"),
        (sums, "a sum in place of a mean"),
    ],
}
