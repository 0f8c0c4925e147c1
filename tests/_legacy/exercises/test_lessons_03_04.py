"""The checks of exercises 3.1, 4.1 and 4.3 tell right answers from plausible wrong ones."""

from collections import deque

import numpy as np
import pytest

from afteach._legacy.exercises import judge


def register(length=5, typical=np.mean, all_enter=False):
    def answer(areas, threshold):
        normal, flags = deque(areas[:5], length), [False] * 5
        for value in areas[5:]:
            flags.append(value >= threshold * typical(normal))
            if all_enter or not flags[-1]:
                normal.append(value)
        return np.array(flags)

    return answer


def looking_back(areas, threshold):
    flags = np.zeros(len(areas), bool)
    for i in range(5, len(areas)):
        flags[i] = 5 * areas[i] >= threshold * areas[:i][~flags[:i]][-5:].sum()
    return flags


def simulated(rank, n_samples):
    noise = np.random.default_rng(0).normal(size=(20000, n_samples))
    return np.sum(noise[:, rank:] ** 2) / np.sum(noise**2)


@pytest.mark.parametrize(
    ("name", "answer", "outcome"),
    [
        ("3.1", lambda s, fs: 1 - 1 / (s * fs), "correct"),
        ("3.1", lambda s, fs: (s * fs - 1) / s / fs, "correct"),
        ("3.1", lambda s, fs: 1 - 1 / (s * fs + 1), "wrong"),
        ("3.1", lambda s, fs: 1 - 1 / (s * fs - 1), "wrong"),
        ("3.1", lambda s, fs: 1 - 1 / (s * 250), "wrong"),
        ("4.1", register(), "correct"),
        ("4.1", looking_back, "correct"),
        ("4.1", register(typical=np.median), "wrong"),
        ("4.1", register(3), "wrong"),
        ("4.1", register(4), "wrong"),
        ("4.1", register(6), "wrong"),
        ("4.1", register(all_enter=True), "wrong"),
        ("4.3", lambda k, n: (n - k) / n, "correct"),
        ("4.3", simulated, "correct"),
        ("4.3", lambda k, n: 1 - k / (n + 1), "wrong"),
        ("4.3", lambda k, n: (n - k) / (n - 1), "wrong"),
        ("4.3", lambda k, n: 1 - (k - 1) / n, "wrong"),
        ("4.3", lambda k, n: k / n, "wrong"),
    ],
)
def test_verdicts(name, answer, outcome):
    assert judge(name, answer).outcome == outcome
