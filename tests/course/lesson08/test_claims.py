"""What lesson 08 says, over many patients."""

import numpy as np
import pandas as pd
import pytest

import afteach as af
from afteach.course import ward_patients
from afteach.course.lesson08 import figures
from afteach.course.lesson08 import tasks as steps
from afteach.course.patient import patient
from afteach.evaluation import contest
from afteach.preprocessing import band_pass

pytestmark = pytest.mark.slow

SEEDS = range(20)


def lookalikes(ecg, lead, beats, k=4):
    x, rows = ecg.lead(lead), steps.beat_rows(ecg, beats)
    return steps.cancel(x, rows, steps.nearest(x[rows], k))


def by_reference(ecg, lead, reference, beats, k=4):
    rows = steps.beat_rows(ecg, beats)
    return steps.cancel(ecg.lead(lead), rows, steps.nearest(ecg.lead(reference)[rows], k))


IDEAS = {"lookalikes": lookalikes, "by reference": by_reference}


def kept(ecg, method, **options):
    result = af.extract(ecg, method, beats=ecg.annotations, **options)
    return steps.survival(result.atrial, result.truth)


def test_the_practice_file_is_read_as_it_was_made():
    ecg, made = af.load(figures.practice_file()), steps.practice()
    whole = np.isfinite(ecg.lead("V1"))
    assert (ecg.fs, list(ecg.leads), np.sum(~whole)) == (360, ["II", "V1"], 1100)
    assert ecg.signals[whole] == pytest.approx(made.signals[whole], abs=1e-4)
    noise = steps.noise_map(band_pass(made.lead("V1"), 360, steps.MUSCLE, None), 360)
    assert noise[90:105].min() > 3 * noise[:88].max() and whole[: 88 * 360].all()


def test_a_wrong_rate_gives_a_believable_wrong_peak():
    for seed in SEEDS:
        ecg = af.simulate(20, fs=360, leads="V1", f_frequency=7, seed=seed)
        result = af.extract(af.Recording(ecg.signals, 250), "median")
        assert result.metrics()["peak_frequency"] == pytest.approx(7 * 250 / 360, abs=0.6)


def test_lookalikes_lose_f_waves_unless_chosen_in_a_lead_without_them():
    for seed in SEEDS:
        ecg = af.simulate(60, leads=["V1", "V6"], seed=seed)
        signals = ecg.signals - ecg.truth * [0, 1]
        ecg = af.Recording(signals, ecg.fs, ecg.leads, ecg.annotations, ecg.truth)
        assert kept(ecg, lookalikes, k=1) < kept(ecg, lookalikes, k=32) < 0.95
        assert kept(ecg, lookalikes) < 0.75 and kept(ecg, by_reference) > 0.85


def test_on_the_running_patient_both_ideas_halve_abs_and_lose_to_silence():
    board = contest.leaderboard(contest.run({**IDEAS, "abs": "abs"}, {"II": [patient()]}))["II"]
    assert all(board["all zeros"] < board[name] < 0.55 * board["abs"] for name in IDEAS)


def test_on_the_ward_each_idea_beats_silence_only_on_some_patients():
    silence = ward_patients.errors(lambda ecg: np.zeros(len(ecg)))
    wins = [
        {
            name
            for name, error in ward_patients.errors(idea).items()
            if error and error < silence[name]
        }
        for idea in IDEAS.values()
    ]
    assert wins == [set(silence) - {"twelve leads"}, {"noise"}]


def test_the_contests_simulated_sets_over_twenty_new_patients():
    ectopic = {"ectopics": 0.15, "ectopic_shapes": 3, "muscle": 0.015}
    sets = {
        "plain": [contest._simulated(300 + seed, 20, leads=2) for seed in SEEDS],
        "ectopic": [contest._simulated(400 + seed, 20, leads=2, **ectopic) for seed in SEEDS],
        "12 leads": [contest._simulated(500 + seed, 10, leads=12) for seed in SEEDS],
    }
    board = contest.leaderboard(contest.run({**IDEAS, "abs": "abs"}, sets))
    gain = board.loc["abs"] - board.loc["lookalikes"]
    assert gain["ectopic"] > 0 > max(gain["plain"], gain["12 leads"])
    assert board.ectopic["by reference"] > board.ectopic["lookalikes"]
    assert board.index.get_loc("abs + band-pass") < min(map(board.index.get_loc, IDEAS))


def test_short_recordings_lack_the_lookalikes_that_the_running_patient_has():
    def of_the_same_shape(ecg):
        beats, ectopic = ecg.annotations, ecg.annotations.labels == "V"
        stack = af.preprocess(ecg).lead(0)[steps.beat_rows(ecg, beats)]
        return (beats.shapes[steps.nearest(stack, 4)] == beats.shapes[:, None])[ectopic]

    short = [af.simulate(20, ectopics=0.15, ectopic_shapes=3, seed=seed) for seed in SEEDS]
    assert np.concatenate([of_the_same_shape(ecg) for ecg in short]).mean() < 0.5
    assert of_the_same_shape(patient()).mean() > 0.9


def test_the_students_rule_is_the_contests():
    scores = contest.run(IDEAS)
    board = contest.leaderboard(scores)
    errors = {name: r.rms_error.to_numpy().reshape(4, -1) for name, r in scores.groupby("method")}
    rule = pd.Series({n: steps.against_zeros(e, errors["all zeros"]) for n, e in errors.items()})
    assert rule[board.index].tolist() == pytest.approx(board["against zeros"].tolist(), abs=0.006)
    assert board.refusals["by reference"] == 3 and rule["by reference"] < rule["lookalikes"]
    others = board.iloc[:, :3].prod(axis=1)
    assert others["by reference"] > others["lookalikes"]  # so it is the refusals that lift it


def test_made_f_waves_flatter_bayes_and_not_the_templates(physionet):
    sets = figures.made_and_recorded()
    board = contest.enter(IDEAS, rivals=["abs", "bayes"], sets=sets)
    growth = board["recorded"] / board["made"]
    assert len(sets["recorded"]) == 10 and board.index[0] == "bayes"
    assert growth["bayes"] > 1.3 and abs(growth.drop("bayes") - 1).max() < 0.1


def test_record_203_looks_cleaner_with_few_neighbours(physionet):
    ecg = af.load("mitdb/203", start=1204, duration=60)
    few, many = (af.extract(ecg, lookalikes, "V1", k=k).metrics() for k in (4, 16))
    assert few["peak_frequency"] > 6 and many["peak_frequency"] < 4
    assert few["ventricular_residue"] < many["ventricular_residue"]
