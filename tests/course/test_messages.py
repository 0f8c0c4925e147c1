"""What a check says of real attempts: nothing false, and no tick for what breaks a later cell."""

import re

import nbformat
import numpy as np
import pytest

from afteach.course.files import lessons
from afteach.course.lesson import Steps
from afteach.course.lesson01 import tasks as lesson01
from afteach.course.lesson02 import tasks as lesson02
from afteach.course.lesson03 import tasks as lesson03
from afteach.course.lesson04 import tasks as lesson04
from afteach.course.lesson05 import tasks as lesson05
from afteach.course.lesson07 import tasks as lesson07
from afteach.course.lesson10 import tasks as lesson10
from afteach.course.tasks import judge, tasks
from afteach.course.tasks.form import in_form

NOTEBOOK = {  # what the lessons' own cells define
    "rls": lesson03.rls,
    "cancel_each": lesson04.cancel_each,
    "between_beats": lesson05.between_beats,
    "learn": lesson07.learn,
    "figures": lesson07.figures,
    "resample": lesson07.resample,
    "highest": lambda f, power: f[np.argmax(power * (f >= 3) * (f <= 10))],
    "W_in": np.random.default_rng(0).uniform(-1, 1, (100, 3)),
    "W": np.random.default_rng(1).uniform(-0.17, 0.17, (100, 100)),
}
SEARCH = """best, found = 0, 0
    for shift in shifts:
        left = np.sum((beat - np.roll(template, shift)) ** 2)
        if left < best:
            best, found = left, shift
    return found
    left ="""
