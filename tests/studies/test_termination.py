import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import afteach as af
from afteach.evaluation import records
from afteach.studies import termination


def test_auc_agrees_with_scikit_learn_with_ties():
    ending, lasting = np.random.default_rng(0).integers([[3], [4]], 9, size=(2, 15))
    wanted = roc_auc_score(np.repeat([1, 0], 15), -np.r_[ending, lasting])
    assert termination.auc(ending, lasting) == pytest.approx(wanted)


def only(monkeypatch, *names):
    def load(name):
        if name not in names:
            raise OSError(f"{name} is damaged.")
        return af.simulate(10, f_frequency=5 if "/t" in name else 7)

    monkeypatch.setattr(records, "load", load)


def test_needs_both_groups(monkeypatch):
    only(monkeypatch, "aftdb/n01")
    with pytest.warns(records.MissingRecords), pytest.raises(OSError, match="both groups"):
        termination.frequencies()


def test_lacking_records_are_named_and_cost_only_themselves(monkeypatch):
    only(monkeypatch, "aftdb/n01", "aftdb/t02")
    with pytest.warns(records.MissingRecords, match="aftdb/n02.*damaged"):
        table = termination.frequencies(["abs"])
    assert len(table.attrs["skipped"]) == 18
    assert termination.summary(table).AUC["abs", 1] == 1


def test_bayes_tells_ending_from_lasting_af(physionet):
    row = termination.summary(termination.frequencies(["bayes"])).loc["bayes", 2]
    assert row["ending (Hz)"] < row["lasting (Hz)"] - 1
    assert row["from"] <= row["AUC"] <= row["to"] and row["AUC"] >= 0.95
