"""Lesson 05: constrained ICA, step by step."""

# A mistake is written in terms of the step that it decorates, whose type mypy does not know yet.
# mypy: disable-error-code="has-type"

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from afteach.beats import detect_beats
from afteach.core import Beats, Indices, Mask, Signal
from afteach.course.figures import read_only
from afteach.course.tasks import curves, described, expect, task
from afteach.course.tasks.stages import Calls, leads, number, returned, use_of, which
from afteach.course.tasks.whole import whole
from afteach.display.style import COLORS
from afteach.extractors.constrained_ica import between_beats
from afteach.preprocessing import band_pass
from afteach.recording import Recording
from afteach.simulation import simulate
from afteach.studies import llinares

Step = Callable[..., Any]

FS = 200  # Hz, as in the chapter
MIXING = np.array([[1, 0.3], [0.6, 1]])  # of the two-lead example: ventricles, atria
ANGLES = np.arange(-45, 136)  # degrees from the direction of the beats
LAGS = np.arange(0, 41, 2)  # samples: to 0.2 s, about one f-wave
TYPICAL_SEED = 8  # of 20, a patient on whom cFastICA and qrs_t both have about their median r
_REPEATS = 100


class TwoLeads(NamedTuple):
    """The smallest case: leads `x`, and `z`, whitened and turned to put the beats on axis 0."""

    x: Signal
    z: Signal


class TwelveLeads(NamedTuple):
    """The lesson's patient, filtered to 0.5-40 Hz, and what the method knows of it."""

    ecg: Recording
    beats: Beats
    z: Signal
    quiet: Mask
    centre: float


@cache
def two_leads() -> TwoLeads:
    """One ventricular and one atrial source, mixed into two leads."""
    ecg = simulate(10, fs=FS, leads="II", wander=0, muscle=0, seed=1)
    assert ecg.truth is not None
    sources = np.column_stack([ecg.signals - ecg.truth, 3 * ecg.truth])
    sources -= sources.mean(axis=0)
    z = whiten(sources @ MIXING.T)
    return TwoLeads(sources @ MIXING.T, z @ _rotation(z, sources / sources.std(axis=0)))


@cache
def twelve_leads(seed: int = TYPICAL_SEED) -> TwelveLeads:
    """Ten seconds of a simulated patient with ectopic beats."""
    raw = llinares.simulated("ectopic beats", seed)
    signals = band_pass(raw.signals, FS, 0.5, 40, order=2).round(3)  # a recorder keeps whole µV
    ecg = Recording(signals, FS, raw.leads, raw.annotations, raw.truth, raw.name)
    beats = detect_beats(ecg)
    return TwelveLeads(read_only(ecg), beats, whiten(signals), *between_beats(ecg, "V1", beats))


def direction(degrees: float) -> Signal:
    """The unit vector at that angle."""
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def kurtoses(degrees: Any) -> Signal:
    """The kurtosis of the two-lead example in each direction."""
    return np.mean((two_leads().z @ direction(degrees)) ** 4, axis=0) - 3


def top() -> float:
    """The angle of the highest kurtosis: not quite 0°, as ten seconds are a finite sample."""
    return float(ANGLES[kurtoses(ANGLES).argmax()])


def walk(move: Step, start: float, steps: int) -> Signal:
    """The angles that `w = move(z, w)` visits in the two-lead example; w and -w count as one."""
    path = [direction(start)]
    for _ in range(steps):
        path.append(unit(np.asarray(move(two_leads().z, path[-1]), float)))
    x, y = np.transpose(path)
    return (np.degrees(np.arctan2(y, x)) - ANGLES[0]) % 180 + ANGLES[0]


def unit(w: Signal) -> Signal:
    """`w` scaled to length 1."""
    return w / np.linalg.norm(w)


def _rotation(z: Signal, target: Signal) -> Signal:
    """The rotation or reflection that brings the cloud `z` closest to `target`."""
    left, _, right = np.linalg.svd(z.T @ target)
    return left @ right


def _directions() -> list[tuple[Signal, Signal]]:
    rng = np.random.default_rng(0)
    return [
        (two_leads().z, direction(70)),
        (two_leads().z[:1500], direction(-20)),
        (twelve_leads().z, unit(rng.normal(size=8))),
    ]


