"""What lesson 03 says of the real recordings."""

import pandas as pd
import pytest

from afteach.evaluation.records import MissingRecords
from afteach.studies import petrenas
from data_fetch.store import fetch_into


def test_the_interval_is_students():
    table = pd.DataFrame({"method": "esn", "amplitude": 10, "error": [1.0, 2, 3]})
    assert petrenas.figure_3(table).iloc[0].tolist() == pytest.approx([2, 4.303 / 3**0.5], abs=1e-3)


@pytest.fixture(scope="module")
def minutes(physionet):
    return petrenas.sinus_segments(per_record=1)


@pytest.fixture(scope="module")
def trials(minutes):
    return petrenas.choices(minutes, [30])


def test_there_are_36_segments(physionet):
    assert len(petrenas.sinus_segments()) == 36


def test_the_published_errors_appear_in_the_second_lead(trials):
    second = trials[trials.lead == "second lead"]
    ours = petrenas.summary(second).ours
    assert ours.zeros == pytest.approx(30, rel=0.02)
    for method, (mean, sd) in petrenas.PUBLISHED.items():
        assert abs(ours[method] - mean) < sd / 2
    assert petrenas.t_tests(second)["paired, by patient"] > 0.05


def test_the_lead_and_the_window_decide_the_ranking(trials):
    first, second = (petrenas.by_choice(trials)[f"{k} lead"] for k in ("first", "second"))
    assert second.esn < second["abs"] and first.esn > first["abs"]
    assert second["abs, whole cycle"] - second.esn < (second["abs"] - second.esn) / 2
    assert min(first.min(), second.min()) > 0.75 * second.zeros
    each = trials[trials.lead == "second lead"].pivot_table("error", "record", "method")
    gain = each["abs"] - each["abs, whole cycle"]
    assert gain[["mitdb/103", "mitdb/117"]].sum() > 0.75 * gain.sum()
    assert (each["abs"] - each.esn).nlargest(3).sum() > 0.9 * (each["abs"] - each.esn).sum()


def test_the_noise_of_the_reference_is_why(minutes):
    table = petrenas.reference_noise(minutes)
    means = table.groupby("lead").mean(numeric_only=True)
    assert table.copied.corr(table["as recorded"]) > 0.7
    assert means["no noise"]["first lead"] < 0.7 * means["as recorded"]["first lead"]
    assert means["other's noise"]["second lead"] > 1.2 * means["as recorded"]["second lead"]


def test_a_lacking_record_is_named(physionet, monkeypatch, tmp_path):
    fetch_into("mitdb/100", tmp_path)
    monkeypatch.setenv("AFTEACH_DATA", str(tmp_path))
    with pytest.warns(MissingRecords, match="mitdb/101"):
        assert [minute.name for minute in petrenas.sinus_segments(1)] == ["mitdb/100"]


def test_figure_5_has_one_ectopic(physionet):
    assert [sum(result.beats.labels == "V") for result in petrenas.figure_5()] == [1, 1]
