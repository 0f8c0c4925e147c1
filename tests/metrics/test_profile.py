"""The profile, the decay of the harmonics and the spatial complexity of made signals."""

import numpy as np
import pytest

from afteach.metrics import harmonic_decay, spatial_complexity, spectral_profile

TIME = np.arange(15_000) / 250


@pytest.mark.parametrize("decay", [0.5, 1.0, 1.6])
@pytest.mark.parametrize("sway", [0, 0.7])
def test_the_decay_is_found_though_the_rate_wanders(decay, sway):
    phase = 2 * np.pi * np.cumsum(5.5 + sway * np.sin(0.1 * TIME)) / 250
    x = sum(np.exp(-decay * k) * np.sin(k * phase) for k in range(1, 6))
    x[3000:4000] = np.nan
    assert harmonic_decay(x, 250, 5.5) == pytest.approx(decay, abs=0.05)
    multiples, profile = spectral_profile(x, 250, 5.5)
    assert multiples[profile.argmax()] == pytest.approx(1)
    assert np.interp(1.5, multiples, profile) < 0.03


@pytest.mark.parametrize(("x", "rate"), [(np.zeros(2500), 6), (TIME, np.nan), (TIME[:100], 6)])
def test_without_waves_or_a_rate_there_is_no_decay(x, rate):
    assert np.isnan(harmonic_decay(x, 250, rate))


def test_the_share_beyond_the_first_components():
    sources = np.sin(2 * np.pi * np.outer(TIME, [4, 5, 6, 7, 8])) * np.sqrt([5, 2, 1.5, 1, 0.5])
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 5)))[0]
    assert spatial_complexity(sources @ turn.T) == pytest.approx(0.15)
    assert spatial_complexity(sources @ turn.T, 1) == pytest.approx(0.5)
    assert np.isnan(spatial_complexity(sources[:, :3]))
