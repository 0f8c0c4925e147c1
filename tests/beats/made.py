"""ECGs of bell curves with known beats, and what may be recorded with them."""

import numpy as np

import afteach as af


def bells(t, times, width):
    return np.exp(-0.5 * ((t[:, None] - times) / width) ** 2).sum(axis=1)


def heart(rate=70, fs=500, duration=15, irregular=False, narrow=1.0, seed=0):
    """The time axis, one lead, and the times of its beats. `narrow` scales the QRS."""
    rng = np.random.default_rng(seed)
    t, rr = np.arange(round(duration * fs)) / fs, 60 / rate
    n = int(2 * duration / rr)
    steps = 0.2 + rng.gamma(2, (rr - 0.2) / 2, n) if irregular else rr * rng.normal(1, 0.01, n)
    times = rng.uniform(0.1, 0.1 + rr / 2) + np.r_[0, np.cumsum(steps)]
    times, qt = times[times < duration - 0.1], min(1, rr / 0.6)
    x = bells(t, times, 0.011 * narrow) - 0.2 * bells(t, times + 0.028 * narrow, 0.009 * narrow)
    x += 0.28 * bells(t, times + 0.24 * qt, 0.045 * qt) + rng.normal(0, 0.008, len(t))
    if irregular:
        return t, x + 0.06 * np.sin(2 * np.pi * 6 * t + np.sin(t)), times
    return t, x + 0.12 * bells(t, times - 0.16 * qt, 0.022 * qt), times


def spikes(t, times, height, seed=0):
    """Pacing spikes of one sample and uneven height, each with the electrode's recovery."""
    x = np.zeros(len(t))
    for first in np.searchsorted(t, times[times > 0]):
        size = height * np.random.default_rng([seed, first]).uniform(0.3, 1)
        x[first] += size
        x[first + 1 :] -= 0.045 * size * np.exp(-(t[first + 1 :] - t[first]) / 0.02)
    return x


def breaths(t, rate, width=0.02):
    times = np.arange(0.9, t[-1], 60 / rate)
    noise = np.random.default_rng(1).normal(0, 0.002, len(t))
    return bells(t, times, width) - bells(t, times - width, width) + noise


def pulse_wave(t, times, delay=0.3):
    noise = np.random.default_rng(2).normal(0, 0.002, len(t))
    return bells(t, times + delay, 0.04) + 0.5 * bells(t, times + delay + 0.1, 0.1) + noise


def mistakes(signals, fs, times):
    """Beats missed and beats invented."""
    found = af.detect_beats(af.Recording(signals, fs)).samples / fs
    is_near = abs(found[:, None] - times) < 0.04
    return int(np.sum(~is_near.any(axis=0))), int(np.sum(~is_near.any(axis=1)))