def _clouds() -> list[tuple[Signal]]:
    twelve = twelve_leads().ecg.signals
    return [
        described("two leads", two_leads().x[::4] + [0.3, -0.2]),
        described("twelve leads, a hundredth of their size", twelve / 100),
        described("twelve leads in µV", twelve * 1000),
    ]


def _one_lead(*arguments: Any) -> list[tuple[Any, ...]]:
    """What a step gets from those patients of the scoreboard who have a single lead."""
    return [
        described(
            "one lead, as some patients of the scoreboard have",
            whiten(two_leads().x[:1999, :1]),
            *arguments,
        )
    ]


def _is_white(answer: Step) -> None:
    for (x,) in _clouds():
        z, rank = np.asarray(answer(x.copy())), whiten(x).shape[1]
        expect(z.ndim == 2 and len(z) == len(x), "Return one row for each sample, as x has.")
        expect(np.isfinite(z).all(), f"With {x.shape[1]} leads, it gives NaN or infinity.")
        expect(
            z.shape[1] == rank,
            f"These {x.shape[1]} leads, which reach {abs(x).max():.2g}, have {rank} axes that "
            "hold signal, and you return "
            f"{z.shape[1]}.",
        )
        expect(abs(z.mean(axis=0)).max() < 1e-6, "Your columns do not have the mean 0.")
        products = z.T @ z / len(z)
        power = np.diag(products)
        expect(
            abs(products - np.diag(power)).max() < 0.005 * power.max(),
            "The columns are still correlated.",
        )
        expect(
            abs(power - 1).max() < 0.005,
            f"The columns' powers run from {power.min():.3g} to {power.max():.3g}, and "
            "should be 1.",
        )
        wanted = whiten(x)
        expect(
            np.std(z @ _rotation(z, wanted) - wanted) < 0.01,
            "The columns are white, but they are not sums of the leads along the strongest axes.",
        )


def _draw_white(axes: Any, answer: Step | None) -> None:
    x, z = two_leads()
    axes[0].plot(*x.T, ".", color=COLORS["ecg"], markersize=2)
    axes[0].set(xlabel="$x_1$ (mV)", ylabel="$x_2$ (mV)", xlim=(-1, 2.2), ylim=(-0.5, 1.25))
    axes[0].set(title="the leads", aspect="equal")
    axes[1].plot(*z.T, ".", color=COLORS["truth"], alpha=0.2, markersize=9, label="target")
    if answer:
        yours = np.asarray(answer(x))
        yours = yours @ _rotation(yours, z)
        axes[1].plot(*yours.T, ".", color=COLORS["atrial"], markersize=2, label="yours")
    axes[1].set(xlabel="$z_1$", ylabel="$z_2$", xlim=(-5, 10), ylim=(-4, 4), aspect="equal")
    axes[1].set_title("whitened, and turned to lie flat")
    axes[1].legend()


def _by_covariance_matrix(x: Signal) -> Signal:
    centred = x - np.mean(x, axis=0)
    powers, axes = np.linalg.eigh(np.cov(centred.T))
    kept = powers > 4e-6 * np.max(powers)
    return centred @ axes[:, kept] / np.sqrt(powers[kept])


