"""Files that others wrote: pydicom's ECG, and the folder `devices` beside AFTEACH_DATA."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import afteach as af
from afteach.cli import main

LAB, WATCH = [0.068, 0.074, 0.076], [0.010125, 0.012125, 0.012125]
LOGGER = [0.075, 0.074, 0.056]
FILES = {  # rate, samples, leads, and the first samples of the first lead
    "bitalino.txt": (1000, 10000, 1, (np.array([496, 496, 497]) / 1024 - 0.5) * 3),
    "biopac.acq": (2000, 35954, 1, [0.13641, 0.13779, 0.1384]),
    "philips.xml": (500, 5500, 12, [0.24, 0.22, 0.2]),
    "labchart.mat": (1000, 8000, 2, [0.010, 0.011, 0.012]),
    "biopac.txt": (1000, 8000, 1, LAB),
    "biopac_untimed.txt": (1000, 8000, 1, LAB),
    "biopac.mat": (1000, 8000, 1, LAB),
    "apple_watch_de.csv": (511.562, 4096, 1, WATCH),
    "apple_watch_ja.csv": (513.406, 4096, 1, WATCH),
    "polar.csv": (130, 1040, 1, [0.056, 0.060, 0.070]),
    "arduino.csv": (976.56, 8000, 1, LAB),
    "rounded_time.csv": (500, 4000, 1, [0.068, 0.076, 0.067]),
    "iso_date.hea": (300, 2400, 1, [0.010, 0.012, 0.014]),
    "workbook.xlsx": (250, 2000, 2, [0.010, 0.013, 0.016]),
    "matlab_7_3.mat": (250, 2000, 2, [0.010, 0.013, 0.016]),
    "muse.xml": (500, 5000, 12, [-0.29768] * 3),
    "ecg_kit.mat": (250, 2500, 8, [-0.02345, -0.04559, -0.08436]),
    "stated_gain.csv": (500, 2500, 12, np.array([50, 40, 30]) / 2048),
    "from_zero.scp": (1000, 5000, 12, np.array([254, 246, 251]) * 183e-6),
    "cardiosoft.xml": (500, 2500, 12, [-0.905, -0.910, -0.910]),
    "ishne.ecg": (200, 2000, 3, np.array([12, 12, 3]) * 4878e-6),
    "opensignals.h5": (1000, 8000, 1, (np.array([32973, 33006, 33042]) / 2**16 - 0.5) * 3 / 1.019),
    "prucka.txt": (977, 4027, 12, [0.128, 0.127, 0.126]),
    "mixed_rows.csv": (130, 2600, 1, [0.061, 0.067, 0.077]),
    "arrival_times.csv": (250, 5000, 1, LOGGER),
    "coarse_clock_gap.csv": (1024, 8192, 1, [0.075, 0.082, 0.084]),
    "trailing_bytes.edf": (250, 5000, 1, np.array([756.5, 746.5, 564.5]) * 6.5 / 65535),
    "loose_header.edf": (250, 5000, 1, np.array([756.5, 746.5, 564.5]) * 6.5 / 65535),
    "loose_header.hea": (250, 5000, 1, LOGGER),
    "movesense.csv": (200, 6000, 1, [-0.001, -0.003, 0.005]),
    "withings_signal.csv": (300, 9000, 1, [-0.003, 0.003, 0.005]),
    "fitbit_reading.csv": (250, 7500, 1, [-0.0052, 0.0021, 0]),
}
OPTIONS = {
    "mixed_rows.csv": {"fs": 130, "units": "uV"},
    "movesense.csv": {"fs": 200, "units": "uV"},
    "fitbit_reading.csv": {"fs": 250, "units": "0.1uV"},
}
GAPS = {"coarse_clock_gap.csv": range(3072, 3072 + 51)}
NEEDS = {".acq": "bioread", ".xml": "ecgdatakit", ".xlsx": "openpyxl", "_3.mat": "pymatreader"}
NEEDS |= {".scp": "ecgdatakit", ".h5": "h5py"}


def check(path, fs, samples, leads, first, capsys):
    options = OPTIONS.get(path.name, {})
    ecg = af.load(path, **options)
    assert (ecg.fs, ecg.signals.shape) == (fs, (samples, leads))
    assert_allclose(ecg.signals[:3, 0], first, atol=1e-5)
    assert np.flatnonzero(~np.isfinite(ecg.signals)).tolist() == [*GAPS.get(path.name, ())]
    assert main(["info", str(path), *(f"--{k}={v}" for k, v in options.items())]) == 0
    shown = capsys.readouterr().out
    assert f"{samples} samples at {fs} Hz" in shown and "per minute" in shown
    assert "PRIVATE" not in shown and "No heartbeat" not in shown


@pytest.mark.parametrize("name", FILES)
def test_files_of_devices(physionet, name, capsys):
    path = Path(physionet).parent / "devices" / name
    if not path.exists():
        pytest.skip("needs the folder devices beside AFTEACH_DATA")
    for module in (module for ending, module in NEEDS.items() if name.endswith(ending)):
        pytest.importorskip(module)
    check(path, *FILES[name], capsys)


def test_the_ecg_of_pydicom(capsys):
    path = Path(pytest.importorskip("pydicom").__file__).parent / "data/test_files/waveform_ecg.dcm"
    check(path, 1000, 10000, 12, [0.1, 0.08125, 0.0625], capsys)
