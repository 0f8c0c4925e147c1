"""A first guess at the atrial frequency, from the TQ intervals alone (Llinares and Igual, §4)."""

from __future__ import annotations

from typing import Literal

import numpy as np
from scipy import fft

from afteach.core import Beats, Mask, Signal
from afteach.core.leadwise import runs
from afteach.metrics import spectrum, tq_mask

Estimator = Literal["joined", "lomb_scargle"]
SEARCH = np.linspace(3, 9, 121)  # Hz
SHORTEST_INTERVAL = 0.08  # s


def quiet_mask(beats: Beats, fs: float, missing: Mask) -> Mask:
    """The TQ intervals by Bazett's rule, with QTc = 0.55 s.

    At fast rates that leaves next to nothing, so QTc is lowered until they hold 15% of the signal.
    """
    for qtc in (0.55, 0.5, 0.45, 0.4):
        quiet = tq_mask(len(missing), fs, beats, qtc) & ~missing
        for start, end in zip(*runs(quiet), strict=True):
            quiet[start:end] = end - start >= SHORTEST_INTERVAL * fs
        if quiet.sum() >= 0.15 * np.sum(~missing):
            break
    return quiet


def tq_frequency(x: Signal, fs: float, quiet: Mask, estimator: Estimator) -> float:
    """The peak within 3-9 Hz of the spectrum of `x` where `quiet` is True; NaN if it never is."""
    starts, ends = (edges[:400] for edges in runs(quiet))
    if not len(starts):
        return np.nan
    pieces = [x[start:end] for start, end in zip(starts, ends, strict=True)]
    pieces = [piece - np.sort(piece)[len(piece) // 2] for piece in pieces]
    limit = 3 * np.median(abs(np.concatenate(pieces)))  # clips the start of a wide QRS
    pieces = [piece.clip(-limit, limit) for piece in pieces]
    pieces = [piece - piece.mean() for piece in pieces]
    if estimator == "joined":
        power: Signal = np.interp(SEARCH, *spectrum(_join(pieces, round(0.02 * fs)), fs))
    else:
        values = np.zeros(ends[-1])
        values[quiet[: ends[-1]]] = np.concatenate(pieces)
        power = lomb_scargle(values, fs, quiet[: ends[-1]])
    return float(SEARCH[power.argmax()])


def _join(pieces: list[Signal], fade: int) -> Signal:
    """End to end, each fading in and out over `fade` samples so that the joints have no step."""
    ramp = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / fade) ** 2
    for piece in pieces:
        piece[:fade] *= ramp
        piece[-fade:] *= ramp[::-1]
    return np.concatenate(pieces)


def lomb_scargle(x: Signal, fs: float, known: Mask) -> Signal:
    """At each frequency of `SEARCH`, the power of the sinusoid that fits the known samples best.

    The samples lie on a regular grid, so the sums of the least-squares fit are two FFTs. The
    periodograms of successive stretches of 10 s are added.
    """
    stretch = round(10 * fs)
    bins = np.round(SEARCH * 2 * stretch / fs).astype(int)
    power = np.zeros(len(SEARCH))
    for start in range(0, len(x), stretch):
        mask = known[start : start + stretch]
        if (count := mask.sum()) >= SHORTEST_INTERVAL * fs:
            sums = fft.rfft(x[start : start + stretch] * mask, 2 * stretch)[bins]  # of x e^(-iωt)
            overlap = fft.rfft(mask, stretch)[
                bins
            ]  # Σ e^(-2iωt): sine and cosine are not orthogonal
            fit = count * abs(sums) ** 2 - (overlap.conj() * sums**2).real
            power += fit / (count**2 - abs(overlap) ** 2)
    return power