@task(
    "5.whiten",
    verify=_is_white,
    draw=_draw_white,
    columns=2,
    height=2.9,
    remark="Any rotation of your z is just as white. Choosing among them is the rest of ICA.",
    cases=_clouds,
    also_right=[_by_covariance_matrix],
    mistakes={
        "The powers are means over time, and you have sums. Divide the matrix by len(x).": (
            " / len(x)",
            "",
        ),
        "Your limit is 4e-6 itself. It is 4e-6 times the largest power.": (" * np.max(powers)", ""),
        "Each lead's mean is still in it.": (" - np.mean(x, axis=0)", ""),
        "You subtract one mean for all leads together. Each lead has its own: axis=0.": (
            ", axis=0",
            "",
        ),
        "You subtract the mean across the leads. Each lead's own mean runs through time: axis=0.": (
            "axis=0",
            "axis=1, keepdims=True",
        ),
        "The means are out of your matrix, but still in the leads that you turn.": (
            "centred @ axes",
            "x @ axes",
        ),
        "You divide by the powers. Divide by their square roots.": (
            "np.sqrt(powers[kept])",
            "powers[kept]",
        ),
        "You use the rows of the matrix that `eigh` returns. The axes are its columns.": (
            "axes[:, kept]",
            "axes[kept].T",
        ),
        "You keep every axis, also those whose power is below 4e-6 times the largest.": (
            "powers > 4e-6 * np.max(powers)",
            "powers > -np.inf",
        ),
    },
    later=_one_lead,
    tolerance=0.005,
    canonical=lambda z: np.asarray(z)[:20] @ np.asarray(z)[:20].T,
)
def whiten(x: Signal) -> Signal:
    """Samples × leads in; samples × components out, uncorrelated and of unit power."""
    centred = x - np.mean(x, axis=0)
    powers, axes = np.linalg.eigh(centred.T @ centred / len(x))
    kept = powers > 4e-6 * np.max(powers)
    turned = centred @ axes[:, kept]
    return turned / np.sqrt(powers[kept])


def _gradient(z: Signal, w: Signal) -> Signal:
    return 4 * (z @ w) ** 3 @ z / len(z)


def _draw_climb(ax: Any, answer: Step | None) -> None:
    ax.plot(ANGLES, kurtoses(ANGLES), color=COLORS["muted"])
    for step, label, color, size in (
        (climb, "target", "truth", 11),
        (answer, "yours", "atrial", 4),
    ):
        if step:
            path = walk(lambda z, w, step=step: step(z, w, 0.004), 70, 30)
            style = {"color": COLORS[color], "markersize": size, "alpha": 0.4 if size > 4 else 1}
            ax.plot(path, kurtoses(path), "o", label=label, **style)
    ax.set(xlabel="angle of w (degrees)", ylabel="kurtosis", title="30 steps from 70°, rate 0.004")
    ax.legend()


def _by_means(z: Signal, w: Signal, rate: float) -> Signal:
    y = z @ w
    gradient = 4 * np.mean(y**3 * z.T, axis=1)
    stepped = w + rate * gradient
    return stepped / np.linalg.norm(stepped)


@task(
    "5.climb",
    cases=lambda: [(*c, rate) for c, rate in zip(_directions(), (0.01, 0.2, 0.003), strict=True)],
    also_right=[_by_means],
    mistakes={
        "The new w must have length 1 again: divide by its norm.": (
            lambda z, w, rate: w + rate * _gradient(z, w)
        ),
        "You walk downhill. Add the gradient.": lambda z, w, rate: unit(w - rate * _gradient(z, w)),
        "The derivative of y⁴ is 4y³: the 4 is missing.": (
            lambda z, w, rate: unit(w + rate * _gradient(z, w) / 4)
        ),
        "E is a mean over time, and you have a sum. Divide by len(z).": (
            lambda z, w, rate: unit(w + rate * _gradient(z, w) * len(z))
        ),
        "Your gradient is one number. The chain rule multiplies each y³ by its own row of z.": (
            lambda z, w, rate: unit(w + rate * 4 * np.mean((z @ w) ** 3))
        ),
        "Your gradient is a sum over time, and lacks the 4. It is 4 E[y³ z].": (
            "4 * (y**3 @ z) / len(z)",
            "y**3 @ z",
        ),
        "You multiply by w. The chain rule multiplies each y³ by its own row of z.": (
            "(y**3 @ z) / len(z)",
            "np.mean(y**3) * w",
        ),
        "Your mean runs over the axes too, so the gradient is one number. Average over time "
        "only: axis=0.": ("(y**3 @ z) / len(z)", "np.mean(y**3 * z.T)"),
        "The derivative of y⁴ is 4y³, not 3y³.": ("4 *", "3 *"),
        "You scale the gradient to length 1 before the step. Scale only the result.": (
            "rate * gradient",
            "rate * unit(gradient)",
        ),
        "You multiply z by y⁴ itself. Its derivative is 4y³.": ("4 * (y**3", "(y**4"),
        "Your gradient has 3y². That is the derivative of y³; that of y⁴ is 4y³.": (
            "4 * (y**3",
            "3 * (y**2",
        ),
    },
    draw=_draw_climb,
    remark="That is already ICA: it unmixes the leads knowing neither the sources nor A.",
)
def climb(z: Signal, w: Signal, rate: float) -> Signal:
    """One step up the kurtosis of z @ w."""
    y = z @ w
    gradient = 4 * (y**3 @ z) / len(z)
    stepped = w + rate * gradient
    return stepped / np.linalg.norm(stepped)


