from dataclasses import replace

import numpy as np
import pytest

import afteach as af
from afteach.core import Rhythm
from afteach.evaluation import records
from afteach.studies import martinez


def test_scoring_by_hand():
    marked = af.Beats([100, 200, 300, 400, 500], list("NVVNN"), symbols=list("NVVNF"))
    ecg = af.Recording(np.zeros(1000), 100, annotations=marked, rhythms=[Rhythm("VFL", 8, 9)])
    found = af.Beats([110, 195, 350, 400, 500, 850], list("NVVVVV"))
    pairs, extra = martinez.match_beats(ecg, found)
    assert (pairs.tolist(), extra.tolist()) == ([0, 1, -1, 3, 4], [2])
    assert martinez.count_labels(ecg, found).tolist() == [1, 1, 2, 1]


@pytest.mark.parametrize(
    "study", [martinez.table_2, martinez.confusion, martinez.delineation_error]
)
def test_no_data_is_an_oserror(study, monkeypatch, tmp_path):
    monkeypatch.delenv("AFTEACH_DATA", raising=False)
    monkeypatch.setenv("AFTEACH_CACHE", str(tmp_path))
    with pytest.raises(OSError):
        study()


def test_table_2(physionet):
    each = martinez.rer_by_record(["mitdb/210", "mitdb/221", "mitdb/222"])
    assert list(each.index) == ["mitdb/210", "mitdb/221"]  # 222 has no ventricular ectopics
    assert (each.ectopic_svd > 3 * each.asvc).all()
    table = martinez.table_2(each)
    assert table.loc[("ectopic_svd", "published"), "mean"] == 3.57
    assert table.loc[("asvc", "ours"), "mean"] == pytest.approx(each.asvc.mean())


def test_confusion_counts_every_labelled_ectopic(physionet):
    table = martinez.confusion(["mitdb/217", "mitdb/221"])
    assert table.attrs["records"] == ["mitdb/221"]
    assert (table["V as V"] + table["V missed"] == 396).all()
    assert table.loc["shape, both leads", ["sensitivity %", "predictivity %"]].min() > 95


def test_one_vote_spares_the_normal_beats_of_record_221(physionet):
    row = martinez.confusion(["mitdb/221"]).loc["rules, 1 of 5"]
    assert row["N as V"] < 10 and row["sensitivity %"] > 95


def test_delineation_is_near_the_cardiologists(physionet):
    table = martinez.delineation_error()
    assert table.attrs["records"] == list(martinez.LUDB_AF)
    assert len(table) == 4 and (table["median absolute"] <= 12).all()
    assert table.loc["T peak", "SD"] < 35
    assert len(martinez.wrong_waves()) == table.loc["T peak", "over 50 ms"] < 18


@pytest.mark.parametrize(
    ("study", "present"),
    [
        (martinez.rer_by_record, "mitdb/221"),
        (martinez.confusion, "mitdb/221"),
        (martinez.delineation_error, "ludb/38"),
        (martinez.wrong_waves, "ludb/38"),
    ],
)
def test_a_lacking_record_is_named(study, present, monkeypatch):
    def load(name, **options):
        if name == "mitdb/210":
            raise OSError("Its checksum is wrong.")
        ecg = af.simulate(40, leads=["II", "V1"], ectopics=0.4)
        return replace(ecg, waves={"II": [("QRS", 90, 100, 110)]})

    monkeypatch.setattr(records, "load", load)
    with pytest.warns(records.MissingRecords, match="1 of 2 .* mitdb/210: Its checksum is wrong"):
        study(["mitdb/210", present])
