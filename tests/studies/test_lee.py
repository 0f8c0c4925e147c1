"""What lesson 02 says of the real recordings."""

import pytest

from afteach.io import load
from afteach.studies import lee

pytestmark = pytest.mark.usefixtures("physionet")


def test_the_episode_is_the_one_that_the_database_marks():
    episode = lee.longest_af("mitdb/203", load("mitdb/203"))
    assert episode.duration == pytest.approx(1497 - 1204, abs=1)


def test_the_advantage_in_table_1_comes_from_the_window():
    ours = lee.table_1().ours
    assert ours["VR", "esaf"] < 0.7 * ours["VR", "abs"]
    assert ours["VR", "esaf"] == pytest.approx(ours["VR", "abs, 120 ms window"], rel=0.25)
    assert ours["S", "esaf"] > 0.97


def test_table_2_has_the_papers_order():
    for _, rows in lee.table_2().groupby("record"):
        assert rows.ours.is_monotonic_decreasing
        residue = rows["QRS residue (µV)"].droplevel(0)
        assert residue.idxmin() == "eesaf by shape" and residue["esaf"] > 0.98 * residue["abs"]


def test_the_rr_rule_takes_more_normal_beats_than_ectopics_in_203():
    counts = lee.prematurity_mistakes()["mitdb/203"]
    assert counts["normal beats taken for ectopic"] > counts["ectopics caught"] > 0


def test_the_papers_order_holds_in_both_leads_and_raw_leads_come_nearer():
    table = lee.table_2_choices().dropna()
    for _, rows in table.groupby("record"):
        assert (rows.diff().iloc[1:] < 0).all(axis=None)
    for lead in ("MLII", "V1"):
        raw, filtered = (abs(table[f"{lead}, {s}"] - table.published) for s in ("raw", "filtered"))
        assert (raw < filtered).all()


@pytest.mark.parametrize("lead", [0, 1])
def test_raw_leads_lower_vr_through_its_denominator(lead):
    ratio = lee.table_2(lead, preprocess=False) / lee.table_2(lead)
    assert (ratio["QRS residue (µV)"] > 1).all()
    assert (ratio["whole output (µV)"] > ratio["QRS residue (µV)"]).all()


def test_the_atrial_rate_depends_on_the_lead_more_than_on_the_method():
    first, second = (lee.atrial_rates() > 5).groupby("lead").sum().to_numpy()
    assert first.max() <= 3 and second.min() >= 7


def test_the_minutes_span_at_least_half_of_the_published_values():
    table = lee.table_2_minutes().dropna()
    assert (table.greatest > 1.5 * table.least).all() and (table.published < table.greatest).all()
    assert (table.published > table.least).sum() >= 3
