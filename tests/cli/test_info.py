"""`afteach info` says what was read, converted, assumed and left out."""

import numpy as np
import pytest

from afteach.cli import main

TIME = np.arange(5000) / 250
ECG = np.exp(-(((TIME % 0.8 - 0.4) / 0.015) ** 2)) + 0.05  # 75 beats a minute


@pytest.fixture
def info(tmp_path, capsys):
    def write_and_run(header, columns, *options):
        path = tmp_path / "lab.csv"
        np.savetxt(path, np.column_stack(columns), "%.6g", ",", header=header, comments="")
        status = main(["info", str(path), *options])
        return status, *capsys.readouterr()

    return write_and_run


def test_what_was_read_converted_and_left_out(info):
    status, out, err = info("time,Resp,II (uV)", [TIME, np.sin(TIME), 1000 * ECG])
    assert (status, err) == (0, "")
    assert out.splitlines()[:4] == [
        "lab: 5000 samples at 250 Hz, 20 s",
        "leads: II",
        "II begins: 0.05, 0.05, 0.05 mV",
        "heart rate: 75 per minute in the first 20 s",
    ]
    for note in ("from the time column", "Converted from uV to mV", "Left out as not ECG: Resp"):
        assert note in out
    assert "--channels A,B" in out and "channels=" not in out


def test_following_its_advice(info):
    status, out, err = info("II", [1000 * ECG])
    assert (status, out, err.count("\n")) == (1, "", 1) and "--fs 500" in err
    assert "--units 'uV' fits" in info("II", [1000 * ECG], "--fs", "250")[2]
    status, out, _ = info("II", [1000 * ECG], "--fs", "250", "--units", "uV", "--duration", "8")
    assert status == 0 and "2000 samples" in out and "75 per minute" in out


def test_the_heart_rate_shows_a_wrong_rate(info):
    _, out, _ = info("II", [ECG], "--fs", "100")
    assert "30 per minute" in out and "is the sampling rate right?" in out
    assert "No unit is stated" in out


def test_a_channel_without_heartbeats(info):
    status, out, _ = info("II", [np.sin(TIME)], "--fs", "250")
    assert status == 0 and "No heartbeat is seen in II (a slow wave)" in out
