"""The steps of lesson 10: from a catheter's spikes to a rate that knows when to stay silent."""

# The steps are written as a student would, so they return NumPy's floats.
# mypy: disable-error-code="return-value"

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.signal import find_peaks

from afteach.core import Mask, Signal
from afteach.course.lesson10.patients import CATHETER_FS, strip
from afteach.course.tasks import curves, described, expect, task

_NAN = np.nan
_GRID = np.arange(0, 16, 0.05)  # Hz
_TRUST = np.array([0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9])
_WRONG = np.array([1, 1, 0, 1, 0, 0, 0, 0], bool)


def _spikes(x: Signal, fs: float, rest: float = 0.1, share: float = 0.3) -> Signal:
    return find_peaks(x, height=share * x.max(), distance=max(1, round(rest * fs)))[0]


def _first_of_each(x: Signal, fs: float) -> Signal:
    times = [-np.inf]
    for time in _spikes(abs(x), fs, rest=0) / fs:
        times += [time] * bool(time - times[-1] >= 0.1)
    return np.array(times[1:])


def _draw_activations(ax: Axes, answer: Any) -> None:
    x = strip(0).electrogram[: 5 * CATHETER_FS]
    ax.plot(np.arange(len(x)) / CATHETER_FS, x, color="0.5", lw=0.7)
    ax.vlines(activations(x, CATHETER_FS), 1.5, 1.9, color="0.3", lw=4, alpha=0.4, label="target")
    if answer:
        ax.vlines(answer(x, CATHETER_FS), 1.5, 1.9, color="C1", label="yours")
    ax.set(xlim=(0, 5), xlabel="time (s)", ylabel="catheter (mV)")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)


