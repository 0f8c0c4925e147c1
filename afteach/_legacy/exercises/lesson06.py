"""Checks for lesson 06, "pure" against cancelled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from afteach._legacy.exercises import close, exercise, expect, expect_shape
from afteach.core import Signal


@exercise("6.1")
def _median_frequency(median_frequency: Callable[[Signal, Signal], Any]) -> str:
    frequencies = np.arange(0, 30, 0.01)
    cases = (  # (frequency, power) of each narrow peak, and the answer
        (((4.5, 4), (5.5, 3), (8.5, 3)), 5.5, "The median halves the power: it is neither the "
         "highest point nor the weighted mean."),
        (((2, 30), (5, 1), (7, 2), (8, 1), (15, 9)), 7, "Only the power within 4-9 Hz counts."),
        (((3.8, 9), (4.2, 2), (6, 1), (8.8, 2)), 6, "The band starts at 4 Hz: it is 4-9 Hz."),
        (((4.2, 2), (6, 1), (8.8, 2), (9.2, 9)), 6, "The band ends at 9 Hz: it is 4-9 Hz."),
    )  # fmt: skip
    for peaks, wanted, hint in cases:
        power = sum(size * np.exp(-0.5 * ((frequencies - f) / 0.03) ** 2) for f, size in peaks)
        got = median_frequency(frequencies, np.asarray(power))
        expect(close(got, wanted, 0.01), f"you find {float(got):.2f} Hz, not {wanted}. {hint}")
    return "It moves smoothly when two peaks trade places, where the peak frequency jumps."


@exercise("6.2")
def _stft(peak_per_second: Callable[[Signal, int], Any]) -> str:
    for fs, wanted in ((100, [5.0, 7.0, 6.0]), (250, [4.4, 6.5, 7.7, 5.3])):
        time = np.arange(fs) / fs
        x = np.concatenate([np.sin(2 * np.pi * f * time) for f in wanted])
        hum = 3 * np.sin(2 * np.pi * 40 * np.arange(len(x)) / fs)
        expect(
            close(peak_per_second(x, fs), wanted, 0.02),
            f"seconds at {wanted} Hz should give those values within 0.15 Hz. Without padding, "
            "a window of one second can only answer in whole hertz.",
        )
        expect(close(peak_per_second(x + hum, fs), wanted, 0.02), "search only within 3-10 Hz.")
    time = np.arange(200) / 200
    for outside in (2.0, 11.0):  # a whole hertz from the band, so that its main lobe stays out
        x = np.sin(2 * np.pi * 6.5 * time) + 1.2 * np.sin(2 * np.pi * outside * time)
        expect(close(peak_per_second(x, 200), [6.5], 0.03), "search only within 3-10 Hz.")
    for edge in (3.4, 9.6):
        got = peak_per_second(np.sin(2 * np.pi * edge * time), 200)
        expect(close(got, [edge], 0.15 / edge), f"{edge} Hz is missed: search all of 3-10 Hz.")
    return "Padding located one tone finely. It still could not separate two close ones."


@exercise("6.3")
def _fool(bad_method: Callable[[Signal], Any]) -> str:
    for seed in range(3):
        pure = np.random.default_rng(seed).uniform(4 + seed, 7 + seed, 11)
        got = bad_method(pure)
        expect_shape(got, pure.shape)
        difference = np.asarray(got) - pure
        expect(abs(difference.mean()) < 0.05, "the bias must be under 0.05 Hz, for any patients.")
        expect(1.96 * difference.std() > 1, "the limits of agreement must be wider than ±1 Hz.")
        expect(np.ptp(got) > 0 and np.corrcoef(pure, got)[0, 1] ** 2 > 0.99, "R² must exceed 0.99.")
    return "Neither R² nor the bias saw it. The slope and the limits of agreement both do."


@exercise("6.4")
def _locked(blind_rates: Callable[[float, float, float], Any]) -> str:
    for frequency, low, high in ((6.0, 55, 95), (5.0, 45, 110), (7.3, 58, 80)):
        rates = 60 * frequency / np.arange(20, 0, -1)
        wanted = rates[(rates >= low) & (rates <= high)]
        got = np.sort(np.ravel(blind_rates(frequency, low, high)))
        expect(
            len(got) == len(wanted) and close(got, wanted, 1e-3),
            f"for {frequency} Hz there are {len(wanted)} such rates from {low} to {high} a minute; "
            f"you give {np.round(got, 1).tolist()}. A whole number of waves must fit in a beat.",
        )
    return "Flutter does this by itself, because its waves trigger the beats."
