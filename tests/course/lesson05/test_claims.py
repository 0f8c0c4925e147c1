"""What lesson 05 says, over 20 simulated patients or all the named records."""

import numpy as np
import pytest

import afteach as af
from afteach import metrics
from afteach.course.lesson05 import figures
from afteach.course.lesson05 import tasks as steps
from afteach.extractors.constrained_ica import between_beats
from afteach.studies import llinares

pytestmark = pytest.mark.slow

SEEDS = range(20)


@pytest.fixture(scope="module")
def scores():
    return llinares.against_templates()


@pytest.fixture(scope="module")
def patients():
    return [llinares.simulated("ectopic beats", seed) for seed in SEEDS]


def run(ecg, method="cfastica", **options):
    return af.extract(ecg, method, "V1", beats=ecg.annotations, **options)


def r(result):
    return np.corrcoef(result.atrial, result.truth)[0, 1]


def test_templates_win_on_the_mean_when_beats_are_alike(scores):
    alike = scores.loc["beats all alike"]
    assert alike["abs"].mean() > alike.cfastica.mean() + 0.05
    assert (alike.cfastica > alike["abs"]).sum() > 10
    assert alike.cfastica.min() < 0.3 < 0.8 < alike["abs"].min()


@pytest.mark.parametrize("kind", ["ectopic beats", "flutter"])
def test_separation_wins_where_templates_fail(scores, kind):
    for summary in (scores.loc[kind].mean(), scores.loc[kind].median()):
        assert summary[["cfastica", "csad"]].min() > summary[["abs", "qrs_t"]].max()


def test_the_opening_patient_is_typical(scores):
    group = scores.loc["ectopic beats", ["qrs_t", "cfastica"]]
    assert abs(group.loc[steps.TYPICAL_SEED] - group.median()).max() < 0.04


def test_failures_are_the_other_atrial_source_and_two_eigenvectors_mend_them(scores):
    failed = np.flatnonzero(scores.cfastica["beats all alike"] < 0.7)
    assert len(failed) >= 3
    for seed in failed:
        ecg = llinares.simulated("beats all alike", seed)
        result = run(ecg)
        blend = ecg.truth @ np.linalg.lstsq(ecg.truth, result.atrial, rcond=1e-6)[0]
        assert np.corrcoef(blend, result.atrial)[0, 1] > 0.9
        clean = af.preprocess(ecg, low_pass=40)
        quiet, centre = between_beats(clean, "V1", ecg.annotations)
        z, x = steps.whiten(clean.signals), clean.lead("V1")[quiet]
        two = z @ np.linalg.eigh(steps.band_matrix(z, 200, centre, 0.85))[1][:, -2:]
        mended = two @ np.linalg.lstsq(two[quiet], x - x.mean())[0]
        assert np.corrcoef(mended, result.truth)[0, 1] > r(result) + 0.15


@pytest.mark.parametrize("options", [{"prior_weight": 0}, {"centre_frequency": 3}])
def test_no_prior_or_a_wrong_one_gives_a_ventricular_source(patients, options):
    results = [run(ecg, **options) for ecg in patients]
    assert np.median([metrics.kurtosis(x.atrial) for x in results]) > 5
    assert np.median([abs(r(x)) for x in results]) < 0.2


def test_more_leads_help_until_there_are_eight(patients):
    three, eight, twelve = (
        np.median([r(run(ecg.select(figures.BY_USE[:n]))) for ecg in patients]) for n in (3, 8, 12)
    )
    assert three < eight - 0.2 and twelve == pytest.approx(eight, abs=0.01)


def test_a_huge_rate_climbs_faster():
    def steps_needed(move, start):
        return np.flatnonzero(abs(steps.walk(move, start, 150) - steps.top()) > 3).max() + 1

    for start in np.linspace(10, 80, 20):
        slow, one, huge = (
            steps_needed(lambda z, w, rate=rate: steps.climb(z, w, rate), start)
            for rate in (0.004, 1, 100)
        )
        assert huge < slow and abs(huge - one) <= 1


def test_narrow_noise_beats_the_true_waves_for_concentration(patients):
    for seed, ecg in zip(SEEDS, patients, strict=True):
        noise, truth = figures.narrow_noise(0.4, seed), ecg.truth[:, ecg.index("V1")]
        assert metrics.spectral_concentration(noise, 200) > metrics.spectral_concentration(
            truth, 200
        )


def test_the_prior_does_the_work_on_real_records(physionet):
    variants = ["prior alone", "chapter's λ, from the lead", "chapter's λ, random start 0"]
    records = [af.load(name) for name in llinares.REPORTED]
    table = llinares.ica_term(records, "cfastica", [*variants, "ICA alone, from the prior"])
    prior, both, random, alone = (row for _, row in table.iterrows())
    assert min(both["like the prior"], random["like the prior"]) > 0.99
    assert both["kurtosis"] < prior["kurtosis"] and both.SC <= prior.SC
    assert alone["kurtosis"] > 10 and alone.SC < prior.SC / 2
