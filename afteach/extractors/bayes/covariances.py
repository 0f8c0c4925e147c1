"""The random parts of the model. Each adds its covariance K to the total C, and learns its size.

One rule learns every variance (MacKay's fixed point for the marginal likelihood). With the
residual r and the weighted residual α = C⁻¹ r, a part with the covariance K is multiplied by

    seen / expected = αᵀ K α / trace(K C⁻¹).

Both sums are pooled over whatever should share a variance. The denominator is small where the
signal is hidden, so a bridged QRS does not shrink the atrial spectrum. Variances are in units of
the power of the quiet stretches, which makes the method independent of scale.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d

from afteach.core import Mask, Signal
from afteach.extractors.bayes import banded
from afteach.extractors.bayes.timing import LEAD_IN, RARE, SLOW, Schedule, plateau

REACH = 64  # slow samples: no covariance reaches further than these 1.28 s

# Blips of five widths make up all that is not atrial. The rest of each row is only where learning
# starts: variances at any time, and in the QRS and the T wave of a common and of a rare beat.
BLIPS = (
    # SD (s), any time, common QRS, common T, rare QRS, rare T; the last four per squared QRS size
    (0.00, 0.025, 0.005, 0.0, 0.03, 0.0),
    (0.02, 0.045, 0.06, 0.0004, 0.3, 0.0),
    (0.04, 0.055, 0.022, 0.0025, 0.3, 0.006),
    (0.08, 0.12, 0.0, 0.005, 0.0, 0.15),
    (0.16, 1.4, 0.0, 0.01, 0.0, 0.06),
)
_STEP_EXPONENT = 1.4  # each step goes further than the rule says, so that few are needed
_WHITE_NOISE = 2.5  # the starting variance of white noise, per unit of the power above 30 Hz
_NOISE_EXPONENT = 0.6  # noise starts at this power of `relative_power`, which f-waves raise too
# One lead cannot tell jagged f-waves from quick noise. Electrodes that move, and beats that differ,
# also show as drift below the f-waves, so quick noise starts at a constant plus a multiple of that.
_QUICK_NOISE, _PER_DRIFT = 0.09, 8.0
_SLOW_NOISE = 0.06  # s: blips this wide lie below the f-waves, and are expected in full
_LOCKED_NOISE = 0.3  # a little of that noise may keep step with the beats, as a stray P wave does

# Where in a beat its residue lies: start, end and edge in s. A rare beat is usually wide.
_COMMON_QRS, _RARE_QRS, _T_WAVE = (-0.03, 0.04, 0.018), (-0.05, 0.08, 0.021), (0, 0.32, 0.05)

# The atrial spectrum starts as a hump that favours no rate, and a tail: a patient's f-waves are
# jagged, with a fifth of their power above 10 Hz. Each is its total power, the frequencies (Hz)
# at which it has risen and begins to fall, and the steepness of the fall.
_HUMP, _TAIL = (1.5, 3.9, 10.0, 4.5), (0.4, 4.0, 12.0, 3.0)
_RISE = 3.5  # the steepness below: slower waves are the ventricles' or the electrodes'
_FLATNESS = 0.7  # the power of the sine that frames the waves; less than 1 sharpens the spectrum
_SPANS = (3.0, 0.6)  # s over which the spectrum then adapts: first broadly, then closely
_PLACE_SPAN, _NOISE_SPAN = 0.7, 0.12  # the SD of the pooling: in blips along a beat; in s

# Prior counts: so many imagined observations that call for no change. They are large where the
# data are few and a wrong step would let noise pass for f-waves, or f-waves for noise.
_SPECTRUM_PRIOR_COUNT = 2.5  # one frequency, over a rhythm
_LOCAL_SPECTRUM_PRIOR_COUNT = 10.0  # one frequency, over a span
_PLACE_PRIOR_COUNT = 0.02  # one place in the beat, over all beats
_BEAT_PRIOR_COUNT = 12.0  # one beat, over all places
_NOISE_PRIOR_COUNT = 0.1  # noise over the block
_BURST_PRIOR_COUNT = 0.5  # noise at one moment


class Atria:
    """f-waves: a spectrum for each frame of 1.28 s, learnt over a rhythm and then locally.

    The frames in AF share one spectrum and the others another, which starts at their `level`.
    """

    frequencies = np.arange(2, SLOW / 2 - 0.9, 0.5)
    hop = REACH // 4
    waves = np.exp(2j * np.pi * np.outer(frequencies, np.arange(REACH)) / SLOW)

    def __init__(self, in_af: Mask, level: Signal) -> None:
        self.n = len(level)
        sine = np.sin(np.pi * (np.arange(REACH) + 0.5) / REACH)
        self.window = _overlapping(sine**_FLATNESS, self.hop)
        start = _hump(self.frequencies, *_HUMP) + _hump(self.frequencies, *_TAIL)
        centres = np.minimum(np.arange(0, self.n + self.hop, self.hop), self.n - 1)
        self.power = np.outer(level[centres], start)
        self.rhythms = np.stack([in_af, ~in_af])[:, centres].astype(float)  # 2 × frames

    def covariance(self) -> Signal:
        """The band of K."""
        band = np.zeros((self.n, REACH))
        banded.add_frames(band, self.window, self.hop, self.power @ self.waves.real)
        return band

    def learn(self, alpha: Signal, precision: Signal) -> None:
        """One step of the rule, from α and the band of C⁻¹."""
        layout = self.window, self.hop, len(self.power)
        seen = abs(banded.frames(alpha, *layout) @ self.waves.T) ** 2 * self.power
        expected = abs(banded.frame_sums(precision, *layout) @ self.waves.real.T) * self.power
        pooled = self.rhythms @ seen, self.rhythms @ expected
        change = self.rhythms.T @ _ratio(*pooled, _SPECTRUM_PRIOR_COUNT)
        for seconds in _SPANS:
            frames = seconds * SLOW / self.hop
            near = _nearby(seen, frames), _nearby(expected * change, frames)
            local = _ratio(*near, _LOCAL_SPECTRUM_PRIOR_COUNT)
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
        self,
        row: tuple[float, ...],
        beats: Schedule,
        sizes: Signal,
        relative_power: Signal,
        muscle: Signal,
        drift: Signal,
    ) -> None:
        width, free, common_qrs, common_t, rare_qrs, rare_t = row
        self.hop = max(1, round(width * SLOW))
        half = round(3 * width * SLOW)
        lags = np.arange(-half, half + 1)
        self.window = _overlapping(np.exp(-0.5 * (lags / self.hop) ** 2), self.hop)

        samples = np.arange(0, len(relative_power) + self.hop - 1, self.hop)
        self.beat, since = beats.locate(samples / SLOW)
        group = beats.groups[self.beat]
        t_wave = plateau(since, *_T_WAVE)
        common = common_qrs * plateau(since, *_COMMON_QRS) + common_t * t_wave
        rare = rare_qrs * plateau(since, *_RARE_QRS) + rare_t * t_wave
        self.locked = np.where(group == RARE, rare, common) * sizes[self.beat] ** 2
        self.locked += _LOCKED_NOISE * free * (width < _SLOW_NOISE) + 1e-6
        quick = _QUICK_NOISE + _PER_DRIFT * drift.take(samples, mode="clip")
        excess = relative_power.take(samples, mode="clip") ** _NOISE_EXPONENT - 1
        self.free = free * (excess + (quick if width < _SLOW_NOISE else 1))
        if not width:
            self.free += _WHITE_NOISE * muscle

        places = SLOW // self.hop + 2  # blips at one place in the beats of one group are pooled
        place = np.clip(np.round((since + LEAD_IN) * SLOW / self.hop), 0, places - 1)
        self.place = (group - RARE) * places + place.astype(int)

    def add_to(self, band: Signal) -> None:
        """Add the band of K."""
        lags = np.repeat((self.locked + self.free)[:, None], len(self.window), axis=1)
        banded.add_frames(band, self.window, self.hop, lags)

    def learn(self, alpha: Signal, precision: Signal) -> None:
        """One step of the rule, from α and the band of C⁻¹."""
        layout = self.window, self.hop, len(self.free)
        heights = banded.frames(alpha, *layout).sum(axis=1)
        both = np.stack([heights**2, abs(banded.frame_sums(precision, *layout).sum(axis=1))])

        seen, expected = both * self.locked
        pooled = [
            gaussian_filter1d(np.bincount(self.place, x), _PLACE_SPAN) for x in (seen, expected)
        ]
        by_place = _ratio(pooled[0], pooled[1], _PLACE_PRIOR_COUNT)[self.place]
        pooled = [np.bincount(self.beat, x) for x in (seen, expected * by_place)]
        by_beat = _ratio(pooled[0], pooled[1], _BEAT_PRIOR_COUNT)
        self.locked *= by_place * by_beat[self.beat]

        seen, expected = both * self.free
        overall = _ratio(seen.sum(), expected.sum(), _NOISE_PRIOR_COUNT)
        frames = _NOISE_SPAN * SLOW / self.hop
        local = _ratio(
            _nearby(seen, frames), _nearby(expected * overall, frames), _BURST_PRIOR_COUNT
        )
        self.free *= overall * local


def _hump(frequencies: Signal, power: float, low: float, high: float, fall: float) -> Signal:
    shape = np.minimum(1, frequencies / low) ** _RISE / (1 + (frequencies / high) ** fall)
    return power * shape / shape.sum()


def _ratio(seen: Signal, expected: Signal, prior_count: float) -> Signal:
    """`prior_count` counts as so many observations that call for no change."""
    return ((seen + prior_count) / (expected + prior_count)) ** _STEP_EXPONENT


def _nearby(x: Signal, frames: float) -> Signal:
    """A sum over the neighbours, under a Gaussian window of height 1."""
    return gaussian_filter1d(x, frames, axis=0) * frames * np.sqrt(2 * np.pi)


def _overlapping(window: Signal, hop: int) -> Signal:
    """Scaled so that the squares of copies `hop` apart add up to about 1."""
    return window * np.sqrt(hop / (window @ window))
