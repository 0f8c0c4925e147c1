import csv
import hashlib
import os
from dataclasses import replace

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

import afteach as af
from afteach.core import Rhythm

each_format = pytest.mark.parametrize("name", ["r.csv", "r.edf", "r.hea"])


def make_result(fs=250, lead="V1"):
    simulated = af.simulate(10.3, fs=fs, leads=1, ectopics=0.2)
    signals = simulated.signals.copy()
    signals[:3] = signals[1000:1100] = np.nan
    result = af.extract(af.Recording(signals, fs, [lead], name="Zoë, 2"), "abs")
    return replace(result, uncertainty=0.1 * abs(result.atrial))


@pytest.fixture(scope="module")
def result():
    return make_result()


@each_format
@pytest.mark.parametrize("fs", [128, 360, 499.5, 1000 / 3, 257.123, 2000])
def test_a_result_loads_again_whole(tmp_path, name, fs):
    result = make_result(fs)
    saved = af.load(result.save(tmp_path / name))
    assert saved.fs == fs
    assert saved.leads == ["atrial", "ventricular", "preprocessed", "uncertainty"]
    for lead in saved.leads:
        assert_allclose(
            saved.lead(lead), getattr(result, lead), atol=1e-4 if "edf" in name else 1e-6
        )
    assert_array_equal(saved.annotations.samples, result.beats.samples)
    assert_array_equal(saved.annotations.labels, result.beats.labels)
    assert {"afteach_result=3", "method=abs", "lead=V1"} <= set(saved.notes)
    assert f"warning.1={result.notes[0]}" in saved.notes
    part = af.load(tmp_path / name, start=5, duration=2, channels="atrial")
    assert_array_equal(part.signals, saved.crop(5, 2).signals[:, :1])


def test_other_programs_read_it(tmp_path, result):
    table = pd.read_csv(result.save(tmp_path / "r.csv"), comment="#")
    assert_allclose(table["atrial (mV)"], result.atrial, atol=1e-6)
    result.save(tmp_path / "r")
    assert_allclose(
        wfdb.read_record(tmp_path / "r", layout="uniform").signals.values[:, 0],
        result.atrial,
        atol=1e-6,
    )


def test_other_programs_see_episodes_with_their_lengths_and_one_note(tmp_path, result):
    rhythms = [Rhythm("N", 0, 2.1), Rhythm("AFIB", 2.1, 10.3)]
    path = replace(result, rhythms=rhythms).save(tmp_path / "r.edf")
    note, *episodes = edfio.read_edf(path).annotations
    assert (note.onset, note.text.partition(";")[0]) == (0, "afteach_result=3")
    assert episodes == [(0, 2.1, "N"), (2.1, pytest.approx(8.2), "AFIB")]
    assert af.load(path).rhythms == rhythms


def test_a_long_wfdb_record_has_the_checksums_that_wfdb_computes(tmp_path, result, monkeypatch):
    monkeypatch.setattr("afteach.io.saving._ROWS", 1000)
    result.save(tmp_path / "r.hea")
    header, samples = (tmp_path / "r.hea").read_text(), np.fromfile(tmp_path / "r.dat", "<i4")
    steps = samples.reshape(-1, 5).astype(np.int64)
    wfdb.wrsamp(
        "r", 250, ["mV"] * 5, [*"abcde"], d_signal=steps, fmt=["32"] * 5, adc_gain=[1.0] * 5,
        baseline=[0] * 5, write_dir=str(tmp_path),
    )  # fmt: skip
    ours, theirs = (text.splitlines()[1:6] for text in (header, (tmp_path / "r.hea").read_text()))
    assert [line.split()[3:8] for line in ours] == [line.split()[3:8] for line in theirs]


@each_format
def test_a_result_says_how_it_was_made_and_not_whose_it_is(tmp_path, name):
    ecg = af.simulate(10, mains=0.2, mains_frequency=60)
    ecg.name, ecg.calibrated = "Smith_John_1950-03-02", False
    usual = af.load(af.extract(ecg, "abs").save(tmp_path / name))
    assert not any(b"Smith" in file.read_bytes() for file in tmp_path.iterdir())
    own = af.extract(ecg, "abs", preprocess=False, rhythms=[("AFIB", 0, 10)])
    own = af.load(own.save(tmp_path / "own" / name))
    usual, own = (dict(note.split("=", 1) for note in saved.notes) for saved in (usual, own))
    assert usual["recording"] == "sha256:" + hashlib.sha256(ecg.signals.tobytes()).hexdigest()
    assert "0.5" in usual["filters"] and "notch at 60" in usual["filters"]
    assert own["filters"] == "none" and usual["afteach"] == af.__version__
    assert usual["rhythms"].startswith("detected") and own["rhythms"].startswith("given")
    assert own["beats"].startswith("detected") and not af.load(tmp_path / name).calibrated


def test_format_1_keeps_opening_and_a_later_one_is_refused(tmp_path):
    text = (
        "# afteach_result=1\n# lead=V1\n# fs=250.0\n# samples=4\n"
        "time (s),atrial (mV),ventricular (mV),preprocessed (mV),marks\n"
        "0.000000,0.01,0.1,0.11,0\n0.004000,,,,-1\n0.008000,0.02,1,1.02,2\n0.012000,0,0,0,0\n"
    )
    path = tmp_path / "r.csv"
    path.write_text(text)
    assert_array_equal(af.load(path).lead("atrial"), [0.01, np.nan, 0.02, 0])
    assert af.load(path).annotations.labels.tolist() == ["V"]
    path.write_text(text.replace("result=1", "result=4"))
    with pytest.raises(ValueError, match="Upgrade"):
        af.load(path)
    path.write_text(text.replace("samples=4", "samples=5"))
    with pytest.raises(ValueError, match="claims 5 samples"):
        af.load(path)


