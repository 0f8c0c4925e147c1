"""Extraction as inference: the posterior mean of the f-waves, with its uncertainty."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Annotated

import numpy as np

from afteach.core import Beats, Mask, Rhythm, Signal
from afteach.core.parameters import Range
from afteach.extractors.bayes import flutter, patterns
from afteach.extractors.bayes.blocks import block_edges, each_block
from afteach.extractors.bayes.covariances import Atria
from afteach.extractors.bayes.posterior import Posterior, all_leads, posterior
from afteach.extractors.bayes.timing import Schedule
from afteach.extractors.declaration import Estimate, method
from afteach.recording import Recording

ROUNDS = 4  # more gain little, and let noise pass for f-waves
_CLEAR = 0.65  # f-waves stand clear if their power exceeds this share of their variance


@method(lesson=7)
def bayes(
    ecg: Recording,
    lead: str,
    beats: Beats,
    missing: Mask,
    rounds: Annotated[int, Range(0, 10, "", "rounds of learning the variances")] = ROUNDS,
    overtones: Annotated[bool, "predict the harmonics from the fundamental"] = True,
    *,
    rhythms: Sequence[Rhythm] = (),
) -> Estimate:
    """The most probable f-waves under a model that is learnt from the recording itself.

    The lead is the sum of f-waves with a slowly changing spectrum, a mean beat per shape, residue
    whose variance depends on the place in the beat, and noise. The answer trusts the subtraction
    where the residue is small, and bridges the stretches where it is not. Lesson 07 derives it.
    Other leads help to tell the parts apart, and flutter is kept. Neither parameter needs tuning;
    they are there to be looked at.

    The result has an `uncertainty`. Its `details` are `spectrum`, the learnt atrial power in mV²
    for each block of about a minute (rows) at each of `frequencies` (columns); `blocks`, the start
    and end of each block in s; and `flutter_rate`, in Hz for each block, or NaN without flutter.

    Examples
    --------
    >>> import afteach as af
    >>> result = af.extract(af.simulate(20, ectopics=0.1), "bayes")
    >>> low, high = result.band
    >>> bool(np.mean((low < result.truth) & (result.truth < high)) > 0.9)
    True
    """
    column = ecg.index(lead)
    order = [column, *(other for other in range(len(ecg.leads)) if other != column)]
    edges = block_edges(ecg.duration, rhythms)
    atrial, uncertainty = np.zeros(len(ecg)), np.zeros(len(ecg))
    spectra = np.full((len(edges) - 1, len(Atria.frequencies)), np.nan)
    rates = np.full(len(spectra), np.nan)
    doubts: dict[str, float] = {}  # each with the time at which it first arose

    work = partial(_one_lead, rounds=rounds, overtones=overtones)
    for row, span, weight, answer in each_block(work, ecg, order, beats, missing, edges):
        found, rates[row], doubt = answer
        atrial[span] += weight * found.mean
        uncertainty[span] += weight * found.deviation
        spectra[row] = found.spectrum
        if doubt:
            doubts.setdefault(doubt, edges[row])

    notes = [f"From {start:.0f} s: {doubt}" if start else doubt for doubt, start in doubts.items()]
    if atrial @ atrial < _CLEAR * np.sum(uncertainty**2, where=~missing):
        notes.append(f"No f-waves stand clear of the noise in lead {lead}; try another lead.")
    details = {
        "frequencies": Atria.frequencies.copy(),
        "spectrum": spectra,
        "blocks": np.column_stack([edges[:-1], edges[1:]]),
        "flutter_rate": rates,
    }
    return Estimate(atrial, uncertainty, details, notes)


def every_lead(
    ecg: Recording, beats: Beats, missing: Mask, rhythms: Sequence[Rhythm] = ()
) -> tuple[Signal, list[str]]:
    """The f-waves in all leads of a preprocessed recording, and any doubts about flutter."""
    atrial, doubts = np.zeros(ecg.signals.shape), set()
    edges, columns = block_edges(ecg.duration, rhythms), range(len(ecg.leads))
    for _, span, weight, (waves, doubt) in each_block(
        _all_leads, ecg, columns, beats, missing, edges
    ):
        atrial[span] += weight[:, None] * waves
        doubts.add(doubt)
    return atrial, sorted(doubts - {""})


def _one_lead(
    signals: Signal, fs: float, beats: Schedule, missing: Mask, rounds: int, overtones: bool
) -> tuple[Posterior, float, str]:
    """The posterior in column 0 of one block, the rate of any flutter, and any doubt about it."""
    signals = signals[:, patterns.independent(signals)[0]]
    locked = flutter.find(signals, fs, beats, missing)
    found = posterior(signals - locked.waves, fs, beats, missing, rounds, overtones)
    mean = found.mean + locked.waves[:, 0]
    deviation = np.hypot(found.deviation, locked.deviation[0])
    spectrum = found.spectrum + locked.spectrum(Atria.frequencies)
    return Posterior(mean, deviation, spectrum), locked.rate, locked.doubt


def _all_leads(signals: Signal, fs: float, beats: Schedule, missing: Mask) -> tuple[Signal, str]:
    """The f-waves in every column of one block, and any doubt about flutter."""
    kept, to_all = patterns.independent(signals)
    locked = flutter.find(signals[:, kept], fs, beats, missing)
    found = all_leads(signals[:, kept] - locked.waves, fs, beats, missing, ROUNDS, True)
    return (found + locked.waves) @ to_all, locked.doubt
