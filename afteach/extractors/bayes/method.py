"""Extraction as inference: the posterior mean of the f-waves, with its uncertainty."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Annotated

import numpy as np

from afteach.core import Beats, Mask, Rhythm, Signal
from afteach.core.leadwise import clear_of
from afteach.core.parameters import Range
from afteach.extractors.bayes import flutter, patterns
from afteach.extractors.bayes.blocks import block_edges, each_block
from afteach.extractors.bayes.covariances import Atria
from afteach.extractors.bayes.posterior import Posterior, posteriors
from afteach.extractors.bayes.timing import Schedule
from afteach.extractors.declaration import Estimate, method
from afteach.recording import Recording

ROUNDS = 4  # more gain little, and let noise pass for f-waves


def _together(
    ecg: Recording,
    leads: Sequence[str],
    beats: Beats,
    gaps: Mask,
    rhythms: Sequence[Rhythm],
    rounds: int = ROUNDS,
    overtones: bool = True,
) -> list[Estimate]:
    """`bayes` for each of `leads`. Leads with the same gaps share their first subtraction."""
    edges = block_edges(ecg.duration, rhythms)
    parts = {ecg.index(lead): _Parts(len(ecg), edges) for lead in leads}
    waiting = [*parts]
    while waiting:
        missing = gaps[:, waiting[0]]
        alike = [column for column in waiting if np.array_equal(gaps[:, column], missing)]
        waiting = [column for column in waiting if column not in alike]
        work = partial(_one_block, wanted=alike, rounds=rounds, overtones=overtones)
        seen = clear_of(missing, beats, ecg.fs)
        for row, span, weight, answers in each_block(work, ecg, seen, gaps, rhythms, edges):
            for column, answer in answers.items():
                parts[column].add(row, span, weight, *answer)
    return [parts[ecg.index(lead)].estimate() for lead in leads]


@method(lesson=7, together=_together)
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
    gaps = np.broadcast_to(missing[:, None], ecg.signals.shape)
    return _together(ecg, [lead], beats, gaps, rhythms, rounds, overtones)[0]


def _one_block(
    signals: Signal,
    fs: float,
    beats: Schedule,
    gaps: Mask,
    in_af: Mask,
    wanted: Sequence[int],
    rounds: int,
    overtones: bool,
) -> dict[int, tuple[Posterior, float, str]]:
    """For each wanted column: its posterior, the rate of any flutter, and any warning of it."""
    missing = gaps[:, wanted[0]]
    if missing.all():
        return {}
    whole = np.flatnonzero(~gaps[~missing].any(axis=0)).tolist()
    signals = signals[:, whole]
    kept, to_all = patterns.independent(signals)
    locked = flutter.find(signals[:, kept], fs, beats, missing)
    locked = locked._replace(
        waves=locked.waves @ to_all, deviation=np.sqrt(locked.deviation**2 @ to_all**2)
    )
    columns = [whole.index(column) for column in wanted]
    each = posteriors(signals - locked.waves, columns, fs, beats, missing, in_af, rounds, overtones)
    answers = {}
    for column, found in zip(columns, each, strict=True):
        own = locked._replace(waves=locked.waves[:, [column]])
        mean = found.mean + own.waves[:, 0]
        deviation = np.hypot(found.deviation, locked.deviation[column])
        spectrum = found.spectrum + own.spectrum(Atria.frequencies)
        answers[whole[column]] = Posterior(mean, deviation, spectrum), locked.rate, locked.note
    return answers


class _Parts:
    """One lead's answer, put together block by block."""

    def __init__(self, n: int, edges: Signal) -> None:
        self.edges = edges
        self.atrial, self.uncertainty = np.zeros(n), np.zeros(n)
        self.spectra = np.full((len(edges) - 1, len(Atria.frequencies)), np.nan)
        self.rates = np.full(len(self.spectra), np.nan)
        self.notes: dict[str, float] = {}  # each with the time at which it first arose

    def add(
        self, row: int, span: slice, weight: Signal, found: Posterior, rate: float, note: str
    ) -> None:
        self.atrial[span] += weight * found.mean
        self.uncertainty[span] += weight * found.deviation
        self.spectra[row], self.rates[row] = found.spectrum, rate
        if note:
            self.notes.setdefault(note, self.edges[row])

    def estimate(self) -> Estimate:
        notes = [f"From {at:.0f} s: {note}" if at else note for note, at in self.notes.items()]
        details = {
            "frequencies": Atria.frequencies.copy(),
            "spectrum": self.spectra,
            "blocks": np.column_stack([self.edges[:-1], self.edges[1:]]),
            "flutter_rate": self.rates,
        }
        return Estimate(self.atrial, self.uncertainty, details, notes)
