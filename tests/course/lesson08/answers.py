"""Right and wrong answers to the tasks of lesson 08."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import gmean


def by_counting(ms):
    steps = np.diff(ms)
    short = [step for step in steps if step <= np.median(steps) + 1]
    return 1000 * len(short) / sum(short)


def ordinary(ms):
    steps = np.diff(ms)
    return steps[steps < 2 * np.median(steps)]


def each_second(measure, n=round, last=0):
    def noise_map(fast, fs):
        starts = range(0, len(fast) - n(fs) + 1 + last * (n(fs) - 1), n(fs))
        return [measure(fast[i : i + n(fs)]) for i in starts]

    return noise_map


def typical(x):
    return np.median(np.abs(x))


def by_matrix(stack, k, metric="euclidean", own=np.inf):
    distances = cdist(stack, stack, metric)
    np.fill_diagonal(distances, own)
    return np.argpartition(distances, k - 1, axis=1)[:, :k]


def by_sorting(stack, k):
    def others(m):
        return sorted(set(range(len(stack))) - {m}, key=lambda j: sum((stack[j] - stack[m]) ** 2))

    return [others(m)[:k] for m in range(len(stack))]


def looped(start=np.copy, average=np.mean, again=False):
    def cancel(x, rows, neighbours):
        stack, atrial = x[rows], start(x)
        for m, row in enumerate(rows):
            atrial[row] = (atrial[row] if again else stack[m]) - average(stack[neighbours[m]], 0)
        return atrial

    return cancel


def as_ventricles(x, rows, neighbours):
    ventricular = np.zeros(len(x))
    for row, others in zip(rows, neighbours, strict=True):
        ventricular[row] = sum(x[rows[j]] for j in others) / len(others)
    return x - ventricular


def shares(errors, zeros):
    return np.where(np.isnan(errors), zeros, errors).mean(axis=1) / zeros.mean(axis=1)


def in_place(errors, zeros):
    refused = np.isnan(errors)
    filled = errors.copy()
    filled[refused] = zeros[refused]
    return np.prod(filled.sum(axis=1) / zeros.sum(axis=1)) ** (1 / len(errors))


RIGHT = {
    "8.sampling_rate": [by_counting, lambda ms: 1 / np.mean(ordinary(ms) / 1000)],
    "8.noise_map": [each_second(typical), each_second(lambda x: np.percentile(abs(x), 50))],
    "8.nearest": [by_matrix, by_sorting],
    "8.cancel": [looped(), as_ventricles],
    "8.survival": [
        lambda estimate, truth: np.sum(estimate * truth) / np.sum(truth**2),
        lambda estimate, truth: np.polyfit(truth, estimate, 1)[0],
    ],
    "8.against_zeros": [lambda errors, zeros: gmean(shares(errors, zeros)), in_place],
}

WRONG = {
    "8.sampling_rate": [
        (lambda ms: 1000 / np.median(np.diff(ms)), "such as the median"),
        (lambda ms: 1000 * (len(ms) - 1) / (ms[-1] - ms[0]), "rows were lost"),
        (lambda ms: 1000 / np.delete(np.diff(ms), np.diff(ms).argmax()).mean(), "several runs"),
        (lambda ms: 1 / ordinary(ms).mean(), "per millisecond"),
        (lambda ms: 360, "360"),
    ],
    "8.noise_map": [
        (each_second(np.median), "absolute value"),
        (each_second(lambda x: abs(x).mean()), "the mean"),
        (each_second(typical, int), "Round the rate"),
        (each_second(typical, last=1), "Drop what is left"),
        (each_second(typical, lambda fs: 360), "fs=250"),
    ],
    "8.nearest": [
        (lambda stack, k: by_matrix(stack, k, own=0), "its own neighbours"),
        (lambda stack, k: by_matrix(stack, k, "cityblock"), "absolute differences"),
        (lambda stack, k: cdist(stack, stack).argsort()[:, -k:], "farthest"),
        (lambda stack, k: by_matrix(stack, 1), "k=2"),
    ],
    "8.cancel": [
        (looped(start=np.zeros_like), "copy of x"),
        (looped(start=np.asarray), "alters the `x`"),
        (looped(average=np.sum), "not their sum"),
        (looped(again=True), "overlap"),
        (looped(average=np.median), "np.median("),
    ],
    "8.survival": [
        (lambda estimate, truth: np.corrcoef(estimate, truth)[0, 1], "correlation"),
        (lambda estimate, truth: np.std(estimate) / np.std(truth), "ratio of the sizes"),
        (lambda estimate, truth: np.polyfit(estimate, truth, 1)[0], "wrong way round"),
        (
            lambda estimate, truth: abs(estimate @ truth) / (truth @ truth),
            "an absolute value too many",
        ),
    ],
    "8.against_zeros": [
        (lambda errors, zeros: shares(errors, zeros).mean(), "ordinary mean"),
        (lambda errors, zeros: gmean(np.nan_to_num(errors).mean(1) / zeros.mean(1)), "perfect"),
        (lambda e, zeros: gmean(np.nanmean(e, 1) / zeros.mean(1), nan_policy="omit"), "refusing"),
        (lambda errors, zeros: gmean(shares(np.fmin(errors, zeros), zeros)), "errors="),
    ],
}
