"""The atrial rate and its quality, against f-waves that were put in."""

from dataclasses import replace

import numpy as np
import pytest

import afteach as af
from afteach.preprocessing import band_pass

pytestmark = pytest.mark.filterwarnings("ignore::afteach.SignalWarning")


def with_waves(waves, seconds=10, leads=2):
    ecg = af.simulate(seconds, leads=leads, f_amplitude=0, seed=3)
    truth = np.outer(waves(ecg.time), np.linspace(1, 0.3, leads))
    return replace(ecg, signals=ecg.signals + truth, truth=truth)


@pytest.mark.parametrize(
    ("rate", "heights"), [(3.8, (20, 50, 20)), (3.1, (20, 25, 50)), (4.3, (30, 50))]
)
@pytest.mark.parametrize("method", ["bayes", "abs"])
def test_the_rate_is_the_fundamental_where_an_overtone_is_higher(rate, heights, method):
    def waves(t):
        return sum(h / 1000 * np.sin(2 * np.pi * k * rate * t) for k, h in enumerate(heights, 1))

    result = af.extract(with_waves(waves), method)
    indices = result.metrics()
    assert indices["peak_frequency"] == pytest.approx(rate * (1 + np.argmax(heights)), abs=0.1)
    assert indices["atrial_rate"] == pytest.approx(rate, abs=0.1)
    assert result.trend()["atrial_rate"][0] == indices["atrial_rate"]


@pytest.mark.parametrize("rate", [4.0, 6.3, 8.6])
def test_a_lone_peak_is_not_halved(rate):
    result = af.extract(af.simulate(10, f_frequency=rate, f_variation=0.2))
    assert result.metrics()["atrial_rate"] == pytest.approx(rate, abs=0.3)
    assert result.metrics()["f_wave_quality"] > 0.9


def test_ripples_of_noise_do_not_pass_for_a_fundamental():
    def rate_found(seed):
        noise = band_pass(np.random.default_rng(seed).normal(size=2500), 250, 1.5, 12)
        ecg = af.simulate(10, leads=1, f_frequency=7, f_amplitude=0.05, seed=seed)
        ecg.signals[:, 0] += 0.03 * noise / noise.std()
        return af.extract(ecg).metrics()["atrial_rate"]

    rates = np.array([rate_found(seed) for seed in range(40)])
    assert np.sum(abs(rates - 7) < 1) >= 38


def test_the_trend_follows_a_rate_that_climbs():
    ecg = with_waves(lambda t: 0.05 * np.sin(2 * np.pi * (4.5 * t + t**2 / 80)), 120)
    trend = af.extract(ecg, "abs").trend()
    np.testing.assert_allclose(trend["atrial_rate"], 4.5 + (trend["start"] + 5) / 40, atol=0.2)


def test_one_strip_with_a_tremor_keeps_the_rate_of_those_around_it():
    def waves(t):
        tremor = 0.07 * np.sin(2 * np.pi * 8.5 * t) * (abs(t - 35) < 5)
        return 0.05 * np.sin(2 * np.pi * 5.5 * t) + tremor

    rates = af.extract(with_waves(waves, 70), "abs").trend()["atrial_rate"]
    np.testing.assert_allclose(rates, 5.5, atol=0.2)


def test_sinus_rhythm_has_neither_rate_nor_quality():
    indices = af.extract(af.simulate(20, rhythm="sinus")).metrics()
    assert np.isnan([indices["atrial_rate"], indices["f_wave_quality"]]).all()


@pytest.mark.parametrize("method", ["bayes", "abs"])
def test_a_loose_electrode_lowers_its_own_lead_alone(method):
    ecg = af.simulate(20, leads=["V1", "II"], f_amplitude=0.08)
    loose = af.simulate(20, leads=1, episodes=[("NOISE", 0, 20)], seed=5)
    ecg.signals[:, 0] += 0.5 * (loose.signals - af.simulate(20, leads=1, seed=5).signals)[:, 0]
    result = af.extract(ecg, method, lead="V1")
    assert result.metrics()["f_wave_quality"] < 0.5
    assert (result.trend()["f_wave_quality"] < 0.5).all()
    assert np.isnan(result.metrics()["f_wave_amplitude"])
    assert af.extract(ecg, lead="II").metrics()["f_wave_quality"] > 0.8


@pytest.mark.parametrize(("width", "is_doubted"), [(0.3, False), (1.5, True)])
def test_the_quality_does_not_vouch_for_waves_within_their_own_band(width, is_doubted):
    ecg = af.simulate(10)
    waves = af.extract(ecg).atrial
    unsure = np.full(len(ecg), width * waves.std())
    indices = af.extract(ecg, lambda _: af.Estimate(waves, uncertainty=unsure)).metrics()
    assert (indices["f_wave_quality"] <= 0.5) == is_doubted
    rate = np.nan if is_doubted else 6
    assert indices["atrial_rate"] == pytest.approx(rate, abs=0.5, nan_ok=True)


def test_silence_has_no_rate():
    indices = af.extract(af.simulate(10), lambda ecg: np.zeros(len(ecg))).metrics()
    assert np.isnan(indices["atrial_rate"])
    assert indices["f_wave_quality"] == 0


def test_an_edited_result_is_judged_anew():
    result = af.extract(af.simulate(10))
    assert result.metrics()["f_wave_quality"] > 0.9
    result.atrial[:] = 0
    assert result.metrics()["f_wave_quality"] == 0


def chapman(number):
    try:
        return af.load(f"ecg-arrhythmia/JS{number:05}")
    except OSError:
        pytest.skip("Chapman's ECGs are not at hand")


def test_a_patient_whose_lead_moves_draws_a_warning():
    assert any("doubtful" in note for note in af.extract(chapman(1)).notes)


@pytest.mark.parametrize("number", [226, 71, 330])
def test_twelve_leads_keep_what_one_shows(number):
    ecg = chapman(number)
    assert af.extract(ecg).atrial.std() > 0.8 * af.extract(ecg.select(["V1"])).atrial.std()


@pytest.mark.parametrize(("number", "name"), [(403, "AFL"), (317, "AFL"), (269, "AFIB")])
def test_patients_have_the_rhythm_of_their_header(number, name):
    assert [rhythm.name for rhythm in af.detect_rhythms(chapman(number))] == [name]


@pytest.mark.parametrize("start", [300, 300.5, 301])
def test_paced_beats_are_no_flutter_wherever_one_starts(start, physionet):
    result = af.extract(af.load("mitdb/217", start=start, duration=420 - start))
    assert np.isnan(result.details["flutter_rate"]).all()
