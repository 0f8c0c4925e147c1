"""The check of exercise 2.3 tells right answers from plausible wrong ones."""

import numpy as np
import pytest

from afteach._legacy.exercises import check, outcomes


def residue(window, peak):
    def answer(atrial, beat, half):
        qrs = window(atrial, beat, half)
        return np.sqrt(np.mean(qrs**2)) * peak(qrs) / np.mean(atrial**2)

    return answer


def sliced(atrial, beat, half):
    return atrial[beat - half : beat + half + 1]


def largest(qrs):
    return abs(qrs).max()


@pytest.mark.parametrize(
    ("window", "peak", "outcome"),
    [
        (sliced, largest, "correct"),
        (lambda a, b, h: a[abs(np.arange(len(a)) - b) <= h], lambda q: max(*q, *-q), "correct"),
        (lambda a, b, h: a[b - 1 : b + 2], largest, "wrong"),
        (lambda a, b, h: a[10 - h : 11 + h], largest, "wrong"),
        (lambda a, b, h: a[b - h : b + h], largest, "wrong"),
        (sliced, lambda qrs: abs(qrs[len(qrs) // 2]), "wrong"),
        (sliced, np.max, "wrong"),
    ],
)
def test_the_residue_of_a_beat(window, peak, outcome):
    check("2.3", residue(window, peak))
    assert outcomes["2.3"] == outcome
