import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import afteach as af
from afteach.core import TWELVE_LEADS


def test_example_needs_no_data(monkeypatch):
    monkeypatch.delenv("AFTEACH_DATA", raising=False)
    ecg = af.load("example")
    assert (ecg.duration, ecg.fs, ecg.leads) == (300, 360, ["MLII"])


def test_example_is_part_of_mitdb_208(physionet):
    assert_allclose(af.load("example").lead(0), af.load("mitdb/208", 1174.5, 300).lead("MLII"))


def test_mitdb_beats_are_those_that_its_directory_counts(physionet):
    beats = af.load("mitdb/203").annotations
    assert (len(beats), np.sum(beats.labels == "V")) == (2980, 444)
    assert af.load("mitdb/102", duration=1).leads == ["V5", "V2"]


def test_a_stretch_is_the_same_as_a_crop(physionet):
    part, crop = af.load("mitdb/201", 370.003, 20), af.load("mitdb/201").crop(370.003, 20)
    assert_array_equal(part.signals, crop.signals)
    assert_array_equal(part.annotations.samples, crop.annotations.samples)
    assert part.rhythms == crop.rhythms
    assert [rhythm.name for rhythm in part.rhythms][0] == "AFIB"


def test_only_the_stretch_is_read(physionet):
    af.load("mitdb/203", 0, 1)
    tracemalloc.start()
    af.load("mitdb/203", 1204, 60)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_950_000  # the size of the signal file


def test_ludb_obeys_einthoven_by_name_and_by_path(physionet):
    for source in ("ludb/38", Path(physionet, "ludb/1.0.1/data/38.hea")):
        ecg = af.load(source)
        assert ecg.leads[3] == "aVR"
        assert_allclose(ecg.lead("II"), ecg.lead("I") + ecg.lead("III"), atol=0.004)
        assert np.ptp(ecg.lead("V4")) == pytest.approx(4.115)


def test_ludb_waves_and_rhythms(physionet):
    ecg = af.load("ludb/38", start=1)
    assert ecg.waves["II"][:2] == [("QRS", 9, 30, 47), ("T", 84, 109, 141)]
    assert ecg.annotations.samples[0] == 30
    assert [af.load(f"ludb/{n}").rhythms[0].name for n in (38, 35)] == ["AFIB", "AFL"]


def test_aftdb_leads_are_told_apart(physionet):
    assert af.load("aftdb/learning-set/n01").leads == af.load("aftdb/n01").leads == ["ECG1", "ECG2"]


def test_records_of_each_kind_load(physionet):
    names = [f"mitdb/{n}" for n in (100, 102, 104, 108, 124, 201, 207, 217, 222, 230)]
    names += [f"aftdb/{kind}{n:02}" for kind in "nsta" for n in range(1, 11)]
    for name in names + [f"ludb/{n}" for n in range(1, 102, 10)]:
        ecg = af.load(name, duration=10)
        assert len(ecg.annotations) >= 3 and 0.1 < np.ptp(ecg.signals, axis=0).max() < 15, name


def test_afdb_has_its_default_gain_and_labels_from_two_files(tmp_path, monkeypatch):
    import wfdb

    folder = tmp_path / "afdb" / "1.0.0"
    folder.mkdir(parents=True)
    lines = [f"04043.dat 212 0 12 0 0 0 0 ECG{i}\n" for i in (1, 2)]
    (folder / "04043.hea").write_text("04043 2 250 1000 15:00:00\n" + "".join(lines))
    (folder / "04043.dat").write_bytes(bytes([200, 0, 100]) * 1000)
    where = {"write_dir": str(folder)}
    wfdb.wrann("04043", "qrs", np.array([100, 600]), ["N", "N"], **where)
    wfdb.wrann("04043", "atr", np.array([0, 500]), ["+", "+"], aux_note=["(N", "(AFIB"], **where)
    monkeypatch.setenv("AFTEACH_DATA", str(tmp_path))
    ecg = af.load("afdb/04043")
    assert_allclose(ecg.signals[7], [1, 0.5])
    assert ecg.calibrated
    assert ecg.annotations.samples.tolist() == [100, 600]
    assert ecg.rhythms == [("N", 0, 2), ("AFIB", 2, 4)]
    (folder / "04043.dat").write_bytes(bytes(30))
    with pytest.raises(OSError, match="damaged"):
        af.load("afdb/04043")
    with pytest.raises(ValueError, match="without its signals"):
        af.load("afdb/00735")


