"""Extraction as inference: the posterior mean of the f-waves, with its uncertainty."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from scipy.signal import detrend
from tqdm import tqdm

from afteach.core import Beats, Mask, Signal
from afteach.core.leadwise import stretches
from afteach.core.parameters import Range
from afteach.extractors.bayes.posterior import posterior
from afteach.extractors.bayes.sources import Atria
from afteach.extractors.bayes.timing import Schedule
from afteach.extractors.declaration import Estimate, method
from afteach.recording import Recording

_BLOCK = 60.0  # s: each block learns a model of its own
_MARGIN = 3.0  # s that a block sees beyond each of its ends
_FADE = 3.0  # s over which one block hands over to the next
_PROGRESS_FROM = 900.0  # s of ECG


@method(lesson=7)
def bayes(
    ecg: Recording,
    lead: str,
    beats: Beats,
    missing: Mask,
    rounds: Annotated[int, Range(0, 10, "", "rounds of learning the variances")] = 4,
    overtones: Annotated[bool, "predict the harmonics from the fundamental"] = True,
) -> Estimate:
    """The most probable f-waves under a model that is learnt from the recording itself.

    The lead is the sum of f-waves with a slowly changing spectrum, a mean beat per shape, residue
    whose variance depends on the place in the beat, and noise. The answer trusts the subtraction
    where the residue is small, and bridges the stretches where it is not. Lesson 07 derives it.
    Neither parameter needs tuning; they are there to be looked at.

    The result has an `uncertainty`. Its `details` are `spectrum`, the learnt atrial power in mV²
    for each block of about a minute (rows) at each of `frequencies` (columns), and `blocks`, the
    start and end of each block in s.

    Examples
    --------
    >>> import afteach as af
    >>> result = af.extract(af.simulate(20, ectopics=0.1), "bayes")
    >>> low, high = result.band
    >>> bool(np.mean((low < result.truth) & (result.truth < high)) > 0.9)
    True
    """
    column, times = ecg.index(lead), beats.positions / ecg.fs
    order = [column, *(other for other in range(len(ecg.leads)) if other != column)]
    atrial, uncertainty = np.zeros(len(ecg)), np.zeros(len(ecg))
    edges = np.linspace(0, ecg.duration, max(1, round(ecg.duration / _BLOCK)) + 1)
    spectra = np.full((len(edges) - 1, len(Atria.frequencies)), np.nan)

    quiet = ecg.duration < _PROGRESS_FROM
    blocks = tqdm(_blocks(edges, ecg), "bayes", len(spectra), False, disable=quiet, unit="min")
    for row, (span, weight) in enumerate(blocks):
        if missing[span].all():
            continue
        start, end = span.start / ecg.fs, span.stop / ecg.fs
        near = slice(*np.searchsorted(times, [start - 0.6, end + 0.1]))
        schedule = Schedule.of(times[near] - start, beats.shapes[near])
        signals = ecg.signals[span][:, order]
        found = posterior(signals, ecg.fs, schedule, missing[span], rounds, overtones)
        atrial[span] += weight * found.mean
        uncertainty[span] += weight * found.deviation
        spectra[row] = found.spectrum

    spans = np.column_stack([edges[:-1], edges[1:]])
    details = {"frequencies": Atria.frequencies.copy(), "spectrum": spectra, "blocks": spans}
    notes = []
    if atrial @ atrial < 0.5 * np.sum(uncertainty**2, where=~missing):
        notes.append(f"No f-waves stand clear of the noise in lead {lead}; try another lead.")
    elif _hides_locked_waves(ecg.lead(lead), atrial, beats, ecg.fs):
        notes.append(
            "The beats keep step with a wave before them, which was cancelled along with them. "
            "If this is flutter, the result and its band are wrong: try 'csad' on twelve leads."
        )
    return Estimate(atrial, uncertainty, details, notes)


def _blocks(edges: Signal, ecg: Recording) -> Iterator[tuple[slice, Signal]]:
    """The samples of each block, and their weights. At every sample the weights add up to 1."""
    for start, end in zip(edges[:-1], edges[1:], strict=True):
        first = max(0, round((start - _MARGIN) * ecg.fs))
        last = min(len(ecg), round((end + _MARGIN) * ecg.fs))
        time = np.arange(first, last) / ecg.fs
        rise = np.clip(0.5 + (time - start) / _FADE, 0, 1) if start > 0 else np.ones(len(time))
        fall = np.clip(0.5 + (time - end) / _FADE, 0, 1) if end < edges[-1] else 0
        yield slice(first, last), rise - fall


def _hides_locked_waves(x: Signal, atrial: Signal, beats: Beats, fs: float) -> bool:
    """RR intervals are whole cycles of one rate, and what precedes a QRS outweighs the answer."""
    rr = np.diff(beats.samples[:500]) / fs
    cycles = np.outer(np.arange(3.3, 6, 0.02), rr)  # at the rates of flutter
    if len(rr) < 6 or np.cos(2 * np.pi * cycles).mean(axis=1).max() < 0.85:
        return False
    before = stretches(x, fs, beats.samples[1:500], -0.26, -0.1)  # ends before a pacing spike
    locked = detrend(np.median(before, axis=0))
    return bool(np.mean(locked**2) > atrial @ atrial / len(atrial))
