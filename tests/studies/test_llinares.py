import pytest
from pytest import approx

import afteach as af
from afteach.evaluation.records import MissingRecords
from afteach.studies import llinares


def test_tables_put_ours_beside_the_published():
    records = {f: af.simulate(10, leads=12, f_frequency=f, f_variation=0) for f in (5, 7)}
    points = llinares.scores(records)
    peak = llinares.tables(points).loc["peak_frequency", "csad"]
    assert peak.tolist() == approx([5.556, 1.247, 6, 2**0.5], abs=0.05)
    assert len(points) == 4 and llinares.correlations(points).between(-1, 1).all()


def test_lacking_records_are_named(monkeypatch):
    monkeypatch.delenv("AFTEACH_DATA", raising=False)
    with pytest.warns(MissingRecords, match="ludb/38"):
        assert list(llinares.recordings(["example", "ludb/38"])) == ["example"]


@pytest.mark.parametrize("method", llinares.CONSTRAINED)
def test_the_prior_raises_the_concentration_in_the_reported_records(physionet, method):
    records = {name: af.load(name) for name in llinares.REPORTED}
    with_prior, without = (
        llinares.scores(records, [method], **options)["spectral_concentration"].mean()
        for options in ({}, {"prior_weight": 0})
    )
    assert with_prior >= max(0.4, 1.5 * without)
