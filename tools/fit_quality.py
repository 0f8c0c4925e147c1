"""Fit the weights of `f_wave_quality`, check its calibration, and compare it with other indices.

    python tools/fit_quality.py [--write]

Known f-waves, and patients' own, are spoilt by recorded noise and taken out by several methods.
A strip of 10 s is right if its rate is within 1 Hz of that of the true waves, and its amplitude
within a factor of 1.5. It needs mitdb, qtdb, aftdb, nstdb and Chapman's ECGs.
"""

from __future__ import annotations

import argparse
import json
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from known_waves import case, patient, with_noise
from scipy.signal import hilbert
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold

import afteach as af
from afteach.core import Rhythm, Signal
from afteach.fwaves import quality, tables
from afteach.fwaves.rate import atrial_rates
from afteach.metrics import f_wave_amplitude, spectral_concentration
from afteach.preprocessing import band_pass, resample
from afteach.rhythms.model import log_odds

CASES = range(2000, 4800)
CLEAN_SHARE, NOISE = 0.35, (0.01, 1.0)  # mV RMS
WITHOUT_WAVES = 0.2  # of the simulated patients: an irregular rhythm need not be AF
RIGHT_RATE = 1.0  # Hz
FOLDS = 5
OTHER_INDICES = ["concentration", "henriksson"]


def rescaled(ecg: af.Recording, beats: af.Beats) -> Signal:
    """Good waves of a wrong size, and without their band: what a method on trial may give."""
    factor = (0.4, 1.0, 1.0, 2.5)[len(beats) % 4]
    return factor * af.extract(ecg, lead=0, beats=beats, preprocess=False).atrial


def filtered(ecg: af.Recording) -> Signal:
    """A cheat: a narrow filter makes steady waves of any QRS."""
    return band_pass(ecg.signals[:, 0], ecg.fs, 5, 7)


METHODS = (*["bayes"] * 6, "abs", "abs", "median", "esaf", "esn", rescaled, rescaled, filtered)


