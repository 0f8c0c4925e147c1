"""Checks for lesson 00."""

from __future__ import annotations

from typing import Any

from afteach._legacy.exercises import exercise, expect, expect_shape
from afteach.recording import Recording
from afteach.simulation import simulate

_FREQUENCY = 7.3


def mystery_recording() -> Recording:
    """Simulated AF with its truth withheld."""
    ecg = simulate(30, f_frequency=_FREQUENCY, f_variation=0.2, f_amplitude=0.03, seed=5)
    return Recording(ecg.signals, ecg.fs, ecg.leads, name="mystery")


@exercise("0.1")
def atrial_rate(answer: Any) -> str:
    expect_shape(answer, ())
    expect(not answer < 15, "that looks like Hz, cycles per second. A minute has 60 seconds.")
    expect(not answer < 150, "that is more like the rate of the ventricles. Extract first.")
    expect(abs(answer / 60 - _FREQUENCY) < 0.2, "use the peak frequency of the extracted signal.")
    return "The atria run about six times as fast as this patient's pulse."
