import numpy as np
import pytest

import afteach as af


def pulses(positions, n, sizes=1.0):
    return (sizes * np.exp(-0.5 * ((np.arange(n)[:, None] - positions) / 3) ** 2)).sum(axis=1)


POSITIONS = 50 + np.cumsum(np.random.default_rng(0).uniform(100, 260, 40))
N = int(POSITIONS[-1]) + 150
BEATS = af.Beats(POSITIONS.round(), offsets=POSITIONS - POSITIONS.round())


def subtract(x, method, beats=BEATS):
    return af.extract(af.Recording(x, 250), method, beats=beats, preprocess=False).atrial


@pytest.mark.parametrize("method", ["abs", "median"])
def test_identical_beats_vanish_even_between_samples(method):
    x = pulses(POSITIONS, N)
    assert abs(subtract(x, method)).max() < 0.03
    assert abs(subtract(x, method, BEATS.samples)).max() > 0.08  # whole samples are not enough


def test_one_odd_beat_spoils_the_mean_but_not_the_median():
    x = pulses(POSITIONS, N, np.r_[9, np.ones(39)])
    later = BEATS.samples[1:]
    assert subtract(x, "abs")[later].mean() == pytest.approx(-8 / 40, abs=0.01)
    assert abs(subtract(x, "median")[later]).max() < 0.02
