"""Right and wrong answers to the tasks of lesson 00, as students write them."""

import numpy as np


def by_fft(keep):
    def answer(x, fs, low, high):
        f = np.fft.fftfreq(len(x), 1 / fs)
        return np.fft.ifft(np.fft.fft(x) * keep(f, low, high)).real

    return answer


def by_rfft(drop, spacing=lambda fs: 1 / fs):
    def answer(x, fs, low, high):
        spectrum = np.fft.rfft(x)
        spectrum[drop(np.fft.rfftfreq(len(x), spacing(fs)), low, high)] = 0
        return np.fft.irfft(spectrum, len(x))

    return answer


def outside(f, low, high):
    return (f <= low) | (f >= high)


RIGHT = {
    "0.shadow": [
        lambda arrows, d: [np.dot(arrow, d) / np.sqrt(d @ d) for arrow in arrows],
        lambda arrows, d: (arrows * d).sum(axis=1) / np.linalg.norm(d),
    ],
    "0.keep_band": [
        by_rfft(outside),
        by_fft(lambda f, low, high: (abs(f) >= low) & (abs(f) <= high)),
    ],
}
WRONG = {
    "0.shadow": [
        (lambda arrows, d: arrows.dot(d), "Divide that by its length"),
        (lambda arrows, d: arrows @ d / np.sum(d**2), "Take the root"),
        (lambda arrows, d: np.abs(arrows @ d) / np.linalg.norm(d), "Keep the sign"),
        (lambda arrows, d: arrows @ d / d.sum(), "0.shadow"),
    ],
    "0.keep_band": [
        (by_rfft(outside, lambda fs: fs), "Nothing is left"),
        (by_rfft(lambda f, low, high: (f < low) & (f > high)), "Nothing is removed"),
        (by_rfft(lambda f, low, high: (f > low) & (f < high)), "You remove the band"),
        (by_fft(lambda f, low, high: (f >= low) & (f <= high)), "negative frequency"),
        (by_rfft(lambda f, *_: outside(f, 4, 9)), "differ"),
    ],
}
