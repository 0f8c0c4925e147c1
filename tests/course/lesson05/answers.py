"""Right and wrong answers to the tasks of lesson 05."""

import numpy as np

import afteach as af
from afteach.course.lesson05 import tasks as package
from afteach.course.tasks import tasks


def unit(w):
    return w / np.linalg.norm(w)


def by_svd(x):
    u, sizes, _ = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
    return u[:, sizes > 0.002 * sizes[0]] * np.sqrt(len(x))


def by_eigh(x, floor=4e-6, relative=True, root=0.5, centre=True):
    x = x - centre * x.mean(axis=0)
    powers, axes = np.linalg.eigh(np.atleast_2d(np.cov(x.T)))
    kept = powers > floor * (powers.max() if relative else 1)
    return x @ axes[:, kept] / powers[kept] ** root


def slopes(z, w):
    return np.mean(z * ((z @ w) ** 3)[:, None], axis=0)


def pull(z, w, sign=-1):
    y = z @ w
    return np.mean(z.T * np.tanh(y), axis=1) + sign * np.mean(1 / np.cosh(y) ** 2) * w


def both_sides(z, fs, centre, half_width):
    Z = np.fft.fft(z.T)[:, abs(abs(np.fft.fftfreq(len(z), 1 / fs)) - centre) < half_width]
    return (Z @ Z.conj().T).real / len(z) ** 2


def without_axis(z, fs, centre, half_width):
    f = np.fft.fftfreq(len(z), 1 / fs)
    Z = np.fft.fft(z)[(f >= centre - half_width) & (f <= centre + half_width)]
    return 2 * np.real(np.conj(Z.T) @ Z) / len(z) ** 2


def by_filter(z, fs, centre, half_width):
    inside = abs(np.fft.rfftfreq(len(z), 1 / fs) - centre) <= half_width
    filtered = np.fft.irfft(np.fft.rfft(z, axis=0) * inside[:, None], axis=0)
    return filtered.T @ filtered / len(z)


def until_still(z, w, S, weight):
    while True:
        old, w = w, unit(pull(z, w) + weight * S @ w)
        if abs(old @ w) > 1 - 1e-9:
            return w


def repeated(z, w, S, weight, times=100):
    for _ in range(times):
        w = unit(pull(z, w) + weight * S @ w)
    return w


def off_the_line(z, w, lags):
    arrows = np.array([z.T @ np.roll(z, lag, axis=0) @ w for lag in lags]) / len(z)
    line = np.linalg.eigh(arrows.T @ arrows)[1][:, -1]
    return np.sum((arrows - np.outer(arrows @ line, line)) ** 2)


def sizes(z, w, lags):
    return np.linalg.svd([np.roll(z @ w, lag) @ z / len(z) for lag in lags])[1]


def covariance_slope(y, x, quiet):
    (power, shared), _ = np.cov(y[quiet], x[quiet])
    return shared / power * y


RIGHT = {
    "5.whiten": [by_svd, by_eigh],
    "5.climb": [
        lambda z, w, rate: unit(w + 4 * rate * slopes(z, w)),
        lambda z, w, rate: unit(len(z) * w / 4 + rate * z.T @ (z @ w) ** 3),
    ],
    "5.ica_pull": [
        pull,
        lambda z, w: (z.T @ (g := np.tanh(z @ w)) - (len(z) - g @ g) * w) / len(z),
    ],
    "5.band_matrix": [both_sides, by_filter],
    "5.find_source": [until_still, lambda *given: repeated(*given, times=101)],
    "5.in_millivolts": [
        covariance_slope,
        lambda y, x, q: np.linalg.lstsq(np.c_[y[q], np.ones(q.sum())], x[q])[0][0] * y,
    ],
    "5.misfit": [off_the_line, lambda *given: np.linalg.norm(sizes(*given)[1:]) ** 2],
}
WRONG = {
    "5.whiten": [
        (lambda x: (x - x.mean(axis=0)) / x.std(axis=0), "still correlated"),
        (lambda x: by_eigh(x, floor=0), "8 axes"),
        (lambda x: by_eigh(x, relative=False), "have 8 axes that hold signal"),
        (lambda x: by_eigh(x, root=1), "root"),
        (lambda x: by_eigh(x, centre=False), "mean"),
        (lambda x: by_svd(x)[::-1], "not sums of the leads"),
    ],
    "5.climb": [
        (lambda z, w, rate: w + 4 * rate * slopes(z, w), "length 1"),
        (lambda z, w, rate: unit(w + rate * slopes(z, w)), "4 is missing"),
        (lambda z, w, rate: unit(w - 4 * rate * slopes(z, w)), "downhill"),
        (lambda z, w, rate: unit(w + 0.04 * slopes(z, w)), "rate=0.2"),
    ],
    "5.ica_pull": [
        (lambda z, w: unit(pull(z, w)), "not of length 1"),
        (lambda z, w: pull(z, w, 0), "second term is missing"),
        (lambda z, w: pull(z, w, 1), "subtracted"),
        (lambda z, w: slopes(z, w) - 3 * w, "✗"),
    ],
    "5.band_matrix": [
        (without_axis, "axis=0"),
        (lambda z, *band: by_filter(z, *band) * len(z), "N²"),
        (lambda *given: by_filter(*given) / 2, "negative frequencies"),
        (lambda z, fs, centre, half: by_filter(z, fs, centre, 0.85), "half_width=1.6"),
        (lambda z, fs, centre, half: by_filter(z, 200, centre, half), "fs=4"),
    ],
    "5.find_source": [
        (lambda *given: repeated(*given, times=1), "one step"),
        (lambda z, w, S, weight: repeated(z, w, S, 1), "weight"),
        (lambda z, w, S, weight: repeated(z, w, S, 4), "weight=2.5"),
        (lambda z, w, S, weight: np.linalg.eigh(S)[1][:, -1], "✗"),
        (lambda z, *rest: z @ repeated(z, *rest), "not the source"),
    ],
    "5.in_millivolts": [
        (lambda y, x, quiet: covariance_slope(y, x, slice(None)), "all samples"),
        (lambda y, x, q: y[q] @ x[q] / (y[q] @ y[q]) * y, "constant"),
        (lambda y, x, quiet: covariance_slope(y, x, quiet)[quiet], "quiet samples only"),
        (lambda y, x, q: np.std(x[q]) / np.std(y[q]) * y, "sign"),
    ],
    "5.misfit": [
        (lambda *given: np.sum(sizes(*given) ** 2), "first singular value"),
        (lambda *given: np.sum(sizes(*given)[1:]), "Square"),
        (lambda *given: sizes(*given)[1] ** 2, "more than two"),
        (lambda z, w, lags: off_the_line(z, w, package.LAGS), "lags="),
    ],
}


# The method itself. Its worked answer is tried in the notebook.
RIGHT["5.my_cfastica"] = [
    lambda ecg, lead, beats: tasks(5)["5.my_cfastica"].step(ecg, lead, beats),
    lambda ecg, beats: list(tasks(5)["5.my_cfastica"].step(ecg, ecg.leads[0], beats)),
]
WRONG["5.my_cfastica"] = [
    (lambda ecg: ecg.lead(0), "nothing is subtracted"),
    (
        lambda ecg, lead, beats: ecg.lead(lead) - tasks(5)["5.my_cfastica"].step(ecg, lead, beats),
        "is the beats",
    ),
    (
        lambda ecg, lead, beats: 1000 * tasks(5)["5.my_cfastica"].step(ecg, lead, beats),
        "1000 times what",
    ),
    (lambda ecg: af.extract(ecg).atrial, "your own steps"),
]
