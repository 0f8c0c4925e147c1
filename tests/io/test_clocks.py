"""Clocks of real loggers: times of arrival, and ticks that are slower than the samples."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from afteach.io.tables.table import Column, open_table


def read(times, unit="s", fs=None):
    """The rate, and the row that each sample came from."""
    rows = np.arange(len(times), dtype=float)
    source = open_table([Column("time", unit, times), Column("II", "mV", rows)], None, fs)
    (channel,) = source.channels
    return channel.fs, source.read([0], 0, channel.length)[:, 0]


def arrivals(fs, packet, seconds=30, late=0.2, within=6e-6, seed=0):
    """Each packet is `late` by up to that share of its length."""
    count = int(seconds * fs / packet)
    delays = np.random.default_rng(seed).uniform(0, late, count)
    sent = (np.arange(count) + 1 + delays) * packet / fs
    return 1.7e9 + (sent[:, None] + within * np.arange(packet)).ravel()


@pytest.mark.parametrize("fs, packet", [(130, 73), (250, 30), (256, 2), (500, 8), (1000, 100)])
@pytest.mark.parametrize("within", [0, 6e-6])
@pytest.mark.parametrize("late", [0.05, 0.4, 0.9])
def test_times_of_arrival(fs, packet, within, late):
    times = arrivals(fs, packet, late=late, within=within)
    rate, rows = read(times)
    assert rate == fs
    assert_array_equal(rows, np.arange(len(times)))


@pytest.mark.parametrize("fs, packet", [(130, 73), (250, 30), (500, 20)])
@pytest.mark.parametrize("lost", [[20], [10, 11, 12], [10, 14, 40], range(15, 35)])
@pytest.mark.parametrize("digits", [3, 6])
def test_lost_packets_become_gaps(fs, packet, lost, digits):
    times = arrivals(fs, packet).round(digits)
    kept = ~np.isin(np.arange(len(times)) // packet, lost)
    rate, rows = read(times[kept])
    assert rate == fs
    assert_array_equal(np.isfinite(rows), kept)


@pytest.mark.parametrize("packet", [1, 25])
def test_rows_that_were_held_up_are_no_gap(packet):
    times = arrivals(250, packet, late=0.1)
    for stall in (1000, 4000):
        times[stall : stall + 200] = times[stall + 199] - 1e-6 * np.arange(200)[::-1]
    rate, rows = read(times)
    assert rate == 250
    assert_array_equal(rows, np.arange(len(times)))


@pytest.mark.parametrize("fs", [130, 250])
@pytest.mark.parametrize("every", [50, 130])
def test_other_rows_among_the_samples_do_not_raise_the_rate(fs, every):
    times = np.arange(5000) / fs
    with pytest.raises(ValueError, match="time repeats at row 32"):
        read(np.sort(np.append(times, times[30::every])).round(6))


def test_a_buffer_that_is_emptied_at_odd_times():
    polls = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.08, 1000))
    times = polls[polls.searchsorted(np.arange(10_000) / 360)]
    rate, rows = read(times)
    assert (rate, len(rows)) == (360, 10_000)


@pytest.mark.parametrize("fs", [1002, 1024, 1200, 1500, 2000, 2048, 4000, 8000])
@pytest.mark.parametrize("lost", [[slice(3000, 3051)], [slice(900, 925), slice(5003, 9000)]])
@pytest.mark.parametrize("cut", [np.floor, np.round])
def test_whole_milliseconds_with_gaps(fs, lost, cut):
    kept = np.ones(16_000, bool)
    for part in lost:
        kept[part] = False
    rate, rows = read(cut(np.flatnonzero(kept) * 1000 / fs + 77.1), "ms")
    assert rate == fs
    assert_array_equal(np.isfinite(rows), kept)


@pytest.mark.parametrize(
    "times",
    [
        np.cumsum(np.random.default_rng(0).exponential(0.1, 300)).repeat(25),  # no steady rate
        np.append(arrivals(250, 25, 15), 15.1 + arrivals(200, 25, 15)),  # two rates
        np.delete(np.arange(7500) // 250, np.s_[3020:3100]) * 1.0,  # a gap somewhere in a second
    ],
)
def test_what_no_rate_explains_is_refused(times):
    with pytest.raises(ValueError, match="uneven.*closes any gap"):
        read(times)
