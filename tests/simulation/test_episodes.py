"""Simulations that go in and out of AF."""

import numpy as np
import pytest

import afteach as af
from afteach.metrics import peak_frequency


def intervals(ecg):
    return np.diff(ecg.annotations.positions) / ecg.fs


def test_each_episode_has_its_own_beats_and_waves():
    episodes = [("NOISE", 130, 999), ("AFIB", 30, 100)]
    ecg = af.simulate(150, rhythm="sinus", episodes=episodes, heart_rate=60, episode_rate=120)
    wanted = [("N", 0, 30), ("AFIB", 30, 100), ("N", 100, 130), ("NOISE", 130, 150)]
    assert list(ecg.rhythms) == wanted
    sinus, fibrillation, noise = ecg.crop(0, 30), ecg.crop(32, 68), ecg.crop(130, 20)
    for part in (sinus, noise):
        assert intervals(part) == pytest.approx(1, abs=0.07)
    assert intervals(fibrillation).mean() == pytest.approx(0.5, rel=0.05)
    assert intervals(fibrillation).std() > 0.07
    assert peak_frequency(fibrillation.truth[:, 0], ecg.fs) == pytest.approx(6, abs=0.5)
    assert np.median(abs(sinus.truth)) < 0.001  # nothing between the P waves
    assert noise.signals.std() > 2 * sinus.signals.std()


def test_early_atrial_beats_have_the_share_asked_for_and_a_normal_label():
    ecg = af.simulate(400, rhythm="sinus", heart_rate=60, atrial_ectopics=0.2)
    assert np.mean(intervals(ecg) < 0.9) == pytest.approx(0.2, abs=0.05)
    assert set(ecg.annotations.labels) == {"N"}


@pytest.mark.parametrize(
    ("episodes", "cause"),
    [
        (("AFIB", 1, 5), "such as"),
        ([("VF", 1, 5)], "VF"),
        ([("N", 5, 1)], "end after"),
        ([("N", 1, np.nan)], "end after"),
        ([("N", 20, 30)], "within"),
        ([("N", 1, 5), ("AFL", 4, 8)], "overlap"),
    ],
)
def test_bad_episodes_are_named(episodes, cause):
    with pytest.raises(ValueError, match=cause):
        af.simulate(10, episodes=episodes)
