import numpy as np
import pytest

import afteach as af
from afteach.metrics import kurtosis, peak_frequency
from afteach.simulation import recorded


@pytest.fixture(scope="module")
def waves():
    return recorded.recorded_f_waves(af.simulate(30, f_amplitude=0.1, f_frequency=7), "V1")


def test_a_donor_gives_up_the_waves_that_were_put_in(waves):
    assert peak_frequency(waves.lead(0), waves.fs) == pytest.approx(7, abs=0.4)
    assert waves.lead(0).std() == pytest.approx(0.1, rel=0.1)


def test_twelve_leads_get_two_sources_that_obey_einthoven(waves):
    host = af.simulate(40, leads=12, rhythm="sinus")
    ecg = recorded.add_recorded_f_waves(host, waves, 0.04)
    one, two, three, v1 = (ecg.truth[:, ecg.index(name)] for name in ("I", "II", "III", "V1"))
    assert np.allclose(one + three, two)
    assert v1.std() == pytest.approx(0.04)
    assert np.linalg.matrix_rank(ecg.truth) == 2
    assert np.allclose(ecg.signals - ecg.truth, af.add_f_waves(host, 0).signals)


def test_a_donor_with_too_few_beats_is_refused():
    with pytest.raises(ValueError, match="ten beats"):
        recorded.recorded_f_waves(af.simulate(4))


def test_the_named_donors_are_large_and_free_of_qrs(physionet):
    for name, column in (recorded.TUNING_DONORS | recorded.HELD_OUT_DONORS).items():
        x = recorded.recorded_f_waves(af.load(name), column).lead(0)
        assert x.std() > 0.025 and kurtosis(x) < 0.8, name