def _draw_pull(ax: Any, answer: Step | None) -> None:
    slow = walk(lambda z, w: climb(z, w, 0.004), 50, 10)
    ax.plot(slow, "s-", color=COLORS["muted"], markersize=4, label="climb, rate 0.004")
    curves(ax, None, lambda pull: walk(pull, 50, 10), answer, ica_pull, marker="o")
    ax.set(xlabel="step", ylabel="angle of w (degrees)", title="The beats are at 0°")


def _pull(z: Signal, w: Signal, g: Step, slope: Step) -> Signal:
    return g(z @ w) @ z / len(z) - np.mean(slope(g(z @ w))) * w


@task(
    "5.ica_pull",
    cases=lambda: [(np.array([[1.0, 0], [0, 2]]), np.array([1.0, 0])), *_directions()],
    later=lambda: _one_lead(np.ones(1)),
    mistakes={
        "Leave the result as it is, not of length 1: the prior will be added to it.": (
            lambda z, w: unit(ica_pull(z, w))
        ),
        "The second term is missing: subtract E[1 − tanh² y] w.": (
            lambda z, w: _pull(z, w, np.tanh, lambda g: 0)
        ),
        "The second term is subtracted, not added.": (
            lambda z, w: _pull(z, w, np.tanh, lambda g: g**2 - 1)
        ),
        "The slope of tanh y is 1 − tanh² y: the square is missing.": (
            lambda z, w: _pull(z, w, np.tanh, lambda g: 1 - g)
        ),
        "The first E is a mean over time, and you have a sum. Divide by len(z).": (
            lambda z, w: _pull(z, w, np.tanh, lambda g: 0) * (len(z) - 1) + ica_pull(z, w)
        ),
        "Your first mean runs over the axes too, so it is one number. Average over time only: "
        "axis=0.": ("np.tanh(y) @ z / len(z)", "np.mean(np.tanh(y) * z.T)"),
        "Both E are means over time, and you have sums. Divide by len(z).": lambda z, w: (
            len(z) * ica_pull(z, w)
        ),
        "You square the mean of tanh y. Square first, and then take the mean.": (
            "np.mean(1 - np.tanh(y) ** 2)",
            "1 - np.mean(np.tanh(y)) ** 2",
        ),
        "The square covers the 1 too. The slope is 1 − tanh² y.": (
            "1 - np.tanh(y) ** 2",
            "(1 - np.tanh(y)) ** 2",
        ),
        "Your first term is a sum over time, averaged over the axes. Keep one number for each "
        "axis, and divide by len(z).": ("np.tanh(y) @ z / len(z)", "np.mean(np.tanh(y) @ z)"),
    },
    draw=_draw_pull,
    remark="Repeat it and normalise, and you have FastICA. There is no rate to choose.",
)
def ica_pull(z: Signal, w: Signal) -> Signal:
    """The FastICA term of eq. 11."""
    y = z @ w
    pull = np.tanh(y) @ z / len(z)
    drag = np.mean(1 - np.tanh(y) ** 2)
    return pull - drag * w


def _in_band(z: Signal, fs: float, centre: float, half_width: float) -> Any:
    return np.fft.rfft(z, axis=0)[abs(np.fft.rfftfreq(len(z), 1 / fs) - centre) <= half_width]


def _across_the_leads(z: Signal, fs: float, centre: float, half_width: float) -> Signal:
    inside = np.fft.fft(z)[abs(np.fft.fftfreq(len(z), 1 / fs) - centre) <= half_width]
    return 2 * (inside.conj().T @ inside).real / len(z) ** 2


