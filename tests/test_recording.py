import numpy as np
import pytest

import afteach as af
from afteach.core import Rhythm, Wave


def test_leads_are_found_in_any_case_and_integers_become_floats():
    ecg = af.Recording(np.arange(20).reshape(10, 2), 250, ["II", "V1"])
    assert ecg.lead("v1")[:2].tolist() == [1.0, 3.0] and ecg.signals.dtype == float
    assert ecg.select(["V1", 0]).leads == ["V1", "II"]


def test_masked_samples_become_gaps():
    ecg = af.Recording(np.ma.masked_equal([1, 9, 3], 9), 250)
    np.testing.assert_array_equal(ecg.lead(0), [1, np.nan, 3])


def test_crop_moves_every_label():
    ecg = af.Recording(
        np.arange(1000),
        100,
        "II",
        af.Beats([50, 250, 450, 900], list("NVNN")),
        rhythms=[Rhythm("N", 0, 3), Rhythm("AFIB", 3, 10)],
        waves={"II": [Wave("P", 10, 20, 30), Wave("T", 260, 270, 280)]},
    ).crop(2, 3)
    assert (len(ecg), ecg.signals[0, 0]) == (300, 200)
    assert ecg.annotations.samples.tolist() == [50, 250] and ecg.annotations.labels[0] == "V"
    assert ecg.rhythms == [("N", 0, 1), ("AFIB", 1, 3)]
    assert ecg.waves == {"II": [("T", 60, 70, 80)]}


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: af.Recording(np.zeros((2, 500)), 250), "swapped"),
        (lambda: af.Recording(np.zeros((500, 2)), 250, ["a", "A"]), "unique"),
        (lambda: af.Recording(np.zeros((500, 2)), 250, ["a"]), "1 names for 2"),
        (lambda: af.Recording([], 250), "empty"),
        (lambda: af.Recording([[1, 2], [3]], 250), "equal length"),
        (lambda: af.Recording(["a", "b"], 250), "real numbers"),
        (lambda: af.Recording(np.zeros(9), 0.004), "sampling rate"),
        (lambda: af.Recording(np.zeros(9), float("nan")), "sampling rate"),
        (lambda: af.Recording(np.zeros(9), 250, truth=np.zeros(8)), "shape of signals"),
        (lambda: af.Recording(np.broadcast_to(0.0, 10**10), 250), "too long"),
        (lambda: af.Recording(np.zeros(500), 250).crop(3), "lasts 2 s"),
        (lambda: af.Recording(np.zeros(500), 250).crop(0, -1), "positive"),
        (lambda: af.Beats([0.5, 1.3]), "not times"),
        (lambda: af.Beats([5, 3]), "rise"),
        (lambda: af.Beats([3, 5], ["N"]), "2 entries"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_a_72_hour_holter_is_within_the_limits():
    assert af.Recording(np.broadcast_to(0.0, (72 * 3600 * 1000, 12)), 1000).duration == 72 * 3600
