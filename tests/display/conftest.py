from dataclasses import replace

import pytest

import afteach as af
from afteach.core import Rhythm

EPISODES = [
    Rhythm("N", 0, 30),
    Rhythm("AFIB", 30, 90),
    Rhythm("NOISE", 90, 110),
    Rhythm("N", 110, 120),
]


@pytest.fixture(scope="package")
def paroxysm():
    """A result whose episodes are the true ones, so that no test hangs on the detector."""
    ecg = af.simulate(120, episodes=EPISODES, f_frequency=7, f_shape="sawtooth", f_amplitude=0.1)
    return replace(af.extract(ecg, "abs", beats=ecg.annotations), rhythms=EPISODES)
