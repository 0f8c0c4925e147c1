"""The methods of Llinares and Igual's chapter, on mixtures whose sources are known."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy import signal
from scipy.stats import ortho_group
from sklearn.decomposition import FastICA

import afteach as af
from afteach import metrics
from afteach.extractors import blind_separation, constrained_ica, separation, tq_intervals

CONSTRAINED = ["cfastica", "csad"]
SOURCE_METHODS = [*CONSTRAINED, "lead_pca", "fastica", "sobi", "ica_sobi"]
ALL = [*SOURCE_METHODS, "spatiotemporal", "beat_pca"]


@pytest.fixture(scope="module")
def ecg():
    """Simulated ventricles and noise, and a single atrial source at 6.5 Hz."""
    host = af.simulate(10, leads=12, f_amplitude=0, wander=0, seed=3)
    return af.add_f_waves(host, 0.08, 6.5, "sawtooth", remove_p=False)


def run(ecg, method, **options):
    return af.extract(ecg, method, beats=ecg.annotations, **options)


@pytest.mark.parametrize("method", ALL)
def test_recovers_the_waves_in_millivolts(ecg, method):
    indices = run(ecg, method).metrics()
    assert indices["peak_frequency"] == approx(6.5, abs=0.3)
    assert indices["correlation"] > (0.5 if method == "lead_pca" else 0.85)
    assert indices["rms_error"] < (0.07 if method == "lead_pca" else 0.04)


@pytest.mark.parametrize("method", ALL)
def test_commutes_with_scaling_and_polarity(ecg, method):
    turned = run(replace(ecg, signals=-3 * ecg.signals), method)
    np.testing.assert_allclose(turned.atrial, -3 * run(ecg, method).atrial, atol=1e-5)


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("fs", [100, 2000])
def test_extreme_rates(method, fs):
    ecg = af.simulate(6, fs=fs, leads=12, f_amplitude=0.1)
    assert run(ecg, method).metrics()["correlation"] > 0.4


@pytest.mark.parametrize("method", ALL)
def test_three_seconds_with_beats_at_the_very_edges(ecg, method):
    first, last = ecg.annotations.samples[[1, 6]]
    short = ecg.crop(first / ecg.fs, (last - first + 1) / ecg.fs)
    result = run(short, method)
    assert result.atrial.std() < result.preprocessed.std()


@pytest.mark.parametrize("method", [*CONSTRAINED, "sobi", "spatiotemporal", "beat_pca"])
def test_a_gap_in_one_lead_does_not_spoil_the_rest(ecg, method):
    signals = ecg.signals.copy()
    signals[1000:1300, ecg.index("V1")] = np.nan
    result = run(replace(ecg, signals=signals), method, lead="V1")
    assert np.isnan(result.atrial).sum() == 300
    assert result.metrics()["correlation"] > 0.7


@pytest.mark.parametrize("method", SOURCE_METHODS)
def test_too_few_leads(ecg, method):
    with pytest.raises(ValueError, match="at least 3 leads"):
        run(ecg.select(["II", "V1"]), method)
    with pytest.raises(ValueError, match="hold only 2"):
        run(ecg.select(ecg.leads[:6]), method)


@pytest.mark.parametrize("method", CONSTRAINED)
def test_source_weights_and_rank(ecg, method):
    rounded = replace(ecg, signals=ecg.signals.round(3))
    result = run(rounded, method)
    source, weights = result.details["source"], result.details["weights"]
    assert result.details["rank"] == 8
    assert source.std() == approx(1)
    np.testing.assert_allclose(result.atrial, weights["V1"] * source)
    true_weights = ecg.truth.T @ ecg.truth[:, 6] / len(ecg) / 0.08
    assert list(weights.values()) == approx(true_weights, abs=0.012)
    unmixing = list(result.details["unmixing"].values())
    np.testing.assert_allclose(separation.prepare(rounded).signals @ unmixing, source, atol=1e-9)


def test_without_the_prior_cfastica_is_scikit_learns_first_source(ecg):
    with pytest.warns(af.SignalWarning, match="probably holds QRS"):
        ours = run(ecg, "cfastica", prior_weight=0).details["source"]
    z = separation.whiten(separation.prepare(ecg), np.zeros(len(ecg), bool)).z
    start = np.eye(z.shape[1])
    start[0] = z.T @ separation.prepare(ecg).lead("V1")
    peer = FastICA(algorithm="deflation", whiten=False, w_init=start, tol=1e-8).fit_transform(z)
    assert abs(np.corrcoef(ours, peer[:, 0])[0, 1]) > 0.9999


@pytest.mark.parametrize("method", CONSTRAINED)
def test_the_prior_steers(ecg, method):
    hum = 0.05 * np.outer(np.sin(2 * np.pi * 4 * ecg.time), np.linspace(1, -2, 12))
    both = replace(ecg, signals=ecg.signals + hum)
    for centre in (4, 6.5):
        found = run(both, method, centre_frequency=centre).metrics()["peak_frequency"]
        assert found == approx(centre, abs=0.3)


def test_band_matrix_gives_the_share_of_power():
    time = np.arange(2000) / 200
    z = np.sqrt(2) * np.sin(2 * np.pi * np.outer(time, [6, 20]))
    w = np.array([0.6, 0.8])
    assert w @ constrained_ica._band_matrix(z, 200, 6, 0.85) @ w == approx(0.36)


@pytest.mark.parametrize("method", CONSTRAINED)
def test_says_when_it_has_not_converged(ecg, method, monkeypatch):
    assert run(ecg, method).details["converged"]
    monkeypatch.setattr(constrained_ica, "MAX_ITERATIONS", 2)
    with pytest.warns(af.SignalWarning, match="did not converge"):
        assert not run(ecg, method).details["converged"]


@pytest.mark.parametrize(("estimator", "within"), [("lomb_scargle", 0.1), ("joined", 0.6)])
def test_centre_frequency(estimator, within):
    ecg = af.simulate(20, leads=12, heart_rate=45, f_frequency=7, f_variation=0)
    found = run(ecg, "csad", centre_from=estimator).details["centre_frequency"]
    assert found == approx(7, abs=within)


def test_no_tq_intervals(ecg):
    marks = np.r_[0, ecg.annotations.samples, len(ecg)]
    filled = [np.linspace(a, b, -((a - b) // 62), False) for a, b in pairwise(marks)]
    crowded = af.Beats(np.concatenate(filled).round())
    with pytest.raises(ValueError, match="Pass centre_frequency"):
        af.extract(ecg, "csad", beats=crowded)
    with pytest.warns(af.SignalWarning, match="size and sign are uncertain"):
        af.extract(ecg, "csad", beats=crowded, centre_frequency=6.5)


def test_lomb_scargle_is_scipys():
    rng = np.random.default_rng(0)
    x, known = rng.normal(size=1000), rng.uniform(size=1000) < 0.3
    expected = signal.lombscargle(
        np.flatnonzero(known) / 100, x[known], 2 * np.pi * tq_intervals.SEARCH
    )
    np.testing.assert_allclose(tq_intervals.lomb_scargle(x, 100, known), expected, atol=1e-9)


def test_filters_are_chebyshev_and_butterworth():
    x = np.random.default_rng(0).normal(size=120_000)
    high = signal.cheby1(7, 0.01, 0.5, "highpass", fs=1000, output="sos")
    expected = signal.sosfiltfilt([*high, *signal.butter(2, 40, fs=1000, output="sos")], x)
    ours = separation.prepare(af.Recording(x, 1000)).signals[:, 0]
    assert abs(ours - expected)[40_000:80_000].max() < 0.03 * expected.std()  # digital warping


def test_joint_diagonalisation_finds_a_known_rotation():
    rotation = ortho_group.rvs(4, random_state=0)
    diagonals = np.random.default_rng(0).normal(size=(6, 1, 4))
    found, notes = blind_separation._diagonalise((rotation * diagonals) @ rotation.T)
    assert abs(rotation.T @ found).max(axis=0) == approx(1) and not notes


def beats_from(transforms, shifts=None):
    """Three leads in which each beat is the same three waves, shifted and transformed."""
    time = np.arange(500 * (len(transforms) + 1)) / 500
    x = np.zeros((len(time), 3))
    for i, transform in enumerate(transforms):
        delay = time[:, None] - (i + 1) - (0 if shifts is None else shifts[i])
        x += np.exp(-0.5 * ((delay - [-0.02, 0.02, 0.25]) / [0.01, 0.01, 0.04]) ** 2) @ transform
    return af.Recording(x, 500, annotations=af.Beats(500 * np.arange(1, len(transforms) + 1)))


def test_spatiotemporal_undoes_shift_scale_and_rotation():
    turn = np.array([[0.96, 0.28, 0], [-0.28, 0.96, 0], [0, 0, 1]])
    transforms, shifts = [np.eye(3)] * 60, np.zeros(60)
    transforms[5], shifts[5] = np.diag([1.3, 0.8, 1]) @ turn, 0.003
    result = run(beats_from(transforms, shifts), "spatiotemporal", preprocess=False)
    assert result.details["shifts"] == approx(shifts)
    assert abs(result.atrial).max() < 0.02
    assert abs(run(result.recording, "abs", preprocess=False).atrial).max() > 0.3


def test_spatiotemporal_refuses_copies_of_one_lead(ecg):
    copies = af.Recording(np.outer(ecg.lead("V1"), [1, -2]), ecg.fs, annotations=ecg.annotations)
    with pytest.raises(ValueError, match="independent leads"):
        run(copies, "spatiotemporal")


def test_beat_pca_finds_a_second_beat_shape_and_spares_the_f_waves():
    shapes = [np.full((3, 3), 1.0), np.array([[1.0], [-1], [0]]) * np.ones(3)]
    ecg = beats_from([shapes[i % 3 == 0] for i in range(40)])
    waves = 0.03 * np.sin(2 * np.pi * 6.37 * ecg.time)
    ecg = replace(ecg, signals=ecg.signals + waves[:, None])
    result = run(ecg, "beat_pca", preprocess=False)
    assert len(result.details["components"]) == 2
    assert metrics.correlation(result.atrial, waves, 500) > 0.9
    too_few = run(ecg, "beat_pca", preprocess=False, components=1)
    assert metrics.correlation(too_few.atrial, waves, 500) < 0.5
