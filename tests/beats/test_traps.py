"""Signals that mislead a beat detector."""

from pathlib import Path

import numpy as np
import pytest

import afteach as af
from afteach.beats import shows_beats
from afteach.preprocessing import band_pass, find_gaps
from tests.beats.made import breaths, heart, mistakes, pulse_wave, spikes


@pytest.fixture
def traps(physionet):
    folder = Path(physionet).parent / "recordings" / "traps"
    if not folder.is_dir():
        pytest.skip("needs recordings/traps beside the data folder")
    return folder


@pytest.mark.parametrize("fs", [128, 500])
@pytest.mark.parametrize("narrow", [0.45, 1])
@pytest.mark.parametrize("rate, irregular", [(200, False), (300, False), (175, True), (230, True)])
def test_fast_beats_are_found(rate, irregular, narrow, fs):
    _, x, times = heart(rate, fs, 8, irregular, narrow)
    assert mistakes(x, fs, times) == (0, 0)


def test_a_fast_run_in_a_slow_rhythm_is_found():
    (_, slow, few), (_, fast, many) = heart(70, duration=12), heart(280, duration=5)
    assert mistakes(np.r_[slow, fast, slow], 500, np.r_[few, many + 12, few + 17]) == (0, 0)


@pytest.mark.parametrize("rate, narrow", [(340, 0.6), (460, 0.15), (600, 0.15)])
def test_faster_beats_are_refused_whatever_lies_beside_them(rate, narrow):
    t, x, _ = heart(rate, 1000, 8, narrow=narrow)
    for signals in (x, np.c_[breaths(t, 30), x], x + 0.2 * np.sin(2 * np.pi * 50 * t)):
        with pytest.raises(ValueError, match="limit is 300"):
            af.extract(af.Recording(signals, 1000))


@pytest.mark.parametrize("fs", [128, 500])
@pytest.mark.parametrize("height, delay", [(1.5, 0.2), (5, 0.32), (20, 0.25)])
@pytest.mark.parametrize("low_pass", [None, 40])
def test_atrial_pacing_spikes_are_no_beats(height, delay, low_pass, fs):
    t, x, times = heart(70, fs, 10)
    paced = band_pass(x + spikes(t, times - delay, height), fs, None, low_pass)
    assert mistakes(paced, fs, times) == (0, 0)


@pytest.mark.parametrize("seconds, level", [(0.1, -3), (0.5, 0.5), (1.7, 2)])
def test_padding_is_a_gap_and_no_beat(seconds, level):
    _, x, times = heart(80, irregular=True, duration=8)
    n = round(seconds * 500)
    padded = np.pad(x + level, n)
    assert mistakes(padded, 500, times + seconds) == (0, 0)
    assert np.array_equal(find_gaps(af.Recording(padded, 500))[:, 0], padded == 0)


def test_a_last_sample_that_is_repeated_is_no_gap():
    assert not find_gaps(af.Recording(np.pad(heart()[1], (0, 120), "edge"), 500)).any()


@pytest.mark.parametrize("noise", [0, 0.005])
@pytest.mark.parametrize("after_beat", [None, 4, -1])
def test_a_calibration_pulse_is_no_beat(after_beat, noise):
    _, x, times = heart(60, duration=8)
    pulse = np.repeat([0, 0, 1, 0, 0], 100) + np.random.default_rng(0).normal(0, noise, 500)
    at = 0 if after_beat is None else round(500 * (times[after_beat] + 0.45))
    assert mistakes(np.r_[x[:at], pulse, x[at:]], 500, times + (500 * times > at)) == (0, 0)


@pytest.mark.parametrize("channel", ["breaths", "pulse", "trigger", "slow wave"])
@pytest.mark.parametrize("noise", [0, 0.08])
def test_a_channel_without_a_heartbeat_has_no_say(channel, noise):
    t, x, times = heart(80, duration=10)
    x += np.random.default_rng(0).normal(0, noise, len(t))
    other = {
        "breaths": breaths(t, 40),
        "pulse": pulse_wave(t, times),
        "trigger": 1.0 * (t % 1.3 < 0.1),
        "slow wave": np.sin(2 * t),
    }[channel]
    assert mistakes(np.c_[other, x], 500, times) == (0, 0)
    beats = af.Beats(np.round(500 * times))
    assert shows_beats(np.c_[other, x], 500, beats).tolist() == [False, True]


def test_beats_of_opposite_signs_show():
    _, x, times = heart(60, duration=10)
    x[np.searchsorted(times, np.arange(5000) / 500 - 0.5) % 2 == 1] *= -1
    assert shows_beats(x[:, None], 500, af.Beats(np.round(500 * times))).all()


def test_hum_that_a_low_rate_folds_splits_no_shapes():
    t, x, times = heart(70, 100)
    beats = af.detect_beats(af.Recording(x + np.sin(2 * np.pi * 60 * t), 100))
    assert np.sum(beats.shapes == 0) >= len(times) - 1


@pytest.mark.parametrize(
    "name, count",
    [
        *{
            "hum60_at_125hz.csv": 36,
            "regular_300_bpm.csv": 100,
            "af_175_bpm.csv": 86,
            "atrial_pacing.csv": 35,
            "zero_padded_af.hea": 9,
            "calibration_pulse.hea": 13,
            "printout_sinus.hea": 12,
        }.items()
    ],
)
def test_the_shared_traps(traps, name, count):
    ecg = af.load(traps / name)
    assert len(af.detect_beats(ecg)) == len(af.extract(ecg, "abs").beats) == count


def test_the_shared_mouse_is_refused(traps):
    with pytest.raises(ValueError, match="limit is 300"):
        af.extract(af.load(traps / "labchart_mouse_breath.mat", units="mV"))


@pytest.mark.parametrize("shape", ["sawtooth", "flutter"])
@pytest.mark.parametrize("size", [0.1, 0.4])
def test_sharp_atrial_waves_are_not_refused_as_fast_beats(shape, size):
    ecg = af.simulate(12, f_amplitude=size, f_shape=shape, pauses=[(2, 7)], seed=12)
    assert len(af.detect_beats(ecg)) == len(ecg.annotations)
