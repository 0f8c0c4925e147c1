"""What lesson 00 says, over twenty patients, and that its sounds are what it says they are."""

import io
import wave

import numpy as np
import pytest

import afteach as af
from afteach.course.lesson00 import figures
from afteach.course.lesson00.tasks import keep_band, shadow
from afteach.course.patient import patient

pytestmark = pytest.mark.slow


def test_the_arrow_points_up_in_ii_and_v6_and_down_in_v1():
    peak = figures.dipole()[figures.BEAT_TIME == 4]
    assert peak[0, 0] > -peak[0, 2] > 0  # to the left, and less to the back
    signs = {name: np.sign(shadow(peak, way)[0]) for name, way in figures.DIRECTIONS.items()}
    assert signs == {"II": 1, "V1": -1, "V6": 1}


def test_no_band_isolates_the_f_waves():
    for seed in range(20):
        ecg = figures.faint_patient(seed)
        x, truth = ecg.lead(0), ecg.truth[:, 0]
        for low in (1, 4, 5, 5.4, 5.8):
            for high in (6.2, 6.6, 7, 9, 20):
                assert np.corrcoef(keep_band(x, ecg.fs, low, high), truth)[0, 1] < 0.7
        beats, waves = (keep_band(part, ecg.fs, 5.8, 6.2).std() for part in (x - truth, truth))
        assert beats > waves


def test_the_filter_loses_to_silence_and_the_default_method_beats_it(running_error):
    filtered = running_error(lambda ecg: keep_band(ecg.lead(0), ecg.fs, 4, 9))
    assert filtered > running_error() > running_error("bayes", 1)


def played(sound):
    with wave.open(io.BytesIO(sound.data)) as file:
        return np.frombuffer(file.readframes(file.getnframes()), "<i2") / 1, file.getframerate()


def test_six_hertz_sounds_at_300_and_loudness_compares():
    ecg = patient(1)
    tone = 0.1 * np.sin(2 * np.pi * 6 * ecg.time)
    sounds = figures.sounds({"loud": tone, "soft": tone / 4}, ecg.fs)
    (loud, rate), (soft, _) = map(played, sounds.values())
    assert np.fft.rfftfreq(len(loud), 1 / rate)[abs(np.fft.rfft(loud)).argmax()] == pytest.approx(
        300
    )
    assert loud.std() / soft.std() == pytest.approx(4, rel=0.01)


def test_a_narrow_filter_makes_a_ripple_out_of_sinus_rhythm_too():
    for seed in range(20):
        ecg = af.simulate(60, leads="V1", rhythm="sinus", seed=seed)
        assert keep_band(ecg.lead(0), ecg.fs, 5, 7).std() > 0.02
