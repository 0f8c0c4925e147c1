"""`extract_leads`: the atrial signal of every lead at once."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from afteach.beats import detect_beats
from afteach.core import TWELVE_LEADS, Beats, Signal, SignalWarning
from afteach.extraction import screening
from afteach.extraction.road import choose_lead, clear_of, given_beats
from afteach.extractors.bayes.method import bayes, every_lead
from afteach.preprocessing import bridge, find_gaps, preprocess
from afteach.recording import Recording, require_recording
from afteach.rhythms import read_rhythms
from afteach.simulation.leads import projection

_DERIVED = TWELVE_LEADS[2:6]  # III, aVR, aVL and aVF follow from I and II
_LAWFUL = 0.1  # of the RMS of I and II: a lead that strays further is not what its name says


def extract_leads(ecg: Recording, beats: Beats | ArrayLike | None = None) -> Recording:
    """The atrial signal in every lead, by the model of `bayes`.

    The atria are taken as up to four sources, each with a fixed pattern over the leads. Limb leads
    that obey Einthoven's law in `ecg` obey it exactly in the answer. Gaps are NaN, and `notes`
    repeats the warnings. For one lead with its band and indices, use `extract`.

    Examples
    --------
    >>> import afteach as af
    >>> atrial = extract_leads(af.simulate(10, leads=12))
    >>> bool(np.allclose(atrial.lead("I") + atrial.lead("III"), atrial.lead("II")))
    True
    """
    require_recording(ecg)
    gaps = find_gaps(ecg)
    best = choose_lead(ecg, gaps, None)
    clean = preprocess(Recording(bridge(ecg.signals, gaps), ecg.fs, ecg.leads))
    missing = gaps[:, ecg.index(best)]
    beats = detect_beats(clean) if beats is None else given_beats(beats, len(ecg))
    beats = clear_of(np.asarray(gaps.all(axis=1)), beats, ecg.fs)
    notes = screening.check_beats(clean.lead(best), ecg.fs, beats, best)
    rhythms, quality = read_rhythms(ecg, beats)
    notes += screening.check_episodes(rhythms, quality)

    # Leads with the same gaps are modelled together. Any other gets a model of its own.
    gap_in = dict(zip(ecg.leads, gaps.T, strict=True))
    alike = [name for name, gap in gap_in.items() if np.array_equal(gap, missing)]
    derived = _derived(clean.select(alike))
    joint = [name for name in alike if name not in derived]
    atrial = Recording(np.zeros(ecg.signals.shape), ecg.fs, ecg.leads, name=ecg.name)
    waves, doubts = every_lead(clean.select(joint), beats, missing, rhythms)
    atrial.signals[:, [ecg.index(name) for name in joint]] = waves
    for name, gap in gap_in.items():
        if name in derived:
            atrial.lead(name)[:] = atrial.select(["I", "II"]).signals @ derived[name]
        elif name not in joint:
            whole = [other for other in joint if not (gap_in[other] & ~gap).any()]
            alone = bayes(clean.select([name, *whole]), name, beats, gap, rhythms=rhythms)
            atrial.lead(name)[:] = alone.atrial
        if gap.any():
            when = screening.describe_gaps(gap, ecg.fs)
            notes.append(f"Lead {name} is flat or missing for {when}. The result is NaN there.")
    atrial.signals[gaps] = np.nan

    atrial.notes = notes + doubts
    for note in atrial.notes:
        warnings.warn(note, SignalWarning, stacklevel=2)
    return atrial


def _derived(ecg: Recording) -> dict[str, Signal]:
    """The leads that follow from I and II as their names say, each with its two weights."""
    names = {name.lower(): name for name in ecg.leads}
    if not {"i", "ii"} <= names.keys():
        return {}
    pair = ecg.select(["I", "II"]).signals
    laws = {names[n.lower()]: projection([n])[:2, 0] for n in _DERIVED if n.lower() in names}
    limit = _LAWFUL * pair.std()
    return {name: law for name, law in laws.items() if (ecg.lead(name) - pair @ law).std() < limit}
