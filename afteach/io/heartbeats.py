"""Whether a channel can be an ECG at all, judged by its samples. It must be quick: every load asks.

`detect_beats` finds where the beats are. This only tells an ECG from what is recorded beside it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from afteach.core import Signal

PIECE, PIECES = 8.0, 6  # s, and how many are spread over the recording: one good piece is enough
SHORTEST = 2.5  # s: less need not hold two beats
QRS_BAND, ECG_BAND = (8.0, 30.0), (1.0, 30.0)  # Hz, both below the mains
FAST_BAND = (8.0, 100.0)  # Hz: in the QRS band, the beats of a small animal merge into a tone
MIN_QRS_SHARE = 0.1  # of the RMS in the ECG band; a pulse wave or breathing has far less
MIN_QRS_SIZE = 0.02  # of the whole RMS; less is the noise on a slow drift
MIN_KURTOSIS = 4.0  # of the QRS band: 3 for noise, 1.5 for a tone, 5 to 30 for heartbeats
ONE_WAY = 0.85  # of the steps; an ECG rises about as often as it falls
FEW_LEVELS = 4
FEW_STEPS = 5  # in a second: a trigger or a heart rate changes once or twice in a beat
_IN_STEP = 0.7  # correlation of two channels' QRS energy, if both are leads on the same heart
_OUT_OF_STEP = 0.2  # and if one is a pulse, which comes later
_QRS_WIDTH = 0.1  # s

NOISE = "noise or a tone"
_LOOKS = ("empty", "flat", "steps or marks", "a ramp or a counter", "a slow wave", NOISE, "")


def pieces_of(length: int, fs: float) -> list[tuple[int, int]]:
    """The stretches to look at, as first and end samples."""
    width = min(round(PIECE * fs), length)
    starts = np.linspace(0, length - width, min(-(-length // width), PIECES)).astype(int)
    return [(int(start), int(start) + width) for start in starts]


def impostors(pieces: Sequence[Signal], fs: float) -> list[str]:
    """For each column of the pieces, what it is if it holds no heartbeat, and otherwise ""."""
    looks = [[_look(column, fs) for column in piece.T] for piece in pieces]
    return [max(column, key=_LOOKS.index) for column in zip(*looks, strict=True)]


def _look(x: Signal, fs: float) -> str:
    known = np.isfinite(x)
    if known.mean() < 0.25:
        return "empty"
    x = x[known]
    steps = np.diff(x)
    if not steps.any():
        return "flat"
    if max(np.sum(steps > 0), np.sum(steps < 0)) > ONE_WAY * np.count_nonzero(steps):
        return "a ramp or a counter"
    if len(x) < SHORTEST * fs:
        return ""
    if len(np.unique(x)) <= FEW_LEVELS or np.count_nonzero(steps) < FEW_STEPS * len(x) / fs:
        return "steps or marks"
    x = x / abs(x).max()
    whole = x.std()
    x -= np.linspace(x[0], x[-1], len(x))
    qrs, ecg, fast = _bands(x, fs, QRS_BAND, ECG_BAND, FAST_BAND)
    if qrs.std() <= max(MIN_QRS_SHARE * ecg.std(), MIN_QRS_SIZE * x.std(), 1e-12):
        return "a slow wave"
    if any(np.mean(band**4) > MIN_KURTOSIS * np.mean(band**2) ** 2 for band in (qrs, fast)):
        return ""
    return "a slow wave" if qrs.std() < MIN_QRS_SHARE * whole else NOISE


def in_step(pairs: Sequence[Signal], fs: float) -> bool:
    """Whether both columns hold heartbeats, and at the same moments."""
    return not any(impostors(pairs, fs)) and bool(_agreement(pairs, fs)[0, 1] > _IN_STEP)


def doubtful(pieces: Sequence[Signal], fs: float, are_named: bool) -> list[str]:
    """As `impostors`, but with each column also held against the others.

    Wide beats look like a slow wave, yet keep step with a lead that shows them well. A sharp
    pulse looks like heartbeats, yet comes after those of the leads.
    """
    looks = impostors(pieces, fs)
    good = [column for column, look in enumerate(looks) if not look]
    if not good or len(looks) == 1 or (are_named and len(good) == len(looks)):
        return looks
    agreement = _agreement(pieces, fs)
    best = agreement[:, good].max(axis=1)
    linked = agreement[:, best > _IN_STEP].max(axis=1, initial=0)  # by way of a third lead
    for column, look in enumerate(looks):
        if look in ("a slow wave", NOISE) and max(best[column], linked[column]) > _IN_STEP:
            looks[column] = ""
        elif not (look or are_named) and best[column] < _OUT_OF_STEP < _IN_STEP < best[good].max():
            looks[column] = "out of step with the others"
    return looks


def _agreement(pieces: Sequence[Signal], fs: float) -> Signal:
    """Columns × columns: how their QRS energy correlates in the median piece; 0 with itself."""
    found = []
    for piece in pieces:
        if len(piece) >= SHORTEST * fs:
            steps = np.nan_to_num(np.diff(piece, axis=0, prepend=piece[:1]), posinf=0, neginf=0)
            x = np.cumsum(steps - steps.mean(axis=0), axis=0)  # level, and flat in a gap
            window = np.hanning(round(_QRS_WIDTH * fs) + 2)
            energy = [np.convolve(abs(_bands(c, fs, QRS_BAND)[0]), window, "valid") for c in x.T]
            with np.errstate(all="ignore"):  # a flat column
                found.append(np.nan_to_num(np.corrcoef(energy)))
    n = pieces[0].shape[1]
    return np.median(found or [np.zeros((n, n))], axis=0) * (1 - np.eye(n))


def _bands(x: Signal, fs: float, *bands: tuple[float, float]) -> list[Signal]:
    """`x`, which begins and ends at 0, in each band of frequencies and without its edges."""
    mirrored = np.fft.rfft(np.concatenate([x, -x[::-1]]))  # so that the ends make no spike
    hertz, edge = np.fft.rfftfreq(2 * len(x), 1 / fs)[1:], round(0.2 * fs)
    gains = [1 / ((1 + (low / hertz) ** 8) * (1 + (hertz / high) ** 16)) for low, high in bands]
    return [np.fft.irfft(mirrored * np.append(0, gain))[edge : len(x) - edge] for gain in gains]