def henriksson(x: Signal, fs: float) -> float:
    """The index S of Henriksson et al. (IEEE Trans Biomed Eng 65:2600, 2018), as we read it.

    In pieces of 5 s, two harmonics with one amplitude each follow the frequency and the phase of
    every half second. S is 1 less the SD of what they leave over that of the signal.
    """
    z = hilbert(resample(x - x.mean(), fs, 50))
    time, grid, scores = np.arange(25) / 50, np.arange(2.5, 13.5, 0.1), []
    waves = np.exp(2j * np.pi * np.multiply.outer(np.outer(grid, [1, 2]), time))
    for piece in z[: len(z) // 250 * 250].reshape(-1, 250):
        power = abs(np.fft.fft(piece, 500)) ** 2
        rate = 4 + 0.1 * np.argmax(power[40:120] + power[80:240:2])
        near, parts = waves[abs(grid - rate) <= 1.5], piece.reshape(-1, 25)
        fits = np.einsum("pt,fht->pfh", parts, near.conj()) / 25
        best = (abs(fits) ** 2).sum(axis=2).argmax(axis=1)
        fit = fits[np.arange(len(parts)), best]
        model = np.einsum("ph,pht->pt", abs(fit).mean(0) * np.exp(1j * np.angle(fit)), near[best])
        scores.append(1 - np.std(parts - model) / np.std(parts))
    return float(np.mean(scores))


def simulated(number: int, rng: np.random.Generator) -> af.Recording:
    """Students mostly simulate, and the other hosts of known waves beat regularly."""
    is_flutter = rng.random() < 0.2
    ecg = af.simulate(
        20,
        rhythm="flutter" if is_flutter else "af",
        heart_rate=rng.uniform(55, 160),
        f_amplitude=rng.uniform(0.02, 0.1) if rng.random() > WITHOUT_WAVES else 0,
        f_frequency=rng.uniform(3, 5.5) if is_flutter else rng.uniform(4.5, 8.5),
        ectopics=rng.choice([0, 0, 0.1]),
        seed=number,
    )
    return replace(ecg, name=str(number))


def extracted(number: int) -> af.Result | None:
    """One case, mostly spoilt, as some method takes it; None if no beats can be found."""
    warnings.simplefilter("ignore", af.SignalWarning)
    rng, is_patient = np.random.default_rng([number, 2]), number % 7 in (1, 2)
    if number % 7 == 0:
        ecg, lead = simulated(number, rng), 0
    else:
        ecg, lead = patient(number) if is_patient else case(number, seconds=20)
    method = METHODS[rng.integers(len(METHODS))]
    if rng.random() < 0.25 and method != "esn":
        ecg, lead = ecg.select([ecg.leads[lead]]), 0
    if is_patient or rng.random() > CLEAN_SHARE:
        leads = [lead] if rng.random() < 0.6 else [*range(len(ecg.leads))]
        ecg = with_noise(ecg, np.exp(rng.uniform(*np.log(NOISE))), leads, rng)
    try:
        return af.extract(ecg, method, lead=lead, rhythms=[("AFIB", 0, ecg.duration)])
    except ValueError:
        return None


def mean_rate(waves: Signal, fs: float, near: float) -> float:
    """The mean speed in Hz at which the phase of known waves turns."""
    z = hilbert(band_pass(waves, fs, 0.65 * near, 1.4 * near))
    return float(np.angle(np.vdot(z[:-1], z[1:])) * fs / (2 * np.pi))


def track_errors(result: af.Result, near: float) -> dict[str, float]:
    """How far the fine trend is from the known waves at one second, in Hz and in its own SDs."""
    row = tables.trend(result.assessment, np.ones(5), 1, 3, 4).iloc[0]
    true = mean_rate(result.truth[result.assessment.samples(1.5, 5.5)], result.fs, near)
    return {
        "track_hz": abs(row.atrial_rate - true),
        "track_sds": abs(row.atrial_rate - true) / row.rate_sd,
    }


def strips_of(number: int) -> pd.DataFrame:
    """The features of each strip of one case, and whether its figures came out right."""
    if (result := extracted(number)) is None:
        return pd.DataFrame()
    if number % 5 == 0:  # a short episode
        result = replace(result, rhythms=[Rhythm("AFIB", 1, 5 + number % 4)])
    found, fs, lead = result.assessment, result.fs, result.recording.index(result.lead)
    strips, episodes = found.strips, found.strips.episodes.values()
    own = strips.plain[:, [lead]]
    true = atrial_rates(strips.of(result.truth)[:, 0], own, 0, episodes)
    table, rows = pd.DataFrame(found.signs), []
    for window, given, size, wanted in zip(
        strips.windows, found.rates, found.sizes, true, strict=True
    ):
        x = np.nan_to_num(result.atrial[part := found.samples(*window)])
        true_size = f_wave_amplitude(result.truth[part], fs, wanted)
        is_near = abs(given - wanted) <= RIGHT_RATE and true_size > 0
        is_right = is_near and 1 / quality.RIGHT_SIZE < size / true_size < quality.RIGHT_SIZE
        rows.append((is_near, is_right, spectral_concentration(x, fs), henriksson(x, fs)))
    table[["rate", "both", *OTHER_INDICES]] = rows
    kind, host = quality.KINDS[result.uncertainty is not None], result.recording.name.split()[0]
    table = table.astype(float).dropna().assign(**track_errors(result, true[0]))
    return table.assign(host=host, method=result.method, kind=kind)


def fit(table: pd.DataFrame, names: Sequence[str]) -> dict[str, dict[str, float]]:
    fitted = {}
    for target in ("rate", "both"):
        model = LogisticRegression(C=10, solver="newton-cholesky").fit(table[names], table[target])
        values = np.round([*model.intercept_, *model.coef_[0]], 2).tolist()
        fitted[target] = dict(zip(["constant", *names], values, strict=True))
    return fitted


def cross_validated(table: pd.DataFrame, names: Sequence[str]) -> Signal:
    """Each strip's quality, by weights fitted without its host."""
    quality = np.zeros(len(table))
    for seen, unseen in GroupKFold(FOLDS).split(table, groups=table["host"]):
        for kind, own in table.iloc[seen].groupby("kind"):
            rows = unseen[table["kind"].iloc[unseen] == kind]
            odds = [log_odds(table.iloc[rows], w) for w in fit(own, names).values()]
            quality[rows] = expit(np.min(odds, axis=0))
    return quality


def report(table: pd.DataFrame, names: Sequence[str]) -> None:
    table = table.assign(quality=cross_validated(table, names))
    bins = table.groupby(pd.cut(table["quality"], np.linspace(0, 1, 6)), observed=True)
    print(bins.agg(strips=("both", "size"), said=("quality", "mean"), right=("both", "mean")))
    areas = {
        method: {i: roc_auc_score(own["both"], own[i]) for i in ["quality", *OTHER_INDICES]}
        | {"said": own["quality"].mean(), "right": own["both"].mean()}
        for method, own in [("all", table), *table.groupby("method")]
    }
    print("\nArea under the ROC curve\n", pd.DataFrame(areas).T.round(2))
    told = table.dropna()
    for method, own in told.groupby("method"):
        held, error = (own["track_sds"] < 1.96).mean(), own["track_hz"].median()
        print(f"{method}, trend(step=1): median error {error:.2f} Hz; {held:.0%} within 1.96 SD")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--write", action="store_true", help="replace the package's weights")
    write = parser.parse_args().write
    table = pd.concat(Parallel(-1)(map(delayed(strips_of), CASES)), ignore_index=True)
    names = [*table.columns[: table.columns.get_loc("rate")]]
    fitted = {kind: fit(own, names) for kind, own in table.groupby("kind")}
    print(pd.concat({kind: pd.DataFrame(w) for kind, w in fitted.items()}, axis=1), "\n")
    report(table, names)
    if write:
        quality.WEIGHTS_FILE.write_text(json.dumps(fitted, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