def _draw_share(ax: Any, answer: Step | None) -> None:
    def shares(step: Step) -> Signal:
        w = direction(ANGLES)  # type: ignore[arg-type]
        return np.real(np.sum(w * (step(two_leads().z, FS, 6, 0.85) @ w), axis=0))

    curves(ax, ANGLES, shares, answer, band_matrix)
    ax.set(xlabel="angle of w (degrees)", ylabel="wᵀSw", title="Share of power in 6 ± 0.85 Hz")


@task(
    "5.band_matrix",
    faulty=("Z.conj().T", "Z.T"),
    cases=lambda: [  # no frequency of the FFT lies on an edge of these bands
        (np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]]), 4, 1.0, 0.5),
        (two_leads().z, 200, 6.0, 0.85),
        (two_leads().z[:1000], 250, 4.5, 1.6),
        (twelve_leads().z, 200, 7.2, 0.45),
    ],
    later=lambda: _one_lead(250.0, 6.1, 0.85),
    mistakes={
        "Divide by N², not by N. (The chapter has the same slip.)": (
            lambda z, *band: band_matrix(z, *band) * len(z)
        ),
        "The 2 is missing: it stands for the negative frequencies.": (
            lambda *given: band_matrix(*given) / 2
        ),
        "Power is Z times its conjugate. Exactly one of the two factors must be conjugated, "
        "before they are multiplied.": (
            lambda z, *band: 2 * (_in_band(z, *band).T @ _in_band(z, *band)).real / len(z) ** 2
        ),
        "Your FFT runs along each row, across the axes. Pass axis=0, so that it runs through "
        "time.": _across_the_leads,
        "Keep only the real part.": (
            lambda z, *band: 2 * _in_band(z, *band).conj().T @ _in_band(z, *band) / len(z) ** 2
        ),
        "The band reaches half_width to each side of the centre.": (
            lambda z, fs, centre, half_width: band_matrix(z, fs, centre, half_width / 2)
        ),
        "Magnitudes lose the phase between the axes. Multiply by the conjugate instead.": (
            lambda z, *band: 2 * (size := abs(_in_band(z, *band))).T @ size / len(z) ** 2
        ),
        "The real part comes too early: the imaginary parts of Z hold power too.": (
            lambda z, *band: 2 * (real := _in_band(z, *band).real).T @ real / len(z) ** 2
        ),
        "You take the size of Z.T @ Z. The conjugate must come before the product.": (
            "(Z.conj().T @ Z).real",
            "abs(Z.T @ Z)",
        ),
        "You take the size of the real part, and the conjugate is still missing.": (
            "(Z.conj().T @ Z).real",
            "abs((Z.T @ Z).real)",
        ),
        "You take the size of each entry. Take the real part, which may be negative.": (
            "(Z.conj().T @ Z).real",
            "abs(Z.conj().T @ Z)",
        ),
    },
    draw=_draw_share,
    remark="This hill has its top at 90°, on the f-waves, where the kurtosis had a flat valley.",
)
def band_matrix(z: Signal, fs: float, centre: float, half_width: float) -> Signal:
    """S, for which w @ S @ w is the share of the power of z @ w in centre ± half_width."""
    frequencies = np.fft.rfftfreq(len(z), 1 / fs)
    Z = np.fft.rfft(z, axis=0)[abs(frequencies - centre) <= half_width]
    return 2 * (Z.conj().T @ Z).real / len(z) ** 2


def search(weight: float, half_width: float = 0.85) -> tuple[Signal, Signal, Signal, float]:
    """The arguments of `find_source` for the lesson's patient, starting from V1."""
    ecg, _, z, _, centre = twelve_leads()
    return z, unit(z.T @ ecg.lead("V1")), band_matrix(z, FS, centre, half_width), weight


def _repeat(w: Signal, move: Step) -> Signal:
    for _ in range(_REPEATS):
        w = unit(move(w))
    return w


def _signed(w: Signal) -> Signal:
    return w * np.sign(w[np.argmax(np.abs(w))])


def _draw_sources(axes: Any, answer: Step | None) -> None:
    time, z = twelve_leads().ecg.time, twelve_leads().z

    def source(step: Step, weight: float) -> Signal:
        return z @ _signed(step(*search(weight)))

    for ax, weight in zip(axes, (0, 4), strict=True):
        curves(ax, time, partial(source, weight=weight), answer, find_source)
        ax.set(ylabel="y", title=f"λ = {weight}")
    axes[1].set_xlabel("time (s)")


