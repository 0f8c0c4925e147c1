"""Learn the model from about a minute of ECG, and take the posterior of the f-waves under it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter1d

from afteach.core import Mask, Signal
from afteach.extractors.bayes import banded, templates
from afteach.extractors.bayes.harmonics import overtones
from afteach.extractors.bayes.sources import BLIPS, REACH, Atria, Blips
from afteach.extractors.bayes.timing import FAST, RARE, SLOW, Schedule
from afteach.preprocessing import band_pass, resample

# The posterior variance takes the learnt model for the true one, and is about half of the squared
# error. These two factors, set on recordings with known f-waves, make the 95% band hold.
_WIDEN, _FLOOR = 1.55, 0.7


class Posterior(NamedTuple):
    """The f-waves and their SD in mV, and their mean spectrum in mV² per frequency of `Atria`."""

    mean: Signal
    deviation: Signal
    spectrum: Signal


def posterior(
    signals: Signal, fs: float, beats: Schedule, missing: Mask, rounds: int, with_overtones: bool
) -> Posterior:
    """The f-waves in column 0 of `signals`, after so many `rounds` of learning."""
    lead = resample(signals[:, 0], fs, FAST)
    fast = templates.cancel_qrs(lead, beats)
    x, whole = resample(np.column_stack([fast, lead]), FAST, SLOW).T
    n = len(x)
    time, fast_time = np.arange(n) / SLOW, np.arange(len(fast)) / FAST
    lost = uniform_filter1d(missing.astype(float), round(fs / SLOW))
    lost = lost.take(np.round(time * fs).astype(int), mode="clip")
    hidden = lost > max(0.5, lost.min())

    # A first look, by plain subtraction, sets the unit and tells the learning where to start.
    columns = templates.bumps(n, beats)
    rough = templates.unexplained(x, columns)
    around = np.round(beats.times * SLOW).astype(int)[:, None] + np.arange(-4, 6)
    sizes = np.ptp(whole.take(around, mode="clip"), axis=1) / 2
    unit = max(_quiet_level(rough, beats, hidden), 1e-3 * np.median(sizes), 1e-9)
    x, fast, sizes = x / unit, fast / unit, np.hypot(sizes / unit, 1)
    unrest, hiss = _unrest(rough / unit, hidden), _hiss(fast, n)

    atria = Atria(n)
    blips = [Blips(row, beats, sizes, unrest, hiss) for row in BLIPS]
    mean_beats = templates.Templates(columns, beats, sizes)
    locked: Signal = np.zeros(len(fast))  # the overtones
    slow_locked: Signal = np.zeros(n)
    for step in range(rounds + 1):
        prior = atria.covariance()  # K
        total = prior.copy()  # C
        for kind in blips:
            kind.add_to(total)
        total[:, 0] += 1e-3 + 1e-9 * total[:, 0] + 1e6 * hidden  # gaps count as pure noise
        root = banded.factor(total)
        if step in (0, 2, rounds):  # the templates settle sooner than the variances
            ventricular = mean_beats.fit(x - slow_locked, root)
        surprise = banded.solve(root, x - slow_locked - ventricular)
        if step == 1 and signals.shape[1] > 1:
            noise = total[:, 0] - prior[:, 0]
            leads = np.column_stack([whole, resample(signals[:, 1:], fs, SLOW, n)]) / unit
            atrial, trust = banded.times(prior, surprise), 1 / (noise + np.median(noise))
            mean_beats.add(templates.other_leads(leads, columns, atrial, trust, beats))
        if with_overtones and step == min(3, rounds):
            sharp = sum(kind.locked + kind.free for kind in blips[:2]) + 1e6 * hidden
            trust = np.interp(fast_time, time, 1 / (sharp + 0.02))
            residual = fast - resample(ventricular, SLOW, FAST, len(fast))
            locked = overtones(banded.times(prior, surprise), atria, residual, trust)
            slow_locked = resample(locked, FAST, SLOW, n)
            surprise = banded.solve(root, x - slow_locked - ventricular)
        if step < rounds:
            precision = banded.inverse(root, REACH)
            atria.learn(surprise, precision)
            for kind in blips:
                kind.learn(surprise, precision)

    # Mean K C⁻¹ r, and variance K - K C⁻¹ K at every third sample.
    mean = resample(banded.times(prior, surprise), SLOW, FAST, len(fast)) + locked
    variance = prior[::3, 0] - banded.explained(prior, banded.inverse(root, 2 * REACH), 3)
    variance = np.maximum(variance, 0)
    variance = _WIDEN * variance + _FLOOR * variance.mean()
    deviation = np.interp(np.arange(len(signals)) / fs, time[::3], np.sqrt(variance))
    return Posterior(
        unit * resample(mean, FAST, fs, len(signals)),
        unit * deviation,
        unit**2 * atria.power.mean(axis=0),
    )


def _quiet_level(rough: Signal, beats: Schedule, hidden: Mask) -> float:
    """A robust RMS of the atrial band, away from the QRS and from the whole of a rare beat."""
    beat, since = beats.locate(np.arange(len(rough)) / SLOW)
    busy = (since > -0.11) & (since < np.where(beats.groups[beat] == RARE, 0.45, 0.17))
    quiet = ~busy & ~hidden if np.sum(~busy & ~hidden) >= SLOW / 2 else ~hidden
    return 1.48 * float(np.median(abs(band_pass(rough, SLOW, 3.5, 12, 2)[quiet])))


def _unrest(rough: Signal, hidden: Mask) -> Signal:
    """The local power as a multiple of that in the calm stretches; at least 1."""
    power = gaussian_filter1d(band_pass(rough, SLOW, 2, None, 2) ** 2, 3)
    power = gaussian_filter1d(median_filter(power, 31), 10)
    return np.maximum(power / (np.percentile(power[~hidden], 30) + 1e-3), 1)


def _hiss(fast: Signal, n: int) -> Signal:
    """The local power above 30 Hz, where muscle shows and f-waves hardly do."""
    power = gaussian_filter1d(band_pass(fast, FAST, 30, None, 2) ** 2, FAST // SLOW)
    return gaussian_filter1d(median_filter(power[:: FAST // SLOW][:n], 21), 5)
