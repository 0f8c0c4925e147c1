"""`extract`: the one road from a recording to its f-waves, whatever the method."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from afteach.beats import detect_beats
from afteach.core import Beats, Mask, Signal, SignalWarning
from afteach.core.parameters import checked
from afteach.extraction import screening
from afteach.extraction.registry import MethodLike, find_method
from afteach.extractors.declaration import Estimate, Method
from afteach.preprocessing import bridge, find_gaps
from afteach.recording import Recording, require_recording
from afteach.result import Result
from afteach.rhythms import read_rhythms

# f-waves are largest near the right atrium and smallest over the left ventricle.
BEST_LEADS = ("V1", "II", "MLII", "V2", "III", "aVF")
BEST_REFERENCES = ("V6", "V5", "I", "V4", "aVL", "II", "MLII")


def extract(
    ecg: Recording,
    method: MethodLike = "bayes",
    lead: str | int | None = None,
    reference: str | int | None = None,
    beats: Beats | ArrayLike | None = None,
    *,
    preprocess: bool = True,
    **parameters: Any,
) -> Result:
    """Take the atrial signal out of one lead.

    Parameters
    ----------
    method
        One of `af.methods()`, or your own function from a recording to an atrial signal. Unless
        it takes `lead`, that function finds the chosen lead in column 0.
    lead, reference
        Left out, V1 or the next best lead is used, and V6 or the next best as reference.
    beats
        `Beats` or sample numbers; detected if left out.
    preprocess
        False hands the method the signal unfiltered.
    **parameters
        The method's own, in seconds, Hz and mV.

    Examples
    --------
    >>> import afteach as af
    >>> result = af.extract(af.simulate(duration=20, f_frequency=6), "abs")
    >>> result.lead, round(result.metrics()["peak_frequency"])
    ('V1', 6)
    """
    chosen = find_method(method)
    values = checked(chosen.parameters, parameters)
    require_recording(ecg)
    gaps = find_gaps(ecg)
    lead = choose_lead(ecg, gaps, lead)
    reference = _choose_reference(ecg, gaps, chosen, lead, reference)
    missing = gaps[:, ecg.index(lead)]
    leads, notes = _usable_leads(ecg, gaps, chosen, lead, reference)

    # A fresh Recording, so that no method can see the truth or the annotations.
    clean = Recording(bridge(ecg.signals, gaps), ecg.fs, ecg.leads, name=ecg.name)
    if preprocess:
        clean = chosen.prepare(clean)
    beats = detect_beats(clean) if beats is None else given_beats(beats, len(ecg))
    beats = clear_of(missing, beats, ecg.fs)
    x = clean.lead(lead).copy()
    notes += screening.check_beats(x, ecg.fs, beats, lead)
    rhythms, quality = read_rhythms(ecg, beats)
    notes += screening.check_clipping(ecg.lead(lead), beats, lead)
    notes += screening.check_episodes(rhythms, quality)

    if "lead" not in chosen.inputs:
        leads.sort(key=lambda name: name != lead)
    if leads != clean.leads or not preprocess:
        clean = clean.select(leads)  # a copy, so a method cannot alter the user's array
    inputs = dict(lead=lead, reference=reference, beats=beats, missing=missing, rhythms=[*rhythms])
    answer = chosen.function(clean, **{name: inputs[name] for name in chosen.inputs}, **values)
    estimate = _checked_answer(answer, chosen.name, clean, lead)

    for series in (x, estimate.atrial, estimate.uncertainty):
        if series is not None:
            series[missing] = np.nan
    notes += estimate.notes
    for note in notes:
        warnings.warn(note, SignalWarning, stacklevel=2)
    return Result(
        estimate.atrial, x, chosen.name, lead, reference, beats, values, ecg,
        estimate.uncertainty, estimate.details, notes, rhythms, quality,
    )  # fmt: skip


def _best(ecg: Recording, gaps: Mask, names: Sequence[str], preferred: Sequence[str]) -> str:
    """The most preferred of `names`, among those that are about as whole as any."""
    lost = {name: gaps[:, ecg.index(name)].mean() for name in names}
    whole = {name.lower(): name for name in names if lost[name] <= min(lost.values()) + 0.1}
    return next((whole[p.lower()] for p in preferred if p.lower() in whole), [*whole.values()][0])


def choose_lead(ecg: Recording, gaps: Mask, lead: str | int | None) -> str:
    """The name of `lead`, or of the best one; refuses one with too little signal."""
    if ecg.duration < screening.MIN_SECONDS:
        raise ValueError(
            f"The recording is too short: {ecg.duration:g} s, "
            f"and at least {screening.MIN_SECONDS:g} s are needed."
        )
    name = _best(ecg, gaps, ecg.leads, BEST_LEADS) if lead is None else ecg.leads[ecg.index(lead)]
    seconds = np.sum(~gaps[:, ecg.index(name)]) / ecg.fs
    if seconds < screening.MIN_SECONDS:
        raise ValueError(
            f"Lead {name} is flat or missing (NaN), with only {seconds:g} s of signal. "
            "Choose another lead or another stretch."
        )
    return name


def _choose_reference(
    ecg: Recording, gaps: Mask, method: Method, lead: str, reference: str | int | None
) -> str | None:
    if "reference" not in method.inputs:
        return None
    given = None if reference is None else ecg.leads[ecg.index(reference)]
    others = [name for name in ecg.leads if name != lead]
    if not others:
        raise ValueError(
            f"{method.name} needs a second lead as reference, and this recording has one lead. "
            "Use a single-lead method such as 'bayes' or 'abs'."
        )
    name = given or _best(ecg, gaps, others, BEST_REFERENCES)
    if name == lead:
        raise ValueError(f"The reference must differ from the lead, {lead}; try {others[0]}.")
    if gaps[:, ecg.index(name)].all():
        raise ValueError(
            f"The reference lead {name} is flat or missing (NaN) throughout. "
            "Choose another, or a single-lead method such as 'bayes'."
        )
    return name


def _usable_leads(
    ecg: Recording, gaps: Mask, method: Method, lead: str, reference: str | None
) -> tuple[list[str], list[str]]:
    """The leads that have signal wherever `lead` has, and a note on each that has not."""
    missing = gaps[:, ecg.index(lead)]
    leads, notes = [], []
    for name, gap in zip(ecg.leads, gaps.T, strict=True):
        extra = gap if name == lead else gap & ~missing
        if name in (lead, reference) or not extra.any():
            leads.append(name)
        if extra.any():
            outcome = {
                lead: "The result is NaN there.",
                reference: "It is the reference, so beats are not cancelled there.",
            }.get(name, "It was left out.")
            when = screening.describe_gaps(extra, ecg.fs)
            notes.append(f"Lead {name} is flat or missing for {when}. {outcome}")
    if len(leads) < method.min_leads:
        raise ValueError(
            f"{method.name} needs at least {method.min_leads} leads, and this recording has "
            f"{len(leads)} usable. Use a single-lead method such as 'bayes'."
            + "".join(f" {note}" for note in notes)
        )
    return leads, notes


def given_beats(given: Beats | ArrayLike, n_samples: int) -> Beats:
    """The user's beats, checked to lie in the recording."""
    beats = given if isinstance(given, Beats) else Beats(given)
    if len(beats) and (beats.samples[0] < 0 or beats.samples[-1] >= n_samples):
        raise ValueError(
            f"The beats run from sample {beats.samples[0]} to {beats.samples[-1]}, outside this "
            f"recording's {n_samples} samples. Pass the beats of this very recording."
        )
    return beats


def clear_of(missing: Mask, beats: Beats, fs: float) -> Beats:
    """The beats that have most of their QRS."""
    around = beats.samples[:, None] + np.arange(-round(0.04 * fs), round(0.04 * fs) + 1)
    return beats[missing.take(around, mode="clip").mean(axis=1) < 0.5]


def _checked_answer(answer: Any, name: str, ecg: Recording, lead: str) -> Estimate:
    if isinstance(answer, Result):
        answer = Estimate(answer.atrial, answer.uncertainty, answer.details)
    estimate = answer if isinstance(answer, Estimate) else Estimate(answer)
    atrial: Signal = np.asarray(estimate.atrial)
    if atrial.shape == ecg.signals.shape:
        atrial = atrial[:, ecg.index(lead)]
    if atrial.shape != (len(ecg),) or atrial.dtype.kind not in "iuf":
        got = "None" if answer is None else f"{atrial.dtype} of shape {atrial.shape}"
        raise ValueError(f"{name} must return {len(ecg)} numbers, one per sample, not {got}.")
    if not np.isfinite(atrial).all():
        raise ValueError(f"{name} diverged: it returned NaN or infinity. Try other parameters.")
    return replace(estimate, atrial=atrial.astype(float))