@task(
    "10.activations",
    cases=lambda: [
        (np.array([0, 1, 0, -0.6, 0, 0, -0.9, 0, 0]), 40),
        (strip(0).electrogram, CATHETER_FS),
        (-strip(1).electrogram[::2], CATHETER_FS // 2),
        (np.array([0, 5, 0, 0, 0, 0, -1, 0, 0, 0, 0, 2, 0.0]), 40),
        (np.array([0, 0.5, 0, -1, 0, 0, 0, 0, 0.8, 0]), 40),
        described(
            "a largest spike that points down",
            np.array([0, 1, 0, 0, 0, 0, -5, 0, 0, 0, 0, 2, 0.0]),
            40,
        ),
    ],
    mistakes={
        "Those are sample numbers. Return seconds.": lambda x, fs: _spikes(abs(x), fs),
        "A spike may point down. Look for peaks in the absolute value.": (
            lambda x, fs: _spikes(x, fs) / fs
        ),
        "Each activation counts more than once. Keep the peaks 0.1 s apart.": (
            lambda x, fs: _spikes(abs(x), fs, rest=0) / fs
        ),
        "Noise counts too. Ask for 30% of the largest size.": (
            lambda x, fs: _spikes(abs(x), fs, share=0) / fs
        ),
        "The threshold is 30% of the largest spike, not 0.3 mV.": (
            lambda x, fs: _spikes(abs(x), fs, share=0.3 / abs(x).max()) / fs
        ),
        "Of peaks that are close together you keep the first. Keep the tallest.": (_first_of_each),
        "Your threshold is 30% of the highest value. The largest spike may point down: take the"
        " largest size.": ("np.max(size)", "np.max(electrogram)"),
        "You keep peaks 100 samples apart, which is 0.1 s at 1000 Hz only. Compute it from fs.": (
            "round(0.1 * fs)",
            "100",
        ),
        "You divide by 1000, which is right at 1000 Hz only. Use fs.": ("/ fs", "/ 1000"),
        "You multiply by fs. Seconds are samples over fs.": ("/ fs", "* fs"),
        "You look at the square, where 30% of the largest is 55% in size. Use the absolute "
        "value.": ("np.abs(electrogram)", "electrogram**2"),
        "`threshold` compares a peak with its two neighbours. The argument for its size is "
        "`height`.": ("height=height", "threshold=height"),
    },
    draw=_draw_activations,
    remark="No beats had to be cancelled: the catheter hardly sees the ventricles.",
)
def activations(electrogram: Signal, fs: float) -> Signal:
    """The time of each activation in s."""
    size = np.abs(electrogram)
    height = 0.3 * np.max(size)
    peaks = find_peaks(size, height=height, distance=round(0.1 * fs))[0]
    return peaks / fs


def _draw_rate(ax: Axes, answer: Any) -> None:
    times, missed = np.arange(60) / 6, np.arange(12)
    kept = [np.delete(times, 1 + 5 * np.arange(count)) for count in missed]
    curves(ax, missed, lambda step: [step(t) for t in kept], answer, spike_rate, marker="o")
    ax.set(xlabel="activations missed, of 60", ylabel="rate (Hz)", ylim=(4.5, 6.5))


@task(
    "10.spike_rate",
    cases=lambda: [
        (np.array([0, 0.2, 0.4, 0.8, 1.0]),),
        (np.delete(np.arange(40) / 7 + 3, [4, 9, 10, 30]),),
        (activations(strip(0).electrogram, CATHETER_FS),),
    ],
    mistakes={
        "Each missed activation lowers your rate. Find a typical interval that ignores them.": (
            lambda times: 1 / np.diff(times).mean()
        ),
        "That is the interval in s. The rate is one over it.": lambda t: np.median(np.diff(t)),
        "That is per minute. Return Hz.": lambda times: 60 * spike_rate(times),
        "A count of activations falls with each one missed. Find a typical interval.": (
            lambda times: len(times) / np.ptp(times)
        ),
        "The shortest interval is shorter than the typical one, since activations jitter.": (
            lambda times: 1 / np.diff(times).min()
        ),
        "You average the rates of single intervals, and each missed activation lowers that. "
        "Find a typical interval.": ("1 / np.median(intervals)", "np.mean(1 / intervals)"),
        "That is one over the median time. Take the intervals between the times first.": (
            "np.diff(times)",
            "times",
        ),
        "You count activations up to the last time, which falls with each one missed. Find a "
        "typical interval.": lambda times: len(times) / times[-1],
        "You correct a mean for one in ten missed, but the share differs from strip to strip. "
        "Find a typical interval.": ("np.median(intervals)", "(0.9 * np.mean(intervals))"),
        "You add a tenth to a mean rate, but the share missed differs from strip to strip. Find"
        " a typical interval.": ("1 / np.median", "1.1 / np.mean"),
        "That is the first interval alone. Find a typical one.": (
            "np.median(intervals)",
            "intervals[0]",
        ),
    },
    tolerance=0.02,
    draw=_draw_rate,
    remark="A missed activation doubles one interval, and the median hardly notices.",
)
def spike_rate(times: Signal) -> float:
    """Activations per second, though some were missed."""
    intervals = np.diff(times)
    return 1 / np.median(intervals)


def _of_those_told(skin: Signal, inside: Signal) -> tuple[float, float]:
    error = abs(skin - inside)[~np.isnan(skin)]
    return float(np.mean(error <= 0.5)), float(np.mean(error > 1))


def _draw_agreement(ax: Axes, answer: Any) -> None:
    silent = np.arange(10)
    skins = [np.where(np.arange(10) < count, _NAN, 6.0) for count in silent]
    right = lambda step: [100 * step(skin, np.full(10, 6.0))[0] for skin in skins]  # noqa: E731
    curves(ax, silent, right, answer, agreement, marker="o")
    ax.set(xlabel="strips without an answer, of 10", ylabel="right (%)", ylim=(0, 105))


@task(
    "10.agreement",
    cases=lambda: [
        (np.array([6.1, _NAN, 8.0, 5.3]), np.array([6.0, 6.0, 4.0, 6.0])),
        (np.array([3.0, _NAN, _NAN, 5.6, 6.2, 7.0]), np.full(6, 6.0) - 0.01),
        (np.array([5.1, 4.8, 5.3, _NAN, 9.9]), np.full(5, 5.0)),
        (
            np.where(np.arange(97) % 7, np.random.default_rng(0).normal(6, 1.2, 97), _NAN),
            np.full(97, 6.0),
        ),
    ],
    mistakes={
        "Strips without an answer have left your count. Divide by all strips.": _of_those_told,
        "You count a strip without an answer as wrong. It is neither right nor wrong.": (
            lambda a, b: (np.mean(abs(a - b) <= 0.5), np.mean(~(abs(a - b) <= 1)))
        ),
        "Too low is as wrong as too high. Take the absolute value.": (
            lambda a, b: (np.mean(a - b <= 0.5), np.mean(a - b > 1))
        ),
        "Not all that is not right is wrong. Count only errors over 1 Hz.": (
            lambda a, b: (np.mean(abs(a - b) <= 0.5), 1 - np.mean(abs(a - b) <= 0.5))
        ),
        "You count a strip without an answer as right. It is neither right nor wrong.": (
            "np.abs(skin - inside)",
            "np.nan_to_num(np.abs(skin - inside))",
        ),
        "The share that is wrong is still one of the answered strips. Divide by all strips.": (
            lambda *given: (
                agreement(*given)[0],
                _of_those_told(*given)[1],
            )
        ),
        "The share that is right is still one of the answered strips. Divide by all strips.": (
            lambda *given: (
                _of_those_told(*given)[0],
                agreement(*given)[1],
            )
        ),
        "Those are counts. Divide by the number of all strips.": lambda skin, inside: np.multiply(
            agreement(skin, inside), len(skin)
        ),
    },
    faulty=("    return", "    error = error[~np.isnan(error)]\n    return"),
    draw=_draw_agreement,
    remark="Now silence is neither right nor wrong, and a method cannot win by it.",
)
def agreement(skin: Signal, inside: Signal) -> tuple[float, float]:
    """The shares of all strips within 0.5 Hz, and off by over 1 Hz."""
    error = np.abs(skin - inside)
    return np.mean(error <= 0.5), np.mean(error > 1)


def _lines(*lines: tuple[float, float]) -> tuple[Signal, Signal]:
    bumps = [height * np.exp(-(((_GRID - at) / 0.3) ** 2)) for at, height in lines]
    return _GRID, 0.01 + np.sum(bumps, axis=0)


def _halved(f: Signal, power: Signal, share: float = 0.15, lowest: float = 3) -> float:
    peak = f[np.argmax(power * (f >= 3) * (f <= 10))]
    at_half, at_peak = np.interp([peak / 2, peak], f, power)
    return float(peak / 2 if peak / 2 >= lowest and at_half > share * at_peak else peak)


def _draw_fundamental(ax: Axes, answer: Any) -> None:
    heights = np.linspace(0.3, 2, 12)
    spectra = [_lines((4, 1), (8, height**2)) for height in heights]
    curves(ax, heights, lambda step: [step(*s) for s in spectra], answer, fundamental, marker="o")
    ax.set(xlabel="height of the overtone", ylabel="rate (Hz)", ylim=(0, 9))


@task(
    "10.fundamental",
    cases=lambda: [
        described(
            "a peak at 8 Hz, and just over a third of its power at 4 Hz",
            *_lines((4, 0.345), (8, 1)),
        ),
        described(
            "a peak at 7.4 Hz, and noise with a twentieth of its power at 3.7 Hz",
            *_lines((7.4, 1), (3.7, 0.04)),
        ),
        described("a peak at 5 Hz, and T waves below 3 Hz", *_lines((5, 1), (2.5, 0.6), (1, 3))),
        described(
            "a peak at 4.4 Hz, and a higher one beyond 10 Hz",
            *_lines((4.4, 1), (8.8, 0.5), (12, 2)),
        ),
        described(
            "a faint spectrum, with a peak at 9.2 Hz and 0.36 of its power at 4.6 Hz",
            _GRID,
            _lines((4.6, 0.36), (9.2, 1))[1] / 500,
        ),
        described(
            "a strong spectrum, with a peak at 6.4 Hz and nothing at its half",
            _GRID,
            500 * _lines((6.4, 1))[1],
        ),
        described(
            "a peak at 8.4 Hz, 0.36 of its power at 4.2 Hz, and a large drift at 1 Hz",
            *_lines((4.2, 0.36), (8.4, 1), (1, 9)),
        ),
        described(
            "a peak at 8.15 Hz, whose half has 0.6 of its power but lies between two of the "
            "`frequencies`",
            *_lines((4.075, 0.6), (8.15, 1)),
        ),
        described(
            "a peak at 7 Hz, nothing at its half, and a rival at 5 Hz", *_lines((7, 1), (5, 0.6))
        ),
    ],
    later=lambda: [described("a strip of the clinic", *strip(0)[2:])],
    mistakes={
        "You never halve, not even where the half has a third of the peak's power or more.": (
            partial(_halved, share=np.inf)
        ),
        "You halve whenever the half is 3 Hz or more, even if it has only a twentieth of the "
        "peak's power.": (partial(_halved, share=0)),
        "You halve a peak at 5 Hz to 2.5, where T waves lie. No atrial rate is below 3 Hz.": (
            partial(_halved, lowest=0)
        ),
        "You always halve, whatever lies at the half.": partial(_halved, share=0, lowest=0),
        "That is the highest point of the whole spectrum. Seek the peak from 3 to 10 Hz only.": (
            lambda f, power: f[power.argmax()]
        ),
        "You halve where the half has more power than some fixed value. Power has no fixed "
        "scale: compare it with that of the peak.": (
            lambda f, power: _halved(f, power, 0.15 / power[(f >= 3) & (f <= 10)].max())
        ),
        "You compare the half with the highest point of the whole spectrum, which may be slow "
        "drift. Compare it with the peak.": (
            lambda f, power: _halved(
                f, power, 0.15 * power.max() / power[(f >= 3) & (f <= 10)].max()
            )
        ),
        "You halve only if the half has well over a third of the peak's power. A true "
        "fundamental may have just a third.": (partial(_halved, share=0.45)),
        "You halve where the half is weak, and not where it is strong.": (
            lambda f, power: (
                (top := _halved(f, power, np.inf))
                / (2 if top >= 6 and _halved(f, power) == top else 1)
            )
        ),
        "You halve where the half has a twentieth of the peak's power, which noise can give it."
        " Ask for more.": partial(_halved, share=0.02),
    },
    tolerance=0.02,
    draw=_draw_fundamental,
    remark="How much power you ask for at the half is a choice, and the clinic will test it.",
)
def fundamental(frequencies: Signal, power: Signal) -> float:
    """The highest peak of 3-10 Hz, or half of it if there is a peak too."""
    return _halved(frequencies, power)


def _share(f: Signal, power: Signal, rate: float, orders: Any = (1, 2), top: float = 20) -> float:
    near = np.any([abs(f - k * rate) <= 0.5 for k in orders], axis=0)
    band = (f >= 3) & (f <= top)
    return float(power[near & band].sum() / power[band].sum())


def _stops_at_3_hz(answer: Any) -> None:
    """Ask this apart from the cases, so that it hides no other mistake."""
    f, power = _lines((3.4, 1), (6.2, 1))
    below = 5 * ((f > 2.6) & (f < 2.9))
    before, after = (answer(f.copy(), p, 3.12) for p in (power.copy(), power + below))
    expect(
        not (isinstance(after, float) and after > 1 >= before),
        "At a rate of 3.12 Hz, power from below 3 Hz lifts your share above 1. Leave that power "
        "out, above the line as well as below it.",
    )


def _draw_trust(ax: Axes, answer: Any) -> None:
    rivals = np.linspace(0, 2, 11)
    spectra = [_lines((6, 1), (4, height), (8.5, height)) for height in rivals]
    curves(ax, rivals, lambda step: [step(*s, 6) for s in spectra], answer, trust, marker="o")
    ax.set(xlabel="height of two rival peaks", ylabel="trust", ylim=(0, 1))


@task(
    "10.trust",
    cases=lambda: [
        (*_lines((4, 0.4), (8, 1), (1, 2)), 4.02),
        (*_lines((6, 1), (9, 1)), 6.02),
        described("power beyond 10 Hz", *_lines((5, 1), (10, 0.5), (13, 0.7), (2.5, 0.4)), 5.02),
    ],
    mistakes={
        "The overtone belongs to the f-waves. Count it too.": partial(_share, orders=[1]),
        "Only the overtone is counted. Count the rate itself too.": partial(_share, orders=[2]),
        "Your whole takes in what lies below 3 Hz.": (
            lambda f, p, rate: _share(f, p, rate) * p[f >= 3].sum() / p.sum()
        ),
        "Your whole ends at 10 Hz. It runs from 3 Hz upwards.": (
            "power[is_counted]",
            "power[is_counted & (frequencies <= 10)]",
        ),
        "You count only from 3 to 10 Hz. Count from 3 Hz upwards.": (
            "frequencies >= 3",
            "(frequencies >= 3) & (frequencies <= 10)",
        ),
        "You look at half the rate. The overtone is at twice the rate.": ("2 * rate", "rate / 2"),
        "Your windows are 0.5 Hz wide in all. They reach 0.5 Hz to each side.": lambda f, p, rate: (
            p[(abs(f - rate) <= 0.25) | (abs(f - 2 * rate) <= 0.25)].sum() / p[f >= 3].sum()
        ),
        "You count frequencies. Add up their power.": lambda f, p, rate: trust(
            f, np.ones(len(f)), rate
        ),
        "You take means. Add up the power, above the line and below it.": (
            "np.sum(power[is_near & is_counted]) / np.sum(",
            "np.mean(power[is_near & is_counted]) / np.mean(",
        ),
        "You square `power`, which is a power already.": lambda f, p, rate: trust(f, p**2, rate),
        "Your window at the overtone reaches 1 Hz to each side. It too reaches 0.5 Hz.": (
            "frequencies - 2 * rate",
            "frequencies / 2 - rate",
        ),
    },
    tolerance=0.01,
    verify=_stops_at_3_hz,
    draw=_draw_trust,
    remark="It is highest for one clear rhythm, and falls with every rival.",
)
def trust(frequencies: Signal, power: Signal, rate: float) -> float:
    """The share of the power above 3 Hz within 0.5 Hz of the rate or of its double."""
    is_near = (np.abs(frequencies - rate) <= 0.5) | (np.abs(frequencies - 2 * rate) <= 0.5)
    is_counted = frequencies >= 3
    return np.sum(power[is_near & is_counted]) / np.sum(power[is_counted])


def _draw_trade(ax: Axes, answer: Any) -> None:
    curves(ax, _TRUST, lambda s: [s(_TRUST, _WRONG, t) for t in _TRUST], answer, trade, marker="o")
    ax.set(xlabel="least trust", ylabel="share", title="Coverage (upper) and error")


@task(
    "10.trade",
    cases=lambda: [
        (_TRUST, _WRONG, 0.4),
        (_TRUST[::-1], _WRONG, 0.55),
        (np.random.default_rng(0).random(53), np.random.default_rng(1).random(53) < 0.3, 0.35),
    ],
    later=lambda: [described("a limit that no strip reaches", _TRUST, _WRONG, 0.95)],
    mistakes={
        "The error is a share of the answers given, not of all strips.": (
            lambda t, wrong, least: (np.mean(t >= least), np.mean(wrong & (t >= least)))
        ),
        "A strip whose trust equals the threshold is answered.": (
            lambda t, wrong, least: trade(t, wrong, least + 1e-9)
        ),
        "You keep the strips below the threshold.": (
            lambda t, wrong, least: (np.mean(t < least), wrong[t < least].mean())
        ),
        "You count wrong strips that get no answer. Count only those that do.": (
            lambda t, wrong, least: (np.mean(t >= least), wrong.sum() / np.sum(t >= least))
        ),
        "Your error is that of all strips, answered or not. Keep to the answered ones.": (
            "wrong[answered]",
            "wrong",
        ),
        "That is the share of the wrong strips that get an answer. Divide by the answered ones.": (
            "wrong[answered]",
            "answered[wrong]",
        ),
        "That is the share of the answers that are right.": ("wrong[answered]", "~wrong[answered]"),
    },
    draw=_draw_trade,
    remark="Always quote both: either alone is easy to make perfect.",
)
def trade(trusts: Signal, wrong: Mask, least: float) -> tuple[float, float]:
    """The share of strips that is answered, and the share of those answers that is wrong."""
    answered = trusts >= least
    coverage = np.mean(answered)
    return coverage, np.mean(wrong[answered])