# The task, a change to its worked answer, and words of the message.
ATTEMPTS = [
    (
        "0.keep_band",
        "(f < low) | (f > high)",
        "(f > low) | (f < high)",
        "(f < high)` is always True",
    ),
    ("1.best_shift", "left =", SEARCH, "`left < best` is always False"),
    ("1.steepness", "np.gradient(x)", "np.diff(x, prepend=x[0])", "✓"),
    ("1.my_abs", "subtract_average", "subtract_scaled", "✓"),
    ("1.my_abs", "round(0.5 * ecg.fs), round(0.1 * ecg.fs)", "125, 25", "fits that rate only"),
    ("2.residue", "np.abs(qrs).max()", "abs(qrs.max())", "take the sizes first"),
    (
        "2.my_esaf",
        "    return",
        "    onsets = beats.samples - round(0.1 * ecg.fs)\n"
        "    return mine.eesaf(ecg.lead(0), onsets, beats.labels == 'V', n_taps, 0.2)\n    return",
        "≠ windows that run off the signal: 1 at the start",
    ),
    ("2.my_esaf", "round(0.5 * ecg.fs)", "500", "≠ each window ends: 488 samples (1.95 s)"),
    ("2.my_esaf", "round(0.5 * ecg.fs)", "round(0.05 * ecg.fs)", "≠ each window ends: 0 samples"),
    (
        "2.my_esaf",
        "    return",
        "    at = beats.samples[1:-1] - delay\n"
        "    return mine.esaf(ecg.lead(0), at, round(0.6 * ecg.fs), 0.2)\n    return",
        "last two beats",
    ),
    ("3.rls_step", "np.outer(u, u)", "u.T @ u", "one number"),
    (
        "3.my_esn",
        "    x_r =",
        "    lead, reference = reference, lead\n    x_r =",
        "cancels: lead V6",
    ),
    ("3.my_esn", " / np.percentile(np.abs(ecg.lead(reference)), 99.5)", "", "four times as large"),
    ("3.my_esn", "ecg.lead(lead))", "ecg.lead(lead) / 10)", "cancels: lead V1 times 0.1"),
    ("4.my_svd", ".copy()", "", "writes into the patient's own signal"),
    ("4.my_svd", "each(x[rows[ectopic]])", "each(np.vstack([*x[rows[ectopic]]]))", "list is empty"),
    ("5.whiten", "x.T @ x / len(x)", "np.cov(x.T)", "with one lead"),
    ("5.whiten", " / len(x)", "", "Divide the matrix by len(x)"),
    ("5.whiten", " * powers.max()", "", "times the largest power"),
    ("5.my_cfastica", "ecg.lead(lead)", "ecg.signals[:, lead]", "`lead` is the string 'V1'"),
    ("5.my_cfastica", "ecg.fs", "200", "≠ its sampling rate: 200 Hz"),
    ("5.my_cfastica", "x, quiet)", "x, ~quiet)", "`quiet` is already True"),
    (
        "7.posterior_sd",
        "K @ np.linalg.solve(K + np.diag(distrust), K)",
        "K @ K @ np.linalg.inv(K + np.diag(distrust))",
        "two K side by side",
    ),
    ("7.my_bayes", "append(", "append(r - ", "r minus the means"),
    (
        "9.cross_validate",
        "group in np.unique(groups)",
        "group in range(len(groups))",
        "higher number",
    ),
    ("9.cross_validate", "np.unique(groups)", "range(len(groups) ** 2)", "numbered up to 5000"),
    ("10.activations", "size.max()", "electrogram.max()", "may point down"),
    ("10.fundamental", "> 0.15 *", ">= 1 / 3 *", "✓"),
    (
        "10.fundamental",
        "    return",
        "    at_half = power[frequencies == peak / 2].sum()\n    return",
        "between two of the `frequencies`",
    ),
    ("4.asci", "/ lengths if", "/ np.linalg.norm(t_a) * np.linalg.norm(t_b) if", "needs brackets"),
    ("4.asci", "lengths > 0", "t_a.sum() != 0 and t_b.sum() != 0", "as often as down"),
    ("10.trust", "near & whole", "near", "from below 3 Hz"),
    ("10.trust", "frequencies >= 3", "frequencies > 3", "✓"),
    ("10.trust", "frequencies - 2 * rate", "frequencies / 2 - rate", "1 Hz to each side"),
    ("1.place_beats", "zeros(n)", "zeros(n + len(shape) - 1)", "Keep the first n"),
    ("2.learn_weight", "(value - weight)", "(value - weight) ** 2", "the squared error"),
    ("2.lms_step", "weights @ recent", "weights[::-1] @ recent", "with the last input"),
    ("2.esaf", "mu * error", "mu * (atrial[onset : onset + n_taps] - template)", "no copy"),
    ("2.esaf", "x.copy()", "np.zeros(len(x))", "30 of 30 values differ"),
    (
        "3.inputs_from",
        "column_stack([reference, slope, curvature])",
        "reshape([reference, slope, curvature], (-1, 3))",
        "does not transpose",
    ),
    (
        "3.inputs_from",
        "np.diff(slope, prepend=0)",
        "slope + np.r_[0, slope[:-1]]",
        "the one two before it",
    ),
    (
        "3.reservoir",
        "W @ r + W_in @ inputs[n])",
        "W * r + W_in @ inputs[n])\n        row = np.concatenate([r, inputs[n]])",
        "(from `r = alpha * r + (1 - alpha) * np.tanh(W * r",
    ),
    (
        "4.best_direction",
        "for _ in range(steps):\n        sizes = rows @ w\n        w = sizes @ rows",
        "total = 0\n    for _ in range(steps):\n        w = total = total + rows @ w @ rows",
        "afresh in each step",
    ),
    ("5.ica_pull", "g @ z / len(z)", "np.mean(z.T @ g)", "averaged over the axes"),
    ("6.subtract_median", "    template =", "    *onsets, _ = onsets\n    template =", "last beat"),
    (
        "6.peak_frequency",
        "[band][magnitude[band].argmax()]",
        "[int(low) + magnitude[band].argmax()]",
        "which is in Hz",
    ),
    ("7.covariance_at", "    return", "    both[-1] = False\n    return", "last pair"),
    (
        "7.my_bayes",
        "    return resample(np.concatenate(means)",
        "    out = np.array([])\n    np.append(out, means)\n    return resample(out",
        "An array is empty.\n",
    ),
    ("8.sampling_rate", "1000 / ordinary", "1 / (steps < 2 * np.median(steps))", "of the mask"),
    (
        "8.against_zeros",
        "np.exp(np.log(shares).mean())",
        "shares.prod() ** 1 / len(shares)",
        "with the brackets",
    ),
    ("9.fit", "(y - chance) @ X / len(y)", "np.mean(y - chance) * X.mean(0)", "the mean row"),
    ("9.cross_validate", "groups == group", "np.where(groups == group)[0]", "Only on a mask"),
    (
        "7.covariance_at",
        "    end =",
        "    at = [n for n in range(len(r)) if quiet[n] and quiet[n - lag]]\n"
        "    return np.mean([r[n] * r[n - lag] for n in at])\n    end =",
        "or a negative index",
    ),
    (
        "9.p_wave",
        "(np.corrcoef(rows).sum() - n) / (n * n - n)",
        "np.mean([np.corrcoef(rows)[i, j] for i in range(n) for j in range(i, n)])",
        "Your triangle takes in the diagonal",
    ),
    (
        "7.coverage",
        "abs(truth - mean) < 1.96 * sd",
        "[z > -1.96 or z < 1.96 for z in (truth - mean) / sd]",
        "1.0.\n`z > -1.96 or z < 1.96` is always True",
    ),
    # Slips that no task lists.
    ("7.blend", "K / (K + D)", "K / K + D", "missing brackets"),
    ("7.learn_distrust", "residuals**2)", "residuals) ** 2", "a bracket in the wrong place"),
    ("2.lms_step", "mu * error", "error", "a part left out"),
    ("2.learn_weight", "weight + mu", "mu", "`weight = mu * error` for `weight += mu * error`"),
    ("4.best_direction", "np.linalg.norm(w)", "np.sum(w**2)", "a missing root"),
    ("8.cancel", "return atrial", "return x", "`x` comes back as it went in"),
    ("9.qrs_match", "table, -1", "table, np.nan", "NaN"),
    ("4.asci", "(np.abs(b) > band)", "np.arange(len(b))", "expected"),
    ("6.pure_segment", ".argmax()", ".max()", "`last` is 310 (from `last = np.diff(peaks).max()`)"),
]


