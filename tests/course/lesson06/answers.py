"""Right and wrong answers to the tasks of lesson 06, as students write them."""

import statistics

import numpy as np
from scipy.signal import periodogram


def bounds(after=0.5, before=0.12, whole=int, pick=max):
    def answer(peaks, fs):
        a, b = pick(zip(peaks[:-1], peaks[1:], strict=True), key=lambda pair: pair[1] - pair[0])
        return whole(a + after * fs), whole(b - before * fs)

    return answer


def subtracting(average=np.median, start=np.copy, shorter=0):
    def answer(x, onsets):
        rows = onsets[:, None] + np.arange(min(np.diff(onsets)) - shorter)
        out = start(x)
        out[rows] = x[rows] - average(x[rows], axis=0)
        return out

    return answer


def by_samples(x, onsets):
    out = x.copy()
    for i in range(min(np.diff(onsets))):
        out[onsets + i] -= statistics.median(x[onsets + i])
    return out


def by_scipy(x, fs, low, high, seconds=20):
    f, power = periodogram(x, fs, nfft=max(len(x), seconds * fs))
    return f[np.argmax(power * (f > low) * (f < high))]


def by_hand(x, fs, low, high):
    power = abs(np.fft.fft(np.append(x, np.zeros(20 * fs - len(x))))) ** 2
    return max(range(round(20 * low), round(20 * high) + 1), key=power.__getitem__) / 20


def each_second(peak=by_scipy, band=(3, 10), count=lambda x, fs: len(x) // fs):
    return lambda x, fs: [peak(x[k * fs :][:fs], fs, *band) for k in range(count(x, fs))]


def ratio(size):
    return lambda before, pure, after: np.mean([size(before), size(after)]) / size(pure)


def agreement(spread):
    return lambda pure, cancelled: (np.mean(cancelled) - np.mean(pure), spread(cancelled - pure))


RIGHT = {
    "6.pure_segment": [bounds(), lambda peaks, fs: np.array(bounds(whole=round)(peaks, fs))],
    "6.subtract_median": [subtracting(), by_samples],
    "6.peak_frequency": [by_scipy, by_hand],
    "6.peak_per_second": [
        each_second(),
        lambda x, fs: [by_hand(row, fs, 3, 10) for row in x[: len(x) // fs * fs].reshape(-1, fs)],
    ],
    "6.size_ratio": [ratio(np.std), ratio(lambda x: np.linalg.norm(x) / len(x) ** 0.5)],
    "6.limits": [
        agreement(lambda d: 1.96 * statistics.stdev(d)),
        agreement(lambda d: 1.96 * np.sqrt(np.sum((d - d.mean()) ** 2) / (len(d) - 1))),
    ],
}
WRONG = {
    "6.pure_segment": [
        (bounds(whole=float), "integers"),
        (bounds(before=-0.12), "stop before"),
        (bounds(0, 0), "the two beats"),
        (bounds(pick=min), "is expected"),
    ],
    "6.subtract_median": [
        (subtracting(np.mean), "Take the median"),
        (subtracting(shorter=1), "differ"),
        (subtracting(start=np.zeros_like), "output is 0"),
        (subtracting(start=lambda x: x), "alters the `x`"),
    ],
    "6.peak_frequency": [
        (lambda *given: by_scipy(*given, seconds=0), "Without padding"),
        (lambda *given: by_scipy(*given, seconds=10), "is expected"),
        (lambda x, fs, *_: by_scipy(x, fs, 3, 10), "Use `low` and `high`"),
        (lambda x, fs, low, _: by_scipy(x, fs, low, fs), "is expected"),
        (lambda x, fs, _, high: by_scipy(x, fs, 0, high), "is expected"),
    ],
    "6.peak_per_second": [
        (each_second(band=(4, 9)), "4.05 where 3.45"),
        (each_second(band=(0, 10)), "differ"),
        (each_second(band=(3, 20)), "differ"),
        (each_second(count=lambda x, fs: round(len(x) / fs)), "Drop what is left"),
    ],
    "6.size_ratio": [
        (ratio(lambda x: np.mean(x**2)), "ratio of powers"),
        (ratio(lambda x: np.sqrt(np.sum(x**2))), "not their sum"),
        (ratio(np.ptp), "is expected"),
        (lambda before, pure, _: np.std(before) / np.std(pure), "Only `before`"),
    ],
    "6.limits": [
        (agreement(lambda d: 1.96 * np.std(d)), "ddof=1"),
        (agreement(statistics.stdev), "1.96"),
        (agreement(lambda d: 2 * statistics.stdev(d)), "not 2"),
    ],
}
