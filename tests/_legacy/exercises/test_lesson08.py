"""The checks of lesson 08 name the usual mistakes."""

import numpy as np
import pytest

from afteach._legacy.exercises import check


def subtract(ecg, beats, fs=None, scale=True, edges=True):
    fs, x = fs or ecg.fs, ecg.signals[:, 0]
    rows = beats.samples[:, None] + np.arange(round(-0.1 * fs), round(0.4 * fs))
    template, atrial = x.take(rows, mode="clip").mean(axis=0), x.copy()
    for row in rows:
        inside = (row >= 0) & (row < len(x)) if edges else slice(None)
        beat, h = x[row[inside]], template[inside]
        atrial[row[inside]] -= (beat @ h / (h @ h) if scale else 1) * h
    return atrial


@pytest.mark.parametrize(
    "name, answer, words",
    [
        ("8.1", lambda t: 1000 / np.median(np.diff(t)), "rounding"),
        ("8.1", lambda t: 1000 / np.mean(np.diff(t)), "lost a run"),
        ("8.1", lambda t: 1000 / np.sort(np.diff(t))[:-1].mean(), "several runs"),
        ("8.2", lambda d, bits, span: d * span / 2**bits, "is 0 mV"),
        ("8.2", lambda d, bits, span: (d - 2 ** (bits - 1)) * span / 2**bits, "wrap round"),
        ("8.2", lambda d, bits, span: (d / 2**bits - 0.5) * span, "NaN"),
        ("8.3", lambda ecg, beats: np.zeros(len(ecg)), "gone too"),
        ("8.3", lambda ecg, beats: subtract(ecg, beats, scale=False), "changing size"),
        ("8.3", lambda ecg, beats: subtract(ecg, beats, fs=250), "1000 Hz"),
        ("8.3", lambda ecg, beats: subtract(ecg, beats, edges=False), "very edge"),
    ],
)
def test_mistakes(capsys, name, answer, words):
    check(name, answer)
    said = capsys.readouterr().out
    assert said.startswith("✗") and words in said