def worked_answer(name):
    lesson, function = name.split(".")
    text = "".join(cell.source for cell in nbformat.read(lessons()[int(lesson)], 4).cells)
    return re.search(rf"```python\n(def {function}\(.*?)```", text, re.S)[1]


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        pytest.param(*row, marks=[pytest.mark.slow] * (".my_" in row[0]), id=row[0])
        for row in ATTEMPTS
    ],
)
def test_what_an_attempt_is_told(name, old, new, words, cell):
    code = worked_answer(name)
    assert old in code
    answer = cell(code.replace(old, new, 1), mine=Steps(name.split(".")[0]), **NOTEBOOK)
    verdict = judge(name, answer)
    assert verdict.outcome == ("correct" if words == "✓" else "wrong")
    assert words in verdict.message, verdict.message
    assert not re.search("rfftfreq|too small|a square", verdict.message)


@pytest.mark.parametrize(
    ("name", "old", "new", "untrue"),
    [
        ("8.sampling_rate", "ordinary.mean()", "(sum(ordinary) // len(ordinary))", "np.min"),
        ("10.trade", "answered.mean()", "len(answered) / len(trusts)", "np.max"),
        ("10.trust", "(abs(frequencies - rate) <= 0.5) | (abs", "(", "bracket"),
        (
            "7.coverage",
            "abs(truth - mean) < 1.96 * sd",
            "[t > 0 or t < 1 for t in truth]",
            "`t < 1`",
        ),
        pytest.param(
            "5.my_cfastica",
            "ecg.signals",
            "ecg.lead(lead)[:, None]",
            "direction of lead",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_cause_that_fits_only_by_chance_is_not_named(name, old, new, untrue, cell):
    code = worked_answer(name).replace(old, new, 1)
    verdict = judge(name, cell(code, mine=Steps(name.split(".")[0]), **NOTEBOOK))
    assert verdict.outcome == "wrong" and untrue not in verdict.message, verdict.message


def test_a_ticked_step_cannot_alter_what_a_later_cell_gives_it():
    def shadow(arrows, direction):
        arrows[:] = 0
        return arrows @ direction

    arrows = np.ones((2, 3))
    in_form(tasks(0)["0.shadow"], shadow)(arrows, [1, 0, 0])
    assert arrows.all()


def test_a_function_without_any_variable_is_told_of_its_arguments():
    def blend():
        return np.zeros(2)

    assert "takes 0 positional arguments" in judge("7.blend", blend).message


def test_thresholds_must_follow_the_size_of_the_signal():
    def activations(x, fs):
        return lesson10.find_peaks(abs(x), height=0.3, distance=round(0.1 * fs))[0] / fs

    def fundamental(f, power):
        peak = f[np.argmax(power * (f >= 3) * (f <= 10))]
        return peak / 2 if peak >= 6 and np.interp(peak / 2, f, power) > 0.15 else peak

    assert "not 0.3 mV" in judge("10.activations", activations).message
    assert "no fixed scale" in judge("10.fundamental", fundamental).message


def windowed(before, after):
    def my_abs(ecg, beats):
        n, onsets = round((before + after) * ecg.fs), beats.samples - round(before * ecg.fs)
        return lesson01.subtract_average(np.pad(ecg.lead(0), n), onsets + n, n)[n:-n]

    return my_abs


def without_the_edge_beats(ecg, beats):
    onsets, n = beats.samples - round(0.1 * ecg.fs), round(0.5 * ecg.fs)
    return lesson01.subtract_average(
        ecg.lead(0), onsets[(onsets >= 0) & (onsets + n <= len(ecg))], n
    )


def test_a_method_may_skip_the_beats_whose_windows_do_not_fit():
    assert judge("1.my_abs", without_the_edge_beats).outcome == "correct"


def slow_learner(ecg, beats):
    onsets = beats.samples[1:-1] - 20
    return lesson02.eesaf(ecg.lead(0), onsets, beats.labels[1:-1] == "V", 125, 0.01)


def blank_between(ecg, beats):
    inside = lesson01.place_beats(np.ones(125), beats.samples + 100, len(ecg) + 250)[125:-125]
    return lesson01.my_abs(ecg, beats) * (inside > 0)


def lead_as_reference(ecg, lead, reference):
    return lesson03.best_fixed(lesson03.inputs_from(ecg.lead(lead))[:, 1:], ecg.lead(lead))


def samples_of_1000_hz(ecg, beats):
    return lesson01.subtract_average(ecg.lead(0), beats.samples[1:-3] - 100, 500)


def over_the_beats_themselves(ecg, beats):
    return ecg.lead(0) - len([beat for beat in beats if beat > 30])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [
        ("1.my_abs", windowed(0, 0.5), "≠ each window starts: 0 samples"),
        ("1.my_abs", windowed(0.1, 0.1), "≠ each window ends: 25 samples"),
        ("1.my_abs", lambda ecg: 1.01 ** np.arange(len(ecg)), "a hundred times as large"),
        ("1.my_abs", blank_between, "the output is 0"),
        ("2.my_esaf", slow_learner, "≠ the learning rate: 0.01"),
        (
            "5.my_cfastica",
            lambda ecg, lead, beats: lesson05.my_cfastica(ecg, "V1", beats),
            "same for lead II",
        ),
        ("1.my_abs", samples_of_1000_hz, "≠ each window ends: 400 samples (1.60 s)"),
        ("1.my_abs", over_the_beats_themselves, "in `.samples`"),
        ("3.my_esn", lead_as_reference, "drives the neurons: lead V1"),
    ],
)
def test_what_a_whole_method_is_told(name, answer, words):
    verdict = judge(name, answer)
    assert verdict.outcome == "wrong" and words in verdict.message, verdict.message
