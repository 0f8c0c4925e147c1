"""The random parts of the model. Each adds its covariance K to the total C, and learns its size.

One rule learns every variance (MacKay's fixed point for the marginal likelihood). With the
residual r and the surprise α = C⁻¹ r, a part with the covariance K is multiplied by

    seen / expected = αᵀ K α / trace(K C⁻¹).

Both sums are pooled over whatever should share a variance. The denominator is small where the
signal is hidden, so a bridged QRS does not shrink the atrial spectrum. Variances are in units of
the power of the quiet stretches, which makes the method independent of scale.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d

from afteach.core import Signal
from afteach.extractors.bayes import banded
from afteach.extractors.bayes.timing import LEAD_IN, RARE, SLOW, Schedule, plateau

REACH = 64  # slow samples: no covariance reaches further than these 1.28 s

# Blips of five widths make up all that is not atrial. The rest of each row is only where learning
# starts: variances at any time, and in the QRS and the T wave of a common and of a rare beat.
BLIPS = (
    # SD (s), any time, common QRS, common T, rare QRS, rare T; the last four per squared QRS size
    (0.00, 0.03, 0.012, 0.0, 0.03, 0.0),
    (0.02, 0.06, 0.04, 0.0004, 0.3, 0.0),
    (0.04, 0.05, 0.02, 0.004, 0.3, 0.006),
    (0.08, 0.1, 0.0, 0.007, 0.0, 0.15),
    (0.16, 2.0, 0.0, 0.003, 0.0, 0.06),
)
_EAGERNESS = 1.15  # each step goes a little further than the rule says, so that few are needed


class Atria:
    """f-waves: a spectrum for each frame of 1.28 s, learnt over all frames and then locally."""

    frequencies = np.arange(2, SLOW / 2 - 0.9, 0.5)
    hop = REACH // 4
    waves = np.exp(2j * np.pi * np.outer(frequencies, np.arange(REACH)) / SLOW)

    def __init__(self, n: int) -> None:
        self.n = n
        self.window = _overlapping(
            np.sin(np.pi * (np.arange(REACH) + 0.5) / REACH) ** 0.7, self.hop
        )
        # Learning starts from a broad hump over 3-9 Hz that favours no rate.
        broad = np.minimum(1, self.frequencies / 3.3) ** 4 / (1 + (self.frequencies / 9) ** 5)
        self.power = np.tile(0.6 * broad / broad.sum(), (-(-n // self.hop) + 1, 1))

    def covariance(self) -> Signal:
        """The band of K."""
        band = np.zeros((self.n, REACH))
        banded.add_frames(band, self.window, self.hop, self.power @ self.waves.real)
        return band

    def learn(self, surprise: Signal, precision: Signal) -> None:
        """One step of the rule, from α and the band of C⁻¹."""
        layout = self.window, self.hop, len(self.power)
        seen = abs(banded.frames(surprise, *layout) @ self.waves.T) ** 2 * self.power
        expected = abs(banded.frame_sums(precision, *layout) @ self.waves.real.T) * self.power
        change = _ratio(seen.sum(axis=0), expected.sum(axis=0), caution=1.6)
        for seconds in (3, 1):
            frames = seconds * SLOW / self.hop
            local = _ratio(_nearby(seen, frames), _nearby(expected * change, frames), 6)
            # A sudden gain in total power is more likely to be noise, so grant only part of it.
            gain = np.average(local, axis=1, weights=self.power * change)
            change = change * local / np.sqrt(np.maximum(gain, 1))[:, None]
        self.power = self.power * change


class Blips:
    """Gaussian blips of one width and random height: residue of the beats, and noise.

    The variance of each is `locked`, which depends on the place in the beat, plus `free`, which
    comes and goes on its own. Narrow blips stand for QRS residue and muscle noise, wide ones for
    T waves and electrode motion. Their spectra only fall, so they cannot mimic an atrial peak.
    """

    def __init__(
        self, row: tuple[float, ...], beats: Schedule, sizes: Signal, unrest: Signal, hiss: Signal
    ) -> None:
        width, free, common_qrs, common_t, rare_qrs, rare_t = row
        self.hop = max(1, round(width * SLOW))
        half = round(3 * width * SLOW)
        lags = np.arange(-half, half + 1)
        self.window = _overlapping(np.exp(-0.5 * (lags / self.hop) ** 2), self.hop)

        samples = np.arange(0, len(unrest) + self.hop - 1, self.hop)
        self.beat, since = beats.locate(samples / SLOW)
        group = beats.groups[self.beat]
        t_wave = plateau(since, 0, 0.35, 0.05)
        common = common_qrs * plateau(since, -0.03, 0.04, 0.018) + common_t * t_wave
        rare = rare_qrs * plateau(since, -0.05, 0.08, 0.021) + rare_t * t_wave
        self.locked = np.where(group == RARE, rare, common) * sizes[self.beat] ** 2 + 1e-6
        self.free = free * np.sqrt(unrest.take(samples, mode="clip"))
        if not width:
            self.free += 2 * hiss

        places = SLOW // self.hop + 2  # blips at one place in the beats of one group are pooled
        place = np.clip(np.round((since + LEAD_IN) * SLOW / self.hop), 0, places - 1)
        self.place = (group - RARE) * places + place.astype(int)

    def add_to(self, band: Signal) -> None:
        """Add the band of K."""
        lags = np.repeat((self.locked + self.free)[:, None], len(self.window), axis=1)
        banded.add_frames(band, self.window, self.hop, lags)

    def learn(self, surprise: Signal, precision: Signal) -> None:
        """One step of the rule, from α and the band of C⁻¹."""
        layout = self.window, self.hop, len(self.free)
        heights = banded.frames(surprise, *layout).sum(axis=1)
        both = np.stack([heights**2, abs(banded.frame_sums(precision, *layout).sum(axis=1))])

        seen, expected = both * self.locked
        pooled = [gaussian_filter1d(np.bincount(self.place, x), 0.7) for x in (seen, expected)]
        by_place = _ratio(pooled[0], pooled[1], caution=0.05)[self.place]
        pooled = [np.bincount(self.beat, x) for x in (seen, expected * by_place)]
        by_beat = _ratio(pooled[0], pooled[1], caution=5)
        self.locked *= by_place * by_beat[self.beat]

        seen, expected = both * self.free
        overall, frames = _ratio(seen.sum(), expected.sum(), 0.1), 0.09 * SLOW / self.hop
        local = _ratio(_nearby(seen, frames), _nearby(expected * overall, frames), 0.3)
        self.free *= overall * local


def _ratio(seen: Signal, expected: Signal, caution: float) -> Signal:
    """`caution` counts as so many observations that call for no change."""
    return ((seen + caution) / (expected + caution)) ** _EAGERNESS


def _nearby(x: Signal, frames: float) -> Signal:
    """A sum over the neighbours, under a Gaussian window of height 1."""
    return gaussian_filter1d(x, frames, axis=0) * frames * np.sqrt(2 * np.pi)


def _overlapping(window: Signal, hop: int) -> Signal:
    """Scaled so that the squares of copies `hop` apart add up to about 1."""
    return window * np.sqrt(hop / (window @ window))
