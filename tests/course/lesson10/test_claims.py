"""What lesson 10 says of its simulations, on other seeds than the one that it shows."""

import numpy as np
import pytest

import afteach as af
from afteach.course.lesson10 import figures, patients
from afteach.course.lesson10 import tasks as steps
from afteach.course.lesson10.catheter import inside_rate

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("rate", [3.6, 5.0, 7.5])
def test_both_readings_of_the_catheter_give_the_rate_put_in(rate):
    x = figures.strip(3, rate).electrogram
    assert steps.spike_rate(steps.activations(x, 1000)) == pytest.approx(rate, abs=0.3)
    assert inside_rate(np.column_stack([x, -x, x]), 1000) == pytest.approx(rate, abs=0.4)
    assert np.isnan(inside_rate(np.column_stack([x, x]), 1000))


@pytest.mark.parametrize("seed", [3, 4])
def test_the_fundamental_and_then_the_trust_cut_the_errors(seed):
    strips = figures.clinic(seed)
    inside = np.array([steps.spike_rate(steps.activations(s.electrogram, 1000)) for s in strips])
    peaks = np.array([s.frequencies[s.power.argmax()] for s in strips])
    rates = np.array([steps.fundamental(s.frequencies, s.power) for s in strips])
    trusts = np.array([steps.trust(*s[2:], rate) for s, rate in zip(strips, rates, strict=True)])
    wrong = abs(rates - inside) > 1
    assert np.mean(abs(peaks - inside) > 1) > wrong.mean() > steps.trade(trusts, wrong, 0.4)[1]


def test_the_challenges_index_orders_more_pairs_rightly():
    strips = [strip for seed in (10, 11) for strip in figures.clinic(seed)]
    rows = []
    for s in strips:
        rate = steps.fundamental(s.frequencies, s.power)
        plain = figures.quietly(s.ecg, "abs", beats=s.ecg.annotations)
        f, power = af.metrics.spectrum(plain.atrial, 250)
        clearance = power[abs(f - rate) <= 0.5].mean() / np.median(power[(f > 1.5) & (f < 12)])
        inside = steps.spike_rate(steps.activations(s.electrogram, 1000))
        rows.append((steps.trust(s.frequencies, s.power, rate), clearance, abs(rate - inside)))
    trusts, clearances, errors = np.transpose(rows)
    plain, better = (
        np.mean(x[errors <= 1, None] > x[errors > 1]) for x in (trusts, trusts * clearances)
    )
    assert better > plain + 0.01


def test_a_threshold_that_nothing_reaches_and_a_tiny_cohort_print_no_nan(capsys):
    group = np.array([0.2, 0.7]), np.array([True, False])
    figures.on_new_patients(steps.trade, 0.9, group, group)
    figures.by_age(af.survey(figures.cohort(size=2), n_jobs=1))
    printed = capsys.readouterr().out
    assert "none is answered" in printed and "too few" in printed and "nan" not in printed


def test_both_figures_of_the_catheter_hold_faint_spikes_that_are_missed():
    times = steps.activations(figures.strip(0).electrogram[: 1000 * figures._SHOWN], 1000)
    missed = ((times[:-1] + times[1:]) / 2)[np.diff(times) > 1.5 / 6]
    assert missed == pytest.approx([3.0, 3.9], abs=0.05)


@pytest.mark.parametrize("limit", [0.05, 0.15, 0.33])
def test_any_passing_limit_mends_the_doubled_and_errs_only_in_noise(monkeypatch, limit):
    strips = figures.clinic(0)
    monkeypatch.setattr(patients, "strip", lambda seed, rate, spiky, noise: noise > 0)
    moving = np.array(patients.clinic.__wrapped__(0))
    inside = np.array([steps.spike_rate(steps.activations(s.electrogram, 1000)) for s in strips])
    peaks, rates = (np.array([steps._halved(*s[2:], x) for s in strips]) for x in (np.inf, limit))
    doubled, wrong = abs(peaks - 2 * inside) < 1, abs(rates - inside) > 1
    assert wrong[doubled].mean() < 0.1 and moving[wrong].all()
    assert np.any(wrong & (abs(peaks - inside) <= 1))


@pytest.mark.parametrize("seed", [1, 2])
def test_the_rate_falls_with_age_and_the_usable_rows_have_the_larger_waves(seed):
    people = figures.cohort(seed)
    table, true = af.survey(people, n_jobs=1), figures.true_sizes(people)
    assert table[table.usable][["age", "atrial_rate"]].corr("spearman").iloc[0, 1] < 0
    assert true[table.usable].mean() > true.mean()