def test_without_sleepecg_the_example_comes_from_its_record(physionet, monkeypatch):
    packaged = af.load("example", 3, 20)
    monkeypatch.setitem(sys.modules, "sleepecg", None)
    fetched = af.load("example", 3, 20)
    assert (fetched.name, fetched.leads, fetched.fs) == ("example", ["MLII"], 360)
    assert abs(fetched.signals - packaged.signals).max() < 1e-9


def test_iafdb_gives_its_catheter_only_if_asked(physionet):
    ecg = af.load("iafdb/iaf1_afw", duration=2)
    assert (ecg.fs, ecg.leads, ecg.age, ecg.sex) == (1000, ["II", "V1", "aVF"], 81, "F")
    assert ecg.rhythms == [("AFIB", 0, 2)] and not ecg.calibrated
    assert "uncalibrated" in ecg.notes[0] and "CS12, CS34, CS56, CS78, CS90" in ecg.notes[1]
    both = af.load("iafdb/iaf1_afw", duration=2, channels=["V1", "CS12"])
    assert_allclose(both.signals[0], np.array([150, -101]) / 3277)  # as its header lists them
    assert af.load("iafdb/iaf5_tva", duration=2).rhythms[0].name == "AFL"


def test_nstdb_has_noise_and_no_labels(physionet):
    noise = af.load("nstdb/em", duration=2)
    assert (noise.fs, noise.leads, noise.annotations) == (360, ["noise1", "noise2"], None)
    assert_allclose(noise.signals[0], np.array([5, -21]) / 200)


def test_chapman_has_its_patient_and_rhythm(physionet):
    ecg = af.load("ecg-arrhythmia/JS00330")
    assert (ecg.fs, ecg.signals.shape, ecg.signals[0, 0]) == (500, (5000, 12), 0.024)
    assert (ecg.age, ecg.sex, ecg.diagnoses[0]) == (68, "M", "164889003")
    assert ecg.rhythms == [("AFIB", 0, 10)]


def test_both_leads_of_qtdb_are_read(physionet):
    path = Path(physionet, "qtdb/1.0.0/sele0104.hea")
    if not path.exists():
        pytest.skip("needs qtdb in AFTEACH_DATA")
    assert af.load(path, duration=10).leads == ["D3", "D4"]


@pytest.mark.parametrize(
    "record, first, age, rhythms",
    [
        ("JS10646", None, 0, ["AFL"]),
        ("JS10647", None, None, []),
        ("JS01052", "JS01052 12 500 500000/mV 16 0 0 0 0 I", 0, ["AFL"]),
        ("JS23074", "S23074 12 500 5000 JS23074.mat 16+24 1000/mV 16 0 0 0 0 I", None, []),
    ],
)
def test_ningbo_and_the_two_malformed_headers(
    tmp_path, monkeypatch, twelve, record, first, age, rhythms
):
    folder = tmp_path / "ecg-arrhythmia/1.0.0/WFDBRecords/01/010"
    folder.mkdir(parents=True)
    counts = np.tile(5 * twelve, (5, 1)).astype("<i2")
    (folder / f"{record}.mat").write_bytes(bytes(24) + counts.tobytes())
    lines = [f"{record} 12 500 5000"]
    lines += [f"{record}.mat 16+24 1000/mV 16 0 0 0 0 {lead}" for lead in TWELVE_LEADS]
    lines[:2] = [first] if first else lines[:2]
    (folder / f"{record}.hea").write_text("\n".join([*lines, "#Age: 0", "#Dx: 164890007"]))
    monkeypatch.setenv("AFTEACH_DATA", str(tmp_path))
    named, by_path = af.load(f"ecg-arrhythmia/{record}"), af.load(folder / record)
    for ecg in (named, by_path):
        assert (ecg.leads, ecg.age) == (list(TWELVE_LEADS), age)
        assert_allclose(ecg.signals, counts / 1000)
    assert [rhythm.name for rhythm in named.rhythms] == rhythms