@task(
    "5.find_source",
    cases=lambda: [search(4), search(2.5, 1.5), search(0)],
    later=lambda: _one_lead(np.ones(1), np.full((1, 1), 0.1), 4),
    mistakes={
        "The prior, weight * S @ w, has no effect on your result.": lambda z, w, S, _: find_source(
            z, w, S, 0
        ),
        "Multiply the prior by `weight`.": lambda z, w, S, _: find_source(z, w, S, 1),
        "That is where one step leads. Each of the 100 should start from the w of the one "
        "before.": (lambda z, w, S, weight: unit(ica_pull(z, w) + weight * S @ w)),
        "Add the two terms first, and only then divide by the length.": (
            lambda z, w, S, weight: _repeat(w, lambda w: unit(ica_pull(z, w)) + weight * S @ w)
        ),
        "Return the direction w, not the source z @ w.": lambda z, *rest: z @ find_source(z, *rest),
        "S acts on the pull in your loop. Both terms must start from the same w.": (
            lambda z, w, S, weight: _repeat(
                w, lambda w: (np.eye(len(w)) + weight * S) @ ica_pull(z, w)
            )
        ),
        "You add the update to the old w. It replaces w.": ("w = pull +", "w = w + pull +"),
        "The pull is that of the first w throughout. Compute it afresh in every turn.": (
            lambda z, w, S, weight: _repeat(w, lambda new: ica_pull(z, w) + weight * S @ new)
        ),
        "The prior is that of the first w throughout. Compute S @ w afresh in every turn.": (
            lambda z, w, S, weight: _repeat(w, lambda new: ica_pull(z, new) + weight * S @ w)
        ),
        "The weight multiplies the pull. It belongs to the prior.": (
            "pull + weight * (S @ w)",
            "weight * pull + S @ w",
        ),
    },
    canonical=_signed,
    tolerance=2e-3,  # lets a loop stop as soon as w stands still
    draw=_draw_sources,
    rows=2,
    height=3.6,
    remark="Without the prior it finds beats; with it, f-waves.",
)
def find_source(z: Signal, w: Signal, S: Signal, weight: float) -> Signal:
    """The direction at which eq. 11 settles, starting from `w`."""
    for _ in range(100):
        pull = ica_pull(z, w)
        w = pull + weight * (S @ w)
        w = w / np.linalg.norm(w)
    return w


def _scalings() -> list[tuple[Signal, Signal, Mask]]:
    ecg, _, z, quiet, _ = twelve_leads()
    y = z @ find_source(*search(4))
    first = np.arange(len(y)) < 1500
    return [(y, ecg.lead("V1"), quiet), (-2 * y, ecg.lead("II") + 0.1, quiet & first)]


def _draw_millivolts(ax: Any, answer: Step | None) -> None:
    time = twelve_leads().ecg.time[:1000]
    curves(ax, time, lambda f: np.multiply(1000, f(*_scalings()[0]))[:1000], answer, in_millivolts)
    ax.set(xlabel="time (s)", ylabel="V1 (µV)")


def _by_covariance(y: Signal, x: Signal, quiet: Mask) -> Signal:
    source = y[quiet] - np.mean(y[quiet])
    lead = x[quiet] - np.mean(x[quiet])
    c = (source @ lead) / (source @ source)
    return c * y


