"""Lesson 03 on simulated patients. tests/studies/test_petrenas.py has the real ones."""

import numpy as np
import pandas as pd
import pytest

import afteach as af
from afteach.course.lesson03 import figures
from afteach.course.lesson03 import tasks as steps

pytestmark = pytest.mark.slow

SEEDS = range(20)


def fixed(z, x):
    return x - z @ np.linalg.solve(z.T @ z, z.T @ x)


def scores(seed):
    x, reference, truth = figures.signals(figures.three_shapes(seed=seed))
    z = af.EchoStateNetwork().states(reference).astype(float)
    leaky = figures.signals(figures.three_shapes(leak=0.5, seed=seed))[1]
    noisy = figures.signals(figures.three_shapes(noise=0.1, seed=seed))[1]
    with np.errstate(all="ignore"):
        estimates = {
            "zeros": 0 * x,
            "template": figures.rival(seed),
            "inputs": fixed(z[:, -3:], x),
            "past": fixed(np.column_stack([np.roll(reference, k) for k in range(103)]), x),
            "reservoir": fixed(z, x),
            "chaotic": fixed(af.EchoStateNetwork(spectral_radius=3).states(reference) * 1.0, x),
            "lms": figures.lms(z, x, 0.05),
            "bold": np.nan_to_num(figures.lms(z, x, 0.2), nan=1e9).clip(-1e9, 1e9),
            "whitened": figures.lms(steps.whiten(z), x, 0.001),
            "rls": af.EchoStateNetwork().process(x, reference),
            "forgetful": af.EchoStateNetwork(forgetting=0.99).process(x, reference),
            "leaky": af.EchoStateNetwork().process(x, leaky),
            "noisy": af.EchoStateNetwork().process(x, noisy),
        }
    kept = {f"{k}_kept": figures.kept(estimates[k], truth) for k in ("rls", "leaky", "forgetful")}
    return {name: figures.error(atrial, seed) for name, atrial in estimates.items()} | kept


@pytest.fixture(scope="module")
def table():
    return pd.DataFrame([scores(seed) for seed in SEEDS])


@pytest.mark.parametrize(
    ("claim", "patients"),
    [
        ("rls < template and rls < zeros", 20),
        ("inputs > zeros and past > zeros", 18),
        ("reservoir < 0.6 * past", 20),
        ("chaotic > reservoir", 20),
        ("rls < whitened < lms", 18),
        ("bold > 1000", 18),
        ("leaky_kept < 0.9 * rls_kept", 20),
        ("noisy > rls", 20),
        ("forgetful > rls and forgetful_kept < rls_kept", 20),
    ],
)
def test_over_twenty_patients(table, claim, patients):
    assert table.eval(claim).sum() >= patients, table.round(2).to_string()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_narrow_valley(seed):
    def left(z, best, mu):
        return np.linalg.norm(figures.lms_path(z, best, mu)[-1] - best) / np.linalg.norm(best)

    z = figures.twins(0.99, seed)
    white = steps.whiten(z)
    assert left(z, figures.BEST, 0.02) > 0.8
    assert left(z, figures.BEST, 2.0) > 1
    assert left(white, np.linalg.lstsq(white, z @ figures.BEST)[0], 0.02) < 0.05


def test_the_echo_of_one_neuron():
    def echo(feedback, size=1.0):
        return steps.neuron(np.r_[np.full(10, size), np.zeros(500)], 0.8, feedback)[9:]

    assert np.argmax(echo(0) < echo(0)[0] / 3) == 5  # samples of 4 ms
    assert echo(1.2)[-1] > 0.5
    assert echo(0, 8 * 0.3)[0] > 0.95 * echo(0, 8)[0]


def test_the_network_leads_on_the_running_patient(running_error):
    assert running_error("esn") < running_error() < running_error("asvc")
