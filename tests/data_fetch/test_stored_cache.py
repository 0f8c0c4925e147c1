"""A cache that any release filled still opens. All have kept PhysioNet's layout."""

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

import afteach as af
from afteach.core import TWELVE_LEADS
from data_fetch import available

LUDB = [lead.lower() for lead in TWELVE_LEADS]
# Written out, since it must not follow a change of the package: the place, leads and annotations.
STORED = {
    "mitdb/100": ("mitdb/1.0.0/100", ["MLII", "V5"], ["atr"]),
    "ludb/38": ("ludb/1.0.1/data/38", LUDB, LUDB),
    "aftdb/n01": ("aftdb/1.0.0/learning-set/n01", ["ECG", "ECG"], ["qrs"]),
    "afdb/04043": ("afdb/1.0.0/04043", ["ECG1", "ECG2"], ["atr", "qrs"]),
    "iafdb/iaf1_afw": ("iafdb/1.0.0/iaf1_afw", ["II", "V1"], []),
    "nstdb/em": ("nstdb/1.0.0/em", ["noise1", "noise2"], []),
    "ecg-arrhythmia/JS00001": ("ecg-arrhythmia/1.0.0/WFDBRecords/01/010/JS00001", ["I", "II"], []),
}


@pytest.mark.parametrize("name", STORED)
def test_a_record_in_an_old_cache_opens_offline(tmp_path, monkeypatch, name):
    place, leads, annotations = STORED[name]
    record = tmp_path / place
    record.parent.mkdir(parents=True)
    samples = record.with_suffix(".mat" if "JS" in name else ".dat")
    counts = np.arange(500 * len(leads), dtype="<i2").reshape(500, -1)
    counts.tofile(samples)
    lines = [f"{samples.name} 16 1000/mV 16 0 0 0 0 {lead}\n" for lead in leads]
    record.with_suffix(".hea").write_text(f"{record.name} {len(leads)} 250 500\n" + "".join(lines))
    for ending in annotations:
        wfdb.wrann("marks", "atr", np.array([100, 300]), ["N", "N"], write_dir=str(tmp_path))
        (tmp_path / "marks.atr").rename(record.with_suffix(f".{ending}"))
    for left in (".101.dat.part", f".{samples.name}.0123456789abcdef0123456789abcdef.part"):
        record.with_name(left).write_bytes(b"a download that broke")
    monkeypatch.setenv("AFTEACH_CACHE", str(tmp_path))
    monkeypatch.setenv("AFTEACH_OFFLINE", "1")
    monkeypatch.delenv("AFTEACH_DATA", raising=False)
    ecg = af.load(name)
    assert_allclose(ecg.signals, counts / 1000)
    assert not annotations or ecg.annotations.samples.tolist() == [100, 300]
    assert available(name.partition("/")[0]) == [name]
