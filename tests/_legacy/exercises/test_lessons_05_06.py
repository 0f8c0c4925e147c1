"""Plausible wrong answers are refused. The notebook tests run the right ones."""

import numpy as np
import pytest

from afteach._legacy.exercises import check, outcomes
from afteach.course.lesson05.tasks import band_matrix


def weighted_mean(frequencies, power):
    band = (frequencies >= 4) & (frequencies <= 9)
    return np.average(frequencies[band], weights=power[band])


def median_of_everything(frequencies, power):
    return frequencies[np.searchsorted(np.cumsum(power), power.sum() / 2)]


def iterated(update):
    def find(z, w):
        for _ in range(50):
            w = update(z, z @ w, w)
            w = w / np.linalg.norm(w)
        return w

    return find


def with_tanh(z, y, w):
    return np.tanh(y) @ z / len(z) - np.mean(1 - np.tanh(y) ** 2) * w


def unpadded(x, fs):
    return 3.0 + abs(np.fft.rfft(x.reshape(-1, fs)))[:, 3:11].argmax(axis=1)


def row_sums(*given):
    w = band_matrix(*given).sum(axis=1)
    return w / np.linalg.norm(w)


def fixed_width(z, fs, centre, half_width):
    return np.linalg.eigh(band_matrix(z, fs, centre, 0.85))[1][:, -1]


def median_in(low, high):
    def median(frequencies, power):
        return median_of_everything(
            frequencies, power * (frequencies >= low) * (frequencies <= high)
        )

    return median


def peaks_in(low, high):
    def peaks(x, fs):
        power = abs(np.fft.rfft(x.reshape(-1, fs), 10 * fs))
        return low + power[:, 10 * low : 10 * high + 1].argmax(axis=1) / 10

    return peaks


@pytest.mark.parametrize(
    ("name", "answer", "advice"),
    [
        ("5.1", len, "limb leads"),
        ("5.1", lambda names: min(len(names), 8), "limb leads"),
        ("5.2", lambda z, w: w, "not the spiky source"),
        ("5.2", lambda z, w: (z @ w) ** 3 @ z / len(z) - 3 * w, "length 1"),
        ("5.2", iterated(lambda z, y, w: y**3 @ z / len(z)), "negative kurtosis"),
        ("5.2", iterated(lambda z, y, w: y**3 @ z / len(z) + 3 * w), "negative kurtosis"),
        ("5.2", iterated(with_tanh), "not tanh"),
        ("5.3", lambda z, *band: np.linalg.eigh(z.T @ z)[1][:, -1], "most power"),
        ("5.3", row_sums, "eigenvector"),
        ("5.3", fixed_width, "half_width"),
        ("6.1", median_in(3, 10), "4-9 Hz"),
        ("6.1", median_in(4, 10), "ends at 9 Hz"),
        ("6.2", peaks_in(0, 20), "3-10 Hz"),
        ("6.2", peaks_in(4, 9), "3-10 Hz"),
        ("5.4", lambda y, x, quiet: (y @ x) / (y @ y) * y, "quiet"),
        ("5.4", lambda y, x, quiet: y * x[quiet].std() / y[quiet].std(), "sign"),
        ("6.1", weighted_mean, "weighted mean"),
        ("6.1", median_of_everything, "4-9 Hz"),
        ("6.2", unpadded, "padding"),
        ("6.3", lambda pure: pure, "limits"),
        ("6.3", lambda pure: 2 * pure, "bias"),
        ("6.4", lambda frequency, low, high: [60], "whole number"),
    ],
)
def test_wrong_answer(name, answer, advice, capsys):
    check(name, answer)
    assert outcomes[name] == "wrong"
    assert advice in capsys.readouterr().out
