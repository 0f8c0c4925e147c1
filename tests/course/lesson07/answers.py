"""Right and wrong answers to the tasks of lesson 07, as students write them."""

import numpy as np
from numpy.linalg import inv, solve

import afteach as af
from afteach.course.tasks import tasks


def places_by_loop(K, distrust, r, place):
    inverse, new = inv(K + np.diag(distrust)), distrust.copy()
    for each in np.unique(place):
        here = place == each
        new[here] *= np.sum((inverse @ r)[here] ** 2) / np.sum(np.diag(inverse)[here])
    return new


def places_by_means(K, distrust, r, place):
    seen, expected = solve(K + np.diag(distrust), r) ** 2, inv(K + np.diag(distrust)).diagonal()
    pairs = zip(distrust, place, strict=True)
    return [d * seen[place == p].mean() / expected[place == p].mean() for d, p in pairs]


def pairs_by_loop(r, quiet, lag):
    return np.mean([r[n] * r[n + lag] for n in range(len(r) - lag) if quiet[n] and quiet[n + lag]])


def pairs_by_nan(r, quiet, lag):
    x = np.where(quiet, r, np.nan)
    return np.nanmean(x[: len(x) - lag] * x[lag:])


RIGHT = {
    "7.blend": [
        lambda r, K, D: (K * r / (K + D), K * D / (K + D)),
        lambda r, K, D: [r / D / (1 / K + 1 / D), 1 / (1 / K + 1 / D)],
    ],
    "7.posterior_mean": [
        lambda K, d, r: K @ inv(K + np.diag(d)) @ r,
        lambda K, d, r: r - d * solve(K + d * np.eye(len(d)), r),
    ],
    "7.posterior_sd": [
        lambda K, d: (K - K @ inv(K + np.diag(d)) @ K).diagonal() ** 0.5,
        lambda K, d: np.sqrt(np.diag(inv(inv(K) + np.diag(1 / d)))),
    ],
    "7.learn_distrust": [
        lambda r, K, D: D / (K + D) * (r @ r) / len(r),
        lambda r, K, D: D * sum(x * x for x in r) / (len(r) * (K + D)),
    ],
    "7.learn_places": [places_by_loop, places_by_means],
    "7.covariance_at": [pairs_by_loop, pairs_by_nan],
    "7.coverage": [
        lambda t, m, sd: ((m - 1.96 * sd <= t) & (t <= m + 1.96 * sd)).mean(),
        lambda t, m, sd: np.count_nonzero(abs((t - m) / sd) < 1.96) / len(t),
    ],
}
WRONG = {
    "7.blend": [
        (lambda r, K, D: (D * r / (K + D), K * D / (K + D)), "on top"),
        (lambda r, K, D: (K * r / (K + D), (K * D / (K + D)) ** 0.5), "square root"),
        (lambda r, K, D: (K * r / (K + D), K * K / (K + D)), "Subtract"),
    ],
    "7.posterior_mean": [
        (lambda K, d, r: K @ inv(K + d) @ r, "np.diag"),
        (lambda K, d, r: inv(K + np.diag(d)) @ K @ r, "order"),
        (lambda K, d, r: (K / (K + np.diag(d))) @ r, "entry by entry"),
    ],
    "7.posterior_sd": [
        (lambda K, d: np.diag(K - K @ inv(K + np.diag(d)) @ K), "square root"),
        (lambda K, d: np.diag(K @ inv(K + np.diag(d)) @ K) ** 0.5, "Subtract"),
        (lambda K, d: (1 / np.diag(K) + 1 / d) ** -0.5, "unrelated"),
    ],
    "7.learn_distrust": [
        (lambda r, K, D: D * r.var() / (K + D), "np.var"),
        (lambda r, K, D: (r**2).mean() - K, "one step"),
        (lambda r, K, D: D * (r**2).sum() / (K + D), "sum"),
    ],
    "7.learn_places": [
        (lambda K, d, r, p: places_by_loop(K, d, r, np.arange(len(p))), "alone"),
        (lambda K, d, r, p: places_by_loop(K, d, r, 0 * p), "its own"),
        (lambda K, d, r, p: places_by_loop(K, d, r, p) / d, "old distrust"),
    ],
    "7.covariance_at": [
        (lambda r, q, lag: np.mean(r[q][: q.sum() - lag] * r[q][lag:]), "closes the gaps"),
        (lambda r, q, lag: np.mean((r * q)[: len(r) - lag] * (r * q)[lag:]), "all samples"),
        (lambda r, q, lag: np.mean(r[: len(r) - lag] * r[lag:]), "still in"),
    ],
    "7.coverage": [
        (lambda t, m, sd: (t < m + 1.96 * sd).mean(), "either side"),
        (lambda t, m, sd: (abs(t - m) < sd).mean(), "not 1"),
        (lambda t, m, sd: (abs(t - m) > 1.96 * sd).mean(), "outside"),
    ],
}


# The method itself. Its worked answer is tried in the notebook.
RIGHT["7.my_bayes"] = [
    lambda ecg, lead, beats: tasks(7)["7.my_bayes"].step(ecg, lead, beats),
    lambda ecg, beats: list(tasks(7)["7.my_bayes"].step(ecg, ecg.leads[0], beats)),
]
WRONG["7.my_bayes"] = [
    (lambda ecg: ecg.lead(0), "nothing is subtracted"),
    (
        lambda ecg, lead, beats: ecg.lead(lead) - tasks(7)["7.my_bayes"].step(ecg, lead, beats),
        "is the beats",
    ),
    (
        lambda ecg, lead, beats: 1000 * tasks(7)["7.my_bayes"].step(ecg, lead, beats),
        "1000 times what",
    ),
    (lambda ecg: af.extract(ecg).atrial, "your own steps"),
]