@pytest.mark.parametrize("lead", ["=1+1", "+V1", "-aVR", "@V1", "a,=1;=2\n=3"])
def test_no_lead_name_becomes_a_formula(tmp_path, lead):
    path = make_result(lead=lead).save(tmp_path / "r.csv")
    above = path.read_text().partition("time (s)")[0].splitlines()
    for delimiter in ",;":
        assert all(
            len(row) == 1 and row[0][0] == "#" for row in csv.reader(above, delimiter=delimiter)
        )
    assert f"lead={lead}" in af.load(path).notes


@pytest.mark.parametrize(
    "name, taken", [("r.csv", "r.csv"), ("r.edf", "r.edf"), ("r.hea", "r.dat")]
)
def test_nothing_is_overwritten_unasked(tmp_path, result, name, taken):
    (tmp_path / taken).write_text("mine")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        result.save(tmp_path / name)
    assert os.listdir(tmp_path) == [taken] and (tmp_path / taken).read_text() == "mine"
    assert len(af.load(result.save(tmp_path / name, overwrite=True))) == len(result.atrial)


def test_a_write_that_fails_halfway_leaves_the_old_file(tmp_path, result, monkeypatch):
    def fill_the_disk(path, *_):
        path.write_text("half")
        raise OSError("No space left on device")

    (tmp_path / "r.csv").write_text("mine")
    monkeypatch.setattr("afteach.io.saving._write_csv", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        result.save(tmp_path / "r.csv", overwrite=True)
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {"r.csv": "mine"}


def test_the_two_files_of_a_record_are_replaced_together(tmp_path, result, monkeypatch):
    def link(source, target, real=os.link):
        if target.suffix == ".hea":
            raise KeyboardInterrupt
        real(source, target)

    for name in ("r.hea", "r.dat"):
        (tmp_path / name).write_text("mine")
    monkeypatch.setattr(os, "link", link)
    with pytest.raises(KeyboardInterrupt):
        result.save(tmp_path / "r.hea", overwrite=True)
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {"r.hea": "mine", "r.dat": "mine"}


@pytest.mark.parametrize(
    "name, message", [("r.xlsx", ".csv, .edf or .hea"), ("a b.hea", "letters")]
)
def test_names_that_cannot_be_written(tmp_path, result, name, message):
    with pytest.raises(ValueError, match=message):
        result.save(tmp_path / name)


@each_format
def test_a_rate_or_unit_that_contradicts_a_result_is_refused(tmp_path, result, name):
    path = result.save(tmp_path / name)
    assert af.load(path, fs=250, units="mV").fs == 250
    with pytest.raises(ValueError, match="250 Hz, not fs=500"):
        af.load(path, fs=500)
    with pytest.raises(ValueError, match="Leave units out"):
        af.load(path, units="uV")


@pytest.mark.parametrize("fs", [50.5, 250, 512.414, 976.5625, 8191.7, 20_000])
def test_edf_records_keep_to_the_recommended_size(tmp_path, result, fs):
    result = replace(result, recording=replace(result.recording, fs=fs))
    data = result.save(tmp_path / "r.edf").read_bytes()
    header, records = int(data[184:192]), int(data[236:244])
    assert (len(data) - header) / records <= 61_440
    assert edfio.read_edf(data).signals[0].sampling_frequency == pytest.approx(fs, rel=1e-4)
    assert_allclose(af.load(tmp_path / "r.edf").lead("atrial"), result.atrial, atol=1e-4)


@each_format
def test_many_episodes_come_back_in_order(tmp_path, result, name):
    rhythms = [Rhythm(["N", "AFIB"][i % 2], i / 4, (i + 1) / 4) for i in range(40)]
    assert af.load(replace(result, rhythms=rhythms).save(tmp_path / name)).rhythms == rhythms


@each_format
@pytest.mark.parametrize("short_by", [10, 20_000])
def test_a_lack_of_room_is_named(tmp_path, result, name, short_by):
    resource = pytest.importorskip("resource")
    result.save(tmp_path / "whole" / name)
    size = max(path.stat().st_size for path in (tmp_path / "whole").iterdir())
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OSError, match="larger than this disk allows.*Make room"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size - short_by, before[1]))
        try:
            result.save(tmp_path / name)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert os.listdir(tmp_path) == ["whole"]


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize(("loaded", "saved"), [("p.csv", "p.csv"), ("p.hea", "p"), ("q.hea", "p")])
def test_a_result_never_replaces_its_own_recording(tmp_path, monkeypatch, loaded, saved, overwrite):
    ecg = af.simulate(12, leads=1)
    pd.DataFrame({"time (s)": ecg.time, "V1 (mV)": ecg.lead(0)}).to_csv(
        tmp_path / "p.csv", index=False
    )
    wfdb.wrsamp("p", ecg.fs, ["mV"], ["V1"], ecg.signals, fmt=["16"], write_dir=str(tmp_path))
    (tmp_path / "q.hea").write_text("q" + (tmp_path / "p.hea").read_text()[1:])  # reads p.dat
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    monkeypatch.chdir(tmp_path)
    result = af.extract(af.load(loaded).crop(1, 10), "abs")
    monkeypatch.chdir(tmp_path.parent)
    with pytest.raises(FileExistsError, match="the recording itself. Choose another name.$"):
        result.save(tmp_path / saved, overwrite=overwrite)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    result.save(result.save(tmp_path / "other.csv"), overwrite=True)