@task(
    "5.in_millivolts",
    cases=_scalings,
    also_right=[_by_covariance],
    later=lambda: [
        described("a source that is the lead itself", _scalings()[0][1], *_scalings()[0][1:])
    ],
    mistakes={
        "You fit over all samples, where the lead's QRS swamps the fit. Use the quiet ones.": (
            lambda y, x, quiet: np.polyfit(y, x, 1)[0] * y
        ),
        "The line needs its constant b: the TQ intervals do not lie at 0 mV.": (
            lambda y, x, quiet: (y[quiet] @ x[quiet]) / (y[quiet] @ y[quiet]) * y
        ),
        "A ratio of SDs cannot mend the sign, and takes noise for f-waves. Fit a line.": (
            lambda y, x, quiet: x[quiet].std() / y[quiet].std() * y
        ),
        "Return c * y alone: b is baseline, not f-waves.": (
            lambda y, x, quiet: np.polyval(np.polyfit(y[quiet], x[quiet], 1), y)
        ),
        "The line is the wrong way round: fit the lead as a function of the source.": (
            lambda y, x, quiet: np.polyfit(x[quiet], y[quiet], 1)[0] * y
        ),
        "Those are the quiet samples only. Fit on them, but scale all of y.": (
            lambda y, x, quiet: in_millivolts(y, x, quiet)[quiet]
        ),
        "You scale by the line's constant b. `np.polyfit` returns the slope first.": (
            "c * y",
            "_ * y",
        ),
        "You fit under the beats. `quiet` is already True in the TQ intervals.": (
            lambda y, x, quiet: in_millivolts(y, x, ~quiet)
        ),
        "That is the factor c. Return c * y.": ("c * y", "c"),
        "You scale by the correlation, which has no unit. Use the slope of the line.": (
            "c * y",
            "np.corrcoef(y[quiet], x[quiet])[0, 1] * y",
        ),
        "Multiplying by the mask leaves zeros in the fit. Pick the quiet samples with y[quiet].": (
            "y[quiet], x[quiet]",
            "y * quiet, x * quiet",
        ),
        "Your covariance divides by n − 1 and your variance by n. Use the same for both.": (
            "c * y",
            "c * y * quiet.sum() / (quiet.sum() - 1)",
        ),
    },
    draw=_draw_millivolts,
    remark="One number, learnt between the beats, scales the source under them too.",
)
def in_millivolts(y: Signal, x: Signal, quiet: Mask) -> Signal:
    """The source `y`, scaled to fit the lead `x` where `quiet` is True."""
    c, _ = np.polyfit(y[quiet], x[quiet], 1)
    return c * y


def arrows(z: Signal, w: Signal, lags: Indices) -> Signal:
    """R_τ w for each lag, as rows. The delay wraps round at the ends."""
    return np.array([np.roll(z @ w, lag) @ z / len(z) for lag in lags])


def _lengths(z: Signal, w: Signal, lags: Indices) -> Signal:
    return np.linalg.svd(arrows(z, w, lags), compute_uv=False)


def _draw_misfit(ax: Any, answer: Step | None) -> None:
    angles, z = ANGLES[::3], two_leads().z
    curves(ax, angles, lambda f: [f(z, direction(a), LAGS) for a in angles], answer, misfit)
    ax.set(xlabel="angle of w (degrees)", ylabel="misfit", title="Beats at 0°, f-waves at 90°")


@task(
    "5.misfit",
    cases=lambda: [
        (*case, lags)
        for case, lags in zip(_directions(), (LAGS, np.array([3, 9, 20]), LAGS[:12]), strict=True)
    ],
    mistakes={
        "Leave out the first singular value: it is the part along the line.": (
            lambda *given: np.sum(_lengths(*given) ** 2)
        ),
        "Square the singular values before you add them.": lambda *given: _lengths(*given)[
            1:
        ].sum(),
        "With more than two leads, every singular value after the first counts.": (
            lambda *given: _lengths(*given)[1] ** 2
        ),
        "E is a mean over time, and you have a sum. Divide by len(z).": (
            lambda z, w, lags: misfit(z, w, lags) * len(z) ** 2
        ),
        "y is delayed, not advanced: np.roll(y, lag).": lambda z, w, lags: misfit(z, w, -lags),
        "That is the part along the line, the first singular value. Add up the others.": (
            "sizes[1:]",
            "sizes[:1]",
        ),
        "You leave out the last singular value. The largest comes first.": (
            "sizes[1:]",
            "sizes[:-1]",
        ),
        "You delay by 0, 1, 2 and so on. Use the `lags` themselves.": (
            "in lags",
            "in range(len(lags))",
        ),
        "You delay z and y alike, so no delay is left between them.": (
            "@ z /",
            "@ np.roll(z, lag, axis=0) /",
        ),
        "You cut off the ends instead of wrapping round. Delay with `np.roll`.": (
            "np.roll(y, lag) @ z / len(z)",
            "y[: len(z) - lag] @ z[lag:] / len(z)",
        ),
    },
    draw=_draw_misfit,
    remark="Two valleys, one for each source. Here the f-waves are as plain as the beats.",
)
def misfit(z: Signal, w: Signal, lags: Indices) -> float:
    """How far the arrows R_τ w are from lying on one line: the sum of their squared distances."""
    y = z @ w
    rows = np.array([np.roll(y, lag) @ z / len(z) for lag in lags])
    sizes = np.linalg.svd(rows, compute_uv=False)
    return np.sum(sizes[1:] ** 2)


