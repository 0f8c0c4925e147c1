import numpy as np
import pytest

import afteach as af


def scores(result, start, end):
    """In the episode: the error and the size as shares of the f-waves, and the band's coverage."""
    inside = slice(start * 250, end * 250)
    ours, truth = result.atrial[inside], result.truth[inside]
    held = abs(ours - truth) < 1.96 * result.uncertainty[inside]
    return np.std(ours - truth) / truth.std(), ours.std() / truth.std(), held.mean()


@pytest.fixture(scope="module")
def paroxysm():
    return af.simulate(50, rhythm="sinus", episodes=[("AFIB", 25, 33)], episode_rate=140, seed=0)


@pytest.mark.parametrize("given", [(25, 33), (21, 37), (27, 31), (28, 36)])
def test_a_short_episode_is_kept_though_its_edges_are_off(paroxysm, given):
    result = af.extract(paroxysm, rhythms=[("AFIB", *given)])
    error, size, held = scores(result, 25, 33)
    assert error < 0.4
    assert size == pytest.approx(1, abs=0.15)
    assert held > 0.85
    assert np.std(result.atrial[: 23 * 250]) < 0.002
    assert np.std(result.atrial[35 * 250 :]) < 0.003


def test_an_episode_that_ends_the_recording(paroxysm):
    result = af.extract(paroxysm.crop(0, 30), rhythms=[("AFIB", 25, 30)])
    assert scores(result, 25, 30)[0] < 0.45


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("missed", [(35, 40), (55, 60)])
def test_a_fast_episode_that_the_rhythms_miss_is_kept_if_they_hold_another(missed, seed):
    episodes = [("AFIB", 5, 15), ("AFIB", *missed)]
    ecg = af.simulate(60, rhythm="sinus", episodes=episodes, episode_rate=140, seed=seed)
    result = af.extract(ecg, rhythms=episodes[:1])
    assert scores(result, *missed)[1] > 0.7
    assert np.std(result.atrial[20 * 250 : 32 * 250]) < 0.003


def test_f_waves_are_kept_where_the_rhythms_deny_them():
    ecg = af.simulate(40, seed=1)
    right, wrong = (af.extract(ecg, rhythms=[("AFIB", *at)]) for at in ((0, 40), (10, 18)))
    assert scores(wrong, 20, 40)[0] < 1.15 * scores(right, 20, 40)[0]


def test_a_false_episode_gets_no_f_waves():
    result = af.extract(af.simulate(40, rhythm="sinus", seed=2), rhythms=[("AFIB", 10, 18)])
    assert np.std(result.atrial[10 * 250 : 18 * 250]) < 0.003
