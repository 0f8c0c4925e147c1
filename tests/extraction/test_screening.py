"""A fault of one lead gives the right amplitude from the rest, or a refusal."""

from dataclasses import replace

import numpy as np
import pytest

import afteach as af

ECG = af.simulate(24, leads=["V1", "II"], seed=1)
TIME, V1 = ECG.time, ECG.lead("V1")
NOISE = np.random.default_rng(0).normal(0, 0.015, len(ECG))


def with_v1(x):
    return replace(ECG, signals=np.c_[x, ECG.lead("II")])


@pytest.mark.parametrize(
    "spoilt, cause",
    [(NOISE, "came off"), (V1.clip(-0.03, 0.03), "clipped"), (V1.clip(None, -0.15), "clipped")],
)
@pytest.mark.parametrize("start", [8, 14])
def test_the_spoilt_part_is_nan_and_the_amplitude_is_that_of_the_rest(spoilt, cause, start):
    result = af.extract(with_v1(np.where(start > TIME, V1, spoilt)), "abs", lead="V1")
    assert np.isnan(result.atrial[start + 1 < TIME]).all() and cause in result.notes[0]
    assert np.isfinite(result.atrial[start - 1 > TIME]).all()
    assert np.nanstd(result.atrial) == pytest.approx(result.truth[start > TIME].std(), rel=0.2)


@pytest.mark.parametrize(
    "x, cause",
    [
        (0.07 * np.sin(2 * np.pi * 4.5 * TIME) + NOISE, "without a heartbeat"),
        (V1.clip(-0.04, 0.04), "clipped"),
    ],
)
def test_a_lead_that_is_spoilt_throughout_is_not_chosen_and_is_refused(x, cause):
    assert af.extract(with_v1(x), "abs").lead == "II"
    with pytest.raises(ValueError, match=f"V1 is {cause}"):
        af.extract(with_v1(x), "esn", lead="II", reference="V1")


def test_a_named_lead_that_is_buried_in_noise_gives_a_result_without_figures():
    result = af.extract(with_v1(V1 / 20 + 30 * NOISE), "abs", lead="V1")
    assert "shows no heartbeat" in result.notes[0] and np.isfinite(result.atrial).all()
    assert np.isnan(result.metrics()["f_wave_amplitude"])


def test_a_qrs_that_only_shrinks_is_kept():
    result = af.extract(with_v1(np.where(TIME < 12, V1, V1 / 20)), "abs", lead="V1")
    assert np.isfinite(result.atrial).all()


def test_the_short_leads_of_a_printout_leave_the_whole_one_as_it_is_alone():
    ecg = af.simulate(10, leads=12, seed=1)
    alone = af.extract(ecg.select(["II"]))
    for column in {*range(12)} - {ecg.index("II")}:
        ecg.signals[ecg.time // 2.5 != column // 3, column] = np.nan
    result = af.extract(ecg)
    np.testing.assert_allclose(result.atrial, alone.atrial, atol=1e-3)


def test_given_beats_beyond_the_limit_are_refused():
    with pytest.raises(ValueError, match="limit is 300|without a heartbeat"):
        af.extract(ECG, "abs", beats=af.Beats(np.arange(10, len(ECG), 30)))


def test_a_made_ecg_that_rests_on_its_baseline_is_not_clipped():
    x = np.exp(-(((TIME % 0.8 - 0.4) / 0.012) ** 2)).round(9)
    assert np.isfinite(af.extract(af.Recording(x, ECG.fs), "abs").atrial).all()
