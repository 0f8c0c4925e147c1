import numpy as np
import pytest

import afteach as af


@pytest.fixture(scope="session")
def signals():
    """Four seconds of two leads at 250 Hz, in whole microvolts, with spikes above 1 mV."""
    time = np.arange(1000) / 250
    spikes = np.exp(-((((time + 0.2) % 0.8 - 0.4) / 0.02) ** 2))
    waves = 0.06 * np.sin(2 * np.pi * 6.1 * time + 1)
    return np.column_stack([1.4 * spikes + waves, -0.7 * spikes - waves]).round(3)


@pytest.fixture(scope="session")
def eight(signals):
    """Leads I, II and V1 to V6 as whole counts, no two alike."""
    weights = np.linspace(60, 200, 8) * [1, 1, -1, 1, 1, 1, 1, 1]
    return (signals[:, :1] * weights + signals[:, 1:] * np.arange(8) * 7).round().astype("<i2")


@pytest.fixture(scope="session")
def twelve(eight):
    """The same with the limb leads, from the potentials at the three limbs."""
    right, left, foot = 0, eight[:, 0].astype(float), eight[:, 1].astype(float)
    limbs = [
        foot - left,
        right - (left + foot) / 2,
        left - (right + foot) / 2,
        foot - (right + left) / 2,
    ]
    return np.column_stack([left, foot, *limbs, eight[:, 2:]])


@pytest.fixture
def load_file(tmp_path):
    def write_and_load(content, name="ecg.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return af.load(path, **options)

    return write_and_load
