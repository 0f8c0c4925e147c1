import numpy as np
import pandas as pd
import pytest

import afteach as af
from afteach.evaluation import contest


def test_baselines_always_run_and_zeros_score_the_size_of_the_waves():
    sets = {f"{size} µV": [af.simulate(20, f_amplitude=size / 1000)] for size in (80, 40)}
    board = contest.leaderboard(contest.run("bayes", sets))
    assert board.index.tolist() == ["bayes", "abs + band-pass", "all zeros"]
    assert board.loc["all zeros"].tolist() == pytest.approx([80, 40, 1, 0], rel=0.05)


def test_one_failure_forfeits_the_set():
    rows = [
        ("all zeros", "easy", 0.04, 0.0, ""),
        ("all zeros", "hard", 0.04, 0.0, ""),
        ("picky", "easy", 0.01, 0.9, ""),
        ("picky", "hard", 0.001, 0.9, ""),
        ("picky", "hard", np.nan, np.nan, "ValueError: no"),
    ]
    table = pd.DataFrame(rows, columns=["method", "set", "rms_error", "correlation", "failure"])
    row = contest.leaderboard(table).loc["picky"]
    assert np.isnan(row["hard"]) and row["easy"] == 10 and row["against zeros"] == 0.25


def test_a_function_enters_in_one_call_and_hears_why_it_failed():
    def second_lead(ecg):
        return ecg.signals[:, 1]

    with pytest.warns(af.SignalWarning, match="second_lead failed on 3 recordings. IndexError"):
        board = contest.enter(second_lead, rivals=[])
    assert board.loc["second_lead"].isna().sum() == 1


def test_needs_a_truth():
    with pytest.raises(ValueError, match="known f-waves"):
        contest.run("abs", {"real": [af.load("example", duration=10)]})


def test_full_contest_never_falls_back_on_simulation(monkeypatch):
    monkeypatch.setattr(contest, "available", lambda database: [])
    with pytest.raises(OSError, match="mitdb or ludb"):
        contest.cases(quick=False)


def test_full_contest_takes_wholly_paced_stretches(physionet):
    paced = contest.cases(quick=False)["real, paced or blocked"]
    assert any(set(ecg.annotations.symbols) == {"/"} for ecg in paced)
    assert all(0.019 < ecg.truth.std(axis=0).max() < 0.061 for ecg in paced)
