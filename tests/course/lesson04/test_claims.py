"""Lesson 04, on twenty simulated patients and on named real ones."""

import numpy as np
import pandas as pd
import pytest

import afteach as af
from afteach.course.lesson04 import figures
from afteach.course.lesson04 import tasks as steps
from afteach.extractors import ectopic_svd
from afteach.studies import martinez

pytestmark = pytest.mark.slow

SEEDS = range(20)


def cancel(stack, similar):
    return figures.left_by_rank(stack, similar[:, :15])[0]


def ranked(scores):
    np.fill_diagonal(scores, -np.inf)
    return np.argsort(-scores)


def whole_method(x, peaks):
    """The lesson's `my_svd`, with ASCI for all beats at once."""
    x, rows = x.copy(), peaks[:, None] + figures.WINDOW
    flags = steps.find_ectopics(areas_of(x, peaks), 1.5)
    stack = x[rows[flags]]
    scores = np.array([ectopic_svd.asci(stack, beat, abs(beat).max() / 4) for beat in stack])
    x[rows[flags]] = cancel(stack, ranked(scores))
    normal = x[rows[~flags]]
    w = steps.best_direction(normal, 20)
    x[rows[~flags]] = [steps.subtract_fit(beat, w) for beat in normal]
    return x


def areas_of(x, peaks):
    return np.array([steps.area(x[at + figures.QRS], figures.FS) for at in peaks])


def register_scores(seed):
    beats = figures.beats(seed)
    areas, normal = areas_of(figures.three_foci(seed).lead(0), beats.samples), beats.labels == "N"
    progress = np.linspace(0, 1, len(areas))
    late = normal & (progress > 0.5)
    strict = steps.find_ectopics(areas, 1.1)
    return {
        "wrong": np.mean(steps.find_ectopics(areas, 1.5) == normal),
        "slow": steps.find_ectopics(areas * 3**progress, 1.5)[late].mean(),
        "sudden": steps.find_ectopics(areas * 3.0 ** (progress > 0.5), 1.5)[late].mean(),
        "strict": strict[normal].mean(),
        "strict_but_fixed": np.mean(areas[normal] >= 1.1 * areas[normal].mean()),
    }


def template_scores(seed):
    stack, similar = figures.ectopic_rows(seed)[0], figures.ranking(seed)
    shapes = figures.roomy_ectopics(seed).shapes
    means = stack[similar[:, :15]].mean(axis=1)
    means /= np.linalg.norm(means, axis=1, keepdims=True)
    by_lot = (shapes[:, None] == shapes) + np.random.default_rng(0).random((len(stack),) * 2)
    order = np.arange(len(stack), dtype=float)
    left = {
        "asci": cancel(stack, similar),
        "mean": np.array([steps.subtract_fit(*pair) for pair in zip(stack, means, strict=True)]),
        "pearson": cancel(stack, ranked(np.corrcoef(stack))),
        "unchosen": cancel(stack, ranked(-abs(order[:, None] - order))),
        "five": cancel(stack, similar[:, :5]),
        "five_by_lot": cancel(stack, ranked(by_lot)[:, :5]),
    }
    scores = {}
    for name, rows in left.items():
        _, scores[f"{name}_kept"], scores[name] = figures.judged(rows, seed).values()
    second = np.linalg.svd(stack[similar[:, :15]], full_matrices=False)[2][:, 1:3]
    power, hz = abs(np.fft.rfft(second, 1000)) ** 2, np.fft.rfftfreq(1000, 1 / figures.FS)
    return scores | {"ripple": power[..., (hz > 3) & (hz < 9)].sum() / power.sum()}


def method_scores(seed):
    ecg, beats, truth = figures.three_foci(seed), figures.beats(seed), figures.truth(seed)
    estimates = {
        "zeros": 0 * truth,
        "rival": figures.rival(seed),
        "built": whole_method(ecg.lead(0), beats.samples),
        "package": af.extract(ecg, "ectopic_svd", preprocess=False).atrial,
    }
    normal = beats.samples[beats.labels == "N", None] + figures.QRS
    at_normal = {f"{k}_normal": figures.rms((v - truth)[normal]) for k, v in estimates.items()}
    return {name: figures.rms(atrial - truth) for name, atrial in estimates.items()} | at_normal


