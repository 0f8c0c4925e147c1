"""Signals that look like AF or flutter and are not, and AF in awkward packaging."""

import numpy as np
import pytest

import afteach as af
from afteach.preprocessing import resample


def names(signals, fs=250):
    return {name for name, *_ in af.detect_rhythms(af.Recording(signals, fs))}


def printed(signals, columns=4):
    """As on paper: each lead for its part of the time."""
    parts = np.arange(len(signals))[:, None] * columns // len(signals)
    return np.where(parts == np.arange(12) * columns // 12, signals, np.nan)


@pytest.mark.parametrize("fs, mains", [(125, 60), (128, 60.2), (256, 49.9), (105, 50), (250, 60)])
@pytest.mark.parametrize("rhythm, name", [("sinus", "N"), ("af", "AFIB")])
def test_hum_that_folds_down_changes_no_rhythm(fs, mains, rhythm, name):
    x = resample(af.simulate(20, leads="V1", rhythm=rhythm, heart_rate=68).lead(0), 250, fs)
    phase = 2 * np.pi * mains * np.arange(len(x)) / fs
    x += 0.5 * np.sin(phase) + 0.06 * sum(np.sin(k * phase + k) for k in (2, 3, 4, 5))
    assert names(x, fs) == {name}


@pytest.mark.parametrize("period", [6, 10, 17])
def test_slow_swings_without_p_waves_are_no_af(period):
    ecg = af.simulate(70, leads="II", rhythm="sinus", muscle=0.015, seed=period)
    time = ecg.time[: 60 * 250]
    warped = time + 0.15 * period / (2 * np.pi) * np.sin(2 * np.pi * time / period)
    assert names(np.interp(warped, ecg.time, (ecg.signals - ecg.truth)[:, 0])) == {"N"}


@pytest.mark.parametrize("rhythm, name", [("sinus", "N"), ("af", "AFIB")])
@pytest.mark.parametrize("columns, whole", [(4, [1]), (4, [1, 6, 10]), (2, [1]), (2, []), (4, [])])
def test_a_printout_has_the_rhythm_of_the_whole_leads(rhythm, name, columns, whole):
    for seed in range(2):
        signals = af.simulate(10, leads=12, rhythm=rhythm, seed=seed).signals
        paper = printed(signals, columns)
        paper[:, whole] = signals[:, whole]
        assert names(paper) == names(np.nan_to_num(paper)) == {name}


@pytest.mark.parametrize("rhythm, name", [("sinus", "N"), ("af", "AFIB")])
@pytest.mark.parametrize("frequency", [0.3, 4.6, 6.1])
def test_a_channel_with_no_heartbeat_has_no_say(rhythm, name, frequency):
    ecg = af.simulate(30, leads="II", rhythm=rhythm)
    sensor = 0.2 * np.sin(2 * np.pi * frequency * ecg.time)
    found = af.detect_rhythms(af.Recording(np.c_[ecg.signals, sensor], 250), ecg.annotations)
    assert found == [(name, 0, 30)]


@pytest.mark.parametrize("rate", [130, 160, 190, 240, 290])
def test_a_fast_regular_heart_is_no_flutter(rate):
    for seed in range(3):
        ecg = af.simulate(20, rhythm="sinus", heart_rate=min(rate, 190), seed=seed)
        assert names(ecg.signals, 250 * max(1, rate / 190)) == {"N"}


@pytest.mark.parametrize("seconds", [0.6, 1.6, 3])
def test_padding_changes_no_rhythm(seconds):
    for rhythm, name in (("af", "AFIB"), ("sinus", "N")):
        signals = af.simulate(7, leads=12, rhythm=rhythm).signals + 0.5
        assert names(np.pad(signals, ((round(250 * seconds),) * 2, (0, 0)))) == {name}


@pytest.mark.parametrize("length", [7, 10, 15])
def test_a_short_episode_is_found_with_its_edges(length):
    misses = []
    for seed in range(3):
        episode = [("AFIB", 25, 25 + length)]
        ecg = af.simulate(60, rhythm="sinus", episodes=episode, episode_rate=120, seed=seed)
        (found,) = [part for part in af.detect_rhythms(ecg) if part.name != "N"]
        assert found.name == "AFIB"
        misses.append([found.start - 25, found.end - 25 - length])
    assert np.abs(misses).max() <= 4 and np.abs(misses).mean() <= 2  # the window reaches 4.5 s