def _start(calls: Calls) -> str:
    z, w = calls["find_source"][0][:2]
    towards = {f"the direction of {name}": unit(z.T @ x) for name, x in leads(calls).items()}
    return which(unit(w), towards) if len(w) > 1 else ""  # on one axis, all leads point alike


def _centre(calls: Calls) -> tuple[str, bool]:
    centre = calls["band_matrix"][0][2]
    return f"{centre:.3g} Hz", centre == calls["between_beats"][0][-1][1]


def _source(calls: Calls) -> str:
    z, start, *_, w = calls["find_source"][0]
    known = {
        "z @ w, the source": z @ w,
        "z @ w, with w from before the search": z @ start,
        "w itself": w,
    }
    return which(calls["in_millivolts"][0][0], known | leads(calls))


def _mask(calls: Calls) -> str:
    quiet = calls["between_beats"][0][-1][0]
    known = {
        "the quiet ones": 1.0 * quiet,
        "those that are not quiet": 1.0 - quiet,
        "all": 1.0 + 0 * quiet,
    }
    return which(1.0 * calls["in_millivolts"][0][2], known)


def _whitened(calls: Calls) -> dict[str, Signal]:
    signals = calls["method"][0][0].signals
    known = {"the leads as they came": signals, "the leads, transposed": signals.T}
    if "whiten" in calls:
        known["the whitened leads"] = calls["whiten"][0][-1]
    return known | leads(calls)


@whole(
    "5.my_cfastica",
    "twelve leads",
    "The beats cancel, and no template was drawn.",
    seconds=12,
    mistakes={
        "B and λ have changed places: the half width is 0.85 Hz, and the weight is 4.": (
            "0.85)\n    w = find_source(z, unit(z.T @ x), S, 4",
            "4)\n    w = find_source(z, unit(z.T @ x), S, 0.85",
        ),
        "You fit the size under the beats. `quiet` is already True in the TQ intervals.": (
            "x, quiet)",
            "x, ~quiet)",
        ),
    },
    stages={
        "`whiten`": use_of("whiten"),
        "what it gets": lambda calls: which(calls["whiten"][0][0], _whitened(calls)),
        "what `band_matrix` gets": lambda calls: which(
            calls["band_matrix"][0][0], _whitened(calls)
        ),
        "its sampling rate": lambda calls: f"{calls['band_matrix'][0][1]:g} Hz",
        "its centre": _centre,
        "its half width, B": number("band_matrix", 3, 0.7, 1.1),
        "`find_source`": use_of("find_source"),
        "what it searches": lambda calls: which(calls["find_source"][0][0], _whitened(calls)),
        "its start": _start,
        "its weight, λ": number("find_source", 3, 3, 5),
        "`in_millivolts`": use_of("in_millivolts"),
        "what it scales": _source,
        "what it fits that to": lambda calls: which(calls["in_millivolts"][0][1], leads(calls)),
        "the samples of the fit": _mask,
        "what is returned": returned("in_millivolts"),
    },
)
def my_cfastica(ecg: Recording, lead: str, beats: Beats) -> Signal:
    """The source that eq. 11 finds from `lead`, at its size there."""
    x, z = ecg.lead(lead), whiten(ecg.signals)
    quiet, centre = between_beats(ecg, lead, beats)
    S = band_matrix(z, ecg.fs, centre, 0.85)
    w = find_source(z, unit(z.T @ x), S, 4)
    return in_millivolts(z @ w, x, quiet)
