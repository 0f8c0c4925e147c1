"""Where in a block the f-waves start and stop.

The rhythms say so to within a few seconds. Near their edges the lead itself decides: a mean beat
of the other rhythm leaves little of that rhythm, and of AF it leaves the f-waves and the lack of a
P wave. Nothing is forced to zero outside an episode, since the rhythms may be wrong. That time
only has a spectrum of its own, and its beats may differ from those in AF.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter, minimum_filter1d

from afteach.core import Beats, Mask, Signal
from afteach.core.leadwise import runs
from afteach.extractors.bayes import templates
from afteach.extractors.bayes.patterns import ATRIAL_BAND
from afteach.extractors.bayes.timing import SLOW
from afteach.preprocessing import band_pass

_REACH = 5 * SLOW  # slow samples by which an edge may move
_POWER_SPAN, _VOTE_SPAN = 0.3 * SLOW, 0.7 * SLOW  # slow samples: the SDs of two smoothings
_AF_WEIGHT = 0.1  # of a sample in AF, in the mean beat of the other rhythm
_RHYTHM_VOTE = 0.03  # small, so that the rhythms decide only where the lead cannot
_QUARTILE_TO_EVEN = 0.63  # of a Gaussian's upper quartile in size: there its votes add up to 0
_RUN, _AROUND = 7, 121  # intervals: the fewest of a fast run, and those that set the usual rate
_FASTER = 0.75  # of the usual interval: sinus rhythm seldom speeds up so much within a few beats


def with_fast_runs(in_af: Mask, beats: Beats) -> Mask:
    """`in_af`, and in a patient who has AF, each sudden run of fast beats of normal shape too.

    The detector misses episodes of a few seconds, and their f-waves must not be erased for that.
    """
    starts, ends, is_normal = beats.samples[:-1], beats.samples[1:], beats.labels == "N"
    outside = np.flatnonzero(~in_af[ends] & is_normal[:-1] & is_normal[1:])
    if not in_af.any() or len(outside) < _RUN:
        return in_af
    rr = (ends - starts)[outside]
    usual = median_filter(rr, min(_AROUND, len(rr)), mode="mirror")
    is_fast = np.zeros(len(ends), bool)
    is_fast[outside] = median_filter(rr, _RUN, mode="nearest") < _FASTER * usual
    found = in_af.copy()
    for first, end in zip(*runs(is_fast), strict=True):
        found[starts[first] : ends[end - 1]] |= end - first >= _RUN
    return found


def sample_weights(rough: Signal, hidden: Mask) -> Signal:
    """Weights that keep bursts of noise out of a mean beat; `rough` is what a plain one leaves."""
    power = gaussian_filter1d(band_pass(rough, SLOW, 1, None, 2) ** 2, _POWER_SPAN)
    return ~hidden / (power + np.median(power[~hidden]) / 2 + 1e-18)


def has_both(in_af: Mask, quiet: Mask) -> bool:
    """Whether AF and the time outside it each show half a second between beats."""
    return bool(np.bincount(in_af[quiet], minlength=2).min() >= SLOW / 2)


def with_true_edges(in_af: Mask, lead: Signal, bumps: Signal, weights: Signal, quiet: Mask) -> Mask:
    """`in_af`, with its edges moved to where the atrial band between the beats rises and falls."""
    rest = templates.unexplained(lead, bumps, weights * np.where(in_af, _AF_WEIGHT, 1))
    size = abs(band_pass(rest, SLOW, *ATRIAL_BAND, 2))
    # Upper quartiles, since an episode whose edges are off may hold less AF than other rhythm.
    low, high = (np.percentile(size[quiet & part], 75) for part in (~in_af, in_af))
    # The limit lies between the two. It stays near `low`, or noise in a part of the episode would
    # shut out the rest, but not far below `high`, or any change of a clean beat would pass for AF.
    limit = np.sqrt(low * high) if high < 2 * low else max(np.sqrt(2) * low, high / 3)
    votes = quiet * (np.minimum(size / (_QUARTILE_TO_EVEN * limit + 1e-18), 2) - 1) * (high > low)
    votes = gaussian_filter1d(votes + np.where(in_af, _RHYTHM_VOTE, -_RHYTHM_VOTE), _VOTE_SPAN)
    near_edge = maximum_filter1d(in_af, 2 * _REACH) != minimum_filter1d(in_af, 2 * _REACH)
    moved = np.where(near_edge, votes > 0, in_af)
    return moved if has_both(moved, quiet) else in_af