@pytest.fixture(scope="module")
def table():
    return pd.DataFrame([register_scores(s) | template_scores(s) | method_scores(s) for s in SEEDS])


@pytest.mark.parametrize(
    ("claim", "patients"),
    [
        ("wrong < 0.05", 20),
        ("slow < 0.1 and sudden == 1", 20),
        ("strict > 1.5 * strict_but_fixed", 20),
        ("ripple > 0.5", 18),
        ("built < 0.75 * rival", 20),
        ("0.6 * zeros < built < 1.5 * zeros", 18),
        ("package < built", 18),
        ("rival_normal > 2 * package_normal", 20),
        ("five_kept < five_by_lot_kept", 20),
        ("abs(mean - asci) < (unchosen - asci) / 3", 18),
        ("0.7 * asci < pearson < 1.15 * asci", 18),
    ],
)
def test_over_twenty_patients(table, claim, patients):
    assert table.eval(claim).sum() >= patients, table.round(2).to_string()


def test_the_sweeps():
    rer, kept, error = (column.unstack() for _, column in figures.sweep().items())
    assert (np.diff(rer.loc["rank"], axis=0) > 0).all()
    assert (np.diff(kept.loc["rank"], axis=0) < 0).all() and (kept.loc["rank", 15] < 15).all()
    assert 0 < np.sum(error.loc["rank", 2] < error.loc["rank", 1]) < 10
    assert (error.loc["rank"].loc[5:] > error.loc["rank", 1]).all(axis=None)
    assert (kept.loc["look-alikes", 15] < 92).all()
    assert error.loc["look-alikes"].mean(axis=1).idxmin() in (10, 15)
    assert (error.loc["look-alikes"].loc[[1, 40]] > error.loc["look-alikes", 15]).all(axis=None)


def test_the_quick_templates_are_the_packages():
    stack, similar = figures.ectopic_rows()[0], figures.ranking()[:, :15]
    for rank in (1, 4, 15):
        wanted = stack[3] - ectopic_svd.svd_template(stack[similar[3]], stack[3], rank)
        got = figures.left_by_rank(stack, similar)[rank - 1, 3]
        np.testing.assert_allclose(got, wanted, atol=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_line_fits_two_arms(seed):
    (_, one, _), (_, two, vectors) = (np.linalg.svd(figures.tiny_beats(k, seed)) for k in (0, 1))
    assert two[1] > 4 * one[1]
    assert -25 < np.degrees(np.arctan(vectors[0, 1] / vectors[0, 0])) < 30


def test_the_running_patient(running_error):
    def built(ecg, lead, beats):
        inside = (beats.samples >= 30) & (beats.samples < len(ecg) - 110)
        return whole_method(ecg.lead(lead), beats.samples[inside])

    assert running_error() < running_error(built) < 0.6 * running_error("asvc")


def test_the_ectopic_stage_doubles_rer_in_every_record(physionet):
    each = martinez.rer_by_record()
    assert list(each.index) == [f"mitdb/{n}" for n in (201, 203, 210, 217, 219, 221)]
    assert (each.ectopic_svd > 2 * each.asvc).all()


def test_whole_shapes_beat_any_vote(physionet):
    table = martinez.confusion()
    assert table.attrs["records"] == [f"mitdb/{n}" for n in (201, 203, 210, 219, 221, 222)]
    assert table.loc["rules, 1 of 5", "predictivity %"] < 50
    assert table.loc["rules, 2 of 5", "sensitivity %"] < 50
    mistakes = table["V missed"] + table["N as V"]
    assert list(mistakes.sort_values().index[:2]) == ["shape, both leads", "shape, first lead"]


def test_the_bare_rule_5_traps_itself_in_record_221(physionet):
    ecg = af.load("mitdb/221")
    x, normal = ectopic_svd.prepare(ecg).lead(0), ecg.annotations.labels == "N"
    _, width, second_width, _, trough = ectopic_svd.describe(x, ecg.fs, ecg.annotations).values.T
    assert np.mean(width == second_width) > 0.99
    register, fired = list(trough[normal][:5]), []
    for value in trough:
        fired.append(-value >= 2.5 * abs(np.mean(register[-5:])))
        if not fired[-1]:
            register.append(value)
    assert np.mean(np.array(fired)[normal]) > 0.5
    assert np.mean(trough[normal] <= 2.5 * trough[normal].mean()) < 0.02  # with a true mean
